//! How much of a change in the value may be rounding alone.

use crate::line_search::{Objective, Point};

/// The error assumed in a value, relative to it: enough for a sum of millions of terms. Too much
/// does little harm, since slopes then judge the steps.
const ORDINARY: f64 = 1e-12;
/// The error assumed once a search has failed, when terms that cancel are the likely cause, is the
/// sum of these shares of the value, of the value at the start, and of the roughness found.
const OF_VALUE: f64 = 1e-9;
const OF_FIRST_VALUE: f64 = 1e-14;
const OF_ROUGHNESS: f64 = 16.0;
/// Relative moves that round differently, yet are too short for curvature to show.
const JITTERS: [f64; 4] = [1e-13, -2e-13, 3e-13, -5e-13];

pub fn estimate(value: f64, first_value: f64, roughness: Option<f64>) -> f64 {
    roughness.map_or(ORDINARY * value.abs(), |roughness| {
        OF_VALUE * value.abs() + OF_FIRST_VALUE * first_value.abs() + OF_ROUGHNESS * roughness
    })
}

/// How far the values just beside `at` stray from its tangent plane.
pub fn roughness(f: &mut dyn Objective, at: &Point, beside: &mut Point) -> f64 {
    let strays = JITTERS.into_iter().map(|jitter| {
        beside.place(f, &at.x, jitter, &at.x);
        (f.value(&beside.x) - at.value - at.linear_change(&beside.x)).abs()
    });
    strays.filter(|stray| stray.is_finite()).fold(0.0, f64::max)
}
