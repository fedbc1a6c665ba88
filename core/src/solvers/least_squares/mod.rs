//! The solver for sums of squares. docs/fits.md describes the method.

mod damped_system;
mod degeneracy;
mod descent;
mod limits;
mod main_loop;
mod newton;
mod quadratic;
mod watchdog;

use std::sync::Arc;

use self::descent::Descent;
use self::limits::Limits;
use self::main_loop::Fitting;
use self::watchdog::Watchdog;
use crate::graph::evaluator::squares::SumOfSquares;
use crate::linalg::gram::{self, Gram};
use crate::nlp::failure::Failure;
use crate::nlp::problem::{Form, Problem};
use crate::solvers::driver::{Method, Monitor, Settings, State, Stop, shared_options};

/// Multiplications that take no time to speak of.
pub const CHEAP_FIT: usize = 50_000_000;
/// Factors may take this many multiplications for each entry of the Jacobian. Dearer ones come from
/// a few long residuals, which Hessian products or lifting deal with far better.
const FACTOR_COST_PER_ENTRY: usize = 5000;

/// What is known of a sum of squares with bounds at most, before any attempt.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    /// Whether the residuals are affine, so that Gauss-Newton leaves nothing out.
    pub is_linear: bool,
    pub has_inequalities: bool,
    /// The multiplications in forming the Gauss-Newton matrix.
    pub cost: usize,
}

/// The Levenberg-Marquardt method: what `solve()` calls for a sum of squares.
///
/// The squares may have weights, or stand under a robust loss. The variables may have bounds, or
/// constraints that each limit one of them. Any other model gets an `InvalidOption` that says why.
///
/// Steps come from the residuals' Jacobian, which is not squared if it is ill-conditioned, and from
/// exact second derivatives as well where the residuals are large. The method is Moré's (1978).
/// The default limit is 10,000 iterations.
///
/// ```
/// use vincolo::{LevenbergMarquardt, model};
///
/// let data = [(0.0, 8.0), (1.0, 4.0), (2.0, 2.0)];
/// let model = model! {
///     var a start 1, rate;
///     min sum((a * exp(-rate * t) - y)^2 for (t, y) in data);
/// }?;
/// let best = model.solve_with(LevenbergMarquardt::default())?;
/// assert!((best.rate - 2.0_f64.ln()).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct LevenbergMarquardt {
    settings: Settings,
    /// Whether it declines what it cannot take, or where factors cost far more than derivatives.
    is_thrifty: bool,
}

impl Default for LevenbergMarquardt {
    fn default() -> Self {
        Self {
            settings: Settings::second_order(),
            is_thrifty: false,
        }
    }
}

shared_options!(LevenbergMarquardt);

impl LevenbergMarquardt {
    pub(crate) fn thrifty() -> Self {
        Self {
            is_thrifty: true,
            ..Self::default()
        }
    }

    /// What the plan needs to know of a problem, if the method seems to take it.
    pub(crate) fn survey(problem: &mut dyn Problem) -> Option<Fit> {
        if !Limits::suffice_for(problem) {
            return None;
        }
        let squares = problem
            .squares()
            .filter(|squares| squares.structure.is_whole)?;
        let is_linear = squares.structure.are_linear();
        // A linear fit may never need its Jacobian, which can be far larger than the model.
        let cost = if is_linear {
            problem.hessian_cost()
        } else {
            let pattern = squares.jacobian_pattern().ok()?;
            let lengths = (0..pattern.height()).map(|i| pattern.row(i).len());
            lengths.fold(0_usize, |cost, len| {
                cost.saturating_add(len.saturating_mul(len))
            })
        };
        Some(Fit {
            is_linear,
            has_inequalities: Limits::has_inequalities(problem),
            cost,
        })
    }

    /// What the last run left, if it is still of use, or else a new analysis.
    fn prepare(
        &self,
        problem: &mut dyn Problem,
        state: &mut State,
    ) -> Result<Box<(Descent, Watchdog)>, Failure> {
        if !Limits::suffice_for(problem) {
            return Err(refusal(
                "takes bounds, but no set and no constraint between variables",
            ));
        }
        let deadline = problem.deadline();
        let squares = problem
            .squares()
            .ok_or_else(|| refusal("needs a sum of squares, but this objective has no square"))?;
        if !squares.structure.is_whole {
            return Err(refusal(
                "needs a sum of squares, but this objective has other terms as well",
            ));
        }
        let kept = state.take_scratch::<(Descent, Watchdog)>();
        let pattern = squares
            .jacobian_pattern()
            .map_err(Failure::no_room_for("the residuals' Jacobian"))?;
        if let Some(kept) = kept.filter(|kept| Arc::ptr_eq(&kept.0.model.pattern, pattern)) {
            return Ok(kept);
        }
        let gram = Gram::analyse(pattern, deadline).map_err(Failure::no_room_for(
            "the factors of the residuals' Jacobian",
        ))?;
        let affordable = FACTOR_COST_PER_ENTRY.saturating_mul(pattern.len());
        if self.is_thrifty && gram.cost(gram::Method::Cholesky) > affordable.max(CHEAP_FIT) as f64 {
            return Err(Failure::Declined);
        }
        Ok(Box::new((
            Descent::new(pattern.clone(), gram),
            Watchdog::default(),
        )))
    }
}

fn squares_of(problem: &mut dyn Problem) -> &mut SumOfSquares {
    problem
        .squares()
        .expect("a run begins only on a sum of squares")
}

/// `reason` completes "`LevenbergMarquardt` …".
fn refusal(reason: &str) -> Failure {
    Failure::InvalidOption {
        option: "LevenbergMarquardt",
        reason: format!("{reason}; `solve()` chooses a solver that suits the model"),
    }
}

impl Method for LevenbergMarquardt {
    fn form(&self) -> Form {
        Form::default()
    }

    fn run(
        &self,
        problem: &mut dyn Problem,
        monitor: &mut Monitor<'_>,
        state: &mut State,
    ) -> Result<Stop, Failure> {
        let decline = |failure: Failure| match failure {
            Failure::InvalidOption { .. } | Failure::TooLarge { .. } if self.is_thrifty => {
                Failure::Declined
            }
            failure => failure,
        };
        let mut kept = self.prepare(problem, state).map_err(decline)?;
        let (descent, watchdog) = &mut *kept;
        descent.system.gram.deadline = problem.deadline();
        let outcome = Fitting {
            problem,
            monitor,
            descent,
            watchdog,
            state,
        }
        .solve();
        state.scratch = Some(kept);
        state.is_scratch_neutral = true;
        outcome.map_err(decline)
    }
}
