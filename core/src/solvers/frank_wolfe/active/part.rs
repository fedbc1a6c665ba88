//! The coordinates of a run of variables, and the chain rule from them to the variables.

use std::ops::Range;

use super::low_rank::LowRank;
use super::mixture::Mixture;
use crate::linalg::vector::{add_scaled, dot};

#[derive(Clone, Debug)]
pub enum Chart {
    Mixture(Mixture),
    /// A point of a box, which would take as many dense vertices as it has variables.
    Box(Vec<f64>),
    /// A doubly stochastic matrix of this order. As weights on permutations, the objective would
    /// be as ill-conditioned as they are nearly dependent.
    Birkhoff(Vec<f64>, usize),
    /// A point of a Euclidean ball of this radius.
    Ball(Vec<f64>, f64),
    LowRank(Vec<f64>, LowRank),
}

/// In its methods every slice of variables is that of this part alone.
#[derive(Clone, Debug)]
pub struct Part {
    pub variables: Range<usize>,
    pub chart: Chart,
}

impl Part {
    pub fn coordinates(&self) -> &[f64] {
        match &self.chart {
            Chart::Mixture(mixture) => &mixture.weights,
            Chart::Box(own)
            | Chart::Birkhoff(own, _)
            | Chart::Ball(own, _)
            | Chart::LowRank(own, _) => own,
        }
    }

    pub fn coordinates_mut(&mut self) -> &mut [f64] {
        match &mut self.chart {
            Chart::Mixture(mixture) => &mut mixture.weights,
            Chart::Box(own)
            | Chart::Birkhoff(own, _)
            | Chart::Ball(own, _)
            | Chart::LowRank(own, _) => own,
        }
    }

    /// Writes the variables at the coordinates `w`.
    pub fn compose(&self, w: &[f64], x: &mut [f64]) {
        x.fill(0.0);
        match &self.chart {
            Chart::Mixture(mixture) => mixture.atoms.add_mixture(w, x),
            Chart::Box(_) | Chart::Birkhoff(..) | Chart::Ball(..) => x.copy_from_slice(w),
            Chart::LowRank(_, shape) => shape.add_product(w, w, x),
        }
    }

    /// Writes the change of the variables `x` for a small `change` of their coordinates `w`.
    ///
    /// Vertices are measured from `x`. That changes nothing while weights sum to 1, but keeps
    /// what they all share, which can be most of them, out of every product.
    pub fn push_forward(&self, w: &[f64], x: &[f64], change: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        match &self.chart {
            Chart::Mixture(mixture) => {
                mixture.atoms.add_mixture(change, out);
                add_scaled(out, -change.iter().sum::<f64>(), x);
            }
            Chart::Box(_) | Chart::Birkhoff(..) | Chart::Ball(..) => out.copy_from_slice(change),
            Chart::LowRank(_, shape) => {
                shape.add_product(change, w, out);
                shape.add_product(w, change, out);
            }
        }
    }

    /// The transpose of [`Part::push_forward`]: writes a gradient in the coordinates.
    pub fn pull_back(&self, w: &[f64], x: &[f64], gradient: &[f64], out: &mut [f64]) {
        match &self.chart {
            Chart::Mixture(mixture) => {
                let level = dot(gradient, x);
                mixture.atoms.products(gradient, out);
                out.iter_mut().for_each(|out| *out -= level);
            }
            Chart::Box(_) | Chart::Birkhoff(..) | Chart::Ball(..) => out.copy_from_slice(gradient),
            Chart::LowRank(_, shape) => {
                out.fill(0.0);
                shape.add_gradient(gradient, w, out);
            }
        }
    }

    /// Adds to a Hessian product the term that comes from the chart's own curvature.
    pub fn add_bending(&self, gradient: &[f64], change: &[f64], out: &mut [f64]) {
        if let Chart::LowRank(_, shape) = &self.chart {
            shape.add_gradient(gradient, change, out);
        }
    }

    /// Moves the point by `step · (vertex − point)`.
    pub fn move_towards(&mut self, vertex: &[f64], step: f64) {
        match &mut self.chart {
            Chart::Mixture(mixture) => {
                let atom = mixture.include(vertex);
                mixture.shift(atom, step);
            }
            Chart::Box(x) | Chart::Birkhoff(x, _) | Chart::Ball(x, _) if step == 1.0 => {
                x.copy_from_slice(vertex)
            }
            Chart::Box(x) | Chart::Birkhoff(x, _) | Chart::Ball(x, _) => {
                (x.iter_mut().zip(vertex)).for_each(|(x, vertex)| *x += step * (vertex - *x));
            }
            Chart::LowRank(factors, shape) => {
                let shrink = (1.0 - step).sqrt();
                factors.iter_mut().for_each(|entry| *entry *= shrink);
                shape.append(factors, vertex, step);
                shape.balance(factors);
            }
        }
    }

    /// Drops the vertices that no longer count.
    pub fn tidy(&mut self) {
        match &mut self.chart {
            Chart::Mixture(mixture) => mixture.tidy(self.variables.len()),
            Chart::LowRank(factors, shape) => shape.balance(factors),
            Chart::Box(_) | Chart::Birkhoff(..) | Chart::Ball(..) => {}
        }
    }
}
