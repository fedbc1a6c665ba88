//! The augmented Lagrangian method.

use super::function::Penalised;
use super::rounds::{Ending, Rounds};
use super::terms::{Reformulation, Term};
use super::{FORM, Schedule, sequential_solver};
use crate::linalg::vector::worst;
use crate::nlp::failure::Failure;
use crate::nlp::problem::{Form, Problem};
use crate::nlp::scaling::{Scaled, Scaling};
use crate::solvers::driver::{Method, Monitor, Settings, State, Stop};
use crate::solvers::unconstrained::Newton;

/// The first weight `1/ε`, relative to the objective's size.
const FIRST_WEIGHT: f64 = 10.0;
/// A round is undone if it makes the scaled violation this many times its first value, or 1. The
/// penalty is then too weak to hold the objective, and the way back would be long.
const STRAIN_GROWTH: f64 = 10.0;
/// ε stays as it is after a round that cuts the distance from complementarity by this factor.
const PROGRESS: f64 = 0.25;
/// The first tolerance on `‖∇P‖`, relative to the objective's size, and its factor each round.
const FIRST_TOLERANCE: f64 = 1e-3;
const TIGHTENING: f64 = 0.1;
/// The tolerance is not tightened while stationarity is this far ahead of the target.
const AHEAD: f64 = 0.1;

/// The method of multipliers of Hestenes, Powell and Rockafellar: minimise
/// `P = f + μᵀh + q/ε`, update `μ ← μ + 2h/ε`, and repeat. One iteration is one such round.
///
/// It converges without `ε → 0`, and shrinks `ε` only when the violation falls too slowly. It
/// works in units of the model's own sizes, unless you give the first `ε`. Bounds on variables are
/// not penalised: every iterate is projected onto them.
///
/// ```
/// use vincolo::{AugmentedLagrangian, model};
///
/// let model = model! { var x; min x^2; s.t. floor: x >= 1; }?;
/// let best = model.solve_with(AugmentedLagrangian::default())?;
/// assert!((best.duals().floor - 2.0).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct AugmentedLagrangian {
    settings: Settings,
    schedule: Schedule,
}

impl Default for AugmentedLagrangian {
    fn default() -> Self {
        Self {
            settings: Settings::new(200),
            schedule: Schedule::new(0.1),
        }
    }
}

sequential_solver!(
    AugmentedLagrangian,
    first_epsilon: "By default it balances the penalty against the objective.",
    shrink: "after a round with too little progress: 0.1 by default."
);

impl AugmentedLagrangian {
    /// Short for `inner(Newton::default().matrix_free(matrix_free))`. With `true` no Hessian is
    /// formed and nothing is factorised.
    #[must_use]
    pub fn matrix_free(self, matrix_free: bool) -> Self {
        self.inner(Newton::default().matrix_free(matrix_free))
    }
}

/// The largest scaled move that a row must make to be feasible and complementary.
fn distance(f: &Penalised<'_>) -> f64 {
    let of = |term: &Term| term.scale * (term.estimate - term.shift) / term.stiffness(f.epsilon);
    f.terms.iter().map(|term| of(term).abs()).fold(0.0, worst)
}

impl Method for AugmentedLagrangian {
    fn form(&self) -> Form {
        FORM
    }

    fn validate(&self) -> Result<(), Failure> {
        self.schedule.validate()
    }

    fn run(
        &self,
        problem: &mut dyn Problem,
        monitor: &mut Monitor<'_>,
        state: &mut State,
    ) -> Result<Stop, Failure> {
        let (scaling, typical) = (&mut Scaling::default(), monitor.termination.typical());
        let problem = match self.schedule.first_epsilon {
            None => Scaled::new(problem, scaling, Some(typical)),
            Some(_) => Scaled::as_written(problem, scaling),
        };
        let mut f = Penalised::new(problem, Reformulation::default());
        let scales = f.problem.scales();
        for term in &mut f.terms {
            term.shift = state.multipliers[term.row] * scales.rows[term.row] / scales.objective;
        }
        f.epsilon = self.schedule.first_epsilon.unwrap_or(1.0 / FIRST_WEIGHT);
        let target = self.settings.tolerance().target;
        // Good multipliers deserve an accurate first round.
        let accuracy = if state.warm {
            AHEAD * target
        } else {
            FIRST_TOLERANCE
        };
        let mut tolerance = accuracy * typical.objective / scales.objective;
        let mut rounds = Rounds::start(f, &*self.schedule.inner, monitor, state)?;
        rounds.largest_strain = STRAIN_GROWTH * rounds.f.strain().max(1.0);
        let mut last_distance = f64::INFINITY;
        loop {
            let ending = rounds.minimise(tolerance)?;
            if let Some(stop) = rounds.judge(ending)? {
                return Ok(stop);
            }
            let (f, residuals) = (&mut rounds.f, rounds.residuals);
            if matches!(ending, Ending::Runaway | Ending::Strayed) {
                f.epsilon *= self.schedule.shrink;
                continue;
            }
            let distance = distance(f);
            f.terms.iter_mut().for_each(|t| t.shift = t.estimate);
            let primal = residuals.feasibility().max(residuals.complementarity());
            let lagging = ending != Ending::Minimised && residuals.stationarity() > primal;
            if lagging && residuals.feasibility() <= self.settings.tolerance().acceptable {
                // The penalty has done its work, and its stiffness now hinders the inner solver.
                f.epsilon /= self.schedule.shrink;
            } else if distance > PROGRESS * last_distance && primal > target {
                f.epsilon *= self.schedule.shrink;
            }
            if residuals.stationarity() > AHEAD * target || residuals.complementarity() > target {
                tolerance *= TIGHTENING;
            }
            last_distance = distance;
        }
    }
}
