//! Functions to import, for a model or for your own functions of [`Real`](crate::Real).
//!
//! None of them is a word of `model!`, so none hides a function of yours that has its name.
//!
//! | For | Use |
//! |---|---|
//! | Fits with outliers | [`huber`], [`cauchy`], [`soft_l1`] |
//! | Likelihoods | [`ln_gamma`], [`normal_cdf`], [`ln_normal_cdf`] |
//! | Headings and dynamics | [`wrap_angle`], [`rk4`] |
//! | Measured data | [`Table`] |
//! | Code that takes only `f64` | [`External`] |

mod differences;
pub(crate) mod external;
mod lift;
mod losses;
mod motion;
mod special;
mod spline;
mod table;

pub use external::External;
pub use losses::{cauchy, huber, soft_l1};
pub use motion::{rk4, wrap_angle};
pub use special::{ln_gamma, ln_normal_cdf, normal_cdf};
pub use table::{Table, TableError};
