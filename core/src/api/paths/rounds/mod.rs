//! The loop of solve, estimate, refine and verify.

mod verification;

use super::one_mesh::{Failed, MeshSolver, Solved};
use super::words::{self, Worst};
use super::{Template, first_guess};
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
use crate::collocation::{holds, knots, refine, switches};
use crate::model::family::Role;
use crate::model::mesh::{Mesh, Pin};
use crate::solvers::driver::Stop;
use crate::solvers::plan::Request;

const MOST_ROUNDS: usize = 40;
/// Refinement has run away if the error has not halved in so many rounds, while the mesh has doubled.
const PATIENCE: usize = 6;
/// Two meshes that differ by this multiple of the tolerance, and come no nearer, differ by rounding.
const HOPELESS: f64 = 30.0;
/// The most values on all meshes together, unless the first meshes have a tenth of that.
const MOST_VALUES: usize = 400_000;
/// The meshes in a row on which the model may have no answer.
const MOST_FAILURES: usize = 3;
/// The times that new switches are looked for.
const MOST_SEARCHES: usize = 8;
struct Rounds<'a> {
    context: Context<'a>,
    solver: MeshSolver<'a>,
    tolerance: f64,
    searches: usize,
    /// The clocks that a simulation settles.
    determined: Vec<usize>,
    /// For each clock, the jumps that its next mesh has new switches for.
    jumps: Vec<Vec<Jump>>,
    /// The least error so far with its point, and the round in which the error last halved.
    best: Option<(Worst, Point)>,
    progress: (f64, usize),
    /// The difference that each verification has found.
    differences: Vec<f64>,
}

/// What a round leads to.
enum Next {
    Done(Box<Point>),
    Solve(Iterate),
}

pub fn solve<'a>(
    template: Template<'a>,
    context: Context<'a>,
    seed: &Seed<'_>,
    request: Request<'a>,
) -> Result<Point, SolveError> {
    let mut rounds = Rounds {
        tolerance: request.solver.settings().path_tolerance(),
        context,
        solver: MeshSolver::new(template.inputs, request),
        searches: 0,
        determined: Vec::new(),
        jumps: vec![Vec::new(); template.dynamics.clocks.len()],
        best: None,
        progress: (f64::INFINITY, 0),
        differences: Vec::new(),
    };
    let mut outcome = rounds.run(seed);
    match &mut outcome {
        Ok(point) => rounds.solver.close(point),
        Err(error) => error
            .best
            .iter_mut()
            .for_each(|best| rounds.solver.close(&mut best.point)),
    }
    outcome
}

