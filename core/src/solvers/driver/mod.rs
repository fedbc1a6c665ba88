//! The driver that every solver runs under: options, limits, observers and the final check.

#[cfg(feature = "progress-bar")]
mod bar;
mod cutoff;
mod monitor;
mod sets;
mod settings;
mod show;
mod state;
mod termination;
mod trace;

pub use cutoff::Cutoff;
pub use monitor::{Monitor, Tests};
pub use settings::Settings;
pub(crate) use settings::shared_options;
pub use show::Show;
pub use state::{State, Stop};
pub use trace::{Figures, Progress, Record, Trace};

use crate::nlp::failure::Failure;
use crate::nlp::problem::{Form, Problem};
use crate::optimality::{Aid, Candidate};

/// An algorithm, as the driver sees it.
pub trait Method {
    fn settings(&self) -> &Settings;

    /// How the model is to be restated for this method.
    fn form(&self) -> Form;

    /// Checks the method's own options, if it has any.
    fn validate(&self) -> Result<(), Failure> {
        Ok(())
    }

    /// Iterates from `state`, which it leaves at the best point reached whatever the result.
    fn run(
        &self,
        problem: &mut dyn Problem,
        monitor: &mut Monitor<'_>,
        state: &mut State,
    ) -> Result<Stop, Failure>;
}

/// Runs `method` for at most `budget` iterations. No claim of optimality leaves here unchecked.
pub fn drive(
    method: &dyn Method,
    problem: &mut dyn Problem,
    monitor: &mut Monitor<'_>,
    state: &mut State,
    budget: usize,
) -> Result<Stop, Failure> {
    monitor.settings().validate()?;
    method.validate()?;
    monitor.allow(method.settings(), budget);
    if !(state.warm && monitor.termination.has_sizes()) {
        monitor.termination.read_sizes(problem);
    }
    let is_empty = problem.variable_count() == 0;
    let is_judged_by_gap = method.form().sets && !is_empty;
    let (outcome, is_optimal) = if is_judged_by_gap {
        let outcome = sets::run(problem, monitor, state, |problem, monitor, state| {
            method.run(problem, monitor, state)
        });
        let is_optimal = outcome.is_ok();
        (outcome, is_optimal)
    } else {
        let value = monitor
            .termination
            .begin(problem, &state.x, monitor.settings().tolerance());
        monitor.unboundedness.reset(
            problem.domain(),
            (&state.x, value),
            monitor.termination.typical(),
        );
        let outcome = if is_empty {
            Ok(Stop::Optimal)
        } else {
            method.run(problem, monitor, state)
        };
        let outcome = unless_cut_off(outcome, monitor);
        let is_optimal = confirm_conditions(problem, monitor, state, &outcome);
        (outcome, is_optimal)
    };
    state.iterations = monitor.iterations();
    match unless_cut_off(outcome, monitor) {
        Err(cut @ (Failure::TimeLimit | Failure::Interrupted)) => Err(cut),
        _ if is_optimal => Ok(Stop::Optimal),
        _ if is_empty => Err(without_freedom(state)),
        Err(Failure::Infeasible) if !monitor.termination.violates_clearly(problem) => {
            Err(Failure::Stalled)
        }
        Ok(Stop::Optimal) | Err(Failure::Stalled) => {
            match monitor.termination.unsettled_variables().to_vec() {
                variables if variables.is_empty() => Err(Failure::Stalled),
                variables => Err(Failure::IllConditioned { variables }),
            }
        }
        outcome => outcome,
    }
}

/// Work that gave up at the deadline proves nothing, so no verdict stands after it.
fn unless_cut_off<T>(outcome: Result<T, Failure>, monitor: &Monitor<'_>) -> Result<T, Failure> {
    use Failure::{IllConditioned, Infeasible, IterationLimit, Stalled, TimeLimit, Unbounded};
    match outcome {
        Ok(_)
        | Err(
            IllConditioned { .. } | Infeasible | IterationLimit | Stalled | TimeLimit | Unbounded,
        ) => monitor.check_time().and(outcome),
        Err(_) => outcome,
    }
}

/// Leaves in `state` the point that the check has accepted, if it is no saddle, and tells whether
/// there is one. Otherwise it measures the point that is there.
fn confirm_conditions(
    problem: &mut dyn Problem,
    monitor: &mut Monitor<'_>,
    state: &mut State,
    outcome: &Result<Stop, Failure>,
) -> bool {
    let State {
        x,
        multipliers,
        doubts,
        ..
    } = state;
    let test = &mut *monitor.termination;
    let mut tested = None;
    if matches!(outcome, Ok(Stop::Optimal)) && !test.has_incumbent() {
        tested = Some(test.test(problem, Candidate { x, multipliers }, &mut Aid::None));
    }
    let is_optimal = matches!(
        outcome,
        Ok(Stop::Optimal) | Err(Failure::Stalled | Failure::IterationLimit)
    ) && test.restart_point().is_none()
        && test.has_incumbent();
    state.residuals = match is_optimal {
        true => test.write_incumbent(problem, (x, multipliers), |k, doubt| {
            doubts.push((k, doubt))
        }),
        false => {
            let measured = test.measure(problem, Candidate { x, multipliers });
            tested.unwrap_or(measured)
        }
    };
    test.write_bound_multipliers(problem, &mut state.bound_multipliers);
    is_optimal
}

/// Why the one point of a problem whose variables are all fixed is no answer.
fn without_freedom(state: &State) -> Failure {
    let violation = state.residuals.feasibility();
    if violation > 0.0 && violation.is_finite() {
        Failure::Infeasible
    } else {
        Failure::Evaluation { at: Vec::new() }
    }
}
