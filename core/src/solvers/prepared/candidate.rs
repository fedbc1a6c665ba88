//! Where an attempt ended, in the written model's terms.

use std::cell::LazyCell;

use super::Prepared;
use crate::graph::evaluator::Lagrangian;
use crate::linalg::vector::{ROUNDING, perturbation, zeroed};
use crate::nlp::failure::Failure;
use crate::nlp::problem::Problem;
use crate::nlp::scaling::Scales;
use crate::nlp::unfixed;
use crate::nlp::view::View;
use crate::optimality::gap::Mixed;
use crate::optimality::{Caveat, Residuals};
use crate::solvers::driver::{Monitor, Rank};

/// A norm's slope is in doubt if so small a move, relative to the variables' sizes, can turn it.
const NEAR_TIP: f64 = 1e-8;

/// It owes nothing to the form of the problem that the attempt saw, so any two can be compared.
#[derive(Debug, Default)]
pub struct Candidate {
    pub variables: Vec<f64>,
    /// Shadow prices: of the rows, of the rows that a reformulation added, and of the bounds.
    pub duals: Vec<f64>,
    pub added_duals: Vec<f64>,
    pub bound_duals: Vec<f64>,
    /// The scale factor of each variable, then of each row.
    pub scales: Vec<f64>,
    pub residuals: Residuals,
    /// The variables and rows that the answer does not determine.
    pub caveats: Vec<(usize, Caveat)>,
    pub gap: Option<f64>,
    pub decomposition: Option<Box<dyn Mixed>>,
}

impl Prepared {
    /// The rank of the point that the last attempt left.
    pub fn rank(&mut self, row_scales: &[f64]) -> Rank {
        let Some(view) = &mut self.view else {
            return Rank::WORST;
        };
        let values = zeroed(&mut self.rows, view.row_count());
        view.constraints(&self.state.x, values);
        let violations = (values.iter().zip(row_scales).enumerate())
            .map(|(i, (&value, scale))| (view.domain().violation(i, value) / scale).powi(2));
        Rank::new(
            violations.sum::<f64>().sqrt(),
            view.objective(&self.state.x),
        )
    }

    /// Its largest violation that is far more than rounding, or zero.
    pub fn clear_violation(&self, monitor: &Monitor<'_>) -> f64 {
        (self.view.as_ref()).map_or(0.0, |view| monitor.termination.clear_violation(view))
    }

    /// Whether some row, bound or set can have a dual.
    pub fn has_duals(&self) -> bool {
        !self.is_unconstrained() || !self.fixed.is_empty()
    }

    /// Whether a norm in convex position is so near zero there that a move of [`NEAR_TIP`] times the
    /// variables' sizes changes it by a tenth.
    pub fn is_at_a_tip(&mut self, sizes: &[f64]) -> bool {
        let (Some(view), graph) = (&self.view, self.written.graph().clone()) else {
            return false;
        };
        let kinks = self.kinks.iter().map(|&k| &graph.kinks[k as usize]);
        let norms = (kinks.filter(|kink| kink.function.is_norm())).map(|kink| kink.node as usize);
        view.declared_variables(&self.state.x, &mut self.declared);
        let z = self.written.slots(&self.declared);
        self.rows.clear();
        self.rows.extend(norms.clone().map(|node| z[node]));
        for (j, size) in view.free_variables().zip(sizes) {
            let x = &mut self.declared[j];
            *x += perturbation(j, 0) * (NEAR_TIP * size + ROUNDING * x.abs());
        }
        let z = self.written.slots(&self.declared);
        (norms.zip(&self.rows)).any(|(node, norm)| (z[node] - norm).abs() > 0.1 * norm)
    }

    /// What deserves a warning there.
    pub fn caveats(&self) -> impl Iterator<Item = Caveat> {
        self.state.caveats.iter().map(|&(_, caveat)| caveat)
    }

    /// Writes the point that the last attempt left, with the scale factors that it was judged in.
    pub fn write_candidate(&mut self, scales: &Scales, out: &mut Candidate) {
        let (Some(view), state) = (&self.view, &mut self.state) else {
            return;
        };
        let (n, m) = (self.domain.lower.len(), self.domain.row_lower.len());
        view.declared_variables(&state.x, &mut out.variables);

        // A shadow price is minus the multiplier of the minimised function.
        let sense = self.goal.sense;
        let dual = |multiplier: &f64| 0.0 - sense * multiplier;
        let (recipe, kept) = (view.recipe(), m - view.recipe().dropped.len());
        let (weights, added) = state.multipliers.split_at(kept);
        zeroed(&mut out.duals, m);
        for (i, multiplier) in recipe.kept_rows(m).zip(weights) {
            if self.domain.has_limit(i) {
                out.duals[i] = dual(multiplier);
            }
        }
        out.added_duals.clear();
        out.added_duals.extend(added.iter().map(dual));
        out.bound_duals.resize(n, 0.0);
        if !recipe.fixed.is_empty() {
            let unfixed = self.unfixed.evaluator(&mut self.written, view);
            let lagrangian = Lagrangian {
                sigma: sense,
                weights: &state.multipliers[..unfixed.graph().rows.len()],
            };
            unfixed::extend(&mut out.variables, &state.x, view, unfixed);
            let gradient = unfixed.lagrangian_gradient(&out.variables, lagrangian);
            (out.bound_duals.iter_mut().zip(gradient)).for_each(|(price, g)| *price = dual(&-g));
            out.variables.truncate(n);
        }
        for (j, multiplier) in view.free_variables().zip(&state.bound_multipliers) {
            out.bound_duals[j] = dual(multiplier);
        }

        let all = zeroed(&mut out.scales, n + m);
        let numbered = (view.free_variables().zip(&scales.variables))
            .chain(recipe.kept_rows(m).map(|i| n + i).zip(&scales.rows));
        numbered.for_each(|(k, &size)| all[k] = size);
        let rows = LazyCell::new(|| Vec::from_iter(recipe.kept_rows(m)));
        out.caveats.clear();
        out.caveats.extend(state.caveats.iter().filter_map(
            |&(k, caveat)| match caveat.is_of_row() {
                true => Some((*rows.get(k)?, caveat)),
                false => Some((view.free_variables().nth(k)?, caveat)),
            },
        ));
        (out.residuals, out.gap) = (state.residuals, state.gap);
        out.decomposition = state.decomposition.take();
    }
}

/// Restates a failure of a method that ended at `x` in terms of the declared variables.
pub fn translate(mut failure: Failure, view: &View, x: &[f64]) -> Failure {
    match &mut failure {
        Failure::Evaluation { at } => {
            let own = std::mem::take(at);
            view.declared_variables(if own.len() == x.len() { &own } else { x }, at);
        }
        Failure::UnboundedSet { variable } | Failure::Oracle { variable, .. } => {
            *variable = view.free_variables().nth(*variable).unwrap_or(0);
        }
        Failure::IllConditioned { variables } => {
            let declared: Vec<usize> = view.free_variables().collect();
            variables.retain(|&j| j < declared.len());
            variables.iter_mut().for_each(|j| *j = declared[*j]);
        }
        _ => {}
    }
    failure
}
