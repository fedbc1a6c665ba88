//! The terms of the Karush-Kuhn-Tucker conditions at one point, and the sizes that judge them.

use super::criteria::{Criteria, PrimalDual, Tolerance};
use crate::linalg::vector::{
    ROUNDING, finite_magnitude, greater, lesser, max_norm, perturbation, zeroed,
};
use crate::nlp::linearisation::Linearisation;
use crate::nlp::problem::{Domain, Problem};
use crate::nlp::scaling::Scales;

/// A limit is clearly slack beyond this fraction of one scale factor.
const CLEARLY_SLACK: f64 = 1e-2;
/// Huge multipliers cancel each other, so their terms count only up to this multiple of the
/// objective's.
const LARGEST_MULTIPLIER_TERMS: f64 = 1e3;
/// An objective whose value is zero, or small by cancellation, still has this fraction of the size of
/// the terms that cancel.
const CANCELLED_FRACTION: f64 = 1e-5;
/// An objective that tends to zero as a variable runs off has this fraction of its typical size, for
/// each typical size that the variable has run.
const RUN_OFF_FRACTION: f64 = 1e-34;
/// An objective below this fraction of its variation may be tending to zero.
const VANISHING: f64 = 1e-4;
/// A value below minus this fraction of its second-order terms is negative beyond doubt.
const CLEARLY_NEGATIVE: f64 = 1e-20;

/// A variable's curvature excuses a gain only as far out as this multiple of its typical size, and
/// the whole objective's no more than a parabola's would there.
const FURTHEST: f64 = 1e8;
/// A row with terms T and typical size t has the size `min(T, max(100·t, 1e-5·T))`. Otherwise any
/// equation would hold far enough out.
const LARGEST_TERMS: f64 = 100.0;
/// A quantity has run off beyond this multiple of max(typical, 1), and rounding then excuses less.
const FAR: f64 = 1e4;
/// Beyond this multiple it excuses nothing, and counts against the point.
const LOST: f64 = 1e10;
/// The fractions of a large quantity that stand for 1 in an absolute test, as rounding requires: of
/// a row's terms, of the terms that cancel in the objective, and of a variable.
const OF_ROW: f64 = 1e-7;
const OF_OBJECTIVE: f64 = 1e-8;
const OF_VARIABLE: f64 = 1e-3;
/// A linear row's multiplier is absurd if `|yᵢ|·|Jᵢ|s` is this multiple of `|∇f|ᵀs`.
const ABSURD: f64 = 1e10;
/// A curved row is degenerate if `|yᵢ|·|Jᵢ|s` is this multiple of `|∇f|ᵀs`.
const DEGENERATE: f64 = 1e4;
/// A variable's radius is at most this multiple of the move that changes the objective by max(|f|, 1).
const RADIUS: f64 = 100.0;

