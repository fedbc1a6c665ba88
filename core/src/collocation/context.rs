//! A template with today's parameters and changes.

use std::collections::HashMap;
use std::sync::Arc;

use super::instant::{Instant, Level};
use super::structure::{Column, Flaw, Structure};
use crate::graph::evaluator::Evaluator;
use crate::model::changes::Changes;
use crate::model::definition::Definition;
use crate::model::dynamics::{Clock, Dynamics, Operator};
use crate::model::limits::Limits;
use crate::nlp::problem::Domain;

/// The equations of one clock.
pub struct System<'a> {
    pub clock: &'a Clock,
    pub instant: Instant,
    pub structure: Structure,
    /// Whether each variable has a derivative.
    pub is_state: Vec<bool>,
    /// The lower and the upper bound of each variable, and the limits of each row.
    pub bounds: Vec<[Level; 2]>,
    pub limits: Vec<[Level; 2]>,
    pub starts: Vec<Level>,
    /// The variables whose values at single times a row or the objective may use.
    pub sampled: Vec<usize>,
    /// The range of each of the clock's signals.
    pub signals: HashMap<u32, f64>,
}

pub struct Context<'a> {
    pub template: &'a Arc<Definition>,
    pub dynamics: &'a Dynamics,
    pub changes: &'a Changes,
    pub evaluator: Evaluator,
    pub domain: Domain,
    pub systems: Vec<System<'a>>,
}

impl<'a> Context<'a> {
    /// `evaluator` holds the parameters, and `domain` is for those.
    pub fn new(
        (template, dynamics): (&'a Arc<Definition>, &'a Dynamics),
        changes: &'a Changes,
        (mut evaluator, domain): (Evaluator, Domain),
    ) -> Self {
        let z = evaluator.slots(&domain.start);
        let system = |clock: &'a Clock| {
            let level = |limits: &Limits, at: u32| Level::new(limits.get(at as usize), clock, z);
            let bounds = |&j: &u32| match changes.fixed_value(j as usize) {
                Some(value) => [Level::Constant(value); 2],
                None => [level(&template.lower, j), level(&template.upper, j)],
            };
            let limits = |&row: &u32| match changes.is_disabled(row as usize) {
                true => [f64::NEG_INFINITY, f64::INFINITY].map(Level::Constant),
                false => [
                    level(&template.row_lower, row),
                    level(&template.row_upper, row),
                ],
            };
            let mut is_state = vec![false; clock.variables.len()];
            clock
                .states
                .iter()
                .for_each(|state| is_state[state.0] = true);
            System {
                clock,
                instant: Instant::new(clock),
                structure: Structure::default(),
                is_state,
                bounds: clock.variables.iter().map(bounds).collect(),
                limits: clock.rows.iter().map(limits).collect(),
                starts: Vec::from_iter(clock.variables.iter().map(|&j| level(&template.start, j))),
                sampled: Vec::new(),
                signals: HashMap::new(),
            }
        };
        let mut systems: Vec<System<'a>> = dynamics.clocks.iter().map(system).collect();
        for slot in template
            .graph
            .lagrangian()
            .take_while(|x| x.first > 0)
            .flat_map(|x| x.slots())
        {
            if let Some(&Operator::Sample { source, .. }) = dynamics.operators.get(&(slot as u32))
                && let Some(clock) = dynamics.slots[source as usize].clock()
                && let Ok(j) = dynamics.clocks[clock].variables.binary_search(&source)
            {
                systems[clock].sampled.push(j);
            }
        }
        Self {
            template,
            dynamics,
            changes,
            evaluator,
            domain,
            systems,
        }
    }

    /// Finds each system's structure. The error has the number of a clock.
    pub fn match_equations(&mut self) -> Result<(), (usize, Flaw)> {
        let has_objective = self.template.objective().is_some();
        (self.systems.iter_mut().enumerate())
            .try_for_each(|(at, x)| x.match_equations(has_objective).map_err(|flaw| (at, flaw)))
    }
}

impl System<'_> {
    fn match_equations(&mut self, has_objective: bool) -> Result<(), Flaw> {
        let is_closed = |[lower, upper]: &[Level; 2]| lower == upper;
        let equations =
            Vec::from_iter((0..self.limits.len()).filter(|&i| is_closed(&self.limits[i])));
        let is_known: Vec<bool> = self.bounds.iter().map(is_closed).collect();
        let has_bound = Vec::from_iter(
            self.bounds
                .iter()
                .map(|x| x.iter().any(|x| x.or(0.0).is_finite())),
        );
        let pattern = &self.instant.pattern;
        self.structure = Structure::new(self.clock, pattern, &equations, &is_known, &has_bound)?;
        if let Some(column) = self.structure.controls().next().filter(|_| !has_objective) {
            return Err(Flaw::Undetermined { column });
        }
        // An algebraic equation may determine it after all, since a pattern can have too many entries.
        let has_own_equation = |j: usize| {
            let rows = equations.iter().map(|&row| pattern.row(row));
            rows.filter(|row| row.iter().all(|&x| (x as usize) < is_known.len()))
                .any(|row| row.contains(&(j as u32)))
        };
        let is_free =
            |&&j: &&usize| self.structure.columns[j] == Column::Control && !has_own_equation(j);
        match self.sampled.iter().find(is_free) {
            Some(&column) => Err(Flaw::SampledControl { column }),
            None => Ok(()),
        }
    }

    /// The variable that a column is, or is the derivative of.
    pub fn variable_of(&self, column: usize) -> usize {
        let state = column.checked_sub(self.is_state.len());
        state.map_or(column, |state| self.clock.states[state].0)
    }

    /// The bounds of a variable, as far as they are the same at all times.
    pub fn constant_bounds(&self, j: usize) -> (f64, f64) {
        let [lower, upper] = self.bounds[j];
        (lower.or(f64::NEG_INFINITY), upper.or(f64::INFINITY))
    }

    /// Whether a bound or a limit changes with time. The points must then stay where they are.
    pub fn has_timed_limit(&self) -> bool {
        (self.bounds.iter().chain(&self.limits).flatten()).any(|x| matches!(x, Level::Timed(_)))
    }

    pub fn is_inequality(&self, row: usize) -> bool {
        self.limits[row][0] != self.limits[row][1]
    }

    /// Whether a row has one of the columns.
    pub fn reads(&self, row: usize, is_column: impl Fn(usize) -> bool) -> bool {
        let mut columns = self.instant.pattern.row(row).iter();
        columns.any(|&j| is_column(j as usize))
    }

    pub fn has_control(&self, row: usize) -> bool {
        self.reads(row, |j| self.structure.is_free(j))
    }

    /// The inequalities that have one of the columns.
    pub fn inequalities_in(
        &self,
        is_column: impl Fn(usize) -> bool,
    ) -> impl Iterator<Item = usize> {
        (0..self.limits.len())
            .filter(move |&row| self.is_inequality(row) && self.reads(row, &is_column))
    }

    pub fn clamp(&self, j: usize, value: f64) -> f64 {
        let (lower, upper) = self.constant_bounds(j);
        if value.is_nan() {
            value
        } else {
            value.max(lower).min(upper)
        }
    }

    /// Whether the error of a variable is measured: it is a state, or follows from the states.
    pub fn is_measured(&self, j: usize) -> bool {
        self.structure.columns[j] == Column::State || self.structure.is_algebraic[j]
    }
}
