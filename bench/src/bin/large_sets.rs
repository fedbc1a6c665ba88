//! Frank-Wolfe on sets too large to write as constraints.
//!
//! Usage: `large_sets squares|entropy|completion|birkhoff`. One case a process, so that the peak
//! of memory, which only Linux reports, is that case's own.

use std::env;
use std::error::Error;

use fastrand::Rng;
use vincolo::model;
use vincolo::nalgebra::DMatrix;
use vincolo_bench::timing::timed;

type Outcome = Result<(), Box<dyn Error>>;

const SIMPLEX: usize = 1_000_000;

/// Solves a model, prints its figures and gives the solution.
macro_rules! solve {
    ($model:expr) => {{
        let model = $model?;
        let (best, seconds) = timed(|| model.solve());
        let best = best?;
        println!(
            "{seconds:.2} s, {} iterations, objective {:.9e}, gap {:.1e}, peak {}",
            best.iterations(),
            best.objective(),
            best.gap().unwrap_or(f64::NAN),
            peak_memory().unwrap_or_else(|| "unknown".to_owned()),
        );
        best
    }};
}

fn main() -> Outcome {
    let mut random = Rng::with_seed(1);
    match env::args().nth(1).as_deref() {
        Some("squares") => squares(&mut random),
        Some("entropy") => entropy(&mut random),
        Some("completion") => completion(&mut random),
        Some("birkhoff") => birkhoff(&mut random),
        _ => Err("usage: large_sets squares|entropy|completion|birkhoff".into()),
    }
}

/// Weighted squares, with most of the variables positive at the optimum.
fn squares(random: &mut Rng) -> Outcome {
    let n = SIMPLEX;
    let target: Vec<f64> = (0..n).map(|_| 4.0 * random.f64() / n as f64).collect();
    let weight: Vec<f64> = (0..n).map(|_| 1.0 + 99.0 * random.f64()).collect();
    solve!(model! {
        var x[0..n] in simplex(1);
        min sum(weight[j] * (x[j] - target[j])^2 for j in 0..n);
    });
    Ok(())
}

/// Entropy and a linear cost, whose least value is `−ln Σ exp(−cost)`.
fn entropy(random: &mut Rng) -> Outcome {
    let n = SIMPLEX;
    let cost: Vec<f64> = (0..n).map(|_| 10.0 * random.f64()).collect();
    let best = solve!(model! {
        var x[0..n] in simplex(1);
        min sum(xlogx(x[j]) + cost[j] * x[j] for j in 0..n);
    });
    let exact = -cost.iter().map(|cost| (-cost).exp()).sum::<f64>().ln();
    println!("error of the objective {:.1e}", best.objective() - exact);
    Ok(())
}

/// A 500 × 500 matrix of rank 5 from a fifth of its entries, with a tenth as much noise.
fn completion(random: &mut Rng) -> Outcome {
    let n = 500;
    let mut side = || DMatrix::from_fn(n, 5, |_, _| 2.0 * random.f64() - 1.0);
    let truth = side() * side().transpose();
    let noise = 0.1 * 12_f64.sqrt() * truth.norm() / n as f64;
    let mut seen = Vec::new();
    for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
        if random.f64() < 0.2 {
            seen.push((i, j, truth[(i, j)] + noise * (random.f64() - 0.5)));
        }
    }
    let radius = 0.95 * truth.singular_values().sum();
    let best = solve!(model! {
        var x[0..n, 0..n] in nuclear_ball(radius);
        min sum((x[(i, j)] - value)^2 for &(i, j, value) in &seen);
    });
    let error = (best.x.to_dmatrix() - &truth).norm() / truth.norm();
    println!("relative distance from the planted matrix {error:.3}");
    Ok(())
}

/// The nearest doubly stochastic matrix to a uniform random one of order 100.
fn birkhoff(random: &mut Rng) -> Outcome {
    let n = 100;
    let target = DMatrix::from_fn(n, n, |_, _| random.f64());
    solve!(model! {
        var p[0..n, 0..n] in birkhoff();
        min sum((p[(i, j)] - target[(i, j)])^2 for i in 0..n for j in 0..n);
    });
    Ok(())
}

fn peak_memory() -> Option<String> {
    Some(format!("{:.0} MB", vincolo_bench::memory::peak()?))
}
