//! The time and the peak memory of a million-variable extended Rosenbrock model.
//!
//! `million lbfgs`, `newton` (matrix-free) or `default`: one solver a process, so that the peak
//! is its own.

use std::env;
use std::error::Error;

use vincolo::{Lbfgs, Newton, model};
use vincolo_bench::timing::timed;

const PAIRS: usize = 500_000;

fn main() -> Result<(), Box<dyn Error>> {
    let model = model! {
        var x[i in 0..2 * PAIRS] start if i % 2 == 0 { -1.2 } else { 1.0 };
        min sum(100 * (x[2 * k + 1] - x[2 * k]^2)^2 + (1 - x[2 * k])^2 for k in 0..PAIRS);
    }?;
    let name = env::args().nth(1).unwrap_or_default();
    let (best, seconds) = match name.as_str() {
        "lbfgs" => timed(|| model.solve_with(Lbfgs::default())),
        "newton" => timed(|| model.solve_with(Newton::default().matrix_free(true))),
        "default" => timed(|| model.solve()),
        _ => return Err("name a solver: lbfgs, newton or default".into()),
    };
    let best = best?;
    let error = best
        .variables()
        .iter()
        .fold(0.0, |most, x| (x - 1.0).abs().max(most));
    assert!(error < 1e-5, "a variable is {error} from the minimiser");
    println!(
        "{name}: {} iterations in {seconds:.2} s, error {error:.0e}",
        best.iterations()
    );
    println!("{:?}", best.evaluations());
    if let Some(peak) = vincolo_bench::memory::peak() {
        println!("peak memory {peak:.0} MB");
    }
    Ok(())
}
