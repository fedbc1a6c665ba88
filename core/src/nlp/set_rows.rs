//! A problem whose sets are written as rows near one critical point, so that the check's search for
//! negative curvature applies to it. The point keeps its variables, and the model its graph.

use std::ops::Range;
use std::sync::Arc;

use super::problem::{Domain, Problem};
use super::scaling::Scales;
use super::sets::{Block, Set};
use crate::deadline::Deadline;
use crate::linalg::memory::TooLarge;
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{add_scaled, dot, greater, lesser, max_norm, perturbation};

/// Within this fraction of an ℓ1 ball's radius, a variable is zero and the point is on the sphere.
const NEAR: f64 = 1e-4;
/// Up to 2³ orthants are told apart. Further variables repeat the signs of these three.
const SIGN_BITS: usize = 3;

/// The `φ` of a row `Σ φ(xⱼ)`.
#[derive(Clone, Copy, PartialEq)]
enum Term {
    Linear,
    /// `|x|`, with the slope that the orthant gives it.
    Magnitude,
    Square,
}

pub struct SetRows<'a> {
    inner: &'a mut dyn Problem,
    domain: Domain,
    /// The inner problem's rows, and then those of the sets.
    pattern: Arc<Pattern>,
    terms: Vec<Term>,
    pub multipliers: Vec<f64>,
    pub typical: Scales,
    /// The variables of each ℓ2 ball, and twice its weight in the prepared Hessian.
    balls: Vec<(Range<usize>, f64)>,
    /// The variables that are zero on the sphere of an ℓ1 ball, and could leave zero on either side.
    ties: Vec<usize>,
}

/// A critical point, with the multipliers of its declared rows and of its bounds.
#[derive(Clone, Copy)]
pub struct CriticalPoint<'a> {
    pub x: &'a [f64],
    pub multipliers: &'a [f64],
    pub bound_multipliers: &'a [f64],
}

impl<'a> SetRows<'a> {
    /// The variables of a set that has no algebraic form are fixed.
    pub fn new(inner: &'a mut dyn Problem, point: CriticalPoint<'_>, typical: &Scales) -> Self {
        let (mut domain, pattern) = (inner.domain().clone(), inner.jacobian_pattern());
        let blocks = std::mem::take(&mut domain.blocks);
        // What the sets' rows must balance: ∇f + Jᵀy + z.
        let (mut force, mut jacobian) = (point.x.to_vec(), vec![0.0; pattern.len()]);
        inner.gradient(point.x, &mut force);
        inner.jacobian(point.x, &mut jacobian);
        pattern.add_transposed_product(&jacobian, point.multipliers, &mut force);
        add_scaled(&mut force, 1.0, point.bound_multipliers);
        let mut rows = Self {
            inner,
            domain,
            pattern,
            terms: Vec::new(),
            multipliers: point.multipliers.to_vec(),
            typical: Scales::default(),
            balls: Vec::new(),
            ties: Vec::new(),
        };
        rows.typical.copy_from(typical);
        blocks
            .iter()
            .for_each(|block| rows.add_block(block, point.x, &force));
        rows
    }

    fn add_block(&mut self, Block { variables, set }: &Block, x: &[f64], force: &[f64]) {
        let (all, first) = (variables.clone(), variables.start);
        let outward = -dot(&force[all.clone()], &x[all.clone()]);
        if set.is_nonnegative() {
            self.domain.lower[all.clone()].fill(0.0);
        }
        match *set {
            Set::Simplex { total } if total > 0.0 => {
                self.add_row(Term::Linear, all, total, outward / total)
            }
            Set::Birkhoff { order } => {
                // The last column repeats the other rows.
                for line in 0..order {
                    let row = all.clone().skip(line * order).take(order);
                    self.add_row(
                        Term::Linear,
                        row,
                        1.0,
                        -force[first + line * order + order - 1],
                    );
                }
                for line in 0..order - 1 {
                    let y = force[first + order - 1] - force[first + line];
                    self.add_row(Term::Linear, all.clone().skip(line).step_by(order), 1.0, y);
                }
            }
            Set::L2Ball { radius } if radius > 0.0 => {
                self.balls.push((all.clone(), 0.0));
                let square = radius * radius;
                self.add_row(
                    Term::Square,
                    all,
                    square,
                    greater(0.5 * outward / square, 0.0),
                );
            }
            Set::L1Ball { radius } if radius > 0.0 => {
                if x[all.clone()].iter().map(|x| x.abs()).sum::<f64>() > (1.0 - NEAR) * radius {
                    self.choose_orthant((all.clone(), radius), x, force);
                }
                self.add_row(Term::Magnitude, all, radius, greater(outward / radius, 0.0));
            }
            _ => {
                self.domain.lower[all.clone()].copy_from_slice(&x[all.clone()]);
                self.domain.upper[all.clone()].copy_from_slice(&x[all]);
            }
        }
    }

    fn add_row(&mut self, term: Term, variables: impl Iterator<Item = usize>, bound: f64, y: f64) {
        let mut columns: Vec<u32> = variables.map(|j| j as u32).collect();
        Arc::make_mut(&mut self.pattern).push_row(&mut columns);
        self.domain.row_lower.push(if term == Term::Linear {
            bound
        } else {
            f64::NEG_INFINITY
        });
        self.domain.row_upper.push(bound);
        self.typical.rows.push(bound);
        self.terms.push(term);
        self.multipliers.push(y);
    }

