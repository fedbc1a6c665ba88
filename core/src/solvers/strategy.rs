//! Every attempt that `solve()` makes, and their order. All count towards one number of iterations
//! and one time limit.
//!
//! 1. [`stages`] says whether Levenberg-Marquardt runs before or after the general solvers.
//! 2. For those, [`formulations`] says how the model's norms are stated.
//! 3. For each, [`DefaultSolver::family`] says which solver runs.
//! 4. The interior-point solver tries its [`approaches`] in turn.
//! 5. Any solver starts again from below a saddle, up to [`MOST_ESCAPES`] times.

/// The most times that a run goes on from a point that the check has refuted.
pub const MOST_ESCAPES: usize = 20;

/// What is known of a sum of squares with bounds at most, before any attempt.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    /// Whether the residuals are affine, so that Gauss-Newton leaves nothing out.
    pub is_linear: bool,
    pub has_inequalities: bool,
    /// The multiplications in forming the Gauss-Newton matrix.
    pub cost: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Levenberg-Marquardt, from the start. An answer with a variable that has lost its effect is
    /// kept in reserve, since a long step may have landed on a plateau.
    Squares,
    /// The solvers that take any objective, from the start.
    General,
    /// Levenberg-Marquardt from the lowest point so far, unless they have succeeded and its own
    /// answer is no better. If it had seen the model degenerate, it tests their answer too.
    Resumed,
}

/// The iterations that Levenberg-Marquardt gets before another solver has a turn.
pub const FIT_BUDGET: usize = 1000;
/// Multiplications that take no time to speak of, and the most that are spent on a Gauss-Newton matrix.
const CHEAP_FIT: usize = 50_000_000;
// The cast saturates where `usize` has 32 bits.
const DEAREST_FIT: usize = 1e10 as usize;
/// Factors may take this many multiplications for each entry of the Jacobian. Dearer ones come from
/// a few long residuals, which Hessian products or lifting deal with far better.
const FACTOR_COST_PER_ENTRY: f64 = 5000.0;

/// Affine residuals gain only accuracy from Levenberg-Marquardt, so it is their second resort unless
/// it is cheap and has no active set to find.
pub fn stages(fit: Option<Fit>, has_norms: bool) -> &'static [Stage] {
    match fit {
        None
        | Some(Fit {
            cost: DEAREST_FIT..,
            ..
        }) => &[Stage::General],
        Some(fit)
            if fit.is_linear && (has_norms || fit.has_inequalities || fit.cost > CHEAP_FIT) =>
        {
            &[Stage::General, Stage::Resumed]
        }
        Some(_) => &[Stage::Squares, Stage::General, Stage::Resumed],
    }
}

pub fn are_factors_worth(cost: f64, jacobian_entries: usize) -> bool {
    cost <= (FACTOR_COST_PER_ENTRY * jacobian_entries as f64).max(CHEAP_FIT as f64)
}

/// What a model's class allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DefaultSolver {
    /// A method with second derivatives.
    Smooth,
    /// Frank-Wolfe, unless the model has kinks that are rewritten as constraints.
    FrankWolfe,
    /// Frank-Wolfe, since no other takes the model's sets.
    OnlyFrankWolfe,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Newton,
    InteriorPoint,
    FrankWolfe,
}

impl DefaultSolver {
    /// `has_limits` counts bounds, rows and sets; `has_epigraphs`, kinks that become rows.
    pub fn family(self, has_limits: bool, has_epigraphs: bool) -> Family {
        match self {
            Self::OnlyFrankWolfe => Family::FrankWolfe,
            _ if has_epigraphs => Family::InteriorPoint,
            Self::FrankWolfe => Family::FrankWolfe,
            Self::Smooth if has_limits => Family::InteriorPoint,
            Self::Smooth => Family::Newton,
        }
    }
}

/// How the norms in a model are stated. A norm is smooth but for its tip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Formulation {
    /// As they stand, for so few iterations that a run which needs more is most likely circling a tip.
    Brief,
    /// As constraints.
    Rewritten,
    /// As they stand, if the brief run was only cut short.
    Patient,
}

/// `has_untried_norms` is false for a model without norms, and for one known to need rewriting.
pub fn formulations(has_untried_norms: bool) -> &'static [Formulation] {
    match has_untried_norms {
        true => &[
            Formulation::Brief,
            Formulation::Rewritten,
            Formulation::Patient,
        ],
        false => &[Formulation::Rewritten],
    }
}

impl Formulation {
    pub fn budget(self, family: Family) -> usize {
        match (self, family) {
            (Self::Brief, Family::Newton) => 30,
            (Self::Brief, Family::InteriorPoint) => 100,
            _ => usize::MAX,
        }
    }
}

/// What the interior-point solver knows before it begins.
#[derive(Clone, Copy, Debug)]
pub struct Situation {
    pub is_warm: bool,
    pub has_bounds: bool,
    pub rows: usize,
    pub variables: usize,
    /// Whether every row is affine.
    pub is_linear: bool,
    pub is_quadratic: bool,
}

/// A way to the interior-point method's main loop.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Approach {
    /// Whole Newton steps on the limits that were active in an earlier solution.
    ActiveSet,
    /// From that solution's point and multipliers, with a small barrier.
    Warm,
    /// For linear and convex quadratic programmes, from a start of its own.
    PredictorCorrector,
    /// From that solution's point alone. Those after it begin at the model's own start.
    Resumed,
    Direct,
    /// Towards feasibility first, from the start moved by this many large moves at random.
    Feasibility {
        scatter: f64,
    },
    /// Along the minimisers of ever stiffer penalties.
    PenaltyPath,
}

/// Beyond this many variables and rows an attempt is dear, and a scattered start rarely helps.
const LARGE: usize = 2000;
/// An attempt that others follow gets this share of the iteration limit, and at least the least.
const SHARES: usize = 5;
const LEAST_BUDGET: usize = 2000;

pub fn approaches(situation: Situation) -> impl Iterator<Item = Approach> {
    let (is_warm, has_rows) = (situation.is_warm, situation.rows > 0);
    let scattered = |scatter: f64| (Approach::Feasibility { scatter }, has_rows);
    let all = [
        (Approach::ActiveSet, is_warm && situation.has_bounds),
        (Approach::Warm, is_warm),
        (
            Approach::PredictorCorrector,
            situation.is_linear && situation.is_quadratic,
        ),
        (Approach::Resumed, is_warm),
        (Approach::Direct, true),
        scattered(0.0),
        (Approach::PenaltyPath, has_rows),
        scattered(0.1),
        scattered(1.0),
        scattered(3.0),
    ];
    all.into_iter()
        .filter_map(|(approach, applies)| applies.then_some(approach))
}

impl Approach {
    pub fn is_cold(self) -> bool {
        !matches!(self, Self::ActiveSet | Self::Warm | Self::Resumed)
    }

    /// The iterations that it gets, of a solve's `limit`.
    pub fn budget(self, situation: Situation, limit: usize) -> usize {
        match self {
            Self::ActiveSet => 8,
            Self::Warm => 50,
            Self::PredictorCorrector => 500,
            _ if situation.rows > 0 => LEAST_BUDGET.max(limit / SHARES),
            _ => usize::MAX,
        }
    }
}

/// How many cold attempts must end at a least violation before the model is called infeasible.
/// Linear rows need a proof instead, which is sought after the first that fails to meet them.
pub fn findings_needed(situation: Situation) -> usize {
    match situation {
        Situation {
            rows, variables, ..
        } if rows + variables > LARGE => 2,
        _ => usize::MAX,
    }
}
