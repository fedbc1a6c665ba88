//! A problem in units of its own sizes.

use std::sync::Arc;

use super::estimate::Estimator;
use super::scales::Scales;
use crate::deadline::Deadline;
use crate::linalg::memory::TooLarge;
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::LONG;
use crate::nlp::problem::{Domain, Problem};

/// Sizes are left alone until one is wrong by this factor, since a change makes a solver forget.
pub const TOLERATED_DRIFT: f64 = 1024.0;

/// The iterations between two readings of the sizes, each of which costs about one.
pub const REVISION_PERIOD: usize = 12;

/// What a [`Scaled`] problem keeps, from one solve to the next.
#[derive(Debug, Default)]
pub struct Scaling {
    scales: Scales,
    /// The sizes before the last revision, and room for the next.
    former: Scales,
    estimator: Estimator,
    /// Whether the estimator is freed after each revision.
    pub is_frugal: bool,
    domain: Domain,
    x: Vec<f64>,
    weights: Vec<f64>,
}

/// Each variable, row and the objective divided by its size. It has no sets.
pub struct Scaled<'a> {
    pub inner: &'a mut dyn Problem,
    scaling: &'a mut Scaling,
    /// Whether every size is 1 and stays so.
    as_written: bool,
    /// Whether the inner domain serves, since nothing in it changes with the sizes.
    keeps_domain: bool,
}

/// Writes the products of two vectors' entries.
fn multiply<'a>(a: &[f64], b: &[f64], out: &'a mut Vec<f64>) -> &'a [f64] {
    out.clear();
    out.extend(a.iter().zip(b).map(|(a, b)| a * b));
    out
}

fn divide(a: &[f64], b: &[f64], out: &mut Vec<f64>) {
    out.clear();
    out.extend(a.iter().zip(b).map(|(a, b)| a / b));
}

impl<'a> Scaled<'a> {
    /// With no `scales`, it keeps those that `scaling` last had.
    pub fn new(
        inner: &'a mut dyn Problem,
        scaling: &'a mut Scaling,
        scales: Option<&Scales>,
    ) -> Self {
        if let Some(scales) = scales {
            scaling.scales.copy_from(scales);
        }
        let mut scaled = Self {
            inner,
            scaling,
            as_written: false,
            keeps_domain: false,
        };
        scaled.scale_domain();
        scaled
    }

    /// The problem in its own units, for a method that takes the textbook's steps.
    pub fn as_written(inner: &'a mut dyn Problem, scaling: &'a mut Scaling) -> Self {
        scaling.scales = Scales {
            variables: vec![1.0; inner.variable_count()],
            rows: vec![1.0; inner.row_count()],
            objective: 1.0,
            idle_rows: Vec::new(),
        };
        Self {
            inner,
            scaling,
            as_written: true,
            keeps_domain: true,
        }
    }

    fn scale_domain(&mut self) {
        let (from, Scaling { scales, domain, .. }) = (self.inner.domain(), &mut *self.scaling);
        let ends = from.lower.iter().chain(&from.upper);
        self.keeps_domain = from.row_lower.is_empty() && from.blocks.is_empty() && { ends }
            .all(|end| end.is_infinite());
        if !self.keeps_domain {
            divide(&from.lower, &scales.variables, &mut domain.lower);
            divide(&from.upper, &scales.variables, &mut domain.upper);
            divide(&from.row_lower, &scales.rows, &mut domain.row_lower);
            divide(&from.row_upper, &scales.rows, &mut domain.row_upper);
            for &i in &scales.idle_rows {
                (domain.row_lower[i], domain.row_upper[i]) = (f64::NEG_INFINITY, f64::INFINITY);
            }
        }
    }

    pub fn scales(&self) -> &Scales {
        &self.scaling.scales
    }

    /// The sizes before they last changed.
    pub fn former_scales(&self) -> &Scales {
        &self.scaling.former
    }

    /// Reads the sizes again at the scaled point `x`, and tells whether that has changed them.
    pub fn follow(&mut self, x: &[f64], typical: &Scales) -> bool {
        if self.as_written {
            return false;
        }
        let Scaling {
            scales,
            former,
            estimator,
            x: buffer,
            is_frugal,
            ..
        } = &mut *self.scaling;
        let x = multiply(x, &scales.variables, buffer);
        estimator.revise(self.inner, x, typical, former);
        if *is_frugal && x.len() >= LONG {
            *estimator = Estimator::default();
        }
        let has_drifted = former.distance(scales) >= TOLERATED_DRIFT;
        if has_drifted {
            std::mem::swap(scales, former);
            self.scale_domain();
        }
        has_drifted
    }

    /// Reserves what [`Scaled::follow`] needs, so that a later solve does not allocate.
    pub fn reserve(&mut self, typical: &Scales) {
        let Scaling {
            former,
            estimator,
            x,
            ..
        } = &mut *self.scaling;
        if former.variables.is_empty() {
            x.clone_from(&self.inner.domain().start);
            estimator.revise(self.inner, x, typical, former);
        }
    }

    /// Sizes of the inner problem, in these units.
    pub fn scale_scales(&self, scales: &Scales) -> Scales {
        let mut scaled = Scales {
            objective: scales.objective / self.scales().objective,
            ..Scales::default()
        };
        divide(
            &scales.variables,
            &self.scales().variables,
            &mut scaled.variables,
        );
        divide(&scales.rows, &self.scales().rows, &mut scaled.rows);
        scaled
    }

    pub fn scale_point(&self, x: &[f64], out: &mut Vec<f64>) {
        divide(x, &self.scales().variables, out);
    }

    pub fn unscale_point(&self, x: &[f64], out: &mut Vec<f64>) {
        multiply(x, &self.scales().variables, out);
    }

