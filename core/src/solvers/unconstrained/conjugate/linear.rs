//! The linear conjugate gradient method.

use super::{Krylov, require_quadratic};
use crate::line_search::{Line, Objective, Point, StepRule};
use crate::solvers::driver::{Failure, Settings};
use crate::solvers::unconstrained::descent::{
    Recipe, Stepper, Suspect, least_curvature_by_products,
};
use crate::solvers::unconstrained::{FIRST_ORDER_ITERATIONS, StopRule, unconstrained_solver};

/// The recurrence starts again from the true gradient once its own has fallen by this factor,
/// since rounding has by then parted the two.
const DRIFT: f64 = 1e-14;

/// The conjugate gradient method of Hestenes and Stiefel, for a quadratic `½xᵀQx − qᵀx`.
///
/// Each step costs one product with `Q`, which is never formed. In exact arithmetic it ends in
/// as many steps as `Q` has distinct eigenvalues. Any other objective is an `InvalidOption`.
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

    fn stepper(&self, f: &mut dyn Objective, size: usize) -> Result<Box<dyn Stepper>, Failure> {
        require_quadratic(f, "LinearConjugateGradient")?;
        Ok(Box::new(Steps {
            krylov: Krylov::new(size),
            first_steepness: None,
        }))
    }
}

struct Steps {
    krylov: Krylov,
    /// The norm of the gradient that the recurrence began with, while it runs.
    first_steepness: Option<f64>,
}

impl Stepper for Steps {
    fn step(&mut self, f: &mut dyn Objective, from: &Point, to: &mut Point) -> Option<f64> {
        let krylov = &mut self.krylov;
        let first_steepness = *self.first_steepness.get_or_insert_with(|| {
            f.prepare_products(&from.x);
            krylov.begin(&from.gradient);
            from.steepness
        });
        let curvature = krylov.curvature(|d, out| f.hessian_product(d, out));
        let step = krylov.residual_square() / curvature;
        if !(step > 0.0 && step.is_finite()) {
            // `Q` is not positive definite, and the quadratic falls for ever along `d`.
            self.first_steepness = None;
            let mut direction = krylov.direction().to_vec();
            return StepRule::LOOSE.search(Line::new(f, from, &mut direction, to), 1.0);
        }
        to.place(f, &from.x, step, krylov.direction());
        to.value = from.value - 0.5 * step * krylov.residual_square();
        krylov.advance(curvature);
        to.gradient.copy_from_slice(krylov.residual());
        to.steepness = krylov.residual_square().sqrt();
        if to.steepness <= DRIFT * first_steepness {
            self.forget();
            return to.evaluate(f).then_some(step);
        }
        Some(step)
    }

    fn forget(&mut self) {
        self.first_steepness = None;
    }

    fn least_curvature(&mut self, f: &mut dyn Objective, at: &Point) -> Option<Suspect<'_>> {
        f.prepare_products(&at.x);
        Some(least_curvature_by_products(at, |v, out| {
            f.hessian_product(v, out)
        }))
    }
}