fn values(iterate: &Iterate) -> usize {
    iterate
        .paths
        .iter()
        .map(|path| path.values.len().max(1) * path.mesh().points())
        .sum()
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

impl Rounds<'_> {
    fn options(&self, simulates: bool) -> Options {
        Options {
            simulates,
            tolerance: self.tolerance,
            deadline: self.solver.request.signal.deadline(),
        }
    }

    fn run(&mut self, seed: &Seed<'_>) -> Result<Point, SolveError> {
        let options = self.options(true);
        let guess = first_guess(&mut self.context, seed, options)?;
        self.determined = guess.determined;
        let (mut iterate, mut may_start_plainly) = (guess.iterate, guess.is_simulated);
        if let Some((clock, fraction, j)) = guess
            .breakdown
            .filter(|_| self.solver.request.signal.check().is_ok())
        {
            let (when, point) = (
                iterate.paths[clock].grid.rounded_time(fraction),
                self.point_of(&iterate),
            );
            return Err(failure(
                words::breakdown(&self.context, (clock, j), when),
                point,
            ));
        }
        let mut is_first = true;
        let most_values = MOST_VALUES.max(10 * values(&iterate));
        let (mut failures, mut last_violation, mut sizes) = (0, f64::NAN, Vec::new());
        for round in 0..MOST_ROUNDS {
            sizes.push(values(&iterate));
            let has_run_away =
                round > self.progress.1 + PATIENCE && sizes[round] > 2 * sizes[self.progress.1 + 1];
            let is_hopeless =
                matches!(self.differences[..], [.., a, b, c] if b.min(c) > 0.5 * a && c > HOPELESS);
            if sizes[round] > most_values || has_run_away || is_hopeless {
                break;
            }
            let outcome = self
                .solver
                .solve(&mut self.context, &iterate, true)
                .and_then(|solved| self.advance(solved, &iterate, round));
            let Failed {
                error,
                iterate: reached,
            } = match outcome {
                Ok(Next::Done(point)) => return Ok(*point),
                Ok(Next::Solve(next)) => {
                    (iterate, failures, is_first) = (next, 0, false);
                    continue;
                }
                Err(failed) => *failed,
            };
            // A mesh that is too coarse can have no solution, or gain without limit from its own error.
            let may_be_the_mesh = matches!(
                error.kind,
                Kind::Infeasible | Kind::Unbounded | Kind::Stalled | Kind::Evaluation
            );
            let is_shrinking =
                error.kind == Kind::Infeasible && violation(&error) < 0.5 * last_violation;
            (failures, last_violation) = (failures + usize::from(!is_shrinking), violation(&error));
            // The simulation may be to blame, even for a draft that it has led astray.
            let is_suspect = std::mem::take(&mut is_first) || error.kind == Kind::Infeasible;
            let is_simulated = is_suspect && std::mem::take(&mut may_start_plainly);
            if self.context.changes.mesh.is_some() && !is_simulated
                || !may_be_the_mesh
                || failures == MOST_FAILURES
            {
                return Err(error);
            }
            if is_simulated {
                let options = self.options(false);
                iterate = first_guess(&mut self.context, seed, options)?.iterate;
            }
            if self.context.changes.mesh.is_none() {
                let from = reached
                    .as_ref()
                    .filter(|_| error.kind == Kind::Infeasible && !is_simulated);
                iterate = self.after_failure(from.unwrap_or(&iterate));
            }
            self.best = self
                .best
                .take()
                .or(error.best.map(|best| (Worst::default(), best.point)));
        }
        Err(self.give_up())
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
        let (worst, point) = self.best.take().unzip();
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
    fn after_failure(&mut self, from: &Iterate) -> Iterate {
        let finer = |_: usize, path: &Path| {
            let mut mesh = refine::bisected(path.mesh());
            let switches = mesh.intervals.iter_mut().filter(|x| x.pin == Pin::Switch);
            switches.for_each(|interval| interval.pin = Pin::Loose);
            mesh
        };
        let mut from = from.clone();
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

    fn note(&mut self, worst: Worst, point: Point, round: usize) {
        let (error, show) = (
            worst.finding.error,
            self.solver.request.solver.settings().show,
        );
        if show.is_heard() {
            show.announce(format_args!(
                "  {}",
                worst.describe(&self.context, self.tolerance)
            ));
        }
        if error < 0.5 * self.progress.0 {
            self.progress = (error, round);
        }
        if self
            .best
            .as_ref()
            .is_none_or(|best| best.0.finding.error == 0.0 || error < 2.0 * best.0.finding.error)
        {
            self.best = Some((worst, point));
        }
    }

    /// Changes what an answer shows to be wrong with the bounds, the order of the knots and the
    /// switches. Gives the new mesh of each clock that has changed.
    fn revise(
        &mut self,
        solved: &mut Solved,
        planned: &Iterate,
        is_resolved: bool,
    ) -> Vec<Option<Mesh>> {
        let (mut meshes, mut has_searched) = (Vec::new(), false);
        for (clock, path) in solved.iterate.paths.iter_mut().enumerate() {
            let (system, estimate) = (&self.context.systems[clock], &solved.estimates[clock]);
            let allowed = |j: usize| {
                if is_resolved {
                    0.25 * estimate.allowed[j]
                } else {
                    f64::INFINITY
                }
            };
            let has_restored = path.restore_bounds(system, allowed);
            let mut mesh = switches::without_idle(&solved.arcs[clock], path, &planned.paths[clock]);
            if mesh.is_none() && self.searches < MOST_SEARCHES {
                mesh = switches::with_short_arcs(&solved.arcs[clock], path.mesh());
                has_searched |= mesh.is_some();
            }
            if mesh.is_none() && self.searches < MOST_SEARCHES {
                let found = switches::with_new(&solved.arcs[clock], path)
                    .or_else(|| switches::with_reversals(system, path, &estimate.reversals))
                    .unzip();
                (mesh, self.jumps[clock]) = (found.0, found.1.unwrap_or_default());
                has_searched |= mesh.is_some();
            }
            if switches::is_scouting(path.mesh()) {
                mesh = Some(switches::after_scouting(
                    mesh.as_ref().unwrap_or(path.mesh()),
                    &solved.arcs[clock],
                ));
            }
            if mesh.is_none() {
                mesh = switches::without_scouts(&solved.arcs[clock], path.mesh());
            }
            let mut own = mesh.clone().unwrap_or_else(|| path.mesh().clone());
            meshes.push(
                (knots::reorder(&mut own) || mesh.is_some())
                    .then_some(own.clone())
                    .or(has_restored.then_some(own)),
            );
        }
        self.searches += usize::from(has_searched);
        meshes
    }

    fn advance(
        &mut self,
        mut solved: Solved,
        planned: &Iterate,
        round: usize,
    ) -> Result<Next, Box<Failed>> {
        if self.context.changes.mesh.is_some() {
            let mut meshes =
                Vec::from_iter(solved.iterate.paths.iter().map(|path| path.mesh().clone()));
            return Ok(match meshes.iter_mut().any(knots::reorder) {
                true => Next::Solve(
                    solved
                        .iterate
                        .on(&self.context, |clock, _| meshes[clock].clone()),
                ),
                false => Next::Done(Box::new(solved.point)),
            });
        }
        let worst = Self::worst(&solved, Estimate::finding);
        let is_resolved = worst.finding.error <= 1.0;
        let mut revised = self.revise(&mut solved, planned, is_resolved);
        if revised.iter().any(Option::is_some) {
            self.progress = (f64::INFINITY, round);
        } else if is_resolved {
            return self.verify(solved, round);
        }
        let next = self.moved(&solved.iterate, |clock, path| {
            let estimate = &solved.estimates[clock];
            let errors = Vec::from_iter((0..path.mesh().len()).map(|k| estimate.finding(k).error));
            let is_same = |mesh: &Mesh| mesh.intervals == path.mesh().intervals;
            (revised[clock].take().filter(|x| !is_same(x))).unwrap_or_else(|| {
                refine::refined(
                    path,
                    &estimate.intervals,
                    &errors,
                    &solved.arcs[clock].unclear,
                )
            })
        });
        self.note(worst, solved.point, round);
        Ok(Next::Solve(next))
    }
}

fn failure(message: String, point: Option<Point>) -> SolveError {
    let unverified = |point: Point| {
        Box::new(Solution::new(Point {
            stop: Stop::Failed,
            ..point
        }))
    };
    SolveError {
        best: point.map(unverified),
        ..SolveError::new(
            Kind::Discretisation,
            format!("not resolved in time: {message}"),
        )
    }
}
