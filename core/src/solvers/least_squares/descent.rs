//! The Levenberg-Marquardt method as a trust-region method (Moré, 1978).

use std::sync::Arc;

use super::damped_system::DampedSystem;
use super::limits::Limits;
use super::newton::{ConjugateGradient, Curvature};
use super::quadratic::{FitPoint, Quadratic};
use crate::linalg::gram::Gram;
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{add_scaled, dot, shed, zeroed};
use crate::nlp::problem::Problem;

struct Parameters {
    /// The least ratio of the actual to the predicted fall at which a step is taken, at which the
    /// radius is kept, and at which it grows.
    accepted: f64,
    fair: f64,
    good: f64,
    /// The factors on the length of a step that give the next radius.
    shrinking: f64,
    growth: f64,
    /// σ in Moré's (5.1), as a factor: a step may be this much longer or shorter than the radius.
    slack: f64,
    most_dampings: usize,
    /// A correction for the residuals' curvature is tried up to this fraction of its step.
    longest_correction: f64,
    most_corrections: usize,
    /// Fletcher and Xu's test (1987): residuals are large if a step takes less than this fraction off.
    slow_fall: f64,
    /// Second derivatives are then used if Gauss-Newton's prediction was wrong by this fraction.
    misprediction: f64,
    /// The fraction of the squared residual that Newton's equations may be left with.
    newton_accuracy: f64,
    /// The most times that a step is found again with more variables on their limits.
    most_clippings: usize,
}

const PARAMETERS: Parameters = Parameters {
    accepted: 1e-4,
    fair: 0.25,
    good: 0.75,
    shrinking: 0.25,
    growth: 2.0,
    slack: 1.5,
    most_dampings: 12,
    longest_correction: 0.5,
    most_corrections: 2,
    slow_fall: 0.2,
    misprediction: 0.1,
    newton_accuracy: 1e-6,
    most_clippings: 4,
};

#[derive(Debug)]
pub struct Descent {
    pub limits: Limits,
    pub point: FitPoint,
    pub model: Quadratic,
    pub system: DampedSystem,
    pub newton: ConjugateGradient,
    pub step: Vec<f64>,
    /// The fall that the model in use predicts for the step.
    pub gain: f64,
    /// Δ, in the norm of the system's metric.
    pub radius: f64,
    /// Whether the model in use has the exact Hessian.
    pub is_exact: bool,
    /// The length of the Gauss-Newton step that the damping was chosen by.
    planned_length: f64,
    /// The scale factor of every variable, which the radius falls to if the very first step is poor.
    first_radius: f64,
    pub is_undamped: bool,
    /// Those of the rows, which are linear and so add no curvature.
    pub multipliers: Vec<f64>,
    pub trial: FitPoint,
    corrected: FitPoint,
    buffer: Vec<f64>,
}

impl Descent {
    pub fn new(pattern: Arc<Pattern>, gram: Gram) -> Self {
        Self {
            limits: Limits::default(),
            point: FitPoint::default(),
            model: Quadratic::new(pattern),
            system: DampedSystem::new(gram),
            newton: ConjugateGradient::default(),
            step: Vec::new(),
            gain: 0.0,
            radius: 0.0,
            is_exact: false,
            planned_length: 0.0,
            first_radius: 0.0,
            is_undamped: true,
            multipliers: Vec::new(),
            trial: FitPoint::default(),
            corrected: FitPoint::default(),
            buffer: Vec::new(),
        }
    }

    /// Starts from `x`, moved within the limits. `false` if a value or a slope is not finite there.
    pub fn start(
        &mut self,
        problem: &mut dyn Problem,
        x: impl Fn(usize) -> f64,
        typical: &[f64],
    ) -> bool {
        zeroed(&mut self.multipliers, problem.row_count());
        self.point.x.clear();
        (self.point.x).extend((0..typical.len()).map(|j| self.limits.clamp(j, x(j))));
        self.point.evaluate(problem);
        let is_defined = self.point.value.is_finite() && self.model.centre(problem, &self.point);
        self.system.reset(&self.model, typical);
        (self.radius, self.system.damping, self.is_exact) = (f64::INFINITY, 0.0, false);
        self.first_radius = self.system.length(typical);
        is_defined
    }

    /// Frees the vectors that hold nothing between two steps.
    pub fn shed(&mut self) {
        self.trial.shed();
        self.corrected.shed();
        for buffer in [
            &mut self.buffer,
            &mut self.model.changes,
            &mut self.system.buffer,
        ] {
            shed(buffer);
        }
    }

    /// Finds the step to the least value of the model within the radius and the limits.
    pub fn find_step(&mut self, problem: &mut dyn Problem) {
        self.find_step_within(problem, self.radius);
    }

    /// Finds the step that no radius restricts, and tells whether that was the present one.
    pub fn find_full_step(&mut self, problem: &mut dyn Problem) -> bool {
        let is_full = self.system.damping == 0.0 && self.system.length(&self.step) <= self.radius;
        if !is_full {
            self.system.damping = 0.0;
            self.find_step_within(problem, f64::INFINITY);
        }
        is_full
    }

