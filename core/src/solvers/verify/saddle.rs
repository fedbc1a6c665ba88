//! Looks for a way down from a stationary point, with Hessian products alone.
//!
//! Conjugate gradients on the Lagrangian's Hessian, within the tangent space of the active limits,
//! propose a direction of negative curvature. Only function values convict, so rounding and flat
//! valleys of minima raise no false alarm. Directions are in units of each variable's reach.

use super::conditions::{Conditions, ROUNDING};
use super::{reach, scatter, zero};
use crate::linalg::vector::{add_scaled, dot, max_norm, norm};
use crate::problem::Problem;

/// A limit is active within this share of a large move.
const ACTIVE: f64 = 1e-4;
/// A bound holds its variable if its multiplier is this share of the objective's variation.
const BINDING: f64 = 1e-5;
/// The multiplications allowed for an orthonormal basis of the active rows. Rows beyond that have
/// their variables held still.
const BASIS_BUDGET: usize = 4_000_000;
/// The most Hessian products, for a Hessian of up to `CHEAP_HESSIAN` multiplications and beyond.
const PRODUCTS: (usize, usize) = (40, 4);
const CHEAP_HESSIAN: usize = 2_000_000;
/// Negative curvature under this share of the largest seen is taken for zero.
const FLAT: f64 = 1e-9;
/// The lengths of the trial moves. The Lagrangian must fall at two neighbouring ones.
const LENGTHS: [f64; 4] = [4e-2, 1e-2, 2.5e-3, 6e-4];
/// The least fall that counts, as a share of the objective's variation times the length squared.
const CLEAR_FALL: f64 = 1e-5;

#[derive(Debug, Default)]
pub struct SaddleSearch {
    /// The objective's change over a large move of one variable.
    variation: f64,
    /// Each variable's reach, or zero if it is held still.
    units: Vec<f64>,
    /// Orthonormal normals of the active rows, one after another.
    basis: Vec<f64>,
    active: Vec<bool>,
    direction: Vec<f64>,
    residual: Vec<f64>,
    product: Vec<f64>,
    point: Vec<f64>,
    rows: Vec<f64>,
}

impl SaddleSearch {
    pub fn search(
        &mut self,
        problem: &mut dyn Problem,
        x: &[f64],
        at: &Conditions,
        variation: f64,
    ) -> Option<&[f64]> {
        self.variation = variation;
        if !problem.domain().blocks.is_empty() {
            return None;
        }
        for buffer in [&mut self.direction, &mut self.product, &mut self.point] {
            zero(buffer, x.len());
        }
        zero(&mut self.rows, at.rows.len());
        self.find_tangent_space(problem, x, at);
        self.residual.clear();
        let draws = self.units.iter().enumerate();
        self.residual
            .extend(draws.map(|(j, &unit)| if unit > 0.0 { scatter(j, 1) } else { 0.0 }));
        project(&self.basis, &mut self.residual);
        if max_norm(&self.residual) < ACTIVE {
            return None;
        }
        let found = self.find_curvature(problem, x, at) && self.falls(problem, x, at)
            || self.falls_without_curvature(problem, x, at);
        found.then_some(&self.point)
    }

    fn find_tangent_space(&mut self, problem: &dyn Problem, x: &[f64], at: &Conditions) {
        let (domain, n) = (problem.domain(), x.len());
        self.units.clear();
        self.units.extend((0..n).map(|j| reach(domain, j, x[j])));
        self.active.clear();
        self.basis.clear();
        let pattern = (!at.rows.is_empty()).then(|| problem.jacobian_pattern());
        let entries = |i: usize| {
            pattern
                .iter()
                .flat_map(move |p| p.row_entries(i, &at.jacobian))
        };
        for (i, &value) in at.rows.iter().enumerate() {
            let variation: f64 = entries(i).map(|(j, a)| a.abs() * self.units[j]).sum();
            let slack = (value - domain.row_lower[i]).min(domain.row_upper[i] - value);
            self.active.push(slack <= ACTIVE * variation);
        }
        let count = self.active.iter().filter(|active| **active).count();
        for (j, unit) in self.units.iter_mut().enumerate() {
            // Without rows, a trial can be clipped to the box, so an idle bound need not hold.
            let binding = count > 0 || at.slopes[j].abs() * *unit > BINDING * self.variation;
            let slack = (x[j] - domain.lower[j]).min(domain.upper[j] - x[j]);
            if binding && slack <= ACTIVE * *unit {
                *unit = 0.0;
            }
        }
        let affordable = count.saturating_mul(count).saturating_mul(n) <= BASIS_BUDGET;
        for i in (0..at.rows.len()).filter(|&i| self.active[i]) {
            if !affordable {
                entries(i).for_each(|(j, _)| self.units[j] = 0.0);
                continue;
            }
            let normal = &mut self.product;
            normal.fill(0.0);
            entries(i).for_each(|(j, a)| normal[j] = a * self.units[j]);
            let before = norm(normal);
            project(&self.basis, normal);
            project(&self.basis, normal);
            let after = norm(normal);
            if after > ROUNDING * before {
                self.basis.extend(normal.iter().map(|a| a / after));
            }
        }
    }

