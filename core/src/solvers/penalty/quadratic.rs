//! The sequential penalty method.

use super::function::Penalised;
use super::rounds::Rounds;
use super::terms::Reformulation;
use super::{FORM, Schedule, sequential_solver};
use crate::nlp::failure::Failure;
use crate::nlp::problem::{Form, Problem};
use crate::nlp::scaling::{Scaled, Scaling};
use crate::solvers::driver::{Method, Monitor, Settings, State, Stop};

/// A round that is to minimise `P` goes this far below the run's tolerance, relative to the
/// objective's slope at the start if that is under 1.
const THOROUGH: f64 = 1e-2;

/// The sequential penalty method, SEQPEN: minimise `P = f + q/ε`, where `q` is the sum of the
/// squared violations, then shrink `ε` and repeat. One iteration is one such round.
///
/// The multipliers are `2h/ε` and `2·max(0, g)/ε`. A round in which `P` is unbounded below is
/// undone. Bounds on variables are not penalised: every iterate is projected onto them.
///
/// The method reaches feasibility only as `ε → 0`, and `P` grows ill-conditioned on the way.
/// [`AugmentedLagrangian`](crate::AugmentedLagrangian) avoids both.
///
/// ```
/// use vincolo::{QuadraticPenalty, Stop, model};
///
/// let model = model! { var x; min x^2; s.t. floor: x >= 1; }?;
/// let best = model.solve_with(QuadraticPenalty::default().stop_at_violation(1e-4))?;
/// assert!(best.stop() == Stop::Violation && (0.99..1.0).contains(&best.x));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct QuadraticPenalty {
    settings: Settings,
    schedule: Schedule,
    threshold: Option<f64>,
    inner_tolerances: Option<(f64, f64)>,
    reformulation: Reformulation,
}

impl Default for QuadraticPenalty {
    fn default() -> Self {
        Self {
            settings: Settings::new(200),
            schedule: Schedule::new(0.5),
            threshold: None,
            inner_tolerances: None,
            reformulation: Reformulation::default(),
        }
    }
}

sequential_solver!(
    QuadraticPenalty,
    first_epsilon: "It is 1 by default.",
    shrink: "after each round: 0.5 by default."
);

impl QuadraticPenalty {
    /// Ends the run with [`Stop::Violation`] once a round leaves `q ≤ threshold`, in place of the
    /// check of optimality.
    #[must_use]
    pub fn stop_at_violation(mut self, threshold: f64) -> Self {
        self.threshold = Some(threshold);
        self
    }

    /// Modified SEQPEN: round `k`, counted from 0, ends once `‖∇P‖ ≤ first·factorᵏ`.
    #[must_use]
    pub fn inner_tolerances(mut self, first: f64, factor: f64) -> Self {
        self.inner_tolerances = Some((first, factor));
        self
    }

    /// Writes each `h = 0` as `h ≤ 0` and `−h ≤ 0`.
    #[must_use]
    pub fn split_equalities(mut self, split: bool) -> Self {
        self.reformulation.split_equalities = split;
        self
    }

    /// Writes each `g ≤ 0` as `g + y² = 0`, with a new variable `y` that starts at 1.
    #[must_use]
    pub fn squared_slacks(mut self, slacks: bool) -> Self {
        self.reformulation.squared_slacks = slacks;
        self
    }
}

impl Method for QuadraticPenalty {
    fn form(&self) -> Form {
        FORM
    }

    fn validate(&self) -> Result<(), Failure> {
        if let Some(threshold) = self.threshold {
            let holds = threshold >= 0.0 && threshold.is_finite();
            Failure::require(holds, "stop_at_violation", "finite, 0 or more", threshold)?;
        }
        if let Some((first, factor)) = self.inner_tolerances {
            let option = "inner_tolerances";
            let rule = "given a positive and finite `first`";
            Failure::require(first > 0.0 && first.is_finite(), option, rule, first)?;
            let rule = "given a `factor` between 0 and 1";
            Failure::require(factor > 0.0 && factor < 1.0, option, rule, factor)?;
        }
        self.schedule.validate()
    }

    fn run(
        &self,
        problem: &mut dyn Problem,
        monitor: &mut Monitor<'_>,
        state: &mut State,
    ) -> Result<Stop, Failure> {
        let scaling = &mut Scaling::default();
        let mut f = Penalised::new(Scaled::as_written(problem, scaling), self.reformulation);
        f.epsilon = self.schedule.first_epsilon.unwrap_or(1.0);
        let thorough = THOROUGH * self.settings.tolerance().target;
        let (mut tolerance, factor) = (self.inner_tolerances)
            .unwrap_or_else(|| (thorough * f.objective_slope(&state.x).min(1.0), 0.5));
        let mut rounds = Rounds::start(f, &*self.schedule.inner, monitor, state)?;
        loop {
            let ending = rounds.minimise(tolerance)?;
            if let Some(threshold) = self.threshold {
                rounds.keep();
                if rounds.violations().map(|v| v * v).sum::<f64>() > threshold {
                    rounds.watch_violation()?;
                } else if ending.is_final() {
                    return Ok(Stop::Violation);
                }
            } else if let Some(stop) = rounds.judge(ending)? {
                return Ok(stop);
            }
            rounds.f.epsilon *= self.schedule.shrink;
            tolerance *= factor;
        }
    }
}
