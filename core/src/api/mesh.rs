//! Fixing the mesh of a model with time.

use super::model::Model;
use crate::model::error::{ModelError, ModelErrorKind};
use crate::model::radau::MAX_DEGREE;
use crate::model::schema::Schema;

const MOST_INTERVALS: usize = 1_000_000;

impl<S: Schema> Model<S> {
    /// Cuts each time of the model into so many equal `intervals`, with `degree` collocation points in
    /// each, until [`Model::free_mesh`]. A time at which the model takes a sample becomes a knot too.
    ///
    /// Nothing is refined then, and **`Ok` says nothing of the mesh's error**. It is for a controller,
    /// whose [`Workspace`](crate::Workspace) can then `improve` a plan without allocating.
    ///
    /// ```
    /// let mut model = vincolo::model! { time t in 0..=1; var x(t); s.t. der(x) == -x; x(0) == 1; }?;
    /// model.fix_mesh(10, 3)?;
    /// assert_eq!(model.solve()?.x.mesh().len(), 11);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the model has no time, or unless there are from 1 to a million intervals of degree 1 to 12.
    pub fn fix_mesh(&mut self, intervals: usize, degree: usize) -> Result<(), ModelError> {
        let message = if self.definition.dynamics.is_none() {
            "`fix_mesh` needs a model with a `time`".to_owned()
        } else if (1..=MOST_INTERVALS).contains(&intervals) && (1..=MAX_DEGREE).contains(&degree) {
            self.changes.mesh = Some((intervals, degree));
            return Ok(());
        } else {
            format!(
                "a mesh has 1 to {MOST_INTERVALS} intervals of degree 1 to {MAX_DEGREE}, and not {intervals} of degree {degree}"
            )
        };
        Err(ModelError {
            kind: ModelErrorKind::Shape,
            line: 0,
            message,
        })
    }

    /// Undoes [`Model::fix_mesh`], so that each solve finds its own mesh.
    pub fn free_mesh(&mut self) {
        self.changes.mesh = None;
    }
}
