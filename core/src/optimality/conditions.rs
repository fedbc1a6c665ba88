//! The terms of the Karush-Kuhn-Tucker conditions at one point, and the sizes that judge them.

use crate::linalg::vector::{finite_magnitude, greater, lesser, max_norm, scatter, zeroed};
use crate::nlp::linearisation::Linearisation;
use crate::nlp::problem::{Domain, Problem};
use crate::nlp::scaling::Sizes;

/// A limit is clearly slack beyond this share of a large move.
const CLEARLY_SLACK: f64 = 1e-2;
/// Huge multipliers cancel each other, so their terms count only up to this multiple of the
/// objective's.
const LARGEST_PULL: f64 = 1e3;
/// An objective whose value is zero, or small by cancellation, still has this share of the size of
/// the terms that cancel.
const CANCELLED_SHARE: f64 = 1e-5;
/// An objective that tends to zero as a variable runs off has this share of its typical size, for
/// each typical size that the variable has run.
const RUN_OFF_SHARE: f64 = 1e-34;
/// A value below minus this share of its second-order terms is negative beyond doubt.
const CLEARLY_NEGATIVE: f64 = 1e-20;

/// A variable's curvature excuses a gain only as far out as this multiple of its typical size, and
/// the whole objective's no more than a parabola's would there.
const FURTHEST: f64 = 1e8;
/// Terms that cancel count for a row's size up to this multiple of its typical size, and beyond
/// that with [`CANCELLED_SHARE`] of themselves. Otherwise any equation would hold far enough out.
const LARGEST_TERMS: f64 = 100.0;
/// A curved row is degenerate if its multiplier pulls this many times as hard as the objective.
const DEGENERATE: f64 = 1e4;

