//! The time of `solve()` over that of `Newton`, on sums of squares that both find easy.

use std::error::Error;

use vincolo::{Newton, model};
use vincolo_bench::timing::timed;

/// The seconds for which the two take turns on each model.
const SECONDS: f64 = 2.0;

/// Prints the least times of a new model's first solve and of its second, by each solver.
macro_rules! compare {
    ($name:literal, $($model:tt)*) => {{
        let (mut least, mut spent) = ([[f64::INFINITY; 2]; 2], 0.0);
        while spent < SECONDS {
            for (side, least) in least.iter_mut().enumerate() {
                let model = model! { $($model)* }?;
                for least in least {
                    let (best, seconds) = timed(|| match side {
                        0 => model.solve(),
                        _ => model.solve_with(Newton::default()),
                    });
                    best?;
                    (*least, spent) = (seconds.min(*least), spent + seconds);
                }
            }
        }
        let [[first, second], newton] = least;
        println!("| {} | {:.3} | {:.2} | {:.2} |", $name, first * 1e3, first / newton[0], second / newton[1]);
    }};
}

fn main() -> Result<(), Box<dyn Error>> {
    let time = |k: usize| k as f64 / 50.0;
    let data: Vec<_> = (0..200)
        .map(|k| (time(k), 3.0 * (-time(k)).exp() + 0.01 * (k as f64).sin()))
        .collect();
    println!(
        "| Model | First solve, ms | Over Newton's | Second solve, over Newton's |\n|---|---|---|---|"
    );
    compare!("Rosenbrock", var x start -1.2, y start 1; min 100 * (y - x^2)^2 + (1 - x)^2);
    compare!("A line through 200 points", var a, b; min sum((a + b * t - y)^2 for &(t, y) in &data));
    compare!("A decay through them", var a start 1, b start 0.5; min sum((a * exp(-b * t) - y)^2 for &(t, y) in &data));
    compare!("Broyden's tridiagonal, 10,000 variables", var x[0..10_000] start -1;
        min sum(((3 - 2 * x[i]) * x[i] - x[i - 1] - 2 * x[i + 1] + 1)^2 for i in 1..9_999) + x[0]^2 + x[9_999]^2);
    compare!("Smoothing, 100,000", var x[0..100_000];
        min sum((x[i] - sin(i / 100))^2 for i in 0..100_000) + sum(50 * (x[i + 1] - x[i])^2 for i in 0..99_999));
    compare!("Smoothing a grid, 10,000", var u[0..100, 0..100];
        min sum((u[i, j] - sin(i * j))^2 + (u[i, j] - u[(i + 1) % 100, j])^2 + (u[i, j] - u[i, (j + 1) % 100])^2
            for i in 0..100 for j in 0..100));
    compare!("Extended Rosenbrock, 200,000", var x[i in 0..200_000] start if i % 2 == 0 { -1.2 } else { 1.0 };
        min sum(100 * (x[2 * k + 1] - x[2 * k]^2)^2 + (1 - x[2 * k])^2 for k in 0..100_000));
    Ok(())
}
