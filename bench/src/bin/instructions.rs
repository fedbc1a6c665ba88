//! Solves one of a dozen models that between them take every default method. `instructions.py` counts
//! the instructions of [`counted`].
//!
//! `instructions NAME`, or no argument for the names.

use std::error::Error;

use vincolo::{Model, Schema, model};
use vincolo_bench::models::arm::Arm;
use vincolo_bench::models::cartpole::Cartpole;
use vincolo_bench::models::chained::Chained;
use vincolo_bench::models::column::Column;
use vincolo_bench::models::electrons::Electrons;
use vincolo_bench::models::elliptic::Elliptic;

type Outcome = Result<usize, Box<dyn Error>>;
type Case = (&'static str, fn() -> Outcome);

const CASES: [Case; 12] = [
    ("hs071", hs071),
    ("wood", wood),
    ("decay", decay),
    ("bratu", bratu),
    ("transport", transport),
    ("simplex", simplex),
    ("cartpole", cartpole),
    ("chained", || solve(&*Chained::new(2000)?)),
    ("electrons", || solve(&*Electrons::new(40)?)),
    ("elliptic", || solve(&*Elliptic::new(30)?)),
    ("column", || solve(&*Column::new(20)?)),
    ("arm", || solve(&*Arm::new(100)?)),
];

#[inline(never)]
fn counted(work: &mut dyn FnMut() -> Outcome) -> Outcome {
    std::hint::black_box(std::hint::black_box(work)())
}

fn solve<S: Schema>(model: &Model<S>) -> Outcome {
    counted(&mut || Ok(model.solve()?.iterations()))
}

/// The interior-point method on a tiny model.
fn hs071() -> Outcome {
    let first = [1.0, 5.0, 5.0, 1.0];
    solve(&model! {
        var x[i in 0..4] in 1..=5 start first[i];
        min x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
        s.t. x[0] * x[1] * x[2] * x[3] >= 25; dot(x, x) == 40;
    }?)
}

/// Newton's method, since the last product is no square.
fn wood() -> Outcome {
    solve(&model! {
        var a start -3, b start -1, c start -3, d start -1;
        min 100 * (b - a^2)^2 + (1 - a)^2 + 90 * (d - c^2)^2 + (1 - c)^2
            + 10.1 * ((b - 1)^2 + (d - 1)^2) + 19.8 * (b - 1) * (d - 1);
    }?)
}

/// Levenberg-Marquardt.
fn decay() -> Outcome {
    let sample = |t: f64| (t, 3.0 * (-0.02 * t).exp() + 1.0 + 0.01 * t.sin());
    let data: Vec<(f64, f64)> = (0..200).map(f64::from).map(sample).collect();
    solve(&model! {
        var a start 1, rate start 0.1, rest;
        min sum((a * exp(-rate * t) + rest - y)^2 for (t, y) in data);
    }?)
}

/// Newton's method for a square system.
fn bratu() -> Outcome {
    let n = 30;
    solve(&model! {
        var u[0..=n, 0..=n];
        s.t.
            4 * u[i, j] - u[i - 1, j] - u[i + 1, j] - u[i, j - 1] - u[i, j + 1]
                == 6 * exp(u[i, j]) / n^2 for i in 1..n for j in 1..n;
            u[0, j] == 0 for j in 0..=n;
            u[n, j] == 0 for j in 0..=n;
            u[i, 0] == 0 for i in 1..n;
            u[i, n] == 0 for i in 1..n;
    }?)
}

/// The predictor-corrector method.
fn transport() -> Outcome {
    let n = 30;
    solve(&model! {
        var flow[0..n, 0..n] >= 0;
        min sum((2 + sin(i * j + i)) * flow[i, j] for i in 0..n for j in 0..n);
        s.t.
            sum(flow[i, j] for j in 0..n) <= 3 + cos(i) for i in 0..n;
            sum(flow[i, j] for i in 0..n) >= 2 + sin(j) for j in 0..n;
    }?)
}

/// Frank-Wolfe.
fn simplex() -> Outcome {
    solve(&model! {
        var x[0..1000] in simplex(1);
        min sum((2 + cos(i)) * (x[i] - 0.01 * sin(i))^2 for i in 0..1000);
    }?)
}

/// A warm solve through a user's function.
fn cartpole() -> Outcome {
    let mut model = Cartpole::new(50)?;
    let mut workspace = model.workspace();
    workspace.solve(&model)?;
    model.params_mut().now[0] += 0.01;
    counted(&mut || Ok(workspace.solve(&model)?.iterations()))
}

fn main() -> Result<(), Box<dyn Error>> {
    let Some(name) = std::env::args().nth(1) else {
        println!("{}", CASES.map(|case| case.0).join(" "));
        return Ok(());
    };
    let case = CASES.iter().find(|case| case.0 == name);
    let (_, run) = case.ok_or(format!("there is no model called `{name}`"))?;
    println!("{}", run()?);
    Ok(())
}
