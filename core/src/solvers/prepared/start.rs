//! From a start in the written model's terms to the state that a method begins with.

use super::Prepared;
use crate::linalg::vector::zeroed;
use crate::nlp::problem::{Problem, move_within};
use crate::nlp::view::View;
use crate::solvers::driver::State;

/// An earlier answer. Its duals are shadow prices, as in a [`Candidate`](super::Candidate).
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
        declared.clone_into(&mut self.declared);
        move_within(&mut self.declared, &self.domain.lower, &self.domain.upper);
        view.project(&mut self.written, &self.declared, &mut state.x);

        let Start::Warm(given) = start else { return };
        let multiplier = |dual: f64| match dual.is_finite() {
            true => -self.goal.sense * dual,
            false => 0.0,
        };
        let (written, added) = state.multipliers.split_at_mut(given.duals.len());
        for (multipliers, duals) in [(written, given.duals), (added, given.added_duals)] {
            if multipliers.len() == duals.len() {
                (multipliers.iter_mut().zip(duals)).for_each(|(y, &dual)| *y = multiplier(dual));
            }
        }
        for (z, j) in (state.bound_multipliers.iter_mut()).zip(view.free_variables()) {
            *z = multiplier(given.bound_duals[j]);
        }
        state.warm = true;
    }
}
