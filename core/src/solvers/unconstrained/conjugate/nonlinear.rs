//! The nonlinear conjugate gradient method.

use crate::linalg::vector::{dot, norm};
use crate::line_search::{Line, Objective, Point, StepRule};
use crate::nlp::failure::Failure;
use crate::solvers::driver::Settings;
use crate::solvers::unconstrained::descent::{Recipe, Stepper};
use crate::solvers::unconstrained::{FIRST_ORDER_ITERATIONS, StopRule, unconstrained_solver};

/// Hager and Zhang's `η`, in the lower limit on their `β`.
const ETA: f64 = 0.01;

/// The choice of `β` in `d⁺ = −g⁺ + βd`, where `y = g⁺ − g`. On a quadratic with exact steps they
/// are all equal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Beta {
    /// `‖g⁺‖² / ‖g‖²`
    FletcherReeves,
    /// `max(0, g⁺ᵀy / ‖g‖²)`
    PolakRibierePlus,
    /// `g⁺ᵀy / dᵀy`
    HestenesStiefel,
    /// `‖g⁺‖² / dᵀy`
    DaiYuan,
    /// `(y − 2d‖y‖²/dᵀy)ᵀg⁺ / dᵀy`, and at least `−1 / (‖d‖·min(0.01, ‖g‖))`.
    #[default]
    HagerZhang,
}

impl Beta {
    fn between(self, from: &Point, to: &Point, d: &[f64]) -> f64 {
        let (mut gy, mut dy, mut yy) = (0.0, 0.0, 0.0);
        for ((new, old), d) in to.gradient.iter().zip(&from.gradient).zip(d) {
            let y = new - old;
            (gy, dy, yy) = (gy + new * y, dy + d * y, yy + y * y);
        }
        let (old_square, new_square) = (from.gradient_norm.powi(2), to.gradient_norm.powi(2));
        match self {
            Self::FletcherReeves => new_square / old_square,
            Self::PolakRibierePlus => (gy / old_square).max(0.0),
            Self::HestenesStiefel => gy / dy,
            Self::DaiYuan => new_square / dy,
            Self::HagerZhang => {
                let beta = (gy - 2.0 * dot(d, &to.gradient) * yy / dy) / dy;
                beta.max(-1.0 / (norm(d) * ETA.min(from.gradient_norm)))
            }
        }
    }
}

/// The nonlinear conjugate gradient method, `d⁺ = −g⁺ + βd`. It needs only gradients and a few
/// vectors, and starts again from `−g` whenever `d` is not a descent direction.
///
/// ```
/// use vincolo::{Beta, ConjugateGradient, model};
///
/// let model = model! { var x start -1.2, y start 1; min 100 * (y - x^2)^2 + (1 - x)^2; }?;
/// let best = model.solve_with(ConjugateGradient::default().beta(Beta::PolakRibierePlus))?;
/// assert!((best.x - 1.0).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct ConjugateGradient {
    settings: Settings,
    stop_rule: Option<StopRule>,
    step_rule: StepRule,
    beta: Beta,
    restart_every: usize,
}

impl Default for ConjugateGradient {
    fn default() -> Self {
        Self {
            settings: Settings::new(FIRST_ORDER_ITERATIONS),
            stop_rule: None,
            step_rule: StepRule::StrongWolfe { c1: 1e-4, c2: 0.1 },
            beta: Beta::default(),
            restart_every: usize::MAX,
        }
    }
}

impl ConjugateGradient {
    /// How to choose each step. By default strong Wolfe with `c1 = 1e-4` and `c2 = 0.1`.
    #[must_use]
    pub fn step_rule(mut self, rule: StepRule) -> Self {
        self.step_rule = rule;
        self
    }

    /// The formula for `β`: Hager and Zhang's by default.
    #[must_use]
    pub fn beta(mut self, beta: Beta) -> Self {
        self.beta = beta;
        self
    }

    /// Starts again from `−g` after this many steps. There is no such restart by default.
    #[must_use]
    pub fn restart_every(mut self, steps: usize) -> Self {
        self.restart_every = steps;
        self
    }
}

unconstrained_solver!(ConjugateGradient);

impl Recipe for ConjugateGradient {
    fn check(&self) -> Result<(), Failure> {
        Failure::require(self.restart_every > 0, "restart_every", "at least 1", 0.0)?;
        self.step_rule.validate()
    }

    fn stepper(&self, _: &mut dyn Objective, size: usize) -> Result<Box<dyn Stepper>, Failure> {
        Ok(Box::new(Steps {
            options: self.clone(),
            direction: vec![0.0; size],
            taken: 0,
            last_change: None,
        }))
    }
}

struct Steps {
    options: ConjugateGradient,
    direction: Vec<f64>,
    /// The steps since the direction was `−g`.
    taken: usize,
    /// `α∇fᵀd` of the last step. The next search begins by expecting the same.
    last_change: Option<f64>,
}

impl Stepper for Steps {
    fn step(&mut self, f: &mut dyn Objective, from: &Point, to: &mut Point) -> Option<f64> {
        let d = &mut self.direction[..];
        let mut slope = dot(&from.gradient, d);
        if self.taken == 0 || !(slope < 0.0 && slope.is_finite()) {
            from.downhill(d);
            (slope, self.taken) = (-from.gradient_norm.powi(2), 0);
        }
        let guess = self.last_change.unwrap_or(-from.gradient_norm) / slope;
        let line = Line::new(f, from, d, to);
        let step = self.options.step_rule.search(line, guess)?;
        let beta = self.options.beta.between(from, to, d);
        for (d, g) in d.iter_mut().zip(&to.gradient) {
            *d = beta * *d - g;
        }
        self.last_change = Some(step * slope);
        self.taken += 1;
        if self.taken == self.options.restart_every || to.held != from.held {
            self.taken = 0;
        }
        Some(step)
    }

    fn forget(&mut self) {
        (self.taken, self.last_change) = (0, None);
    }
}
