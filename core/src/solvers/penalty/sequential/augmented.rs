//! The augmented Lagrangian method.

use super::function::Penalised;
use super::rounds::{Ending, Rounds};
use super::terms::{Reformulation, Term};
use super::{FORM, Schedule, sequential_solver};
use crate::Newton;
use crate::linalg::vector::worst;
use crate::problem::{Form, Problem};
use crate::solvers::driver::{Failure, Method, Monitor, Settings, State, Stop};

/// The limits on the factor that gives a row a unit gradient at the start. A row that is flat
/// there may well be steep elsewhere, so none is scaled up.
const ROW_SCALE: (f64, f64) = (1e-8, 1.0);
/// The first weight `1/ε`, relative to the objective's slope.
const FIRST_WEIGHT: f64 = 10.0;
/// A round is undone if it makes the scaled violation this many times its first value, or 1. The
/// penalty is then too weak to hold the objective, and the way back would be long.
const LEASH: f64 = 10.0;
/// ε stays as it is after a round that cuts the distance from complementarity by this factor.
const PROGRESS: f64 = 0.25;
/// The first tolerance on `‖∇P‖`, relative to the objective's slope, and its factor each round.
const INNER_TOLERANCE: (f64, f64) = (1e-3, 0.1);
/// The tolerance is not tightened while stationarity is this far ahead of the target.
const AHEAD: f64 = 0.1;

/// The method of multipliers of Hestenes, Powell and Rockafellar: minimise
/// `P = f + μᵀh + q/ε`, update `μ ← μ + 2h/ε`, and repeat. One iteration is one such round.
///
/// It converges without `ε → 0`, and shrinks `ε` only when the violation falls too slowly. Each
/// row is divided by its largest slope at the start, if that exceeds 1. Bounds on variables are
/// not penalised: every iterate is projected onto them.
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

    /// Scales the rows, takes the multipliers of a warm start and chooses the first ε. Returns
    /// the scale of the objective's slope.
    fn prepare(&self, f: &mut Penalised<'_>, state: &State) -> f64 {
        f.visit(&state.x);
        for k in 0..f.terms.len() {
            let scale = 1.0 / f.steepest(&f.terms[k]);
            f.terms[k].scale = scale.min(ROW_SCALE.1).max(ROW_SCALE.0);
            f.terms[k].shift = state.multipliers[f.terms[k].row];
        }
        let slope = f.objective_slope(&state.x);
        let slope = if slope.is_normal() { slope } else { 1.0 };
        let balanced = 1.0 / (FIRST_WEIGHT * slope);
        f.epsilon = self.schedule.first_epsilon.unwrap_or(balanced);
        slope
    }
}

/// The largest scaled move that a row must make to be feasible and complementary.
fn distance(f: &Penalised<'_>) -> f64 {
    let of = |term: &Term| term.scale * (term.estimate - term.shift) / term.stiffness(f.epsilon);
    f.terms.iter().map(|term| of(term).abs()).fold(0.0, worst)
}

impl Method for AugmentedLagrangian {
    fn settings(&self) -> &Settings {
        &self.settings
    }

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
        let mut f = Penalised::new(problem, Reformulation::default());
        let target = self.settings.target_tolerance();
        // Good multipliers deserve an accurate first round.
        let accuracy = if state.warm {
            AHEAD * target
        } else {
            INNER_TOLERANCE.0
        };
        let mut tolerance = accuracy * self.prepare(&mut f, state);
        let mut rounds = Rounds::start(f, &*self.schedule.inner, monitor, state)?;
        rounds.leash = LEASH * rounds.f.strain().max(1.0);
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
            if lagging && residuals.feasibility() <= self.settings.acceptable_tolerance() {
                // The penalty has done its work, and its stiffness now hinders the inner solver.
                f.epsilon /= self.schedule.shrink;
            } else if distance > PROGRESS * last_distance && primal > target {
                f.epsilon *= self.schedule.shrink;
            }
            if residuals.stationarity() > AHEAD * target || residuals.complementarity() > target {
                tolerance *= INNER_TOLERANCE.1;
            }
            last_distance = distance;
        }
    }
}
