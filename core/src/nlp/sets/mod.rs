//! The sets that a variable can be declared in.

pub(crate) mod assignment;
mod geometry;
pub(crate) mod polytope;
pub(crate) mod simplex;
mod singular;

use std::error::Error;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

pub(crate) use geometry::least;

/// A compact convex set of your own, known by how to minimise a linear function over it.
///
/// ```
/// use vincolo::{LinearOracle, model};
///
/// /// The segment from (0, 0) to (1, 2).
/// struct Segment;
///
/// impl LinearOracle for Segment {
///     fn minimise(&self, direction: &[f64], vertex: &mut [f64]) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
///         let is_far_end_lower = direction[0] + 2.0 * direction[1] < 0.0;
///         vertex.copy_from_slice(if is_far_end_lower { &[1.0, 2.0] } else { &[0.0, 0.0] });
///         Ok(())
///     }
/// }
///
/// let best = model! { var x[0..2] in oracle(Segment {}); min (x[0] - 1)^2 + x[1]^2; }?.solve()?;
/// assert!((best.x[0] - 0.2).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait LinearOracle: Send + Sync + 'static {
    /// Writes to `vertex`, which arrives zeroed, a point of the set that minimises
    /// `direction · vertex`.
    ///
    /// # Errors
    ///
    /// Any error ends the solve and reaches its caller as the source of the `SolveError`.
    fn minimise(
        &self,
        direction: &[f64],
        vertex: &mut [f64],
    ) -> Result<(), Box<dyn Error + Send + Sync>>;
}

impl<T: LinearOracle + ?Sized> LinearOracle for Arc<T> {
    fn minimise(
        &self,
        direction: &[f64],
        vertex: &mut [f64],
    ) -> Result<(), Box<dyn Error + Send + Sync>> {
        T::minimise(self, direction, vertex)
    }
}

impl fmt::Debug for dyn LinearOracle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("LinearOracle")
    }
}

/// A set, with its size finite and not negative. Matrices are stored row by row.
#[derive(Clone, Debug)]
pub enum Set {
    Simplex {
        total: f64,
    },
    L1Ball {
        radius: f64,
    },
    L2Ball {
        radius: f64,
    },
    Birkhoff {
        order: usize,
    },
    NuclearBall {
        radius: f64,
        rows: usize,
        columns: usize,
    },
    Oracle(Arc<dyn LinearOracle>),
}

/// A run of variables, never empty, that lies in one set. Their bounds are infinite.
#[derive(Clone, Debug)]
pub struct Block {
    pub variables: Range<usize>,
    pub set: Set,
}
