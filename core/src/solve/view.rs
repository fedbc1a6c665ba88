//! A restated model, as the [`Problem`] that a solver sees.

use std::sync::Arc;

use super::restate::Restatement;
use crate::linalg::pattern::Pattern;
use crate::model::definition::{Definition, move_within};
use crate::oracle::evaluator::{Evaluator, Lagrangian};
use crate::oracle::focus::Focus;
use crate::problem::{Domain, Problem};
use crate::sets::{Block, Set};
use crate::solution::Evaluations;

pub struct View {
    pub restatement: Arc<Restatement>,
    evaluator: Evaluator,
    domain: Domain,
    sense: f64,
    quadratic: bool,
    convex: bool,
    /// The number of declared variables.
    declared: usize,
    /// The view that this one lifts.
    parent: Option<Box<View>>,
    /// The declared variables, of which only the fixed ones matter. Empty if there are none.
    fixed: Vec<f64>,
    unlifted_point: Vec<f64>,
    evaluations: Evaluations,
}

impl View {
    pub fn new(definition: &Definition, restatement: Arc<Restatement>, lift: bool) -> Self {
        let plain = |restatement: Arc<Restatement>| Self {
            evaluator: Evaluator::new(restatement.graph.clone()),
            restatement,
            domain: Domain::default(),
            sense: definition.sense,
            quadratic: definition.quadratic,
            convex: definition.convex,
            declared: definition.graph.variables,
            parent: None,
            fixed: Vec::new(),
            unlifted_point: Vec::new(),
            evaluations: Evaluations::default(),
        };
        match lift.then(|| restatement.lifted().cloned()).flatten() {
            Some(lifted) => Self {
                parent: Some(Box::new(plain(restatement))),
                ..plain(lifted)
            },
            None => plain(restatement),
        }
    }

    /// The view that was made from the written model directly.
    pub fn base(&self) -> &Self {
        self.parent.as_deref().unwrap_or(self)
    }

    /// The declared numbers of this view's first variables, which are the user's free ones.
    pub fn free_variables(&self) -> impl Iterator<Item = usize> + '_ {
        let base = &self.base().restatement;
        base.variables[..self.declared - base.recipe.fixed.len()]
            .iter()
            .map(|&slot| slot as usize)
    }

    pub fn evaluations(&self) -> Evaluations {
        self.parent.as_ref().map_or(self.evaluations, |parent| {
            self.evaluations.plus(parent.evaluations)
        })
    }

    /// Takes on the parameters and the domain of the written model.
    pub fn refresh(&mut self, written: &mut Evaluator, domain: &Domain) {
        match self.parent.take() {
            Some(mut parent) => {
                parent.refresh(written, domain);
                self.refresh_from(&mut parent.evaluator, &parent.domain);
                self.parent = Some(parent);
            }
            None => self.refresh_from(written, domain),
        }
    }

    fn refresh_from(&mut self, parent: &mut Evaluator, from: &Domain) {
        let (restatement, domain) = (&*self.restatement, &mut self.domain);
        let z = sources(restatement, parent, &from.start);
        self.evaluator
            .set_parameters(restatement.parameters.iter().map(|&slot| z[slot as usize]));
        self.evaluations = Evaluations::default();
        self.fixed.clear();
        if !restatement.recipe.fixed.is_empty() {
            self.fixed.extend_from_slice(&from.start);
        }

        let free = &restatement.variables[..from.lower.len() - restatement.recipe.fixed.len()];
        for (to, from, none) in [
            (&mut domain.lower, &from.lower, f64::NEG_INFINITY),
            (&mut domain.upper, &from.upper, f64::INFINITY),
        ] {
            to.clear();
            to.extend(free.iter().map(|&slot| from[slot as usize]));
            to.resize(restatement.variables.len(), none);
        }
        for &norm in &restatement.norms {
            domain.lower[norm as usize] = 0.0;
        }
        domain.blocks.clear();
        for block in &from.blocks {
            let first = free.partition_point(|&slot| (slot as usize) < block.variables.start);
            let variables = first..first + block.variables.len();
            if !restatement.recipe.algebraic {
                domain.blocks.push(Block {
                    variables,
                    set: block.set.clone(),
                });
            } else if matches!(block.set, Set::Simplex { .. } | Set::Birkhoff { .. }) {
                domain.lower[variables].fill(0.0);
            }
        }
        let added = || {
            restatement
                .added_rows
                .iter()
                .map(|row| row.limits(&from.blocks))
        };
        domain.row_lower.clone_from(&from.row_lower);
        domain.row_lower.extend(added().map(|limits| limits.0));
        domain.row_upper.clone_from(&from.row_upper);
        domain.row_upper.extend(added().map(|limits| limits.1));
        pick(restatement, z, &mut domain.start);
        move_within(&mut domain.start, &domain.lower, &domain.upper);
    }

    /// Writes the point of this view that stands for the declared variables `x`.
    pub fn project(&mut self, written: &mut Evaluator, x: &[f64], out: &mut Vec<f64>) {
        if let Some(parent) = &mut self.parent {
            parent.project(written, x, out);
            self.unlifted_point.clone_from(out);
            pick(
                &self.restatement,
                parent.evaluator.slots(&self.unlifted_point),
                out,
            );
        } else {
            pick(
                &self.restatement,
                sources(&self.restatement, written, x),
                out,
            );
        }
        move_within(out, &self.domain.lower, &self.domain.upper);
    }
}

