//! A mesh that the user has fixed, on which a model with time is a model like any other.

use super::{Template, first_guess};
use crate::api::error::SolveError;
use crate::api::solution::point::Point;
use crate::collocation::guess::{Options, Seed};
use crate::collocation::transcribe::{Transcription, transcribe};
use crate::deadline::Deadline;
use crate::model::definition::Definition;
use crate::model::dynamics::Moment;
use crate::model::family::Role::{Constraint, Variable};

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
            },
        )?;
        Ok(transcribe(&context, &guess.iterate))
    }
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