    /// Whether the step is Gauss-Newton's own.
    pub fn is_full(&self) -> bool {
        self.is_undamped && !self.is_exact
    }

    /// Whether the step, or a shorter one, could still change anything.
    pub fn can_move(&self) -> bool {
        let is_tiny = self.radius <= f64::EPSILON * self.model.size.sqrt();
        !is_tiny
            && self
                .step
                .iter()
                .zip(&self.point.x)
                .any(|(step, &x)| (x + step - x).abs() > 0.0)
    }

    /// Has the problem multiply by the exact Hessian at the present point.
    pub fn prepare_products(&self, problem: &mut dyn Problem) {
        problem.prepare_products(&self.point.x, 1.0, &self.multipliers);
    }

    pub fn find_step_within(&mut self, problem: &mut dyn Problem, radius: f64) {
        let Self {
            limits,
            point,
            model,
            system,
            ..
        } = self;
        system.hold_only(model, |j| limits.holds(j, point.x[j], model.gradient[j]));
        self.find_damping(radius);
        (self.planned_length, self.is_undamped) =
            (self.system.length(&self.step), self.system.damping == 0.0);
        if self.is_exact {
            self.prepare_products(problem);
        }
        if self.is_exact || self.system.is_approximate() {
            self.step.fill(0.0);
            self.complete_step(problem, radius);
        }
        for _ in 0..PARAMETERS.most_clippings {
            if !self.clip_step() {
                break;
            }
            self.system.factor(&self.model, self.system.damping);
            self.complete_step(problem, radius);
        }
        self.clip_step();
        self.gain = if self.is_exact {
            let product = zeroed(&mut self.buffer, self.step.len());
            problem.hessian_product(&self.step, product);
            -dot(&self.model.gradient, &self.step) - 0.5 * dot(product, &self.step)
        } else {
            self.model.gain(&self.step)
        };
    }

    /// Leaves a Gauss-Newton step of about this length, or the full one if that is shorter. λ comes
    /// from Hebden's iteration, and starts where it last ended (Moré, section 5).
    fn find_damping(&mut self, radius: f64) {
        let Self {
            model,
            system,
            step,
            ..
        } = self;
        let (mut damping, mut lower, mut upper) =
            (system.damping, f64::NEG_INFINITY, f64::INFINITY);
        for _ in 0..PARAMETERS.most_dampings {
            system.factor(model, damping);
            step.clear();
            step.extend(model.gradient.iter().map(|slope| -slope));
            system.solve(step);
            let excess = system.length(step) / radius;
            if damping == 0.0 && excess <= PARAMETERS.slack {
                if system.lower_regularisation(model, step) {
                    continue;
                }
                return;
            }
            if (PARAMETERS.slack.recip()..=PARAMETERS.slack).contains(&excess) {
                return;
            }
            *(if excess > 1.0 { &mut lower } else { &mut upper }) = damping;
            damping += (excess - 1.0) / system.shortening(step);
            if !(damping > lower.max(0.0) && damping < upper) {
                damping = if lower < 0.0 {
                    0.0
                } else {
                    (lower * upper).sqrt().max(1e-3 * upper)
                };
            }
        }
    }

    /// Ends the step at each limit that it would cross, and holds those variables. `true` if any.
    fn clip_step(&mut self) -> bool {
        let mut has_clipped = false;
        for (j, (step, &x)) in self.step.iter_mut().zip(&self.point.x).enumerate() {
            if !self.system.is_held(j) && self.limits.clamp(j, x + *step) != x + *step {
                (*step, has_clipped) = (self.limits.clamp(j, x + *step) - x, true);
                self.system.hold(j);
            }
        }
        has_clipped
    }

    /// Finds the step of the variables that are not held, given that of those that are.
    fn complete_step(&mut self, problem: &mut dyn Problem, radius: f64) {
        let Self {
            model,
            system,
            step,
            is_exact,
            ..
        } = self;
        (step.iter_mut().enumerate())
            .for_each(|(j, step)| *step = if system.is_held(j) { *step } else { 0.0 });
        let rest = zeroed(&mut self.buffer, step.len());
        if step.iter().any(|&step| step != 0.0) {
            product(problem, model, *is_exact, step, rest);
        }
        add_scaled(rest, 1.0, &model.gradient);
        if !(*is_exact || system.is_approximate()) {
            system.solve(rest);
            return add_scaled(step, -1.0, rest);
        }
        let hessian = |v: &[f64], out: &mut [f64]| product(problem, model, *is_exact, v, out);
        let mut factor = 1.0;
        if self
            .newton
            .solve(system, hessian, PARAMETERS.newton_accuracy, rest)
            == (Curvature::Negative { steps: 0 })
        {
            rest.copy_from_slice(self.newton.recurrence.direction());
            factor = if radius.is_finite() {
                f64::INFINITY
            } else {
                1.0
            };
        }
        add_scaled(
            step,
            -factor.min(PARAMETERS.slack * radius / system.length(rest)),
            rest,
        );
    }

