//! The linear algebra that the oracle and the solvers share.

pub(crate) mod conjugate_gradient;
pub(crate) mod gram;
pub(crate) mod ldl;
pub(crate) mod lu;
pub(crate) mod memory;
pub(crate) mod pattern;
pub(crate) mod product;
pub(crate) mod simd;
pub(crate) mod sort;
pub(crate) mod vector;
