//! A restated model, as the [`Problem`] that a solver sees.

mod problem;

use std::sync::{Arc, LazyLock};

use super::reformulation::{Recipe, Reformulation};
use crate::deadline::Deadline;
use crate::graph::evaluator::Evaluator;
use crate::graph::evaluator::squares::SumOfSquares;
use crate::linalg::sort;
use crate::linalg::vector::{LONG, all_finite, max_norm, zeroed};
use crate::nlp::evaluations::Evaluations;
use crate::nlp::problem::{Domain, FixedPartial, Problem, move_within};
use crate::nlp::sets::{Block, Set};

/// Coefficients below this may be specks.
const FAINT: f64 = 1e-10;

static NO_DOMAIN: LazyLock<Arc<Domain>> = LazyLock::new(Arc::default);

/// What is known of the objective from the way that it was written.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// 1 to minimise, −1 to maximise.
    pub sense: f64,
    pub quadratic: bool,
    pub convex: bool,
}

impl Goal {
    /// No objective: any feasible point will do.
    pub const FEASIBILITY: Self = Self {
        sense: 0.0,
        quadratic: true,
        convex: true,
    };
}

pub struct View {
    pub reformulation: Arc<Reformulation>,
    evaluator: Evaluator,
    /// The written model's own, if nothing is restated.
    domain: Arc<Domain>,
    goal: Goal,
    /// The number of declared variables.
    declared: usize,
    /// The view that this one lifts.
    parent: Option<Box<View>>,
    /// The declared variables, of which only the fixed ones matter. Empty if there are none.
    fixed: Vec<f64>,
    unlifted_point: Vec<f64>,
    rows: Vec<f64>,
    evaluations: Evaluations,
    /// Whether it has rows without limits, and whether some row has had no value since it has.
    carries_free_rows: bool,
    pub has_met_no_value: bool,
    deadline: Deadline,
    /// The objective's squares, and whether they have been found for the present parameters.
    squares: Option<SumOfSquares>,
    has_found_squares: bool,
    uses_gauss_newton: bool,
    /// A large problem's squares, once sought, for as long as Gauss-Newton's matrix is in use.
    early_squares: Option<Option<SumOfSquares>>,
    /// Whether the next refresh looks for faint rows, which takes a Jacobian.
    may_be_faint: bool,
    /// The arguments for which Hessian products are prepared, end to end, or nothing.
    prepared: Vec<f64>,
}

impl View {
    pub fn new(goal: Goal, declared: usize, reformulation: Arc<Reformulation>, lift: bool) -> Self {
        let plain = |reformulation: Arc<Reformulation>| Self {
            evaluator: Evaluator::new(reformulation.graph.clone()),
            reformulation,
            domain: NO_DOMAIN.clone(),
            goal,
            declared,
            parent: None,
            fixed: Vec::new(),
            unlifted_point: Vec::new(),
            rows: Vec::new(),
            evaluations: Evaluations::default(),
            carries_free_rows: false,
            has_met_no_value: false,
            deadline: Deadline::Never,
            squares: None,
            has_found_squares: false,
            uses_gauss_newton: false,
            early_squares: None,
            may_be_faint: true,
            prepared: Vec::new(),
        };
        match lift.then(|| reformulation.lifted().cloned()).flatten() {
            Some(lifted) => Self {
                parent: Some(Box::new(plain(reformulation))),
                ..plain(lifted)
            },
            None => plain(reformulation),
        }
    }

    /// The view that was made from the written model directly.
    pub fn base(&self) -> &Self {
        self.parent.as_deref().unwrap_or(self)
    }

    /// What was done to the written model, lifting apart.
    pub fn recipe(&self) -> &Recipe {
        &self.base().reformulation.recipe
    }

