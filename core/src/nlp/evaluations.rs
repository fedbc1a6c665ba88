//! How often a solve asked for each kind of value.

/// The calls that a solve made to the model, by order. They include the values and first
/// derivatives that the check of optimality takes, but not its second derivatives.
///
/// ```
/// use vincolo::{Lbfgs, model};
///
/// let model = model! { var x start -1.2, y start 1; min 100 * (y - x^2)^2 + (1 - x)^2; }?;
/// let best = model.solve_with(Lbfgs::default())?;
/// assert!(best.evaluations().gradients() > 0 && best.evaluations().hessians() == 0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Evaluations {
    pub(crate) values: usize,
    pub(crate) gradients: usize,
    pub(crate) hessians: usize,
    pub(crate) hessian_products: usize,
    pub(crate) constraints: usize,
    pub(crate) jacobians: usize,
}

impl Evaluations {
    /// Order 0: the objective alone.
    pub fn values(&self) -> usize {
        self.values
    }

    /// Order 1: the objective with its gradient.
    pub fn gradients(&self) -> usize {
        self.gradients
    }

    /// Order 2: the Hessian of the Lagrangian, or the Gauss-Newton matrix that stands for it.
    pub fn hessians(&self) -> usize {
        self.hessians
    }

    /// Order 2: the product of that Hessian with a vector.
    pub fn hessian_products(&self) -> usize {
        self.hessian_products
    }

    /// Order 0: all the constraints.
    pub fn constraints(&self) -> usize {
        self.constraints
    }

    /// Order 1: the Jacobian of the constraints.
    pub fn jacobians(&self) -> usize {
        self.jacobians
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            values: self.values + other.values,
            gradients: self.gradients + other.gradients,
            hessians: self.hessians + other.hessians,
            hessian_products: self.hessian_products + other.hessian_products,
            constraints: self.constraints + other.constraints,
            jacobians: self.jacobians + other.jacobians,
        }
    }
}
