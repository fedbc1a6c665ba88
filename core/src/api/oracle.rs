//! Values and exact sparse derivatives of a model.

use crate::graph::evaluator::{Evaluator, Lagrangian};

use crate::model::changes::Changes;
use crate::model::definition::Definition;
use crate::nlp::problem::Domain;

/// A model's functions and their exact derivatives, for use with any other solver.
///
/// It evaluates the model as written, with the parameters that it had when the oracle was made:
/// there is no scaling, presolve or change of sign. Variables and rows come in declaration order.
/// A row is `lhs - rhs`, or, where one side has no variable, the other side. Bounds and sets are
/// not rows. A fixed variable has equal bounds, and a disabled row has no limits.
///
/// Only the first call of each method allocates. Outside a function's domain the results are NaN
/// or infinite.
///
/// # Panics
///
/// Like `copy_from_slice`, a method panics if it is given a slice of the wrong length.
///
/// ```
/// let model = vincolo::model! { var x, y; min x^2 * y; }?;
/// let mut gradient = [0.0; 2];
/// model.oracle().gradient(&[3.0, 2.0], &mut gradient);
/// assert_eq!(gradient, [12.0, 9.0]);
/// # Ok::<(), vincolo::ModelError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Oracle {
    evaluator: Evaluator,
    domain: Domain,
    maximises: bool,
}

#[track_caller]
fn expect_length(name: &str, slice: &[f64], wanted: usize) {
    assert!(
        slice.len() == wanted,
        "`{name}` has {} entries, but the model needs {wanted}",
        slice.len()
    );
}

impl Oracle {
    pub(crate) fn new(definition: &Definition, parameters: &[f64], changes: &Changes) -> Self {
        let mut evaluator = Evaluator::new(definition.graph.clone());
        evaluator.set_parameters(parameters.iter().copied());
        let mut domain = Domain::default();
        definition.write_domain(&evaluator, changes, &mut domain);
        Self {
            evaluator,
            domain,
            maximises: definition.sense < 0.0,
        }
    }

    #[cfg(feature = "plot")]
    pub(crate) fn blocks(&self) -> &[crate::nlp::sets::Block] {
        &self.domain.blocks
    }

    /// The number of scalar variables.
    pub fn variable_count(&self) -> usize {
        self.domain.lower.len()
    }

    /// The number of rows.
    pub fn constraint_count(&self) -> usize {
        self.domain.row_lower.len()
    }

    /// Whether the objective is to be maximised.
    pub fn maximises(&self) -> bool {
        self.maximises
    }

    /// The lower and the upper bounds of the variables, infinite where there is none.
    pub fn variable_bounds(&self) -> (&[f64], &[f64]) {
        (&self.domain.lower, &self.domain.upper)
    }

    /// The lower and the upper limits of the rows, infinite where there is none.
    pub fn constraint_limits(&self) -> (&[f64], &[f64]) {
        (&self.domain.row_lower, &self.domain.row_upper)
    }

    /// The start, moved within the bounds.
    pub fn start(&self) -> &[f64] {
        &self.domain.start
    }

    /// The objective at `x`, or 0 if the model has none.
    #[track_caller]
    pub fn objective(&mut self, x: &[f64]) -> f64 {
        expect_length("x", x, self.variable_count());
        self.evaluator.objective(x)
    }

    /// Writes the objective's gradient at `x`.
    #[track_caller]
    pub fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        self.objective_and_gradient(x, gradient);
    }

    /// Writes the gradient and returns the objective, for the cost of the gradient alone.
    #[track_caller]
    pub fn objective_and_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        expect_length("x", x, self.variable_count());
        expect_length("gradient", gradient, self.variable_count());
        self.evaluator.gradient(x, 1.0, gradient)
    }

    /// Writes the value of each row at `x`.
    #[track_caller]
    pub fn constraints(&mut self, x: &[f64], values: &mut [f64]) {
        expect_length("x", x, self.variable_count());
        expect_length("values", values, self.constraint_count());
        self.evaluator.constraints(x, values);
    }

    /// The `(row, column)` of each entry of the Jacobian, once each, row by row.
    ///
    /// # Panics
    ///
    /// If the Jacobian does not fit in memory.
    pub fn jacobian_entries(&self) -> impl ExactSizeIterator<Item = (usize, usize)> + '_ {
        self.evaluator
            .graph()
            .jacobian_plan()
            .jacobian()
            .0
            .entries()
    }

    /// Writes the Jacobian at `x`, in the order of [`Oracle::jacobian_entries`].
    #[track_caller]
    pub fn jacobian(&mut self, x: &[f64], values: &mut [f64]) {
        expect_length("x", x, self.variable_count());
        expect_length("values", values, self.jacobian_entries().len());
        self.evaluator.jacobian(x, values);
    }

    /// The `(row, column)` of each entry in the Hessian's lower triangle, once each, row by row.
    ///
    /// A long sum inside a nonlinear function makes the Hessian dense. For such a model use
    /// [`Oracle::hessian_product`], which never forms it.
    ///
    /// # Panics
    ///
    /// If the Hessian does not fit in memory.
    pub fn hessian_entries(&self) -> impl ExactSizeIterator<Item = (usize, usize)> + '_ {
        self.evaluator.graph().hessian_plan().pattern.entries()
    }

    /// Writes the Hessian of `sigma·f + Σ weights[i]·c[i]` at `x`, in the order of
    /// [`Oracle::hessian_entries`].
    #[track_caller]
    pub fn hessian(&mut self, x: &[f64], sigma: f64, weights: &[f64], values: &mut [f64]) {
        expect_length("x", x, self.variable_count());
        expect_length("weights", weights, self.constraint_count());
        expect_length("values", values, self.hessian_entries().len());
        self.evaluator
            .hessian(x, Lagrangian { sigma, weights }, values);
    }

    /// Writes the product of that Hessian with `v`, at a small multiple of the functions' cost.
    #[track_caller]
    pub fn hessian_product(
        &mut self,
        x: &[f64],
        sigma: f64,
        weights: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) {
        expect_length("x", x, self.variable_count());
        expect_length("weights", weights, self.constraint_count());
        expect_length("v", v, self.variable_count());
        expect_length("out", out, self.variable_count());
        self.evaluator
            .prepare_products(x, Lagrangian { sigma, weights });
        self.evaluator.product(v, out);
    }
}
