//! The best candidate of a solve, and what the others have shown.

use crate::nlp::failure::Failure;
use crate::solvers::driver::{Monitor, REFUTING, Rank, Stop};
use crate::solvers::prepared::{Candidate, Prepared};

/// Two attempts have found the same least violation if they differ by this fraction.
const ALIKE: f64 = 0.01;
/// A local minimum of the violation says nothing of a point that is this many times nearer to feasible.
const FAR_ABOVE: f64 = 100.0;

pub struct Best {
    pub outcome: Result<Stop, Failure>,
    pub rank: Rank,
    /// Its largest violation that is far more than rounding, or zero.
    pub clear_violation: f64,
    /// The attempts from independent starts that have ended at its violation.
    pub sightings: usize,
    /// The least violation at which an attempt has found the rows infeasible.
    least_finding: f64,
}

/// How a candidate is to be weighed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Weight {
    /// It ends the solve, so it needs no rank.
    Final,
    Independent,
    /// It started from the best point, and can refute it.
    Derived,
}

impl Best {
    pub const NONE: Self = Self {
        outcome: Err(Failure::Stalled),
        rank: Rank::WORST,
        clear_violation: 0.0,
        sightings: 0,
        least_finding: f64::INFINITY,
    };

    /// Whether some finding of infeasibility bears on it.
    pub fn is_near_a_finding(&self) -> bool {
        self.least_finding <= FAR_ABOVE * self.rank.violation
    }

    /// Writes the last attempt's candidate to `out` if it is the best. An optimum gives way only to
    /// another that is no higher, or to a point that is reached from it and is clearly lower.
    pub fn offer(
        &mut self,
        (outcome, weight): (Result<Stop, Failure>, Weight),
        problem: &mut Prepared,
        monitor: &Monitor<'_>,
        out: &mut Candidate,
    ) {
        let typical = monitor.termination.typical();
        let rank = match outcome {
            Err(Failure::Evaluation { .. } | Failure::TooLarge { .. } | Failure::Declined) => {
                Rank::WORST
            }
            _ if weight == Weight::Final => Rank::default(),
            _ => problem.rank(&typical.rows),
        };
        if matches!(outcome, Err(Failure::Infeasible)) {
            self.least_finding = self.least_finding.min(rank.violation);
        }
        if (rank.violation - self.rank.violation).abs() <= ALIKE * rank.violation {
            self.sightings += usize::from(weight == Weight::Independent);
        } else if rank.violation < self.rank.violation {
            self.sightings = 1;
        }
        let margin = monitor.settings().tolerance().acceptable * self.rank.objective.abs();
        let is_better = match (self.outcome.is_ok(), outcome.is_ok()) {
            _ if weight == Weight::Final => true,
            (true, true) => rank.objective <= self.rank.objective + margin,
            (true, false) => {
                weight == Weight::Derived
                    && rank.objective < self.rank.objective - REFUTING * margin
            }
            (false, is_optimal) => is_optimal || rank <= self.rank,
        };
        if is_better {
            self.clear_violation = match outcome.is_err() && rank < Rank::WORST {
                true => problem.clear_violation(monitor),
                false => 0.0,
            };
            problem.write_candidate(typical, out);
            (self.outcome, self.rank) = (outcome, rank);
        }
    }
}
