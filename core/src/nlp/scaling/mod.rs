//! The sizes of a problem's variables, rows and objective, and the problem in units of them.
//!
//! Every size is read from the model, and is a power of two, so that dividing by it is exact. Sizes
//! rescale as the model does, unless that makes a number look like residue or like no bound at all.

mod constant_rows;
mod equilibrate;
mod estimate;
mod evidence;
mod scaled;
mod scales;

pub use estimate::Estimator;
pub use scaled::{REVISION_PERIOD, Scaled, Scaling, TOLERATED_DRIFT};
pub use scales::Scales;
