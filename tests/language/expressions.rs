//! Operators, reductions, functions and `let`.

use vincolo::model;
use vincolo::nalgebra::{DMatrix, DVector, Matrix2, RowVector2};

use crate::support::within;
use crate::{Outcome, all_near, near};

/// Asserts the value of an expression at x = 3 and v = (1, 2).
macro_rules! assert_value {
    ($x:ident, $v:ident: $([$($expression:tt)*] = $expected:expr;)*) => {$(
        let model = model! { var $x, $v[0..2]; min $($expression)*; s.t. $x + $v[0] >= 0; }?;
        within(1e-14, model.oracle().objective(&[3.0, 1.0, 2.0]), $expected);
    )*};
}

#[test]
fn operators_have_the_precedence_of_mathematics() -> Outcome {
    assert_value! { x, v:
        [-x^2] = -9.0;
        [2^3^2 + x] = 515.0;
        [2^x^2] = 512.0;
        [x^-1] = 1.0 / 3.0;
        [2 * -x + +1] = -5.0;
        [12 / x / 2 * v[1]] = 4.0;
        [x - v[1] - v[0]] = 0.0;
        [(-x)^3 + (-2)^x] = -35.0;
    }
    Ok(())
}

#[test]
fn arithmetic_is_real() -> Outcome {
    let (i, n) = (1usize, 4u8);
    assert_value! { x, v:
        [1/2 * x] = 1.5;
        [i/n + x] = 3.25;
        [(i - n) * x] = -9.0;
        [10000000000 + x] = 10_000_000_003.0;
        [(n + 1) % 3 * x + 0x10 + 1_0e-1] = 23.0;
        [{ i / 2 } + (i/n).sqrt() * x] = 1.5;
    }
    Ok(())
}

#[test]
fn reductions_nest_and_filter() -> Outcome {
    let (none, weights) = (0..0, [3.0, 4.0]);
    assert_value! { x, v:
        [sum(x * i * j for i in 1..4 if i != 2 for j in 0..i)] = 27.0;
        [sum(v[i] for i in none) + prod(v[i] for i in none)] = 1.0;
        [prod(x + i for i in 0..5)] = 2520.0;
        [sqrt(1 + sum(sum(v[j] for j in 0..=i)^2 for i in 0..2))] = 11f64.sqrt();
        [norm(x + i for i in 0..2)] = 5.0;
        [max(x * i - i^2 for i in 0..4) + min(v[i] for i in 0..2)] = 3.0;
        [max(x, 7, v[0]) + min(x, 1/2)] = 7.5;
        [logsumexp(1000 * v[i] for i in [1, 1])] = 2000.0 + 2f64.ln();
        [sum(v) + prod(v) + max(v) + norm(weights)] = 12.0;
        [x * prod(k for k in 1..=4) * max(w for w in weights) / sum(weights)] = 288.0 / 7.0;
    }
    Ok(())
}

#[test]
fn methods_are_the_functions() -> Outcome {
    let p = 1.5;
    assert_value! { x, v:
        [x.sin() - sin(x)] = 0.0;
        [x.powi(2) + x.powf(p) + x.recip()] = 9.0 + 27f64.sqrt() + 1.0 / 3.0;
        [(x + 1).sqrt().ln()] = 2f64.ln();
        [x.hypot(4).max(v[1]) + p.min(x)] = 6.5;
        [v[0].atan2(-x)] = 1f64.atan2(-3.0);
    }
    Ok(())
}

#[test]
fn conditions_are_on_data() -> Outcome {
    let prices = [Some(5), None];
    assert_value! { x, v:
        [sum(if i == 0 { x^2 } else if i == 1 { 100 } else { v[i - 2] } for i in 0..4)] = 112.0;
        [sum(exp(if i > 0 { v[i - 1] } else { 0 }) for i in 0..2)] = 1.0 + 1f64.exp();
        [sum(price * v[i] for i in 0..2 if let Some(price) = prices[i])] = 5.0;
    }
    Ok(())
}

