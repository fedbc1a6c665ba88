//! From a model with time to nonlinear programmes on ever better meshes. `docs/time.md` has the method.

mod angles;
pub(crate) mod context;
pub(crate) mod dependence;
pub(crate) mod estimate;
mod features;
pub(crate) mod guess;
pub(crate) mod holds;
mod instant;
mod kinks;
pub(crate) mod knots;
mod margins;
mod moments;
pub(crate) mod path;
pub(crate) mod refine;
pub(crate) mod simulate;
pub(crate) mod structure;
pub(crate) mod switches;
mod switching;
mod terms;
pub(crate) mod transcribe;
pub(crate) mod verify;
