//! The linear conjugate gradient method.

use super::require_quadratic;
use crate::linalg::conjugate_gradient::Recurrence;
use crate::line_search::{Line, Objective, Point, StepRule};
use crate::nlp::failure::Failure;
use crate::solvers::driver::Settings;
use crate::solvers::unconstrained::descent::{Recipe, Stepper};
use crate::solvers::unconstrained::{FIRST_ORDER_ITERATIONS, StopRule, unconstrained_solver};

/// The recurrence starts again from the true gradient once its own has fallen by this factor,
/// since rounding has by then parted the two.
const DRIFT: f64 = 1e-14;

/// The conjugate gradient method of Hestenes and Stiefel, for a quadratic `½xᵀQx − qᵀx`.
///
/// Each step costs one product with `Q`, which is never formed. In exact arithmetic it ends in
/// as many steps as `Q` has distinct eigenvalues. Any other objective is an `InvalidOption`.
///
/// ```
/// use vincolo::{LinearConjugateGradient, model};
///
/// let model = model! { var x, y; min (x - 1)^2 + 10 * (y - 2)^2; }?;
/// let best = model.solve_with(LinearConjugateGradient::default())?;
/// assert!((best.y - 2.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct LinearConjugateGradient {
    settings: Settings,
    stop_rule: Option<StopRule>,
}

impl Default for LinearConjugateGradient {
    fn default() -> Self {
        Self {
            settings: Settings::new(FIRST_ORDER_ITERATIONS),
            stop_rule: None,
        }
    }
}

unconstrained_solver!(LinearConjugateGradient);

impl Recipe for LinearConjugateGradient {
    fn check(&self) -> Result<(), Failure> {
        Ok(())
    }

    fn stepper(&self, f: &mut dyn Objective, _: usize) -> Result<Box<dyn Stepper>, Failure> {
        require_quadratic(f, "LinearConjugateGradient")?;
        Ok(Box::new(Steps {
            recurrence: Recurrence::default(),
            first_norm: None,
        }))
    }
}

struct Steps {
    recurrence: Recurrence,
    /// The norm of the gradient that the recurrence began with, while it runs.
    first_norm: Option<f64>,
}

impl Stepper for Steps {
    fn step(&mut self, f: &mut dyn Objective, from: &Point, to: &mut Point) -> Option<f64> {
        let recurrence = &mut self.recurrence;
        let first_norm = *self.first_norm.get_or_insert_with(|| {
            f.prepare_products(&from.x);
            recurrence.begin(&from.gradient, &());
            from.gradient_norm
        });
        let curvature = recurrence.curvature(|d, out| f.hessian_product(d, out));
        let step = recurrence.residual_square() / curvature;
        if !(step > 0.0 && step.is_finite()) {
            // `Q` is not positive definite, and the quadratic falls for ever along `d`.
            self.first_norm = None;
            let mut direction = recurrence.direction().to_vec();
            return StepRule::LOOSE.search(Line::new(f, from, &mut direction, to), 1.0);
        }
        to.place(f, &from.x, step, recurrence.direction());
        to.value = from.value - 0.5 * step * recurrence.residual_square();
        recurrence.advance(curvature, &());
        to.gradient.copy_from_slice(recurrence.residual());
        to.gradient_norm = recurrence.residual_square().sqrt();
        if to.gradient_norm <= DRIFT * first_norm {
            self.forget();
            return to.evaluate(f).then_some(step);
        }
        Some(step)
    }

    fn forget(&mut self) {
        self.first_norm = None;
    }
}
