//! Judges a method that keeps its iterates in sets. Its gap stands for the check's tests of first order.

use super::monitor::Monitor;
use super::state::{State, Stop};
use crate::linalg::vector::worst;
use crate::nlp::failure::Failure;
use crate::nlp::problem::Problem;
use crate::nlp::set_rows::CriticalPoint;
use crate::optimality::sets::{self, Finding};
use crate::optimality::{PrimalDual, gap};

/// Judges the point that a run has left. A failure in doing so replaces its `outcome`.
pub fn judge(
    problem: &mut dyn Problem,
    monitor: &mut Monitor<'_>,
    state: &mut State,
    outcome: &mut Result<Stop, Failure>,
) -> Finding {
    match confirm_gap(problem, monitor, state) {
        Ok(true) if outcome.is_ok() => {
            let point = CriticalPoint {
                x: &state.x,
                multipliers: &state.multipliers,
                bound_multipliers: &state.bound_multipliers,
            };
            let (criteria, lower) = monitor.termination.criteria_and_restart();
            return sets::examine(problem, (point, state.gap.unwrap_or(0.0)), criteria, lower);
        }
        Err(failure) if outcome.is_ok() => *outcome = Err(failure),
        _ => {}
    }
    Finding::Unsettled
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
            .measure(problem, PrimalDual { x, multipliers })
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
