//! The solve on one set of meshes, and the account of all such solves.

use crate::api::error::{SolveError, SolveErrorKind as Kind};
use crate::api::instance::{Inputs, Instance};
use crate::api::solution::point::Point;
use crate::collocation::context::Context;
use crate::collocation::estimate::{Estimate, estimate};
use crate::collocation::guess::Options;
use crate::collocation::path::{Answer, Iterate};
use crate::collocation::switches::{Arcs, is_scouting};
use crate::collocation::transcribe::transcribe;
use crate::nlp::evaluations::Evaluations;
use crate::solvers::automatic::Adjusted;
use crate::solvers::driver::{Attempt, Round, Trace};
use crate::solvers::plan::Request;

/// The iterations for a solve in which controls are held.
const GUESSED_ITERATIONS: usize = 150;
/// The solver aims at this fraction of the smallest error that is allowed.
const INNER_ACCURACY: f64 = 1e-4;
/// Along a limit on the states, or at a jump with no switch, duals go to 0 and a barrier μ moves the path by `√μ`. So
/// complementarity must be smaller by this multiple of the tolerance.
const ON_ARC: f64 = 10.0;
/// A looser tolerance than this saves points, but not accuracy: the arcs of a control would be blurred.
const LOOSEST: f64 = 1e-6;
const SCOUTING_ACCURACY: f64 = 1e-7;

pub struct Solved {
    pub point: Point,
    pub iterate: Iterate,
    /// For each clock. They are empty on a fixed mesh.
    pub estimates: Vec<Estimate>,
    pub arcs: Vec<Arcs>,
}

pub struct Failed {
    pub error: SolveError,
    /// Its best point.
    pub iterate: Option<Iterate>,
}

/// A mesh that is too coarse can have no solution, or gain without limit from its own error.
pub fn may_be_the_mesh(error: &SolveError) -> bool {
    matches!(
        error.kind,
        Kind::Infeasible | Kind::Unbounded | Kind::Stalled | Kind::Evaluation
    )
}

pub struct MeshSolver<'a> {
    pub inputs: Inputs<'a>,
    pub request: Request<'a>,
    /// The solves so far, and what they add up to.
    pub meshes: usize,
    iterations: usize,
    attempts: Vec<Attempt>,
    evaluations: Evaluations,
    trace: Trace,
}

impl<'a> MeshSolver<'a> {
    pub fn new(inputs: Inputs<'a>, request: Request<'a>) -> Self {
        Self {
            inputs,
            request,
            meshes: 0,
            iterations: 0,
            attempts: Vec::new(),
            evaluations: Evaluations::default(),
            trace: Trace::default(),
        }
    }

    /// For a first guess.
    pub fn options(&self) -> Options {
        Options {
            simulates: true,
            tolerance: self.request.solver.settings().path_tolerance(),
            deadline: self.request.signal.deadline(),
            coarsening: 1,
        }
    }

    fn add(&mut self, point: &mut Point) {
        self.iterations += point.iterations;
        self.attempts.extend(&point.attempts);
        self.evaluations = self.evaluations.plus(point.evaluations);
        self.trace.append(std::mem::take(&mut point.trace));
    }

    /// Gives the point that ends them the account of all solves.
    pub fn close(&mut self, point: &mut Point) {
        (point.iterations, point.evaluations) = (self.iterations, self.evaluations);
        point.attempts = std::mem::take(&mut self.attempts);
        point.trace = std::mem::take(&mut self.trace);
    }

    fn round(&self, context: &Context<'_>, iterate: &Iterate, is_draft: bool) -> Round {
        let tolerance = self.request.solver.settings().path_tolerance().min(LOOSEST);
        let mut paths = context.systems.iter().zip(&iterate.paths);
        let (accuracy, strictness) = if iterate.paths.iter().any(|path| is_scouting(path.mesh())) {
            (SCOUTING_ACCURACY, 1.0)
        } else {
            let is_on_arc = paths.any(|(system, path)| {
                path.has_limited_state(system) || system.structure.has_unpinned_jumps()
            });
            let strictness = if is_on_arc { ON_ARC * tolerance } else { 1.0 };
            (
                (INNER_ACCURACY * tolerance).max(10.0 * f64::EPSILON),
                strictness,
            )
        };
        Round {
            iterations: self.iterations,
            accuracy,
            strictness,
            is_draft,
        }
    }