    pub fn evaluate_trial(&mut self, problem: &mut dyn Problem) {
        self.trial.x.clear();
        let sums = self.point.x.iter().zip(&self.step).enumerate();
        self.trial
            .x
            .extend(sums.map(|(j, (x, step))| self.limits.land(j, *x, *step)));
        self.trial.evaluate(problem);
    }

    /// Takes the step if the objective bears the model out, and revises the radius either way.
    pub fn try_step(&mut self, problem: &mut dyn Problem) -> bool {
        let (length, noise) = (self.system.length(&self.step), self.model.noise);
        self.evaluate_trial(problem);
        let (value, gain) = (self.point.value, self.gain);
        // Both falls are known only to within the noise (Conn, Gould and Toint, 2000, 17.4.2).
        let ratio_at = |trial: &FitPoint| {
            if gain > -noise {
                (value - trial.value + noise) / (gain + noise)
            } else {
                0.0
            }
        };
        let plain_fall = value - self.trial.value;
        let is_mispredicted = (plain_fall - gain).abs() > PARAMETERS.misprediction * gain + noise;
        // Second derivatives foresee the part of that which is linear in the residuals' curvature.
        let is_foreseeable = self.is_undamped
            || !is_mispredicted
            || self.model.bend(&self.point, &self.trial, &self.step)
                < 0.5 * (plain_fall - gain).abs();
        for _ in 0..PARAMETERS.most_corrections {
            if ratio_at(&self.trial) >= PARAMETERS.good || !self.correct_trial(problem, length) {
                break;
            }
        }
        let ratio = ratio_at(&self.trial);
        let is_slow = value - self.trial.value < PARAMETERS.slow_fall * self.model.size;
        let is_taken = ratio >= PARAMETERS.accepted && self.move_to_trial(problem);
        let large_move = std::mem::replace(&mut self.first_radius, f64::INFINITY);
        let planned = if self.system.damping > 0.0 {
            self.planned_length.max(length)
        } else {
            length
        };
        self.radius = match ratio {
            _ if !is_taken || ratio < PARAMETERS.fair => {
                (PARAMETERS.shrinking * length.min(self.radius)).min(large_move)
            }
            _ if ratio < PARAMETERS.good => planned,
            _ if self.radius.is_finite() => (PARAMETERS.growth * planned).max(self.radius),
            _ => PARAMETERS.growth * length,
        };
        self.system.damping *= planned / self.radius;
        if is_taken {
            self.is_exact = is_slow && is_foreseeable && (self.is_exact || is_mispredicted);
        }
        is_taken
    }

    /// Finds the move that takes back what the residuals' curvature has added to the trial's, and
    /// returns its length.
    pub fn find_correction(&mut self) -> f64 {
        let Self { point, trial, .. } = self;
        let correction = zeroed(&mut self.buffer, point.x.len());
        self.model.project(
            |i| point.residuals[i] - trial.residuals[i],
            &self.step,
            correction,
        );
        self.system.solve(correction);
        self.system.length(correction)
    }

    /// Removes from the trial point what the residuals' curvature has added, by the same factors.
    /// This is Transtrum and Sethna's geodesic acceleration (2012), with the trial's residuals for
    /// the second derivative. `false` if it is no improvement.
    fn correct_trial(&mut self, problem: &mut dyn Problem, length: f64) -> bool {
        if !(0.0..=PARAMETERS.longest_correction * length).contains(&self.find_correction()) {
            return false;
        }
        let Self {
            trial,
            corrected,
            buffer: correction,
            ..
        } = self;
        corrected.x.clear();
        let sums = trial.x.iter().zip(&*correction).enumerate();
        corrected
            .x
            .extend(sums.map(|(j, (x, correction))| self.limits.clamp(j, x + correction)));
        corrected.evaluate(problem);
        let is_better = corrected.value < trial.value;
        if is_better {
            std::mem::swap(trial, corrected);
        }
        is_better
    }

    /// `false` if a slope is not finite at the trial point, which is then not taken.
    pub fn move_to_trial(&mut self, problem: &mut dyn Problem) -> bool {
        let is_defined = self.model.centre(problem, &self.trial);
        if is_defined {
            std::mem::swap(&mut self.point, &mut self.trial);
            self.system.rescale(&self.model);
        } else {
            self.model.centre(problem, &self.point);
        }
        is_defined
    }
}

/// Multiplies by the exact Hessian, which must be prepared, or else by Gauss-Newton's.
fn product(
    problem: &mut dyn Problem,
    model: &mut Quadratic,
    is_exact: bool,
    v: &[f64],
    out: &mut [f64],
) {
    match is_exact {
        true => problem.hessian_product(v, out),
        false => model.project(|_| 0.0, v, out),
    }
}
