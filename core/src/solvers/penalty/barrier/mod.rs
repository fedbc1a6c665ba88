//! The default solver for bounds and constraints. docs/penalty-barrier.md describes the method.

mod active;
mod attempts;
mod correct;
mod escape;
mod filter;
mod finish;
mod kkt;
mod layout;
mod newton;
mod penalty;
mod point;
mod polish;
mod run;
mod scaling;
mod shift;
mod start;
mod step;
mod watchdog;
mod workspace;

use self::run::Run;
use self::workspace::Workspace;
use crate::problem::{Form, Problem};
use crate::solvers::driver::{Failure, Method, Monitor, Settings, State, Stop, shared_options};
use crate::solvers::verify::Verifier;

const MAX_ITERATIONS: usize = 10_000;

/// A primal-dual augmented Lagrangian method with a barrier on bounds and slacks: what `solve()`
/// calls for a model with bounds or constraints.
///
/// Each iteration solves one sparse Newton system with the exact Hessian. The penalty's block
/// keeps that system non-singular, so redundant, degenerate and surplus constraints need no care,
/// and an infeasible model ends at a point of locally least violation. No function is evaluated
/// outside the bounds.
///
/// The system is that of Armand and Omheni, and the line search is Wächter and Biegler's filter.
/// The default limit is 10,000 iterations.
///
/// ```
/// use vincolo::{PenaltyBarrier, model};
///
/// let model = model! {
///     var x, y;
///     max x + y;
///     s.t. disc: x^2 + y^2 <= 2;
/// }?;
/// let best = model.solve_with(PenaltyBarrier::default().tolerance(1e-10))?;
/// assert!((best.x - 1.0).abs() < 1e-9 && (best.duals().disc - 0.5).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct PenaltyBarrier {
    settings: Settings,
}

impl Default for PenaltyBarrier {
    fn default() -> Self {
        Self {
            settings: Settings::new(MAX_ITERATIONS),
        }
    }
}

shared_options!(PenaltyBarrier);

impl Method for PenaltyBarrier {
    fn settings(&self) -> &Settings {
        &self.settings
    }

    fn form(&self) -> Form {
        Form {
            sets: false,
            epigraphs: true,
            lifted: true,
        }
    }

    fn validate(&self) -> Result<(), Failure> {
        Ok(())
    }

    fn run(
        &self,
        problem: &mut dyn Problem,
        monitor: &mut Monitor<'_>,
        state: &mut State,
    ) -> Result<Stop, Failure> {
        let kept = state
            .scratch
            .take()
            .and_then(|kept| kept.downcast::<Workspace>().ok());
        let mut workspace = kept
            .filter(|kept| kept.kkt.fits(problem))
            .unwrap_or_else(|| Box::new(Workspace::new(problem)));
        let outcome = Run::new(problem, monitor, &mut workspace).solve(state);
        state.scratch = Some(workspace);
        outcome.map(|()| Stop::Optimal)
    }

    /// The run has already ruled out a saddle by the inertia of its Newton system, which sees
    /// more than the verifier's search.
    fn confirm(
        &self,
        problem: &mut dyn Problem,
        verifier: &mut Verifier,
        state: &mut State,
        tolerance: f64,
    ) -> Result<bool, Failure> {
        Ok(verifier.confirm_first_order(problem, state, tolerance))
    }
}
