//! From a start in the user's terms to the state that a solver begins with.

use super::{Instance, Start};
use crate::api::error::{SolveError, SolveErrorKind};
use crate::nlp::problem::Problem;
use crate::nlp::problem::move_within;
use crate::nlp::view::View;
use crate::solvers::driver::State;

impl Instance {
    pub(super) fn check_start(&self, start: Start<'_>) -> Result<(), SolveError> {
        let (n, m) = (self.domain.lower.len(), self.domain.row_lower.len());
        let given = match start {
            Start::Cold => return Ok(()),
            Start::At(x) => (x.len(), m),
            Start::Warm(point) => (point.variables.len(), point.duals.len()),
        };
        if given == (n, m) {
            return Ok(());
        }
        let message = format!(
            "the start has {} variables and {} constraints, but the model has {n} and {m}",
            given.0, given.1
        );
        Err(SolveError::new(SolveErrorKind::InvalidOption, message))
    }

    pub(super) fn begin(&mut self, view: &mut View, start: Start<'_>) {
        let state = &mut self.state;
        let scratch = state.scratch.take();
        let [x, mut multipliers, mut bound_multipliers] = [
            &mut state.x,
            &mut state.multipliers,
            &mut state.bound_multipliers,
        ]
        .map(std::mem::take);
        multipliers.clear();
        multipliers.resize(view.row_count(), 0.0);
        bound_multipliers.clear();
        bound_multipliers.resize(view.variable_count(), 0.0);
        *state = State {
            x,
            multipliers,
            bound_multipliers,
            scratch,
            ..State::default()
        };

        let declared = match start {
            Start::Cold => return state.x.clone_from(&view.domain().start),
            Start::At(x) => x,
            Start::Warm(point) => &point.variables,
        };
        self.declared.clear();
        self.declared.extend_from_slice(declared);
        move_within(&mut self.declared, &self.domain.lower, &self.domain.upper);
        view.project(&mut self.written, &self.declared, &mut state.x);

        if let Start::Warm(point) = start {
            let multiplier = |dual: f64| {
                if dual.is_finite() {
                    -self.definition.sense * dual
                } else {
                    0.0
                }
            };
            let (written, added) = state.multipliers.split_at_mut(point.duals.len());
            written
                .iter_mut()
                .zip(&point.duals)
                .for_each(|(y, &dual)| *y = multiplier(dual));
            if added.len() == point.added_duals.len() {
                added
                    .iter_mut()
                    .zip(&point.added_duals)
                    .for_each(|(y, &dual)| *y = multiplier(dual));
            }
            for (z, number) in state
                .bound_multipliers
                .iter_mut()
                .zip(view.free_variables())
            {
                *z = multiplier(point.bound_duals[number]);
            }
            state.warm = true;
        }
    }
}
