//! The trial points along one search direction: steps of Wächter and Biegler (2006).

use super::barrier_update::Barrier;
use super::filter::{Acceptance, Entry, Filter, Reference};
use super::iterate::Iterate;
use super::kkt_system::KktSystem;
use super::point::Primal;
use crate::line_search::backtrack;
use crate::nlp::problem::Problem;

struct Parameters {
    /// pᵐᵃˣ: the most second-order corrections.
    most_corrections: usize,
    /// κsoc: they go on while each leaves at most this fraction of the violation.
    correction_gain: f64,
    /// No trial is shorter than this fraction of the longest.
    shortest: f64,
    /// A Newton step on a quadratic falls by half its slope. Beyond this share a longer one may pay.
    beyond_model: f64,
    /// The fraction of the value that a fall must exceed besides.
    rounding: f64,
    most_doublings: usize,
    /// The fraction of any bound slack that an extension may cover.
    extension_tau: f64,
    /// The violation up to which a step is extended.
    extension_violation: f64,
}

const PARAMETERS: Parameters = Parameters {
    most_corrections: 4,
    correction_gain: 0.99,
    shortest: 1e-18,
    beyond_model: 0.55,
    rounding: 5e-13,
    most_doublings: 10,
    extension_tau: 0.5,
    extension_violation: 1e-9,
};

impl Entry {
    pub fn of(point: &Primal, mu: f64) -> Self {
        Self {
            violation: point.violation,
            value: point.value(mu),
        }
    }
}

pub struct Trials<'a> {
    pub problem: &'a mut dyn Problem,
    pub iterate: &'a mut Iterate,
    pub kkt: &'a mut KktSystem,
    pub filter: &'a mut Filter,
    pub barrier: Barrier,
}

impl Trials<'_> {
    pub fn reference(&self) -> Reference {
        let mu = self.barrier.mu;
        Reference {
            point: Entry::of(&self.iterate.point, mu),
            slope: self.iterate.slope(&self.kkt.step, 1.0, mu),
        }
    }

    /// αᵐᵃˣ
    pub fn longest(&self) -> f64 {
        self.iterate.longest(&self.kkt.step, self.barrier.tau)
    }

    pub fn evaluate(&mut self, length: f64) -> bool {
        self.iterate.try_step(self.problem, &self.kkt.step, length)
    }

    /// Moves to the trial point, `taken` along the step, if it passes as a step of `length` from
    /// the reference.
    pub fn accept(&mut self, reference: &Reference, length: f64, taken: f64) -> bool {
        let trial = Entry::of(&self.iterate.trial, self.barrier.mu);
        let Some(acceptance) = self.filter.judge(reference, length, trial) else {
            return false;
        };
        if !self.iterate.move_to_trial(self.problem) {
            return false;
        }
        if acceptance == Acceptance::Filter {
            self.filter.add(reference.point);
        }
        self.iterate.move_duals(&self.kkt.step, taken, self.barrier);
        true
    }

    /// Moves by the longest step, or a correction of it, if the filter allows.
    pub fn take_longest(&mut self, reference: &Reference, length: f64) -> bool {
        if !self.evaluate(length) {
            return false;
        }
        if self.accept(reference, length, length) {
            let from = reference.point;
            let fall = from.value - self.iterate.point.value(self.barrier.mu);
            let modelled = PARAMETERS.beyond_model * reference.slope.abs()
                + PARAMETERS.rounding * from.value.abs();
            let is_timid = self.kkt.shift > 0.0 && length == 1.0 && fall > modelled;
            if is_timid && from.violation <= PARAMETERS.extension_violation {
                self.extend();
            }
        } else if !self.correct_to_second_order(reference, length) {
            return false;
        }
        true
    }

    /// Moves by the first step shorter than `refused` that the filter allows.
    pub fn take_shorter(&mut self, reference: &Reference, refused: f64) -> bool {
        let shortest = (self.filter.shortest_length(reference))
            .max(f64::EPSILON / self.kkt.step.size)
            .max(PARAMETERS.shortest * refused);
        let passes = |length: f64| self.evaluate(length) && self.accept(reference, length, length);
        backtrack(0.5 * refused, shortest, |length| 0.5 * length, passes).is_some()
    }

    /// Section 2.4: bends a step that the rows' curvature spoilt back towards them.
    fn correct_to_second_order(&mut self, reference: &Reference, length: f64) -> bool {
        let violation = self.iterate.trial.violation;
        if violation < self.iterate.point.violation || violation == 0.0 {
            return false;
        }
        self.kkt.swap_steps();
        let mut taken = length;
        for _ in 0..PARAMETERS.most_corrections {
            for (target, residual) in self
                .kkt
                .row_targets
                .iter_mut()
                .zip(&self.iterate.trial.residuals)
            {
                *target = taken * *target + residual;
            }
            let before = self.iterate.trial.violation;
            self.kkt.solve(self.iterate, self.barrier.mu);
            taken = self.longest();
            if !self.evaluate(taken) {
                break;
            }
            if self.accept(reference, length, taken) {
                return true;
            }
            if self.iterate.trial.violation > PARAMETERS.correction_gain * before {
                break;
            }
        }
        self.kkt.swap_steps();
        false
    }

    /// Goes on along the step just taken, doubling the distance while the value falls. Inertia
    /// correction makes steps timid just where the function curves downwards.
    fn extend(&mut self) {
        let (iterate, step, mu) = (&mut *self.iterate, &mut self.kkt.step, self.barrier.mu);
        let mut doublings = 0;
        while doublings < PARAMETERS.most_doublings
            && iterate.longest(step, PARAMETERS.extension_tau) == 1.0
            && iterate.try_step(self.problem, step, 1.0)
            && iterate.trial.value(mu) < iterate.point.value(mu)
            && iterate.trial.violation
                <= iterate.point.violation.max(PARAMETERS.extension_violation)
        {
            std::mem::swap(&mut iterate.point, &mut iterate.trial);
            if doublings == 0 {
                iterate.mark_checkpoint();
            }
            step.w.iter_mut().for_each(|d| *d *= 2.0);
            doublings += 1;
        }
        if doublings > 0 && !iterate.differentiate(self.problem) {
            iterate.take_back(self.problem);
        }
    }

    pub fn take_tentatively(&mut self) -> bool {
        self.iterate
            .step_tentatively(self.problem, &self.kkt.step, self.barrier)
    }
}
