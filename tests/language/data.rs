//! Rust data in a model: of any number type, borrowed, and read once.

use std::cell::Cell;
use std::f64::consts::PI;

use vincolo::model;
use vincolo::nalgebra::{DMatrix, DVector};

use crate::{Outcome, all_near, near};

#[test]
fn any_rust_expression_of_a_number_type() -> Outcome {
    struct Line {
        resistance: f32,
    }
    const LIMIT: u64 = 7;
    fn twice(k: usize) -> usize {
        2 * k
    }
    let (line, v, pair) = (Line { resistance: 0.5 }, vec![1i8, 2, 3], (4u128, &&5isize));
    let (matrix, flag) = (DMatrix::from_element(2, 2, 6.0), true);
    let model = model! {
        var x;
        min x + line.resistance + v[1] + v.len() + pair.0 + pair.1 + **pair.1 + matrix[(0, 1)] + LIMIT
            + PI - std::f64::consts::PI + twice(4) + { let k = 3; k * k } + flag as u8
            + v.iter().map(|&k| f64::from(k)).sum::<f64>() + match flag { true => 10, false => 20 };
    }?;
    near(model.oracle().objective(&[0.0]), 66.5);
    Ok(())
}

#[test]
fn data_is_borrowed_and_the_model_owns_the_rest() -> Outcome {
    struct Sample {
        value: f64,
    }
    fn shareable<T: Clone + Send + Sync + 'static>(model: T) -> T {
        model.clone()
    }
    let (samples, names) = (
        vec![Sample { value: 1.0 }, Sample { value: 3.0 }],
        vec!["abcd".to_owned()],
    );
    let model = model! {
        var x, y[names];
        min sum((x - sample.value)^2 for sample in samples) + sum((y[name] - name.len())^2 for name in names);
    }?;
    assert_eq!((samples.len(), names.len()), (2, 1));
    drop((samples, names));
    let model = shareable(model);
    let best = std::thread::spawn(move || model.solve()).join().unwrap()?;
    all_near(best.variables(), &[2.0, 4.0]);
    Ok(())
}

#[test]
fn data_is_read_once_for_each_place_and_term() -> Outcome {
    let reads = Cell::new(0);
    let next = || reads.replace(reads.get() + 1) + 1;
    let model = model! {
        var x[0..2];
        min sum(sum(next() * x[j] for j in 0..2)^2 for _ in 0..2);
    }?;
    assert_eq!(model.oracle().objective(&[1.0, 1.0]), 9.0 + 49.0);
    assert_eq!(reads.get(), 4);
    Ok(())
}

/// The least-squares solution, against nalgebra's of the normal equations.
#[test]
fn nalgebra_in_and_out() -> Outcome {
    let a = DMatrix::from_fn(40, 20, |i, j| ((i * i + 3 * j * j + i * j) as f64).sin());
    let b = DVector::from_fn(40, |i, _| i as f64 / 40.0);
    let best = model! {
        var x[0..a.ncols()];
        min sum((dot(a.row(i), x) - b[i])^2 for i in 0..a.nrows());
    }?
    .solve()?;
    let expected = (a.transpose() * &a)
        .cholesky()
        .unwrap()
        .solve(&(a.transpose() * b));
    all_near(best.x.to_dvector().as_slice(), expected.as_slice());
    Ok(())
}

#[test]
fn arithmetic_in_an_argument_is_real_wherever_rust_has_none() -> Outcome {
    use std::time::Duration;
    use vincolo::functions::{huber, ln_gamma, normal_cdf};

    fn half(x: f64) -> f64 {
        x / 2.0
    }
    fn count(k: usize) -> usize {
        k
    }
    fn single(x: f32) -> f32 {
        x
    }
    fn seconds(time: Duration) -> f64 {
        time.as_secs_f64()
    }
    mod own {
        pub fn ln_gamma(k: u32) -> u32 {
            k
        }
        pub fn huber(values: &[f64]) -> f64 {
            values[0]
        }
    }
    let (y, k, n) = (vec![3.0, 5.0], [3_u32, 0], 2_usize);
    let (h, tick, lent) = (0.25, Duration::from_secs(3), &y);
    let best = model! {
        var x start 5;
        let real = [
            ln_gamma(y[0] + 1), ln_gamma(k[0] + 1), ln_gamma(4), sum(ln_gamma(y) for y in &y),
            normal_cdf(k[1] - 1 + 3 / k[0]), half(y[0] + 1 / n), half(-(half(y[1] - 1) * 3)),
        ];
        let rust = [
            sum(count(i / 2) for i in 0..4), single(h * 2.0), seconds(tick * 2 - tick),
            own::ln_gamma(k[0] / 2), own::huber(lent), y.get(n - 1).copied().unwrap_or(0.0),
        ];
        let beside = huber(x + 4, y[0] - 2);
        min x^2;
    }?
    .solve()?;
    let ln_6 = 6_f64.ln();
    all_near(
        best.real.as_slice(),
        &[ln_6, ln_6, ln_6, 48_f64.ln(), 0.5, 1.75, -3.0],
    );
    all_near(best.rust.as_slice(), &[2.0, 0.5, 3.0, 1.0, 3.0, 5.0]);
    near(best.beside, 7.0);
    Ok(())
}
