//! From what a solve leaves to a point, or an error, in the user's terms.

use std::any::Any;

use super::Instance;
use crate::api::error::SolveError;
use crate::api::explain::explain;
use crate::api::solution::point::Point;
use crate::api::solution::warning::Warning;
use crate::model::family::Role;
use crate::nlp::failure::Failure;
use crate::optimality::Caveat;
use crate::solvers::driver::Stop;

impl Instance {
    /// Lets a bounded run end short of the optimum.
    pub(super) fn allow_early_stop(
        &mut self,
        outcome: Result<Stop, Failure>,
    ) -> Result<Stop, Failure> {
        use Failure::{IllConditioned, IterationLimit, Stalled, TimeLimit};
        // Warnings allocate their names.
        self.summary.best.caveats.clear();
        match outcome {
            Err(IterationLimit | TimeLimit | Stalled | IllConditioned { .. }) => Ok(Stop::Failed),
            outcome => outcome,
        }
    }

    pub(super) fn fail(&mut self, failure: Failure) -> SolveError {
        explain(failure, self.point(Stop::Failed), &mut self.problem.written)
    }

    pub fn point(&mut self, stop: Stop) -> Point {
        let mut point = Point::default();
        self.write_point(stop, &mut point);
        point
    }

    /// Writes the last solve's best candidate, with the values of the model's expressions there.
    pub fn write_point(&mut self, stop: Stop, point: &mut Point) {
        point.iterations = self.summary.iterations();
        let (definition, written) = (&self.definition, &mut self.problem.written);
        let best = &mut self.summary.best;
        for (to, from) in [
            (&mut point.variables, &best.variables),
            (&mut point.duals, &best.duals),
            (&mut point.added_duals, &best.added_duals),
            (&mut point.bound_duals, &best.bound_duals),
            (&mut point.sizes, &best.scales),
            (&mut point.parameters, &self.parameters),
        ] {
            to.clone_from(from);
        }
        let (x, z) = (&point.variables, written.slots(&point.variables));
        point.lets.clear();
        (point.lets).extend(definition.lets.iter().map(|&slot| z[slot as usize]));
        let transcript = definition.transcript.as_ref().map(|x| &x.1);
        (transcript.into_iter()).for_each(|own| own.write_grids(z, &mut point.grids));
        point.objective = written.objective_from_slots(x);
        point.constraints.resize(definition.graph.rows.len(), 0.0);
        written.constraints(x, &mut point.constraints);

        point.definition = definition.clone();
        point.changes.clone_from(&self.changes);
        point.set_limits(&self.problem.domain);
        (point.stop, point.residuals, point.gap) = (stop, best.residuals, best.gap);
        point.evaluations = self.problem.evaluations();
        point.trace = std::mem::take(&mut self.summary.trace);
        point.attempts.clear();
        point.attempts.reserve(self.summary.attempts.capacity());
        point.attempts.extend(&self.summary.attempts);
        let mixture = (best.decomposition.take()).map(|mixture| mixture as Box<dyn Any>);
        point.decomposition = mixture.and_then(|mixture| Some(*mixture.downcast().ok()?));
        // Bounds and rows that hold along an arc repeat each other on a mesh, and one point has little effect.
        let is_of_users_making = |&&(number, caveat): &&(usize, Caveat)| {
            transcript.is_none()
                || matches!(caveat, Caveat::RunOff | Caveat::Degenerate)
                || (!caveat.is_of_row() && definition.is_static_variable(number))
        };
        point.warnings.clear();
        point
            .warnings
            .extend(
                best.caveats
                    .iter()
                    .filter(is_of_users_making)
                    .map(|&(number, caveat)| {
                        let role = if caveat.is_of_row() {
                            Role::Constraint
                        } else {
                            Role::Variable
                        };
                        Warning::new(definition.label(role, number), caveat)
                    }),
            );
    }
}
