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

/// A model that is a type is built where no macro sees it.
#[test]
fn the_portfolio_goes_out_with_its_current_parameter() -> Outcome {
    let covariance = Matrix3::new(0.01, 0.002, 0.0, 0.002, 0.03, 0.004, 0.0, 0.004, 0.05);
    let mut model = portfolio::Portfolio::new(&Vector3::new(0.03, 0.06, 0.08), &covariance)?;
    model.params_mut().required = 0.07;
    Ok(survives(&model)?)
}

#[test]
fn a_model_with_time_goes_out_on_its_fixed_mesh() -> Outcome {
    let mut model = library::model! {
        var end in 0.5..=3 start 1;
        time t in 0..=end;
        var x(t), u(t);
        min end + integral(u^2);
        s.t. motion: der(x) == u - 0.1 * x^3;  x(0) == 0;  x(end) == 1;
    }?;
    assert!(survives(&model).is_err_and(|error| error.to_string().contains("`fix_mesh`")));
    model.fix_mesh(5, 3)?;
    Ok(survives(&model)?)
}
