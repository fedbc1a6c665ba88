//! A Hessian, and its factorisation after a shift of the diagonal.

use std::sync::Arc;

use crate::deadline::Deadline;
use crate::linalg::ldl::Ldl;
use crate::linalg::memory::require;
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::max_norm;
use crate::line_search::{Objective, Point};

/// What the copies of a Hessian and the analysis of its pattern take, for each entry.
const NUMBERS_PER_ENTRY: u64 = 10;

pub struct Matrix {
    /// The function's own pattern, which may lack diagonal entries.
    source: Arc<Pattern>,
    /// The same with every diagonal entry, each the last of its row.
    pattern: Arc<Pattern>,
    values: Vec<f64>,
    work: Vec<f64>,
    ldl: Ldl,
    /// When a factorisation gives up, as if the matrix were indefinite.
    pub deadline: Deadline,
}

impl Matrix {
    /// `None` if the factors would have more than `most_entries`, or memory is short.
    pub fn new(f: &mut dyn Objective, most_entries: usize) -> Option<Self> {
        f.plan_hessian().ok()?;
        let source = f.hessian_pattern();
        require(NUMBERS_PER_ENTRY * source.len() as u64).ok()?;
        let order = source.height();
        let pattern = if (0..order).all(|i| source.row(i).last() == Some(&(i as u32))) {
            Arc::clone(&source)
        } else {
            Arc::new(Pattern::gather(order, order, |add| {
                source.entries().for_each(|(i, j)| add(i as u32, j as u32));
                (0..order as u32).for_each(|i| add(i, i));
            }))
        };
        Some(Self {
            ldl: Ldl::analyse_within(&pattern, most_entries, f.deadline()).ok()?,
            values: vec![0.0; pattern.len()],
            work: vec![0.0; pattern.len()],
            deadline: Deadline::Never,
            source,
            pattern,
        })
    }

    /// The number of entries in the factors.
    pub fn fill(&self) -> usize {
        self.ldl.entries()
    }

    /// Takes the Hessian at `at`. An entry that is not finite counts as 0, which leaves the
    /// shift and the safeguard to choose the step in its direction.
    pub fn evaluate(&mut self, f: &mut dyn Objective, at: &Point) {
        self.deadline = f.deadline();
        if Arc::ptr_eq(&self.source, &self.pattern) {
            f.hessian(&at.x, &mut self.values);
        } else {
            f.hessian(&at.x, &mut self.work[..self.source.len()]);
            self.values.fill(0.0);
            for row in 0..self.source.height() {
                let given = &self.work[self.source.span(row)];
                self.values[self.pattern.span(row)][..given.len()].copy_from_slice(given);
            }
        }
        for value in &mut self.values {
            *value = if value.is_finite() { *value } else { 0.0 };
        }
        self.hold(&at.held);
    }

    /// Uncouples these variables, in ascending order, so that a zero on the right-hand side
    /// leaves each where it is.
    pub fn hold(&mut self, variables: &[usize]) {
        if variables.is_empty() {
            return;
        }
        let pivot = self.largest().max(f64::MIN_POSITIVE.sqrt());
        let held = |j: usize| variables.binary_search(&j).is_ok();
        for ((i, j), value) in self.pattern.entries().zip(&mut self.values) {
            if held(i) || held(j) {
                *value = if i == j { pivot } else { 0.0 };
            }
        }
    }

    /// The largest magnitude of an entry.
    pub fn largest(&self) -> f64 {
        max_norm(&self.values)
    }

    /// An upper bound on the least eigenvalue.
    pub fn least_diagonal(&self) -> f64 {
        let diagonal =
            (0..self.pattern.height()).map(|i| self.values[self.pattern.span(i).end - 1]);
        diagonal.fold(f64::INFINITY, f64::min)
    }

    /// Factorises `H + shift·I`, and tells whether it is positive definite.
    pub fn factor(&mut self, shift: f64) -> bool {
        let values = if shift == 0.0 {
            &self.values
        } else {
            self.work.copy_from_slice(&self.values);
            for i in 0..self.pattern.height() {
                self.work[self.pattern.span(i).end - 1] += shift;
            }
            &self.work
        };
        let deadline = self.deadline;
        let inertia = self.ldl.factor_until(values, &|| deadline.has_passed());
        inertia.is_some_and(|inertia| inertia.negative == 0)
    }

    /// Solves with the matrix last factorised.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        self.ldl.solve(rhs);
    }

    /// `vᵀHv`
    pub fn curvature(&self, v: &[f64]) -> f64 {
        let terms = self.pattern.entries().zip(&self.values);
        let weight = |i: usize, j: usize| if i == j { 1.0 } else { 2.0 };
        terms
            .map(|((i, j), h)| weight(i, j) * h * v[i] * v[j])
            .sum()
    }
}
