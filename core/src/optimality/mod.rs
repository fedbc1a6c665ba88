//! The evidence for every verdict. docs/optimality.md gives the tests as formulas.
//!
//! [`Check`] is a function of a problem, a point, its multipliers and the [`Criteria`]. It keeps
//! buffers, and nothing that could change its next answer.

mod active_set;
mod branches;
mod certificate;
mod check;
mod conditions;
mod conflict;
mod criteria;
mod curvature;
mod dependence;
mod effects;
mod first_order;
pub mod gap;
mod newton_step;
mod noise;
mod preconditioner;
mod residuals;
pub mod sets;
mod stall;
mod system;
#[cfg(test)]
mod tests;
mod trend;
mod trial;
mod unbounded;
mod valley;
mod zeros;

pub use certificate::Certificate;
pub use check::Check;
pub use conflict::LinearRows;
pub use criteria::{Criteria, PrimalDual, Tolerance};
pub use effects::Caveat;
pub use preconditioner::Aid;
pub use residuals::Residuals;
pub use stall::StallTest;
pub use unbounded::UnboundednessTest;
pub use zeros::SMALL;
