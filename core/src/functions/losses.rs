//! Losses that are r² for a small residual and grow more slowly for a large one.

use super::lift::step;
use crate::graph::kernel::call::Real;

/// Huber's loss: r² for |r| ≤ d, and 2d|r| − d² beyond.
pub fn huber<T: Real>(r: T, d: f64) -> T {
    let d = if d == f64::INFINITY { f64::MAX } else { d };
    let within = step(-r.abs() + d);
    let clamped = within * r + (-within + 1.0) * r.signum() * d;
    clamped * (r * 2.0 - clamped)
}

/// The larger and the smaller in size of `u` and 1. In their terms 1 + u² cannot overflow, and no
/// derivative is a difference of large numbers.
fn sides<T: Real>(u: T) -> (T, T) {
    let within = step(-u.abs() + 1.0);
    let beyond = -within + 1.0;
    (within + beyond * u.abs(), within * u + beyond)
}

/// Cauchy's loss, d²·ln(1 + r²/d²). It is not convex, and all but ignores a far outlier.
pub fn cauchy<T: Real>(r: T, d: f64) -> T {
    let (large, small) = sides(r / d);
    let ratio = small / large;
    (large.ln() * 2.0 + (ratio * ratio).ln_1p()) * d * d
}

/// A smooth form of [`huber`], 2d²·(√(1 + r²/d²) − 1).
pub fn soft_l1<T: Real>(r: T, d: f64) -> T {
    let (large, small) = sides(r / d);
    let ratio = small / large;
    let excess = small * ratio / ((ratio * ratio + 1.0).sqrt() + 1.0);
    (large - 1.0 + excess) * (2.0 * d) * d
}
