//! Reads sizes from a model.
//!
//! A start inside its bounds gives a variable's size. For the others, each function of known size
//! proposes the move that would change it by that much, and the proposals are averaged as
//! logarithms, as in Curtis and Reid's scaling (1972). Newly sized variables size further rows,
//! and so on outwards. A size of 1 is left for what nothing determines.

use super::equilibrate::equilibrate;
use super::sizes::{Sizes, exponent, power_of_two, rounded, size_by_start};
use crate::linalg::vector::{finite_magnitude, greater, least_positive, lesser, scatter, zeroed};
use crate::nlp::linearisation::Linearisation;
use crate::nlp::problem::{Domain, FixedSlope, Problem};

/// The most points at which a model is read. Slopes that vanish at the start show at the next.
const READINGS: usize = 4;
/// The later points are this share of each size away from the start.
const OFFSET: f64 = 0.25;
/// Passes over the rows in which every proposal is heard before any is adopted. Later ones adopt
/// at once, which sizes a long chain of rows in one pass.
const LEVELS: usize = 3;
const MOST_PASSES: usize = 8;

#[derive(Debug, Default)]
pub struct Estimator {
    at: Linearisation,
    curvatures: Vec<f64>,
    weights: Vec<f64>,
    /// For each variable, the sum of the exponents proposed, and their number.
    proposals: Vec<(i64, i64)>,
}

impl Estimator {
    /// Writes the sizes at the model's own start. While it works, 0 stands for unknown.
    pub fn estimate(&mut self, problem: &mut dyn Problem, sizes: &mut Sizes) {
        size_by_domain(problem.domain(), sizes);
        // A set states its own size, and the gap that judges it needs no other.
        if !problem.domain().blocks.is_empty()
            && problem.row_count() == 0
            && !sizes.variables.contains(&0.0)
        {
            return sizes.objective = 1.0;
        }
        self.at.x.clone_from(&problem.domain().start);
        for reading in 0..READINGS {
            self.evaluate(problem);
            if sizes.variables.contains(&0.0) {
                self.infer_variables(problem, sizes);
            }
            let is_complete = !sizes.variables.contains(&0.0);
            if is_complete || reading > 0 {
                size_by_bounds(
                    problem.domain(),
                    sizes,
                    is_complete || reading + 1 == READINGS,
                );
            }
            if !sizes.variables.contains(&0.0) {
                self.size_functions(problem, sizes);
                let is_constant = problem.is_quadratic() && reading > 0;
                if (sizes.objective > 0.0 || is_constant) && !sizes.rows.contains(&0.0) {
                    break;
                }
            }
            self.move_off_start(problem, sizes, reading);
        }
        let mut rows = 0..problem.row_count();
        if problem.is_quadratic() && !rows.is_empty() && rows.all(|i| problem.is_linear_row(i)) {
            equilibrate(
                &self.at,
                &self.curvatures,
                problem.domain(),
                &mut sizes.variables,
            );
            sizes.rows.fill(0.0);
            sizes.objective = 0.0;
            self.size_functions(problem, sizes);
        }
        sizes.objective = rounded(
            sizes.objective,
            rounded(finite_magnitude(self.at.objective), 1.0),
        );
        self.size_constant_rows(problem.domain(), sizes);
        (sizes.rows.iter_mut()).for_each(|size| *size = rounded(*size, 1.0));
    }

    /// Sizes each fixed variable by its value and its other rows, and by that the rows that have no free one.
    fn size_constant_rows(&self, domain: &Domain, sizes: &mut Sizes) {
        let is_constant = |entry: &&FixedSlope| self.at.row(entry.row).next().is_none();
        for column in domain
            .fixed_slopes
            .chunk_by(|a, b| a.variable == b.variable)
        {
            let others = column.iter().filter(|entry| !is_constant(entry));
            let moves = others.map(|entry| sizes.rows[entry.row] / entry.slope.abs());
            let size = moves.fold(column[0].value.abs(), greater);
            for entry in column.iter().filter(is_constant) {
                sizes.rows[entry.row] = greater(entry.slope.abs() * size, sizes.rows[entry.row]);
            }
        }
    }

    /// Writes the sizes at an iterate. A variable has at least its own magnitude. It keeps its
    /// `typical` size unless a much smaller move would now change the objective by all of itself.
    pub fn revise(
        &mut self,
        problem: &mut dyn Problem,
        x: &[f64],
        typical: &Sizes,
        sizes: &mut Sizes,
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
        sizes.variables.clear();
        sizes.variables.extend((0..x.len()).map(|j| {
            let telling = self.move_that_changes_objective(j, objective);
            let (lower, upper) = problem.domain().bounds(j);
            let size = greater(x[j].abs(), lesser(telling, typical.variables[j]));
            rounded(lesser(size, upper - lower), typical.variables[j])
        }));
        zeroed(&mut sizes.rows, typical.rows.len());
        sizes.objective = 0.0;
        self.size_functions(problem, sizes);
        sizes.objective = rounded(sizes.objective, typical.objective);
        for (i, &typical) in typical.rows.iter().enumerate() {
            // A flat row's distance from its limit may be mere rounding.
            let least = if self.row_change(i, sizes) == 0.0 {
                typical
            } else {
                0.0
            };
            sizes.rows[i] = rounded(greater(sizes.rows[i], least), typical);
        }
    }

    fn evaluate(&mut self, problem: &mut dyn Problem) {
        self.at.evaluate(problem);
        problem.prepare_products(
            &self.at.x,
            1.0,
            zeroed(&mut self.weights, self.at.rows.len()),
        );
        problem.curvatures(zeroed(&mut self.curvatures, self.at.x.len()));
    }

