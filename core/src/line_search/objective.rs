//! The function that a descent method minimises: a model's objective or a penalty function.

use std::sync::Arc;

use crate::deadline::Deadline;
use crate::linalg::memory::TooLarge;
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::dot;
use crate::nlp::problem::Problem;

/// A box that the iterates are projected onto.
#[derive(Clone, Copy, Debug)]
pub struct Bounds<'a> {
    pub lower: &'a [f64],
    pub upper: &'a [f64],
}

impl Bounds<'_> {
    /// Whether variable `j` stands on a bound that `motion` would cross.
    pub fn blocks(&self, j: usize, x: f64, motion: f64) -> bool {
        (motion < 0.0 && x <= self.lower[j]) || (motion > 0.0 && x >= self.upper[j])
    }
}

/// A function of all the variables, on a box at most. The methods mean what [`Problem`]'s do.
pub trait Objective {
    fn bounds(&self) -> Option<Bounds<'_>>;
    fn is_quadratic(&self) -> bool;
    fn value(&mut self, x: &[f64]) -> f64;
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64;
    fn hessian_cost(&self) -> usize;
    fn plan_hessian(&self) -> Result<(), TooLarge> {
        Ok(())
    }
    /// To be called before [`Objective::hessian`].
    fn hessian_pattern(&mut self) -> Arc<Pattern>;
    fn hessian(&mut self, x: &[f64], values: &mut [f64]);
    fn prepare_products(&mut self, x: &[f64]);
    fn hessian_product(&mut self, v: &[f64], out: &mut [f64]);
    fn deadline(&self) -> Deadline {
        Deadline::Never
    }
}

/// The objective of a problem without bounds or rows.
pub struct Unpenalised<'a>(pub &'a mut dyn Problem);

impl Objective for Unpenalised<'_> {
    fn bounds(&self) -> Option<Bounds<'_>> {
        None
    }

    fn is_quadratic(&self) -> bool {
        self.0.is_quadratic()
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        self.0.objective(x)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.0.gradient(x, gradient)
    }

    fn deadline(&self) -> Deadline {
        self.0.deadline()
    }

    fn plan_hessian(&self) -> Result<(), TooLarge> {
        self.0.plan_hessian()
    }

    fn hessian_cost(&self) -> usize {
        self.0.hessian_cost()
    }

    fn hessian_pattern(&mut self) -> Arc<Pattern> {
        self.0.hessian_pattern()
    }

    fn hessian(&mut self, x: &[f64], values: &mut [f64]) {
        self.0.hessian(x, 1.0, &[], values);
    }

    fn prepare_products(&mut self, x: &[f64]) {
        self.0.prepare_products(x, 1.0, &[]);
    }

    fn hessian_product(&mut self, v: &[f64], out: &mut [f64]) {
        self.0.hessian_product(v, out);
    }
}

/// A point with its value and projected gradient.
#[derive(Clone, Debug, Default)]
pub struct Point {
    pub x: Vec<f64>,
    pub value: f64,
    /// Zero for the variables that are held.
    pub gradient: Vec<f64>,
    /// The Euclidean norm of `gradient`.
    pub gradient_norm: f64,
    /// The variables that the gradient presses against a bound.
    pub held: Vec<usize>,
    /// A change of the value that rounding alone may cause.
    pub noise: f64,
}

impl Point {
    /// A point at the origin, not yet evaluated.
    pub fn new(size: usize) -> Self {
        Self {
            x: vec![0.0; size],
            gradient: vec![0.0; size],
            ..Self::default()
        }
    }

    /// Evaluates `f` at `self.x`, and tells whether the results are finite.
    pub fn evaluate(&mut self, f: &mut dyn Objective) -> bool {
        self.value = f.gradient(&self.x, &mut self.gradient);
        self.held.clear();
        if let Some(bounds) = f.bounds() {
            for (j, (slope, &x)) in self.gradient.iter_mut().zip(&self.x).enumerate() {
                if bounds.blocks(j, x, -*slope) {
                    *slope = 0.0;
                    self.held.push(j);
                }
            }
        }
        self.gradient_norm = dot(&self.gradient, &self.gradient).sqrt();
        self.value.is_finite() && self.gradient_norm.is_finite()
    }

    /// Moves to `from + step·direction`, projected onto the box. Tells whether a bound cut the
    /// step short.
    pub fn place(&mut self, f: &dyn Objective, from: &[f64], step: f64, direction: &[f64]) -> bool {
        for ((x, from), d) in self.x.iter_mut().zip(from).zip(direction) {
            *x = from + step * d;
        }
        let Some(bounds) = f.bounds() else {
            return false;
        };
        let mut bent = false;
        for ((x, &lower), &upper) in self.x.iter_mut().zip(bounds.lower).zip(bounds.upper) {
            bent |= *x < lower || *x > upper;
            *x = x.clamp(lower, upper);
        }
        bent
    }

    /// Zeroes the entries of `v` that belong to held variables.
    pub fn mask(&self, v: &mut [f64]) {
        self.held.iter().for_each(|&j| v[j] = 0.0);
    }

    /// Writes `−∇f`.
    pub fn downhill(&self, direction: &mut [f64]) {
        for (d, g) in direction.iter_mut().zip(&self.gradient) {
            *d = -g;
        }
    }

    /// The change of the value from here to `to`. Where rounding hides it, and also the
    /// `predicted` one, the trapezoid rule on the slopes gives it instead.
    pub fn change(&self, to: &Self, predicted: f64) -> f64 {
        let change = to.value - self.value;
        if change.abs().max(predicted.abs()) > self.noise {
            return change;
        }
        0.5 * (self.linear_change(&to.x) - to.linear_change(&self.x))
    }

    /// The change that the tangent plane here predicts at `x`.
    pub fn linear_change(&self, x: &[f64]) -> f64 {
        let steps = x.iter().zip(&self.x).map(|(to, from)| to - from);
        steps.zip(&self.gradient).map(|(s, g)| s * g).sum()
    }
}
