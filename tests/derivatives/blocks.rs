//! Hessians with dense blocks, against their formula.

use vincolo::model;
use vincolo::nalgebra::{DMatrix, DVector};

use crate::support::Outcome;

#[test]
fn dense_blocks_follow_the_point_the_weights_and_the_parameters() -> Outcome {
    let mut random = fastrand::Rng::with_seed(1);
    for (m, n) in [(16, 9), (101, 103)] {
        // The first variable of each three is a spacer, so the block lies in many pieces.
        let mut data = || {
            DMatrix::from_fn(m, 3 * n / 2, |_, j| {
                (random.f64() - 0.5) * f64::from(j % 3 != 0)
            })
        };
        let (a, b) = (data(), data());
        let width = a.ncols();
        let mut model = model! {
            param gain = 1.0;
            var x[0..width];
            let p[i in 0..m] = sum(a[(i, j)] * x[j] for j in 0..width if j % 3 != 0);
            let q[i in 0..m] = gain * sum(b[(i, j)] * x[j] for j in 0..width if j % 3 != 0);
            min sum(q[i]^2 + p[i] * q[i] for i in 0..m);
            s.t. exp(p[i]) <= 2 for i in 0..m;
        }?;
        for gain in [1.0, -3.0] {
            model.params_mut().gain = gain;
            let (mut oracle, b) = (model.oracle(), &b * gain);
            let entries: Vec<_> = oracle.hessian_entries().collect();
            let mut found = vec![0.0; entries.len()];
            for (sigma, every) in [
                (1.0, 0),
                (2.0, 0),
                (0.0, 0),
                (0.3, 0),
                (1.0, 1),
                (1.0, 1),
                (1.0, 2),
                (0.0, 3),
            ] {
                let x = DVector::from_fn(width, |_, _| random.f64());
                let weights = DVector::from_fn(m, |i, _| f64::from((i + 1).is_multiple_of(every)));
                oracle.hessian(x.as_slice(), sigma, weights.as_slice(), &mut found);
                let bends = DMatrix::from_diagonal(&(&a * x).map(f64::exp).component_mul(&weights));
                let mut expected = (b.tr_mul(&b) * 2.0 + a.tr_mul(&b) + b.tr_mul(&a)) * sigma
                    + a.tr_mul(&(bends * &a));
                entries
                    .iter()
                    .zip(&found)
                    .for_each(|(&entry, found)| expected[entry] -= found);
                assert!(
                    expected.lower_triangle().amax() < 1e-9,
                    "{m} × {n} at {sigma}, {every}"
                );
            }
        }
    }
    Ok(())
}

#[test]
fn a_dense_block_follows_its_gradients_under_constant_weights() -> Outcome {
    let a = DMatrix::from_fn(20, 10, |i, j| ((i * j + i) as f64).sin());
    let model = model! {
        var x[0..10];
        min sum(sum(a[(i, j)] * x[j]^2 for j in 0..10)^2 for i in 0..20);
    }?;
    let (mut oracle, gram) = (model.oracle(), a.tr_mul(&a));
    let entries: Vec<_> = oracle.hessian_entries().collect();
    let mut found = vec![0.0; entries.len()];
    for level in [1.0, 2.0] {
        oracle.hessian(&[level; 10], 1.0, &[], &mut found);
        for (&(i, j), found) in entries.iter().zip(&found) {
            let own = if i == j { 4.0 * gram.row(i).sum() } else { 0.0 };
            assert!((found - level * level * (8.0 * gram[(i, j)] + own)).abs() < 1e-9);
        }
    }
    Ok(())
}

/// Enough calls for their derivatives to be kept in tiles. The last output misses one input, and the
/// logarithms fail in the branch that is not taken.
#[test]
fn a_product_over_many_calls_is_that_of_the_hessian() -> Outcome {
    fn both<T: vincolo::Real>(a: T, b: T, c: T) -> [T; 2] {
        [a * b * c.sin(), (a * c).exp()]
    }
    let n = 1203;
    let model = model! {
        var x[0..n];
        let [p, q][i in 0..n] = both(x[i], x[i * i % n], x[(i + 1) % n]);
        let root[i in 0..n] = ln(p[i]);
        min sum(p[i] * q[i] + if p[i] > 0.1 { root[i]^2 } else { q[i]^2 } for i in 0..n);
    }?;
    let (mut oracle, mut random) = (model.oracle(), fastrand::Rng::with_seed(1));
    let [x, v] = [0; 2].map(|_| Vec::from_iter((0..n).map(|_| 2.0 * random.f64() - 1.0)));
    let entries: Vec<_> = oracle.hessian_entries().collect();
    let (mut values, mut left) = (vec![0.0; entries.len()], vec![0.0; n]);
    oracle.hessian(&x, 1.0, &[], &mut values);
    oracle.hessian_product(&x, 1.0, &[], &v, &mut left);
    for (&(i, j), value) in entries.iter().zip(values) {
        left[i] -= value * v[j];
        left[j] -= f64::from(i != j) * value * v[i];
    }
    assert!(left.iter().all(|error| error.abs() < 1e-9));
    Ok(())
}
