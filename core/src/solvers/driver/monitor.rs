//! Counts iterations, enforces limits and keeps observers informed.

use std::time::Instant;

use super::settings::Settings;
use super::show::Screen;
use super::signal::StopSignal;
use super::termination::TerminationTest;
use super::trace::{Figures, Progress, Record, Trace};
use crate::deadline::{Deadline, HAS_CLOCK};
use crate::nlp::failure::Failure;
use crate::nlp::problem::Problem;
use crate::optimality::UnboundednessTest;

/// The tests that end a run. They are kept between solves, for their buffers.
#[derive(Debug, Default)]
pub struct Tests {
    pub termination: TerminationTest,
    unboundedness: UnboundednessTest,
}

/// One for a whole solve, however many attempts it makes.
///
/// A solver's loop is: [`Monitor::report`] the iterate, stop if the check accepts it,
/// [`Monitor::advance`], take a step.
pub struct Monitor<'a> {
    settings: &'a Settings,
    pub termination: &'a mut TerminationTest,
    pub unboundedness: &'a mut UnboundednessTest,
    /// The iterations of a run that is to leave its last iterate, and to allocate nothing.
    pub bound: Option<usize>,
    /// A method that can show that no point is below this may stop.
    pub cutoff: f64,
    sense: f64,
    signal: &'a StopSignal,
    /// Read only if someone watches.
    began: Option<Instant>,
    iterations: usize,
    /// The counts at which the solve and the present attempt end.
    limit: usize,
    end_of_budget: usize,
    reported: Option<usize>,
    progress: Progress,
    trace: Trace,
    screen: Screen,
}

impl<'a> Monitor<'a> {
    /// `sense` is 1 for a model that minimises and −1 for one that maximises.
    pub fn new(
        settings: &'a Settings,
        sense: f64,
        tests: &'a mut Tests,
        signal: &'a StopSignal,
    ) -> Self {
        let mut monitor = Self {
            settings,
            termination: &mut tests.termination,
            unboundedness: &mut tests.unboundedness,
            bound: None,
            cutoff: f64::INFINITY,
            sense,
            signal,
            began: None,
            iterations: settings.round.map_or(0, |round| round.iterations),
            limit: 0,
            end_of_budget: 0,
            reported: None,
            progress: Progress::default(),
            trace: Trace::default(),
            screen: Screen::new(settings.show, settings.tolerance().target),
        };
        monitor.began = (HAS_CLOCK && monitor.is_watched()).then(Instant::now);
        monitor
    }

    /// Sets the solve's limit on iterations: the user's, or else `default`.
    pub fn set_limit(&mut self, default: usize) {
        let users = self.settings.max_iterations.into_iter().chain(self.bound);
        self.limit = users.min().unwrap_or(default);
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    /// Gives the next attempt this many iterations, as far as the limit allows.
    pub fn allow(&mut self, budget: usize) {
        self.end_of_budget = self.iterations.saturating_add(budget);
    }

    pub fn is_out_of_budget(&self) -> bool {
        self.iterations >= self.end_of_budget
    }

    pub fn is_out_of_iterations(&self) -> bool {
        self.iterations >= self.limit || self.is_out_of_budget()
    }

    /// When long work is to give up.
    pub fn deadline(&self) -> Deadline {
        self.signal.deadline()
    }

    /// Whether anyone sees the figures that are reported.
    pub fn is_watched(&self) -> bool {
        self.settings.observer.is_some()
            || self.settings.record != Record::Nothing
            || self.screen.is_watched()
    }

    pub fn settings(&self) -> &'a Settings {
        self.settings
    }

    /// 1 if the model minimises, −1 if it maximises and the problem is its negation.
    pub fn sense(&self) -> f64 {
        self.sense
    }

    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Shows an iterate to the screen, the observer and the trace, once an iteration.
    pub fn report(&mut self, problem: &dyn Problem, x: &[f64], figures: Figures) {
        let Settings {
            observer, record, ..
        } = self.settings;
        if !self.is_watched() || self.reported.replace(self.iterations) == Some(self.iterations) {
            return;
        }
        let progress = &mut self.progress;
        progress.iteration = self.iterations;
        progress.elapsed = self.began.map(|began| began.elapsed()).unwrap_or_default();
        progress.figures = Figures {
            objective: self.sense * figures.objective,
            ..figures
        };
        if observer.is_some() || *record == Record::Iterates {
            problem.declared_variables(x, &mut progress.variables);
        }
        self.screen.update(progress);
        if let Some(observer) = observer {
            observer.notify(progress, self.signal);
        }
        match record {
            Record::Nothing => {}
            Record::Figures => self.trace.steps.push(Progress {
                variables: Vec::new(),
                ..*progress
            }),
            Record::Iterates => self.trace.steps.push(progress.clone()),
        }
    }

    /// Counts one more iteration, unless a limit or the observer ends the run first.
    pub fn advance(&mut self) -> Result<(), Failure> {
        if self.signal.is_interrupted() {
            return Err(Failure::Interrupted);
        }
        if self.is_out_of_iterations() {
            return Err(Failure::IterationLimit);
        }
        self.check_time()?;
        self.iterations += 1;
        Ok(())
    }

    /// Enforces the time limit and the observer's `Break`, for long inner loops.
    pub fn check_time(&self) -> Result<(), Failure> {
        self.signal.check()
    }

    pub fn into_trace(self) -> Trace {
        self.trace
    }
}
