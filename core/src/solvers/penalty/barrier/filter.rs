//! Wächter and Biegler's filter line search: a step must lower either the violation or the
//! barrier function, and not return to where earlier steps have been.

use super::correct::EXTENSION_VIOLATION;
use super::point::Point;
use super::run::Run;

/// The share of the predicted fall that a step must achieve.
const ARMIJO: f64 = 1e-8;
/// The gains in violation and in value, as shares of the violation, that count as progress.
const MARGINS: (f64, f64) = (1e-5, 1e-8);
/// The powers of the violation and of the slope that decide which of the two a step is for.
const SWITCH_POWERS: (f64, f64) = (1.1, 2.3);
/// The violation below which the value must fall, and above which no step may go, as multiples of
/// the first.
const VIOLATION_RANGE: (f64, f64) = (1e-4, 1e4);
/// No gain in violation is worth a rise of the value by this factor, or by the second figure.
const SOARING: (f64, f64) = (1e5, 1e6);
/// The search stops at this share of the length below which the models promise no progress.
const LENGTH_GRACE: f64 = 0.05;
const MOST_HALVINGS: usize = 60;
/// A Newton step on a quadratic falls by half its slope. Beyond this share, and this multiple of
/// the noise, a longer one may pay.
const BEYOND_MODEL: (f64, f64) = (0.55, 1e3);
/// The filter forgets its oldest entry beyond this many.
const CAPACITY: usize = 64;
/// It forgets them all once they have blocked this many good trials with no whole step between.
const MOST_BLOCKED: usize = 20;
/// The relative error of a function value.
pub const NOISE: f64 = 10.0 * f64::EPSILON;

/// A violation and a value, one of which a point must stay under.
#[derive(Clone, Copy, Debug)]
pub struct Corner {
    violation: f64,
    value: f64,
}

impl Corner {
    /// What counts as progress from `point`.
    pub fn of(point: &Point, mu: f64) -> Self {
        Self {
            violation: (1.0 - MARGINS.0) * point.violation,
            value: point.value(mu) - MARGINS.1 * point.violation,
        }
    }
}

#[derive(Debug)]
pub struct Filter {
    corners: Vec<Corner>,
    /// The [`VIOLATION_RANGE`].
    range: (f64, f64),
    blocked: usize,
}

impl Filter {
    pub fn new() -> Self {
        Self {
            corners: Vec::with_capacity(CAPACITY),
            range: VIOLATION_RANGE,
            blocked: 0,
        }
    }

    /// Starts afresh from a point with this violation.
    pub fn restart(&mut self, violation: f64) {
        self.clear();
        let size = violation.max(1.0);
        self.range = (VIOLATION_RANGE.0 * size, VIOLATION_RANGE.1 * size);
    }

    pub fn clear(&mut self) {
        self.corners.clear();
        self.blocked = 0;
    }

    pub fn admits(&self, point: &Point, mu: f64) -> bool {
        let value = point.value(mu) - NOISE * point.value(mu).abs();
        let clears = |corner: &Corner| point.violation <= corner.violation || value <= corner.value;
        point.violation <= self.range.1 && self.corners.iter().all(clears)
    }

    pub fn add(&mut self, new: Corner) {
        self.corners
            .retain(|old| old.violation < new.violation || old.value < new.value);
        if self.corners.len() == CAPACITY {
            self.corners.remove(0);
        }
        self.corners.push(new);
    }
}

/// What a trial point has to improve on.
#[derive(Clone, Copy, Debug)]
pub struct Baseline {
    violation: f64,
    value: f64,
    corner: Corner,
    slope: f64,
    /// The length of step that the trial stands for.
    pub length: f64,
}

impl Baseline {
    /// The length beyond which the step is one for the value rather than for the violation.
    fn switching_length(&self) -> f64 {
        match (self.slope < 0.0, self.violation > 0.0) {
            (true, true) => {
                self.violation.powf(SWITCH_POWERS.0) / (-self.slope).powf(SWITCH_POWERS.1)
            }
            (true, false) => 0.0,
            (false, _) => f64::INFINITY,
        }
    }
}

impl Run<'_, '_> {
    /// The point as a baseline for the longest step that the limits allow.
    pub fn baseline(&self) -> Baseline {
        let point = &self.space.point;
        Baseline {
            violation: point.violation,
            value: point.value(self.mu),
            corner: Corner::of(point, self.mu),
            slope: self.space.slope(1.0, self.mu),
            length: self.longest_length(),
        }
    }

    /// Moves by the longest step, or a correction of it, if the filter allows.
    pub fn take_longest(&mut self, baseline: &Baseline) -> bool {
        if !self.try_length(baseline.length) {
            return false;
        }
        if self.accept(baseline, baseline.length) {
            let fall = baseline.value - self.space.point.value(self.mu);
            let modelled = BEYOND_MODEL.0 * baseline.slope.abs()
                + BEYOND_MODEL.1 * NOISE * baseline.value.abs();
            let timid = self.shift.current > 0.0 && baseline.length == 1.0 && fall > modelled;
            if timid && baseline.violation <= EXTENSION_VIOLATION {
                self.extend_step();
            }
        } else if !self.take_bent_step(baseline) {
            return false;
        }
        self.space.filter.blocked = 0;
        true
    }

    /// Moves by the first shorter step that the filter allows.
    pub fn backtrack(&mut self, mut baseline: Baseline) -> bool {
        let shortest = self.shortest_length(&baseline);
        for _ in 0..MOST_HALVINGS {
            baseline.length *= 0.5;
            if baseline.length < shortest {
                break;
            }
            if self.try_length(baseline.length) && self.accept(&baseline, baseline.length) {
                if self.space.filter.blocked >= MOST_BLOCKED {
                    self.space.filter.clear();
                }
                return true;
            }
        }
        false
    }

    fn shortest_length(&self, baseline: &Baseline) -> f64 {
        let mut length = MARGINS.0;
        if baseline.slope < 0.0 {
            length = length.min(MARGINS.1 * baseline.violation / -baseline.slope);
        }
        if baseline.violation <= self.space.filter.range.0 {
            length = length.min(baseline.switching_length());
        }
        (LENGTH_GRACE * length).max(f64::EPSILON / self.space.step.size)
    }

    /// Moves to the trial point, `taken` along the step, if it improves on the baseline.
    pub fn accept(&mut self, baseline: &Baseline, taken: f64) -> bool {
        let (trial, filter) = (&self.space.trial, &mut self.space.filter);
        let value = trial.value(self.mu) - NOISE * baseline.value.abs();
        let for_value = baseline.length > baseline.switching_length();
        let falls =
            for_value && value <= baseline.value + ARMIJO * baseline.length * baseline.slope;
        let progress = if for_value && baseline.violation <= filter.range.0 {
            falls
        } else {
            let soars = value - baseline.value > (SOARING.0 * baseline.value.abs()).max(SOARING.1);
            let nearer = baseline.violation > 0.0 && trial.violation <= baseline.corner.violation;
            (nearer && !soars) || value <= baseline.corner.value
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
            self.space.filter.add(baseline.corner);
        }
        self.move_duals(taken);
        true
    }
}
