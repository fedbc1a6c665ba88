//! The shapes that coordinates range over, with their projections and faces.

use super::margins;
use crate::linalg::vector::{dot, max_norm, norm};
use crate::nlp::sets::assignment::Assignment;
use crate::nlp::sets::least;

/// A point within this fraction of a ball's radius from its sphere is on it.
const ON_SPHERE: f64 = 1e-12;
/// A cautious step leaves at least this fraction of the way to each bound.
const CAUTION: f64 = 0.01;
/// Nor does it go nearer a bound than this, where reciprocals would soon overflow.
const NEAREST: f64 = 1e-100;

#[derive(Clone, Copy)]
pub enum Shape<'a> {
    /// Weights that sum to 1.
    Simplex,
    Birkhoff {
        order: usize,
    },
    Box {
        lower: &'a [f64],
        upper: &'a [f64],
    },
    Ball {
        radius: f64,
    },
}

impl Shape<'_> {
    /// The multiplier `λ` of a ball's boundary, if that holds `w` back: `∇f + λw` is tangent.
    pub fn pressure(self, w: &[f64], gradient: &[f64]) -> f64 {
        match self {
            Self::Ball { radius } if radius > 0.0 && is_on_sphere(w, radius) => {
                (-dot(gradient, w) / dot(w, w)).max(0.0)
            }
            _ => 0.0,
        }
    }

    /// How far coordinate `i` can range, or its own size where that has no limit.
    pub fn width(self, i: usize, w: f64) -> f64 {
        match self {
            Self::Simplex | Self::Birkhoff { .. } => 1.0,
            Self::Box { lower, upper } if (upper[i] - lower[i]).is_finite() => upper[i] - lower[i],
            Self::Box { .. } => w.abs().max(1.0),
            Self::Ball { radius } => radius,
        }
    }

    /// The Frank-Wolfe gap within the shape. On a sphere that is the square of the error, so the
    /// tangential gradient stands in.
    pub fn gap(self, w: &[f64], gradient: &[f64]) -> f64 {
        let pairs = w.iter().zip(gradient);
        match self {
            Self::Simplex => dot(w, gradient) - gradient.iter().copied().fold(f64::MAX, f64::min),
            Self::Birkhoff { order } => {
                let best = Assignment::cheapest(gradient, order);
                dot(w, gradient) - best.positions().map(|at| gradient[at]).sum::<f64>()
            }
            Self::Box { lower, upper } => (pairs.enumerate())
                .map(|(i, (&w, &slope))| {
                    let room = if slope > 0.0 {
                        w - lower[i]
                    } else {
                        upper[i] - w
                    };
                    slope.abs() * room.min(self.width(i, w))
                })
                .sum(),
            Self::Ball { radius } => {
                let pressure = self.pressure(w, gradient);
                let squares = pairs.map(|(w, slope)| (slope + pressure * w).powi(2));
                radius * squares.sum::<f64>().sqrt()
            }
        }
    }

    /// Whether coordinate `i` is off its bounds.
    #[inline]
    pub fn is_free(self, i: usize, w: f64) -> bool {
        match self {
            Self::Simplex | Self::Birkhoff { .. } => w > 0.0,
            Self::Box { lower, upper } => lower[i] < w && w < upper[i],
            Self::Ball { radius } => radius > 0.0,
        }
    }

    /// Moves `target` to the nearest point of the shape, in the diagonal `metric` except for a
    /// ball. If `cautious`, it stops short of every bound that `from` is not on.
    pub fn project(self, target: &mut [f64], metric: &[f64], from: &[f64], cautious: bool) {
        let margin = |room: f64| match cautious && room.is_finite() {
            true => (CAUTION * room).max(room.min(NEAREST)),
            false => 0.0,
        };
        match self {
            Self::Simplex => {
                let reserved: f64 = from.iter().map(|&w| margin(w)).sum();
                (target.iter_mut().zip(from)).for_each(|(target, &w)| *target -= margin(w));
                project_on_simplex(target, |i| metric[i], 1.0 - reserved);
                (target.iter_mut().zip(from)).for_each(|(target, &w)| *target += margin(w));
            }
            Self::Birkhoff { order } => {
                let floor: Vec<f64> = from.iter().map(|&w| margin(w)).collect();
                margins::project(target, metric, &floor, order);
            }
            Self::Box { lower, upper } => {
                for (i, (target, w)) in target.iter_mut().zip(from).enumerate() {
                    let (low, high) = (lower[i], upper[i]);
                    *target = (target.max(low + margin(w - low))).min(high - margin(high - w));
                }
            }
            Self::Ball { radius } => {
                let length = norm(target);
                if length > radius {
                    target
                        .iter_mut()
                        .for_each(|entry| *entry *= radius / length);
                }
            }
        }
    }

    /// The longest step from `w` along `direction` that stays within the shape. A direction
    /// that is `tangent` to a sphere may go one radius.
    pub fn reach(self, w: &[f64], direction: &[f64], tangent: bool) -> f64 {
        let moving = (w.iter().zip(direction).enumerate()).filter(|(_, (_, along))| **along != 0.0);
        match self {
            Self::Simplex | Self::Birkhoff { .. } => (moving
                .filter(|(_, (_, along))| **along < 0.0))
            .map(|(_, (w, along))| -w / along)
            .fold(f64::INFINITY, f64::min),
            Self::Box { lower, upper } => moving
                .map(|(i, (w, &along))| (if along < 0.0 { lower[i] } else { upper[i] } - w) / along)
                .fold(f64::INFINITY, f64::min),
            Self::Ball { .. } if max_norm(direction) == 0.0 => f64::INFINITY,
            Self::Ball { radius } => {
                let (squared, outward) = (dot(direction, direction), dot(w, direction));
                let limit = radius * radius * if tangent { 2.0 } else { 1.0 };
                let room = (limit - dot(w, w)).max(0.0);
                ((outward * outward + squared * room).sqrt() - outward) / squared
            }
        }
    }

    /// The derivatives along the whole step from one point to another, at its two ends, given
    /// each point with its gradient. A step between points of a sphere is taken along the arc,
    /// since the chord can rise where the arc falls.
    pub fn slopes(
        self,
        (from, before): (&[f64], &[f64]),
        (to, after): (&[f64], &[f64]),
    ) -> (f64, f64) {
        let along_arc = matches!(self, Self::Ball { radius }
            if is_on_sphere(to, radius) && self.pressure(from, before) > 0.0);
        let slope = |w: &[f64], gradient: &[f64]| -> f64 {
            let normal = if along_arc {
                dot(gradient, w) / dot(w, w)
            } else {
                0.0
            };
            (0..w.len())
                .map(|i| (gradient[i] - normal * w[i]) * (to[i] - from[i]))
                .sum()
        };
        (slope(from, before), slope(to, after))
    }
}