#[derive(Debug, Default)]
pub struct Conditions {
    pub at: Linearisation,
    pub multipliers: Vec<f64>,
    pub variables: Vec<VariableTerms>,
    pub rows: Vec<RowTerms>,
    /// The size of the Lagrangian's second derivative in each variable.
    pub curvatures: Vec<f64>,
    /// `H·x` with scattered signs: what the other variables put into each slope.
    coupling: Vec<f64>,
    scattered: Vec<f64>,
    pub objective: ObjectiveSize,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct VariableTerms {
    /// The variable's magnitude or its typical size, whichever is more: a large move.
    pub size: f64,
    /// The entry of `∇f + Jᵀy`.
    pub slope: f64,
    /// The entry of `|J|ᵀ|y|`.
    pub pull: f64,
    /// The largest share of a row's size that a move of one unit changes.
    pub leverage: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct RowTerms {
    /// The sum of the magnitudes of the row's terms, its limit among them.
    pub own: f64,
    /// The same, with every variable at its size.
    pub ambient: f64,
    /// What a violation is measured against.
    pub size: f64,
    /// Whether it seems to have no finite multiplier, since its gradient depends on the others'.
    pub is_degenerate: bool,
    /// Whether all its terms are on their way to zero, so that `own` says nothing.
    pub vanishes: bool,
}

/// What a gain in the objective is measured against.
#[derive(Clone, Copy, Debug, Default)]
pub struct ObjectiveSize {
    /// Its magnitude, but for a constant that dwarfs its variation.
    pub value: f64,
    /// Its change over a large move of every variable.
    pub variation: f64,
    /// The first-order part of that.
    pub first_order: f64,
    /// `Σ |Hⱼⱼ| xⱼ²`, its change if every variable doubled, if it may be tending to zero.
    pub second_order: f64,
}

impl ObjectiveSize {
    /// The residual that a gain amounts to. Where the objective tends to zero the gain is all of
    /// it, and the variables must have settled instead: the cube root asks 12 digits of them for a
    /// residual of 1e-8.
    pub fn share(&self, gain: f64) -> f64 {
        let beyond_rounding = gain - f64::EPSILON.powi(2) * self.second_order;
        if beyond_rounding <= 0.0 {
            return 0.0;
        }
        lesser(
            (beyond_rounding / self.second_order).cbrt(),
            gain / self.value,
        )
    }

    /// Whether `self.share(gain) < residual`.
    #[inline]
    pub fn is_less(&self, gain: f64, residual: f64) -> bool {
        gain < residual * greater(self.value, residual * residual * self.second_order)
    }
}

impl Conditions {
    pub fn are_at(&self, x: &[f64], multipliers: &[f64]) -> bool {
        self.at.x == x && self.multipliers == multipliers && self.variables.len() == x.len()
    }

    /// Evaluates everything at `self.at.x` and `self.multipliers`, and prepares Hessian products.
    pub fn evaluate(&mut self, problem: &mut dyn Problem, typical: &Sizes) {
        self.at.evaluate(problem);
        // Zero multipliers balance a zero gradient exactly, and no others do better.
        if !self.multipliers.is_empty() && max_norm(&self.at.gradient) == 0.0 {
            self.multipliers.fill(0.0);
        }
        let (x, domain) = (&self.at.x, problem.domain());
        self.variables.clear();
        self.variables.extend(
            (x.iter().zip(&typical.variables)).map(|(x, &size)| VariableTerms {
                size: greater(x.abs(), size),
                ..VariableTerms::default()
            }),
        );
        self.rows.clear();
        for i in 0..self.at.rows.len() {
            let mut terms = row_terms(&self.at, domain, i, |j| self.variables[j].size);
            if self.at.row(i).next().is_none() {
                terms.ambient = greater(typical.rows[i], terms.ambient);
            }
            terms.size = lesser(
                terms.own,
                greater(LARGEST_TERMS * typical.rows[i], CANCELLED_SHARE * terms.own),
            );
            for (j, slope) in self.at.row(i) {
                let leverage = &mut self.variables[j].leverage;
                *leverage = greater(slope.abs() / terms.ambient, *leverage);
            }
            self.rows.push(terms);
        }
        self.balance();
        self.measure_curvature(problem);
        self.measure_objective(problem.domain(), typical);
        let pulls = self
            .rows
            .iter()
            .zip(&self.multipliers)
            .map(|(terms, y)| y.abs() * terms.ambient);
        let is_degenerate = pulls.fold(0.0, greater) > DEGENERATE * self.objective.first_order;
        for (i, terms) in self.rows.iter_mut().enumerate().filter(|_| is_degenerate) {
            terms.is_degenerate = !problem.is_linear_row(i) && self.multipliers[i] != 0.0;
        }
    }

    fn balance(&mut self) {
        for (terms, &slope) in self.variables.iter_mut().zip(&self.at.gradient) {
            (terms.slope, terms.pull) = (slope, 0.0);
        }
        for (i, y) in self
            .multipliers
            .iter()
            .enumerate()
            .filter(|(_, y)| **y != 0.0)
        {
            for (j, entry) in self.at.row(i) {
                self.variables[j].slope += entry * y;
                self.variables[j].pull += (entry * y).abs();
            }
        }
    }

    fn measure_curvature(&mut self, problem: &mut dyn Problem) {
        let x = &self.at.x;
        problem.prepare_products(x, 1.0, &self.multipliers);
        problem.curvatures(zeroed(&mut self.curvatures, x.len()));
        self.scattered.clear();
        (self.scattered).extend(x.iter().enumerate().map(|(j, x)| scatter(j, 0) * x));
        problem.uncounted_product(&self.scattered, zeroed(&mut self.coupling, x.len()));
    }

    fn measure_objective(&mut self, domain: &Domain, typical: &Sizes) {
        let mut size = ObjectiveSize::default();
        let (mut cancelled, mut run_off) = (0.0, 0.0);
        for (j, terms) in self.variables.iter().enumerate() {
            let (x, slope) = (self.at.x[j], finite_magnitude(self.at.gradient[j]));
            size.first_order += slope * terms.size;
            size.second_order +=
                self.curvatures[j] * lesser(x.abs(), FURTHEST * typical.variables[j]).powi(2);
            size.variation += self.curvatures[j] * terms.size * terms.size;
            if self.room(domain, j) <= CLEARLY_SLACK * x.abs() {
                cancelled += slope * x.abs();
            }
            if terms.slope * x < 0.0 && x.abs() > 2.0 * typical.variables[j] {
                run_off = greater(x.abs() / typical.variables[j], run_off);
            }
        }
        let rows = self.multipliers.iter().zip(&self.rows);
        let pulled: f64 = rows.map(|(y, terms)| y.abs() * terms.own).sum();
        cancelled += lesser(pulled, LARGEST_PULL * size.first_order);
        size.variation = greater(size.variation + size.first_order, typical.objective);
        size.value = (self.at.objective.abs().min(size.variation))
            .max(CANCELLED_SHARE * cancelled)
            .max(typical.objective * lesser(RUN_OFF_SHARE * run_off, 1.0));
        size.second_order = lesser(size.second_order, FURTHEST.powi(2) * typical.objective);
        // An objective that is clearly below zero is not on its way there.
        if self.at.objective < -CLEARLY_NEGATIVE * size.second_order {
            size.second_order = 0.0;
        }
        self.objective = size;
    }

    /// The sum of the magnitudes of the terms in variable `j`'s slope.
    #[inline]
    pub fn slope_terms(&self, j: usize) -> f64 {
        let VariableTerms { size, pull, .. } = self.variables[j];
        let pull = lesser(pull, LARGEST_PULL * self.objective.first_order / size);
        let curved = self.curvatures[j] * self.at.x[j].abs();
        self.at.gradient[j].abs() + pull + greater(curved, finite_magnitude(self.coupling[j]))
    }

    /// The distance to the bound that variable `j` is pushed towards.
    #[inline]
    pub fn room(&self, domain: &Domain, j: usize) -> f64 {
        if self.variables[j].slope > 0.0 {
            self.at.x[j] - domain.lower[j]
        } else {
            domain.upper[j] - self.at.x[j]
        }
    }

    /// The distance from row `i` to its nearer limit; negative if it is beyond it.
    pub fn slack(&self, domain: &Domain, i: usize) -> f64 {
        lesser(
            self.at.rows[i] - domain.row_lower[i],
            domain.row_upper[i] - self.at.rows[i],
        )
    }

    /// Zeroes the multipliers of clearly slack rows, and tells whether that changed any.
    pub fn drop_idle_multipliers(&mut self, domain: &Domain) -> bool {
        let mut changed = false;
        for i in 0..self.rows.len() {
            if self.multipliers[i] != 0.0
                && self.slack(domain, i) > CLEARLY_SLACK * self.rows[i].own
            {
                (self.multipliers[i], changed) = (0.0, true);
            }
        }
        if changed {
            self.balance();
        }
        changed
    }

    /// Takes back what [`Conditions::drop_idle_multipliers`] did.
    pub fn restore_multipliers(&mut self, multipliers: &[f64]) {
        self.multipliers.copy_from_slice(multipliers);
        self.balance();
    }

    /// The multiplier of variable `j`'s bounds, which is zero unless one is near and pushed on.
    pub fn bound_multiplier(&self, domain: &Domain, j: usize) -> f64 {
        let VariableTerms { size, slope, .. } = self.variables[j];
        if self.room(domain, j) <= CLEARLY_SLACK * size {
            0.0 - slope
        } else {
            0.0
        }
    }
}

/// The terms of row `i` are `Jᵢⱼxⱼ`, and what remains of its value, wherever the limit is written.
pub fn row_terms(
    at: &Linearisation,
    domain: &Domain,
    i: usize,
    size: impl Fn(usize) -> f64,
) -> RowTerms {
    let mut terms = RowTerms::default();
    let mut remainder = at.rows[i] - domain.nearest_allowed(i, at.rows[i]);
    for (j, slope) in at.row(i).filter(|(_, slope)| slope.is_finite()) {
        remainder -= slope * at.x[j];
        terms.own += (slope * at.x[j]).abs();
        terms.ambient += slope.abs() * size(j);
    }
    terms.own += remainder.abs();
    terms.ambient += remainder.abs();
    terms
}
