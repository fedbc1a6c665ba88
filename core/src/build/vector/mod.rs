//! The algebra of vectors, done while the model is built.
//!
//! The macro cannot see whether data is a number, a vector or a matrix, nor how long a slice is. So
//! it generates one call for each operation, and these work on [`Vector`]s, whose cells are sums
//! that have not yet entered the graph. What enters it in the end is what the scalar form would
//! have put there: linear parts and terms, and a node only where a kernel needs one.

mod algebra;
pub(crate) mod array;
mod contraction;
pub(crate) mod form;
mod keyed;
mod products;
pub(crate) mod slice;
pub(super) mod spread;
mod statement;
pub(crate) mod value;

pub(super) use products::Batches;
pub use products::bilinear;
