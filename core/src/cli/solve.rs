//! One solve of a file's model.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::answer::{Answer, Code};
use super::ipopt_log::IpoptLog;
use super::options::{Options, PROGRESS_LEVEL};
use crate::api::solution::number::significant;
use crate::api::solution::point::Point;
use crate::nl::Contents;
use crate::{Automatic, Model, Show, Solution, SolveErrorKind};

const OBJECTIVE_DIGITS: usize = 10;

fn solver(options: &Options, log: &IpoptLog, interrupted: Arc<AtomicBool>) -> Automatic {
    let table = log.clone();
    let mut solver = Automatic::default().observer(move |progress| {
        table.iteration(progress);
        if interrupted.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    if let Some(tolerance) = options.tolerance {
        solver = solver.tolerance(tolerance);
    }
    if let Some(limit) = options.max_iterations {
        solver = solver.max_iterations(limit);
    }
    if let Some(limit) = options.time_limit() {
        solver = solver.time_limit(limit);
    }
    if options.print_level >= PROGRESS_LEVEL && !log.is_on_screen() {
        solver = solver.show(Show::Table);
    }
    solver
}

fn summary(point: &Solution) -> String {
    let objective = significant(point.objective(), OBJECTIVE_DIGITS);
    format!("objective {objective}, iterations {}", point.iterations())
}

pub fn solve(
    model: &Model<()>,
    contents: &Contents,
    options: &Options,
    log: &IpoptLog,
    interrupted: Arc<AtomicBool>,
) -> Answer {
    let mut workspace = model.workspace_with(solver(options, log, interrupted));
    if options.warm_start {
        workspace.start_from(&Solution::new(Point {
            variables: contents.start.clone(),
            duals: contents.duals.rows.clone(),
            bound_duals: contents.duals.bounds.clone(),
            ..Point::default()
        }));
    }
    match workspace.solve(model) {
        Ok(best) => Answer {
            code: Code::Optimal,
            verdict: format!("optimal solution, {}", summary(best)),
            point: Some(best.point.clone()),
        },
        Err(error) => Answer {
            code: error.kind().into(),
            verdict: match error
                .best()
                .filter(|_| error.kind() == SolveErrorKind::Interrupted)
            {
                Some(best) => format!(
                    "interrupted, at a point that is not confirmed optimal, {}",
                    summary(best)
                ),
                None => error.to_string(),
            },
            point: error.best.map(|best| best.point),
        },
    }
}
