//! Each model in vector form against the same one written out, on seeded data.

use std::collections::BTreeSet;

use fastrand::Rng;
use vincolo::nalgebra::{DMatrix, DVector};
use vincolo::{Oracle, Real, model};

use crate::evaluate;
use crate::support::{Outcome, all_within};

const SEEDS: u64 = 24;

struct Data {
    random: Rng,
    n: usize,
    m: usize,
    /// m × n and n × n, with a share of zeros that depends on the seed.
    a: DMatrix<f64>,
    q: DMatrix<f64>,
    b: DVector<f64>,
    c: Vec<f64>,
    h: f64,
}

/// The sizes reach past the length from which the graph keeps a dense run.
fn cases() -> impl Iterator<Item = Data> {
    (0..SEEDS).map(|seed| {
        let mut random = Rng::with_seed(seed);
        let (n, m) = (random.usize(2..20), random.usize(1..5));
        let zeros = [0.0, 0.3, 0.9][seed as usize % 3];
        let mut matrix = |rows: usize, zeros: f64| {
            let entry = |_, _| f64::from(random.f64() >= zeros) * (0.2 + random.f64());
            DMatrix::from_fn(rows, n, entry)
        };
        let (a, q, c) = (matrix(m, zeros), matrix(n, zeros), matrix(1, 0.0));
        Data {
            n,
            m,
            a,
            q,
            b: DVector::from_fn(m, |_, _| random.f64()),
            c: c.as_slice().to_vec(),
            h: 0.1 + random.f64(),
            random,
        }
    })
}

#[track_caller]
fn agree(random: &mut Rng, mut vector: Oracle, mut scalar: Oracle) {
    let pattern = |oracle: &Oracle| -> [BTreeSet<(usize, usize)>; 2] {
        [
            oracle.jacobian_entries().collect(),
            oracle.hessian_entries().collect(),
        ]
    };
    assert_eq!(pattern(&vector), pattern(&scalar));
    assert_eq!(vector.variable_bounds(), scalar.variable_bounds());
    assert_eq!(vector.start(), scalar.start());
    let limits = |oracle: &Oracle| <[_; 2]>::from(oracle.constraint_limits()).concat();
    all_within(1e-14, &limits(&vector), &limits(&scalar));

    let mut draw = |count: usize| -> Vec<f64> { (0..count).map(|_| 0.1 + random.f64()).collect() };
    let (x, weights) = (
        draw(scalar.variable_count()),
        draw(scalar.constraint_count()),
    );
    let [found, expected] = [&mut vector, &mut scalar].map(|oracle| {
        let all = evaluate(oracle, &x, 0.7, &weights);
        let matrices = [all.jacobian, all.hessian, all.products].map(|x| x.as_slice().to_vec());
        [
            vec![all.objective],
            all.gradient,
            all.rows,
            matrices.concat(),
        ]
        .concat()
    });
    all_within(1e-11, &found, &expected);
}

#[test]
fn matrix_products_and_quadratic_forms() -> Outcome {
    for Data {
        mut random,
        n,
        m,
        a,
        q,
        b,
        c,
        h,
    } in cases()
    {
        let vector = model! {
            var x[0..n] >= c start 2 * c, y[0..n] <= h, s;
            let r = a * x - b;
            min dot(r, r) + quad(q, x - c) + quad(q, y) / 2 + dot(c, x + y) + dot(x - y, x - y) + dot(x + 1, 2 * y);
            s.t.
                h * a * (x - y) == b;
                -b <= a * (q * y) / h <= 3;
                s * (x + c) >= y / s;
        }?;
        let scalar = model! {
            var x[i in 0..n] >= c[i] start 2 * c[i], y[0..n] <= h, s;
            let r[i in 0..m] = sum(a[(i, j)] * x[j] for j in 0..n if a[(i, j)] != 0.0) - b[i];
            min sum(r[i]^2 for i in 0..m)
                + sum(q[(i, j)] * ((x[i] - c[i]) * (x[j] - c[j]) + y[i] * y[j] / 2)
                    for i in 0..n for j in 0..n if q[(i, j)] != 0.0)
                + sum(c[i] * (x[i] + y[i]) + (x[i] - y[i])^2 + 2 * (x[i] + 1) * y[i] for i in 0..n);
            s.t.
                sum(h * a[(i, j)] * (x[j] - y[j]) for j in 0..n) == b[i] for i in 0..m;
                -b[i] <= sum(a[(i, j)] * q[(j, k)] * y[k] / h for j in 0..n for k in 0..n
                    if a[(i, j)] * q[(j, k)] != 0.0) <= 3 for i in 0..m;
                s * (x[i] + c[i]) - y[i] / s >= 0 for i in 0..n;
        }?;
        agree(&mut random, vector.oracle(), scalar.oracle());
    }
    Ok(())
}