    /// On the sphere of an ℓ1 ball, keeps each variable that is zero on its downhill side. If the
    /// gradient is nothing beside the curvature, they are ties.
    fn choose_orthant(&mut self, (all, radius): (Range<usize>, f64), x: &[f64], force: &[f64]) {
        let v: Vec<f64> = (0..x.len())
            .map(|j| f64::from(all.contains(&j)) * radius * perturbation(j, 0))
            .collect();
        let mut product = v.clone();
        self.inner
            .prepare_products(x, 1.0, &self.multipliers[..self.inner.row_count()]);
        self.inner.uncounted_product(&v, &mut product);
        let is_level = max_norm(&force[all.clone()]) <= NEAR * max_norm(&product);
        for j in all.filter(|&j| x[j].abs() <= NEAR * radius) {
            self.confine(j, x[j], force[j] <= 0.0);
            if is_level {
                self.ties.push(j);
            }
        }
    }

    fn confine(&mut self, j: usize, x: f64, is_positive: bool) {
        (self.domain.lower[j], self.domain.upper[j]) = match is_positive {
            true => (lesser(x, 0.0), f64::INFINITY),
            false => (f64::NEG_INFINITY, greater(x, 0.0)),
        };
    }

    /// The number of orthants that must be searched.
    pub fn orthants(&self) -> usize {
        1 << self.ties.len().min(SIGN_BITS)
    }

    /// Gives the ties the signs that the bits of `orthant` choose.
    pub fn enter(&mut self, orthant: usize, x: &[f64]) {
        for k in 0..self.ties.len() {
            let j = self.ties[k];
            self.confine(j, x[j], (orthant >> (k % SIGN_BITS)) & 1 == 0);
        }
    }

    /// The sets' rows, each with its number.
    fn rows(&self) -> impl Iterator<Item = (usize, Term)> + '_ {
        (self.inner.row_count()..).zip(self.terms.iter().copied())
    }
}

impl Problem for SetRows<'_> {
    fn domain(&self) -> &Domain {
        &self.domain
    }

    fn is_quadratic(&self) -> bool {
        self.inner.is_quadratic()
    }

    fn is_linear_row(&self, row: usize) -> bool {
        (row.checked_sub(self.inner.row_count())).is_none_or(|k| self.terms[k] != Term::Square)
    }

    fn objective(&mut self, x: &[f64]) -> f64 {
        self.inner.objective(x)
    }

    fn objective_constant(&self) -> f64 {
        self.inner.objective_constant()
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.inner.gradient(x, gradient)
    }

    fn constraints(&mut self, x: &[f64], values: &mut [f64]) {
        self.inner
            .constraints(x, &mut values[..self.inner.row_count()]);
        for (i, term) in self.rows() {
            let phi = |&j: &u32| match (term, x[j as usize]) {
                (Term::Linear, x) => x,
                (Term::Magnitude, x) => x.abs(),
                (Term::Square, x) => x * x,
            };
            values[i] = self.pattern.row(i).iter().map(phi).sum();
        }
    }

    fn jacobian_pattern(&self) -> Arc<Pattern> {
        self.pattern.clone()
    }

    fn jacobian(&mut self, x: &[f64], values: &mut [f64]) {
        self.inner
            .jacobian(x, &mut values[..self.inner.jacobian_pattern().len()]);
        for (i, term) in self.rows() {
            for (value, &j) in values[self.pattern.span(i)]
                .iter_mut()
                .zip(self.pattern.row(i))
            {
                let (x, (lower, upper)) = (x[j as usize], self.domain.bounds(j as usize));
                *value = match term {
                    Term::Linear => 1.0,
                    Term::Magnitude if lower.is_finite() => 1.0,
                    Term::Magnitude if upper.is_finite() => -1.0,
                    Term::Magnitude => x.signum(),
                    Term::Square => 2.0 * x,
                };
            }
        }
    }

    /// An ℓ2 ball's curvature is not in the inner pattern, so there the Hessian is only multiplied by.
    fn hessian_cost(&self) -> usize {
        if self.balls.is_empty() {
            self.inner.hessian_cost()
        } else {
            usize::MAX
        }
    }

    fn plan_hessian(&self) -> Result<(), TooLarge> {
        self.inner.plan_hessian()
    }

    fn hessian_pattern(&self) -> Arc<Pattern> {
        self.inner.hessian_pattern()
    }

    fn hessian(&mut self, x: &[f64], _: f64, weights: &[f64], values: &mut [f64]) {
        self.inner
            .uncounted_hessian(x, &weights[..self.inner.row_count()], values);
    }

    fn prepare_products(&mut self, x: &[f64], sigma: f64, weights: &[f64]) {
        let (declared, own) = weights.split_at(self.inner.row_count());
        self.inner.prepare_products(x, sigma, declared);
        let squares = own
            .iter()
            .zip(&self.terms)
            .filter(|(_, term)| **term == Term::Square);
        self.balls
            .iter_mut()
            .zip(squares)
            .for_each(|(ball, (y, _))| ball.1 = 2.0 * y);
    }

    fn hessian_product(&mut self, v: &[f64], out: &mut [f64]) {
        self.inner.uncounted_product(v, out);
        for (variables, curvature) in &self.balls {
            add_scaled(
                &mut out[variables.clone()],
                *curvature,
                &v[variables.clone()],
            );
        }
    }

    fn hessian_diagonal(&mut self, out: &mut [f64]) {
        self.inner.hessian_diagonal(out);
        for (variables, curvature) in &self.balls {
            out[variables.clone()]
                .iter_mut()
                .for_each(|out| *out += curvature.abs());
        }
    }

    fn deadline(&self) -> Deadline {
        self.inner.deadline()
    }
}
