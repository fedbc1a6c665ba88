//! The inverse of `JᵀWJ`, from sparse factors of the residuals' Jacobian.
//!
//! An active row joins the residuals with a huge weight, which rotations take without loss (Powell
//! and Reid, 1969). Columns are scaled to unit length, so nothing depends on the variables' units.

use super::Information;
use crate::analysis::error::{AnalysisError, AnalysisErrorKind};
use crate::analysis::local::limits;
use crate::api::instance::settled::Settled;
use crate::linalg::gram::{Gram, Method, Terms};
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{all_finite, dot, greater};
use crate::nlp::problem::Problem;

/// The weight of an active row of unit length.
const RIGID: f64 = 1e16;
/// The data cannot tell variables apart along a direction with this eigenvalue, which is the square
/// of a few hundred roundings.
const SINGULAR: f64 = 1e-26;
/// Cholesky's method is tried if rotations take this many multiplications, and is kept from this
/// eigenvalue on.
const DEAR_ROTATIONS: f64 = 1e8;
const WELL_CONDITIONED: f64 = 1e-10;

pub struct Residuals {
    settled: Settled,
    gram: Gram,
    /// The residuals' Jacobian over the active rows', with a weight for each of its rows.
    pattern: Pattern,
    jacobian: Vec<f64>,
    weights: Vec<f64>,
    residuals: Vec<f64>,
    /// The inverse of each column's length, or zero for a variable that is held.
    units: Vec<f64>,
    /// The factor on the inverse. The weights are second derivatives, and so twice those written.
    scatter: f64,
}

impl Residuals {
    pub fn new(mut settled: Settled) -> Result<Self, AnalysisError> {
        let not_squares = || {
            AnalysisError::new(
                AnalysisErrorKind::NotAFit,
                "the objective is not a sum of squares; if it is a log-likelihood, ask for `Fit::LogLikelihood`",
            )
        };
        let mut squares = (settled.view.observations())
            .filter(|squares| squares.structure.is_whole)
            .ok_or_else(not_squares)?;
        let mut pattern = Pattern::clone(squares.jacobian_pattern()?);
        let (mut residuals, mut weights) =
            (vec![0.0; pattern.height()], vec![0.0; pattern.height()]);
        let mut jacobian = vec![0.0; pattern.len()];
        squares.evaluate(&settled.x, &mut residuals);
        squares.jacobian(&settled.x, &mut jacobian);
        squares.weights(&residuals, &mut weights);
        // A constant that is subtracted is no observation.
        (weights.iter_mut().enumerate())
            .filter(|(i, _)| pattern.row(*i).is_empty())
            .for_each(|(_, weight)| *weight = greater(*weight, 0.0));
        if !all_finite(&weights) || weights.iter().any(|&weight| weight < 0.0) {
            return Err(not_squares());
        }

        let (at, n) = (limits::linearise(&mut settled), pattern.width());
        let limits = limits::find(&mut settled, &at)?;
        let mut is_held: Vec<bool> = limits[..n].iter().map(|limit| limit.is_active).collect();
        for i in (0..at.rows.len()).filter(|i| limits[n + i].is_active) {
            let (mut columns, slopes): (Vec<u32>, Vec<f64>) = at
                .row(i)
                .filter(|entry| entry.1 != 0.0)
                .map(|(j, slope)| (j as u32, slope))
                .unzip();
            if let [only] = columns[..] {
                is_held[only as usize] = true;
            } else {
                pattern.push_row(&mut columns);
                jacobian.extend(slopes);
            }
        }
        (pattern.entries().zip(&mut jacobian))
            .filter(|((_, j), _)| is_held[*j])
            .for_each(|(_, entry)| *entry = 0.0);
        let gram = Gram::analyse(&pattern, settled.view.deadline())?;
        let mut fit = Self {
            settled,
            gram,
            pattern,
            jacobian,
            weights,
            residuals,
            units: Vec::new(),
            scatter: 2.0,
        };
        fit.scale(&is_held);
        fit.factor()?;
        Ok(fit)
    }

    /// Finds the units, and the weights of the active rows. A variable that no residual has is
    /// measured against the largest effect of another's large move.
    fn scale(&mut self, is_held: &[bool]) {
        let (mut squares, sizes) = (vec![0.0; is_held.len()], &self.settled.sizes);
        for (i, weight) in self.weights.iter().enumerate() {
            (self.pattern.row_entries(i, &self.jacobian))
                .for_each(|(j, entry)| squares[j] += weight * entry * entry);
        }
        let largest = (squares.iter().zip(sizes))
            .fold(f64::MIN_POSITIVE.sqrt(), |most, (square, size)| {
                greater(square.sqrt() * size, most)
            });
        let unit = |j: usize| match squares[j].sqrt() {
            _ if is_held[j] => 0.0,
            0.0 => sizes[j] / largest,
            length => length.recip(),
        };
        self.units = (0..is_held.len()).map(unit).collect();
        for i in self.residuals.len()..self.pattern.height() {
            let square: f64 = (self.pattern.row_entries(i, &self.jacobian))
                .map(|(j, entry)| (entry * self.units[j]).powi(2))
                .sum();
            self.weights
                .push(if square > 0.0 { RIGID / square } else { 0.0 });
        }
    }

