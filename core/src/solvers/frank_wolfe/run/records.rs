//! Notices a run that goes nowhere.

use crate::solvers::frank_wolfe::point::Point;

/// A run has stalled when neither the gap nor the objective has reached a new low in this many
/// calls of the oracle, nor in the latter half of them.
const PATIENCE: usize = 50;

/// The lowest gap and objective so far.
#[derive(Default)]
pub struct Records {
    calls: usize,
    /// Each with the call that set it.
    gap: Option<(f64, usize)>,
    value: Option<(f64, usize)>,
    /// Whether a critical point has had its last correction.
    pub polished: bool,
}

impl Records {
    pub fn note(&mut self, gap: f64, point: &Point) {
        self.calls += 1;
        let figures = [
            (&mut self.gap, gap, 0.0),
            (&mut self.value, point.value, point.noise()),
        ];
        for (record, figure, noise) in figures {
            if record.is_none_or(|(lowest, _)| figure < lowest - noise) {
                *record = Some((figure, self.calls));
            }
        }
    }

    fn age(&self, record: Option<(f64, usize)>) -> usize {
        record.map_or(0, |(_, call)| self.calls - call)
    }

    /// True at every `period`th call since the gap or the objective last fell.
    pub fn suspects_rounding(&self, period: usize) -> bool {
        let age = self.age(self.gap).min(self.age(self.value));
        age > 0 && age.is_multiple_of(period)
    }

    pub fn has_stalled(&self) -> bool {
        self.age(self.gap).min(self.age(self.value)) > PATIENCE.max(self.calls / 2)
    }
}
