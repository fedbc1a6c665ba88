//! Whole Gauss-Newton steps that may go uphill for a while (Chamberlain, Powell, Lemaréchal and
//! Pedersen, 1982).
//!
//! A few stiff residuals make a narrow, curved valley, along which a descent only creeps. Whole steps
//! do not depend on those weights, and nor does the test that they converge: the correction that a
//! step needs must be shorter than itself (Deuflhard, *Newton Methods for Nonlinear Problems*, 2004).

use super::descent::Descent;
use super::quadratic::FitPoint;
use crate::linalg::vector::shed;
use crate::nlp::problem::Problem;

const MOST_STEPS: usize = 8;
/// Whole steps may leave the basin that the start was meant for. Until there is a sign of stiffness,
/// a correction may be only this fraction of its step.
const CONTRACTION: f64 = 0.5;
/// The steps have gained once the objective has fallen by this fraction of what the first promised.
const SUFFICIENT: f64 = 0.1;
/// The iterations before the first attempt that no refused step has prompted. After a failure, the
/// run must be twice as old.
const FIRST_WAIT: usize = 4;

#[derive(Debug, Default)]
pub struct Watchdog {
    /// What is restored if the steps are called back.
    origin: FitPoint,
    metric: Vec<f64>,
    damping: f64,
    was_exact: bool,
    goal: f64,
    steps: usize,
    /// The iteration before which there is no further attempt.
    rests_until: usize,
}

impl Watchdog {
    pub fn reset(&mut self) {
        self.rests_until = 0;
    }

    /// Frees what it keeps only during an attempt.
    pub fn shed(&mut self) {
        self.origin.shed();
        shed(&mut self.metric);
    }

    pub fn is_rested(&self, iteration: usize) -> bool {
        iteration >= self.rests_until
    }

    /// Whether a descent that is being held back has earned another attempt.
    pub fn is_due(&self, descent: &Descent, iteration: usize) -> bool {
        !descent.is_undamped && iteration >= FIRST_WAIT && self.is_rested(iteration)
    }

    pub fn begin(&mut self, descent: &mut Descent) {
        self.origin.x.clone_from(&descent.point.x);
        self.metric.clone_from(&descent.system.metric);
        (self.damping, self.steps) = (descent.system.damping, 0);
        self.was_exact = std::mem::take(&mut descent.is_exact);
    }

    /// `false` if the steps show no sign of converging.
    pub fn take_step(&mut self, descent: &mut Descent, problem: &mut dyn Problem) -> bool {
        descent.system.damping = 0.0;
        descent.find_step_within(problem, f64::INFINITY);
        if self.steps == 0 {
            self.goal = descent.point.value - SUFFICIENT * descent.gain.abs() - descent.model.noise;
        }
        self.steps += 1;
        descent.evaluate_trial(problem);
        let length = descent.system.length(&descent.step);
        let is_stiff = self.rests_until > 0 || descent.system.has_been_ill_conditioned();
        let contraction = if is_stiff { 1.0 } else { CONTRACTION };
        self.steps <= MOST_STEPS
            && descent.trial.value.is_finite()
            && descent.find_correction() < contraction * length
            && descent.move_to_trial(problem)
    }

    pub fn has_gained(&self, descent: &mut Descent) -> bool {
        let has_gained = descent.point.value < self.goal;
        if has_gained {
            descent.radius = descent
                .radius
                .max(2.0 * descent.system.length(&descent.step));
        }
        has_gained
    }

    /// Leaves the descent as it was, with its step.
    pub fn call_back(
        &mut self,
        descent: &mut Descent,
        problem: &mut dyn Problem,
        iteration: usize,
    ) {
        if descent.point.x != self.origin.x {
            self.origin.evaluate(problem);
            std::mem::swap(&mut descent.point, &mut self.origin);
            descent.model.centre(problem, &descent.point);
            descent.system.metric.clone_from(&self.metric);
        }
        (descent.system.damping, descent.is_exact) = (self.damping, self.was_exact);
        self.rests_until = FIRST_WAIT.max(2 * iteration);
        descent.find_step(problem);
    }
}
