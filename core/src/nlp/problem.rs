//! The one interface through which solvers see a model.

use std::sync::Arc;

use crate::deadline::Deadline;
use crate::graph::evaluator::squares::SumOfSquares;
use crate::linalg::memory::TooLarge;
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{greater, lesser};
use crate::nlp::sets::Block;

/// Everything about a problem but its functions.
#[derive(Clone, Debug, Default)]
pub struct Domain {
    /// Bounds of the variables, infinite where there is none.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The model's own start, moved within the bounds. A warm start does not change it.
    pub start: Vec<f64>,
    /// The sizes that are known of the first variables, or 0. The values of one function of time share
    /// a size, however near 0 some of them are.
    pub sizes: Vec<f64>,
    /// What the functions add to each of the first variables. They round it as that sum.
    pub origins: Vec<f64>,
    /// How many of the last variables a reformulation has added. Their starts are computed.
    pub auxiliaries: usize,
    /// Limits of the rows, infinite where there is none and equal for an equation.
    pub row_lower: Vec<f64>,
    pub row_upper: Vec<f64>,
    /// The slopes in the fixed variables, ordered by variable. Empty unless a row that has no
    /// others is violated, or the others have tiny coefficients. Only they can then tell what is dust.
    pub fixed_partials: Vec<FixedPartial>,
    /// Runs of variables that lie in a set. Empty unless the solver's [`Form`] keeps sets.
    pub blocks: Vec<Block>,
}

#[derive(Clone, Copy, Debug)]
pub struct FixedPartial {
    pub variable: usize,
    pub row: usize,
    pub partial: f64,
    pub value: f64,
}

impl Domain {
    #[inline]
    pub fn bounds(&self, j: usize) -> (f64, f64) {
        (self.lower[j], self.upper[j])
    }

    /// Whether row `i` has a limit on either side.
    #[inline]
    pub fn has_limit(&self, i: usize) -> bool {
        self.row_lower[i].is_finite() || self.row_upper[i].is_finite()
    }

    /// The value nearest to `value` that row `i` may take.
    #[inline]
    pub fn nearest_allowed(&self, i: usize, value: f64) -> f64 {
        lesser(greater(value, self.row_lower[i]), self.row_upper[i])
    }

    /// How far `value` is outside the bounds of row `i`.
    #[inline]
    pub fn violation(&self, i: usize, value: f64) -> f64 {
        (value - self.nearest_allowed(i, value)).abs()
    }
}

/// How a solver wants a model restated. Fixed variables are removed in every form.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Form {
    /// Keep sets as [`Domain::blocks`] rather than write them as bounds and rows.
    pub sets: bool,
    /// Replace `abs`, `max` and `min` in convex position by new variables and rows.
    pub epigraphs: bool,
    /// Replace intermediate values that would make the Hessian dense by new variables and
    /// equations, which come after all others.
    pub lifted: bool,
}

/// `min f(x)` subject to `row_lower ≤ c(x) ≤ row_upper` and `lower ≤ x ≤ upper`.
///
/// A model that maximises arrives negated. Outside a function's domain the results are NaN or
/// infinite, never a panic. Outputs are overwritten, and only the first use of each kind of
/// derivative allocates.
pub trait Problem {
    fn domain(&self) -> &Domain;

    fn variable_count(&self) -> usize {
        self.domain().lower.len()
    }

    fn row_count(&self) -> usize {
        self.domain().row_lower.len()
    }

    /// Whether `f` is known to be a polynomial of degree two at most.
    fn is_quadratic(&self) -> bool;

    /// Whether `f` is known to be convex, so that it has no saddle to search for.
    fn is_convex(&self) -> bool {
        false
    }

    /// Whether a row is known to be affine.
    fn is_linear_row(&self, row: usize) -> bool;

    fn objective(&mut self, x: &[f64]) -> f64;

    /// A constant that `f` is known to include.
    fn objective_constant(&self) -> f64 {
        0.0
    }

    /// Writes `∇f(x)` and returns `f(x)`, at little more than the cost of the value.
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64;

