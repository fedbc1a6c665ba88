//! Counts iterations, enforces limits and keeps observers informed.

use std::time::Instant;

use super::show::Screen;
use super::{Failure, Progress, Record, Settings, State, Trace};
use crate::problem::Problem;
use crate::solvers::verify::Verifier;

/// The figures that a solver reports for an iterate. [`Progress`] describes each.
#[derive(Clone, Copy, Debug, Default)]
pub struct Iterate {
    pub objective: f64,
    pub violation: f64,
    pub stationarity: f64,
    pub step: Option<f64>,
    pub angle: Option<f64>,
    pub penalty: Option<f64>,
}

/// A solver's loop is: [`Monitor::report`] the iterate, stop if it is optimal,
/// [`Monitor::advance`], take a step.
pub struct Monitor<'a> {
    settings: &'a Settings,
    verifier: &'a mut Verifier,
    sense: f64,
    began: Instant,
    iterations: usize,
    interrupted: bool,
    progress: Progress,
    trace: Trace,
    screen: Screen,
}

impl<'a> Monitor<'a> {
    pub fn new(settings: &'a Settings, sense: f64, verifier: &'a mut Verifier) -> Self {
        Self {
            settings,
            verifier,
            sense,
            began: Instant::now(),
            iterations: 0,
            interrupted: false,
            progress: Progress::default(),
            trace: Trace::default(),
            screen: Screen::new(settings),
        }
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

    /// The check that will judge the answer, for use as a stopping test.
    pub fn verifier(&mut self) -> &mut Verifier {
        self.verifier
    }

    /// Shows an iterate to the screen, the observer and the trace.
    pub fn report(&mut self, problem: &dyn Problem, x: &[f64], figures: Iterate) {
        let Settings {
            observer, record, ..
        } = self.settings;
        if observer.is_none() && *record == Record::Nothing && !self.screen.is_watched() {
            return;
        }
        let progress = &mut self.progress;
        progress.iteration = self.iterations;
        progress.elapsed = self.began.elapsed();
        progress.figures = Iterate {
            objective: self.sense * figures.objective,
            ..figures
        };
        if observer.is_some() || *record == Record::Iterates {
            problem.declared_variables(x, &mut progress.variables);
        }
        self.screen.update(progress);
        if let Some(observer) = observer {
            self.interrupted |= observer.notify(progress).is_break();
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
        if self.interrupted {
            return Err(Failure::Interrupted);
        }
        if self.iterations >= self.settings.max_iterations {
            return Err(Failure::IterationLimit);
        }
        self.check_time()?;
        self.iterations += 1;
        Ok(())
    }

    /// Enforces the time limit alone, for long inner loops.
    pub fn check_time(&self) -> Result<(), Failure> {
        match self.settings.time_limit {
            Some(limit) if self.began.elapsed() >= limit => Err(Failure::TimeLimit),
            _ => Ok(()),
        }
    }

    pub fn finish(self, state: &mut State) {
        state.iterations = self.iterations;
        state.trace = self.trace;
    }
}
