//! A problem made ready to be solved many times. Its parameters and bounds may change in between,
//! and its analysis and buffers are kept.

mod candidate;
pub mod memory;
mod start;

use std::sync::{Arc, Mutex, PoisonError};

pub use self::candidate::Candidate;
pub use self::start::{Start, WarmStart};
use super::driver::{Method, Monitor, State, Stop, drive};
use super::least_squares::Fit;
use crate::graph::Graph;
use crate::graph::evaluator::Evaluator;
use crate::nlp::epigraph::Monotonicity;
use crate::nlp::evaluations::Evaluations;
use crate::nlp::failure::Failure;
use crate::nlp::problem::{Domain, Form, Problem};
use crate::nlp::reformulation::{Recipe, Reformulation};
use crate::nlp::unfixed::Unfixed;
use crate::nlp::view::{Goal, View};

/// The latest reformulation of a graph, which its next solve is likely to want again.
pub type Restated = Arc<Mutex<Option<Arc<Reformulation>>>>;

/// How an attempt is to see the problem.
#[derive(Clone, Copy, Debug)]
pub struct Restatement {
    pub form: Form,
    /// Whether norms stay as they are written, even if the form rewrites kinks.
    pub keeps_norms: bool,
    /// Whether the method can hold a variable between equal bounds, and carry a row without limits.
    /// Fixing the one or switching off the other then needs no analysis.
    pub holds_fixed: bool,
}

/// What the present parameters and bounds make of a problem.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traits {
    /// Whether a variable that is not fixed has a bound.
    pub has_bounds: bool,
    pub has_inequalities: bool,
    /// Whether some row has a limit.
    pub has_rows: bool,
    /// Whether a kink in convex position is a norm, and whether one is not.
    pub has_norms: bool,
    pub has_other_kinks: bool,
    /// Whether the rows are equations, as many as the free variables, and there is no set.
    pub is_square: bool,
}

impl Traits {
    /// Whether some kink becomes rows in a form that has epigraphs.
    pub fn rewrites_kinks(self, keeps_norms: bool) -> bool {
        self.has_other_kinks || self.has_norms && !keeps_norms
    }
}

pub struct Prepared {
    /// The model as written, which holds the parameters. After a change to either, call
    /// [`Prepared::update`].
    pub written: Evaluator,
    pub domain: Arc<Domain>,
    /// Whether the buffers are worth keeping once there is an answer.
    pub is_reused: bool,
    /// What the plan has learnt: of the objective's squares, and that the norms need rewriting.
    pub fit: Option<Option<Fit>>,
    pub rewrites_norms: bool,
    pub state: State,
    goal: Goal,
    restated: Restated,
    /// The kinks in convex position, the variables whose bounds are equal, and the rows without limits.
    kinks: Vec<u32>,
    fixed: Vec<u32>,
    dropped: Vec<u32>,
    pub traits: Traits,
    monotonicity: Monotonicity,
    recipe: Recipe,
    view: Option<View>,
    unfixed: Unfixed,
    /// Whether the view was asked to lift, and whether it has the present parameters.
    is_lifted: bool,
    is_current: bool,
    /// Those of the views that this solve has replaced.
    evaluations: Evaluations,
    declared: Vec<f64>,
    rows: Vec<f64>,
}

impl Prepared {
    pub fn new(graph: &Arc<Graph>, goal: Goal, restated: &Restated) -> Self {
        Self {
            written: Evaluator::new(graph.clone()),
            domain: Arc::default(),
            is_reused: true,
            fit: None,
            rewrites_norms: false,
            state: State::default(),
            goal,
            restated: restated.clone(),
            kinks: Vec::new(),
            fixed: Vec::new(),
            dropped: Vec::new(),
            traits: Traits::default(),
            monotonicity: Monotonicity::default(),
            recipe: Recipe::default(),
            view: None,
            unfixed: Unfixed::default(),
            is_lifted: false,
            is_current: false,
            evaluations: Evaluations::default(),
            declared: Vec::with_capacity(graph.variables),
            rows: Vec::new(),
        }
    }

    /// The model as written, and its domain to be changed.
    pub fn edit(&mut self) -> (&mut Evaluator, &mut Domain) {
        (self.view.iter_mut()).for_each(|view| view.release(&self.domain));
        (&mut self.written, Arc::make_mut(&mut self.domain))
    }

    /// Finds what the parameters and bounds now fix, and which kinks they make convex.
    pub fn update(&mut self) {
        (self.is_current, self.evaluations) = (false, Evaluations::default());
        let (domain, graph) = (&self.domain, self.written.graph().clone());
        self.fixed.clear();
        let is_fixed = |&j: &u32| domain.lower[j as usize] == domain.upper[j as usize];
        (self.fixed).extend((0..domain.lower.len() as u32).filter(is_fixed));
        let limits = domain.row_lower.iter().zip(&domain.row_upper);
        let dropped = (limits.clone().zip(0..))
            .filter(|&((&lower, &upper), _)| lower == f64::NEG_INFINITY && upper == f64::INFINITY)
            .map(|(_, row)| row);
        self.dropped.clear();
        self.dropped.extend(dropped);
        let rows = domain.row_lower.len() - self.dropped.len();
        self.kinks.clear();
        if !graph.kinks.is_empty() {
            let z = self.written.slots(&domain.start);
            (self.kinks).extend(self.monotonicity.find(&graph, z, self.goal.sense, domain));
        }
        let is_norm = |&k: &u32| graph.kinks[k as usize].function.is_norm();
        let has_bounds = (domain.lower.iter().zip(&domain.upper))
            .any(|(lower, upper)| lower != upper && (lower.is_finite() || upper.is_finite()));
        let has_only_equations = limits.filter(|(lower, upper)| lower == upper).count() == rows
            && domain.blocks.is_empty();
        let free = domain.lower.len() - self.fixed.len();
        self.traits = Traits {
            has_bounds,
            has_rows: rows > 0,
            has_inequalities: has_bounds || !has_only_equations || !self.kinks.is_empty(),
            has_norms: self.kinks.iter().any(is_norm),
            has_other_kinks: !self.kinks.iter().all(is_norm),
            is_square: has_only_equations && free == rows && free > 0,
        };
    }

