//! What the check returns.

use super::conditions::ObjectiveSize;
use super::residuals::Residuals;

/// The findings at one candidate. Those after `residuals` need it to be acceptable.
#[derive(Clone, Copy, Debug, Default)]
pub struct Certificate {
    pub objective: f64,
    pub size: ObjectiveSize,
    pub residuals: Residuals,
    /// Whether only the gain of Newton's step refuses the point.
    pub is_ill_conditioned: bool,
    /// Whether a nearby point is lower, so that this is a saddle or a maximum.
    pub is_saddle: bool,
    /// Whether that has yet to be found out.
    pub is_deferred: bool,
    /// The largest relative move that a variable has yet to make, at no gain to the objective.
    pub unsettled: f64,
    /// A row whose multiplier is not unique.
    pub dependent_row: Option<usize>,
    /// A row whose multiplier grows without limit as the point nears its bounds.
    pub diverging_row: Option<usize>,
    /// A variable that can go outwards at no cost, if the others follow it.
    pub level_variable: Option<usize>,
}
