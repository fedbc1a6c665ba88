//! The objective, and what its summands show of it. A part's objective is a node.

use super::{Builder, OBJECTIVE_ENTRY};
use crate::model::limits::Slot;

/// Each list has one entry for the objective and one for its negative.
#[derive(Clone, Copy, Default)]
pub struct Summands {
    /// Whether some summand is not known to be convex.
    is_doubtful: [bool; 2],
    /// The number and the sum of the constants that are positive multiples of squares.
    squares: [(usize, f64); 2],
}

const SIGNS: [f64; 2] = [1.0, -1.0];

impl Builder {
    pub fn open_objective(&mut self) {
        match self.is_in_part() {
            true => self.open(),
            false => self.open_entry(OBJECTIVE_ENTRY, false),
        }
    }

    pub fn close_objective(&mut self) {
        let Slot(entry) = self.close();
        self.current_entries().push(entry);
    }

    /// Notes a summand of the objective that is convex if `bend` is positive, concave if it is
    /// negative, and not known to be either if it is NaN.
    #[inline]
    pub fn note_bend(&mut self, bend: f64) {
        for (is_doubtful, sign) in self.frame.objective.is_doubtful.iter_mut().zip(SIGNS) {
            *is_doubtful |= sign * bend < 0.0 || bend.is_nan();
        }
    }

    /// Notes that a constant of the objective is a multiple of a square, and so an observation of a fit.
    pub fn note_constant_square(&mut self, value: f64, scale: f64) {
        for ((count, total), sign) in self.frame.objective.squares.iter_mut().zip(SIGNS) {
            if sign * scale > 0.0 && sign * value >= 0.0 {
                (*count, *total) = (*count + 1, *total + sign * value);
            }
        }
    }

    /// Notes that `scale` times the objective of a part is a summand.
    pub fn note_objective(&mut self, part: Slot, scale: f64) {
        if self.failed() || scale == 0.0 {
            return;
        }
        let (own, inner) = (
            &mut self.frame.objective,
            &self.nesting.objectives[part.0 as usize],
        );
        for side in 0..2 {
            let from = side ^ usize::from(scale < 0.0);
            own.is_doubtful[side] |= inner.is_doubtful[from];
            own.squares[side].0 += inner.squares[from].0;
            own.squares[side].1 += inner.squares[from].1 * scale.abs();
        }
    }

    pub(super) fn describe_objective(&mut self) {
        let (summands, side) = (
            self.frame.objective,
            usize::from(self.definition.sense < 0.0),
        );
        self.definition.convex = !summands.is_doubtful[side];
        self.definition.constant_squares = summands.squares[side];
    }
}
