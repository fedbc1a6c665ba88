//! The leading singular pair of a dense matrix, by Lanczos iteration on `AᵀA`.

use fastrand::Rng;
use nalgebra::DMatrix;

use crate::linalg::vector::{add_scaled, dot, norm};

/// The relative residual at which a pair is taken. Near an optimum the leading singular values
/// draw together and the gap is their difference, so little less than full precision will do.
const RESIDUAL: f64 = 1e-13;
/// The most Lanczos vectors kept before a restart from the best combination of them.
const BASIS_LIMIT: usize = 200;
/// After this many restarts the leading values are too close for their order to matter.
const RESTARTS: usize = 10;
/// The size at which the basis is first tested. Each later test waits for it to grow by half.
const FIRST_TEST: usize = 12;

/// Unit vectors `u` and `v` that maximise `uᵀAv`, for a nonzero `A` stored row by row.
pub fn leading_pair(matrix: &[f64], columns: usize) -> (Vec<f64>, Vec<f64>) {
    // A start taken from the previous call could be orthogonal to the new answer.
    let mut random = Rng::with_seed(columns as u64);
    let mut right: Vec<f64> = (0..columns).map(|_| random.f64() - 0.5).collect();
    normalise(&mut right);
    for _ in 0..=RESTARTS {
        if improve(matrix, &mut right) {
            break;
        }
    }
    let rows = matrix.chunks_exact(columns);
    let mut left: Vec<f64> = rows.map(|row| dot(row, &right)).collect();
    normalise(&mut left);
    (left, right)
}

/// Replaces `right` by the best unit vector of its Krylov space, and says if that is converged.
fn improve(matrix: &[f64], right: &mut [f64]) -> bool {
    let columns = right.len();
    let mut basis = right.to_vec();
    let (mut diagonal, mut beside) = (Vec::new(), Vec::new());
    let mut next_test = FIRST_TEST;
    loop {
        let newest = &basis[basis.len() - columns..];
        let mut next = vec![0.0; columns];
        for row in matrix.chunks_exact(columns) {
            add_scaled(&mut next, dot(row, newest), row);
        }
        diagonal.push(dot(&next, newest));
        // One pass leaves rounding errors along the basis; a second removes them.
        for _ in 0..2 {
            for earlier in basis.chunks_exact(columns) {
                let overlap = dot(&next, earlier);
                add_scaled(&mut next, -overlap, earlier);
            }
        }
        let length = normalise(&mut next);
        let size = diagonal.len();
        let largest = diagonal.iter().copied().fold(0.0, f64::max);
        let exhausted = size == columns || length <= RESIDUAL * largest;
        if exhausted || size == next_test {
            let weights = leading_eigenvector(&diagonal, &beside);
            let converged = exhausted || length * weights[size - 1].abs() <= RESIDUAL * largest;
            if converged || size == BASIS_LIMIT {
                right.fill(0.0);
                for (vector, &weight) in basis.chunks_exact(columns).zip(&weights) {
                    add_scaled(right, weight, vector);
                }
                normalise(right);
                return converged;
            }
            next_test = BASIS_LIMIT.min(size + size / 2);
        }
        beside.push(length);
        basis.append(&mut next);
    }
}

/// The eigenvector of the largest eigenvalue of a symmetric tridiagonal matrix.
fn leading_eigenvector(diagonal: &[f64], beside: &[f64]) -> Vec<f64> {
    let size = diagonal.len();
    let entry = |i: usize, j: usize| match i.abs_diff(j) {
        0 => diagonal[i],
        1 => beside[i.min(j)],
        _ => 0.0,
    };
    let eigen = DMatrix::from_fn(size, size, entry).symmetric_eigen();
    let leading = eigen.eigenvectors.column(eigen.eigenvalues.imax());
    leading.iter().copied().collect()
}

/// Scales a nonzero vector to unit length, and returns the length that it had.
fn normalise(vector: &mut [f64]) -> f64 {
    let length = norm(vector);
    if length > 0.0 {
        vector.iter_mut().for_each(|entry| *entry /= length);
    }
    length
}
