//! Wächter and Biegler's filter line search: a step must lower either the violation or the
//! barrier function, and not return to where earlier steps have been.

use super::point::Point;
use super::run::{Run, Workspace};

/// The share of the predicted fall that a step must achieve.
const ARMIJO: f64 = 1e-8;
/// The gains in violation and in value, as shares of the violation, that count as progress.
const MARGINS: (f64, f64) = (1e-5, 1e-8);
/// The powers of the violation and of the slope that decide which of the two a step is for.
const SWITCH_POWERS: (f64, f64) = (1.1, 2.3);
/// The violation below which the value must fall, and above which no step may go, as multiples of
/// the first.
const VIOLATION_RANGE: (f64, f64) = (1e-4, 1e4);
const MOST_CORRECTIONS: usize = 4;
/// Corrections go on while each leaves at most this share of the violation.
const CORRECTION_GAIN: f64 = 0.99;
/// A Newton step on a quadratic falls by half its slope. Beyond this share, a longer one may pay.
const BEYOND_MODEL: f64 = 0.55;
const MOST_DOUBLINGS: usize = 10;
const MOST_HALVINGS: usize = 60;
/// The filter forgets its oldest entry beyond this many.
const CAPACITY: usize = 64;
/// The relative error of a function value.
pub const NOISE: f64 = 10.0 * f64::EPSILON;

#[derive(Debug)]
pub struct Filter {
    /// Pairs of violation and value that a point must not exceed both of.
    entries: Vec<(f64, f64)>,
    small: f64,
    ceiling: f64,
    pub blocked: usize,
}

impl Filter {
    pub fn new() -> Self {
        Self {
            entries: Vec::with_capacity(CAPACITY),
            small: 0.0,
            ceiling: 0.0,
            blocked: 0,
        }
    }

    /// Starts afresh from a point with this violation.
    pub fn restart(&mut self, violation: f64) {
        self.clear();
        self.small = VIOLATION_RANGE.0 * violation.max(1.0);
        self.ceiling = VIOLATION_RANGE.1 * violation.max(1.0);
    }

    pub fn clear(&mut self) {
        self.entries.clear();
        self.blocked = 0;
    }

    pub fn admits(&self, point: &Point, mu: f64) -> bool {
        let value = point.value(mu) - NOISE * point.value(mu).abs();
        let beats = |entry: &(f64, f64)| point.violation <= entry.0 || value <= entry.1;
        point.violation <= self.ceiling && self.entries.iter().all(beats)
    }

    pub fn add(&mut self, (violation, value): (f64, f64)) {
        self.entries
            .retain(|entry| entry.0 < violation || entry.1 < value);
        if self.entries.len() == CAPACITY {
            self.entries.remove(0);
        }
        self.entries.push((violation, value));
    }
}

/// The violation or else the value that counts as progress from `point`.
pub fn envelope(point: &Point, mu: f64) -> (f64, f64) {
    (
        (1.0 - MARGINS.0) * point.violation,
        point.value(mu) - MARGINS.1 * point.violation,
    )
}

/// What a trial point has to improve on.
#[derive(Clone, Copy, Debug)]
pub struct Baseline {
    violation: f64,
    value: f64,
    envelope: (f64, f64),
    slope: f64,
    /// The length of step that the trial stands for.
    length: f64,
}

impl Run<'_, '_> {
    /// The point as a baseline for the longest step that the limits allow.
    pub fn baseline(&self) -> Baseline {
        let point = &self.space.point;
        Baseline {
            violation: point.violation,
            value: point.value(self.mu),
            envelope: envelope(point, self.mu),
            slope: self.space.slope_along_step(1.0, self.mu),
            length: self.longest_length(),
        }
    }

    pub fn longest_length(&self) -> f64 {
        let Workspace {
            point,
            step,
            layout,
            ..
        } = &*self.space;
        step.longest(point, layout, self.boundary_share())
    }

    /// Moves by the longest step, or a correction of it, if the filter allows.
    pub fn take_longest(&mut self, baseline: &Baseline) -> bool {
        let length = baseline.length;
        self.halvings = 0;
        if !self.try_length(length) {
            return false;
        }
        if !self.accept(baseline, length) {
            return self.accept_correction(baseline);
        }
        let fall = baseline.value - self.space.point.value(self.mu);
        let modelled = fall <= BEYOND_MODEL * -baseline.slope + 1e3 * NOISE * baseline.value.abs();
        if length == 1.0
            && baseline.slope < 0.0
            && !modelled
            && (false || self.shift.current > 0.0)
            && baseline.violation <= 1e-9
        {
            self.extend();
        }
        true
    }

