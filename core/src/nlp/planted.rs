//! A quadratic programme with a planted stationary point, for tests.

use std::sync::Arc;

use super::problem::{Domain, Problem};
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::dot;

pub type Rows = Vec<Vec<(usize, f64)>>;

struct Matrix(Arc<Pattern>, Vec<f64>);

impl Matrix {
    /// Each row's columns must ascend.
    fn new(width: usize, rows: &Rows) -> Self {
        let mut pattern = Pattern::new(width);
        for row in rows {
            pattern.push_row(&mut row.iter().map(|entry| entry.0 as u32).collect::<Vec<_>>());
        }
        Self(
            Arc::new(pattern),
            rows.iter().flatten().map(|entry| entry.1).collect(),
        )
    }
}

/// `min 1 + cᵀd + ½dᵀHd` with `Ax = Ax*`, where `d = x − x*` and `c = −Aᵀy*`.
pub struct Planted {
    pub domain: Domain,
    h: Matrix,
    a: Matrix,
    c: Vec<f64>,
    pub x: Vec<f64>,
    pub y: Vec<f64>,
}

impl Planted {
    pub fn new(h: &Rows, a: &Rows, x: Vec<f64>, y: Vec<f64>) -> Self {
        let n = x.len();
        let (h, a) = (Matrix::new(n, h), Matrix::new(n, a));
        let (mut b, mut c) = (vec![0.0; y.len()], vec![0.0; n]);
        a.0.add_product(&a.1, &x, &mut b);
        a.0.add_transposed_product(&a.1, &y, &mut c);
        c.iter_mut().for_each(|c| *c = -*c);
        let domain = Domain {
            lower: vec![f64::NEG_INFINITY; n],
            upper: vec![f64::INFINITY; n],
            row_lower: b.clone(),
            row_upper: b,
            ..Domain::default()
        };
        Self {
            domain,
            h,
            a,
            c,
            x,
            y,
        }
    }
}

impl Problem for Planted {
    fn domain(&self) -> &Domain {
        &self.domain
    }

    fn is_quadratic(&self) -> bool {
        true
    }

    fn is_linear_row(&self, _: usize) -> bool {
        true
    }

    fn objective(&mut self, x: &[f64]) -> f64 {
        self.gradient(x, &mut x.to_vec())
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let d: Vec<f64> = x
            .iter()
            .zip(&self.x)
            .map(|(x, centre)| x - centre)
            .collect();
        gradient.copy_from_slice(&self.c);
        self.h.0.add_symmetric_product(&self.h.1, &d, gradient);
        1.0 + 0.5 * (dot(&self.c, &d) + dot(gradient, &d))
    }

    fn constraints(&mut self, x: &[f64], values: &mut [f64]) {
        values.fill(0.0);
        self.a.0.add_product(&self.a.1, x, values);
    }

    fn jacobian_pattern(&self) -> Arc<Pattern> {
        self.a.0.clone()
    }

    fn jacobian(&mut self, _: &[f64], values: &mut [f64]) {
        values.copy_from_slice(&self.a.1);
    }

    fn hessian_cost(&self) -> usize {
        self.h.1.len()
    }

    fn hessian_pattern(&self) -> Arc<Pattern> {
        self.h.0.clone()
    }

    fn hessian(&mut self, _: &[f64], _: f64, _: &[f64], values: &mut [f64]) {
        values.copy_from_slice(&self.h.1);
    }

    fn prepare_products(&mut self, _: &[f64], _: f64, _: &[f64]) {}

    fn hessian_product(&mut self, v: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.h.0.add_symmetric_product(&self.h.1, v, out);
    }

    fn hessian_diagonal(&mut self, out: &mut [f64]) {
        for (j, out) in out.iter_mut().enumerate() {
            *out = self.h.0.position(j, j).map_or(0.0, |k| self.h.1[k].abs());
        }
    }
}

pub fn diagonal(n: usize, entry: impl Fn(usize) -> f64) -> Rows {
    (0..n).map(|j| vec![(j, entry(j))]).collect()
}
