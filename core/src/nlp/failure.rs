//! Why a run failed, in the solver's terms. The model puts the user's names to it.

use std::error::Error;

use crate::linalg::memory::TooLarge;

/// Why a solve failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SolveErrorKind {
    /// No point was found that satisfies the constraints, and none is nearby.
    Infeasible,
    /// The objective improves without limit.
    Unbounded,
    /// The solver needs a bounded feasible set, and this one is not.
    UnboundedSet,
    /// The limit on iterations was reached.
    IterationLimit,
    /// The limit on time was reached.
    TimeLimit,
    /// The solver can make no progress from a point that does not pass the check of optimality.
    Stalled,
    /// A function or a derivative is NaN or infinite, and the solver found no way round it.
    Evaluation,
    /// The observer asked to stop.
    Interrupted,
    /// An option of the solver has a value that it cannot have, or does not suit the model.
    InvalidOption,
    /// A parameter is NaN, makes a limit or a start NaN, or was given another shape.
    InvalidParameter,
    /// Your `LinearOracle` returned an error, which is this one's `source()`.
    Oracle,
    /// The derivatives or their factors do not fit in memory.
    TooLarge,
    /// The error of the mesh in time could not be brought below its tolerance.
    Discretisation,
    /// The equations in time have an index above 1, or leave a state without an equation.
    IllPosed,
}

#[derive(Debug)]
pub enum Failure {
    /// The method does not suit the problem, and has taken no step.
    Declined,
    /// No point is below the caller's objective cutoff.
    AboveCutoff,
    /// The state holds a point of locally least violation.
    Infeasible,
    /// The state holds a feasible point far along the ray.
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
        /// Whether it takes the plain value of a variable, as an `External` does too.
        reads_value: bool,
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
    pub fn kind(&self) -> SolveErrorKind {
        match self {
            Self::Infeasible => SolveErrorKind::Infeasible,
            Self::Unbounded => SolveErrorKind::Unbounded,
            Self::UnboundedSet { .. } => SolveErrorKind::UnboundedSet,
            Self::IterationLimit => SolveErrorKind::IterationLimit,
            Self::TimeLimit => SolveErrorKind::TimeLimit,
            Self::Declined | Self::AboveCutoff | Self::Stalled | Self::IllConditioned { .. } => {
                SolveErrorKind::Stalled
            }
            Self::Evaluation { .. } | Self::DroppedDerivative { .. } => SolveErrorKind::Evaluation,
            Self::Interrupted => SolveErrorKind::Interrupted,
            Self::TooLarge { .. } => SolveErrorKind::TooLarge,
            Self::InvalidOption { .. } => SolveErrorKind::InvalidOption,
            Self::Oracle { .. } => SolveErrorKind::Oracle,
        }
    }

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
