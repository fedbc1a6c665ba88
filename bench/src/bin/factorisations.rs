//! The library's LDLᵀ beside faer's, on matrices with the patterns of the large models' Newton
//! systems, and beside the processor's peak on a dense one.
//!
//! `factorisations CASE.m`, for a power grid

// The factorisation is private, so its source is compiled again here.
#[allow(dead_code)]
#[path = "../../../core/src/deadline.rs"]
mod deadline;
#[allow(dead_code)]
#[path = "../../../core/src/linalg/mod.rs"]
mod linalg;

use std::error::Error;
use std::hint::black_box;
use std::path::Path;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LdltRef, SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};
use vincolo::Oracle;
use vincolo_bench::formats::matpower::Network;
use vincolo_bench::models::arm::Arm;
use vincolo_bench::models::chained::Chained;
use vincolo_bench::models::column::Column;
use vincolo_bench::models::electrons::Electrons;
use vincolo_bench::models::elliptic::Elliptic;
use vincolo_bench::models::grid::Grid;
use vincolo_bench::models::rocket::Rocket;
use vincolo_bench::models::surface::Surface;
use vincolo_bench::timing::race;

use crate::deadline::Deadline;
use crate::linalg::ldl::Ldl;
use crate::linalg::pattern::Pattern;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::max_norm;

const ROUNDS: usize = 7;
const DENSE_ORDER: usize = 2000;

/// The lower triangle with these entries and the whole diagonal.
fn lower_triangle(order: usize, entries: &[(usize, usize)]) -> Pattern {
    Pattern::gather(order, order, |add| {
        let all = entries.iter().copied().chain((0..order).map(|i| (i, i)));
        all.for_each(|(i, j)| add(i as u32, j as u32));
    })
}

fn newton_system(oracle: Oracle) -> Pattern {
    let n = oracle.variable_count();
    let rows = oracle.jacobian_entries().map(|(i, j)| (n + i, j));
    let entries: Vec<_> = oracle.hessian_entries().chain(rows).collect();
    lower_triangle(n + oracle.constraint_count(), &entries)
}

/// Seven-point differences.
fn cube(side: usize) -> Pattern {
    let neighbours = |i: usize| {
        let strides = [1, side, side * side].into_iter();
        let inward = strides.filter(move |stride| !(i / stride).is_multiple_of(side));
        inward.map(move |stride| (i, i - stride))
    };
    let entries: Vec<_> = (0..side.pow(3)).flat_map(neighbours).collect();
    lower_triangle(side.pow(3), &entries)
}

/// A diagonal of both signs that dominates, so that any order is stable.
fn values(lower: &Pattern) -> Vec<f64> {
    let graph = lower.graph();
    let value = |(i, j): (usize, usize)| match i == j {
        true => [1.0, -1.0][i % 2] * (graph.row(i).len() + 1) as f64,
        false => ((3 * i + j) as f64).sin(),
    };
    lower.entries().map(value).collect()
}

