//! The Frank-Wolfe method and its variants.

mod active;
mod correction;
mod decomposition;
mod escape;
mod run;
mod start;
mod step;

pub use decomposition::{Decomposition, WeightedVertex};
pub use step::FrankWolfeStep;

use super::driver::{
    FIRST_ORDER_ITERATIONS, Method, Monitor, Settings, State, Stop, shared_options,
};
use crate::nlp::failure::Failure;
use crate::nlp::problem::{Form, Problem};

/// How [`FrankWolfe`] chooses its direction.
///
/// The *active set* is the vertices that the iterate is a mixture of. Its *worst* vertex has
/// the largest product with the gradient, and its *best* the least.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FrankWolfeVariant {
    /// Towards the oracle's vertex (Frank and Wolfe, 1956). It zigzags, converging as `1/k`,
    /// when the optimum lies inside a face.
    Classical,
    /// Towards the oracle's vertex or away from the worst, whichever is steeper (Wolfe, 1970).
    AwayStep,
    /// From the worst vertex to the oracle's (Lacoste-Julien and Jaggi, 2015).
    Pairwise,
    /// From the worst vertex to the best, unless the way towards the oracle's is steeper
    /// (Tsuji, Tanaka and Pokutta, 2022).
    #[default]
    BlendedPairwise,
}

/// The Frank-Wolfe (conditional gradient) method, for a smooth objective on a bounded convex set.
///
/// It asks of the set only a minimiser of a linear function, and every iterate is feasible. The
/// run ends when the *gap* `∇f(x)ᵀ(x − x̂)`, `x̂` being that minimiser, is small against the
/// objective's own scale. The gap is zero exactly at a critical point; only for a convex
/// objective does it bound the error `f(x) − f*`.
///
/// The default is blended pairwise with secant steps, lazy oracle calls and corrections.
///
/// ```
/// use vincolo::{FrankWolfe, FrankWolfeVariant, model};
///
/// let model = model! { var w[0..2] in simplex(1); min w[0]^2 + 3 * w[1]^2; }?;
/// let best = model.solve_with(FrankWolfe::default().variant(FrankWolfeVariant::AwayStep))?;
/// assert!((best.w[0] - 0.75).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct FrankWolfe {
    settings: Settings,
    variant: FrankWolfeVariant,
    step_rule: Option<FrankWolfeStep>,
    lazy: Option<bool>,
    corrections: Option<bool>,
}

impl Default for FrankWolfe {
    fn default() -> Self {
        Self {
            settings: Settings::new(FIRST_ORDER_ITERATIONS),
            variant: FrankWolfeVariant::default(),
            step_rule: None,
            lazy: None,
            corrections: None,
        }
    }
}

shared_options!(FrankWolfe);

impl FrankWolfe {
    /// How the direction is chosen. Blended pairwise by default.
    #[must_use]
    pub fn variant(mut self, variant: FrankWolfeVariant) -> Self {
        self.variant = variant;
        self
    }

    /// How far to go along the direction. By default Armijo's rule with `shrink` ½ and
    /// `decrease` 1e-4 for the classical variant, and the secant rule for the others.
    #[must_use]
    pub fn step_rule(mut self, rule: FrankWolfeStep) -> Self {
        self.step_rule = Some(rule);
        self
    }

    /// Whether to skip the oracle while the active set offers a direction at least half as
    /// steep as the oracle's last. On by default, except for the classical variant.
    #[must_use]
    pub fn lazy(mut self, lazy: bool) -> Self {
        self.lazy = Some(lazy);
        self
    }

    /// Whether each step is followed by Newton steps within the active set. On by default for
    /// blended pairwise only. With it off, the variant takes the textbook's steps.
    #[must_use]
    pub fn corrections(mut self, corrections: bool) -> Self {
        self.corrections = Some(corrections);
        self
    }

    fn plan(&self) -> Options {
        let classical = self.variant == FrankWolfeVariant::Classical;
        let blended = self.variant == FrankWolfeVariant::BlendedPairwise;
        let customary = if classical {
            FrankWolfeStep::BACKTRACKING
        } else {
            FrankWolfeStep::Secant
        };
        let corrections = self.corrections.unwrap_or(blended);
        Options {
            variant: self.variant,
            step_rule: self.step_rule.unwrap_or(customary),
            lazy: self.lazy.unwrap_or(!classical),
            corrections,
            by_factor: blended && corrections,
        }
    }
}

/// The options, with the defaults that suit the variant filled in.
#[derive(Clone, Copy)]
struct Options {
    variant: FrankWolfeVariant,
    step_rule: FrankWolfeStep,
    lazy: bool,
    corrections: bool,
    /// Whether each factor of the region has its own active set, in the form that suits it.
    /// The textbook variants keep a single list of vertices of the whole region.
    by_factor: bool,
}

impl Method for FrankWolfe {
    fn form(&self) -> Form {
        Form {
            sets: true,
            ..Form::default()
        }
    }

    fn validate(&self) -> Result<(), Failure> {
        self.plan().step_rule.validate()
    }

    fn run(
        &self,
        problem: &mut dyn Problem,
        monitor: &mut Monitor<'_>,
        state: &mut State,
    ) -> Result<Stop, Failure> {
        run::solve(self.plan(), problem, monitor, state)
    }
}