    fn factor(&mut self) -> Result<(), AnalysisError> {
        let has_rows = self.weights.len() > self.residuals.len();
        if !has_rows && self.gram.cost(Method::Rotations) > DEAR_ROTATIONS {
            let eigenvalue = self.least_eigenvalue(Method::Cholesky, 1e-3 * WELL_CONDITIONED)?;
            if eigenvalue >= WELL_CONDITIONED {
                return self.least_eigenvalue(Method::Cholesky, 0.0).map(drop);
            }
        }
        self.least_eigenvalue(Method::Rotations, 1e-8 * SINGULAR)
            .map(drop)
    }

    /// Factorises with this much on the diagonal. The eigenvalue is read from `J` itself.
    fn least_eigenvalue(
        &mut self,
        method: Method,
        regularisation: f64,
    ) -> Result<f64, AnalysisError> {
        let (pattern, jacobian, weights, units) =
            (&self.pattern, &self.jacobian, &self.weights, &self.units);
        let diagonal: Vec<f64> = units
            .iter()
            .map(|&unit| if unit > 0.0 { regularisation } else { 1.0 })
            .collect();
        self.gram.factor(
            method,
            Terms {
                jacobian,
                weights,
                units,
                diagonal: &diagonal,
            },
            1.0,
        );
        let (mut direction, mut changes) = (vec![0.0; units.len()], vec![0.0; pattern.height()]);
        let estimate = self.gram.weakest(units, &mut direction);
        let moves: Vec<f64> = direction
            .iter()
            .zip(units)
            .map(|(fraction, unit)| fraction * unit)
            .collect();
        pattern.add_product(jacobian, &moves, &mut changes);
        let resistance: f64 = changes
            .iter()
            .zip(weights)
            .map(|(change, weight)| weight * change * change)
            .sum();
        match estimate.min(resistance / dot(&direction, &direction)) {
            eigenvalue if eigenvalue > SINGULAR => Ok(eigenvalue),
            _ => Err(AnalysisError::undetermined(&self.settled, &direction)),
        }
    }

    /// Takes s² from the residuals, and returns its degrees of freedom. Active rows may repeat each
    /// other, so they are counted by their leverages, which add up to their rank.
    pub fn estimate_scatter(&mut self) -> Result<usize, AnalysisError> {
        let (count, mut rows, mut values) = (
            self.residuals.len(),
            Pattern::new(self.units.len()),
            Vec::new(),
        );
        for i in count..self.pattern.height() {
            rows.push_row(&mut self.pattern.row(i).to_vec());
            values.extend(
                (self.pattern.row_entries(i, &self.jacobian))
                    .map(|(j, entry)| entry * self.units[j] * self.weights[i].sqrt()),
            );
        }
        let rank = if values.is_empty() {
            0.0
        } else {
            self.gram.inverse_forms(&rows, &values).iter().sum()
        };
        let estimates = (self.units.iter().filter(|&&unit| unit > 0.0).count())
            .saturating_sub(f64::round(rank) as usize);
        let (constants, constant_total) = self.settled.definition.constant_squares;
        let observations = constants
            + self.weights[..count]
                .iter()
                .filter(|&&weight| weight > 0.0)
                .count();
        if observations <= estimates {
            let message = format!(
                "{observations} residuals for {estimates} estimates leave nothing to judge their scatter by; if the weights are known, ask for `Fit::ChiSquared`"
            );
            return Err(AnalysisError::new(AnalysisErrorKind::NotAFit, message));
        }
        let total: f64 = self
            .residuals
            .iter()
            .zip(&self.weights)
            .map(|(r, weight)| weight * r * r)
            .sum();
        self.scatter = (total + 2.0 * constant_total) / (observations - estimates) as f64;
        Ok(observations - estimates)
    }
}

impl Information for Residuals {
    fn settled(&mut self) -> &mut Settled {
        &mut self.settled
    }

    fn column(&mut self, variable: usize) -> Vec<f64> {
        let mut column = vec![0.0; self.units.len()];
        if let Some(place) = self
            .settled
            .view
            .free_variables()
            .position(|j| j == variable)
        {
            column[place] = self.units[place];
            self.gram.solve(&mut column);
            (column.iter_mut().zip(&self.units))
                .for_each(|(entry, unit)| *entry *= self.scatter * unit);
        }
        self.settled.spread(&column)
    }

    fn variances(&mut self, rows: &Pattern, values: &[f64]) -> Vec<f64> {
        let mut places = vec![None; rows.width()];
        for (j, place) in self.settled.view.free_variables().zip(0..) {
            places[j] = (self.units[place as usize] > 0.0).then_some(place);
        }
        let (mut scaled, mut entries, mut columns) =
            (Pattern::new(self.units.len()), Vec::new(), Vec::new());
        let mut add = |row: &mut dyn Iterator<Item = (usize, f64)>| {
            columns.clear();
            for (place, slope) in row.filter_map(|(j, slope)| Some((places[j]?, slope))) {
                columns.push(place);
                entries.push(slope * self.units[place as usize]);
            }
            scaled.push_row(&mut columns);
        };
        (0..rows.width()).for_each(|j| add(&mut [(j, 1.0)].into_iter()));
        (0..rows.height()).for_each(|i| add(&mut rows.row_entries(i, values)));
        let forms = self.gram.inverse_forms(&scaled, &entries);
        forms.into_iter().map(|form| self.scatter * form).collect()
    }
}
