//! Tells a function that falls without limit from one whose minimiser is merely far away.

use crate::linalg::vector::max_norm;
use crate::line_search::{Objective, Point};

/// A value or a point this many times the size of the start's counts as infinite.
const INFINITE: f64 = 1e20;
/// The ray from the start is examined each time the iterates have grown by this factor.
const MILESTONE: f64 = 1e3;
/// The ratio between the distances at which the ray is sampled.
const STRIDE: f64 = 10.0;
/// Each stride must gain this share of the one before. A logarithm gains as much, and a function
/// that levels off far less.
const STEADY: f64 = 0.99;

#[derive(Debug, Default)]
pub struct Horizon {
    start: Vec<f64>,
    /// The value that counts as minus infinity.
    floor: f64,
    /// The size of a point that counts as infinite.
    edge: f64,
    milestone: f64,
}

impl Horizon {
    pub fn reset(&mut self, start: &Point) {
        let size = max_norm(&start.x).max(1.0);
        self.start.clone_from(&start.x);
        self.floor = -INFINITE * start.value.abs().max(start.steepness * size).max(1.0);
        self.edge = INFINITE * size;
        self.milestone = MILESTONE * size;
    }

    /// Whether `f` is unbounded below, in which case `point` is left far along the way down.
    pub fn is_crossed(&mut self, f: &mut dyn Objective, point: &mut Point) -> bool {
        if point.value <= self.floor {
            return true;
        }
        if point.x.iter().all(|x| x.abs() < self.milestone) {
            return false;
        }
        self.milestone = MILESTONE * max_norm(&point.x);
        self.follow_ray(f, point).map(|far| *point = far).is_some()
    }

    /// The end of the ray from the start through `point`, if `f` falls steadily all the way.
    fn follow_ray(&self, f: &mut dyn Objective, point: &Point) -> Option<Point> {
        let ends = point.x.iter().zip(&self.start);
        let direction: Vec<f64> = ends.map(|(x, start)| x - start).collect();
        let mut far = Point::new(direction.len());
        let (mut reach, mut value, mut gain) = (1.0, point.value, 0.0);
        for strides in 1.. {
            reach *= STRIDE;
            far.place(f, &self.start, reach, &direction);
            let next = f.value(&far.x);
            if !(value - next > STEADY * gain && next.is_finite()) {
                return None;
            }
            (gain, value) = (value - next, next);
            if value <= self.floor || (strides > 2 && max_norm(&far.x) >= self.edge) {
                break;
            }
        }
        far.evaluate(f);
        Some(far)
    }
}
