//! The filter, and the tests that a trial point must pass: Wächter and Biegler (2006), section 2.3.

struct Parameters {
    /// γθ in (18a): the least relative fall in violation that counts as progress.
    violation_margin: f64,
    /// γφ in (18b): the least fall in the barrier function, per unit of violation.
    objective_margin: f64,
    /// sθ and sφ in the switching condition (19).
    violation_power: f64,
    slope_power: f64,
    /// ηφ in Armijo's condition (20).
    armijo: f64,
    /// θᵐⁱⁿ and θᵐᵃˣ, as multiples of the first violation.
    small_violation: f64,
    largest_violation: f64,
    /// γα in (23).
    length_safety: f64,
    /// No gain in violation is worth `Δφ > largest_increase·max(|φ|, 10)`.
    largest_increase: f64,
    /// The filter forgets its oldest entry beyond this many.
    capacity: usize,
}

const PARAMETERS: Parameters = Parameters {
    violation_margin: 1e-5,
    objective_margin: 1e-8,
    violation_power: 1.1,
    slope_power: 2.3,
    armijo: 1e-8,
    small_violation: 1e-4,
    largest_violation: 1e4,
    length_safety: 0.05,
    largest_increase: 1e5,
    capacity: 64,
};

/// The relative error of a function value (section 3.10).
pub const NOISE: f64 = 10.0 * f64::EPSILON;

/// The violation θ and the barrier function φ at a point.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub violation: f64,
    pub value: f64,
}

impl Entry {
    /// What counts as progress from here.
    fn with_margins(self) -> Self {
        Self {
            violation: (1.0 - PARAMETERS.violation_margin) * self.violation,
            value: self.value - PARAMETERS.objective_margin * self.violation,
        }
    }
}

/// The point that a trial has to improve on, and the slope of φ along the step from it.
#[derive(Clone, Copy, Debug)]
pub struct Reference {
    pub point: Entry,
    pub slope: f64,
}

impl Reference {
    /// The length beyond which the switching condition (19) holds.
    fn switching_length(&self) -> f64 {
        if self.slope >= 0.0 {
            return f64::INFINITY;
        }
        match self.point.violation {
            0.0 => 0.0,
            violation => {
                violation.powf(PARAMETERS.violation_power)
                    / (-self.slope).powf(PARAMETERS.slope_power)
            }
        }
    }
}

/// Why a trial point is accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Acceptance {
    /// It meets Armijo's condition.
    Objective,
    /// It makes progress in one of the two measures, and the filter must take the point left.
    Filter,
}

#[derive(Debug)]
pub struct Filter {
    entries: Vec<Entry>,
    first_violation: f64,
}

impl Filter {
    pub fn new() -> Self {
        Self {
            entries: Vec::with_capacity(PARAMETERS.capacity),
            first_violation: 1.0,
        }
    }

    /// Starts afresh from a point with this violation.
    pub fn restart(&mut self, violation: f64) {
        self.clear();
        self.first_violation = violation.max(1.0);
    }

    pub fn clear(&mut self) {
        self.entries.clear();
    }

    pub fn admits(&self, point: Entry) -> bool {
        let value = point.value - NOISE * point.value.abs();
        point.violation <= PARAMETERS.largest_violation * self.first_violation
            && (self.entries.iter())
                .all(|entry| point.violation <= entry.violation || value <= entry.value)
    }

    /// Augments the filter (22).
    pub fn add(&mut self, point: Entry) {
        let new = point.with_margins();
        self.entries
            .retain(|old| old.violation < new.violation || old.value < new.value);
        if self.entries.len() == PARAMETERS.capacity {
            self.entries.remove(0);
        }
        self.entries.push(new);
    }

    fn is_nearly_feasible(&self, reference: &Reference) -> bool {
        reference.point.violation <= PARAMETERS.small_violation * self.first_violation
    }

    /// Steps, for a trial that stands for this length of the step.
    pub fn judge(&self, reference: &Reference, length: f64, trial: Entry) -> Option<Acceptance> {
        let from = reference.point;
        let value = trial.value - NOISE * from.value.abs();
        let switches = length > reference.switching_length();
        let is_armijo =
            switches && value <= from.value + PARAMETERS.armijo * length * reference.slope;
        let is_progress = if switches && self.is_nearly_feasible(reference) {
            is_armijo
        } else {
            let soars =
                value - from.value > PARAMETERS.largest_increase * from.value.abs().max(10.0);
            let is_nearer =
                from.violation > 0.0 && trial.violation <= from.with_margins().violation;
            (is_nearer && !soars) || value <= from.with_margins().value
        };
        let is_admitted = is_progress && self.admits(trial);
        is_admitted.then_some(if is_armijo {
            Acceptance::Objective
        } else {
            Acceptance::Filter
        })
    }

    /// αᵐⁱⁿ in (23), below which the linear models promise no progress.
    pub fn shortest_length(&self, reference: &Reference) -> f64 {
        let mut length = PARAMETERS.violation_margin;
        if reference.slope < 0.0 {
            length = length
                .min(PARAMETERS.objective_margin * reference.point.violation / -reference.slope);
        }
        if self.is_nearly_feasible(reference) {
            length = length.min(reference.switching_length());
        }
        PARAMETERS.length_safety * length
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(violation: f64, value: f64) -> Entry {
        Entry { violation, value }
    }

    #[test]
    fn an_entry_shuts_out_what_it_dominates() {
        let mut filter = Filter::new();
        filter.add(at(1.0, 1.0));
        filter.add(at(0.1, 5.0));
        let trials = [
            at(1.0, 1.0),
            at(2.0, 0.5),
            at(0.5, 4.0),
            at(0.5, 6.0),
            at(1e5, -9.0),
        ];
        assert_eq!(
            trials.map(|trial| filter.admits(trial)),
            [false, true, true, false, false]
        );
    }

    #[test]
    fn near_feasibility_a_descending_step_must_lower_the_objective() {
        let filter = Filter::new();
        let judge = |violation: f64, trial: Entry| {
            filter.judge(
                &Reference {
                    point: at(violation, 0.0),
                    slope: -1.0,
                },
                1.0,
                trial,
            )
        };
        assert_eq!(judge(1e-6, at(0.0, 0.1)), None);
        assert_eq!(judge(1e-6, at(1e-3, -0.1)), Some(Acceptance::Objective));
        assert_eq!(judge(2.0, at(1.0, 0.1)), Some(Acceptance::Filter));
    }
}