/// Prints a row of the table, and returns the seconds of the two factorisations.
fn compare(name: &str, lower: &Pattern) -> Result<[f64; 2], Box<dyn Error>> {
    let (n, values) = (lower.height(), values(lower));
    let starts: Vec<u32> = (0..n).map(|i| lower.span(i).start as u32).collect();
    let starts = [starts, vec![lower.len() as u32]].concat();
    let rows: Vec<u32> = lower.entries().map(|(_, j)| j as u32).collect();
    let upper = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &rows);
    let analyse = || Ldl::analyse(lower, Deadline::Never);
    let order = SymmetricOrdering::Amd;
    let by_faer = || factorize_symbolic_cholesky(upper, Side::Upper, order, Default::default());
    let analyses = race(3, [&mut || drop(analyse()), &mut || drop(by_faer())]);

    let (mut ours, theirs) = (analyse().map_err(|_| "no room")?, by_faer()?);
    let room = theirs.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
    let mut room = MemBuffer::new(room.or(theirs.solve_in_place_scratch::<f64>(1, Par::Seq)));
    let (stack, mut factors) = (MemStack::new(&mut room), vec![0.0; theirs.len_val()]);
    let mut factor = || {
        let matrix = SparseColMatRef::new(upper, &values);
        let (none, usual) = (Default::default(), Default::default());
        let (out, side) = (&mut factors, Side::Upper);
        let done = theirs.factorize_numeric_ldlt(out, matrix, side, none, Par::Seq, stack, usual);
        assert!(done.is_ok());
    };
    let factorisations = race(
        ROUNDS,
        [&mut || assert!(ours.factor(&values).is_some()), &mut factor],
    );

    let (mut x, mut y) = (vec![0.0; n], vec![0.0; n]);
    let mut solve = || {
        x.fill(1.0);
        ours.solve(&mut x);
    };
    let mut solve_by_faer = || {
        y.fill(1.0);
        let rhs = MatMut::from_column_major_slice_mut(&mut y, n, 1);
        LdltRef::new(&theirs, &factors).solve_in_place_with_conj(Conj::No, rhs, Par::Seq, stack);
    };
    let solves = race(4 * ROUNDS, [&mut solve, &mut solve_by_faer]);
    let differences: Vec<f64> = x.iter().zip(&y).map(|(x, y)| x - y).collect();
    assert!(max_norm(&differences) < 1e-10, "the solutions differ");

    let pair = |[a, b]: [f64; 2]| format!("{:.2} / {:.2}", 1e3 * a, 1e3 * b);
    let times = [analyses, factorisations, solves].map(pair).join(" | ");
    let [own, other] = [ours.entries(), theirs.len_val()].map(|entries| entries / 1000);
    println!("| {name} | {n} | {own} / {other} | {times} |");
    Ok(factorisations)
}

/// Operations a second, in independent chains of fused multiplications and additions.
fn peak() -> f64 {
    const STEPS: usize = 1_000_000;
    const SUMS: usize = 48;
    let mut work = || {
        vectorised(
            #[inline(always)]
            || {
                let (mut sums, factor) = black_box(([0.0; SUMS], 0.5));
                for _ in 0..STEPS {
                    for sum in &mut sums {
                        *sum = f64::mul_add(*sum, factor, factor);
                    }
                }
                black_box(sums);
            },
        )
    };
    (2 * SUMS * STEPS) as f64 / race(ROUNDS, [&mut work])[0]
}

fn main() -> Result<(), Box<dyn Error>> {
    let case = (std::env::args().nth(1)).ok_or("usage: factorisations CASE_FILE")?;
    let network = Network::read(Path::new(&case))?;
    println!("| Matrix | Order | Entries, thousands | Analysis, ms | Factors, ms | Solve, ms |");
    println!("|---|---|---|---|---|---|");
    for (name, oracle) in [
        ("chained", Chained::new(100_000)?.oracle()),
        ("rocket", Rocket::new(3200)?.oracle()),
        ("arm", Arm::new(1600)?.oracle()),
        ("column", Column::new(500)?.oracle()),
        ("power grid", Grid::new(&network)?.oracle()),
        ("electrons", Electrons::new(100)?.oracle()),
        ("surface", Surface::new(200)?.oracle()),
        ("elliptic", Elliptic::new(150)?.oracle()),
    ] {
        compare(name, &newton_system(oracle))?;
    }
    compare("cube", &cube(30))?;
    let dense = Pattern::gather_spans(DENSE_ORDER, DENSE_ORDER, |add| {
        (0..DENSE_ORDER as u32).for_each(|i| add(i, 0..i + 1));
    });
    let seconds = compare("dense", &dense)?;
    let [ours, theirs] = seconds.map(|time| (DENSE_ORDER as f64).powi(3) / 3e9 / time);
    let peak = peak() / 1e9;
    println!("\nOn the dense one, Gflop/s: {ours:.1} / {theirs:.1}, of a peak of {peak:.1}.");
    println!("Each pair is vincolo / faer.");
    Ok(())
}
