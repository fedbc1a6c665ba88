//! A point of a nuclear-norm ball as a product of two thin matrices.
//!
//! `‖LRᵀ‖_* ≤ (‖L‖² + ‖R‖²)/2`, with equality for balanced factors, so the ball is the image of
//! a Euclidean ball of factors (Burer and Monteiro, 2003). The factors are stored in one slice,
//! each column of `L` followed by that of `R`. A matrix stored row by row is nalgebra's
//! transpose of it.

use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut, Dyn, U1};

use crate::linalg::vector::{max_norm, norm};
use crate::nlp::sets::least;

/// A singular value below this fraction of the largest is rounding, and its pair is dropped.
const NEGLIGIBLE: f64 = 1e-14;
/// Sweeps allowed to an SVD for each singular value; it needs about three.
const SWEEPS: usize = 100;

type View<'a> = DMatrixView<'a, f64, U1, Dyn>;

#[derive(Clone, Copy, Debug)]
pub struct LowRank {
    pub rows: usize,
    pub columns: usize,
    pub radius: f64,
}

impl LowRank {
    /// The length of a pair of columns.
    pub fn height(self) -> usize {
        self.rows + self.columns
    }

    fn stacked(self, factors: &[f64]) -> View<'_> {
        DMatrixView::from_slice(factors, self.height(), factors.len() / self.height())
    }

    fn left(self, factors: &[f64]) -> DMatrix<f64> {
        self.stacked(factors).rows(0, self.rows).into_owned()
    }

    fn right(self, factors: &[f64]) -> DMatrix<f64> {
        let stacked = self.stacked(factors);
        stacked.rows(self.rows, self.columns).into_owned()
    }

    /// `out += L Rᵀ`, with `L` from the first factors and `R` from the second.
    pub fn add_product(self, first: &[f64], second: &[f64], out: &mut [f64]) {
        if !first.is_empty() {
            let mut out = DMatrixViewMut::from_slice(out, self.columns, self.rows);
            out.gemm(1.0, &self.right(second), &self.left(first).transpose(), 1.0);
        }
    }

    /// `out += (G R, Gᵀ L)`: the gradient in the factors of `⟨G, LRᵀ⟩`.
    pub fn add_gradient(self, matrix: &[f64], factors: &[f64], out: &mut [f64]) {
        if factors.is_empty() {
            return;
        }
        let transposed: View<'_> = DMatrixView::from_slice(matrix, self.columns, self.rows);
        let of_left = (self.right(factors).transpose() * transposed).transpose();
        let of_right = transposed * self.left(factors);
        for (out, term) in out.iter_mut().zip(stack(&of_left, &of_right)) {
            *out += term;
        }
    }

    /// Appends the balanced factors of `weight · vertex`, for a vertex of rank one.
    pub fn append(self, factors: &mut Vec<f64>, vertex: &[f64], weight: f64) {
        let (pivot, _) = least(vertex.iter().map(|entry| -entry.abs()));
        if vertex[pivot] == 0.0 {
            return;
        }
        let (row, column) = (pivot / self.columns, pivot % self.columns);
        let size = vertex[pivot].abs();
        let left = vertex[column..].iter().step_by(self.columns);
        let right = &vertex[row * self.columns..][..self.columns];
        let left: Vec<f64> = left.map(|entry| entry / vertex[pivot]).collect();
        let right: Vec<f64> = right.iter().map(|entry| entry / size).collect();
        for side in [left, right] {
            let scale = (weight * self.radius).sqrt() / norm(&side);
            factors.extend(side.iter().map(|entry| scale * entry));
        }
    }

    /// The balanced factors of `matrix`, shrunk into the ball if it lies outside.
    pub fn factorise(self, matrix: &[f64]) -> Vec<f64> {
        let dense = DMatrix::from_row_slice(self.rows, self.columns, matrix);
        let (left, right) = match balanced(dense) {
            Some(sides) if max_norm(matrix) > 0.0 => sides,
            _ => return Vec::new(),
        };
        let shrink = (self.radius.sqrt() / left.norm()).min(1.0);
        stack(&left, &right).map(|entry| shrink * entry).collect()
    }

    /// Turns the factors into singular vectors scaled by the roots of their values, without
    /// changing their product.
    pub fn balance(self, factors: &mut Vec<f64>) {
        if factors.is_empty() {
            return;
        }
        let (left_basis, left_core) = self.left(factors).qr().unpack();
        let (right_basis, right_core) = self.right(factors).qr().unpack();
        if let Some((left, right)) = balanced(left_core * right_core.transpose()) {
            *factors = stack(&(left_basis * left), &(right_basis * right)).collect();
        }
    }
}

/// `U√Σ` and `V√Σ`, without the negligible pairs.
fn balanced(matrix: DMatrix<f64>) -> Option<(DMatrix<f64>, DMatrix<f64>)> {
    let limit = SWEEPS * matrix.nrows().min(matrix.ncols());
    if max_norm(matrix.as_slice()) == 0.0 {
        return Some((
            matrix.columns(0, 0).into(),
            DMatrix::zeros(matrix.ncols(), 0),
        ));
    }
    let svd = matrix.try_svd(true, true, f64::EPSILON, limit)?;
    let values = svd.singular_values;
    let rank = (values
        .iter()
        .filter(|&&value| value > NEGLIGIBLE * values[0]))
    .count();
    let roots = DMatrix::from_diagonal(&values.rows(0, rank).map(f64::sqrt));
    let right = svd.v_t?.rows(0, rank).transpose() * &roots;
    Some((svd.u?.columns(0, rank) * roots, right))
}

fn stack<'a>(left: &'a DMatrix<f64>, right: &'a DMatrix<f64>) -> impl Iterator<Item = f64> + 'a {
    let columns = |side: &'a DMatrix<f64>| side.as_slice().chunks_exact(side.nrows());
    let pairs = columns(left).zip(columns(right));
    pairs.flat_map(|(left, right)| left.iter().chain(right).copied())
}