    /// Goes on along the step just taken, doubling the distance while the value falls.
    fn extend(&mut self) {
        let Workspace {
            point,
            trial,
            step,
            layout,
            anchor,
            ..
        } = &mut *self.space;
        let mut doublings = 0;
        while doublings < MOST_DOUBLINGS && step.longest(point, layout, 0.5) == 1.0 {
            trial.step_from(point, step, 1.0, layout);
            let lower =
                trial.evaluate(self.problem, layout) && trial.value(self.mu) < point.value(self.mu);
            if !lower || trial.violation > point.violation.max(1e-9) {
                break;
            }
            std::mem::swap(point, trial);
            if doublings == 0 {
                std::mem::swap(trial, &mut anchor.0);
            }
            step.w.iter_mut().for_each(|d| *d *= 2.0);
            doublings += 1;
        }
        if doublings > 0 && !self.differentiate() {
            std::mem::swap(&mut self.space.point, &mut self.space.anchor.0);
            self.differentiate();
        }
    }

    /// Moves by the first shorter step that the filter allows.
    pub fn backtrack(&mut self, mut baseline: Baseline) -> bool {
        let shortest = self.shortest_length(baseline.slope);
        for halvings in 1..MOST_HALVINGS {
            baseline.length *= 0.5;
            if baseline.length < shortest {
                break;
            }
            if self.try_length(baseline.length) && self.accept(&baseline, baseline.length) {
                self.halvings = halvings;
                return true;
            }
        }
        false
    }

    /// Below this length the linear models promise no acceptable progress.
    fn shortest_length(&self, slope: f64) -> f64 {
        let violation = self.space.point.violation;
        let mut length = MARGINS.0;
        if slope < 0.0 {
            length = length.min(MARGINS.1 * violation / -slope);
            if violation <= self.space.filter.small {
                length =
                    length.min(violation.powf(SWITCH_POWERS.0) / (-slope).powf(SWITCH_POWERS.1));
            }
        }
        (0.05 * length).max(f64::EPSILON / self.relative_step())
    }

    /// Evaluates the trial point at this length, and tells whether it is defined.
    pub fn try_length(&mut self, length: f64) -> bool {
        let Workspace {
            point,
            trial,
            step,
            layout,
            ..
        } = &mut *self.space;
        trial.step_from(point, step, length, layout);
        trial.evaluate(self.problem, layout)
    }

    /// Moves to the trial point, `taken` along the step, if it improves on the baseline.
    pub fn accept(&mut self, baseline: &Baseline, taken: f64) -> bool {
        let Workspace { trial, filter, .. } = &mut *self.space;
        let &Baseline {
            violation,
            value: before,
            envelope,
            slope,
            length,
        } = baseline;
        let after = trial.value(self.mu) - NOISE * before.abs();
        let for_value = slope < 0.0
            && length * (-slope).powf(SWITCH_POWERS.1) > violation.powf(SWITCH_POWERS.0);
        let falls = for_value && after <= before + ARMIJO * length * slope;
        let soars = after - before > 1e5 * before.abs().max(10.0);
        let progress = if for_value && violation <= filter.small {
            falls
        } else {
            !soars && ((trial.violation <= envelope.0 && violation > 0.0) || after <= envelope.1)
        };
        if !progress {
            return false;
        }
        if !filter.admits(trial, self.mu) {
            filter.blocked += 1;
            return false;
        }
        if !self.move_to_trial() {
            return false;
        }
        if !falls {
            self.space.filter.add(envelope);
        }
        self.move_duals(taken);
        true
    }

    /// Bends a step that the rows' curvature spoilt back towards them.
    fn accept_correction(&mut self, baseline: &Baseline) -> bool {
        let space = &mut *self.space;
        if space.trial.violation < space.point.violation || space.trial.violation == 0.0 {
            return false;
        }
        space.correction.resize(&space.layout);
        std::mem::swap(&mut space.step, &mut space.correction);
        let mut taken = baseline.length;
        for _ in 0..MOST_CORRECTIONS {
            let share = self.boundary_share();
            let space = &mut *self.space;
            for (target, residual) in space.targets.iter_mut().zip(&space.trial.residuals) {
                *target = taken * *target + residual;
            }
            let before = space.trial.violation;
            space.solve(self.mu);
            taken = space.step.longest(&space.point, &space.layout, share);
            if !self.try_length(taken) {
                break;
            }
            if self.accept(baseline, taken) {
                return true;
            }
            if self.space.trial.violation > CORRECTION_GAIN * before {
                break;
            }
        }
        std::mem::swap(&mut self.space.step, &mut self.space.correction);
        false
    }
}
