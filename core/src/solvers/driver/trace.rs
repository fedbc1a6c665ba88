//! What observers see of a run, and what is kept of it.

use std::time::Duration;

/// The figures that a solver reports for an iterate. [`Progress`] describes each.
#[derive(Clone, Copy, Debug, Default)]
pub struct Figures {
    pub objective: f64,
    pub violation: f64,
    pub stationarity: f64,
    pub step: Option<f64>,
    pub angle: Option<f64>,
    pub penalty: Option<f64>,
}

/// How much of a run to keep.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Record {
    /// No trace.
    #[default]
    Nothing,
    /// The figures of every iteration.
    Figures,
    /// The figures and the variables of every iteration.
    Iterates,
}

/// The state of a run at its start or after an iteration.
///
/// ```
/// use vincolo::{Newton, Progress, model};
///
/// let model = model! { var x start -1.2, y start 1; min 100 * (y - x^2)^2 + (1 - x)^2; }?;
/// let watch = |progress: &Progress| {
///     println!("{}: {}", progress.iteration(), progress.objective());
///     std::ops::ControlFlow::Continue(())
/// };
/// let best = model.solve_with(Newton::default().observer(watch))?;
/// assert!((best.x - 1.0).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Progress {
    pub(super) iteration: usize,
    pub(super) elapsed: Duration,
    pub(super) figures: Figures,
    pub(super) variables: Vec<f64>,
}

impl Progress {
    /// The number of steps taken so far; 0 at the start.
    pub fn iteration(&self) -> usize {
        self.iteration
    }

    /// The time since the run began.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// The objective, with the sign that the model gives it.
    pub fn objective(&self) -> f64 {
        self.figures.objective
    }

    /// The largest violation of a constraint.
    pub fn violation(&self) -> f64 {
        self.figures.violation
    }

    /// The solver's own measure of stationarity: the norm of the gradient or of the
    /// Lagrangian's gradient, or the Frank-Wolfe gap.
    pub fn stationarity(&self) -> f64 {
        self.figures.stationarity
    }

    /// The step length α that led here, for methods that have one.
    pub fn step(&self) -> Option<f64> {
        self.figures.step
    }

    /// The angle, in radians, between the direction that led here and steepest descent.
    pub fn angle(&self) -> Option<f64> {
        self.figures.angle
    }

    /// The weight of the penalty on violations, for penalty methods.
    pub fn penalty(&self) -> Option<f64> {
        self.figures.penalty
    }

    /// The variables in declaration order. In a trace they are empty unless
    /// [`Record::Iterates`] was asked for.
    pub fn variables(&self) -> &[f64] {
        &self.variables
    }
}

/// The recorded iterations of a run, starting with iteration 0.
///
/// ```
/// use vincolo::{Newton, Record, model};
///
/// let model = model! { var x start -1.2, y start 1; min 100 * (y - x^2)^2 + (1 - x)^2; }?;
/// let best = model.solve_with(Newton::default().record(Record::Iterates))?;
/// assert_eq!(best.trace().steps()[0].variables(), [-1.2, 1.0]);
/// println!("{}", best.trace());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Trace {
    pub(super) steps: Vec<Progress>,
}

impl Trace {
    /// Adds the steps of a run that began where this one ended.
    pub(crate) fn append(&mut self, later: Self) {
        let first = later.steps.first().map(Progress::iteration);
        self.steps.pop_if(|last| Some(last.iteration()) == first);
        self.steps.extend(later.steps);
    }

    /// One entry an iteration; none unless the solver was asked to record.
    pub fn steps(&self) -> &[Progress] {
        &self.steps
    }
}
