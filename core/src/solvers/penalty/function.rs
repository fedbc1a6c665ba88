//! The penalty function `P = f + μᵀh + q/ε`, on the box of the variables' bounds.

use std::sync::Arc;

use super::hessian::Assembly;
use super::terms::{Reformulation, Term};
use crate::deadline::Deadline;
use crate::linalg::memory::{TooLarge, require};
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{finite_magnitude, max_norm, worst};
use crate::line_search::{Bounds, Objective};
use crate::nlp::problem::{Domain, Problem};
use crate::nlp::scaling::Scaled;

/// Where a squared slack starts. At 0 the penalty function is stationary in it.
const SLACK_START: f64 = 1.0;

pub struct Penalised<'a> {
    pub problem: Scaled<'a>,
    pub terms: Vec<Term>,
    pub epsilon: f64,
    /// Whether `f` is a part. Without it, `P` measures the violation alone.
    pub with_objective: bool,
    /// The number of the problem's own variables, which the slacks follow.
    pub own: usize,
    /// `f`, the rows and their multipliers at the last point evaluated.
    pub objective: f64,
    rows: Vec<f64>,
    pub multipliers: Vec<f64>,
    /// The bounds of the variables and the slacks.
    pub domain: Domain,
    is_bounded: bool,
    pattern: Arc<Pattern>,
    jacobian: Vec<f64>,
    /// The point that the Jacobian and all else was evaluated at, if it is the last one.
    linearised_at: Vec<f64>,
    assembly: Option<Assembly>,
}

impl<'a> Penalised<'a> {
    pub fn new(problem: Scaled<'a>, reformulation: Reformulation) -> Self {
        let (own, domain) = (problem.variable_count(), problem.domain());
        let terms = Term::list(domain, reformulation);
        let size = own + terms.iter().filter(|term| term.slack.is_some()).count();
        let is_bounded = (domain.lower.iter().chain(&domain.upper)).any(|limit| limit.is_finite());
        let (mut lower, mut upper) = (domain.lower.clone(), domain.upper.clone());
        lower.resize(size, f64::NEG_INFINITY);
        upper.resize(size, f64::INFINITY);
        let pattern = problem.jacobian_pattern();
        Self {
            terms,
            epsilon: 1.0,
            with_objective: true,
            own,
            objective: 0.0,
            rows: vec![0.0; pattern.height()],
            multipliers: vec![0.0; pattern.height()],
            domain: Domain {
                lower,
                upper,
                ..Domain::default()
            },
            is_bounded,
            jacobian: vec![0.0; pattern.len()],
            pattern,
            linearised_at: Vec::new(),
            assembly: None,
            problem,
        }
    }

    /// `x` followed by the starts of the slacks.
    pub fn extend(&self, x: &[f64]) -> Vec<f64> {
        let slacks = self.terms.iter().filter_map(|term| term.slack);
        (x.iter().copied().chain(slacks.map(|_| SLACK_START))).collect()
    }

    /// Evaluates the rows and the multipliers, and returns `P − f`.
    fn penalty(&mut self, x: &[f64]) -> f64 {
        self.linearised_at.clear();
        self.problem.constraints(&x[..self.own], &mut self.rows);
        self.multipliers.fill(0.0);
        let mut total = 0.0;
        for term in &mut self.terms {
            total += term.evaluate(term.body(&self.rows, x), self.epsilon);
            self.multipliers[term.row] += term.estimate;
        }
        total
    }

    /// Evaluates the rows, the multipliers and the Jacobian, and returns `P − f`.
    fn linearise(&mut self, x: &[f64]) -> f64 {
        let total = self.penalty(x);
        self.problem.jacobian(&x[..self.own], &mut self.jacobian);
        self.linearised_at.extend_from_slice(x);
        total
    }

    /// Makes `x` the last point evaluated, for the figures below.
    pub fn visit(&mut self, x: &[f64]) {
        self.linearise(x);
        self.objective = self.problem.objective(&x[..self.own]);
    }

