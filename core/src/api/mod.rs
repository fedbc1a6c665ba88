//! What users hold: models, solutions and errors, in their own names.

mod culprit;
pub(crate) mod error;
pub(crate) mod explain;
pub(crate) mod instance;
mod kink;
mod mesh;
pub(crate) mod model;
pub(crate) mod multistart;
pub(crate) mod oracle;
pub(crate) mod paths;
mod print;
mod shift;
pub(crate) mod solution;
pub(crate) mod start;
mod steps;
pub(crate) mod unverified;
mod warm;
pub(crate) mod workspace;
