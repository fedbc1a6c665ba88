//! Newton's method.

mod choice;
mod factorised;
mod matrix;
mod quadratic;
mod recycled;
mod steps;
mod truncated;

use super::descent::{Recipe, Stepper};
use super::{StopRule, unconstrained_solver};
use crate::line_search::{Objective, StepRule};
use crate::nlp::failure::Failure;
use crate::solvers::driver::Settings;

/// Where the function flattens like a power or an exponential, a full step leaves about a third
/// of the slope. This rule lengthens such steps, trading a gradient or two for a Hessian.
const DEFAULT_RULE: StepRule = StepRule::StrongWolfe { c1: 1e-4, c2: 0.25 };

/// Newton's method, which converges quadratically near a strict minimiser.
///
/// Elsewhere a line search or a trust region safeguards it, and it leaves saddles along negative
/// curvature. The Hessian is factorised, dense or sparse, or used through its products alone,
/// whichever costs less.
///
/// ```
/// use vincolo::{Newton, model};
///
/// let model = model! { var x start -1.2, y start 1; min 100 * (y - x^2)^2 + (1 - x)^2; }?;
/// let best = model.solve_with(Newton::default().trust_region(1.0))?;
/// assert!((best.x - 1.0).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Newton {
    settings: Settings,
    stop_rule: Option<StopRule>,
    safeguard: Safeguard,
    matrix_free: Option<bool>,
}

#[derive(Clone, Copy, Debug)]
enum Safeguard {
    LineSearch(StepRule),
    TrustRegion { first_radius: f64 },
}

impl Default for Newton {
    fn default() -> Self {
        Self {
            settings: Settings::second_order(),
            stop_rule: None,
            safeguard: Safeguard::LineSearch(DEFAULT_RULE),
            matrix_free: None,
        }
    }
}

impl Newton {
    /// Searches along the Newton direction by this rule, after shifting a Hessian that is not
    /// positive definite. The default is strong Wolfe with `c1 = 1e-4` and `c2 = 0.25`, and
    /// `StepRule::Constant(1.0)` gives the pure method.
    #[must_use]
    pub fn step_rule(mut self, rule: StepRule) -> Self {
        self.safeguard = Safeguard::LineSearch(rule);
        self
    }

    /// Minimises the quadratic model within a ball, at first of this radius, in place of a line
    /// search: by Moré and Sorensen's method, or by Steihaug's when matrix-free.
    #[must_use]
    pub fn trust_region(mut self, first_radius: f64) -> Self {
        self.safeguard = Safeguard::TrustRegion { first_radius };
        self
    }

    /// Whether to use only Hessian products, in conjugate gradients, or always to factorise.
    /// By default the cost of each decides.
    #[must_use]
    pub fn matrix_free(mut self, matrix_free: bool) -> Self {
        self.matrix_free = Some(matrix_free);
        self
    }
}

unconstrained_solver!(Newton);

impl Recipe for Newton {
    fn check(&self) -> Result<(), Failure> {
        match self.safeguard {
            Safeguard::LineSearch(rule) => rule.validate(),
            Safeguard::TrustRegion { first_radius } => {
                let holds = first_radius > 0.0 && first_radius.is_finite();
                Failure::require(holds, "trust_region", "positive and finite", first_radius)
            }
        }
    }

    fn stepper(&self, f: &mut dyn Objective, size: usize) -> Result<Box<dyn Stepper>, Failure> {
        Ok(Box::new(steps::Steps::new(self, f, size)))
    }

    fn is_scaled(&self) -> bool {
        matches!(self.safeguard, Safeguard::LineSearch(DEFAULT_RULE))
    }
}
