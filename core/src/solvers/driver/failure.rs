//! Why a run failed, in the solver's terms. The model puts the user's names to it.

use std::error::Error;

#[derive(Debug)]
pub enum Failure {
    /// The state holds a point of locally least violation.
    Infeasible,
    /// The state holds a feasible point far along the way down.
    Unbounded,
    /// A method for bounded sets found that this variable can grow without limit.
    UnboundedSet {
        variable: usize,
    },
    IterationLimit,
    TimeLimit,
    /// No step makes progress, and the point does not pass the check.
    Stalled,
    /// A value or a derivative is not finite at this point, and there is no way round it.
    Evaluation {
        at: Vec<f64>,
    },
    Interrupted,
    /// `option` is the builder method's name; `reason` completes "`option` …".
    InvalidOption {
        option: &'static str,
        reason: String,
    },
    /// A user's linear oracle failed on the block that starts at this variable.
    Oracle {
        variable: usize,
        source: Box<dyn Error + Send + Sync>,
    },
}

impl Failure {
    /// Refuses an option unless `holds`. `rule` completes "must be …".
    pub fn require(holds: bool, option: &'static str, rule: &str, value: f64) -> Result<(), Self> {
        if holds {
            return Ok(());
        }
        let reason = format!("must be {rule}, but is {value}");
        Err(Self::InvalidOption { option, reason })
    }
}
