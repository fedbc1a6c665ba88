//! How far to go along a direction that stays feasible up to a longest step.

use crate::linalg::vector::dot;
use crate::line_search::backtrack;
use crate::line_search::evaluated::{Evaluated, SUM_ROUNDING};
use crate::nlp::failure::Failure;
use crate::nlp::problem::Problem;
use crate::nlp::region::Region;

/// The fraction of the predicted decrease that a step must reach, where the user does not choose.
pub const DECREASE: f64 = 1e-4;
/// The most trials of a rule that at least halves its range every few: enough to pass from a
/// whole step to one lost in rounding.
const TRIALS: usize = 200;
/// Each step, the adaptive rule first tries this fraction of its last estimate of curvature.
const RELAXATION: f64 = 0.9;
/// The adaptive rule asks for the decrease that its quadratic model promises, which is half the
/// linear prediction; a little less, so that an exact estimate passes.
const MODEL_DECREASE: f64 = 0.49;
/// The secant rule stops when the slope has fallen to this fraction of the first.
const FLATNESS: f64 = 1e-3;
/// Once it holds a step that goes down, the secant rule settles for it after this many trials.
const SECANT_TRIALS: usize = 12;

/// How [`FrankWolfe`](super::FrankWolfe) chooses the step `α` along a direction `d`.
///
/// No step is longer than the longest feasible one, which is 1 towards a vertex. A step that
/// leaves the objective's domain is shortened under every rule.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum FrankWolfeStep {
    /// Backtracking from the longest step until `f(x + αd) ≤ f(x) + γα∇fᵀd`.
    Armijo {
        /// The factor `δ` on a refused step, between 0 and 1.
        shrink: f64,
        /// The fraction `γ` of the predicted decrease that a step must reach, between 0 and 1.
        decrease: f64,
    },
    /// `α = 2/(k + 2)` at iteration `k`. The objective may rise.
    OpenLoop,
    /// The short step `α = −∇fᵀd / (L‖d‖²)`, given the Lipschitz constant `L` of the gradient.
    Short(f64),
    /// The short step with a local estimate of `L`, found by backtracking (Pedregosa, Négiar,
    /// Askari and Jaggi, 2020).
    Adaptive,
    /// A zero of the slope along `d`, by the secant method: exact for a quadratic.
    Secant,
}

impl FrankWolfeStep {
    /// The classical method's default.
    pub(super) const BACKTRACKING: Self = Self::Armijo {
        shrink: 0.5,
        decrease: DECREASE,
    };

    pub(super) fn validate(self) -> Result<(), Failure> {
        let require = |value: f64, limit: f64, rule: &str| {
            Failure::require(value > 0.0 && value < limit, "step_rule", rule, value)
        };
        match self {
            Self::Armijo { shrink, decrease } => {
                require(shrink, 1.0, "given a `shrink` between 0 and 1")?;
                require(decrease, 1.0, "given a `decrease` between 0 and 1")
            }
            Self::Short(constant) => require(
                constant,
                f64::INFINITY,
                "given a positive and finite Lipschitz constant",
            ),
            _ => Ok(()),
        }
    }

    /// Whether every step of this rule lowers the objective.
    pub(super) fn descends(self) -> bool {
        !matches!(self, Self::OpenLoop | Self::Short(_))
    }
}

/// The points `from + α·direction` for `α` up to `longest`.
pub struct Segment<'a> {
    pub problem: &'a mut dyn Problem,
    pub region: &'a Region,
    pub from: &'a Evaluated,
    pub direction: &'a [f64],
    pub longest: f64,
    /// Holds the end of the step when a search succeeds.
    pub to: &'a mut Evaluated,
}