    /// A draft is not checked, and is good only as a start.
    pub fn solve(
        &mut self,
        context: &mut Context<'_>,
        iterate: &Iterate,
        is_draft: bool,
    ) -> Result<Solved, Box<Failed>> {
        let mut solver = Adjusted::new(self.request.solver);
        let round =
            (context.changes.mesh.is_none()).then(|| self.round(context, iterate, is_draft));
        solver.settings.round = round;
        if let Some(round) = round.filter(|_| solver.is_given()) {
            solver.settings.tolerance =
                Some(solver.settings.tolerance().acceptable.min(round.accuracy));
        }
        // A wrong guess at the arcs is not worth a long search.
        let budget = self.iterations + GUESSED_ITERATIONS;
        let is_guess = iterate.paths.iter().any(|path| !path.holds.is_empty())
            && budget < solver.settings.iteration_limit();
        if is_guess {
            solver.settings.max_iterations = Some(budget);
        }
        self.meshes += 1;
        let intervals: usize = iterate.paths.iter().map(|path| path.mesh().len()).sum();
        let points: usize = iterate.paths.iter().map(|path| path.mesh().points()).sum();
        (solver.settings.show).announce(format_args!(
            "mesh {}: {intervals} intervals, {points} points",
            self.meshes
        ));

        let own = transcribe(context, iterate);
        let inputs = Inputs {
            changes: &own.changes,
            ..self.inputs
        };
        let mut instance = Instance::single_use(&own.definition);
        let outcome = instance.solve(
            inputs,
            Request {
                solver: &solver,
                start: own.start(),
                ..self.request
            },
        );
        let mut outcome = outcome.map(|stop| instance.point(stop));
        let point = match &mut outcome {
            Ok(point) => Some(point),
            Err(error) => error.best.as_mut().map(|best| &mut best.point),
        };
        let reached = point
            .zip(own.definition.transcript.as_ref())
            .map(|(point, transcript)| {
                self.add(point);
                let is_priced = context
                    .systems
                    .iter()
                    .any(|x| x.structure.has_unpinned_jumps());
                let answer = Answer {
                    adjoints: &if is_priced {
                        instance.adjoints(point)
                    } else {
                        Vec::new()
                    },
                    slots: instance.slots(&point.variables),
                    bound_duals: &point.bound_duals,
                    duals: &point.duals,
                    sizes: &point.sizes,
                };
                iterate.after(context, &transcript.1, &answer)
            });
        match (outcome, reached) {
            (Ok(point), Some(iterate)) => Ok(self.assess(context, point, iterate, is_draft)),
            (outcome, iterate) => {
                let mut error = outcome.expect_err("an answer has a point");
                if is_guess && matches!(error.kind, Kind::IterationLimit | Kind::Infeasible) {
                    error.kind = Kind::Stalled;
                }
                Err(Box::new(Failed { error, iterate }))
            }
        }
    }

    fn assess(
        &self,
        context: &mut Context<'_>,
        point: Point,
        mut iterate: Iterate,
        is_draft: bool,
    ) -> Solved {
        let aim = (
            self.request.solver.settings().path_tolerance(),
            context.template.sense,
        );
        let (mut estimates, mut arcs) = (Vec::new(), Vec::new());
        let paths = context.systems.iter_mut().zip(&mut iterate.paths);
        for (system, path) in paths.filter(|_| context.changes.mesh.is_none()) {
            // The point of an answer must stay what is judged.
            for &(j, turn) in system.structure.angles.iter().filter(|_| is_draft) {
                path.unwrap(j, turn, system.constant_bounds(j));
            }
            estimates.push(estimate(system, (path, &iterate.slots), aim));
            arcs.push(Arcs::of(system, path));
        }
        Solved {
            point,
            iterate,
            estimates,
            arcs,
        }
    }
}
