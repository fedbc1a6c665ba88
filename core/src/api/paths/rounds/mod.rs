//! The loop of solve, estimate, refine and verify.

mod progress;
mod revision;
mod verification;

use self::progress::Progress;
use super::first_guess;
use super::one_mesh::{Failed, MeshSolver, Solved, may_be_the_mesh};
use super::words::{self, Worst, failure};
use crate::api::error::{SolveError, SolveErrorKind as Kind};
use crate::api::instance::{Inputs, Instance};
use crate::api::solution::Solution;
use crate::api::solution::point::Point;
use crate::collocation::context::Context;
use crate::collocation::estimate::{Estimate, Finding};
use crate::collocation::guess::{Options, Seed};
use crate::collocation::path::{Iterate, Path};
use crate::collocation::switches::Jump;
use crate::collocation::transcribe::transcribe;
use crate::collocation::{holds, refine, switches};
use crate::model::family::Role;
use crate::model::mesh::{Mesh, Pin};

/// The meshes in a row on which the model may have no answer.
const MOST_FAILURES: usize = 3;

struct Rounds<'s, 'a> {
    context: Context<'a>,
    solver: &'s mut MeshSolver<'a>,
    tolerance: f64,
    searches: usize,
    /// The clocks that a simulation settles.
    determined: Vec<usize>,
    /// For each clock, the jumps that its next mesh has new switches for.
    jumps: Vec<Vec<Jump>>,
    progress: Progress,
}

/// What a round leads to.
enum Next {
    Done(Box<Point>),
    Solve(Iterate),
}

pub fn solve<'a>(
    solver: &mut MeshSolver<'a>,
    context: Context<'a>,
    seed: &Seed<'_>,
) -> Result<Point, SolveError> {
    let mut rounds = Rounds {
        tolerance: solver.request.solver.settings().path_tolerance(),
        jumps: vec![Vec::new(); context.systems.len()],
        context,
        solver,
        searches: 0,
        determined: Vec::new(),
        progress: Progress::default(),
    };
    rounds.run(seed)
}

/// The sum of the rows' violations, each over its scale factor. It hardly depends on the mesh.
fn violation(error: &SolveError) -> f64 {
    let Some(Solution { point, .. }) = error.best() else {
        return f64::NAN;
    };
    let each = |row: usize| (-point.slack(row)).max(0.0) / point.size(Role::Constraint, row);
    (0..point.constraints.len())
        .map(each)
        .filter(|x| x.is_finite())
        .sum()
}

impl Rounds<'_, '_> {
    fn run(&mut self, seed: &Seed<'_>) -> Result<Point, SolveError> {
        let options = self.solver.options();
        let guess = first_guess(&mut self.context, seed, options)?;
        self.determined = guess.determined;
        let (mut iterate, mut is_simulated) = (guess.iterate, guess.is_simulated);
        if let Some((clock, fraction, j)) = guess.breakdown
            && self.solver.request.signal.check().is_ok()
        {
            let when = iterate.paths[clock].grid.rounded_time(fraction);
            let message = words::breakdown(&self.context, (clock, j), when);
            return Err(failure(message, self.point_of(&iterate)));
        }
        let (mut failures, mut last_violation) = (0, f64::NAN);
        while self.progress.begin(&iterate) {
            let is_first = self.solver.meshes == 0;
            let outcome = (self.solver.solve(&mut self.context, &iterate, true))
                .and_then(|solved| self.advance(solved, &iterate));
            let Failed {
                error,
                iterate: reached,
            } = match outcome {
                Ok(Next::Done(point)) => return Ok(*point),
                Ok(Next::Solve(next)) => {
                    (iterate, failures) = (next, 0);
                    continue;
                }
                Err(failed) => *failed,
            };
            let is_infeasible = error.kind == Kind::Infeasible;
            let is_shrinking = is_infeasible && violation(&error) < 0.5 * last_violation;
            (failures, last_violation) = (failures + usize::from(!is_shrinking), violation(&error));
            if !may_be_the_mesh(&error) || failures == MOST_FAILURES {
                return Err(error);
            }
            // The simulation may be to blame, even for a draft that it has led astray.
            if (is_first || is_infeasible) && std::mem::take(&mut is_simulated) {
                let plain = Options {
                    simulates: false,
                    ..options
                };
                iterate = first_guess(&mut self.context, seed, plain)?.iterate;
            } else if let Some(reached) = reached.filter(|_| is_infeasible) {
                iterate = reached;
            }
            iterate = self.after_failure(iterate);
            if self.progress.best.is_none() {
                self.progress.best = error.best.map(|best| (Worst::default(), best.point));
            }
        }
        Err(self.give_up())
    }

