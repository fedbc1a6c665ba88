//! Several local optima from many starts.

use std::f64::consts::PI;

use vincolo::{Lbfgs, Multistart, SolveErrorKind, model};

use crate::support::{Outcome, all_within};

/// Himmelblau's function has four minima, all of value zero, at these published points.
#[test]
fn finds_each_minimum_once() -> Outcome {
    let model = model! { var x, y; min (x^2 + y - 11)^2 + (x + y^2 - 7)^2; }?;
    let optima = model.multistart_with(Lbfgs::default(), Multistart::default().radius(5.0))?;
    let mut found: Vec<[f64; 2]> = optima.iter().map(|best| [best.x, best.y]).collect();
    found.sort_by(|a, b| a[0].total_cmp(&b[0]));
    all_within(
        1e-6,
        found.as_flattened(),
        &[
            -3.779310, -3.283186, -2.805118, 3.131312, 3.0, 2.0, 3.584428, -1.848126,
        ],
    );
    Ok(())
}

/// The peaks of x/2 + sin x are where cos x = −½, and the later ones are higher.
#[test]
fn the_best_comes_first_under_max() -> Outcome {
    let optima =
        model! { var x in 0..=16; max x / 2 + sin(x); }?.multistart(Multistart::default())?;
    let found: Vec<f64> = optima.iter().map(|best| best.x).collect();
    all_within(
        1e-6,
        &found,
        &[14.0 * PI / 3.0, 8.0 * PI / 3.0, 2.0 * PI / 3.0],
    );
    Ok(())
}

#[test]
fn failures() -> Outcome {
    let model = model! { var x start 1; min x^3 - 3 * x; }?;
    assert_eq!(
        model.multistart(Multistart::default()).unwrap_err().kind(),
        SolveErrorKind::Unbounded
    );
    let error = model
        .multistart(Multistart::default().starts(0))
        .unwrap_err();
    assert!(
        error.kind() == SolveErrorKind::InvalidOption && error.to_string().contains("`starts`")
    );
    let empty = model! { var x; s.t. x^2 <= -1; }?;
    assert_eq!(
        empty
            .multistart(Multistart::default().starts(3))
            .unwrap_err()
            .kind(),
        SolveErrorKind::Infeasible
    );
    Ok(())
}
