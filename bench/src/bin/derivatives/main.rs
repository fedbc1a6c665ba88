//! The oracle's derivatives beside hand-written Rust, and beside the cost of a function value.

mod chained;

use std::hint::black_box;

use vincolo::Oracle;
use vincolo_bench::models::chained::Chained;
use vincolo_bench::models::logistic::{Logistic, Samples};
use vincolo_bench::timing::race;

const ROUNDS: usize = 60;

/// Derivatives written by hand, with entries in the oracle's order.
trait ByHand {
    fn gradient(&self, x: &[f64], gradient: &mut [f64]);
    fn jacobian(&self, x: &[f64], values: &mut [f64]);
    fn hessian(&self, x: &[f64], sigma: f64, weights: &[f64], values: &mut [f64]);
}

type Evaluate<'a> = &'a mut dyn FnMut(&mut [f64]);

/// Prints one line of the table, and gives the seconds of the oracle.
fn compare(what: &str, len: usize, ours: Evaluate<'_>, theirs: Evaluate<'_>) -> f64 {
    let (mut found, mut expected) = (vec![0.0; len], vec![0.0; len]);
    let [time, by_hand] = race(ROUNDS, [&mut || ours(black_box(&mut found)), &mut || theirs(black_box(&mut expected))]);
    let agree = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * b.abs().max(1.0);
    assert!(found.iter().zip(&expected).all(agree), "{what} differs from the hand-written one");
    let allocations = allocation_counter::measure(|| ours(&mut found)).count_total;
    println!("| {what} | {:.3} | {:.3} | {:.2} | {allocations} |", time * 1e3, by_hand * 1e3, time / by_hand);
    time
}

/// A point near the start, so that no function is asked for an easy argument such as zero.
fn scattered(oracle: &Oracle) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(1);
    oracle.start().iter().map(|start| start + 0.1 * random.f64()).collect()
}

/// Prints a model's lines, and gives the seconds of one Hessian.
fn against_hand(name: &str, mut oracle: Oracle, by_hand: &dyn ByHand) -> f64 {
    let x = scattered(&oracle);
    let weights: Vec<f64> = (1..=oracle.constraint_count()).map(|row| (row as f64).cos()).collect();
    let (jacobian, hessian) = (oracle.jacobian_entries().len(), oracle.hessian_entries().len());
    compare(&format!("{name} gradient"), x.len(), &mut |out| oracle.gradient(&x, out), &mut |out| by_hand.gradient(&x, out));
    compare(&format!("{name} Jacobian"), jacobian, &mut |out| oracle.jacobian(&x, out), &mut |out| by_hand.jacobian(&x, out));
    compare(
        &format!("{name} Hessian"),
        hessian,
        &mut |out| oracle.hessian(&x, 1.0, &weights, out),
        &mut |out| by_hand.hessian(&x, 1.0, &weights, out),
    )
}

/// Building includes working out the sparsity of the Jacobian and the Hessian.
fn report_build(name: &str, hessian: f64, build: &dyn Fn() -> Oracle) {
    let analysed = || {
        let oracle = build();
        black_box(oracle.jacobian_entries().len() + oracle.hessian_entries().len());
    };
    let [time] = race(5, [&mut { analysed }]);
    println!("{name} builds in {:.1} ms, the time of {:.1} Hessians", time * 1e3, time / hessian);
}

/// Each call is at a new point, so that nothing is kept from the one before.
fn logistic() -> Result<(), vincolo::ModelError> {
    let Samples { features, labels } = Samples::seeded(20_000, 100);
    let oracle = Logistic::new(&features, &labels)?.oracle();
    let at_new_points = |evaluate: fn(&mut Oracle, &[f64], &mut [f64])| {
        let (mut oracle, mut x) = (oracle.clone(), scattered(&oracle));
        let mut out = x.clone();
        move || {
            x[0] += 1e-3;
            evaluate(&mut oracle, &x, black_box(&mut out));
        }
    };
    let [value, gradient, product] = race(ROUNDS, [
        &mut at_new_points(|oracle, x, out| out[0] = oracle.objective(x)),
        &mut at_new_points(|oracle, x, out| oracle.gradient(x, out)),
        &mut at_new_points(|oracle, x, out| oracle.hessian_product(x, 1.0, &[], x, out)),
    ]);
    println!(
        "logistic: a value takes {:.2} ms, a gradient {:.2} values, a Hessian product {:.2} values",
        value * 1e3,
        gradient / value,
        product / value
    );
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("| derivative | vincolo, ms | by hand, ms | ratio | allocations |\n|---|---|---|---|---|");
    let build = || Chained::new(100_000).expect("the model has no data").oracle();
    let hessian = against_hand("chained", build(), &chained::Chained);
    println!();
    report_build("chained", hessian, &build);
    logistic()?;
    Ok(())
}
