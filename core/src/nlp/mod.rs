//! The nonlinear programme that a solver sees, and how a graph becomes one.

pub(crate) mod epigraph;
pub(crate) mod evaluations;
pub(crate) mod failure;
pub(crate) mod initial_point;
pub(crate) mod kkt_matrix;
pub(crate) mod linearisation;
#[cfg(test)]
pub(crate) mod planted;
pub(crate) mod problem;
pub(crate) mod reformulation;
pub(crate) mod region;
pub(crate) mod scaling;
pub(crate) mod set_rows;
pub(crate) mod sets;
pub(crate) mod unfixed;
pub(crate) mod view;
