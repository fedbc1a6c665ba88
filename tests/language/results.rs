//! Reading a solution.

use vincolo::{Stop, model};

use crate::{Outcome, all_near, near};

#[test]
fn values_convert_to_slices_and_nalgebra() -> Outcome {
    let best = model! {
        var u[0..2, 0..3];
        min sum((u[t, k] - 3 * t - k)^2 for t in 0..2 for k in 0..3);
    }?
    .solve()?;
    all_near(best.u.as_slice(), &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
    near(best.u.iter().sum(), 15.0);
    near(best.u.to_dmatrix()[(1, 0)], 3.0);
    near(best.u.to_dvector()[4], 4.0);
    assert_eq!(best.stop(), Stop::Optimal);
    assert!(best.residuals().stationarity() <= 1e-8 && best.evaluations().gradients() > 0);
    Ok(())
}

/// The answer is x = 1 on its bound and y = 2 on the constraint, with the slopes 2x − 2y and 2y.
#[test]
fn the_table_shows_limits_slacks_duals_and_activity() -> Outcome {
    let best = model! {
        var x in 0..=1, y;
        let product = x * y;
        min x^2 + y^2;
        s.t. demand: x + y >= 3;
             spare: y <= 10;
    }?
    .solve()?;
    let table = best.to_string();
    let expected = "objective 5

variable  value  lower  upper  dual
x             1      0      1    -2  active
y             2

let      value
product      2

constraint  value  lower  upper  slack  dual
demand          3      3             0     4  active
spare           2            10      8";
    assert_eq!(table.split_once('\n').unwrap().1, expected);
    Ok(())
}

#[test]
fn long_arrays_are_cut_short_unless_asked_for() -> Outcome {
    let best = model! { var x[0..100]; min sum((x[i] - i)^2 for i in 0..100); }?.solve()?;
    let (short, long) = (format!("{best}"), format!("{best:#}"));
    assert!(short.contains("… 92 more") && short.contains("x[99]") && !short.contains("x[50]"));
    assert!(long.contains("x[50]"));
    Ok(())
}
