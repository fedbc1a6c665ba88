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

#[test]
fn values_are_walked_with_their_keys_and_cut_into_rows_and_columns() -> Outcome {
    let best = model! {
        var made[plant in ["a, b", "c"], t in 1..=2] in plant.len() + 10 * t..=plant.len() + 10 * t;
        var low[i in 0..3, j in 0..i] in i + j..=i + j, letter[['x']] in 1..=1;
        min sum(made) + sum(low) + sum(letter);
    }?
    .solve()?;
    let read = |(at, value): (vincolo::Subscript, f64)| Some((at.get(0)?, at.get(1)?, value));
    let entries: Vec<(String, u8, f64)> = best.made.entries().filter_map(read).collect();
    assert_eq!(
        entries[1..3],
        [("a, b".to_owned(), 2, 24.0), ("c".to_owned(), 1, 11.0)]
    );
    assert_eq!(best.letter.entries().next().unwrap().0.get(0), Some('x'));
    assert_eq!(best.made.row("c").unwrap()[2], 21.0);
    assert_eq!(best.made.column(1).unwrap()["a, b"], 14.0);
    assert_eq!(best.low.column(0).unwrap().as_slice(), [1.0, 2.0]);
    assert!(
        best.made
            .row("d")
            .or(best.low.row(0))
            .or(best.letter.row('x'))
            .is_none()
    );
    Ok(())
}

#[test]
#[should_panic(expected = "there is no `x[(1, ..)]`: for a row, write `x.row(1)`")]
fn a_slice_of_values_says_what_to_write() {
    let best = model! { var x[0..2, 0..2]; min dot(x, x); }
        .unwrap()
        .solve();
    let _ = best.unwrap().x[(1, ..)];
}
