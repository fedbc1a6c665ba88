//! The error that the tolerance allows each variable, row and integral.

use super::{Estimator, LEAST_RANGE};
use crate::collocation::path::Path;
use crate::linalg::vector::{extremes, greater};

/// A variable that stays below this fraction of the solver's scale factor for it is 0 but for noise.
const VANISHING: f64 = 1e-8;
/// The part of the states' allowances that an algebraic variable inherits, through so many equations at most.
const INDUCED: f64 = 1e-3;
const CHAINED: usize = 3;

/// The error that the tolerance allows each variable.
pub(super) fn allowances(path: &Path, tolerance: f64) -> Vec<f64> {
    let allowance = |(j, values): (usize, &Vec<f64>)| {
        let (least, most) = extremes(values);
        let (magnitude, noise) = (
            greater(-least, most),
            VANISHING * path.sizes.get(j).unwrap_or(&0.0),
        );
        match magnitude <= noise {
            true => noise,
            false => tolerance * greater(most - least, LEAST_RANGE * magnitude),
        }
    };
    path.values.iter().enumerate().map(allowance).collect()
}

impl Estimator<'_, '_> {
    /// The most that an error counts for. What is not continuous never fits the interval around a jump,
    /// and there only the width of that counts.
    pub(super) fn most(&self, is_continuous: bool, k: usize, allowed: f64) -> f64 {
        match is_continuous || allowed == 0.0 {
            true => f64::INFINITY,
            false => allowed * self.path.mesh().relative_width(k) / self.estimate.tolerance,
        }
    }

    /// An algebraic variable may be constant but for the errors of the states. It is then
    /// allowed a small part of what those are.
    pub(super) fn allow_for_others(&mut self) {
        let (count, len) = (self.path.values.len(), self.path.mesh().len());
        let algebraic = Vec::from_iter(
            self.system
                .structure
                .matching
                .iter()
                .copied()
                .filter(|x| x.1 < count),
        );
        let of_state = |j: usize| {
            if self.system.is_state[j] {
                INDUCED * self.estimate.allowed[j]
            } else {
                0.0
            }
        };
        let mut inherited = Vec::from_iter((0..count).map(of_state));
        for _ in 0..algebraic.len().min(CHAINED) {
            let mut induced = vec![f64::INFINITY; algebraic.len()];
            for k in (0..len).step_by(len.div_ceil(4)) {
                self.load(k);
                self.sample(k, 0.5);
                self.system.instant.differentiate();
                for (induced, &(row, j)) in induced.iter_mut().zip(&algebraic) {
                    let slopes = || self.system.instant.slopes(row).filter(|x| x.0 < count);
                    let own: f64 = slopes().filter(|x| x.0 == j).map(|x| x.1.abs()).sum();
                    let others = slopes().filter(|x| x.0 != j);
                    let others: f64 = others
                        .map(|(column, slope)| slope.abs() * inherited[column])
                        .sum();
                    *induced = induced.min(others / own);
                }
            }
            for (induced, &(_, j)) in induced
                .into_iter()
                .zip(&algebraic)
                .filter(|x| x.0.is_finite())
            {
                inherited[j] = induced;
                let (least, most) = extremes(&self.path.values[j]);
                if most - least < induced / INDUCED {
                    self.estimate.allowed[j] = self.estimate.allowed[j].max(induced);
                }
            }
        }
    }

    /// What the variables' allowances make of each row and each integral, at the last sample.
    pub(super) fn note_allowances(&mut self, k: usize, length: f64) {
        self.system.instant.differentiate();
        let (system, allowed) = (&*self.system, &self.estimate.allowed);
        // A defect changes sign at each point, so it moves a state by about `defect·length/2p`.
        let per_time = 2.0 * self.path.mesh().rule(k).degree() as f64 / length;
        let term = |(column, slope): (usize, f64)| {
            let scale = if column < allowed.len() {
                1.0
            } else {
                per_time
            };
            Some(slope.abs() * scale * allowed[system.variable_of(column)])
                .filter(|x| x.is_finite())
        };
        let explained = |row: usize| system.instant.slopes(row).filter_map(term).sum::<f64>();
        let rows = system.limits.len();
        (0..rows).for_each(|row| self.violations[k * rows + row].1 = explained(row));
        for (at, total) in self.estimate.integrals.iter_mut().enumerate() {
            let own = self.path.integrands[at][self.path.mesh().nodes(k)].iter();
            let sizes = Vec::from_iter(own.map(|x| x.abs()));
            let (mean, is_sensed) = (
                self.path.mesh().rule(k).mean(&sizes),
                1e-2 * explained(rows + at),
            );
            *total += length * (self.estimate.tolerance * mean + is_sensed);
        }
    }
}
