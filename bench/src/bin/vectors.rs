//! Times vector forms: a controller beside its scalar form, and a product beside nalgebra's.

use std::hint::black_box;

use vincolo::functions::rk4;
use vincolo::nalgebra::{DMatrix, DVector, SMatrix, SVector};
use vincolo::{Model, Real, Schema, model};
use vincolo_bench::timing::race;

type Outcome = Result<(), Box<dyn std::error::Error>>;

const ROUNDS: usize = 60;

/// Position, velocity, attitude as a quaternion, and body rates, after 50 ms under four thrusts.
fn quadrotor<T: Real>(x: [T; 13], u: [T; 4]) -> [T; 13] {
    let lift: T = u.into_iter().sum();
    let rates = |state: [T; 13]| {
        let [.., w, i, j, k, p, q, r] = state;
        [
            state[3],
            state[4],
            state[5],
            lift * (i * k + w * j) * 2.0,
            lift * (j * k - w * i) * 2.0,
            lift - lift * (i * i + j * j) * 2.0 - 9.81,
            -(i * p + j * q + k * r) * 0.5,
            (w * p + j * r - k * q) * 0.5,
            (w * q + k * p - i * r) * 0.5,
            (w * r + i * q - j * p) * 0.5,
            (u[1] - u[3]) * 20.0 - q * r,
            (u[2] - u[0]) * 20.0 + p * r,
            u[0] - u[1] + u[2] - u[3],
        ]
    };
    rk4(rates, x, 0.05)
}

/// One evaluation of all that a Newton step needs.
fn derivatives<S: Schema>(model: &Model<S>) -> impl FnMut() + use<S> {
    let mut oracle = model.oracle();
    let mut x = oracle.start().to_vec();
    let (mut gradient, mut rows) = (x.clone(), vec![1.0; oracle.constraint_count()]);
    let mut jacobian = vec![0.0; oracle.jacobian_entries().len()];
    let mut hessian = vec![0.0; oracle.hessian_entries().len()];
    let weights = rows.clone();
    move || {
        x[0] += 1e-12;
        oracle.gradient(&x, &mut gradient);
        oracle.constraints(&x, &mut rows);
        oracle.jacobian(&x, &mut jacobian);
        oracle.hessian(&x, 1.0, &weights, &mut hessian);
    }
}

fn report(what: &str, [own, other]: [f64; 2]) {
    println!("| {what} | {own:.2e} / {other:.2e} | {:.2} |", own / other);
}

fn controller() -> Outcome {
    let (n, hover) = (30, 2.4525);
    let first = SVector::<f64, 13>::ith(6, 1.0);
    let goal = first + SVector::from_fn(|i, _| [1.6, 0.96, 0.72].get(i).map_or(0.0, |&x| x));
    let weights = [10., 10., 10., 1., 1., 1., 5., 5., 5., 5., 0.1, 0.1, 0.1];
    let q = SMatrix::from_diagonal(&SVector::from(weights));
    let sliced = model! {
        param now[0..13] = first;
        var x[0..=n, 0..13] start first, u[0..n, 0..4] in 0..=4 start hover;
        min sum(quad(q, x[t, ..] - goal) for t in 0..n) + 10 * quad(q, x[n, ..] - goal)
            + 0.1 * dot(u - hover, u - hover);
        s.t.
            x[0, ..] == now;
            x[t + 1, ..] == quadrotor(x[t, ..], u[t, ..]) for t in 0..n;
    }?;
    macro_rules! spelled_out {
        ($($next:ident $i:tt)*) => {
            model! {
                param now[i in 0..13] = first[i];
                var x[0..=n, i in 0..13] start first[i], u[0..n, 0..4] in 0..=4 start hover;
                let [$($next),*][t in 0..n] = quadrotor([$(x[t, $i]),*], [u[t, 0], u[t, 1], u[t, 2], u[t, 3]]);
                min sum(weights[i] * (x[t, i] - goal[i])^2 for t in 0..n for i in 0..13)
                    + sum(10 * weights[i] * (x[n, i] - goal[i])^2 for i in 0..13)
                    + sum(0.1 * (u[t, k] - hover)^2 for t in 0..n for k in 0..4);
                s.t.
                    x[0, i] == now[i] for i in 0..13;
                    $(x[t + 1, $i] == $next[t] for t in 0..n;)*
            }
        };
    }
    let scalar = spelled_out!(a0 0 a1 1 a2 2 a3 3 a4 4 a5 5 a6 6 a7 7 a8 8 a9 9 b0 10 b1 11 b2 12)?;
    let (found, expected) = (sliced.solve()?.objective(), scalar.solve()?.objective());
    assert!((found / expected - 1.0).abs() < 1e-8, "{found}, {expected}");
    let (mut own, mut other) = (derivatives(&sliced), derivatives(&scalar));
    report(
        "Quadrotor, derivatives",
        race(10 * ROUNDS, [&mut own, &mut other]),
    );
    let solves = race(
        ROUNDS,
        [&mut || _ = sliced.solve(), &mut || _ = scalar.solve()],
    );
    report("Quadrotor, solve", solves);
    Ok(())
}

/// `a * x` for a square matrix with an entry in every so many places.
fn product(size: usize, spacing: usize) -> Outcome {
    let entry =
        |i: usize, j: usize| f64::from((i + j).is_multiple_of(spacing)) * (2.0 + (i as f64).sin());
    let a = DMatrix::from_fn(size, size, entry);
    let x = DVector::from_fn(size, |i, _| (i as f64).cos());
    let mut oracle = model! { var x[0..size]; s.t. a * x == 0; }?.oracle();
    let (mut rows, mut expected) = (vec![0.0; size], DVector::zeros(size));
    let mut own = || oracle.constraints(black_box(x.as_slice()), &mut rows);
    let mut other = || a.mul_to(black_box(&x), &mut expected);
    let seconds = race(5 * ROUNDS, [&mut own, &mut other]);
    assert!((DVector::from(rows) - expected).amax() < 1e-9);
    report(&format!("`a * x`, one entry in {spacing}"), seconds);
    Ok(())
}

fn main() -> Outcome {
    println!("| | Seconds | Ratio |\n|---|---|---|");
    controller()?;
    [1, 2, 10, 100]
        .into_iter()
        .try_for_each(|spacing| product(1000, spacing))
}
