//! What ends a solve from outside: the time limit, and an observer's `Break`.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::deadline::Deadline;
use crate::nlp::failure::Failure;

/// One for a call of the user's, which all the starts of a multistart share.
#[derive(Debug)]
pub struct StopSignal {
    deadline: Deadline,
    is_interrupted: AtomicBool,
}

impl StopSignal {
    /// The time limit counts from now.
    pub fn new(time_limit: Option<Duration>) -> Self {
        Self {
            deadline: time_limit.map_or(Deadline::Never, Deadline::after),
            is_interrupted: AtomicBool::new(false),
        }
    }

    /// When long work is to give up, which is at once after a `Break`.
    pub fn deadline(&self) -> Deadline {
        match self.is_interrupted() {
            true => Deadline::Passed,
            false => self.deadline,
        }
    }

    pub fn interrupt(&self) {
        self.is_interrupted.store(true, Ordering::Relaxed);
    }

    pub fn is_interrupted(&self) -> bool {
        self.is_interrupted.load(Ordering::Relaxed)
    }

    pub fn check(&self) -> Result<(), Failure> {
        if self.is_interrupted() {
            Err(Failure::Interrupted)
        } else if self.deadline.has_passed() {
            Err(Failure::TimeLimit)
        } else {
            Ok(())
        }
    }
}
