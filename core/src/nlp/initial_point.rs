//! Moves a start off a point where a function or a slope is undefined.

use crate::linalg::vector::{greater, lesser, perturbation};

/// The moves tried, in turn, as multiples of each variable's size.
const MOVES: [f64; 6] = [1e-2, 0.1, 1.0, 3.0, 10.0, 100.0];

/// How far a start may be moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repair {
    /// Off the edge of a domain, as from a root at 0. A start outside the domain stays an error.
    Nudge,
    /// Into the domain, wherever nearby it is.
    Search,
}

impl Repair {
    /// Offers `accepts` ever larger moves until it takes one, and tells whether it did. A move
    /// gives each variable's offset as a multiple of its size.
    pub fn run(self, mut accepts: impl FnMut(&dyn Fn(usize) -> f64) -> bool) -> bool {
        // Logarithms and roots want all their arguments moved the same way. Unequal parts also
        // separate variables whose difference is the trouble.
        let signs: [fn(f64) -> f64; 4] = [f64::abs, |u| u, |u| -u, |u| -u.abs()];
        let rounds = if self == Self::Nudge { 1 } else { MOVES.len() };
        (0..rounds).any(|round| {
            let offers =
                |sign: &fn(f64) -> f64| accepts(&|j| MOVES[round] * sign(perturbation(j, round)));
            signs.iter().any(offers)
        })
    }
}

/// `value`, pushed inside a range of a scaled problem by `push` times the bound's size, or times the
/// range's width if that is less (Wächter and Biegler, 2006, section 3.6).
#[inline]
pub fn push_inside(value: f64, (lower, upper): (f64, f64), push: f64) -> f64 {
    // An infinite bound gives NaN here, which loses every comparison below.
    let room = |bound: f64| push * lesser(greater(bound.abs(), 1.0), upper - lower);
    lesser(upper - room(upper), greater(lower + room(lower), value))
}