/// The parent's slots at `x`, as far as a restatement's variables and parameters come from them.
fn sources<'a>(restatement: &Restatement, parent: &'a mut Evaluator, x: &'a [f64]) -> &'a [f64] {
    let has_nodes = restatement
        .variables
        .iter()
        .any(|&slot| slot as usize >= x.len());
    if has_nodes {
        parent.slots(x)
    } else {
        parent.inputs(x)
    }
}

/// The variables of a restatement, from its parent's slots.
fn pick(restatement: &Restatement, z: &[f64], out: &mut Vec<f64>) {
    let finite = |value: f64| if value.is_finite() { value } else { 0.0 };
    out.clear();
    out.extend(
        restatement
            .variables
            .iter()
            .map(|&slot| finite(z[slot as usize])),
    );
    out[restatement.magnitudes.clone()]
        .iter_mut()
        .for_each(|value| *value = value.abs());
}

impl Problem for View {
    fn domain(&self) -> &Domain {
        &self.domain
    }

    fn is_quadratic(&self) -> bool {
        self.quadratic
    }

    fn is_convex(&self) -> bool {
        self.convex
    }

    fn is_linear_row(&self, row: usize) -> bool {
        self.restatement.graph.survey().linear_rows[row]
    }

    fn objective(&mut self, x: &[f64]) -> f64 {
        self.evaluations.values += 1;
        self.sense * self.evaluator.objective(x)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.evaluations.gradients += 1;
        self.evaluator.gradient(x, self.sense, gradient)
    }

    fn constraints(&mut self, x: &[f64], values: &mut [f64]) {
        if !values.is_empty() {
            self.evaluations.constraints += 1;
            self.evaluator.constraints(x, values);
        }
    }

    fn jacobian_pattern(&self) -> Arc<Pattern> {
        self.restatement.graph.jacobian_plan().jacobian().0.clone()
    }

    fn jacobian(&mut self, x: &[f64], values: &mut [f64]) {
        if !values.is_empty() {
            self.evaluations.jacobians += 1;
            self.evaluator.jacobian(x, values);
        }
    }

    fn hessian_cost(&self) -> usize {
        self.restatement.graph.survey().hessian_cost
    }

    fn hessian_pattern(&self) -> Arc<Pattern> {
        self.restatement.graph.hessian_plan().pattern.clone()
    }

    fn hessian(&mut self, x: &[f64], sigma: f64, weights: &[f64], values: &mut [f64]) {
        self.evaluations.hessians += 1;
        self.evaluator.hessian(
            x,
            Lagrangian {
                sigma: self.sense * sigma,
                weights,
            },
            values,
        );
    }

    fn prepare_products(&mut self, x: &[f64], sigma: f64, weights: &[f64]) {
        self.evaluator.prepare_products(
            x,
            Lagrangian {
                sigma: self.sense * sigma,
                weights,
            },
        );
    }

    fn hessian_product(&mut self, v: &[f64], out: &mut [f64]) {
        self.evaluations.hessian_products += 1;
        self.evaluator.product(v, out);
    }

    fn gains_from_focus(&self) -> bool {
        Focus::pays_for(&self.restatement.graph)
    }

    fn focus(&mut self, variables: Option<&[u32]>) {
        self.evaluator.focus(variables);
    }

    fn unlifted(&mut self) -> Option<&mut dyn Problem> {
        self.parent
            .as_deref_mut()
            .map(|parent| parent as &mut dyn Problem)
    }

    fn declared_variables(&self, x: &[f64], out: &mut Vec<f64>) {
        let base = self.base();
        if base.fixed.is_empty() {
            out.clear();
            out.extend_from_slice(&x[..base.declared]);
        } else {
            out.clone_from(&base.fixed);
            self.free_variables()
                .zip(x)
                .for_each(|(number, &value)| out[number] = value);
        }
    }
}
