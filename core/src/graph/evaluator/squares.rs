//! Values and derivatives of an objective's [sum of squares](crate::graph::squares).

use std::sync::Arc;

use super::{Evaluator, Lagrangian};
use crate::graph::OBJECTIVE;
use crate::graph::squares::{BESIDE_ZERO, Squares};
use crate::linalg::memory::TooLarge;
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{dot, zeroed};

/// `F(r(x))`, negated if the model maximises.
#[derive(Debug)]
pub struct SumOfSquares {
    pub structure: Arc<Squares>,
    /// How often each has been evaluated since the squares were last found.
    pub values: usize,
    pub jacobians: usize,
    sense: f64,
    inner: Evaluator,
    outer: Evaluator,
    /// `c` and `w` of a plain sum, once they have been read for the present parameters.
    constant: Option<f64>,
    weights: Vec<f64>,
    buffers: [Vec<f64>; 3],
}

impl Evaluator {
    /// Brings `kept` up to date with the objective's squares, for the present parameters.
    /// Users' functions are called at `x` alone.
    pub fn find_squares(&mut self, x: &[f64], sense: f64, kept: &mut Option<SumOfSquares>) {
        let (graph, slots) = (&*self.graph, &mut self.slots);
        let mut find = || Squares::find(graph, slots.at(graph, x, OBJECTIVE), false).map(Arc::new);
        let mut is_fresh = false;
        let structure = match graph.squares.get_or_init(|| {
            is_fresh = true;
            find()
        }) {
            Some(known) if known.is_recorded && !is_fresh => find(),
            known => known.clone(),
        };
        kept.take_if(|kept| {
            structure
                .as_ref()
                .is_none_or(|new| !Arc::ptr_eq(new, &kept.structure))
        });
        if let Some(structure) = structure {
            kept.get_or_insert_with(|| SumOfSquares::new(structure, sense))
                .refresh(self);
        }
    }

    /// The same, and nothing keeps them. With `counts_constants`, squares of no variable are among them.
    pub fn find_squares_afresh(
        &mut self,
        x: &[f64],
        sense: f64,
        counts_constants: bool,
    ) -> Option<SumOfSquares> {
        let structure = Squares::find(
            &self.graph,
            self.slots.at(&self.graph, x, OBJECTIVE),
            counts_constants,
        )?;
        let mut squares = SumOfSquares::new(Arc::new(structure), sense);
        squares.refresh(self);
        Some(squares)
    }

    /// Unlike [`Evaluator::set_parameters`], it does not have users' functions recorded again.
    pub(super) fn copy_parameters(&mut self, from: &Self) {
        let len = self.slots.z.len().min(self.graph.first_intermediate);
        self.slots.z[..len].copy_from_slice(&from.slots.z[..len]);
        self.slots.fresh = 0;
    }
}

impl SumOfSquares {
    fn new(structure: Arc<Squares>, sense: f64) -> Self {
        Self {
            values: 0,
            jacobians: 0,
            sense,
            inner: Evaluator::new(structure.residuals.clone()),
            outer: Evaluator::new(structure.outer.clone()),
            structure,
            constant: None,
            weights: Vec::new(),
            buffers: Default::default(),
        }
    }

    /// Takes on the parameters of the whole objective.
    fn refresh(&mut self, whole: &Evaluator) {
        (self.values, self.jacobians, self.constant) = (0, 0, None);
        self.inner.copy_parameters(whole);
        let parameters = self.structure.parameters.iter();
        self.outer
            .set_parameters(parameters.map(|&slot| whole.passive(slot)));
    }

    /// The number of residuals.
    pub fn count(&self) -> usize {
        self.structure.outer.variables
    }

    /// Writes the residuals, and returns the value.
    pub fn evaluate(&mut self, x: &[f64], residuals: &mut [f64]) -> f64 {
        self.values += 1;
        self.inner.constraints(x, residuals);
        let Some((constant, weights)) = self.plain() else {
            return self.sense * self.outer.objective(residuals);
        };
        let squares = weights
            .iter()
            .zip(&*residuals)
            .map(|(w, r)| 0.5 * w * (r * r));
        constant + squares.sum::<f64>()
    }

    /// `c` and `w`, if `F = c + ½Σ wᵢrᵢ²`.
    fn plain(&mut self) -> Option<(f64, &[f64])> {
        if self.structure.is_plain && self.constant.is_none() {
            let (count, ones) = (self.count(), self.structure.residuals.ones());
            let weights = zeroed(&mut self.weights, count);
            self.constant = Some(self.sense * self.outer.objective(weights));
            self.outer.gradient(&ones[..count], self.sense, weights);
        }
        Some((self.constant?, &self.weights))
    }

    pub fn jacobian_pattern(&self) -> Result<&Arc<Pattern>, TooLarge> {
        Ok(self.structure.residuals.try_jacobian_plan()?.jacobian().0)
    }

    pub fn jacobian(&mut self, x: &[f64], values: &mut [f64]) {
        self.jacobians += 1;
        self.inner.jacobian(x, values);
    }

    /// Writes `wᵢ = (∂F/∂rᵢ)/rᵢ`, so that the gradient is `JᵀWr` and the Gauss-Newton matrix is
    /// `JᵀWJ`. Under a robust loss these are the weights of iteratively reweighted least squares.
    pub fn weights(&mut self, residuals: &[f64], weights: &mut [f64]) {
        if let Some((_, fixed)) = self.plain() {
            return weights.copy_from_slice(fixed);
        }
        let moved = &mut self.buffers[0];
        moved.clear();
        moved.extend(residuals.iter().map(|&r| {
            if r.abs() < BESIDE_ZERO {
                BESIDE_ZERO
            } else {
                r
            }
        }));
        self.outer.gradient(moved, self.sense, weights);
        (weights.iter_mut().zip(&*moved)).for_each(|(weight, residual)| *weight /= residual);
    }

    /// Takes `sigma` times the residuals' own curvature off a Hessian with this `pattern`, which
    /// leaves Gauss-Newton's matrix in the objective's place.
    pub fn remove_curvature(
        &mut self,
        x: &[f64],
        sigma: f64,
        pattern: &Pattern,
        hessian: &mut [f64],
    ) {
        let residuals = self.structure.residuals.clone();
        let Ok(plan) = residuals.try_hessian_plan() else {
            return;
        };
        let [values, slopes, curvatures] = &mut self.buffers;
        self.inner
            .constraints(x, zeroed(values, residuals.rows.len()));
        self.outer
            .gradient(values, self.sense, zeroed(slopes, values.len()));
        self.inner.hessian(
            x,
            Lagrangian {
                sigma: 0.0,
                weights: slopes,
            },
            zeroed(curvatures, plan.pattern.len()),
        );
        for ((i, j), curvature) in plan.pattern.entries().zip(curvatures) {
            (pattern.position(i, j).into_iter()).for_each(|at| hessian[at] -= sigma * *curvature);
        }
    }

    /// `Σ slopeᵢ·vᵀ∇²rᵢv`, which with `slopes = Wr` is what Gauss-Newton leaves out along `v`.
    pub fn curvature_along(&mut self, x: &[f64], slopes: &[f64], v: &[f64]) -> f64 {
        let mut product = vec![0.0; v.len()];
        self.inner.prepare_products(
            x,
            Lagrangian {
                sigma: 0.0,
                weights: slopes,
            },
        );
        self.inner.product(v, &mut product);
        dot(v, &product)
    }
}