#[test]
fn dot_and_quad_take_slices_and_nalgebra() -> Outcome {
    let (array, vector, row) = (
        [3, 4],
        DVector::from_vec(vec![3.0, 4.0]),
        RowVector2::new(3.0f32, 4.0),
    );
    let (slice, nested) = (&array[..], vec![vec![1, 2], vec![0, 3]]);
    let (dynamic, fixed) = (
        DMatrix::from_row_slice(2, 2, &[1.0, 2.0, 0.0, 3.0]),
        Matrix2::new(1.0, 1.0, 1.0, 3.0),
    );
    assert_value! { x, v:
        [dot(array, v) + dot(v, slice) + dot(&vector, v) + dot(row, &v)] = 44.0;
        [dot(v, v) + dot(array, vector) + dot(dynamic.column(1), v)] = 38.0;
        [quad(dynamic, v) + quad(&fixed, v) + quad(nested, v)] = 51.0;
        [sqrt(quad([[2, 0], [0, 0]], v) + dot([1, 1], v) + 4)] = 3.0;
    }
    let model = model! { var m[0..2, 0..2]; min dot(dynamic, m); }?;
    assert_eq!(model.oracle().objective(&[0.0, 1.0, 0.0, 0.0]), 2.0);
    Ok(())
}

#[test]
fn a_let_is_read_from_the_solution() -> Outcome {
    let (n, scale) = (2, 3.0);
    let best = model! {
        var x[0..n] <= cap;
        let cap = 1 + 1/n;
        let scale = 2 * scale;
        let residual[i in 0..n] = x[i] - i - 1;
        let total = scale * sum(residual[i]^2 for i in 0..n);
        let alias = x[0];
        let unneeded = ln(x[0] - 5);
        min total;
    }?
    .solve()?;
    all_near(&best.residual, &[0.0, -0.5]);
    all_near(
        [best.cap, best.scale, best.total, best.alias],
        &[1.5, 6.0, 1.5, 1.0],
    );
    assert!(best.unneeded.is_nan());
    Ok(())
}

/// Reaching 1 in four steps costs least in equal steps.
#[test]
fn a_let_may_use_its_own_earlier_elements() -> Outcome {
    let best = model! {
        var u[0..4];
        let x[t in 0..=4] = if t == 0 { 0 } else { x[t - 1] + u[t - 1] };
        min sum(u[t]^2 for t in 0..4);
        s.t. x[4] == 1;
    }?
    .solve()?;
    all_near(&best.x, &[0.0, 0.25, 0.5, 0.75, 1.0]);
    Ok(())
}

/// With the mean made anew for each term, this model would have 400 million entries.
#[test]
fn a_sum_that_a_loop_does_not_change_is_made_once() -> Outcome {
    let n = 20_000;
    let model = model! {
        var x[0..n];
        min sum((x[i] - sum(x[j] for j in 0..n) / n)^2 for i in 0..n) / n;
    }?;
    let alternating: Vec<f64> = (0..n).map(|i| f64::from(i % 2) * 4.0).collect();
    near(model.oracle().objective(&alternating), 4.0);
    Ok(())
}

/// The Hessian of this model would have 2·10⁸ entries.
#[test]
fn a_long_sum_inside_a_square_stays_sparse() -> Outcome {
    let n = 20_000;
    let best = model! {
        var x[0..n] >= -1;
        min (sum(x[i] for i in 0..n) - n - 1)^2 + sum(x[i]^2 for i in 0..n);
    }?
    .solve()?;
    near(best.x[7], 1.0);
    Ok(())
}

/// The Jacobian of this model would have 2.5·10⁷ entries. The first share is capped at twice the
/// mean, so x₀ = 2(x₀ + (n − 1)·y)/n, and the nearest such point to (5, 1, 1, …) has this x₀.
#[test]
fn a_long_sum_in_every_row_stays_sparse() -> Outcome {
    let n = 5000;
    let best = model! {
        var x[0..n];
        let mean = sum(x) / n;
        min (x[0] - 5)^2 + sum((x[i] - 1)^2 for i in 1..n);
        s.t. x[i] <= 2 * mean for i in 0..n;
    }?
    .solve()?;
    let others = f64::from(n - 1);
    let ratio = 2.0 * others / (others - 1.0);
    near(
        best.x[0],
        ratio * (5.0 * ratio + others) / (ratio * ratio + others),
    );
    Ok(())
}

/// Both start at a stationary point. With the negative weight it is a maximum, which must not be
/// taken for the minimum of a convex sum.
#[test]
fn convexity_depends_on_the_signs_of_the_data() -> Outcome {
    for (weight, expected) in [(2.0, 0.0), (-2.0, -1.0)] {
        near(
            model! { var x; min x^4 + weight * x^2; }?
                .solve()?
                .objective(),
            expected,
        );
        near(
            model! { var x; max -x^4 - sum(weight * x * x for _ in 0..1); }?
                .solve()?
                .objective(),
            -expected,
        );
    }
    Ok(())
}