    /// The declared numbers of this view's first variables, which are the user's free ones.
    pub fn free_variables(&self) -> impl Iterator<Item = usize> + '_ {
        let base = &self.base().reformulation;
        base.variables[..self.declared - base.recipe.fixed.len()]
            .iter()
            .map(|&slot| slot as usize)
    }

    /// The objective's squares with those that have no variable, which a solver has no use for.
    pub fn observations(&mut self) -> Option<SumOfSquares> {
        self.evaluator
            .find_squares_afresh(&self.domain.start, self.goal.sense, true)
    }

    pub fn evaluations(&self) -> Evaluations {
        let mut own = self.evaluations;
        if let Some(squares) = self.squares.as_ref().filter(|_| self.has_found_squares) {
            own.values += squares.values;
            own.gradients += squares.jacobians;
            own.hessians += squares.jacobians;
        }
        (self.parent.as_ref()).map_or(own, |parent| own.plus(parent.evaluations))
    }

    /// Exchanges what the objective is multiplied by, and what is known of it, for `goal`.
    pub fn replace_goal(&mut self, goal: Goal) -> Goal {
        self.prepared.clear();
        if let Some(parent) = &mut self.parent {
            parent.replace_goal(goal);
        }
        std::mem::replace(&mut self.goal, goal)
    }

    pub fn set_deadline(&mut self, deadline: Deadline) {
        self.deadline = deadline;
        if let Some(parent) = &mut self.parent {
            parent.deadline = deadline;
        }
    }

    /// Says whether some of its rows have lost their limits.
    pub fn carry_free_rows(&mut self, carries: bool) {
        self.carries_free_rows = carries;
        self.has_met_no_value &= carries;
    }

    /// Makes the next refresh like the first.
    pub fn forget(&mut self) {
        self.may_be_faint = true;
        self.parent.iter_mut().for_each(|parent| parent.forget());
    }

    /// Lets go of a domain that it shares, so that this can be written in place. It then needs a refresh.
    pub fn release(&mut self, domain: &Arc<Domain>) {
        if Arc::ptr_eq(&self.domain, domain) {
            self.domain = NO_DOMAIN.clone();
        }
        (self.parent.iter_mut()).for_each(|parent| parent.release(domain));
    }

    /// Takes on the parameters and the domain of the written model.
    pub fn refresh(&mut self, written: &mut Evaluator, domain: &Arc<Domain>) {
        match self.parent.take() {
            Some(mut parent) => {
                parent.refresh(written, domain);
                self.refresh_from(&mut parent.evaluator, &parent.domain);
                self.parent = Some(parent);
            }
            None => self.refresh_from(written, domain),
        }
    }

    fn refresh_from(&mut self, parent: &mut Evaluator, from: &Arc<Domain>) {
        let reformulation = &*self.reformulation;
        let is_as_written = Arc::ptr_eq(&reformulation.graph, parent.graph());
        let z = sources(reformulation, parent, &from.start);
        self.evaluator.set_parameters(
            reformulation
                .parameters
                .iter()
                .map(|&slot| z[slot as usize]),
        );
        (self.evaluations, self.has_found_squares) = (Evaluations::default(), false);
        self.prepared.clear();
        self.early_squares = None;
        if is_as_written && all_finite(&from.start) {
            return self.domain.clone_from(from);
        }
        let domain = Arc::make_mut(&mut self.domain);
        self.fixed.clear();
        if !reformulation.recipe.fixed.is_empty() {
            self.fixed.extend_from_slice(&from.start);
        }

        let free = &reformulation.variables[..from.lower.len() - reformulation.recipe.fixed.len()];
        for (to, from, none) in [
            (&mut domain.lower, &from.lower, f64::NEG_INFINITY),
            (&mut domain.upper, &from.upper, f64::INFINITY),
        ] {
            to.clear();
            to.extend(free.iter().map(|&slot| from[slot as usize]));
            to.resize(reformulation.variables.len(), none);
        }
        for (to, from) in [
            (&mut domain.sizes, &from.sizes),
            (&mut domain.origins, &from.origins),
        ] {
            to.clear();
            to.extend(free.iter().map_while(|&slot| from.get(slot as usize)));
        }
        domain.auxiliaries = from.auxiliaries + reformulation.variables.len() - free.len();
        for &norm in &reformulation.norms {
            domain.lower[norm as usize] = 0.0;
        }
        domain.blocks.clear();
        for block in &from.blocks {
            let first = free.partition_point(|&slot| (slot as usize) < block.variables.start);
            let variables = first..first + block.variables.len();
            if !reformulation.recipe.algebraic {
                domain.blocks.push(Block {
                    variables,
                    set: block.set.clone(),
                });
            } else if matches!(block.set, Set::Simplex { .. } | Set::Birkhoff { .. }) {
                domain.lower[variables].fill(0.0);
            }
        }
        let added = || {
            reformulation
                .added_rows
                .iter()
                .map(|row| row.limits(&from.blocks))
        };
        for (to, from) in [
            (&mut domain.row_lower, &from.row_lower),
            (&mut domain.row_upper, &from.row_upper),
        ] {
            to.clear();
            to.reserve_exact(reformulation.graph.rows.len());
            to.extend(reformulation.recipe.kept_rows(from.len()).map(|i| from[i]));
        }
        domain.row_lower.extend(added().map(|limits| limits.0));
        domain.row_upper.extend(added().map(|limits| limits.1));
        pick(reformulation, z, &mut domain.start);
        move_within(&mut domain.start, &domain.lower, &domain.upper);
        domain.fixed_partials.clone_from(&from.fixed_partials);
        let is_dense =
            || parent.graph().has_dense_rows() || self.reformulation.graph.has_dense_rows();
        if !(self.fixed.is_empty() || is_dense())
            && (self.has_violated_constant_row() || self.may_be_faint && self.has_faint_row())
        {
            self.list_fixed_partials(parent);
        }
        self.may_be_faint = !self.domain.fixed_partials.is_empty();
    }

    /// The objective's squares, if they are all of it and their residuals are curved.
    fn curved_fit(&mut self) -> Option<&mut SumOfSquares> {
        let is_curved =
            |found: &SumOfSquares| found.structure.is_whole && !found.structure.are_linear();
        if self.domain.start.len() < LONG {
            return self.squares().filter(|found| is_curved(found));
        }
        let (start, sense) = (&self.domain.start, self.goal.sense);
        let find = || (self.evaluator.find_squares_afresh(start, sense, false)).filter(is_curved);
        self.early_squares.get_or_insert_with(find).as_mut()
    }

    fn has_violated_constant_row(&mut self) -> bool {
        let (pattern, domain) = (self.jacobian_pattern(), &self.domain);
        let constant = (0..pattern.height()).filter(|&i| pattern.row(i).is_empty());
        constant.clone().next().is_some() && {
            let rows = zeroed(&mut self.rows, pattern.height());
            self.evaluator.constraints(&domain.start, rows);
            { constant }.any(|i| domain.nearest_allowed(i, rows[i]) != rows[i])
        }
    }

    /// Whether a linear row has only tiny coefficients on the free variables.
    fn has_faint_row(&mut self) -> bool {
        let pattern = self.jacobian_pattern();
        let mut entries = vec![0.0; pattern.len()];
        if !entries.is_empty() {
            self.evaluator.jacobian(&self.domain.start, &mut entries);
        }
        let is_faint =
            |i: usize| (f64::MIN_POSITIVE..FAINT).contains(&max_norm(&entries[pattern.span(i)]));
        (0..pattern.height()).any(|i| self.is_linear_row(i) && is_faint(i))
    }

    fn list_fixed_partials(&mut self, written: &mut Evaluator) {
        let pattern = written.graph().jacobian_plan().jacobian().0.clone();
        let mut slopes = vec![0.0; pattern.len()];
        written.jacobian(&self.fixed, &mut slopes);
        let recipe = &self.reformulation.recipe;
        let entries = pattern.entries().zip(slopes);
        let listed = &mut Arc::make_mut(&mut self.domain).fixed_partials;
        *listed = entries
            .filter(|&((_, j), partial)| {
                partial.is_normal() && recipe.fixed.binary_search(&(j as u32)).is_ok()
            })
            .filter_map(|((row, variable), partial)| {
                Some(FixedPartial {
                    variable,
                    row: recipe.new_row(row)?,
                    partial,
                    value: self.fixed[variable],
                })
            })
            .collect();
        sort::by_key(listed, |entry| entry.variable as u32);
    }

    /// Writes the point of this view that stands for the declared variables `x`.
    pub fn project(&mut self, written: &mut Evaluator, x: &[f64], out: &mut Vec<f64>) {
        if let Some(parent) = &mut self.parent {
            parent.project(written, x, out);
            self.unlifted_point.clone_from(out);
            pick(
                &self.reformulation,
                parent.evaluator.slots(&self.unlifted_point),
                out,
            );
        } else {
            pick(
                &self.reformulation,
                sources(&self.reformulation, written, x),
                out,
            );
        }
        move_within(out, &self.domain.lower, &self.domain.upper);
    }
}

/// The parent's slots at `x`, as far as a reformulation's variables and parameters come from them.
fn sources<'a>(
    reformulation: &Reformulation,
    parent: &'a mut Evaluator,
    x: &'a [f64],
) -> &'a [f64] {
    let has_nodes = reformulation
        .variables
        .iter()
        .any(|&slot| slot as usize >= x.len());
    if has_nodes {
        parent.slots(x)
    } else {
        parent.inputs(x)
    }
}

/// The variables of a reformulation, from its parent's slots.
fn pick(reformulation: &Reformulation, z: &[f64], out: &mut Vec<f64>) {
    let finite = |value: f64| if value.is_finite() { value } else { 0.0 };
    out.clear();
    out.extend(
        reformulation
            .variables
            .iter()
            .map(|&slot| finite(z[slot as usize])),
    );
    out[reformulation.magnitudes.clone()]
        .iter_mut()
        .for_each(|value| *value = value.abs());
}
