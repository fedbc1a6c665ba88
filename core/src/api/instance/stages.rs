//! Gives Levenberg-Marquardt the turns that the strategy of `solve()` allows it.

use super::{Instance, Start};
use crate::nlp::failure::Failure;
use crate::nlp::problem::Problem;
use crate::solvers::driver::{Method, Monitor, Stop};
use crate::solvers::interior_point::PenaltyBarrier;
use crate::solvers::least_squares::LevenbergMarquardt;
use crate::solvers::strategy::{self, FIT_BUDGET, Fit, Stage};

/// A point refutes an answer if it is lower by this many tolerances.
const REFUTING: f64 = 10.0;

/// Where an attempt ended.
struct Reached {
    variables: Vec<f64>,
    /// The objective, negated if it is maximised.
    value: f64,
    is_optimal: bool,
}

/// What going on from another solver's answer has shown.
enum Challenge {
    /// Nothing lower, so that solver runs again to restore its answer.
    Stands,
    /// The valley falls as far as these variables, and no further within rounding.
    LevelsOut(Vec<f64>),
    Replaced(Result<Stop, Failure>),
}

impl Instance {
    /// `general` makes the attempts of the other solvers.
    pub(super) fn run_stages(
        &mut self,
        has_norms: bool,
        start: Start<'_>,
        monitor: &mut Monitor<'_>,
        general: impl Fn(&mut Self, Start<'_>, &mut Monitor<'_>) -> Result<Stop, Failure>,
    ) -> Result<Stop, Failure> {
        let (mut outcome, mut reserve, mut has_degenerated) = (Err(Failure::Stalled), None, false);
        for stage in strategy::stages(self.survey_fit(monitor), has_norms) {
            match stage {
                Stage::Squares => match self.run_fit(start, monitor, FIT_BUDGET) {
                    Some(Ok(stop))
                        if self.state.doubts.iter().all(|(_, doubt)| doubt.is_of_row()) =>
                    {
                        return Ok(stop);
                    }
                    Some(Err(failure @ (Failure::TimeLimit | Failure::Interrupted))) => {
                        return Err(failure);
                    }
                    None | Some(Err(Failure::Evaluation { .. } | Failure::Infeasible)) => {}
                    Some(fitted)
                        if monitor.bound.is_some()
                            || monitor.settings().max_iterations == Some(monitor.iterations()) =>
                    {
                        return fitted;
                    }
                    Some(fitted) => {
                        has_degenerated = matches!(fitted, Err(Failure::IllConditioned { .. }));
                        reserve = Some(self.reached(fitted.is_ok()));
                    }
                },
                Stage::General => outcome = general(self, start, monitor),
                Stage::Resumed if monitor.bound.is_some() => {}
                Stage::Resumed if has_degenerated && outcome.is_ok() => {
                    outcome = match self.challenge(monitor) {
                        Challenge::Stands => general(self, start, monitor),
                        Challenge::LevelsOut(lower) => general(self, Start::At(&lower), monitor),
                        Challenge::Replaced(outcome) => outcome,
                    };
                }
                Stage::Resumed => {
                    let tolerance = monitor.settings().tolerance().acceptable;
                    if let Some(from) = self.resumption(&outcome, reserve.take(), tolerance) {
                        outcome = self
                            .run_fit(Start::At(&from.variables), monitor, usize::MAX)
                            .unwrap_or(outcome);
                    }
                }
            }
        }
        outcome
    }

    fn survey_fit(&mut self, monitor: &mut Monitor<'_>) -> Option<Fit> {
        if !(self.recipe.epigraphs.is_empty() && self.domain.blocks.is_empty()) {
            return None;
        }
        if self.fit.is_none() {
            // Only a lifted problem's rows are sure to have a Jacobian of modest size.
            let form = match self.domain.row_lower.is_empty() {
                true => LevenbergMarquardt::default().form(),
                false => PenaltyBarrier::default().form(),
            };
            let mut view = self.take_view(form, monitor);
            view.refresh(&mut self.written, &self.domain);
            self.fit = Some(LevenbergMarquardt::survey(&mut view));
            self.view = Some((view, form.lifted));
        }
        self.fit?
    }

    /// `None` if the method declines the model.
    fn run_fit(
        &mut self,
        start: Start<'_>,
        monitor: &mut Monitor<'_>,
        budget: usize,
    ) -> Option<Result<Stop, Failure>> {
        match self.run(&LevenbergMarquardt::thrifty(), start, monitor, budget) {
            Err(Failure::InvalidOption { .. } | Failure::TooLarge { .. }) => {
                self.fit = Some(None);
                None
            }
            outcome => Some(outcome),
        }
    }

    /// Goes on from another solver's answer, which may lie in the valley where the model degenerated.
    fn challenge(&mut self, monitor: &mut Monitor<'_>) -> Challenge {
        let (claimed, before) = (self.reached(true), monitor.iterations());
        let outcome = self.run_fit(Start::At(&claimed.variables), monitor, FIT_BUDGET);
        let (own, tolerance) = (
            self.reached(false),
            monitor.settings().tolerance().acceptable,
        );
        let is_refuted = own.value < claimed.value - REFUTING * tolerance * claimed.value.abs();
        match outcome {
            Some(Err(Failure::IllConditioned { .. }))
                if is_refuted && monitor.iterations() < before + FIT_BUDGET =>
            {
                Challenge::LevelsOut(own.variables)
            }
            Some(outcome) if is_refuted || outcome.is_ok() => Challenge::Replaced(outcome),
            _ => Challenge::Stands,
        }
    }

    /// The point to go on from after the general solvers have come to this `outcome`, if any.
    fn resumption(
        &mut self,
        outcome: &Result<Stop, Failure>,
        reserve: Option<Reached>,
        tolerance: f64,
    ) -> Option<Reached> {
        let has_stalled = matches!(
            outcome,
            Err(Failure::Stalled | Failure::IllConditioned { .. })
        );
        if self.fit?.is_none()
            || reserve.is_none() && !has_stalled
            || matches!(outcome, Err(Failure::Unbounded))
        {
            return None;
        }
        let own = self.reached(outcome.is_ok());
        let is_better = |reserve: &Reached| match own.is_optimal {
            true => reserve.is_optimal && reserve.value < own.value - tolerance * own.value.abs(),
            false => reserve.is_optimal || !has_stalled || reserve.value < own.value,
        };
        reserve.filter(is_better).or(has_stalled.then_some(own))
    }

    fn reached(&mut self, is_optimal: bool) -> Reached {
        let mut variables = Vec::new();
        (self.view.iter())
            .for_each(|(view, _)| view.declared_variables(&self.state.x, &mut variables));
        let value = self.definition.sense * self.written.objective(&variables);
        Reached {
            variables,
            value,
            is_optimal,
        }
    }
}