    fn constraints(&mut self, x: &[f64], values: &mut [f64]);

    /// The same `Arc` for as long as the structure is the same, so an analysis can be kept.
    fn jacobian_pattern(&self) -> Arc<Pattern>;

    fn jacobian(&mut self, x: &[f64], values: &mut [f64]);

    /// A cheap upper estimate of the multiplications in one [`Problem::hessian`]. Ask before
    /// [`Problem::hessian_pattern`], which is dense when a long sum stands inside a function.
    fn hessian_cost(&self) -> usize;

    /// Whether there is room for the Hessian. Ask before [`Problem::hessian_pattern`].
    fn plan_hessian(&self) -> Result<(), TooLarge> {
        Ok(())
    }

    /// The lower triangle. A diagonal entry that is always zero is absent.
    fn hessian_pattern(&self) -> Arc<Pattern>;

    /// The Hessian of `sigma·f + weightsᵀc`.
    fn hessian(&mut self, x: &[f64], sigma: f64, weights: &[f64], values: &mut [f64]);

    /// The Lagrangian's, for the check of optimality. See [`Problem::uncounted_product`].
    fn uncounted_hessian(&mut self, x: &[f64], weights: &[f64], values: &mut [f64]) {
        self.hessian(x, 1.0, weights, values);
    }

    /// Fixes the Hessian of `sigma·f + weightsᵀc` at `x` for [`Problem::hessian_product`],
    /// without forming it. It holds until the next call of this method or [`Problem::hessian`].
    fn prepare_products(&mut self, x: &[f64], sigma: f64, weights: &[f64]);

    fn hessian_product(&mut self, v: &[f64], out: &mut [f64]);

    /// [`Problem::hessian_product`] for the check of optimality, which is not counted against a
    /// solver that asks for no second derivative itself.
    fn uncounted_product(&mut self, v: &[f64], out: &mut [f64]) {
        self.hessian_product(v, out);
    }

    /// Writes the size of each diagonal entry of the prepared Hessian: finite, and not negative.
    fn hessian_diagonal(&mut self, out: &mut [f64]);

    /// The squares in the objective, if it has any.
    fn squares(&mut self) -> Option<&mut SumOfSquares> {
        None
    }

    /// Until the next call, whether [`Problem::hessian`] has Gauss-Newton's matrix for an objective
    /// that is a sum of squares.
    fn use_gauss_newton(&mut self, _is_used: bool) {}

    /// Whether [`Problem::working_set`] makes evaluation much cheaper.
    fn gains_from_working_set(&self) -> bool {
        false
    }

    /// A promise, until the next call, that points and the vectors of Hessian products are zero
    /// outside `variables` (ascending), and that only those entries of gradients and products
    /// matter. The others may then be any finite number. `None` ends the promise.
    fn working_set(&mut self, _variables: Option<&[u32]>) {}

    /// When work on this problem is to give up.
    fn deadline(&self) -> Deadline {
        Deadline::Never
    }

    /// The problem before lifting, if anything was lifted and its Jacobian can be afforded. Its
    /// variables and rows are the first ones of this problem.
    fn unlifted(&mut self) -> Option<&mut dyn Problem> {
        None
    }

    /// Writes the variables that the user declared, fixed ones included, at `x`.
    fn declared_variables(&self, x: &[f64], out: &mut Vec<f64>) {
        out.clear();
        out.extend_from_slice(x);
    }
}

/// Runs `work` on the problem before lifting.
pub fn unlifted<R>(problem: &mut dyn Problem, work: impl FnOnce(&mut dyn Problem) -> R) -> R {
    match problem.unlifted() {
        Some(written) => work(written),
        None => work(problem),
    }
}

/// Clamps `x` to its bounds. Unlike `f64::clamp` it does not mind if they cross or are NaN.
pub fn move_within(x: &mut [f64], lower: &[f64], upper: &[f64]) {
    for ((x, &lower), &upper) in x.iter_mut().zip(lower).zip(upper) {
        if *x < lower {
            *x = lower;
        } else if *x > upper {
            *x = upper;
        }
    }
}
