//! What the values do along a direction of little or negative curvature.

use std::ops::Range;

use super::system::System;
use super::trial::{self, Change};
use crate::linalg::vector::{greater, max_norm, worst};

/// The first trial move, in radii. While its effect is too slight it grows, up to the furthest or to 1.
const FIRST: f64 = 4e-2;
const FURTHEST: f64 = 100.0;
pub const SIDES: [f64; 2] = [1.0, -1.0];
const SHORTER: f64 = 0.25;
/// The least fall that shows a saddle, as a residual.
const CLEAR_FALL: f64 = 1e-11;
/// The fraction of it that must be left once the rows are restored. Nearly dependent rows take back
/// most of the move.
const KEPT: f64 = 0.25;
/// The longest move is to have this multiple of the least effect that can be seen.
const VISIBLE: f64 = 1e3;
/// The ratios to `κt²/2` at which a rise follows the parabola.
const PARABOLA: Range<f64> = 0.8..1.25;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trend {
    Falls,
    Level,
    Rises,
}

/// A move of one length to each side.
struct Trials {
    length: f64,
    changes: [Change; 2],
    /// The changes beyond the first order, and the larger of their magnitudes.
    rises: [f64; 2],
    effect: f64,
    /// The least effect that can be seen.
    least: f64,
}

impl Trials {
    fn at(system: &mut System<'_, '_>, length: f64) -> Self {
        let changes = SIDES.map(|side| trial::change(system, side * length));
        let rises = changes.map(|change| change.whole - change.rounding - change.first_order);
        Self {
            length,
            changes,
            rises,
            effect: worst(rises[0].abs(), rises[1].abs()),
            least: greater(changes[0].rounding, system.at.objective.gain_of(CLEAR_FALL)),
        }
    }

    /// Whether both sides rise by about `κt²/2`.
    fn is_parabola(&self, kappa: f64) -> bool {
        let expected = 0.5 * kappa * self.length * self.length;
        kappa > 0.0
            && self
                .rises
                .iter()
                .all(|rise| PARABOLA.contains(&(rise / expected)))
    }
}

/// Tries both sides of the direction, whose `dᵀHd` is `curvature`.
///
/// No radius says how far off a higher order takes over. So the move is shortened until the
/// values follow a rising parabola, or show nothing but rounding.
pub fn follow(system: &mut System<'_, '_>, curvature: Option<f64>) -> Trend {
    let (size, acceptable) = (system.at.objective, system.at.tolerance.acceptable);
    let Some(kappa) = curvature else {
        return Trend::Level;
    };
    let furthest = greater(max_norm(&system.vectors.solution).recip(), FURTHEST);
    let mut tried = Trials::at(system, FIRST);
    while tried.effect < VISIBLE * tried.least && tried.length < furthest {
        tried = Trials::at(system, tried.length / SHORTER);
    }
    if tried.effect <= tried.least {
        return Trend::Level;
    }
    let mut last = f64::INFINITY;
    while tried.length > f64::EPSILON {
        let mut sides = SIDES.into_iter().zip(tried.changes);
        if sides.any(|(side, change)| falls(system, kappa, side * tried.length, change)) {
            return Trend::Falls;
        }
        let is_noise = tried.effect > SHORTER * last && size.is_less(tried.effect, acceptable);
        if tried.effect <= tried.least || is_noise || tried.is_parabola(kappa) {
            break;
        }
        (last, tried) = (tried.effect, Trials::at(system, SHORTER * tried.length));
    }
    Trend::Rises
}

/// Whether the `change` over a move of this length is a clear fall. It must show halfway too, unlike
/// one beyond a ridge, and outlast the return to the rows.
fn falls(system: &mut System<'_, '_>, kappa: f64, length: f64, change: Change) -> bool {
    let size = system.at.objective;
    let clear_fall = |change: Change| {
        // What the slope explains is no evidence. With no negative curvature, nor is as much again.
        let is_downhill = kappa < 0.0 && change.first_order < 0.0;
        let margin = if is_downhill { 1.0 } else { 2.0 };
        let fall = -change.whole - margin * change.first_order.abs();
        (change.is_feasible && fall > 0.0 && !size.is_less(fall, CLEAR_FALL)).then_some(fall)
    };
    clear_fall(change).is_some_and(|fall| {
        let halfway = clear_fall(trial::change(system, 0.5 * length));
        halfway.is_some_and(|halfway| kappa < 0.0 || halfway < 0.5 * fall)
            && trial::restore(system, length)
                .and_then(clear_fall)
                .is_some_and(|kept| kept > KEPT * fall)
    })
}
