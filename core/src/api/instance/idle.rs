//! The buffers that a small model keeps from one `solve()` to the next, since allocating and
//! analysing would take a fifth of each. No result depends on them.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{Inputs, Instance};
use crate::api::error::SolveError;
use crate::api::solution::point::Point;
use crate::model::definition::Definition;
use crate::solvers::plan::Request;

/// The most variables, intermediate values and rows of a model that keeps them.
const SMALL: usize = 256;

#[derive(Default)]
pub struct Idle(Mutex<Option<Box<Instance>>>);

impl Idle {
    fn lock(&self) -> MutexGuard<'_, Option<Box<Instance>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The `request` must be the same each time, and from the model's own start.
    pub fn solve(
        &self,
        definition: &Arc<Definition>,
        inputs: Inputs<'_>,
        request: Request<'_>,
    ) -> Result<Point, SolveError> {
        if definition.graph.size + definition.graph.rows.len() > SMALL {
            return Instance::solve_once(definition, inputs, request);
        }
        let kept = self.lock().take();
        let mut instance = kept.unwrap_or_else(|| Box::new(Instance::new(definition)));
        let (stop, mut point) = (instance.solve(inputs, request)?, Point::default());
        instance.write_point(stop, &mut point);
        instance.is_audited = false;
        instance.problem.forget();
        *self.lock() = Some(instance);
        Ok(point)
    }
}