    /// Whether conjugate gradients from `residual` end on a `direction` of negative curvature.
    fn find_curvature(&mut self, problem: &mut dyn Problem, x: &[f64], at: &Conditions) -> bool {
        let cheap = problem.hessian_cost() <= CHEAP_HESSIAN;
        problem.prepare_products(x, 1.0, &at.multipliers);
        self.direction.copy_from_slice(&self.residual);
        let mut squared = dot(&self.residual, &self.residual);
        let mut largest = 0.0_f64;
        for _ in 0..if cheap { PRODUCTS.0 } else { PRODUCTS.1 } {
            for ((point, d), unit) in self.point.iter_mut().zip(&self.direction).zip(&self.units) {
                *point = d * unit;
            }
            problem.hessian_product(&self.point, &mut self.product);
            for (product, &unit) in self.product.iter_mut().zip(&self.units) {
                *product = if unit > 0.0 { *product * unit } else { 0.0 };
            }
            project(&self.basis, &mut self.product);
            largest = largest.max(norm(&self.product) / norm(&self.direction));
            add_scaled(&mut self.product, FLAT * largest, &self.direction);
            let curvature = dot(&self.product, &self.direction);
            if curvature <= 0.0 || curvature.is_nan() {
                return curvature < 0.0;
            }
            add_scaled(&mut self.residual, -squared / curvature, &self.product);
            let previous = std::mem::replace(&mut squared, dot(&self.residual, &self.residual));
            // The residual's part along a direction of negative curvature never shrinks.
            if squared < ACTIVE {
                return false;
            }
            for (d, r) in self.direction.iter_mut().zip(&self.residual) {
                *d = r + squared / previous * *d;
            }
        }
        false
    }

    /// Tries the flattest direction found, for points like the origin of `x³` or `−x⁴`. Along a
    /// curved row the Lagrangian says nothing beyond second order.
    fn falls_without_curvature(
        &mut self,
        problem: &mut dyn Problem,
        x: &[f64],
        at: &Conditions,
    ) -> bool {
        let curved = (0..at.rows.len()).any(|i| self.active[i] && !problem.is_linear_row(i));
        let cheap = problem.hessian_cost() <= CHEAP_HESSIAN;
        cheap && !curved && self.falls(problem, x, at)
    }

    /// Whether the Lagrangian clearly falls along `direction` or against it. If so, `point` is
    /// the lower point.
    fn falls(&mut self, problem: &mut dyn Problem, x: &[f64], at: &Conditions) -> bool {
        let unit = 1.0 / max_norm(&self.direction);
        if !unit.is_finite() {
            return false;
        }
        for sign in [unit, -unit] {
            for pair in LENGTHS.windows(2).step_by(2) {
                let mut falls = |length: f64| self.falls_at(problem, x, at, sign, length);
                if falls(pair[1]) && falls(pair[0]) {
                    return true;
                }
            }
        }
        false
    }

    fn falls_at(
        &mut self,
        problem: &mut dyn Problem,
        x: &[f64],
        at: &Conditions,
        sign: f64,
        length: f64,
    ) -> bool {
        let domain = problem.domain();
        let (mut first_order, mut clipped) = (0.0, false);
        for (j, point) in self.point.iter_mut().enumerate() {
            let wanted = x[j] + sign * length * self.direction[j] * self.units[j];
            *point = wanted.max(domain.lower[j]).min(domain.upper[j]);
            clipped |= *point != wanted;
            first_order += at.slopes[j] * (*point - x[j]);
        }
        if clipped && !self.basis.is_empty() {
            return false;
        }
        let mut change = problem.objective(&self.point) - at.objective;
        let mut magnitude = at.objective.abs();
        if !self.rows.is_empty() {
            problem.constraints(&self.point, &mut self.rows);
        }
        let domain = problem.domain();
        for (i, &value) in self.rows.iter().enumerate() {
            if !self.active[i] && !(domain.row_lower[i]..=domain.row_upper[i]).contains(&value) {
                return false;
            }
            change += at.multipliers[i] * (value - at.rows[i]);
            magnitude += (at.multipliers[i] * value).abs();
        }
        let clear = CLEAR_FALL * self.variation * length * length + ROUNDING * magnitude;
        change - first_order.min(0.0) < -clear
    }
}

/// Removes from `v` its parts along orthonormal vectors.
fn project(basis: &[f64], v: &mut [f64]) {
    for normal in basis.chunks_exact(v.len().max(1)) {
        add_scaled(v, -dot(normal, v), normal);
    }
}
