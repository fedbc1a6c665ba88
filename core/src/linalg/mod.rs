//! The linear algebra that the oracle and the solvers share.

pub(crate) mod ldl;
pub(crate) mod pattern;
pub(crate) mod vector;