impl Segment<'_> {
    /// Takes a step by `rule` and returns its length, or `None` if there is no descent.
    /// `curvature` carries an estimate of `dᵀ∇²f d / ‖d‖²` between steps, zero for none.
    pub fn search(
        mut self,
        rule: FrankWolfeStep,
        iteration: usize,
        curvature: &mut f64,
    ) -> Option<f64> {
        let slope = dot(&self.from.gradient, self.direction);
        if slope >= 0.0 {
            return None;
        }
        // The step to the least point of a quadratic model is this over its curvature.
        let reach = -slope / dot(self.direction, self.direction);
        match rule {
            FrankWolfeStep::Armijo { shrink, decrease } => self.armijo(slope, shrink, decrease),
            FrankWolfeStep::OpenLoop => self.within_domain(2.0 / (iteration + 2) as f64),
            FrankWolfeStep::Short(constant) => self.within_domain(reach / constant),
            FrankWolfeStep::Adaptive => self.adaptive(slope, reach, curvature),
            FrankWolfeStep::Secant => {
                let step = self.secant(slope, reach / *curvature)?;
                *curvature = reach / step;
                Some(step)
            }
        }
    }

    /// Evaluates at `step`, and returns the slope there if it is within the domain.
    fn visit(&mut self, step: f64) -> Option<f64> {
        for ((to, from), along) in self.to.x.iter_mut().zip(&self.from.x).zip(self.direction) {
            // Dust where a vertex has left would hide that the end is outside the domain.
            let end = from + step * along;
            *to = if end.abs() <= SUM_ROUNDING * from.abs() {
                0.0
            } else {
                end
            };
        }
        self.region.clamp(&mut self.to.x);
        (self.to.evaluate(self.problem)).then(|| dot(&self.to.gradient, self.direction))
    }

    fn falls(&self, step: f64, before: f64, after: f64, fraction: f64) -> bool {
        (self.to).improves_on(self.from, (step * before, step * after), fraction)
    }

    fn shortest(&self) -> f64 {
        self.longest * 0.5_f64.powi(TRIALS as i32)
    }

    fn within_domain(&mut self, step: f64) -> Option<f64> {
        backtrack(
            step.min(self.longest),
            self.shortest(),
            |step| 0.5 * step,
            |step| self.visit(step).is_some(),
        )
    }

    fn armijo(&mut self, slope: f64, shrink: f64, decrease: f64) -> Option<f64> {
        backtrack(
            self.longest,
            self.shortest(),
            |step| shrink * step,
            |step| {
                self.visit(step)
                    .is_some_and(|end| self.falls(step, slope, end, decrease))
            },
        )
    }

    fn adaptive(&mut self, slope: f64, reach: f64, curvature: &mut f64) -> Option<f64> {
        let estimate = RELAXATION * *curvature;
        let first = (reach / estimate).min(self.longest);
        let step = backtrack(
            first,
            self.shortest(),
            |step| 0.5 * step,
            |step| {
                self.visit(step)
                    .is_some_and(|end| self.falls(step, slope, end, MODEL_DECREASE))
            },
        )?;
        *curvature = if step == first {
            estimate
        } else {
            reach / step
        };
        Some(step)
    }

    fn secant(&mut self, slope: f64, guess: f64) -> Option<f64> {
        // The objective has fallen and still falls at `low`; `high` is past the least point.
        let (mut low, mut high, mut best) = (0.0, f64::INFINITY, None);
        let (mut last, mut step) = ((0.0, slope), guess.min(self.longest));
        for trial in 1..=TRIALS {
            let mut root = f64::NAN;
            if let Some(end) = self.visit(step) {
                let falls = self.falls(step, slope, end, DECREASE);
                let blocked = step == self.longest && end <= 0.0;
                if falls && (blocked || end.abs() <= -FLATNESS * slope) {
                    return Some(step);
                }
                if falls && best.is_none_or(|(_, value)| self.to.value <= value) {
                    best = Some((step, self.to.value));
                }
                *(if falls && end < 0.0 {
                    &mut low
                } else {
                    &mut high
                }) = step;
                root = step - end * (step - last.0) / (end - last.1);
                last = (step, end);
            } else {
                high = step;
            }
            if best.is_some() && trial >= SECANT_TRIALS {
                break;
            }
            // Every third trial bisects, or a steep far end would hold the secant back.
            let trusted = root > low && root < high && trial % 3 != 0;
            step = if trusted { root } else { 0.5 * (low + high) }.min(self.longest);
        }
        let (step, _) = best?;
        self.visit(step).map(|_| step)
    }
}
