//! From a model to a solver and back: restating the problem, running it, and naming the outcome.

mod culprit;
mod epigraph;
mod explain;
pub(crate) mod instance;
pub(crate) mod multistart;
pub(crate) mod restate;
mod view;
pub(crate) mod workspace;