#[test]
fn slices_lists_and_reductions() -> Outcome {
    for Data {
        mut random,
        n,
        m,
        c,
        h,
        ..
    } in cases()
    {
        let vector = model! {
            param p[0..n] = c;
            var x[0..=m, 0..n] start c;
            let d[k in 0..m] = x[k + 1, ..] - x[k, ..];
            min sum(norm(d[k, ..] - p) for k in 0..m) + max(x[.., 1]) * logsumexp(x[0, 1..])
                + prod(x[m, ..2]) + sum(h * [sin(x[0, i]) for i in 0..n]) + dot(p, x[m, ..]);
            s.t.
                x[k + 1, ..] == x[k, ..] + h * [x[k, i]^2 * p[i] for i in 0..n] for k in 0..m;
                [x[0, 0] * x[1, 1], exp(x[0, 1])] <= [1, h];
                x[1.., 0] - d[.., 1] >= p[0];
        }?;
        let scalar = model! {
            param p[i in 0..n] = c[i];
            var x[0..=m, i in 0..n] start c[i];
            let d[k in 0..m, i in 0..n] = x[k + 1, i] - x[k, i];
            min sum(norm(d[k, i] - p[i] for i in 0..n) for k in 0..m)
                + max(x[k, 1] for k in 0..=m) * logsumexp(x[0, i] for i in 1..n)
                + x[m, 0] * x[m, 1] + sum(h * sin(x[0, i]) + p[i] * x[m, i] for i in 0..n);
            s.t.
                x[k + 1, i] == x[k, i] + h * x[k, i]^2 * p[i] for k in 0..m for i in 0..n;
                x[0, 0] * x[1, 1] <= 1;
                exp(x[0, 1]) <= h;
                x[k + 1, 0] - d[k, 1] >= p[0] for k in 0..m;
        }?;
        agree(&mut random, vector.oracle(), scalar.oracle());
    }
    Ok(())
}

fn step<T: Real>(x: [T; 2], u: T, h: f64) -> [T; 2] {
    [x[0] + x[1] * h, x[1] + (u - x[0].sin()) * h]
}

fn chain<T: Real>(x: &[T], weights: &[f64]) -> T {
    let links = x.windows(2).zip(weights);
    links.map(|(x, &w)| (x[0] * x[1]).sin() * w).sum()
}

#[test]
fn calls_and_recursions() -> Outcome {
    for Data {
        mut random,
        n,
        c,
        h,
        ..
    } in cases()
    {
        let vector = model! {
            var x[0..=n, 0..2], u[0..n];
            let shot[k in 0..=n] = if k == 0 { x[0, ..] } else { step(shot[k - 1, ..], u[k - 1], h) };
            min chain(&u, &c) + shot[n, 1];
            s.t. x[k + 1, ..] == step(x[k, ..], u[k], h) for k in 0..n;
        }?;
        let scalar = model! {
            var x[0..=n, 0..2], u[0..n];
            let p[k in 0..=n] = if k == 0 { x[0, 0] } else { p[k - 1] + h * v[k - 1] };
            let v[k in 0..=n] = if k == 0 { x[0, 1] } else { v[k - 1] + h * (u[k - 1] - sin(p[k - 1])) };
            min sum(c[i] * sin(u[i] * u[i + 1]) for i in 0..n - 1) + v[n];
            s.t. x[k + 1, i] == x[k, i] + h * if i == 0 { x[k, 1] } else { u[k] - sin(x[k, 0]) }
                for k in 0..n for i in 0..2;
        }?;
        agree(&mut random, vector.oracle(), scalar.oracle());
    }
    Ok(())
}
