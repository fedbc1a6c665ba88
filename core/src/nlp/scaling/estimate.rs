//! Reads sizes from a model.
//!
//! A start inside its bounds gives a variable's size. For the others, each function of known size
//! proposes the move that would change it by that much, and the proposals are averaged as
//! logarithms, as in Curtis and Reid's scaling (1972). Newly sized variables size further rows,
//! and so on outwards. A size of 1 is left for what nothing determines.

use super::constant_rows::size_constant_rows;
use super::equilibrate::{MANY_TERMS, equilibrate, level};
use super::evidence::{Floor, SPECK, modest};
use super::scales::{Scales, exponent, power_of_two, rounded};
use crate::linalg::vector::{
    finite_magnitude, greater, least_positive, lesser, perturbation, zeroed,
};
use crate::nlp::linearisation::Linearisation;
use crate::nlp::problem::{Domain, Problem};

/// The most points at which a model is read. Slopes that vanish at the start show at the next.
const READINGS: usize = 4;
/// The later points are this fraction of each size away from the start.
const OFFSET: f64 = 0.25;
/// Passes over the rows in which every proposal is heard before any is adopted.
const LEVELS: usize = 3;
const MOST_PASSES: usize = 8;
/// In later ones, a proposal within this factor of a neighbour's size gives that size at once. A long
/// chain of rows is then sized in one pass, and its coefficients do not compound.
const ALIKE: f64 = 16.0;
/// A size below this may come of residue in a start or dust in the data. It is replaced if the rest of
/// the model, read without any such numbers, calls for [`RESIDUE`] times as much.
const TINY: f64 = 1e-8;
const RESIDUE: f64 = 1e9;

#[derive(Debug, Default)]
pub struct Estimator {
    at: Linearisation,
    hessian_diagonal: Vec<f64>,
    weights: Vec<f64>,
    /// For each variable, the sum of the exponents proposed, and their number.
    proposals: Vec<(i64, i64)>,
    /// Whether nothing determines its size.
    is_guess: Vec<bool>,
    floor: Floor,
}

impl Estimator {
    /// Writes the sizes at the model's own start.
    pub fn estimate(&mut self, problem: &mut dyn Problem, scales: &mut Scales) {
        size_by_domain(problem.domain(), Floor::default(), scales);
        // A set states its own size, and the gap that judges it needs no other.
        if !problem.domain().blocks.is_empty()
            && problem.row_count() == 0
            && !scales.variables.contains(&0.0)
        {
            return scales.objective = 1.0;
        }
        self.floor = Floor::default();
        self.read(problem, scales);
        let mut has_changed = scales.variables.iter().any(|&size| size < TINY)
            && self.replace_residue(problem, scales);
        let mut rows = 0..problem.row_count();
        if problem.is_quadratic() && !rows.is_empty() && rows.all(|i| problem.is_linear_row(i)) {
            equilibrate(
                &self.at,
                &self.hessian_diagonal,
                (problem.domain(), self.floor),
                &mut scales.variables,
            );
            has_changed = true;
        } else {
            has_changed |= level(
                &self.at,
                &self.hessian_diagonal,
                (problem.domain(), self.floor),
                scales,
            );
        }
        if has_changed {
            scales.rows.fill(0.0);
            scales.objective = 0.0;
            self.size_functions(problem, scales);
        }
        scales.objective = rounded(
            scales.objective,
            rounded(finite_magnitude(self.at.objective), 1.0),
        );
        size_constant_rows(&self.at, problem, scales);
        (scales.rows.iter_mut()).for_each(|size| *size = rounded(*size, 1.0));
    }

    /// Reads the model again without its tiny numbers, and tells whether that showed some to be residue.
    fn replace_residue(&mut self, problem: &mut dyn Problem, scales: &mut Scales) -> bool {
        let (mut other, mut second) = (
            Self {
                floor: Floor(TINY),
                ..Self::default()
            },
            Scales::default(),
        );
        size_by_domain(problem.domain(), other.floor, &mut second);
        other.read(problem, &mut second);
        let is_residue = |j: usize, size: f64| {
            size < TINY && !other.is_guess[j] && second.variables[j] > RESIDUE * size
        };
        if !(scales.variables.iter().enumerate()).any(|(j, &size)| is_residue(j, size)) {
            return false;
        }
        for (j, size) in scales.variables.iter_mut().enumerate() {
            // What was inferred from residue is no better than residue.
            let is_inferred = self.floor.size_by_start(problem.domain(), j) == 0.0;
            if is_residue(j, *size) || is_inferred && !other.is_guess[j] {
                *size = second.variables[j];
            }
        }
        *self = other;
        true
    }

