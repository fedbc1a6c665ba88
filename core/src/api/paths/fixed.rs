//! A mesh that the user has fixed, on which a model with time is a model like any other.

use super::one_mesh::{MeshSolver, may_be_the_mesh};
use super::words::failure;
use super::{Template, first_guess};
use crate::api::error::SolveError;
use crate::api::solution::point::Point;
use crate::api::start::Start;
use crate::collocation::context::Context;
use crate::collocation::guess::{Options, Seed};
use crate::collocation::knots::reordered;
use crate::collocation::path::Iterate;
use crate::collocation::transcribe::{Transcription, transcribe};
use crate::deadline::Deadline;
use crate::model::definition::Definition;
use crate::model::dynamics::Moment;
use crate::model::family::Role::{Constraint, Variable};

/// Each mesh of a nested iteration has about this many times the intervals of the last, and the first about so many.
const NESTING: usize = 8;
const COARSEST: usize = 32;
/// The times that samples may change their order.
const MOST_ORDERS: usize = 40;

impl Template<'_> {
    /// Whether one transcription serves for all parameters: the mesh is fixed, and no sample moves along it.
    pub fn is_rigid(self) -> bool {
        let mut moments = self.dynamics.clocks.iter().flat_map(|clock| &clock.moments);
        self.inputs.changes.mesh.is_some() && moments.all(|x| matches!(x, Moment::Fraction(_)))
    }

    /// The model on its fixed mesh, or else on the first that a solve would try.
    pub fn transcribe(self, seed: &Seed<'_>) -> Result<Transcription, SolveError> {
        let (mut context, deadline) = (self.context()?, Deadline::Never);
        let guess = first_guess(
            &mut context,
            seed,
            Options {
                simulates: true,
                tolerance: 1e-3,
                deadline,
                coarsening: 1,
            },
        )?;
        Ok(transcribe(&context, &guess.iterate))
    }
}

/// A cold solve takes more steps the finer its mesh is, so a fine one starts from the answers on coarser
/// ones. That is nested iteration.
pub(super) fn solve(
    solver: &mut MeshSolver<'_>,
    mut context: Context<'_>,
    seed: &Seed<'_>,
    intervals: usize,
) -> Result<Point, SolveError> {
    let is_cold =
        seed.variables.paths.iter().all(Option::is_none) && context.template.objective().is_some();
    let (template, mut earlier) = (context.template, None::<Start>);
    let mut solve_coarser = |coarsening: usize, earlier: &Option<Start>| {
        let options = Options {
            coarsening,
            ..solver.options()
        };
        let own = earlier.as_ref().map(|start| start.seed_for(template));
        solve_from(solver, &mut context, own.as_ref().unwrap_or(seed), options)
    };
    let mut coarsening = intervals / COARSEST;
    while is_cold && coarsening > 1 {
        if let Ok(point) = solve_coarser(coarsening, &earlier) {
            earlier = Some(Start::of(&point));
        }
        coarsening /= NESTING;
    }
    solve_coarser(1, &earlier)
}

/// From a simulation, and from a plain start if that fails.
fn solve_from(
    solver: &mut MeshSolver<'_>,
    context: &mut Context<'_>,
    seed: &Seed<'_>,
    options: Options,
) -> Result<Point, SolveError> {
    let guess = first_guess(context, seed, options)?;
    match solve_in_any_order(solver, context, guess.iterate) {
        Err(error) if guess.is_simulated && may_be_the_mesh(&error) => solve_from(
            solver,
            context,
            seed,
            Options {
                simulates: false,
                ..options
            },
        ),
        outcome => outcome,
    }
}

fn solve_in_any_order(
    solver: &mut MeshSolver<'_>,
    context: &mut Context<'_>,
    mut iterate: Iterate,
) -> Result<Point, SolveError> {
    let mut last = None;
    for _ in 0..MOST_ORDERS {
        let solved = solver
            .solve(context, &iterate, false)
            .map_err(|failed| failed.error)?;
        let mut meshes = Vec::from_iter(
            solved
                .iterate
                .paths
                .iter()
                .map(|path| reordered(path.mesh())),
        );
        if meshes.iter().all(Option::is_none) {
            return Ok(solved.point);
        }
        iterate = (solved.iterate).on(context, |clock, path| {
            meshes[clock].take().unwrap_or_else(|| path.mesh().clone())
        });
        last = Some(solved.point);
    }
    Err(failure(
        "the times of the samples keep changing their order".to_owned(),
        last,
    ))
}

/// Gives each function of time the values and the duals that it had `1/horizon` of its span later.
/// Beyond the end it keeps its last. `scratch` must have room for a value at every point.
pub fn shift(point: &mut Point, definition: &Definition, horizon: usize, scratch: &mut Vec<f64>) {
    let Point {
        grids,
        variables,
        bound_duals,
        duals,
        ..
    } = point;
    for (role, list, is_dual) in [
        (Variable, variables, false),
        (Variable, bound_duals, true),
        (Constraint, duals, true),
    ] {
        let timed = definition
            .families(role)
            .filter_map(|x| Some((x.elements.start, x.timing.as_ref()?)));
        for (first, series) in
            timed.flat_map(|(first, timing)| timing.series.iter().map(move |x| (first, x)))
        {
            let Some(grid) = series.clock.map(|clock| &grids[clock]) else {
                continue;
            };
            let (own, absent) = (
                &mut list[first + series.first..][..series.len],
                grid.mesh.points() - series.len,
            );
            let weights = || {
                grid.weights()
                    .map(|weight| if is_dual { weight } else { 1.0 })
                    .skip(absent)
            };
            scratch.clear();
            scratch.resize(absent, 0.0);
            scratch.extend(
                own.iter()
                    .zip(weights())
                    .map(|(x, weight)| if weight > 0.0 { x / weight } else { 0.0 }),
            );
            for ((value, weight), fraction) in own
                .iter_mut()
                .zip(weights())
                .zip(grid.mesh.fractions().skip(absent))
            {
                // A point that lands on a knot must not pass it by rounding.
                let later = (fraction + 1.0 / horizon as f64) * (1.0 - 4.0 * f64::EPSILON);
                *value = weight
                    * grid
                        .mesh
                        .interpolate(scratch, series.is_state && !is_dual, later);
            }
        }
    }
}
