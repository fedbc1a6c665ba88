//! The BFGS method.

use nalgebra::{DMatrix, DVector, DVectorView};

use super::descent::{Recipe, Stepper};
use super::secant::Secant;
use super::{FIRST_ORDER_ITERATIONS, StopRule, unconstrained_solver};
use crate::linalg::memory::require;
use crate::line_search::{Line, Objective, Point, StepRule};
use crate::nlp::failure::Failure;
use crate::solvers::driver::Settings;

/// The most variables taken. The matrix then fills 2 GiB.
const LARGEST: usize = 1 << 14;

/// The quasi-Newton method of Broyden, Fletcher, Goldfarb and Shanno. It builds a dense estimate
/// of the inverse Hessian from gradients and converges superlinearly, at `n²` work a step.
///
/// ```
/// use vincolo::{Bfgs, model};
///
/// let model = model! { var x start -1.2, y start 1; min 100 * (y - x^2)^2 + (1 - x)^2; }?;
/// let best = model.solve_with(Bfgs::default())?;
/// assert!((best.x - 1.0).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Bfgs {
    settings: Settings,
    stop_rule: Option<StopRule>,
    step_rule: StepRule,
}

impl Default for Bfgs {
    fn default() -> Self {
        Self {
            settings: Settings::new(FIRST_ORDER_ITERATIONS),
            stop_rule: None,
            step_rule: StepRule::LOOSE,
        }
    }
}

impl Bfgs {
    /// How to choose each step. By default strong Wolfe with `c1 = 1e-4` and `c2 = 0.9`.
    #[must_use]
    pub fn step_rule(mut self, rule: StepRule) -> Self {
        self.step_rule = rule;
        self
    }
}

unconstrained_solver!(Bfgs);

impl Recipe for Bfgs {
    fn check(&self) -> Result<(), Failure> {
        self.step_rule.validate()
    }

    fn stepper(&self, _: &mut dyn Objective, size: usize) -> Result<Box<dyn Stepper>, Failure> {
        if size > LARGEST {
            return Err(Failure::InvalidOption {
                option: "Bfgs",
                reason: format!(
                    "keeps a dense matrix and takes {LARGEST} variables at most, \
                     but the model has {size}: use `Lbfgs`"
                ),
            });
        }
        require((size * size) as u64)
            .map_err(Failure::no_room_for("the dense matrix of `Bfgs`"))?;
        Ok(Box::new(Steps {
            rule: self.step_rule,
            inverse: DMatrix::zeros(size, size),
            fresh: true,
            secant: Secant::new(size),
            work: DVector::zeros(size),
        }))
    }
}

struct Steps {
    rule: StepRule,
    /// The lower triangle of the inverse Hessian's estimate, unless `fresh`.
    inverse: DMatrix<f64>,
    fresh: bool,
    secant: Secant,
    work: DVector<f64>,
}

fn view(v: &[f64]) -> DVectorView<'_, f64> {
    DVectorView::from_slice(v, v.len())
}

impl Steps {
    /// `H ← (I − ρsyᵀ) H (I − ρysᵀ) + ρssᵀ` with `ρ = 1/sᵀy`, which is `H + suᵀ + usᵀ` for
    /// `u = ρ(1 + ρyᵀHy)s/2 − ρHy`.
    fn update(&mut self) {
        if std::mem::take(&mut self.fresh) {
            self.inverse.fill(0.0);
            self.inverse.fill_diagonal(self.secant.scale);
        }
        let (s, y, u) = (view(&self.secant.s), view(&self.secant.y), &mut self.work);
        let rho = 1.0 / self.secant.curvature;
        u.sygemv(1.0, &self.inverse, &y, 0.0);
        u.axpy(0.5 * rho * (1.0 + rho * u.dot(&y)), &s, -rho);
        self.inverse.syger(1.0, &s, u, 1.0);
        self.inverse.syger(1.0, u, &s, 1.0);
    }
}

impl Stepper for Steps {
    fn step(&mut self, f: &mut dyn Objective, from: &Point, to: &mut Point) -> Option<f64> {
        let direction = &mut self.work;
        let guess = if self.fresh {
            from.downhill(direction.as_mut_slice());
            1.0 / from.gradient_norm
        } else {
            direction.sygemv(-1.0, &self.inverse, &view(&from.gradient), 0.0);
            1.0
        };
        let line = Line::new(f, from, direction.as_mut_slice(), to);
        let step = self.rule.search(line, guess)?;
        if self.secant.measure(from, to) {
            self.update();
        } else {
            self.forget();
        }
        Some(step)
    }

    fn forget(&mut self) {
        self.fresh = true;
    }
}