    /// Forgets all that could make the next cold solve differ from a first one.
    pub fn forget(&mut self) {
        self.state
            .scratch
            .take_if(|_| !self.state.is_scratch_neutral);
        self.view.iter_mut().for_each(View::forget);
        (self.fit, self.rewrites_norms) = (None, false);
    }

    pub fn sense(&self) -> f64 {
        self.goal.sense
    }

    /// Whether no row, bound or set restricts the variables that are not fixed.
    pub fn is_unconstrained(&self) -> bool {
        !self.traits.has_rows && !self.traits.has_bounds && self.domain.blocks.is_empty()
    }

    pub fn is_analysed(&self) -> bool {
        self.view.is_some()
    }

    /// Leaves the norms as they are written in every form, until the next update.
    pub fn keep_norms(&mut self) {
        let kinks = &self.written.graph().kinks;
        (self.kinks).retain(|&k| !kinks[k as usize].function.is_norm());
        self.traits.has_norms = false;
    }

    /// Exchanges the objective for another multiple of itself.
    pub fn replace_goal(&mut self, goal: Goal) -> Goal {
        (self.view.iter_mut()).for_each(|view| _ = view.replace_goal(goal));
        std::mem::replace(&mut self.goal, goal)
    }

    /// The evaluations since the last update.
    pub fn evaluations(&self) -> Evaluations {
        let view = self.view.as_ref().filter(|_| self.is_current);
        view.map_or(self.evaluations, |view| {
            view.evaluations().plus(self.evaluations)
        })
    }

    /// The last view if it still fits, and otherwise a new one. Tells whether it is new.
    pub fn take_view(&mut self, how: Restatement) -> (View, bool) {
        let (recipe, graph) = (&mut self.recipe, self.written.graph());
        recipe.algebraic = !how.form.sets && !self.domain.blocks.is_empty();
        recipe.epigraphs.clear();
        recipe.epigraphs.extend(self.kinks.iter().filter(|&&k| {
            how.form.epigraphs && !(how.keeps_norms && graph.kinks[k as usize].function.is_norm())
        }));
        recipe.fixed.clone_from(&self.fixed);
        recipe.dropped.clone_from(&self.dropped);
        if let Some(view) = self.view.as_ref().filter(|_| how.holds_fixed) {
            (recipe.fixed).retain(|j| view.recipe().fixed.binary_search(j).is_ok());
            // A row without limits still bars the points where it has no value.
            let must_go =
                |i: &u32| view.has_met_no_value || view.recipe().dropped.binary_search(i).is_ok();
            recipe.dropped.retain(must_go);
        }
        let is_lifted = how.form.lifted || !how.form.sets && graph.has_dense_rows();
        let fits = |view: &mut View| self.is_lifted == is_lifted && view.recipe() == recipe;
        let kept = self.view.take_if(fits);
        let is_new = kept.is_none();
        let mut view = kept.unwrap_or_else(|| self.new_view(is_lifted));
        if is_new || !self.is_current {
            view.refresh(&mut self.written, &self.domain);
            self.rows.clear();
            self.rows.reserve(view.row_count());
        }
        view.carry_free_rows(self.recipe.dropped.len() < self.dropped.len());
        self.is_current = true;
        (view, is_new)
    }

    fn new_view(&mut self, is_lifted: bool) -> View {
        self.evaluations = self.evaluations();
        (self.view, self.state.scratch, self.is_lifted) = (None, None, is_lifted);
        let (graph, recipe) = (self.written.graph(), &self.recipe);
        let mut cache = self.restated.lock().unwrap_or_else(PoisonError::into_inner);
        cache.take_if(|cached| cached.recipe != *recipe);
        let restate = || Arc::new(Reformulation::new(graph, &self.domain.blocks, recipe));
        let reformulation = cache.get_or_insert_with(restate).clone();
        View::new(self.goal, graph.variables, reformulation, is_lifted)
    }

    /// The problem as an attempt would see it.
    pub fn view(&mut self, how: Restatement, monitor: &mut Monitor<'_>) -> &mut View {
        let (view, is_new) = self.take_view(how);
        if is_new {
            monitor.termination.forget_problem();
        }
        self.view.insert(view)
    }

    /// Runs one method, within the iterations that the monitor allows.
    pub fn attempt(
        &mut self,
        (method, how): (&dyn Method, Restatement),
        start: Start<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Result<Stop, Failure> {
        let (mut view, is_new) = self.take_view(how);
        if is_new {
            monitor.termination.forget_problem();
        }
        view.set_deadline(monitor.deadline());
        self.begin(&mut view, start);
        let has_memory = match self.state.scratch {
            Some(_) => Ok(()),
            None => memory::for_method(&view, how.form),
        };
        let outcome = has_memory
            .and_then(|()| drive(method, &mut view, monitor, &mut self.state))
            .map_err(|failure| candidate::translate(failure, &view, &self.state.x));
        if outcome.is_ok() && !self.is_reused {
            self.state.scratch = None;
        }
        self.view = Some(view);
        outcome
    }
}