    fn normal(&self, term: &Term) -> impl Iterator<Item = (usize, f64)> + '_ {
        term.normal((&self.pattern, &self.jacobian), &self.linearised_at)
    }

    /// The largest slope of a term's body.
    pub fn largest_slope(&self, term: &Term) -> f64 {
        (self.normal(term)).fold(0.0, |most, (_, slope)| worst(most, slope.abs()))
    }

    /// The sum of the magnitudes of a term's first-order parts, which sets its rounding error.
    pub fn magnitude(&self, term: &Term) -> f64 {
        let part = |(j, slope): (usize, f64)| (slope * self.linearised_at[j]).abs();
        self.normal(term).map(part).sum()
    }

    pub fn violation(&self, term: &Term) -> f64 {
        term.violation(term.body(&self.rows, &self.linearised_at))
    }

    /// The largest scaled distance of a row from the active bound.
    pub fn strain(&self) -> f64 {
        let of = |term: &Term| term.scale * term.excess.map_or(0.0, f64::abs);
        self.terms.iter().map(of).fold(0.0, f64::max)
    }

    /// The largest slope of `f` at `x`.
    pub fn objective_slope(&mut self, x: &[f64]) -> f64 {
        let mut gradient = vec![0.0; self.own];
        self.problem.gradient(&x[..self.own], &mut gradient);
        max_norm(&gradient)
    }

    /// The terms whose bound is active, which alone have curvature.
    fn active(&self) -> impl Iterator<Item = (usize, &Term)> {
        (self.terms.iter().enumerate()).filter(|(_, term)| term.excess.is_some())
    }

    /// The entries of the outer products of the terms' gradients, together.
    fn pairs(&self) -> u64 {
        let pairs = |term: &Term| (self.pattern.row(term.row).len() as u64 + 1).pow(2) / 2;
        self.terms.iter().map(pairs).fold(0, u64::saturating_add)
    }

    pub fn assemble(&self) -> Assembly {
        Assembly::new(&self.problem.hessian_pattern(), &self.pattern, &self.terms)
    }

    /// Completes a product whose first entries hold that with the Lagrangian's Hessian.
    pub fn add_penalty_product(&self, v: &[f64], out: &mut [f64]) {
        out[self.own..].fill(0.0);
        for (_, term) in self.active() {
            let along: f64 = self.normal(term).map(|(j, slope)| slope * v[j]).sum();
            let pull = term.stiffness(self.epsilon) * along;
            (self.normal(term)).for_each(|(j, slope)| out[j] += pull * slope);
            if let Some(slack) = term.slack {
                out[slack.variable] += 2.0 * slack.sign * term.estimate * v[slack.variable];
            }
        }
    }

    /// The size of each diagonal entry of the prepared Hessian.
    pub fn curvatures(&mut self, out: &mut [f64]) {
        out.fill(0.0);
        self.problem.hessian_diagonal(&mut out[..self.own]);
        for (_, term) in self.active() {
            let stiffness = term.stiffness(self.epsilon);
            (self.normal(term))
                .for_each(|(j, slope)| out[j] += finite_magnitude(stiffness * slope * slope));
        }
    }

    /// Prepares for second derivatives at `x`, and returns the weight of `f` in them.
    pub fn centre(&mut self, x: &[f64]) -> f64 {
        if self.linearised_at != x {
            self.linearise(x);
        }
        f64::from(self.with_objective)
    }
}

impl Objective for Penalised<'_> {
    fn bounds(&self) -> Option<Bounds<'_>> {
        self.is_bounded.then_some(Bounds {
            lower: &self.domain.lower,
            upper: &self.domain.upper,
        })
    }

    fn is_quadratic(&self) -> bool {
        let is_square = |term: &Term| {
            term.is_equation() && term.slack.is_none() && self.problem.is_linear_row(term.row)
        };
        !self.is_bounded && self.problem.is_quadratic() && self.terms.iter().all(is_square)
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        let penalty = self.penalty(x);
        if !self.with_objective {
            return penalty;
        }
        penalty + self.problem.objective(&x[..self.own])
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let mut value = self.linearise(x);
        gradient.fill(0.0);
        if self.with_objective {
            value += (self.problem).gradient(&x[..self.own], &mut gradient[..self.own]);
        }
        for term in self.terms.iter().filter(|term| term.estimate != 0.0) {
            (self.normal(term)).for_each(|(j, slope)| gradient[j] += term.estimate * slope);
        }
        value
    }

    fn deadline(&self) -> Deadline {
        self.problem.deadline()
    }

    fn plan_hessian(&self) -> Result<(), TooLarge> {
        self.problem.plan_hessian()?;
        // An assembly gathers and places each pair, even if many fall on one entry.
        require(self.pairs().saturating_mul(2))
    }

    fn hessian_cost(&self) -> usize {
        let pairs = usize::try_from(self.pairs()).unwrap_or(usize::MAX);
        self.problem.hessian_cost().saturating_add(pairs)
    }

    fn hessian_pattern(&mut self) -> Arc<Pattern> {
        let assembly = self.assembly.take().unwrap_or_else(|| self.assemble());
        self.assembly.insert(assembly).pattern()
    }

    /// `∇²L + Σ stiffness·∇c∇cᵀ` over the active terms.
    fn hessian(&mut self, x: &[f64], values: &mut [f64]) {
        let sigma = self.centre(x);
        let Some(mut assembly) = self.assembly.take() else {
            return;
        };
        assembly.begin(values, |lagrangian| {
            (self.problem).hessian(&x[..self.own], sigma, &self.multipliers, lagrangian);
        });
        for (k, term) in self.active() {
            assembly.add((k, term), self.epsilon, self.normal(term), values);
        }
        self.assembly = Some(assembly);
    }

    fn prepare_products(&mut self, x: &[f64]) {
        let sigma = self.centre(x);
        (self.problem).prepare_products(&x[..self.own], sigma, &self.multipliers);
    }

    fn hessian_product(&mut self, v: &[f64], out: &mut [f64]) {
        (self.problem).hessian_product(&v[..self.own], &mut out[..self.own]);
        self.add_penalty_product(v, out);
    }
}
