//! Step rules, and the function and points that they work on.

mod backtracking;
mod bracket;
pub(crate) mod evaluated;
mod line;
mod objective;

pub(crate) use backtracking::backtrack;
pub(crate) use line::Line;
pub(crate) use objective::{Bounds, Objective, Point, Unpenalised};

use crate::nlp::failure::Failure;

/// How a descent method chooses the step `α` along its direction `d`.
///
/// Every rule shortens a step that lands where `f` or its gradient is NaN or infinite. Where
/// rounding hides the change in `f`, the decrease is judged from the slopes at both ends.
///
/// ```
/// use vincolo::{GradientDescent, StepRule, model};
///
/// let model = model! { var x, y; min (x - 1)^2 + 10 * (y - 2)^2; }?;
/// let best = model.solve_with(GradientDescent::default().step_rule(StepRule::Lipschitz(20.0)))?;
/// assert!((best.y - 2.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum StepRule {
    /// The given `α`.
    Constant(f64),
    /// `α = 1/L`, given the Lipschitz constant `L` of the gradient.
    Lipschitz(f64),
    /// A minimiser of `f(x + αd)`: `−∇fᵀd / dᵀQd` for a quadratic, else the first one bracketed.
    Exact,
    /// Backtracking until `f(x + αd) ≤ f(x) + γα∇fᵀd`.
    Armijo {
        /// The first step tried, `α₀ > 0`.
        initial: f64,
        /// The factor `δ` on a refused step, between 0 and 1.
        shrink: f64,
        /// The fraction `γ` of the predicted decrease that a step must reach, between 0 and 1.
        decrease: f64,
    },
    /// Armijo's condition with `c₁`, and `∇f(x + αd)ᵀd ≥ c₂∇fᵀd`.
    WeakWolfe {
        /// Between 0 and `c2`.
        c1: f64,
        /// Between `c1` and 1.
        c2: f64,
    },
    /// Armijo's condition with `c₁`, and `|∇f(x + αd)ᵀd| ≤ c₂|∇fᵀd|`.
    StrongWolfe {
        /// Between 0 and `c2`.
        c1: f64,
        /// Between `c1` and 1.
        c2: f64,
    },
}

impl StepRule {
    /// The customary rule for directions whose natural step is 1.
    pub(crate) const LOOSE: Self = Self::StrongWolfe { c1: 1e-4, c2: 0.9 };

    pub(crate) fn validate(self) -> Result<(), Failure> {
        let require = |name: &str, value: f64, limit: f64, rule: &str| {
            if value > 0.0 && value < limit {
                return Ok(());
            }
            Err(Failure::InvalidOption {
                option: "step_rule",
                reason: format!("must have {name} {rule}, but it is {value}"),
            })
        };
        let positive =
            |name: &str, value: f64| require(name, value, f64::INFINITY, "positive and finite");
        let fraction = |name: &str, value: f64| require(name, value, 1.0, "between 0 and 1");
        match self {
            Self::Constant(step) => positive("its step", step),
            Self::Lipschitz(constant) => positive("its Lipschitz constant", constant),
            Self::Exact => Ok(()),
            Self::Armijo {
                initial,
                shrink,
                decrease,
            } => positive("`initial`", initial)
                .and(fraction("`shrink`", shrink))
                .and(fraction("`decrease`", decrease)),
            Self::WeakWolfe { c1, c2 } | Self::StrongWolfe { c1, c2 } => {
                fraction("`c2`", c2)?;
                require("`c1`", c1, c2, &format!("between 0 and `c2` = {c2}"))
            }
        }
    }

    /// Takes a step along `line` and returns its length, or `None` if there is no descent.
    /// The rules that name no first step begin with `guess`.
    pub(crate) fn search(self, mut line: Line<'_>, guess: f64) -> Option<f64> {
        if !line.descends() {
            return None;
        }
        match self {
            Self::Constant(step) => line.constant(step),
            Self::Lipschitz(constant) => line.constant(1.0 / constant),
            Self::Exact => match line.quadratic_minimiser() {
                Some(step) => line.constant(step),
                None => bracket::search(&mut line, guess, bracket::EXACT),
            },
            Self::Armijo {
                initial,
                shrink,
                decrease,
            } => line.armijo(initial, shrink, decrease),
            Self::WeakWolfe { c1, c2 } => {
                bracket::search(&mut line, guess, bracket::Wolfe::weak(c1, c2))
            }
            Self::StrongWolfe { c1, c2 } => {
                bracket::search(&mut line, guess, bracket::Wolfe::strong(c1, c2))
            }
        }
    }
}
