//! Notices when steps have stopped achieving anything.

/// A run earns one more idle step for each this many that it has taken: the slower a method, the
/// longer its error wanders between records.
const STEPS_PER_CREDIT: usize = 10;
/// An error sets a record if it is below this fraction of the last one.
const RECORD: f64 = 0.99;

/// Progress is a fall of the value by more than its noise, or else a new least error.
#[derive(Clone, Copy, Debug)]
pub struct StallTest {
    value: f64,
    error: f64,
    steps: usize,
    idle: usize,
}

impl Default for StallTest {
    fn default() -> Self {
        Self {
            value: f64::INFINITY,
            error: f64::INFINITY,
            steps: 0,
            idle: 0,
        }
    }
}

impl StallTest {
    /// Counts a step that has reached this value, known to within `noise`, and this error.
    pub fn note(&mut self, value: f64, noise: f64, error: f64) {
        self.steps += 1;
        self.idle += 1;
        if value < self.value - noise {
            (self.value, self.error, self.idle) = (value, error, 0);
        } else if error < RECORD * self.error {
            (self.error, self.idle) = (error, 0);
        }
    }

    /// The steps since the last that made progress.
    pub fn idle_steps(&self) -> usize {
        self.idle
    }

    pub fn has_stalled(&self, patience: usize) -> bool {
        self.idle > patience + self.steps / STEPS_PER_CREDIT
    }
}

#[cfg(test)]
#[test]
fn a_lower_value_or_a_lower_error_is_progress() {
    let mut test = StallTest::default();
    let mut idle_after = |value: f64, error: f64| {
        test.note(value, 0.1, error);
        test.idle_steps()
    };
    let steps = [
        (5.0, 1.0),
        (4.95, 1.0),
        (4.95, 2.0),
        (4.95, 0.5),
        (6.0, 0.5),
        (4.0, 9.0),
    ];
    assert_eq!(
        steps.map(|(value, error)| idle_after(value, error)),
        [0, 1, 2, 0, 1, 0]
    );
}