fn is_on_sphere(w: &[f64], radius: f64) -> bool {
    norm(w) >= (1.0 - ON_SPHERE) * radius
}

/// Moves `w` to the nearest point, in a diagonal metric, that is not negative and sums to
/// `total`. An entry of `−∞` ends at zero.
///
/// The answer is `max(0, wᵢ − μ/metricᵢ)`. Solving for `μ` as if the entries still positive were
/// the right ones raises it towards its value, and ends in a few passes (Michelot, 1986).
pub fn project_on_simplex(w: &mut [f64], metric: impl Fn(usize) -> f64, total: f64) {
    let (mut level, mut kept) = (f64::NEG_INFINITY, usize::MAX);
    loop {
        let (mut count, mut sum, mut inverse) = (0, 0.0, 0.0);
        for (i, &entry) in w.iter().enumerate() {
            if entry * metric(i) > level {
                (count, sum, inverse) = (count + 1, sum + entry, inverse + metric(i).recip());
            }
        }
        if count == 0 || count >= kept {
            break;
        }
        (level, kept) = ((sum - total) / inverse, count);
    }
    let (leader, _) = least((0..w.len()).map(|i| -w[i] * metric(i)));
    for (i, entry) in w.iter_mut().enumerate() {
        *entry = (*entry - level / metric(i)).max(0.0);
    }
    // Entries far larger than the total leave rounding, or nothing at all, where it should be.
    match w.iter().sum::<f64>() {
        sum if sum > 0.0 => w.iter_mut().for_each(|entry| *entry *= total / sum),
        _ => w[leader] = total,
    }
}

/// Takes from a gradient the multiple of `normal` nearest to it, in the metric whose inverse is
/// `give`. Twice, because one pass leaves the rounding of a part that can be nearly all.
pub fn remove_normal(gradient: &mut [f64], inverse: &[f64], normal: impl Fn(usize) -> f64) {
    for _ in 0..2 {
        let (mut overlap, mut squared) = (0.0, 0.0);
        for (i, (slope, inverse)) in gradient.iter().zip(inverse).enumerate() {
            overlap += inverse * normal(i) * slope;
            squared += inverse * normal(i) * normal(i);
        }
        let multiplier = overlap / squared;
        for (i, slope) in gradient.iter_mut().enumerate() {
            *slope -= multiplier * normal(i);
        }
    }
}
