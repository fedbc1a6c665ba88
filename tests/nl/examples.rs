//! Runs the examples with a `model!` that also writes each model, reads it back, and compares.

use library::nalgebra::{Matrix3, Vector3};

use crate::round_trip::survives;
use crate::support::Outcome;

macro_rules! checked_model {
    ($(#[$attribute:meta])* $visibility:vis struct $($rest:tt)*) => {
        library::model! { $(#[$attribute])* pub struct $($rest)* }
    };
    ($($statements:tt)*) => {
        library::model! { $($statements)* }
            .inspect(|model| $crate::round_trip::survives(model).expect("the model can be written"))
    };
}
pub(crate) use checked_model;

#[path = "../../examples/curve_fit.rs"]
mod curve_fit;
#[path = "../../examples/descent_methods.rs"]
mod descent_methods;
#[path = "../../examples/hs071.rs"]
mod hs071;
#[path = "../../examples/infeasible.rs"]
mod infeasible;
#[path = "../../examples/lasso.rs"]
mod lasso;
#[path = "../../examples/logistic.rs"]
mod logistic;
#[path = "../../examples/penalty_path.rs"]
mod penalty_path;
#[path = "../../examples/portfolio.rs"]
mod portfolio;
#[path = "../../examples/power_grid.rs"]
mod power_grid;
#[path = "../../examples/receding_horizon.rs"]
mod receding_horizon;
#[path = "../../examples/rocket.rs"]
mod rocket;

/// A model that is a type is built where no macro sees it.
#[test]
fn the_portfolio_goes_out_with_its_current_parameter() -> Outcome {
    let covariance = Matrix3::new(0.01, 0.002, 0.0, 0.002, 0.03, 0.004, 0.0, 0.004, 0.05);
    let mut model = portfolio::Portfolio::new(&Vector3::new(0.03, 0.06, 0.08), &covariance)?;
    model.params_mut().required = 0.07;
    Ok(survives(&model)?)
}
