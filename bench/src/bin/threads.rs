//! What a second thread gains with the `parallel` feature, and that it changes no result.

use std::error::Error;
use std::hint::black_box;

use rayon::ThreadPoolBuilder;
use vincolo::SolveError;
use vincolo_bench::models::logistic::{Logistic, Samples};
use vincolo_bench::models::surface::Surface;
use vincolo_bench::timing::race;

fn compare(
    name: &str,
    rounds: usize,
    solve: &(dyn Fn() -> Result<f64, SolveError> + Sync),
) -> Result<(), Box<dyn Error>> {
    let pool = |threads: usize| ThreadPoolBuilder::new().num_threads(threads).build();
    let (one, two) = (pool(1)?, pool(2)?);
    assert_eq!(one.install(solve)?, two.install(solve)?);
    let [alone, together] = race(
        rounds,
        [&mut || drop(black_box(one.install(solve))), &mut || {
            drop(black_box(two.install(solve)))
        }],
    );
    let gain = alone / together;
    println!("| {name} | {alone:.3} | {together:.3} | {gain:.2}× |");
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("| Model | One thread, s | Two threads, s | Speed |\n|---|---|---|---|");
    let samples = Samples::seeded(20_000, 100);
    let logistic = Logistic::new(&samples.features, &samples.labels)?;
    compare("logistic", 50, &|| Ok(logistic.solve()?.objective()))?;
    let surface = Surface::new(400)?;
    compare("surface:400", 5, &|| Ok(surface.solve()?.objective()))
}
