//! Methods that turn constraints into penalties.

pub(crate) mod barrier;
pub(crate) mod sequential;
