//! The solvers, and what they share.

pub(crate) mod class;
pub(crate) mod driver;
pub(crate) mod frank_wolfe;
pub(crate) mod penalty;
pub(crate) mod unconstrained;
pub(crate) mod verify;
