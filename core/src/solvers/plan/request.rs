//! What a caller asks of a solve, and what it gets back.

use crate::solvers::automatic::{Choose, DefaultSolver};
use crate::solvers::driver::{Attempt, StopSignal, Trace};
use crate::solvers::prepared::{Candidate, Start};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    Full,
    /// A stall is final. A finding of infeasibility is still put to the test.
    Low,
}

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub solver: &'a dyn Choose,
    pub default: DefaultSolver,
    pub start: Start<'a>,
    pub effort: Effort,
    /// The minimised objective at and above which an answer is of no interest. A convex programme
    /// stops once its dual bound is there.
    pub cutoff: f64,
    /// The iterations of a run that is to leave its last iterate, and to allocate nothing.
    pub bound: Option<usize>,
    pub signal: &'a StopSignal,
}

impl<'a> Request<'a> {
    pub fn new(
        solver: &'a dyn Choose,
        default: DefaultSolver,
        start: Start<'a>,
        signal: &'a StopSignal,
    ) -> Self {
        Self {
            solver,
            default,
            start,
            effort: Effort::Full,
            cutoff: f64::INFINITY,
            bound: None,
            signal,
        }
    }
}

/// What a solve leaves, whatever its outcome.
#[derive(Debug, Default)]
pub struct Summary {
    pub best: Candidate,
    pub attempts: Vec<Attempt>,
    pub trace: Trace,
}

impl Summary {
    pub fn iterations(&self) -> usize {
        self.attempts.iter().map(Attempt::iterations).sum()
    }
}
