//! The gradient method, plain and accelerated.

use super::descent::{Recipe, Stepper};
use super::secant::Secant;
use super::{FIRST_ORDER_ITERATIONS, StopRule, unconstrained_solver};
use crate::line_search::{Line, Objective, Point, StepRule};
use crate::nlp::failure::Failure;
use crate::solvers::driver::Settings;

/// Acceleration rests on the decrease that a step of `1/L` is sure of, which is `c1 = ½`.
const ACCELERATED_RULE: StepRule = StepRule::WeakWolfe { c1: 0.5, c2: 0.99 };

/// The gradient method, `d = −∇f`. It converges linearly, at a rate set by the condition number.
///
/// ```
/// use vincolo::{GradientDescent, model};
///
/// let model = model! { var x, y; min (x - 1)^2 + 10 * (y - 2)^2; }?;
/// let best = model.solve_with(GradientDescent::default().accelerated(true))?;
/// assert!((best.y - 2.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct GradientDescent {
    settings: Settings,
    stop_rule: Option<StopRule>,
    step_rule: Option<StepRule>,
    accelerated: bool,
}

impl Default for GradientDescent {
    fn default() -> Self {
        Self {
            settings: Settings::new(FIRST_ORDER_ITERATIONS),
            stop_rule: None,
            step_rule: None,
            accelerated: false,
        }
    }
}

impl GradientDescent {
    /// How to choose each step. By default strong Wolfe with `c1 = 1e-4` and `c2 = 0.9`, from
    /// Barzilai and Borwein's step; when accelerated, weak Wolfe with 0.5 and 0.99.
    #[must_use]
    pub fn step_rule(mut self, rule: StepRule) -> Self {
        self.step_rule = Some(rule);
        self
    }

    /// Nesterov's acceleration, restarted whenever the momentum leads uphill (O'Donoghue and
    /// Candès). The rate then depends on the root of the condition number.
    #[must_use]
    pub fn accelerated(mut self, accelerated: bool) -> Self {
        self.accelerated = accelerated;
        self
    }
}

unconstrained_solver!(GradientDescent);

impl Recipe for GradientDescent {
    fn check(&self) -> Result<(), Failure> {
        self.step_rule.map_or(Ok(()), StepRule::validate)
    }

    fn stepper(&self, _: &mut dyn Objective, size: usize) -> Result<Box<dyn Stepper>, Failure> {
        let direction = vec![0.0; size];
        Ok(if self.accelerated {
            Box::new(Accelerated {
                rule: self.step_rule.unwrap_or(ACCELERATED_RULE),
                direction,
                last_step: None,
                velocity: vec![0.0; size],
                ahead: Point::new(size),
                t: 1.0,
            })
        } else {
            Box::new(Plain {
                rule: self.step_rule.unwrap_or(StepRule::LOOSE),
                direction,
                guess: None,
                secant: Secant::new(size),
            })
        })
    }
}

/// One step down the gradient. With no `guess` the search begins a unit distance away.
fn descend(
    rule: StepRule,
    guess: Option<f64>,
    direction: &mut [f64],
    (f, from, to): (&mut dyn Objective, &Point, &mut Point),
) -> Option<f64> {
    from.downhill(direction);
    let guess = guess.unwrap_or(1.0 / from.gradient_norm);
    rule.search(Line::new(f, from, direction, to), guess)
}

struct Plain {
    rule: StepRule,
    direction: Vec<f64>,
    guess: Option<f64>,
    secant: Secant,
}

impl Stepper for Plain {
    fn step(&mut self, f: &mut dyn Objective, from: &Point, to: &mut Point) -> Option<f64> {
        let step = descend(self.rule, self.guess, &mut self.direction, (f, from, to))?;
        self.guess = self.secant.measure(from, to).then_some(self.secant.scale);
        Some(step)
    }

    fn forget(&mut self) {
        self.guess = None;
    }
}

struct Accelerated {
    rule: StepRule,
    direction: Vec<f64>,
    last_step: Option<f64>,
    /// The last move, `xₖ − xₖ₋₁`.
    velocity: Vec<f64>,
    ahead: Point,
    /// Nesterov's sequence, which is 1 after a restart.
    t: f64,
}

impl Accelerated {
    /// The gradient step from the point that `momentum` carries `from` to, if it ends lower.
    fn coast(
        &mut self,
        f: &mut dyn Objective,
        from: &Point,
        momentum: f64,
        to: &mut Point,
    ) -> Option<f64> {
        let ahead = &mut self.ahead;
        ahead.place(f, &from.x, momentum, &self.velocity);
        ahead.noise = from.noise;
        if !ahead.evaluate(f) {
            return None;
        }
        let line = (f, &*ahead, &mut *to);
        let step = descend(self.rule, self.last_step, &mut self.direction, line)?;
        let downhill = ahead.linear_change(&to.x) < ahead.linear_change(&from.x);
        (downhill && from.change(to, 0.0) < 0.0).then_some(step)
    }
}

impl Stepper for Accelerated {
    fn step(&mut self, f: &mut dyn Objective, from: &Point, to: &mut Point) -> Option<f64> {
        let following = |t: f64| 0.5 + (0.25 + t * t).sqrt();
        let momentum = (self.t - 1.0) / following(self.t);
        let coasted = (momentum > 0.0).then(|| self.coast(f, from, momentum, to));
        let step = coasted.flatten().or_else(|| {
            self.t = 1.0;
            let line = (f, from, &mut *to);
            descend(self.rule, self.last_step, &mut self.direction, line)
        })?;
        for ((velocity, to), from) in self.velocity.iter_mut().zip(&to.x).zip(&from.x) {
            *velocity = to - from;
        }
        (self.t, self.last_step) = (following(self.t), Some(step));
        Some(step)
    }

    fn forget(&mut self) {
        (self.t, self.last_step) = (1.0, None);
    }
}
