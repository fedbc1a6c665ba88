//! The driver that every solver runs under: options, limits, observers and the final check.

mod attempt;
#[cfg(feature = "progress-bar")]
mod bar;
mod monitor;
mod sets;
mod settings;
mod show;
mod signal;
mod state;
mod termination;
mod trace;

pub use attempt::Attempt;
pub use monitor::{Monitor, Tests};
pub use settings::{Configured, FIRST_ORDER_ITERATIONS, Round, Settings};
pub(crate) use settings::{shared_options, time_options};
pub use show::Show;
pub use signal::StopSignal;
pub use state::{Rank, State, Stop};
pub use termination::REFUTING;
pub use trace::{Figures, Progress, Record, Trace};

use crate::nlp::failure::Failure;
use crate::nlp::problem::{Form, Problem};
use crate::optimality::sets::Finding;
use crate::optimality::{Aid, PrimalDual};

/// The most times that a run goes on from a point below a saddle.
pub const MOST_RESTARTS: usize = 20;

/// An algorithm, as the driver sees it.
pub trait Method {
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

/// Runs `method`, and again from below each saddle. No claim of optimality leaves here unchecked.
pub fn drive(
    method: &dyn Method,
    problem: &mut dyn Problem,
    monitor: &mut Monitor<'_>,
    state: &mut State,
) -> Result<Stop, Failure> {
    monitor.settings().validate()?;
    method.validate()?;
    if !monitor.termination.has_scales() {
        monitor.termination.read_scales(problem);
    }
    let is_empty = problem.variable_count() == 0;
    let is_judged_by_gap = method.form().sets && !is_empty;
    monitor.termination.reset(monitor.settings().tolerance());
    if !is_judged_by_gap {
        let start = (&state.x[..], monitor.termination.begin(problem, &state.x));
        (monitor.unboundedness).reset(problem.domain(), start, monitor.termination.typical());
    }
    let (outcome, finding) = loop {
        let mut outcome = match is_empty {
            true => Ok(Stop::Optimal),
            false => method.run(problem, monitor, state),
        };
        if matches!(outcome, Err(Failure::Declined)) && monitor.check_time().is_ok() {
            return outcome;
        }
        outcome = unless_cut_off(outcome, monitor);
        let finding = match is_judged_by_gap {
            true => sets::judge(problem, monitor, state, &mut outcome),
            false => judge(problem, monitor, state, &outcome),
        };
        if finding != Finding::Saddle || state.restarts == MOST_RESTARTS {
            break (outcome, finding);
        }
        if let Err(limit) = monitor.advance() {
            break (Err(limit), finding);
        }
        monitor.termination.write_restart(&mut state.x);
        if !is_judged_by_gap {
            monitor.termination.lower_ceiling(problem, &state.x);
        }
        state.restarts += 1;
    };
    match unless_cut_off(outcome, monitor) {
        Err(cut @ (Failure::TimeLimit | Failure::Interrupted)) => Err(cut),
        _ if finding == Finding::Minimum => Ok(Stop::Optimal),
        _ if is_empty => Err(without_freedom(state)),
        Err(Failure::Infeasible) if monitor.termination.clear_violation(problem) == 0.0 => {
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
    use Failure::{Evaluation, Interrupted, InvalidOption, Oracle};
    match outcome {
        Err(Evaluation { .. } | Interrupted | InvalidOption { .. } | Oracle { .. }) => outcome,
        _ => monitor.check_time().and(outcome),
    }
}

/// Leaves in `state` the point that the check has accepted, if any. Otherwise it measures the point
/// that is there.
fn judge(
    problem: &mut dyn Problem,
    monitor: &mut Monitor<'_>,
    state: &mut State,
    outcome: &Result<Stop, Failure>,
) -> Finding {
    let State {
        x,
        multipliers,
        caveats,
        ..
    } = state;
    let test = &mut *monitor.termination;
    let mut tested = None;
    if matches!(outcome, Ok(Stop::Optimal)) && !test.has_incumbent() {
        tested = Some(test.test(problem, PrimalDual { x, multipliers }, &mut Aid::None));
    }
    let finding = match outcome {
        Ok(Stop::Optimal) | Err(Failure::Stalled | Failure::IterationLimit) => {
            test.conclude(problem)
        }
        _ => Finding::Unsettled,
    };
    state.residuals = match finding {
        Finding::Minimum => test.write_incumbent(problem, (x, multipliers), |k, caveat| {
            caveats.push((k, caveat))
        }),
        _ => {
            let measured = test.measure(problem, PrimalDual { x, multipliers });
            tested.unwrap_or(measured)
        }
    };
    test.write_bound_multipliers(problem, &mut state.bound_multipliers);
    finding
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
