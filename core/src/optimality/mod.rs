//! The check that stands between every solver and `Ok`, and the tests by which a run gives up.
//! docs/optimality.md explains it to users.
//!
//! Nothing here compares a quantity that has a unit with an absolute number.

mod check;
mod conditions;
mod conflict;
mod effects;
mod first_order;
pub mod gap;
mod residuals;
mod second_order;
mod stall;
mod tangent_space;
mod unbounded;
mod valley;
mod zeros;

pub use check::{Check, Tolerance};
pub use conflict::LinearRows;
pub use effects::Doubt;
pub use residuals::Residuals;
pub use second_order::{LeastCurvature, NewtonStep, SaddleTest};
pub use stall::StallTest;
pub use unbounded::UnboundednessTest;
