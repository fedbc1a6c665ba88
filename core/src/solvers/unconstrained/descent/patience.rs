//! Notices when the steps have stopped achieving anything.

use crate::line_search::Point;

/// A run earns one more idle step for each this many that it has taken: the slower a method, the
/// longer its gradient wanders between records.
const STEPS_PER_CREDIT: usize = 10;
/// A gradient sets a record if it is below this share of the last one.
const RECORD: f64 = 0.99;

/// Progress is a fall of the value by more than its noise, or else a new least gradient.
#[derive(Debug)]
pub struct Patience {
    value: f64,
    steepness: f64,
    steps: usize,
    idle: usize,
}

impl Default for Patience {
    fn default() -> Self {
        Self {
            value: f64::INFINITY,
            steepness: f64::INFINITY,
            steps: 0,
            idle: 0,
        }
    }
}

impl Patience {
    /// Counts the step to `point`, and tells whether too many have passed without progress.
    pub fn ends(&mut self, point: &Point, allowed: usize) -> bool {
        self.steps += 1;
        self.idle += 1;
        if point.value < self.value - point.noise {
            (self.value, self.steepness, self.idle) = (point.value, point.steepness, 0);
        } else if point.steepness < RECORD * self.steepness {
            (self.steepness, self.idle) = (point.steepness, 0);
        }
        self.idle > allowed + self.steps / STEPS_PER_CREDIT
    }
}