    /// Completes the sizes that the domain gives. While it works, 0 stands for unknown.
    fn read(&mut self, problem: &mut dyn Problem, scales: &mut Scales) {
        self.is_guess = vec![false; scales.variables.len()];
        let domain = problem.domain();
        self.at.x.clear();
        (self.at.x).extend((0..domain.start.len()).map(|j| self.floor.start(domain, j)));
        for reading in 0..READINGS {
            self.evaluate(problem);
            self.at.drop_specks(SPECK);
            if scales.variables.contains(&0.0) {
                self.infer_variables(problem, scales);
            }
            let is_complete = !scales.variables.contains(&0.0);
            if is_complete || reading > 0 {
                size_by_bounds(problem.domain(), scales);
            }
            for (size, is_guess) in scales.variables.iter_mut().zip(&mut self.is_guess) {
                // Later readings begin with an arbitrary move, which is no evidence against known sizes.
                *is_guess |= *size == 0.0 && reading == 1 && !problem.domain().sizes.is_empty();
                if *size == 0.0 && reading + 1 == READINGS {
                    (*size, *is_guess) = (1.0, true);
                }
            }
            if !scales.variables.contains(&0.0) {
                self.size_functions(problem, scales);
                let is_constant = problem.is_quadratic() && reading > 0;
                if (scales.objective > 0.0 || is_constant) && !scales.rows.contains(&0.0) {
                    break;
                }
            }
            self.move_off_start(problem, scales, reading);
        }
    }

    /// Writes the sizes at an iterate. A variable has at least its own magnitude. It keeps its
    /// `typical` size unless a much smaller move would now change the objective by all of itself.
    pub fn revise(
        &mut self,
        problem: &mut dyn Problem,
        x: &[f64],
        typical: &Scales,
        scales: &mut Scales,
    ) {
        x.clone_into(&mut self.at.x);
        self.evaluate(problem);
        let terms = self
            .at
            .gradient
            .iter()
            .zip(x)
            .map(|(g, x)| finite_magnitude(g * x));
        let objective = terms.fold(finite_magnitude(self.at.objective), greater);
        scales.variables.clear();
        scales.variables.extend((0..x.len()).map(|j| {
            let telling = self.move_that_changes_objective(j, objective);
            let (lower, upper) = problem.domain().bounds(j);
            let size = greater(x[j].abs(), lesser(telling, typical.variables[j]));
            rounded(lesser(size, upper - lower), typical.variables[j])
        }));
        zeroed(&mut scales.rows, typical.rows.len());
        scales.objective = 0.0;
        self.size_functions(problem, scales);
        scales.objective = rounded(scales.objective, typical.objective);
        for (i, &typical) in typical.rows.iter().enumerate() {
            // A flat row's distance from its limit may be mere rounding.
            let least = if self.at.largest_change(i, &scales.variables) == 0.0 {
                typical
            } else {
                0.0
            };
            scales.rows[i] = rounded(greater(scales.rows[i], least), typical);
        }
        scales.idle_rows.clone_from(&typical.idle_rows);
        (typical.idle_rows.iter()).for_each(|&i| scales.rows[i] = typical.rows[i]);
    }

    fn evaluate(&mut self, problem: &mut dyn Problem) {
        self.at.evaluate(problem);
        problem.prepare_products(
            &self.at.x,
            1.0,
            zeroed(&mut self.weights, self.at.rows.len()),
        );
        problem.hessian_diagonal(zeroed(&mut self.hessian_diagonal, self.at.x.len()));
    }

    /// Infinite or NaN if the objective does not depend on variable `j`.
    fn move_that_changes_objective(&self, j: usize, change: f64) -> f64 {
        let by_slope = change / finite_magnitude(self.at.gradient[j]);
        by_slope.min((change / self.hessian_diagonal[j]).sqrt())
    }

    /// The objective's largest change, to second order, over one scale factor of one variable.
    fn objective_change(&self, scales: &Scales) -> f64 {
        let parts = (scales.variables.iter().zip(&self.at.gradient)).zip(&self.hessian_diagonal);
        parts.fold(0.0, |most, ((size, &partial), curvature)| {
            let change = greater(finite_magnitude(partial), curvature * size) * size;
            greater(change, most)
        })
    }

    fn size_functions(&self, problem: &dyn Problem, scales: &mut Scales) {
        scales.objective = greater(scales.objective, self.objective_change(scales));
        for i in 0..scales.rows.len() {
            let mut size = greater(scales.rows[i], self.at.largest_change(i, &scales.variables));
            // A curved row that is flat here may still have to travel as far as its limit.
            if size == 0.0 || !problem.is_linear_row(i) {
                size = greater(size, self.floor.distance(&self.at, problem.domain(), i));
            }
            if self.at.row(i).next().is_none() {
                size = greater(size, finite_magnitude(self.at.rows[i]));
            }
            scales.rows[i] = size;
        }
    }

