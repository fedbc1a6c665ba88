//! Runs a method that keeps its iterates in sets. Its gap stands for the check's tests of first order.

use super::monitor::Monitor;
use super::state::{State, Stop};
use crate::linalg::vector::worst;
use crate::nlp::failure::Failure;
use crate::nlp::problem::Problem;
use crate::nlp::set_rows::CriticalPoint;
use crate::optimality::sets::{self, Finding};
use crate::optimality::{Candidate, gap};
use crate::solvers::strategy::MOST_ESCAPES;

/// Runs `method`, and again from below each saddle. `Ok` is a point that has passed every test.
pub fn run(
    problem: &mut dyn Problem,
    monitor: &mut Monitor<'_>,
    state: &mut State,
    method: impl Fn(&mut dyn Problem, &mut Monitor<'_>, &mut State) -> Result<Stop, Failure>,
) -> Result<Stop, Failure> {
    monitor.termination.reset(monitor.settings().tolerance());
    for escapes in 0.. {
        let outcome = method(problem, monitor, state);
        let is_closed = confirm_gap(problem, monitor, state);
        outcome?;
        if !is_closed? {
            break;
        }
        let point = CriticalPoint {
            x: &state.x,
            multipliers: &state.multipliers,
            bound_multipliers: &state.bound_multipliers,
        };
        let critical = (point, state.gap.unwrap_or(0.0));
        match sets::examine(problem, critical, monitor.termination.criteria()) {
            Finding::Minimum => return Ok(Stop::Optimal),
            Finding::Saddle(lower) if escapes < MOST_ESCAPES => {
                monitor.advance()?;
                state.x = lower;
            }
            Finding::Saddle(_) | Finding::Unsettled => break,
        }
    }
    Err(Failure::Stalled)
}

/// Whether the gap is closed, and the rows hold as they must for any solver.
fn confirm_gap(
    problem: &mut dyn Problem,
    monitor: &mut Monitor<'_>,
    state: &mut State,
) -> Result<bool, Failure> {
    let (acceptable, deadline) = (
        monitor.settings().tolerance().acceptable,
        monitor.deadline(),
    );
    let State {
        x,
        multipliers,
        bound_multipliers,
        residuals,
        gap,
        decomposition,
        ..
    } = state;
    let test = &mut *monitor.termination;
    let of_rows = match problem.row_count() {
        0 => 0.0,
        _ => test
            .measure(problem, Candidate { x, multipliers })
            .feasibility(),
    };
    let mixture = decomposition.as_deref();
    let claim = &mut gap::Claim {
        x,
        mixture,
        multipliers,
        bound_multipliers,
        residuals,
        gap,
    };
    let is_closed = gap::confirm(problem, claim, test.typical(), acceptable, deadline)?;
    residuals.feasibility = worst(residuals.feasibility, of_rows);
    Ok(is_closed && of_rows <= acceptable.max(gap::LINEAR_ACCURACY))
}
