//! The oracle's derivatives beside hand-written Rust, and beside the cost of a function value.
//!
//! `derivatives CHAINED_SIZE [CASE_FILE]`

mod chained;
mod grid;

use std::error::Error;
use std::hint::black_box;
use std::path::Path;

use vincolo::{ModelError, Oracle};
use vincolo_bench::formats::matpower::Network;
use vincolo_bench::models::chained::Chained;
use vincolo_bench::models::grid::Grid;
use vincolo_bench::models::logistic::{Logistic, Samples};
use vincolo_bench::timing::race;

const ROUNDS: usize = 100;

/// Derivatives written by hand, with entries in the oracle's order.
trait ByHand {
    fn gradient(&self, x: &[f64], gradient: &mut [f64]);
    fn jacobian(&self, x: &[f64], values: &mut [f64]);
    fn hessian(&self, x: &[f64], sigma: f64, weights: &[f64], values: &mut [f64]);
}

type Evaluate<'a> = &'a mut dyn FnMut(&mut [f64]);

fn print_line(what: &str, [ours, theirs]: [f64; 2], allocations: u64) {
    println!(
        "| {what} | {:.2} | {:.2} | {:.2} | {allocations} |",
        ours * 1e6,
        theirs * 1e6,
        ours / theirs
    );
}

/// Prints one line of the table, and gives its two times and its allocations.
fn compare(what: &str, len: usize, ours: Evaluate<'_>, theirs: Evaluate<'_>) -> ([f64; 2], u64) {
    let (mut found, mut expected) = (vec![0.0; len], vec![0.0; len]);
    let times = race(
        ROUNDS,
        [&mut || ours(black_box(&mut found)), &mut || {
            theirs(black_box(&mut expected))
        }],
    );
    let agree = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * b.abs().max(1.0);
    assert!(
        found.iter().zip(&expected).all(agree),
        "{what} differs from the hand-written one"
    );
    let allocations = allocation_counter::measure(|| ours(&mut found)).count_total;
    print_line(what, times, allocations);
    (times, allocations)
}

/// A point near the start, so that no function is asked for an easy argument such as zero.
fn scattered(oracle: &Oracle) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(1);
    oracle
        .start()
        .iter()
        .map(|start| start + 0.1 * random.f64())
        .collect()
}

/// Prints a model's lines of the table, and gives a line on the cost of building it.
fn against_hand(
    name: &str,
    build: &dyn Fn() -> Result<Oracle, ModelError>,
    by_hand: &dyn ByHand,
) -> Result<String, ModelError> {
    let mut oracle = build()?;
    let x = scattered(&oracle);
    let weights: Vec<f64> = (1..=oracle.constraint_count())
        .map(|row| (row as f64).cos())
        .collect();
    let (jacobian, hessian) = (
        oracle.jacobian_entries().len(),
        oracle.hessian_entries().len(),
    );
    let lines = [
        compare(
            &format!("{name} gradient"),
            x.len(),
            &mut |out| oracle.gradient(&x, out),
            &mut |out| by_hand.gradient(&x, out),
        ),
        compare(
            &format!("{name} Jacobian"),
            jacobian,
            &mut |out| oracle.jacobian(&x, out),
            &mut |out| by_hand.jacobian(&x, out),
        ),
        compare(
            &format!("{name} Hessian"),
            hessian,
            &mut |out| oracle.hessian(&x, 1.0, &weights, out),
            &mut |out| by_hand.hessian(&x, 1.0, &weights, out),
        ),
    ];
    let totals = [0, 1].map(|side| lines.iter().map(|line| line.0[side]).sum());
    print_line(
        &format!("{name}, all three"),
        totals,
        lines.iter().map(|line| line.1).sum(),
    );

    let patterns =
        |oracle: Oracle| oracle.jacobian_entries().len() + oracle.hessian_entries().len();
    let times = race(
        ROUNDS,
        [&mut || drop(black_box(build())), &mut || {
            drop(black_box(build().map(patterns)))
        }],
    );
    let [built, analysed] = times.map(|time| time / lines[2].0[0]);
    Ok(format!(
        "{name}: building takes the time of {built:.1} Hessians, and of {analysed:.1} with both patterns"
    ))
}

/// Each call is at a new point, so that nothing is kept from the one before.
fn logistic() -> Result<String, ModelError> {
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
    let [value, gradient, product] = race(
        ROUNDS,
        [
            &mut at_new_points(|oracle, x, out| out[0] = oracle.objective(x)),
            &mut at_new_points(|oracle, x, out| oracle.gradient(x, out)),
            &mut at_new_points(|oracle, x, out| oracle.hessian_product(x, 1.0, &[], x, out)),
        ],
    );
    let (gradient, product) = (gradient / value, product / value);
    Ok(format!(
        "logistic: a value takes {:.2} ms, a gradient {gradient:.2} values, a Hessian product {product:.2}",
        value * 1e3
    ))
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let size = arguments.next().map_or(Ok(100_000), |size| size.parse())?;
    println!(
        "| Derivative | vincolo, µs | By hand, µs | Ratio | Allocations |\n|---|---|---|---|---|"
    );
    let mut notes = vec![against_hand(
        "chained",
        &|| Ok(Chained::new(size)?.oracle()),
        &chained::Chained,
    )?];
    if let Some(case) = arguments.next() {
        let network = Network::read(Path::new(&case))?;
        let build = || Ok(Grid::new(&network)?.oracle());
        notes.push(against_hand(
            "grid",
            &build,
            &grid::Grid::new(&network, &build()?),
        )?);
    }
    notes.push(logistic()?);
    println!("\n{}", notes.join("\n"));
    Ok(())
}
