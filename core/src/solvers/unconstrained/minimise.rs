//! The loop that every unconstrained solver runs.

use super::StopRule;
use super::descent::{Descent, Move, Recipe};
use crate::line_search::{Objective, Unpenalised};
use crate::problem::Problem;
use crate::solvers::driver::{Failure, Iterate, Monitor, Record, State, Stop};

/// After a refusal, the check of optimality waits for the gradient to fall by the factor that was
/// missing, kept within these limits.
const NEXT_CHECK: (f64, f64) = (1e-3, 0.5);

pub fn minimise(
    recipe: &dyn Recipe,
    rule: Option<StopRule>,
    problem: &mut dyn Problem,
    monitor: &mut Monitor<'_>,
    state: &mut State,
) -> Result<Stop, Failure> {
    let mut f = Unpenalised(problem);
    let kept = state
        .scratch
        .take()
        .and_then(|kept| kept.downcast::<Descent>().ok());
    let mut descent = match kept.and_then(|mut kept| kept.renew().then_some(kept)) {
        Some(mut kept) => kept.restart(&mut f, &state.x).map(|()| kept)?,
        None => Box::new(Descent::start(recipe, &mut f, &state.x)?),
    };
    let outcome = iterate(&mut descent, rule, &mut f, monitor);
    state.x.copy_from_slice(match outcome {
        Ok(_) => &descent.point().x,
        Err(_) => descent.lowest(),
    });
    state.scratch = Some(descent);
    outcome
}

fn iterate(
    descent: &mut Descent,
    rule: Option<StopRule>,
    f: &mut Unpenalised<'_>,
    monitor: &mut Monitor<'_>,
) -> Result<Stop, Failure> {
    let mut judge = Judge::new(descent, monitor);
    let mut last = Move::Stepped;
    loop {
        report(descent, f, monitor);
        let stalled = match last {
            Move::Stepped => false,
            Move::Stalled => true,
            Move::Runaway => return Err(Failure::Unbounded),
        };
        if let Some(stop) = rule.and_then(|rule| rule.test(descent, monitor.sense(), stalled)) {
            return Ok(stop);
        }
        if stalled && descent.has_risen() {
            return Err(Failure::Stalled);
        }
        if stalled || (rule.is_none() && judge.is_stationary(descent, f, monitor)) {
            // The driver's check decides whether a stalled run has come near enough.
            if f.0.is_convex() || !descent.find_escape(f) {
                return Ok(Stop::Optimal);
            }
        }
        monitor.advance()?;
        last = descent.step(f);
    }
}

fn report(descent: &Descent, f: &Unpenalised<'_>, monitor: &mut Monitor<'_>) {
    let settings = monitor.settings();
    // The angle costs two passes over the variables, and only observers and traces see it.
    let wants_angle = settings.observer.is_some() || settings.record != Record::Nothing;
    let point = descent.point();
    let figures = Iterate {
        objective: point.value,
        stationarity: point.steepness,
        step: descent.step_length(),
        angle: wants_angle.then(|| descent.angle()).flatten(),
        ..Iterate::default()
    };
    monitor.report(f.0, &point.x, figures);
}

/// Asks for the check of optimality only when the gradient is small enough to give it a chance.
struct Judge {
    threshold: f64,
}

impl Judge {
    fn new(descent: &Descent, monitor: &Monitor<'_>) -> Self {
        let scale = descent.point().steepness.max(1.0);
        Self {
            threshold: scale * monitor.settings().target_tolerance(),
        }
    }

    fn is_stationary(
        &mut self,
        descent: &Descent,
        f: &mut Unpenalised<'_>,
        monitor: &mut Monitor<'_>,
    ) -> bool {
        let point = descent.point();
        let tolerance = monitor.settings().target_tolerance();
        // On a quadratic the gradient tells all. Elsewhere it can be small on the floor of a
        // valley that still falls.
        if point.steepness > self.threshold || (!f.is_quadratic() && descent.is_gaining(tolerance))
        {
            return false;
        }
        let residuals = monitor.verifier().measure(f.0, &point.x, &[]);
        if residuals.within(tolerance) {
            return true;
        }
        let missing = tolerance / residuals.stationarity();
        self.threshold = point.steepness * NEXT_CHECK.0.max(missing).min(NEXT_CHECK.1);
        false
    }
}
