//! The default solver for bounds and constraints. docs/penalty-barrier.md describes the method.

mod active_set;
mod approach;
mod barrier_update;
mod centrality_corrector;
mod context;
mod filter;
mod inertia_correction;
mod ingredients;
mod initial_point;
mod iterate;
mod kkt_system;
mod layout;
mod least_squares_start;
mod line_search;
mod main_loop;
mod merit;
mod penalty_path;
mod point;
mod predictor_corrector;
mod restoration;
mod step;
mod termination;
#[cfg(test)]
mod tests;
mod trials;
mod watchdog;

pub use self::approach::Approach;
use self::approach::{Escape, Launch};
use self::context::{Context, Unscaled};
use self::filter::Filter;
use self::inertia_correction::InertiaCorrection;
use self::ingredients::Ingredients;
use self::iterate::Iterate;
use self::kkt_system::KktSystem;
use crate::nlp::failure::Failure;
use crate::nlp::problem::{Form, Problem};
use crate::nlp::scaling::{Scaled, Scaling};
use crate::optimality::Aid;
use crate::solvers::driver::{Method, Monitor, Settings, State, Stop, shared_options};

/// A primal-dual interior-point method: what `solve()` calls for a model with bounds or constraints.
///
/// Each iteration solves one sparse Newton system with the exact Hessian. A penalty's block keeps
/// that system non-singular, so redundant, degenerate and surplus constraints need no care, and an
/// infeasible model ends at a point of locally least violation. No function is evaluated outside
/// the bounds.
///
/// The method is Wächter and Biegler's, and the regularised system Armand and Omheni's.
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
            settings: Settings::second_order(),
        }
    }
}

shared_options!(PenaltyBarrier);
crate::solvers::driver::time_options!(PenaltyBarrier);

pub const FORM: Form = Form {
    sets: false,
    epigraphs: true,
    lifted: true,
};

impl Method for Approach {
    fn form(&self) -> Form {
        FORM
    }

    fn run(
        &self,
        problem: &mut dyn Problem,
        monitor: &mut Monitor<'_>,
        state: &mut State,
    ) -> Result<Stop, Failure> {
        let kept = state.take_scratch::<Buffers>();
        let kept = kept.filter(|kept| kept.method.kkt.matrix.fits(problem));
        // A warm solve, or a restart, goes on in the sizes that the last run ended with.
        let is_restart = state.restarts > 0;
        let keeps_scales = kept.is_some() && (state.warm || is_restart);
        let mut workspace = kept.map_or_else(|| Buffers::new(problem).map(Box::new), Ok)?;
        let Buffers {
            method,
            scaling,
            unscaled,
            origin,
            escape,
        } = &mut *workspace;
        if !is_restart {
            method.kkt.matrix.reset();
            (method.iterate.length, *escape) = (None, Escape::default());
        }
        method.kkt.matrix.deadline = monitor.deadline();
        method.kkt.matrix.may_allocate = monitor.bound.is_none();
        method.inertia = InertiaCorrection::default();
        scaling.is_frugal = !state.is_reused;
        let typical = monitor.termination.typical();
        let mut problem = Scaled::new(problem, scaling, (!keeps_scales).then_some(typical));
        if state.warm {
            problem.reserve(typical);
        }
        problem.scale_point(&state.x, origin);
        let mut run = Launch {
            context: Context::new(problem, monitor, state, unscaled),
            method,
            origin,
        };
        let outcome = match is_restart {
            true => run.escape(*self, escape),
            false => run.approach(*self),
        };
        let Context {
            problem, monitor, ..
        } = run.context;
        (monitor.termination).complete(problem.inner, &mut Aid::Matrix(&mut run.method.kkt.matrix));
        state.scratch = Some(workspace);
        state.is_scratch_neutral = true;
        outcome
    }
}

/// Every buffer of a run, kept for the next.
struct Buffers {
    method: Ingredients,
    scaling: Scaling,
    unscaled: Unscaled,
    origin: Vec<f64>,
    escape: Escape,
}

impl Buffers {
    fn new(problem: &dyn Problem) -> Result<Self, Failure> {
        Ok(Self {
            method: Ingredients {
                kkt: KktSystem::new(problem).map_err(Failure::of_factors)?,
                iterate: Iterate::new(problem),
                filter: Filter::new(),
                inertia: InertiaCorrection::default(),
            },
            scaling: Scaling::default(),
            unscaled: Unscaled::default(),
            origin: Vec::new(),
            escape: Escape::default(),
        })
    }
}