    /// Infinite or NaN if the objective does not depend on variable `j`.
    fn move_that_changes_objective(&self, j: usize, change: f64) -> f64 {
        let by_slope = change / finite_magnitude(self.at.gradient[j]);
        by_slope.min((change / self.curvatures[j]).sqrt())
    }

    /// The objective's largest change, to second order, over a large move of one variable.
    fn objective_change(&self, sizes: &Sizes) -> f64 {
        let parts = (sizes.variables.iter().zip(&self.at.gradient)).zip(&self.curvatures);
        parts.fold(0.0, |most, ((size, &slope), curvature)| {
            let change = greater(finite_magnitude(slope), curvature * size) * size;
            greater(change, most)
        })
    }

    /// Row `i`'s largest change, to first order, over a large move of one variable.
    fn row_change(&self, i: usize, sizes: &Sizes) -> f64 {
        let changes = self
            .at
            .row(i)
            .map(|(j, slope)| finite_magnitude(slope) * sizes.variables[j]);
        changes.fold(0.0, greater)
    }

    fn size_functions(&self, problem: &dyn Problem, sizes: &mut Sizes) {
        sizes.objective = greater(sizes.objective, self.objective_change(sizes));
        for i in 0..sizes.rows.len() {
            let mut size = greater(sizes.rows[i], self.row_change(i, sizes));
            // A curved row that is flat here may still have to travel as far as its limit.
            if size == 0.0 || !problem.is_linear_row(i) {
                size = greater(size, self.at.distance_to_limit(problem.domain(), i));
            }
            if self.at.row(i).next().is_none() {
                size = greater(size, finite_magnitude(self.at.rows[i]));
            }
            sizes.rows[i] = size;
        }
    }

    fn infer_variables(&mut self, problem: &mut dyn Problem, sizes: &mut Sizes) {
        self.proposals.clear();
        self.proposals.resize(sizes.variables.len(), (0, 0));
        let m = self.at.rows.len();
        for pass in 0..MOST_PASSES {
            self.hear_objective(sizes);
            let mut progress = false;
            for k in 0..m {
                let i = if pass % 2 == 0 { m - 1 - k } else { k };
                let size = greater(
                    self.row_change(i, sizes),
                    self.at.distance_to_limit(problem.domain(), i),
                );
                self.weights[i] = finite_magnitude(1.0 / size);
                for (j, slope) in self.at.row(i) {
                    propose(&mut self.proposals[j], size / slope.abs());
                    if pass >= LEVELS {
                        progress |= adopt(self.proposals[j], problem.domain(), j, sizes);
                    }
                }
            }
            if pass == 0 {
                self.hear_curved_rows(problem);
            }
            for (j, &proposals) in self.proposals.iter().enumerate() {
                progress |= adopt(proposals, problem.domain(), j, sizes);
            }
            if !(progress && sizes.variables.contains(&0.0)) {
                return;
            }
        }
    }

    fn hear_objective(&mut self, sizes: &Sizes) {
        // The fall that Newton's method expects bounds a value that a constant has inflated.
        let falls = self.at.gradient.iter().zip(&self.curvatures);
        let fall = falls.map(|(g, h)| finite_magnitude(g * g / h)).sum();
        let own = least_positive([finite_magnitude(self.at.objective), fall]);
        let size = greater(own, self.objective_change(sizes));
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
        let mut curvatures = vec![0.0; self.proposals.len()];
        problem.prepare_products(&self.at.x, 0.0, &self.weights);
        problem.curvatures(&mut curvatures);
        for (proposals, curvature) in self.proposals.iter_mut().zip(curvatures) {
            propose(proposals, curvature.sqrt().recip());
        }
    }

    /// Moves the variables of known size. From the second time on it moves the others too, which
    /// only a function of high order or an undefined one can have left unknown.
    fn move_off_start(&mut self, problem: &dyn Problem, sizes: &Sizes, reading: usize) {
        let domain = problem.domain();
        let guess = if reading == 0 { 0.0 } else { 1.0 };
        for (j, x) in self.at.x.iter_mut().enumerate() {
            let (lower, upper) = domain.bounds(j);
            let offset = OFFSET * scatter(j, 0).abs() * rounded(sizes.variables[j], guess);
            let ahead = domain.start[j] + offset;
            *x = if ahead < upper {
                ahead
            } else {
                greater(domain.start[j] - offset, lower)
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
fn adopt((sum, count): (i64, i64), domain: &Domain, j: usize, sizes: &mut Sizes) -> bool {
    let adopts = count > 0 && sizes.variables[j] == 0.0;
    if adopts {
        let mean = power_of_two((2 * sum + count).div_euclid(2 * count) as i32);
        let size = greater(mean, domain.start[j].abs());
        sizes.variables[j] = rounded(lesser(size, domain.upper[j] - domain.lower[j]), 1.0);
    }
    adopts
}

fn size_by_domain(domain: &Domain, sizes: &mut Sizes) {
    sizes.variables.clear();
    (sizes.variables).extend((0..domain.start.len()).map(|j| size_by_start(domain, j)));
    for block in &domain.blocks {
        sizes.variables[block.variables.clone()].fill(rounded(block.set.size(), 1.0));
    }
    zeroed(&mut sizes.rows, domain.row_lower.len());
    sizes.objective = 0.0;
}

/// Sizes what is still unknown by its bounds, and at the `last` resort as 1.
fn size_by_bounds(domain: &Domain, sizes: &mut Sizes, last: bool) {
    for (j, size) in sizes
        .variables
        .iter_mut()
        .enumerate()
        .filter(|(_, size)| **size == 0.0)
    {
        let (lower, upper) = domain.bounds(j);
        let ends = greater(finite_magnitude(lower), finite_magnitude(upper));
        *size = rounded(lesser(upper - lower, ends), f64::from(last));
    }
}
