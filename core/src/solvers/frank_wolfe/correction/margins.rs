//! Linear algebra on square matrices whose rows and columns must keep their sums.
//!
//! The normals of those constraints are the matrices `uᵢ + vⱼ`. In a diagonal metric with inverse
//! `give`, a normal changes entry `(i, j)` by `giveᵢⱼ·(uᵢ + vⱼ)`.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use crate::linalg::vector::max_norm;

/// The least damping. Each connected piece of the support makes the undamped system singular.
const LEAST_DAMPING: f64 = 1e-11;
/// A projection damps its Newton steps by this fraction of its residual, up to a residual of 1.
const DAMPING: f64 = 0.01;
/// Newton steps after which a projection gives up. It takes about ten.
const STEPS: usize = 100;
/// A search along a Newton step ends when the dual's slope has fallen to this fraction.
const FLATNESS: f64 = 0.25;
/// Its trials, enough to halve or double across the whole precision.
const TRIALS: usize = 100;

/// Finds the normal that changes the sums of the rows and columns by given amounts.
pub struct Margins {
    inverse: DMatrix<f64>,
    /// `give`, with each row divided by its damped sum.
    shares: DMatrix<f64>,
    row_totals: DVector<f64>,
    /// The system in `v` that is left when `u` is eliminated.
    reduced: Option<Cholesky<f64, Dyn>>,
}

impl Margins {
    pub fn new(inverse: &[f64], order: usize) -> Self {
        Self::damped(
            DMatrix::from_row_slice(order, order, inverse),
            LEAST_DAMPING,
            1.0,
        )
    }

    /// A line with no give at all is treated as having `fallback`.
    fn damped(inverse: DMatrix<f64>, damping: f64, fallback: f64) -> Self {
        let total = |sum: f64| {
            if sum > 0.0 {
                (1.0 + damping) * sum
            } else {
                fallback
            }
        };
        let row_totals = inverse.column_sum().map(total);
        let shares = inverse.map_with_location(|i, _, inverse| inverse / row_totals[i]);
        let reduced = DMatrix::from_diagonal(&inverse.row_sum_tr().map(total))
            - inverse.transpose() * &shares;
        Self {
            reduced: reduced.cholesky(),
            inverse,
            shares,
            row_totals,
        }
    }

    fn normal(&self, rows: &DVector<f64>, columns: &DVector<f64>) -> DMatrix<f64> {
        let mut v = columns - self.shares.tr_mul(rows);
        match &self.reduced {
            Some(reduced) => reduced.solve_mut(&mut v),
            None => v.fill(0.0),
        }
        let u = rows.component_div(&self.row_totals) - &self.shares * &v;
        DMatrix::from_fn(u.len(), v.len(), |i, j| u[i] + v[j])
    }

    /// Takes from a gradient the normal nearest to it. Twice, to undo the damping.
    pub fn remove_normal(&self, gradient: &mut [f64]) {
        let order = self.inverse.nrows();
        let mut rest = DMatrix::from_row_slice(order, order, gradient);
        for _ in 0..2 {
            let moved = rest.component_mul(&self.inverse);
            rest -= self.normal(&moved.column_sum(), &moved.row_sum_tr());
        }
        gradient.copy_from_slice(rest.transpose().as_slice());
    }
}

/// Moves `target` to the nearest doubly stochastic matrix above `floor`, by a semismooth Newton
/// method on the dual (Li, Sun and Toh, 2020). An entry of `−∞` ends at its floor. If that does
/// not converge, `target` is filled with NaN.
pub fn project(target: &mut [f64], metric: &[f64], floor: &[f64], order: usize) {
    let matrix = |entries: &[f64]| DMatrix::from_row_slice(order, order, entries);
    let (mut free, inverse, floor) = (
        matrix(target),
        matrix(metric).map(f64::recip),
        matrix(floor),
    );
    for _ in 0..STEPS {
        let x = free.sup(&floor);
        let (rows, columns) = (
            x.column_sum().add_scalar(-1.0),
            x.row_sum_tr().add_scalar(-1.0),
        );
        let residual = max_norm(rows.as_slice()).max(max_norm(columns.as_slice()));
        if residual <= order.max(4) as f64 * f64::EPSILON {
            return target.copy_from_slice(x.transpose().as_slice());
        }
        let above = inverse.zip_zip_map(
            &free,
            &floor,
            |inverse, free, floor| if free > floor { inverse } else { 0.0 },
        );
        let damping = (DAMPING * residual.min(1.0)).max(LEAST_DAMPING);
        let normal = Margins::damped(above, damping, inverse.mean()).normal(&rows, &columns);
        let change = normal.component_mul(&inverse);
        // The normal is uᵢ + vⱼ, and the two residuals have the same sum.
        let first =
            normal.column(0).dot(&rows) + normal.row(0).tr_dot(&columns) - normal[0] * rows.sum();
        let slope = |step: f64| {
            let moved = |k: usize| (free[k] - step * change[k]).max(floor[k]) - x[k];
            first + (0..x.len()).map(|k| normal[k] * moved(k)).sum::<f64>()
        };
        let step = flat_point(slope, first);
        free -= change * step;
    }
    target.fill(f64::NAN);
}

/// Near the zero of a falling `slope` that begins at `first`, trying 1 before all else.
fn flat_point(slope: impl Fn(f64) -> f64, first: f64) -> f64 {
    let (mut low, mut high, mut step) = (0.0, f64::INFINITY, 1.0);
    for _ in 0..TRIALS {
        let found = slope(step);
        if first <= 0.0 || found.abs() <= FLATNESS * first {
            return step;
        }
        *(if found > 0.0 { &mut low } else { &mut high }) = step;
        step = (0.5 * (low + high)).min(2.0 * step);
    }
    low
}
