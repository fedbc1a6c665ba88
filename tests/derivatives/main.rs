//! The oracle against independent differentiation.

mod allocation;
mod blocks;
mod functions;
mod random;
mod recorded;
mod strips;
#[path = "../support/mod.rs"]
mod support;
mod traps;
mod vectors;

use std::collections::HashSet;

use vincolo::Oracle;
use vincolo::nalgebra::DMatrix;

/// Everything that an oracle gives at one point, as dense matrices.
struct Evaluation {
    objective: f64,
    gradient: Vec<f64>,
    rows: Vec<f64>,
    jacobian: DMatrix<f64>,
    hessian: DMatrix<f64>,
    /// The Hessian again, a column at a time from products.
    products: DMatrix<f64>,
}

fn dense(rows: usize, columns: usize, entries: &[(usize, usize)], values: &[f64]) -> DMatrix<f64> {
    assert_eq!(
        entries.iter().collect::<HashSet<_>>().len(),
        entries.len(),
        "an entry repeats"
    );
    let mut matrix = DMatrix::zeros(rows, columns);
    entries
        .iter()
        .zip(values)
        .for_each(|(&entry, &value)| matrix[entry] = value);
    matrix
}

/// Outputs start as NaN, so that an entry which is added to and not written shows.
fn evaluate(oracle: &mut Oracle, x: &[f64], sigma: f64, weights: &[f64]) -> Evaluation {
    let (n, m) = (oracle.variable_count(), oracle.constraint_count());
    let (mut gradient, mut rows) = (vec![f64::NAN; n], vec![f64::NAN; m]);
    let objective = oracle.objective(x);
    let again = oracle.objective_and_gradient(x, &mut gradient);
    assert_eq!(again, objective, "the value differs between the orders");
    oracle.constraints(x, &mut rows);

    let entries: Vec<_> = oracle.jacobian_entries().collect();
    let mut values = vec![f64::NAN; entries.len()];
    oracle.jacobian(x, &mut values);
    let jacobian = dense(m, n, &entries, &values);

    let entries: Vec<_> = oracle.hessian_entries().collect();
    assert!(entries.iter().all(|(row, column)| column <= row));
    let mut values = vec![f64::NAN; entries.len()];
    oracle.hessian(x, sigma, weights, &mut values);
    let mut hessian = dense(n, n, &entries, &values);
    hessian.fill_upper_triangle_with_lower_triangle();

    let mut products = DMatrix::from_element(n, n, f64::NAN);
    for (j, column) in products.as_mut_slice().chunks_mut(n).enumerate() {
        let unit: Vec<f64> = (0..n).map(|i| f64::from(i == j)).collect();
        oracle.hessian_product(x, sigma, weights, &unit, column);
    }
    Evaluation {
        objective,
        gradient,
        rows,
        jacobian,
        hessian,
        products,
    }
}
