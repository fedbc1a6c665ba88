//! Least squares on an l1 ball or a simplex, on data from `bench/peers/sparse_fit.py`.
//!
//! Usage: `sparse_fit l1|simplex SIZE ROWS DATA ANSWER`. `DATA` holds the matrix row by row and
//! then the targets, as little-endian doubles, and `ANSWER` is written likewise. It prints the
//! seconds to build the model and to solve it, and the iterations.

use std::error::Error;
use std::{env, fs};

use vincolo::{FrankWolfe, model};
use vincolo_bench::timing::timed;

const ROUNDS: usize = 3;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [set, size, m, data, answer] = &arguments[..] else {
        return Err("usage: sparse_fit l1|simplex SIZE ROWS DATA ANSWER".into());
    };
    let (size, m): (f64, usize) = (size.parse()?, m.parse()?);
    let bytes = fs::read(data)?;
    let numbers: Vec<f64> = (bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes)).collect();
    if m == 0 || numbers.len() < 2 * m || !numbers.len().is_multiple_of(m) {
        return Err(format!("{data} does not hold {m} rows and their targets").into());
    }
    let n = numbers.len() / m - 1;
    let (matrix, b) = numbers.split_at(m * n);
    let a: Vec<&[f64]> = matrix.chunks(n).collect();

    // The two models have different types, so a function could not take both.
    macro_rules! measure {
        ($model:expr) => {{
            let (model, building) = timed(|| $model);
            let model = model?;
            let solve = || model.solve_with(FrankWolfe::default().tolerance(1e-6));
            let solving = (0..ROUNDS).map(|_| timed(solve).1).fold(f64::MAX, f64::min);
            let best = solve()?;
            println!("{building} {solving} {}", best.iterations());
            best.variables().to_vec()
        }};
    }
    let x = match set.as_str() {
        "l1" => measure!(model! {
            var x[0..n] in l1_ball(size);
            min 0.5 * sum((dot(a[i], x) - b[i])^2 for i in 0..m);
        }),
        "simplex" => measure!(model! {
            var x[0..n] in simplex(size);
            min 0.5 * sum((dot(a[i], x) - b[i])^2 for i in 0..m);
        }),
        _ => return Err(format!("the set must be l1 or simplex, not {set}").into()),
    };
    let bytes: Vec<u8> = x.into_iter().flat_map(f64::to_le_bytes).collect();
    Ok(fs::write(answer, bytes)?)
}
