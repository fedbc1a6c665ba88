//! The directions that keep every active limit, in units that equilibrate the Hessian.

use super::conditions::{Conditions, VariableTerms};
use crate::linalg::conjugate_gradient::Preconditioner;
use crate::linalg::vector::{ROUNDING, add_scaled, dot, lesser, norm, zeroed};
use crate::nlp::problem::Problem;

/// A limit is active within this share of a large move.
const ACTIVE: f64 = 1e-4;
/// A bound holds its variable if the slope is this share of its own terms.
const BINDING: f64 = 1e-5;
/// The multiplications allowed for an orthonormal basis of the active rows. Rows beyond that have
/// their variables held still.
const BASIS_BUDGET: usize = 4_000_000;

#[derive(Debug, Default)]
pub struct TangentSpace {
    /// The unit of each variable, or zero if it is held still.
    pub units: Vec<f64>,
    /// Orthonormal normals of the active rows, one after another.
    basis: Vec<f64>,
    normal: Vec<f64>,
}

pub fn is_active(at: &Conditions, problem: &dyn Problem, i: usize) -> bool {
    at.slack(problem.domain(), i) <= ACTIVE * at.rows[i].ambient
}

impl TangentSpace {
    pub fn find(&mut self, at: &Conditions, problem: &dyn Problem) {
        let (domain, n) = (problem.domain(), at.variables.len());
        let active = (0..at.rows.len()).filter(|&i| is_active(at, problem, i));
        let count = active.clone().count();
        self.units.clear();
        self.units.extend(at.variables.iter().enumerate().map(
            |(j, &VariableTerms { size, slope, .. })| {
                // Without rows, a trial can be clipped to the box, so an idle bound need not hold.
                let binds = count > 0 || slope.abs() > BINDING * at.slope_terms(j);
                let slack = lesser(at.at.x[j] - domain.lower[j], domain.upper[j] - at.at.x[j]);
                if binds && slack <= ACTIVE * size {
                    return 0.0;
                }
                // Jacobi's preconditioner, unless the curvature is next to none.
                let unit = (at.objective.variation / at.curvatures[j]).sqrt();
                if count == 0 && unit <= size / ROUNDING {
                    unit
                } else {
                    lesser(unit, size)
                }
            },
        ));
        self.basis.clear();
        let is_affordable = count.saturating_mul(count).saturating_mul(n) <= BASIS_BUDGET;
        for i in active {
            if is_affordable {
                self.add_normal(at.at.row(i));
            } else {
                at.at.row(i).for_each(|(j, _)| self.units[j] = 0.0);
            }
        }
    }

    fn add_normal(&mut self, slopes: impl Iterator<Item = (usize, f64)>) {
        let normal = zeroed(&mut self.normal, self.units.len());
        slopes.for_each(|(j, slope)| normal[j] = slope * self.units[j]);
        let before = norm(normal);
        // Gram and Schmidt's process is accurate when it is run twice.
        remove_normals(&self.basis, normal);
        remove_normals(&self.basis, normal);
        let after = norm(normal);
        if after > ROUNDING * before {
            self.basis.extend(normal.iter().map(|a| a / after));
        }
    }

    /// Writes `v` times the units: a direction as the problem has it, or slopes as they are here.
    pub fn weigh(&self, v: &mut [f64]) {
        for (v, &unit) in v.iter_mut().zip(&self.units) {
            *v = if unit > 0.0 { *v * unit } else { 0.0 };
        }
    }
}

impl Preconditioner for TangentSpace {
    fn project(&self, residual: &mut [f64]) -> f64 {
        remove_normals(&self.basis, residual);
        dot(residual, residual)
    }
}

fn remove_normals(basis: &[f64], v: &mut [f64]) {
    for normal in basis.chunks_exact(v.len().max(1)) {
        add_scaled(v, -dot(normal, v), normal);
    }
}