    fn advance(&mut self, mut solved: Solved, planned: &Iterate) -> Result<Next, Box<Failed>> {
        let worst = Self::worst(&solved, Estimate::finding);
        let is_resolved = worst.finding.error <= 1.0;
        let mut revised = self.revise(&mut solved, planned, is_resolved);
        if revised.is_none() && is_resolved {
            return self.verify(solved);
        }
        let next = self.moved(&solved.iterate, |clock, path| {
            revised
                .as_mut()
                .and_then(|x| x[clock].take())
                .unwrap_or_else(|| {
                    let estimate = &solved.estimates[clock];
                    let errors =
                        Vec::from_iter((0..path.mesh().len()).map(|k| estimate.finding(k).error));
                    refine::refined(
                        path,
                        &estimate.intervals,
                        &errors,
                        &solved.arcs[clock].unclear,
                    )
                })
        });
        self.note(worst, solved.point);
        Ok(Next::Solve(next))
    }

    fn note(&mut self, worst: Worst, point: Point) {
        let show = self.solver.request.solver.settings().show;
        if show.is_heard() {
            show.announce(format_args!(
                "  {}",
                worst.describe(&self.context, self.tolerance)
            ));
        }
        self.progress.note(worst, point);
    }

    /// The point of an iterate, with no solve.
    fn point_of(&self, iterate: &Iterate) -> Option<Point> {
        let own = transcribe(&self.context, iterate);
        let inputs = Inputs {
            changes: &own.changes,
            ..self.solver.inputs
        };
        Instance::new(&own.definition)
            .evaluate(inputs, &own.variables)
            .ok()
    }

    fn give_up(&mut self) -> SolveError {
        let (worst, point) = self.progress.best.take().unzip();
        let finding = match worst.filter(|worst| worst.finding.error > 0.0) {
            Some(worst) => worst.describe(&self.context, self.tolerance),
            None => "the model has no solution on any of them, though each comes nearer".to_owned(),
        };
        let (meshes, tolerance) = (self.solver.meshes, self.tolerance);
        failure(
            format!(
                "the tolerance of {tolerance:e} is out of reach after {meshes} meshes: {finding}"
            ),
            point,
        )
    }

    /// A finer mesh, on which nothing is assumed of the controls and no bound is in the way.
    fn after_failure(&mut self, mut from: Iterate) -> Iterate {
        let finer = |_: usize, path: &Path| {
            let mut mesh = refine::bisected(path.mesh());
            let switches = mesh.intervals.iter_mut().filter(|x| x.pin == Pin::Switch);
            switches.for_each(|interval| interval.pin = Pin::Loose);
            mesh
        };
        from.forget_duals();
        let mut iterate = self.moved(&from, finer);
        (iterate.paths.iter_mut().zip(&self.context.systems))
            .for_each(|(path, system)| path.relax_reached_bounds(system));
        iterate
    }

    fn moved(&mut self, from: &Iterate, remesh: impl FnMut(usize, &Path) -> Mesh) -> Iterate {
        let mut iterate = from.on(&self.context, remesh);
        for (clock, (path, system)) in iterate
            .paths
            .iter_mut()
            .zip(&mut self.context.systems)
            .enumerate()
        {
            switches::sharpen(system, path, &std::mem::take(&mut self.jumps[clock]));
            holds::hold(system, path, self.context.template.sense);
            path.relax_implied_bounds(system);
        }
        iterate
    }

    /// The largest of the findings on all intervals.
    fn worst(solved: &Solved, finding: impl Fn(&Estimate, usize) -> Finding) -> Worst {
        let mut worst = (Finding::default(), 0, 0);
        for (clock, estimate) in solved.estimates.iter().enumerate() {
            for k in 0..estimate.intervals.len() {
                let own = finding(estimate, k);
                worst = if own.error > worst.0.error {
                    (own, clock, k)
                } else {
                    worst
                };
            }
        }
        let ((finding, clock, k), paths) = (worst, &solved.iterate.paths);
        Worst {
            finding,
            clock,
            time: paths[clock]
                .grid
                .rounded_time(paths[clock].mesh().fraction(k, 0.5)),
        }
    }
}
