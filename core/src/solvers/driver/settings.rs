//! The options that every solver has.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use super::show::Show;
use super::signal::StopSignal;
use super::trace::{Progress, Record};
use crate::deadline::HAS_CLOCK;
use crate::nlp::failure::Failure;
use crate::optimality::Tolerance;

/// The relative residual that a run aims for by default.
const TARGET_TOLERANCE: f64 = 1e-8;
/// The relative residual that still counts as optimal by default, when rounding or degeneracy
/// keeps a run from its target.
const ACCEPTABLE_TOLERANCE: f64 = 1e-6;

/// The error of a discretisation in time by default, as a fraction of each state's range.
const PATH_TOLERANCE: f64 = 1e-6;

/// The default limits on iterations: of methods whose steps are many and cheap, and of Newton's kind.
pub const FIRST_ORDER_ITERATIONS: usize = 100_000;
const SECOND_ORDER_ITERATIONS: usize = 10_000;

/// A solver that users can name and give options to.
pub trait Configured {
    fn name(&self) -> &'static str;

    fn settings(&self) -> &Settings;
}

type Callback = dyn FnMut(&Progress) -> ControlFlow<()> + Send;

/// A user's callback, shared between the clones of a solver.
#[derive(Clone)]
pub struct Observer(Arc<Mutex<Callback>>);

impl Observer {
    /// After its `Break` it hears nothing more, from any thread.
    pub fn notify(&self, progress: &Progress, signal: &StopSignal) {
        let mut callback = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !signal.is_interrupted() && callback(progress).is_break() {
            signal.interrupt();
        }
    }
}

impl fmt::Debug for Observer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Observer")
    }
}

/// What is asked of the solve on one of the meshes of a model with time.
#[derive(Clone, Copy, Debug)]
pub struct Round {
    /// Those that the earlier meshes have taken.
    pub iterations: usize,
    /// The interior-point method takes a step at least, and brings its own scaled error down to this if
    /// it can. Two meshes can be compared only if each has its own answer.
    pub accuracy: f64,
    /// The factor by which complementarity is to be smaller still.
    pub strictness: f64,
    /// Whether it may then stop without the check, since the answer only leads to another mesh.
    pub is_draft: bool,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub tolerance: Option<f64>,
    pub path_tolerance: Option<f64>,
    pub round: Option<Round>,
    /// Whether steps converge so fast that a looser tolerance would save next to nothing.
    is_second_order: bool,
    pub max_iterations: Option<usize>,
    default_iterations: usize,
    pub time_limit: Option<Duration>,
    pub observer: Option<Observer>,
    pub record: Record,
    pub show: Show,
}

impl Settings {
    /// The defaults, with the iteration limit that suits a method.
    pub fn new(default_iterations: usize) -> Self {
        Self {
            tolerance: None,
            path_tolerance: None,
            round: None,
            is_second_order: false,
            max_iterations: None,
            default_iterations,
            time_limit: None,
            observer: None,
            record: Record::Nothing,
            show: Show::Nothing,
        }
    }

    /// The same, for a method that aims at full accuracy even if less is asked for.
    pub fn second_order() -> Self {
        Self {
            is_second_order: true,
            ..Self::new(SECOND_ORDER_ITERATIONS)
        }
    }

    pub fn iteration_limit(&self) -> usize {
        self.max_iterations.unwrap_or(self.default_iterations)
    }

    pub fn observe(&mut self, callback: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'static) {
        self.observer = Some(Observer(Arc::new(Mutex::new(callback))));
    }

    pub fn tolerance(&self) -> Tolerance {
        let target = self.tolerance.unwrap_or(TARGET_TOLERANCE);
        Tolerance {
            target: if self.is_second_order {
                target.min(TARGET_TOLERANCE)
            } else {
                target
            },
            acceptable: self.tolerance.unwrap_or(ACCEPTABLE_TOLERANCE),
        }
    }

    pub fn path_tolerance(&self) -> f64 {
        self.path_tolerance.unwrap_or(PATH_TOLERANCE)
    }

    pub fn validate(&self) -> Result<(), Failure> {
        let path = self.path_tolerance();
        Failure::require(
            path > 0.0 && path < 1.0,
            "path_tolerance",
            "between 0 and 1",
            path,
        )?;
        if self.time_limit.is_some() && !HAS_CLOCK {
            return Err(Failure::InvalidOption {
                option: "time_limit",
                reason: "needs a clock, which this target lacks: stop the run from an `observer`"
                    .to_owned(),
            });
        }
        let tolerance = self.tolerance().acceptable;
        Failure::require(
            tolerance > 0.0 && tolerance.is_finite(),
            "tolerance",
            "positive and finite",
            tolerance,
        )
    }
}

/// Gives a solver with a `settings: Settings` field the builder methods that all solvers share.
macro_rules! shared_options {
    ($solver:ty) => {
        impl $crate::solvers::driver::Configured for $solver {
            fn name(&self) -> &'static str {
                stringify!($solver)
            }

            fn settings(&self) -> &$crate::solvers::driver::Settings {
                &self.settings
            }
        }

        impl $solver {
            /// The relative residual of the optimality conditions that the answer must reach.
            ///
            /// By default a run aims for 1e-8, and accepts 1e-6 where it can get no further.
            /// A tolerance set here is never relaxed. A looser one ends a first-order, Frank-Wolfe
            /// or penalty run sooner; the others still aim for 1e-8, and fall back on it.
            #[must_use]
            pub fn tolerance(mut self, tolerance: f64) -> Self {
                self.settings.tolerance = Some(tolerance);
                self
            }

            /// Fails with `IterationLimit`, keeping the best point, after this many iterations.
            #[must_use]
            pub fn max_iterations(mut self, limit: usize) -> Self {
                self.settings.max_iterations = Some(limit);
                self
            }

            /// Fails with `TimeLimit`, keeping the best point, unless the solve and its check end
            /// within this time. It may overrun by a first ordering of the model's sparse matrix, or
            /// by one line search. There is no limit by default.
            #[must_use]
            pub fn time_limit(mut self, limit: ::std::time::Duration) -> Self {
                self.settings.time_limit = Some(limit);
                self
            }

            /// Calls `observer` at the start and after every iteration. If it returns
            /// `ControlFlow::Break`, the run fails with `Interrupted`, keeping the best point.
            #[must_use]
            pub fn observer(
                mut self,
                observer: impl FnMut(&$crate::Progress) -> ::std::ops::ControlFlow<()> + Send + 'static,
            ) -> Self {
                self.settings.observe(observer);
                self
            }

            /// What to write to standard error during the run. Nothing by default.
            #[must_use]
            pub fn show(mut self, show: $crate::Show) -> Self {
                self.settings.show = show;
                self
            }

            /// What to keep of each iteration, for the solution's `trace()`. Nothing by default.
            #[must_use]
            pub fn record(mut self, record: $crate::Record) -> Self {
                self.settings.record = record;
                self
            }
        }
    };
}
pub(crate) use shared_options;

/// Gives a solver that takes models with time the option for those.
macro_rules! time_options {
    ($solver:ty) => {
        impl $solver {
            /// The error that the discretisation in time may have, as a fraction of each state's range.
            /// It is 1e-6 by default.
            #[must_use]
            pub fn path_tolerance(mut self, tolerance: f64) -> Self {
                self.settings.path_tolerance = Some(tolerance);
                self
            }
        }
    };
}
pub(crate) use time_options;
