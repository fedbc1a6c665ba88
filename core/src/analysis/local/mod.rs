//! The model near its answer: which limits are active, and the linear equations that a small
//! change must satisfy (Fiacco, *Introduction to Sensitivity and Stability Analysis*, 1983).
//!
//! Lists here run over the variables and then the rows. An *unknown* is the move of a variable or
//! the change of a row's multiplier.

pub mod differences;
pub mod limits;
mod system;

use self::limits::Limit;
pub use self::system::System;
use super::error::{AnalysisError, settle};
use crate::api::instance::settled::Settled;
use crate::linalg::vector::{add_scaled, greater, max_norm};
use crate::nlp::linearisation::Linearisation;
use crate::{Schema, Solution};

/// Up to so many variables, a dense Hessian costs less than the rows that would avoid it.
const MOST_UNLIFTED: usize = 1000;
const MOST_NEWTON_STEPS: usize = 10;
/// Newton's method has converged once each residual is this fraction of its terms, or each move that
/// share of its variable's size.
const CONVERGED: f64 = 1e-14;
const SHORT_STEP: f64 = 1e-12;
/// A slack or a multiplier counts as zero below this fraction of its terms.
const ZERO: f64 = 1e-11;
/// Newton's method only corrects an answer. One that it moves by this fraction was not determined.
const LONGEST_STEP: f64 = 1e-2;

/// An answer that has been refined until its active limits hold to rounding.
pub struct Local {
    pub settled: Settled,
    pub at: Linearisation,
    pub limits: Vec<Limit>,
    pub system: System,
    /// The size of the terms in each slope of the Lagrangian, and in each row.
    pub terms: Vec<f64>,
    /// Which limits have neither a slack nor a multiplier.
    pub is_weak: Vec<bool>,
}

impl Local {
    pub fn new<S: Schema>(solution: &Solution<S>) -> Result<Self, AnalysisError> {
        let mut settled = settle(solution, solution.variables().len() > MOST_UNLIFTED)?;
        let at = limits::linearise(&mut settled);
        let mut local = Self {
            limits: limits::find(&mut settled, &at)?,
            system: System::new(&settled.view)?,
            terms: Vec::new(),
            is_weak: Vec::new(),
            settled,
            at,
        };
        local.refine()?;
        Ok(local)
    }

    /// Newton's method on the active limits, which are revised whenever it has converged.
    fn refine(&mut self) -> Result<(), AnalysisError> {
        let (n, mut shares) = (self.settled.x.len(), Vec::new());
        for _ in 0..MOST_NEWTON_STEPS {
            self.system.load(&mut self.settled, &self.at);
            self.terms = self.system.terms(&self.settled, &self.at);
            let is_active: Vec<bool> = self.limits.iter().map(|limit| limit.is_active).collect();
            let inertia = self
                .system
                .factor(&is_active, &self.settled.sizes, &self.terms);
            if let Err(flat) = self.system.require_determined(inertia) {
                return Err(AnalysisError::undetermined(&self.settled, &flat));
            }
            let (mut step, error) = self.residuals();
            self.system.solve(&mut step);
            shares = (step.iter().zip(&self.settled.sizes))
                .map(|(step, size)| step / size)
                .collect();
            if !(0.0..LONGEST_STEP).contains(&max_norm(&shares)) {
                break;
            }
            let has_new_multipliers =
                (n..step.len()).any(|k| self.fraction_of_multiplier(k, step[k]).abs() > SHORT_STEP);
            if error > CONVERGED && (max_norm(&shares) > SHORT_STEP || has_new_multipliers) {
                add_scaled(&mut self.settled.x, 1.0, &step[..n]);
                add_scaled(&mut self.settled.multipliers, 1.0, &step[n..]);
                self.at = limits::linearise(&mut self.settled);
            } else if !self.revise_limits() {
                return Ok(());
            }
        }
        Err(AnalysisError::undetermined(&self.settled, &shares))
    }

    /// What Newton's step must achieve, as [`System::solve`] takes it, and the largest fraction of its
    /// terms that any of that is.
    fn residuals(&self) -> (Vec<f64>, f64) {
        let (n, mut error) = (self.settled.x.len(), 0.0);
        let mut goals = limits::slopes(&self.at, &self.settled.multipliers);
        goals.extend_from_slice(&self.settled.multipliers);
        for (k, (goal, limit)) in goals.iter_mut().zip(&self.limits).enumerate() {
            *goal = if limit.is_active {
                limit.value - limits::value(&self.at, k)
            } else {
                -*goal
            };
            let fraction = match (limit.is_active, k < n) {
                (true, _) => *goal / self.reach(k),
                (false, true) => *goal / self.terms[k],
                (false, false) => self.fraction_of_multiplier(k, *goal),
            };
            error = greater(fraction.abs(), error);
        }
        (goals, error)
    }

    /// Releases the bounds whose multiplier has the wrong sign, and takes on those that are crossed. `true` if there are any.
    fn revise_limits(&mut self) -> bool {
        let slopes = limits::slopes(&self.at, &self.settled.multipliers);
        let multipliers = slopes
            .iter()
            .map(|slope| -slope)
            .chain(self.settled.multipliers.iter().copied());
        let margin = |(k, multiplier): (usize, f64)| match self.limits[k] {
            Limit { side: 0.0, .. } => f64::INFINITY,
            Limit {
                side,
                is_active: true,
                ..
            } => side * self.fraction_of_multiplier(k, multiplier),
            Limit { side, value, .. } => {
                side * (value - limits::value(&self.at, k)) / self.reach(k)
            }
        };
        let margins: Vec<f64> = multipliers.enumerate().map(margin).collect();
        self.is_weak = margins
            .iter()
            .map(|&margin| margin.is_nan() || margin <= ZERO)
            .collect();
        (self.limits.iter_mut().zip(&margins))
            .for_each(|(limit, &margin)| limit.is_active ^= margin < -ZERO);
        margins.iter().any(|&margin| margin < -ZERO)
    }

    /// How much a variable or a row changes over one scale factor.
    pub fn reach(&self, k: usize) -> f64 {
        self.settled.sizes.get(k).copied().unwrap_or(self.terms[k])
    }

    /// The largest fraction of a slope's terms that a multiplier of this limit makes up, with its sign.
    pub fn fraction_of_multiplier(&self, k: usize, multiplier: f64) -> f64 {
        let Some(row) = k.checked_sub(self.settled.x.len()) else {
            return multiplier / self.terms[k];
        };
        let shares = self
            .at
            .row(row)
            .map(|(j, slope)| (multiplier * slope / self.terms[j]).abs());
        shares
            .fold(0.0, |most, fraction| greater(fraction, most))
            .copysign(multiplier)
    }
}
