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
    pub recent: [f64; 16],
    pub count: usize,
    pub blocked: usize,
}

impl Filter {
    pub fn new() -> Self {
        Self {
            entries: Vec::with_capacity(CAPACITY),
            small: 0.0,
            ceiling: 0.0,
            recent: [0.0; 16],
            count: 0,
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
        self.count = 0;
        self.blocked = 0;
    }

    pub fn admits(&self, point: &Point, mu: f64) -> bool {
        let value = point.value(mu) - NOISE * point.value(mu).abs();
        let beats = |entry: &(f64, f64)| point.violation <= entry.0 || value <= entry.1;
        point.violation <= self.ceiling && self.entries.iter().all(beats)
    }

    pub fn add(&mut self, point: &Point, mu: f64) {
        let (violation, value) = envelope(point, mu);
        self.entries
            .retain(|entry| entry.0 < violation || entry.1 < value);
        if self.entries.len() == CAPACITY {
            self.entries.remove(0);
        }
        self.entries.push((violation, value));
    }
}

/// The violation or else the value that counts as progress from `point`.
fn envelope(point: &Point, mu: f64) -> (f64, f64) {
    (
        (1.0 - MARGINS.0) * point.violation,
        point.value(mu) - MARGINS.1 * point.violation,
    )
}

impl Run<'_, '_> {
    /// Moves along the step as far as the filter allows. `false` if it allows no length.
    pub fn search_filter(&mut self) -> bool {
        let slope = self.space.slope_along_step(1.0, self.mu);
        let share = self.boundary_share();
        let Workspace {
            point,
            step,
            layout,
            filter,
            ..
        } = &mut *self.space;
        let mut length = step.longest(point, layout, share);
        let memory = 1.0 as usize;
        filter.recent[filter.count % memory] = point.value(self.mu);
        filter.count += 1;
        let shortest = self.shortest_length(slope);
        for halvings in 0..MOST_HALVINGS {
            if self.try_length(length) {
                if self.accept(slope, length, length) {
                    self.halvings = halvings;
                    return true;
                }
                if halvings == 0 && self.accept_correction(slope, length) {
                    self.halvings = 0;
                    return true;
                }
            }
            length *= 0.5;
            if length < shortest {
                break;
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

    /// Moves to the trial point, `taken` along the step, if it is as good as a step of `length`
    /// with this slope should be.
    fn accept(&mut self, slope: f64, length: f64, taken: f64) -> bool {
        let Workspace {
            point,
            trial,
            filter,
            ..
        } = &mut *self.space;
        let (before, after) = (point.value(self.mu), trial.value(self.mu));
        let after = after - NOISE * before.abs();
        let for_value = slope < 0.0
            && length * (-slope).powf(SWITCH_POWERS.1) > point.violation.powf(SWITCH_POWERS.0);
        let reference = filter.recent[..filter.count.min(1.0 as usize)]
            .iter()
            .fold(before, |a, &b| a.max(b));
        let falls = for_value && after <= reference + ARMIJO * length * slope;
        let (violation, value) = envelope(point, self.mu);
        let soars = after - before > 1e5 * before.abs().max(10.0);
        let progress = if for_value && point.violation <= filter.small {
            falls
        } else {
            !soars && ((trial.violation <= violation && point.violation > 0.0) || after <= value)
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
            self.space.filter.add(&self.space.trial, self.mu);
        }
        self.move_duals(taken);
        true
    }

    /// Bends a step that the rows' curvature spoilt back towards them.
    fn accept_correction(&mut self, slope: f64, length: f64) -> bool {
        let space = &mut *self.space;
        if space.trial.violation < space.point.violation || space.trial.violation == 0.0 {
            return false;
        }
        space.correction.resize(&space.layout);
        std::mem::swap(&mut space.step, &mut space.correction);
        let mut taken = length;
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
            if self.accept(slope, length, taken) {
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
