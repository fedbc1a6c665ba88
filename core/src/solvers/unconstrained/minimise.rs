//! The loop that every unconstrained solver runs.

use super::StopRule;
use super::descent::{Descent, Move, Recipe};
use super::judge::Judge;
use crate::line_search::Unpenalised;
use crate::problem::Problem;
use crate::solvers::driver::{Failure, Iterate, Monitor, Record, State, Stop};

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
        let settles = judge.ends_polishing(descent, f, monitor, stalled)?;
        if stalled && !settles && descent.has_risen() {
            return Err(Failure::Stalled);
        }
        if stalled || settles || (rule.is_none() && judge.is_stationary(descent, f, monitor)) {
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
