//! From a start in the written model's terms to the state that a method begins with.

use super::Prepared;
use crate::linalg::vector::zeroed;
use crate::nlp::problem::{Problem, move_within};
use crate::nlp::view::View;
use crate::solvers::driver::State;

/// An earlier answer. Its duals are shadow prices, as in a [`Candidate`](super::Candidate). A variable
/// that is NaN has the model's own start.
#[derive(Clone, Copy)]
pub struct WarmStart<'a> {
    pub variables: &'a [f64],
    pub duals: &'a [f64],
    pub added_duals: &'a [f64],
    pub bound_duals: &'a [f64],
}

#[derive(Clone, Copy)]
pub enum Start<'a> {
    /// The model's own.
    Cold,
    /// These values of the declared variables, moved within their bounds, and no multipliers.
    At(&'a [f64]),
    Warm(WarmStart<'a>),
}

impl Start<'_> {
    pub fn is_warm(self) -> bool {
        matches!(self, Self::Warm(_))
    }
}

impl Prepared {
    pub fn begin(&mut self, view: &mut View, start: Start<'_>) {
        let state = &mut self.state;
        *state = State {
            x: std::mem::take(&mut state.x),
            multipliers: std::mem::take(&mut state.multipliers),
            bound_multipliers: std::mem::take(&mut state.bound_multipliers),
            scratch: state.scratch.take(),
            is_reused: self.is_reused,
            ..State::default()
        };
        zeroed(&mut state.multipliers, view.row_count());
        zeroed(&mut state.bound_multipliers, view.variable_count());
        let declared = match start {
            Start::Cold => return state.x.clone_from(&view.domain().start),
            Start::At(variables) | Start::Warm(WarmStart { variables, .. }) => variables,
        };
        let or_own = |(&given, &own): (&f64, &f64)| if given.is_nan() { own } else { given };
        self.declared.clear();
        (self.declared).extend(declared.iter().zip(&self.domain.start).map(or_own));
        move_within(&mut self.declared, &self.domain.lower, &self.domain.upper);
        view.project(&mut self.written, &self.declared, &mut state.x);

        let Start::Warm(given) = start else { return };
        let multiplier = |dual: f64| match dual.is_finite() {
            true => -self.goal.sense * dual,
            false => 0.0,
        };
        let rows = given.duals.len();
        let (kept, added) = (state.multipliers).split_at_mut(rows - view.recipe().dropped.len());
        for (y, i) in kept.iter_mut().zip(view.recipe().kept_rows(rows)) {
            // A row that has lost its limits since the start was found has no multiplier.
            *y = if self.domain.has_limit(i) {
                multiplier(given.duals[i])
            } else {
                0.0
            };
        }
        if added.len() == given.added_duals.len() {
            (added.iter_mut().zip(given.added_duals)).for_each(|(y, &dual)| *y = multiplier(dual));
        }
        for (z, j) in (state.bound_multipliers.iter_mut()).zip(view.free_variables()) {
            *z = multiplier(given.bound_duals[j]);
        }
        state.warm = true;
    }
}
