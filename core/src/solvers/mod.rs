//! The solvers, and what they share.

pub(crate) mod automatic;
pub(crate) mod class;
pub(crate) mod driver;
pub(crate) mod equations;
pub(crate) mod frank_wolfe;
pub(crate) mod interior_point;
pub(crate) mod least_squares;
pub(crate) mod penalty;
pub(crate) mod plan;
pub(crate) mod prepared;
pub(crate) mod unconstrained;
