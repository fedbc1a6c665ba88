//! The sizes of a problem's variables, rows and objective, and the problem in units of them.
//!
//! Every size is read from the model and rescales as the model does, and is a power of two, so
//! that dividing by it is exact. A solver that sees only the scaled problem therefore takes the
//! same steps in any units.

mod equilibrate;
mod estimate;
mod scaled;
mod sizes;

pub use estimate::Estimator;
pub use scaled::{REVISION_PERIOD, Scaled, Scaling};
pub use sizes::Sizes;
