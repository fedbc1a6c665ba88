//! Why a run failed, in the solver's terms. The model puts the user's names to it.

use std::error::Error;

use crate::linalg::memory::TooLarge;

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
    /// The slopes are small, but a step that moves these variables would still gain, and none
    /// succeeds.
    IllConditioned {
        variables: Vec<usize>,
    },
    /// A value or a derivative is not finite at this point, and there is no way round it.
    Evaluation {
        at: Vec<f64>,
    },
    /// The derivatives of this function of the user's do not match its values.
    DroppedDerivative {
        function: &'static str,
    },
    Interrupted,
    /// There is no room for `what`, which would hold about this many numbers.
    TooLarge {
        what: &'static str,
        entries: u64,
    },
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
    /// For `map_err`: names `what` did not fit in memory.
    pub fn no_room_for(what: &'static str) -> impl Fn(TooLarge) -> Self {
        move |TooLarge { entries }| Self::TooLarge { what, entries }
    }

    pub fn of_factors(refusal: TooLarge) -> Self {
        Self::no_room_for("the factors of Newton's equations")(refusal)
    }

    /// Refuses an option unless `holds`. `rule` completes "must be …".
    pub fn require(holds: bool, option: &'static str, rule: &str, value: f64) -> Result<(), Self> {
        if holds {
            return Ok(());
        }
        let reason = format!("must be {rule}, but is {value}");
        Err(Self::InvalidOption { option, reason })
    }
}
