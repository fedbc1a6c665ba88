use nalgebra::{DMatrix, DVector};

use super::{Gram, Method, Terms};
use crate::deadline::Deadline;
use crate::linalg::pattern::Pattern;

fn random_rows(rng: &mut fastrand::Rng, height: usize, width: usize) -> (Pattern, Vec<f64>) {
    let (mut pattern, block) = (Pattern::new(width), rng.u32(1..4));
    for _ in 0..height {
        let firsts: Vec<u32> = (0..rng.usize(0..4))
            .map(|_| rng.u32(..width as u32) / block)
            .collect();
        let columns = firsts
            .iter()
            .flat_map(|first| first * block..(first + 1) * block);
        pattern.push_row(
            &mut columns
                .filter(|&j| (j as usize) < width)
                .collect::<Vec<_>>(),
        );
    }
    let values = (0..pattern.len()).map(|_| rng.f64() - 0.5).collect();
    (pattern, values)
}

/// Rows whose columns lie within a band of up to ten.
fn banded_rows(rng: &mut fastrand::Rng, height: usize, width: usize) -> (Pattern, Vec<f64>) {
    let (mut pattern, band) = (Pattern::new(width), rng.u32(1..=10));
    for _ in 0..height {
        let first = rng.u32(..width as u32);
        let columns = first..(first + band).min(width as u32);
        pattern.push_row(&mut columns.filter(|_| rng.bool()).collect::<Vec<_>>());
    }
    let values = (0..pattern.len()).map(|_| rng.f64() - 0.5).collect();
    (pattern, values)
}

fn dense(pattern: &Pattern, values: &[f64]) -> DMatrix<f64> {
    let mut matrix = DMatrix::zeros(pattern.height(), pattern.width());
    pattern
        .entries()
        .zip(values)
        .for_each(|(at, &value)| matrix[at] = value);
    matrix
}

#[test]
fn solutions_and_forms_agree_with_a_dense_inverse() {
    let rng = &mut fastrand::Rng::with_seed(1);
    for round in 0..180 {
        let (width, height) = (1 + round / 3, rng.usize(0..2 * (round / 3) + 2));
        let (pattern, values) =
            [random_rows, banded_rows, banded_rows][round % 3](rng, height, width);
        let (others, other_values) = random_rows(rng, 20, width);
        let mut draw = |len: usize| DVector::from_fn(len, |_, _| 0.1 + rng.f64());
        let (weights, units, diagonal, rhs) = (draw(height), draw(width), draw(width), draw(width));
        let scaled = dense(&pattern, &values) * DMatrix::from_diagonal(&units);
        let matrix = scaled.transpose() * DMatrix::from_diagonal(&weights) * scaled;
        let inverse = (matrix + DMatrix::from_diagonal(&diagonal))
            .try_inverse()
            .unwrap();
        let terms = Terms {
            jacobian: &values,
            weights: weights.as_slice(),
            units: units.as_slice(),
            diagonal: diagonal.as_slice(),
        };
        let mut gram = Gram::analyse(&pattern, Deadline::Never).unwrap();
        for method in [Method::Cholesky, Method::Rotations] {
            assert!(gram.factor(method, terms, 1.0));
            let mut solution = rhs.clone();
            gram.solve(solution.as_mut_slice());
            assert!(
                (solution - &inverse * &rhs).amax() < 1e-12,
                "{method:?} in round {round}"
            );
            for (rows, values) in [(&pattern, &values), (&others, &other_values)] {
                let (forms, rows) = (gram.inverse_forms(rows, values), dense(rows, values));
                let expected = (&rows * &inverse * rows.transpose()).diagonal();
                assert!(
                    (DVector::from_vec(forms) - expected)
                        .iter()
                        .all(|error| error.abs() < 1e-12)
                );
            }
        }
    }
}

#[test]
fn rotations_keep_what_the_normal_equations_lose() {
    // Läuchli's matrix: a row of ones over ε·I. JᵀJ has the eigenvalue ε² for the vector (1, −1).
    let (mut pattern, small) = (Pattern::new(2), 1e-10);
    [vec![0, 1], vec![0], vec![1]]
        .iter_mut()
        .for_each(|row| pattern.push_row(row));
    let terms = Terms {
        jacobian: &[1.0, 1.0, small, small],
        weights: &[1.0; 3],
        units: &[1.0; 2],
        diagonal: &[0.0; 2],
    };
    let mut gram = Gram::analyse(&pattern, Deadline::Never).unwrap();
    assert!(!gram.factor(Method::Cholesky, terms, 1.0));
    assert!(gram.factor(Method::Rotations, terms, 1.0));
    let mut v = [small * small, -small * small];
    gram.solve(&mut v);
    assert!(
        (v[0] - 1.0).abs() < 1e-12 && (v[1] + 1.0).abs() < 1e-12,
        "{v:?}"
    );
}
