//! The points and the formulas at which plain dual numbers go wrong.

use std::f64::consts::{FRAC_PI_2, LN_2};

use vincolo::model;

use crate::evaluate;
use crate::support::{Outcome, all_within};

const INFINITY: f64 = f64::INFINITY;

/// Asserts the value, the slope and the curvature of each expression at a point.
macro_rules! assert_jets {
    ($x:ident; $([$($expression:tt)*] at $at:expr => $expected:expr;)*) => {$(
        let found = evaluate(&mut model! { var $x; min $($expression)*; }?.oracle(), &[$at], 1.0, &[]);
        all_within(1e-14, &[found.objective, found.gradient[0], found.hessian[0]], &$expected);
    )*};
}

#[test]
fn powers_at_zero_and_of_negative_bases() -> Outcome {
    let (zero, one, two, three) = (0.0, 1.0, 2.0, 3.0);
    assert_jets! { x;
        [x^2.5] at 0.0 => [0.0, 0.0, 0.0];
        [x^1.5] at 0.0 => [0.0, 0.0, INFINITY];
        [sqrt(x)] at 0.0 => [0.0, INFINITY, -INFINITY];
        [x^0 + x^1] at 0.0 => [1.0, 1.0, 0.0];
        [x^zero + x^one + x^two] at 0.0 => [1.0, 1.0, 2.0];
        [x^2.0 + x^three] at -2.0 => [-4.0, 8.0, -10.0];
        [zero^x] at 2.0 => [0.0, 0.0, 0.0];
    }
    Ok(())
}

#[test]
fn far_tails_and_axes() -> Outcome {
    assert_jets! { x;
        [tanh(x)] at 800.0 => [1.0, 0.0, 0.0];
        [atan2(1, x)] at 0.0 => [FRAC_PI_2, -1.0, 0.0];
        [1e120 * x^-1] at 1e120 => [1.0, 0.0, 0.0];
        [asinh(x)] at 1e300 => [LN_2 + 300.0 * 10f64.ln(), 0.0, 0.0];
    }
    Ok(())
}

#[test]
fn what_people_type_is_lowered_to_stable_forms() -> Outcome {
    assert_jets! { x;
        [ln(1 + exp(x))] at 1000.0 => [1000.0, 1.0, 0.0];
        [(exp(-x) + 1).ln()] at -1000.0 => [1000.0, -1.0, 0.0];
        [ln_1p(exp(x))] at 1000.0 => [1000.0, 1.0, 0.0];
        [3 / (1 + exp(-x))] at -1000.0 => [0.0, 0.0, 0.0];
        [ln(1 / (1 + exp(-x)))] at -1000.0 => [-1000.0, 1.0, 0.0];
        [2 * x * ln(x)] at 0.0 => [0.0, -INFINITY, INFINITY];
        [-ln(x) * x] at 1.0 => [0.0, -1.0, -1.0];
        [ln(sum(exp(k * x) for k in 0..3))] at 1000.0 => [2000.0, 2.0, 0.0];
        [ln(exp(x) + exp(2000 - x))] at 1000.0 => [1000.0 + LN_2, 0.0, 1.0];
    }
    Ok(())
}

#[test]
fn two_slots_that_hold_one_variable() -> Outcome {
    let mut oracle =
        model! { var x[0..2]; min sum(x[i] * x[j] for i in 0..2 for j in 0..2); }?.oracle();
    let found = evaluate(&mut oracle, &[1.0, 2.0], 1.0, &[]);
    assert_eq!(
        (found.hessian.as_slice(), found.products.as_slice()),
        (&[2.0; 4][..], &[2.0; 4][..])
    );
    Ok(())
}

/// The value of `y[1]` is NaN here, and nothing that the objective needs may touch it.
#[test]
fn a_let_that_only_a_constraint_uses_cannot_spoil_the_objective() -> Outcome {
    let model = model! { var x; let y[k in 0..2] = sqrt(x - 4 * k); min y[0]^4; s.t. y[1] >= 1; }?;
    let (mut oracle, mut gradient) = (model.oracle(), [0.0]);
    assert_eq!(oracle.objective_and_gradient(&[1.0], &mut gradient), 1.0);
    assert_eq!(gradient, [2.0]);
    Ok(())
}

/// Writes a model of as many `let`s as it is given names, each using the one before it thrice.
macro_rules! chain {
    ($x:ident [$($done:tt)*] $last:ident) => { model! { var $x; $($done)* min $last; } };
    ($x:ident [$($done:tt)*] $last:ident $next:ident $($rest:ident)*) => {
        chain!($x [$($done)* let $next = $last * $last / sqrt($last^2);] $next $($rest)*)
    };
}

/// Each step is the identity on positive numbers. Written out, the last would have 3⁶⁰ leaves.
#[test]
fn sixty_lets_are_sixty_steps() -> Outcome {
    let model = chain!(x [] x
        a0 a1 a2 a3 a4 a5 a6 a7 a8 a9 b0 b1 b2 b3 b4 b5 b6 b7 b8 b9 c0 c1 c2 c3 c4 c5 c6 c7 c8 c9
        d0 d1 d2 d3 d4 d5 d6 d7 d8 d9 e0 e1 e2 e3 e4 e5 e6 e7 e8 e9 f0 f1 f2 f3 f4 f5 f6 f7 f8 f9)?;
    let found = evaluate(&mut model.oracle(), &[2.0], 1.0, &[]);
    all_within(
        1e-12,
        &[
            found.objective,
            found.gradient[0],
            found.hessian[0],
            found.products[0],
        ],
        &[2.0, 1.0, 0.0, 0.0],
    );
    Ok(())
}

/// The chains are long enough for reverse sweeps. With x' = x/2 + u² + u, the slope of xₙ in uₜ is
/// (2uₜ + 1)/2ⁿ⁻¹⁻ᵗ. The other state sums the first, so its slope is 2 − 1/2ⁿ⁻²⁻ᵗ times 2uₜ + 1.
#[test]
fn the_ends_of_a_long_recursion() -> Outcome {
    let n = 300;
    let model = model! {
        var u[0..n];
        let x[t in 0..=n] = if t == 0 { 0 } else { x[t - 1] / 2 + u[t - 1]^2 + u[t - 1] };
        let y[t in 0..=n] = if t == 0 { sum(u) } else { y[t - 1] + x[t - 1] };
        min x[n] * y[n];
        s.t. y[n] == 0; u[0] >= 0; x[n] + (if u[0] > 9 { sqrt(-9 - y[n]^2) } else { 0 }) >= 0;
    }?;
    let u: Vec<f64> = (0..n).map(|t| (t as f64).sin()).collect();
    let found = evaluate(&mut model.oracle(), &u, 1.0, &[0.0; 3]);
    let slopes = |weight: &dyn Fn(f64) -> f64, constant: f64| -> Vec<f64> {
        let slope = |t: usize| weight(0.5f64.powi((n - 1 - t) as i32)) * (2.0 * u[t] + 1.0);
        (0..n).map(|t| slope(t) + constant).collect()
    };
    let row = |row: usize| -> Vec<f64> { found.jacobian.row(row).iter().copied().collect() };
    all_within(1e-14, &row(0), &slopes(&|decay| 2.0 - 2.0 * decay, 1.0));
    all_within(1e-14, &row(2), &slopes(&|decay| decay, 0.0));
    all_within(1e-12, found.hessian.as_slice(), found.products.as_slice());
    Ok(())
}
