//! Frank-Wolfe on general polytopes, where each vertex takes a linear programme.

use std::error::Error;

use fastrand::Rng;
use vincolo::{FrankWolfe, PenaltyBarrier, model};
use vincolo_bench::timing::race;

/// The variables, the rows, and the entries of a row.
const SHAPES: [(usize, usize, usize); 3] = [(20, 10, 20), (100, 50, 100), (300, 150, 5)];

/// The nearest point to a random one, within a box and random rows.
fn main() -> Result<(), Box<dyn Error>> {
    println!(
        "| Variables × rows | Iterations | `FrankWolfe`, ms | `PenaltyBarrier`, ms |\n|---|---|---|---|"
    );
    for (n, m, entries) in SHAPES {
        let mut random = Rng::with_seed(1);
        let mut row = || -> Vec<(usize, f64)> {
            let mut columns: Vec<usize> = (0..n).collect();
            random.shuffle(&mut columns);
            (columns[..entries].iter())
                .map(|&j| (j, 2.0 * random.f64() - 1.0))
                .collect()
        };
        let rows: Vec<_> = (0..m).map(|_| row()).collect();
        let target: Vec<f64> = (0..n).map(|_| 4.0 * random.f64() - 2.0).collect();
        let model = model! {
            var x[0..n] in -1..=1;
            min sum((x[j] - target[j])^2 for j in 0..n);
            s.t. sum(factor * x[j] for &(j, factor) in row) <= 1 for row in &rows;
        }?;
        let by_vertices = || model.solve_with(FrankWolfe::default());
        let by_barrier = || model.solve_with(PenaltyBarrier::default());
        let (best, peer) = (by_vertices()?, by_barrier()?.objective());
        assert!(
            (best.objective() - peer).abs() < 1e-6 * peer,
            "the minima differ"
        );
        let [ours, barrier] = race(3, [&mut || drop(by_vertices()), &mut || drop(by_barrier())]);
        println!(
            "| {n} × {m}, {entries} entries a row | {} | {:.2} | {:.2} |",
            best.iterations(),
            ours * 1e3,
            barrier * 1e3
        );
    }
    Ok(())
}
