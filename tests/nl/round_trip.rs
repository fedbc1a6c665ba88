//! Compares a model with what is read back from its file.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use library::{Model, NlError, Oracle, Schema};

use crate::support::{all_within, within};

/// Sums are added in another order, and a quotient by a number becomes a product.
const ROUNDING: f64 = 1e-11;

/// A path that no other test has.
pub fn fresh_path() -> PathBuf {
    static TAKEN: AtomicUsize = AtomicUsize::new(0);
    let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR"));
    let path = folder.join(format!(
        "model.{}.nl",
        TAKEN.fetch_add(1, Ordering::Relaxed)
    ));
    for extension in ["nl", "col", "row"] {
        let _ = std::fs::remove_file(path.with_extension(extension));
    }
    path
}

pub fn written_and_read<S: Schema>(model: &Model<S>) -> Result<Model<()>, NlError> {
    let path = fresh_path();
    model.write_nl(&path)?;
    Model::read_nl(path)
}

/// Everything that an oracle gives at `x` for its first `rows` rows, by kind and place.
fn figures(
    oracle: &mut Oracle,
    rows: usize,
    x: &[f64],
) -> BTreeMap<(&'static str, usize, usize), f64> {
    let weight = |row: usize| if row < rows { (row as f64).cos() } else { 0.0 };
    let weights: Vec<f64> = (0..oracle.constraint_count()).map(weight).collect();
    let (mut gradient, mut values) = (x.to_vec(), weights.clone());
    let mut jacobian = vec![0.0; oracle.jacobian_entries().len()];
    let mut hessian = vec![0.0; oracle.hessian_entries().len()];
    let objective = oracle.objective_and_gradient(x, &mut gradient);
    oracle.constraints(x, &mut values);
    oracle.jacobian(x, &mut jacobian);
    oracle.hessian(x, 0.7, &weights, &mut hessian);

    let mut figures = BTreeMap::from([(("objective", 0, 0), objective)]);
    figures.extend((0..).map(|k| ("gradient", k, 0)).zip(gradient));
    figures.extend((0..rows).map(|k| ("row", k, 0)).zip(values));
    let slopes = oracle
        .jacobian_entries()
        .map(|(i, j)| ("jacobian", i, j))
        .zip(jacobian);
    figures.extend(slopes.filter(|((_, row, _), _)| *row < rows));
    figures.extend(
        oracle
            .hessian_entries()
            .map(|(i, j)| ("hessian", i, j))
            .zip(hessian),
    );
    figures
}

/// Asserts the same values and derivatives at `x`. `copy` may have further rows, for sets.
#[track_caller]
pub fn same_at<S: Schema>(model: &Model<S>, copy: &Model<()>, x: &[f64]) {
    let rows = model.oracle().constraint_count();
    let [expected, found] =
        [model.oracle(), copy.oracle()].map(|mut oracle| figures(&mut oracle, rows, x));
    for place in expected.keys().chain(found.keys()) {
        let [expected, found] =
            [&expected, &found].map(|all| all.get(place).copied().unwrap_or(0.0));
        let agrees = (found - expected).abs() <= ROUNDING * expected.abs().max(1.0);
        assert!(agrees, "{place:?} is {found}, and should be {expected}");
    }
}

/// Asserts that the model comes back with the same limits, values, derivatives and answer.
#[track_caller]
pub fn survives<S: Schema>(model: &Model<S>) -> Result<(), NlError> {
    let copy = written_and_read(model)?;
    let (own, other) = (model.oracle(), copy.oracle());
    assert_eq!(
        (own.maximises(), own.start()),
        (other.maximises(), other.start())
    );
    if own.constraint_count() == other.constraint_count() {
        assert_eq!(own.variable_bounds(), other.variable_bounds());
        assert_eq!(own.constraint_limits(), other.constraint_limits());
    }
    let mut random = fastrand::Rng::with_seed(1);
    let near_start: Vec<f64> = own
        .start()
        .iter()
        .map(|x| x + 0.01 * random.f64())
        .collect();
    same_at(model, &copy, &near_start);
    match (model.solve(), copy.solve()) {
        (Ok(expected), Ok(found)) => {
            within(1e-6, found.objective(), expected.objective());
            all_within(1e-3, found.variables(), expected.variables());
        }
        (expected, found) => {
            assert_eq!(
                found.err().map(|error| error.kind()),
                expected.err().map(|error| error.kind())
            );
        }
    }
    Ok(())
}