    fn infer_variables(&mut self, problem: &mut dyn Problem, scales: &mut Scales) {
        self.proposals.clear();
        self.proposals.resize(scales.variables.len(), (0, 0));
        let m = self.at.rows.len();
        for pass in 0..MOST_PASSES {
            self.hear_objective(problem.is_quadratic(), scales);
            let mut progress = false;
            for k in 0..m {
                let i = if pass % 2 == 0 { m - 1 - k } else { k };
                let size = greater(
                    self.at.largest_change(i, &scales.variables),
                    self.floor.distance(&self.at, problem.domain(), i),
                );
                self.weights[i] = finite_magnitude(1.0 / size);
                let known = self.at.row(i).map(|(j, _)| scales.variables[j]);
                let neighbour = known.filter(|_| pass >= LEVELS).fold(0.0, greater);
                for (j, partial) in self.at.row(i) {
                    let proposal = size / partial.abs();
                    propose(&mut self.proposals[j], proposal);
                    if (ALIKE.recip()..=ALIKE).contains(&(proposal / neighbour)) {
                        progress |=
                            adopt((exponent(neighbour).into(), 1), problem.domain(), j, scales);
                    }
                }
            }
            if pass == 0 {
                self.hear_curved_rows(problem);
            }
            for (j, &proposals) in self.proposals.iter().enumerate() {
                progress |= adopt(proposals, problem.domain(), j, scales);
            }
            if !(progress && scales.variables.contains(&0.0)) {
                return;
            }
        }
    }

    fn hear_objective(&mut self, is_quadratic: bool, scales: &Scales) {
        // The fall that Newton's method expects bounds a value that a constant has inflated.
        let falls = self.at.gradient.iter().zip(&self.hessian_diagonal);
        let falls = falls.filter(|&(g, h)| g.abs() >= self.floor.0 * h);
        let fall = falls.map(|(g, h)| finite_magnitude(g * g / h)).sum();
        let value = finite_magnitude(self.at.objective);
        let own = match is_quadratic {
            true => lesser(value, fall),
            false => least_positive([value, fall]),
        };
        // No one term of an integral accounts for all of that, and rows would inherit the error.
        let terms = self.at.gradient.iter().zip(&self.hessian_diagonal);
        let count = terms.filter(|&(&g, &h)| g != 0.0 || h != 0.0).count();
        let parts = if self.at.rows.is_empty() {
            1
        } else {
            (count / MANY_TERMS).max(1)
        };
        let size = greater(own / parts as f64, self.objective_change(scales));
        for j in 0..self.proposals.len() {
            let proposal = self.move_that_changes_objective(j, size);
            propose(&mut self.proposals[j], proposal);
        }
    }

    /// Hears the rows' curvature, each row weighted by the inverse of its size.
    fn hear_curved_rows(&mut self, problem: &mut dyn Problem) {
        if (0..self.weights.len()).all(|i| problem.is_linear_row(i)) {
            return;
        }
        let mut hessian_diagonal = vec![0.0; self.proposals.len()];
        problem.prepare_products(&self.at.x, 0.0, &self.weights);
        problem.hessian_diagonal(&mut hessian_diagonal);
        for (proposals, curvature) in self.proposals.iter_mut().zip(hessian_diagonal) {
            propose(proposals, curvature.sqrt().recip());
        }
    }

    /// Moves the variables of known size. From the second time on it moves the others too, which
    /// only a function of high order or an undefined one can have left unknown.
    fn move_off_start(&mut self, problem: &dyn Problem, scales: &Scales, reading: usize) {
        let domain = problem.domain();
        let guess = if reading == 0 { 0.0 } else { 1.0 };
        for (j, x) in self.at.x.iter_mut().enumerate() {
            let (lower, upper) = domain.bounds(j);
            let offset = OFFSET * perturbation(j, 0).abs() * rounded(scales.variables[j], guess);
            let start = self.floor.start(domain, j);
            let ahead = start + offset;
            *x = if ahead < upper {
                ahead
            } else {
                greater(start - offset, lower)
            };
        }
    }
}

fn propose((sum, count): &mut (i64, i64), size: f64) {
    if size.is_normal() {
        (*sum, *count) = (*sum + i64::from(exponent(size)), *count + 1);
    }
}

/// Gives a variable of unknown size the mean of its proposals, and tells whether it did.
fn adopt((sum, count): (i64, i64), domain: &Domain, j: usize, scales: &mut Scales) -> bool {
    let adopts = count > 0 && scales.variables[j] == 0.0;
    if adopts {
        let mean = power_of_two((2 * sum + count).div_euclid(2 * count) as i32);
        let size = greater(mean, domain.start[j].abs());
        scales.variables[j] = rounded(lesser(size, domain.upper[j] - domain.lower[j]), 1.0);
    }
    adopts
}

fn size_by_domain(domain: &Domain, floor: Floor, scales: &mut Scales) {
    scales.variables.clear();
    (scales.variables).extend((0..domain.start.len()).map(|j| floor.size_by_start(domain, j)));
    for block in &domain.blocks {
        scales.variables[block.variables.clone()].fill(rounded(block.set.size(), 1.0));
    }
    zeroed(&mut scales.rows, domain.row_lower.len());
    scales.objective = 0.0;
}

/// Sizes what is still unknown by its bounds.
fn size_by_bounds(domain: &Domain, scales: &mut Scales) {
    for (j, size) in scales
        .variables
        .iter_mut()
        .enumerate()
        .filter(|(_, size)| **size == 0.0)
    {
        let (lower, upper) = domain.bounds(j);
        let ends = greater(modest(lower), modest(upper));
        *size = rounded(lesser(upper - lower, ends), 0.0);
    }
}
