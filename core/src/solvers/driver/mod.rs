//! The driver that every solver runs under: options, limits, observers and the final check.

#[cfg(feature = "progress-bar")]
mod bar;
mod failure;
mod monitor;
mod settings;
mod show;
mod state;
mod trace;

pub use failure::Failure;
pub use monitor::{Iterate, Monitor};
pub use settings::Settings;
pub(crate) use settings::shared_options;
pub use show::Show;
pub use state::{State, Stop};
pub use trace::{Progress, Record, Trace};

use super::verify::Verifier;
use crate::problem::{Form, Problem};

/// An algorithm, as the driver sees it.
pub trait Method {
    fn settings(&self) -> &Settings;

    /// How the model is to be restated for this method.
    fn form(&self) -> Form;

    /// Checks the method's own options.
    fn validate(&self) -> Result<(), Failure>;

    /// Iterates from `state`, which it leaves at the best point reached whatever the result.
    fn run(
        &self,
        problem: &mut dyn Problem,
        monitor: &mut Monitor<'_>,
        state: &mut State,
    ) -> Result<Stop, Failure>;

    /// Confirms a claim of optimality from the point alone, trusting nothing else that
    /// [`Method::run`] computed, and records the residuals in `state`.
    fn confirm(
        &self,
        problem: &mut dyn Problem,
        verifier: &mut Verifier,
        state: &mut State,
        tolerance: f64,
    ) -> Result<bool, Failure> {
        Ok(verifier.confirm(problem, state, tolerance))
    }
}

/// Runs `method`. No claim of optimality leaves here unchecked.
///
/// `sense` is 1 for a model that minimises and −1 for one that maximises.
pub fn drive(
    method: &dyn Method,
    problem: &mut dyn Problem,
    sense: f64,
    verifier: &mut Verifier,
    state: &mut State,
) -> Result<Stop, Failure> {
    let settings = method.settings();
    settings.validate()?;
    method.validate()?;
    verifier.reset();
    let mut monitor = Monitor::new(settings, sense, verifier);
    let outcome = if problem.variable_count() == 0 {
        Ok(Stop::Optimal)
    } else {
        method.run(problem, &mut monitor, state)
    };
    monitor.finish(state);
    let confirmed = method.confirm(problem, verifier, state, settings.acceptable_tolerance());
    match (outcome?, confirmed?) {
        (_, false) if problem.variable_count() == 0 => Err(without_freedom(state)),
        (Stop::Optimal, false) => Err(Failure::Stalled),
        (stop, _) => Ok(stop),
    }
}

/// Why the one point of a problem whose variables are all fixed is no answer.
fn without_freedom(state: &State) -> Failure {
    let violation = state.residuals.feasibility();
    if violation > 0.0 && violation.is_finite() {
        Failure::Infeasible
    } else {
        Failure::Evaluation { at: Vec::new() }
    }
}