#[derive(Debug, Default)]
pub struct Conditions {
    pub at: Linearisation,
    pub multipliers: Vec<f64>,
    pub variables: Vec<VariableTerms>,
    pub rows: Vec<RowTerms>,
    /// The size of the Lagrangian's second derivative in each variable.
    pub hessian_diagonal: Vec<f64>,
    /// `H·x` with random signs: what the other variables put into each slope.
    coupling: Vec<f64>,
    /// max(‖x‖∞, 1)
    cap: f64,
    pub objective: ObjectiveSize,
    pub typical_objective: f64,
    pub tolerance: Tolerance,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct VariableTerms {
    /// The variable's magnitude or its typical size, whichever is more: one scale factor.
    pub size: f64,
    pub typical: f64,
    /// The size, or a shorter move that crosses its box or changes the objective many times over.
    /// Unlike the size, it does not grow with an offset. It says which constraints are near.
    pub radius: f64,
    /// The entry of `∇f + Jᵀy`.
    pub partial: f64,
    /// The entry of `|J|ᵀ|y|`.
    pub multiplier_terms: f64,
    /// `maxᵢ |Jᵢⱼ| / scaled_termsᵢ`
    pub column_norm: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct RowTerms {
    /// `|J||x| + |c(x) − b − Jx|`
    pub magnitude: f64,
    /// The same with the scale factors for `|x|`.
    pub scaled_terms: f64,
    /// The same, with every variable at its capped size.
    pub capped: f64,
    /// `|c(x) − b − Jx|`
    pub constant: f64,
    /// Whether its terms have run off.
    pub is_far: bool,
    /// Whether they have run so far that their rounding could hide a conflict.
    pub is_lost: bool,
    /// What a violation is measured against.
    pub size: f64,
    /// Whether it seems to have no finite multiplier, since its gradient depends on the others'.
    pub is_degenerate: bool,
    /// Whether all its terms are on their way to zero, so that `magnitude` says nothing.
    pub vanishes: bool,
}

impl RowTerms {
    /// What stands for 1 in the absolute test of a violation.
    pub fn absolute_unit(&self) -> f64 {
        greater(OF_ROW * self.magnitude, 1.0)
    }
}

/// `size`, but at most 1 where rounding allows. An offset in the variables then buys no slack.
fn at_most_one(size: f64, rounded: f64) -> f64 {
    lesser(size, greater(rounded, 1.0))
}

/// The part of a variable's magnitude that may excuse an error in it.
pub fn without_offset(magnitude: f64) -> f64 {
    at_most_one(magnitude, OF_VARIABLE * magnitude)
}

/// What a gain in the objective is measured against.
#[derive(Clone, Copy, Debug, Default)]
pub struct ObjectiveSize {
    /// Its magnitude, but for a constant that dwarfs its variation.
    pub value: f64,
    /// Its change over one scale factor of every variable.
    pub variation: f64,
    /// The first-order part of that.
    pub first_order: f64,
    /// `Σ |Hⱼⱼ| xⱼ²`, its change if every variable doubled, if it may be tending to zero.
    pub second_order: f64,
    /// The gain that rounding the variables would leave.
    rounding: f64,
    /// The error in its value that comes of variables that have run off.
    pub noise: f64,
}

impl ObjectiveSize {
    /// Whether it may be tending to zero.
    pub fn may_vanish(&self) -> bool {
        self.value <= VANISHING * self.variation
    }

    /// The residual that a gain amounts to. Where the objective tends to zero the gain is all of
    /// it, and the variables must have settled instead: the cube root asks 12 digits of them for a
    /// residual of 1e-8.
    pub fn fraction(&self, gain: f64) -> f64 {
        let beyond_rounding = gain - self.rounding;
        if beyond_rounding <= 0.0 {
            return 0.0;
        }
        let settled = (beyond_rounding / self.second_order).cbrt();
        lesser(settled, gain / self.value)
    }

    /// The same for a gain that is an estimate, and not a bound, which must pass the absolute test too.
    pub fn gated_fraction(&self, gain: f64) -> f64 {
        greater(self.fraction(gain), self.absolute_fraction(gain))
    }

    pub fn absolute_fraction(&self, gain: f64) -> f64 {
        (gain - self.rounding) / greater(self.value, 1.0)
    }

    /// Whether `self.gated_fraction(gain) < residual`.
    #[inline]
    pub fn is_less(&self, gain: f64, residual: f64) -> bool {
        gain < self.gain_of(residual)
    }

    /// The gain that amounts to this residual.
    #[inline]
    pub fn gain_of(&self, residual: f64) -> f64 {
        let settled = lesser(residual * residual * self.second_order, 1.0);
        greater(residual * greater(self.value, settled), self.rounding)
    }
}

impl Conditions {
    /// Evaluates everything at the candidate, and prepares Hessian products.
    pub fn evaluate(
        &mut self,
        problem: &mut dyn Problem,
        candidate: PrimalDual<'_>,
        criteria: &Criteria,
        spare: &mut Vec<f64>,
    ) {
        let (typical, n) = (&criteria.typical, problem.variable_count());
        (self.tolerance, self.typical_objective) = (criteria.tolerance, typical.objective);
        candidate.x[..n].clone_into(&mut self.at.x);
        candidate.multipliers[..problem.row_count()].clone_into(&mut self.multipliers);
        self.at.evaluate(problem);
        // Zero multipliers balance a zero gradient exactly, and no others do better.
        if !self.multipliers.is_empty() && max_norm(&self.at.gradient) == 0.0 {
            self.multipliers.fill(0.0);
        }
        let (x, domain) = (&self.at.x, problem.domain());
        self.cap = greater(max_norm(x), 1.0);
        self.variables.clear();
        self.variables.extend(
            (x.iter().zip(&typical.variables)).map(|(x, &size)| VariableTerms {
                size: greater(x.abs(), size),
                typical: size,
                ..VariableTerms::default()
            }),
        );
        self.rows.clear();
        self.rows.reserve_exact(self.at.rows.len());
        for i in 0..self.at.rows.len() {
            let mut terms = self.row_terms(&self.at, domain, i);
            if self.at.is_constant(i, problem) || typical.idle_rows.binary_search(&i).is_ok() {
                // It holds no variable, so its least multiplier is as good as any.
                self.multipliers[i] = 0.0;
                terms.scaled_terms = greater(typical.rows[i], terms.scaled_terms);
                terms.capped = terms.scaled_terms;
            }
            terms.is_lost = terms.magnitude > LOST * greater(typical.rows[i], 1.0);
            terms.is_far = terms.magnitude > FAR * greater(typical.rows[i], 1.0);
            terms.size = lesser(
                terms.magnitude,
                greater(
                    LARGEST_TERMS * typical.rows[i],
                    CANCELLED_FRACTION * terms.magnitude,
                ),
            );
            if !domain.origins.is_empty() {
                let hidden = |(j, partial): (usize, f64)| {
                    Some(finite_magnitude(partial * domain.origins.get(j)?))
                };
                terms.magnitude += self.at.row(i).filter_map(hidden).sum::<f64>();
            }
            for (j, partial) in self.at.row(i) {
                let column_norm = &mut self.variables[j].column_norm;
                *column_norm = greater(partial.abs() / terms.scaled_terms, *column_norm);
            }
            self.rows.push(terms);
        }
        let changes = self.at.gradient.iter().zip(&self.variables);
        let first_order = changes
            .map(|(&g, terms)| finite_magnitude(g) * terms.size)
            .sum();
        self.objective = ObjectiveSize {
            first_order,
            ..ObjectiveSize::default()
        };
        self.drop_absurd_multipliers(problem);
        self.balance();
        self.measure_curvature(problem, spare);
        self.measure_objective(problem, typical);
        let multiplier_terms = self
            .rows
            .iter()
            .zip(&self.multipliers)
            .map(|(terms, y)| y.abs() * terms.scaled_terms);
        let is_degenerate =
            multiplier_terms.fold(0.0, greater) > DEGENERATE * self.objective.first_order;
        for (i, terms) in self.rows.iter_mut().enumerate().filter(|_| is_degenerate) {
            terms.is_degenerate = !problem.is_linear_row(i) && self.multipliers[i] != 0.0;
        }
    }

    /// Only a speck of a coefficient can call for such a multiplier on a linear row, and that proves nothing.
    fn drop_absurd_multipliers(&mut self, problem: &dyn Problem) {
        let most = ABSURD * self.objective.first_order;
        for (i, (y, terms)) in self.multipliers.iter_mut().zip(&self.rows).enumerate() {
            if y.abs() * terms.capped > most && problem.is_linear_row(i) {
                *y = 0.0;
            }
        }
    }

    fn balance(&mut self) {
        for (terms, &partial) in self.variables.iter_mut().zip(&self.at.gradient) {
            (terms.partial, terms.multiplier_terms) = (partial, 0.0);
        }
        for (i, y) in self
            .multipliers
            .iter()
            .enumerate()
            .filter(|(_, y)| **y != 0.0)
        {
            for (j, entry) in self.at.row(i) {
                self.variables[j].partial += entry * y;
                self.variables[j].multiplier_terms += (entry * y).abs();
            }
        }
    }

    fn measure_curvature(&mut self, problem: &mut dyn Problem, perturbed: &mut Vec<f64>) {
        let x = &self.at.x;
        problem.prepare_products(x, 1.0, &self.multipliers);
        problem.hessian_diagonal(zeroed(&mut self.hessian_diagonal, x.len()));
        perturbed.clear();
        perturbed.extend(x.iter().enumerate().map(|(j, x)| perturbation(j, 0) * x));
        problem.uncounted_product(perturbed, zeroed(&mut self.coupling, x.len()));
    }

    fn measure_objective(&mut self, problem: &dyn Problem, typical: &Scales) {
        let (domain, mut size) = (problem.domain(), self.objective);
        let mut capped = 0.0;
        let (mut cancelled, mut run_off, mut linear, mut quadratic) = (0.0, 0.0, 0.0, 0.0);
        for (j, terms) in self.variables.iter().enumerate() {
            let (x, partial) = (self.at.x[j], finite_magnitude(self.at.gradient[j]));
            capped += partial * self.capped_size(j);
            linear += partial.copysign(self.at.gradient[j]) * x;
            let near = lesser(x.abs(), FURTHEST * terms.typical);
            quadratic += self.hessian_diagonal[j] * near * near;
            size.second_order += self.hessian_diagonal[j] * without_offset(near).powi(2);
            // What its bounds force on a variable is no running off.
            let run = x - lesser(greater(0.0, domain.lower[j]), domain.upper[j]);
            size.noise += ROUNDING
                * (partial + terms.multiplier_terms)
                * greater(run.abs() - FAR * greater(terms.typical, 1.0), 0.0);
            size.variation += self.hessian_diagonal[j] * terms.size * terms.size;
            if self.bound_slack(domain, j) <= CLEARLY_SLACK * x.abs() {
                cancelled += partial * x.abs();
            }
            if terms.partial * x < 0.0 && x.abs() > 2.0 * typical.variables[j] {
                run_off = greater(x.abs() / typical.variables[j], run_off);
            }
        }
        let rows = self.multipliers.iter().zip(&self.rows);
        let pulled: f64 = rows.map(|(y, terms)| y.abs() * terms.magnitude).sum();
        cancelled += lesser(pulled, LARGEST_MULTIPLIER_TERMS * capped);
        size.variation = greater(size.variation + size.first_order, typical.objective);
        // A constant may hide among the terms. Without it, a linear or quadratic objective is at most
        // |gᵀx| + xᵀ|H|x.
        let without_constant = greater(
            lesser(
                linear.abs() + quadratic,
                (self.at.objective - problem.objective_constant()).abs(),
            ),
            at_most_one(
                size.variation,
                OF_OBJECTIVE * lesser(size.variation, self.at.objective.abs()),
            ),
        );
        size.value = (self.at.objective.abs().min(without_constant))
            .max(at_most_one(
                CANCELLED_FRACTION * cancelled,
                OF_OBJECTIVE * cancelled,
            ))
            .max(ROUNDING * lesser(capped, 1.0))
            .max(lesser(typical.objective, 1.0) * lesser(RUN_OFF_FRACTION * run_off, 1.0));
        let furthest = FURTHEST.powi(2) * typical.objective;
        size.second_order = lesser(size.second_order, furthest);
        size.rounding = f64::EPSILON.powi(2) * lesser(quadratic, furthest);
        // An objective that is clearly below zero is not on its way there.
        if self.at.objective < -CLEARLY_NEGATIVE * size.second_order {
            size.second_order = 0.0;
        }
        self.objective = size;
    }

    /// Only the tests of second order need these.
    pub fn measure_radii(&mut self, domain: &Domain) {
        let change = greater(self.objective.value, 1.0);
        for (j, terms) in self.variables.iter_mut().enumerate() {
            let telling = lesser(
                change / finite_magnitude(self.at.gradient[j]),
                (change / self.hessian_diagonal[j]).sqrt(),
            );
            terms.radius = lesser(
                RADIUS * telling,
                lesser(domain.upper[j] - domain.lower[j], terms.size),
            );
        }
    }

    /// Row `i`'s change over the radii of its variables, with what remains of its value.
    pub fn row_radius(&self, i: usize) -> f64 {
        let (mut whole, mut within) = (0.0, 0.0);
        for (j, entry) in self.at.row(i).filter(|(_, entry)| entry.is_finite()) {
            whole += entry.abs() * self.variables[j].size;
            within += entry.abs() * self.variables[j].radius;
        }
        self.rows[i].scaled_terms * lesser(within / whole, 1.0)
    }

    /// The sum of the magnitudes of the terms in variable `j`'s slope.
    #[inline]
    pub fn partial_terms(&self, j: usize) -> f64 {
        let VariableTerms {
            size,
            multiplier_terms,
            ..
        } = self.variables[j];
        let multiplier_terms = lesser(
            multiplier_terms,
            LARGEST_MULTIPLIER_TERMS * self.objective.first_order / size,
        );
        let curved = self.hessian_diagonal[j] * self.at.x[j].abs();
        self.at.gradient[j].abs()
            + multiplier_terms
            + greater(curved, finite_magnitude(self.coupling[j]))
    }

    /// `Jᵢd`
    pub fn row_change(&self, i: usize, direction: &[f64]) -> f64 {
        let moving = self.at.row(i).filter(|&(j, _)| direction[j] != 0.0);
        moving.map(|(j, entry)| entry * direction[j]).sum()
    }

    /// The distance to the bound that variable `j` is pushed towards.
    #[inline]
    pub fn bound_slack(&self, domain: &Domain, j: usize) -> f64 {
        if self.variables[j].partial > 0.0 {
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
                && self.slack(domain, i) > CLEARLY_SLACK * self.rows[i].magnitude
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
        let VariableTerms { size, partial, .. } = self.variables[j];
        if self.bound_slack(domain, j) <= CLEARLY_SLACK * size {
            0.0 - partial
        } else {
            0.0
        }
    }

    /// The size of variable `j`, but at most max(‖x‖∞, 1). Only this may forgive an error.
    #[inline]
    pub fn capped_size(&self, j: usize) -> f64 {
        lesser(self.variables[j].size, self.cap)
    }

    /// The terms of row `i` are `Jᵢⱼxⱼ`, and what remains of its value, wherever the limit is written.
    pub fn row_terms(&self, at: &Linearisation, domain: &Domain, i: usize) -> RowTerms {
        let mut terms = RowTerms::default();
        let mut remainder = at.rows[i] - domain.nearest_allowed(i, at.rows[i]);
        for (j, partial) in at.row(i).filter(|(_, partial)| partial.is_finite()) {
            remainder -= partial * at.x[j];
            terms.magnitude += (partial * at.x[j]).abs();
            terms.scaled_terms += partial.abs() * self.variables[j].size;
            terms.capped += partial.abs() * self.capped_size(j);
        }
        terms.constant = remainder.abs();
        terms.magnitude += terms.constant;
        terms.scaled_terms += terms.constant;
        terms.capped += terms.constant;
        terms
    }
}