    pub fn unscale_multipliers(&self, y: &[f64], out: &mut Vec<f64>) {
        let scales = self.scales();
        out.clear();
        out.extend(
            y.iter()
                .zip(&scales.rows)
                .map(|(y, size)| y * scales.objective / size),
        );
    }

    /// The inner problem, and the point of it that the scaled `x` stands for.
    fn at<'b>(&'b mut self, x: &'b [f64]) -> (&'b mut dyn Problem, &'b [f64], &'b Scales) {
        let Scaling {
            scales, x: buffer, ..
        } = &mut *self.scaling;
        let x = if self.as_written {
            x
        } else {
            multiply(x, &scales.variables, buffer)
        };
        (self.inner, x, scales)
    }

    /// Hands `use_them` the inner problem's point and weights for a scaled Lagrangian.
    fn with_lagrangian(
        &mut self,
        (x, sigma, weights): (&[f64], f64, &[f64]),
        use_them: impl FnOnce(&mut dyn Problem, &[f64], f64, &[f64]),
    ) {
        let mut unscaled = std::mem::take(&mut self.scaling.weights);
        let (inner, x, scales) = self.at(x);
        divide(weights, &scales.rows, &mut unscaled);
        use_them(inner, x, sigma / scales.objective, &unscaled);
        self.scaling.weights = unscaled;
    }

    /// Multiplies each entry of a matrix by the size of its column, and by `factor` of its row.
    fn scale_matrix(&self, pattern: &Pattern, factor: impl Fn(usize) -> f64, values: &mut [f64]) {
        let columns = &self.scales().variables;
        for row in (0..pattern.height()).filter(|_| !self.as_written) {
            let factor = factor(row);
            for (value, &j) in values[pattern.span(row)].iter_mut().zip(pattern.row(row)) {
                *value *= factor * columns[j as usize];
            }
        }
    }

    fn scale_slopes(&self, factor: f64, slopes: &mut [f64]) {
        if !self.as_written {
            let pairs = slopes.iter_mut().zip(&self.scales().variables);
            pairs.for_each(|(partial, size)| *partial *= factor * size);
        }
    }
}

impl Problem for Scaled<'_> {
    /// Its start is not to be read.
    fn domain(&self) -> &Domain {
        if self.keeps_domain {
            self.inner.domain()
        } else {
            &self.scaling.domain
        }
    }

    fn is_quadratic(&self) -> bool {
        self.inner.is_quadratic()
    }

    fn is_convex(&self) -> bool {
        self.inner.is_convex()
    }

    fn is_linear_row(&self, row: usize) -> bool {
        self.inner.is_linear_row(row)
    }

    fn objective(&mut self, x: &[f64]) -> f64 {
        let (inner, x, scales) = self.at(x);
        inner.objective(x) / scales.objective
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (inner, x, scales) = self.at(x);
        let (value, factor) = (inner.gradient(x, gradient), scales.objective.recip());
        self.scale_slopes(factor, gradient);
        factor * value
    }

    fn constraints(&mut self, x: &[f64], values: &mut [f64]) {
        if !values.is_empty() {
            let (inner, x, scales) = self.at(x);
            inner.constraints(x, values);
            (values.iter_mut().zip(&scales.rows)).for_each(|(value, size)| *value /= size);
        }
    }

    fn jacobian_pattern(&self) -> Arc<Pattern> {
        self.inner.jacobian_pattern()
    }

    fn jacobian(&mut self, x: &[f64], values: &mut [f64]) {
        if !values.is_empty() {
            let (inner, x, _) = self.at(x);
            inner.jacobian(x, values);
            self.scale_matrix(
                &self.jacobian_pattern(),
                |i| self.scales().rows[i].recip(),
                values,
            );
        }
    }

    fn deadline(&self) -> Deadline {
        self.inner.deadline()
    }

    fn plan_hessian(&self) -> Result<(), TooLarge> {
        self.inner.plan_hessian()
    }

    fn hessian_cost(&self) -> usize {
        self.inner.hessian_cost()
    }

    fn hessian_pattern(&self) -> Arc<Pattern> {
        self.inner.hessian_pattern()
    }

    fn hessian(&mut self, x: &[f64], sigma: f64, weights: &[f64], values: &mut [f64]) {
        self.with_lagrangian((x, sigma, weights), |inner, x, sigma, weights| {
            inner.hessian(x, sigma, weights, values);
        });
        self.scale_matrix(
            &self.hessian_pattern(),
            |j| self.scales().variables[j],
            values,
        );
    }

    fn prepare_products(&mut self, x: &[f64], sigma: f64, weights: &[f64]) {
        self.with_lagrangian((x, sigma, weights), |inner, x, sigma, weights| {
            inner.prepare_products(x, sigma, weights);
        });
    }

    fn hessian_product(&mut self, v: &[f64], out: &mut [f64]) {
        let (inner, v, _) = self.at(v);
        inner.hessian_product(v, out);
        self.scale_slopes(1.0, out);
    }

    fn uncounted_product(&mut self, v: &[f64], out: &mut [f64]) {
        let (inner, v, _) = self.at(v);
        inner.uncounted_product(v, out);
        self.scale_slopes(1.0, out);
    }

    fn hessian_diagonal(&mut self, out: &mut [f64]) {
        self.inner.hessian_diagonal(out);
        self.scale_slopes(1.0, out);
        self.scale_slopes(1.0, out);
    }

    fn declared_variables(&self, x: &[f64], out: &mut Vec<f64>) {
        self.inner
            .declared_variables(multiply(x, &self.scales().variables, &mut Vec::new()), out);
    }
}
