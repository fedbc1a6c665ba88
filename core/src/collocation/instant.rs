//! One instant of a clock, as a small graph that can be evaluated at any time.

use std::collections::HashMap;
use std::sync::Arc;

use super::terms::node_stages;
use crate::graph::draft::{Draft, Kind};
use crate::graph::evaluator::{Evaluator, Lagrangian};
use crate::graph::{Batch, Graph, Stage};
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{extremes, perturbation};
use crate::model::dynamics::{Clock, Dependence, Dynamics, Operator};
use crate::model::limits::Limit;
use crate::model::radau::Nodal;

struct Extract {
    draft: Draft,
    /// The entry of each slot of the template that it has.
    entries: HashMap<u32, u32>,
    inputs: Vec<u32>,
    time: u32,
    /// The template's batch whose terms its last batch takes.
    batch: usize,
}

impl Extract {
    fn new(clock: &Clock) -> Self {
        let mut draft = Draft::new();
        let slots = clock
            .variables
            .iter()
            .copied()
            .chain(clock.states.iter().map(|x| x.1));
        let entries = slots
            .map(|slot| (slot, draft.add(Kind::Variable)))
            .collect();
        Self {
            time: draft.add(Kind::Parameter),
            draft,
            entries,
            inputs: Vec::new(),
            batch: usize::MAX,
        }
    }

    fn entry(&mut self, slot: u32) -> u32 {
        *self.entries.entry(slot).or_insert_with(|| {
            self.inputs.push(slot);
            self.draft.add(Kind::Parameter)
        })
    }

    fn add(&mut self, kind: Kind, constant: f64) -> u32 {
        let entry = self.draft.add(kind);
        self.draft.entries[entry as usize].constant = constant;
        entry
    }
}

/// Copies the terms of the sums that have a clock and an entry among `targets`.
fn copy(
    stage: &Stage,
    targets: &[Option<(usize, u32)>],
    extracts: &mut [Extract],
    batches: &mut usize,
) {
    for batch in &stage.batches {
        *batches += 1;
        for term in batch.iter() {
            let Some((clock, target)) = targets[term.targets[0] as usize] else {
                continue;
            };
            let own = &mut extracts[clock];
            if std::mem::replace(&mut own.batch, *batches) != *batches {
                own.draft.batches.push(Batch::new(batch.kernel.clone()));
            }
            let slots: Vec<u32> = term.slots.iter().map(|&slot| own.entry(slot)).collect();
            let (last, outputs) = (own.draft.batches.len() - 1, term.targets.len() as u32);
            own.draft
                .add_term(last, target, outputs, &slots, term.coefficients);
        }
    }
    for run in &stage.runs {
        if let Some((clock, target)) = targets[run.target as usize] {
            let own = &mut extracts[clock];
            let parts = (run.first..)
                .map(|slot| own.entry(slot))
                .zip(run.coefficients.iter().copied());
            let parts = Vec::from_iter(parts.take(run.coefficients.len()));
            own.draft.add_linear(target, &parts);
        }
    }
}

/// Gives each clock its instant.
pub fn extract(graph: &Graph, dynamics: &mut Dynamics) {
    let (mut extracts, mut batches) = (Vec::from_iter(dynamics.clocks.iter().map(Extract::new)), 0);
    for stage in node_stages(graph) {
        let target = |(slot, &constant): (u32, &f64)| {
            let clock = dynamics.slots[slot as usize].clock()?;
            let (own, operator) = (&mut extracts[clock], dynamics.operators.get(&slot));
            let entry = match operator {
                Some(Operator::Time { .. }) => own.time,
                _ if own.entries.contains_key(&slot) => return None,
                _ => own.add(Kind::Node, constant),
            };
            own.entries.insert(slot, entry);
            operator.is_none().then_some((clock, entry))
        };
        let targets = Vec::from_iter(
            stage
                .slots()
                .map(|x| x as u32)
                .zip(&stage.constants)
                .map(target),
        );
        copy(stage, &targets, &mut extracts, &mut batches);
    }
    let target = |(row, &constant): (&Dependence, &f64)| {
        (row.clock()).map(|clock| (clock, extracts[clock].add(Kind::Row, constant)))
    };
    let targets = Vec::from_iter(dynamics.rows.iter().zip(&graph.rows.constants).map(target));
    copy(&graph.rows, &targets, &mut extracts, &mut batches);
    for (clock, mut own) in dynamics.clocks.iter_mut().zip(extracts) {
        for slot in clock
            .integrals
            .iter()
            .map(|x| x.1)
            .chain(clock.limits.iter().copied())
        {
            let (row, entry) = (own.add(Kind::Row, 0.0), own.entry(slot));
            own.draft.add_linear(row, &[(entry, 1.0)]);
        }
        let (instant, slots) = own.draft.finish();
        let is_signal = |&(slot, own): &(u32, u32)| {
            !instant.is_active(own) && dynamics.slots[slot as usize].clock().is_some()
        };
        let all = own
            .entries
            .iter()
            .map(|(&slot, &entry)| (slot, slots[entry as usize]));
        clock.signals = all.filter(is_signal).filter(|_| !clock.moves).collect();
        (clock.instant, clock.inputs) = (Arc::new(instant), own.inputs);
    }
}

/// A bound, a start or a limit, as an instant has it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Level {
    Constant(f64),
    /// The value of this row of the instant.
    Timed(usize),
}

impl Level {
    /// `z` has the template's static slots.
    pub fn new(limit: Limit, clock: &Clock, z: &[f64]) -> Self {
        match limit.slot().map(|slot| clock.limits.binary_search(&slot)) {
            Some(Ok(at)) => Self::Timed(clock.rows.len() + clock.integrals.len() + at),
            _ => Self::Constant(limit.among(z)),
        }
    }

    pub fn value(self, rows: &[f64]) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::Timed(row) => rows[row],
        }
    }

    /// Its value, or `otherwise` if it changes with time.
    pub fn or(self, otherwise: f64) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::Timed(_) => otherwise,
        }
    }
}

/// Evaluates an instant. A *column* is a variable, or after those the derivative of a state.
pub struct Instant {
    evaluator: Evaluator,
    reads_time: bool,
    pub pattern: Arc<Pattern>,
    pub columns: Vec<f64>,
    pub rows: Vec<f64>,
    pub jacobian: Vec<f64>,
}

impl Instant {
    pub fn new(clock: &Clock) -> Self {
        let pattern = clock.instant.jacobian_plan().jacobian().0.clone();
        Self {
            evaluator: Evaluator::new(clock.instant.clone()),
            reads_time: clock.reads_time || !clock.limits.is_empty(),
            columns: vec![0.0; clock.instant.variables],
            rows: vec![0.0; clock.instant.rows.len()],
            jacobian: vec![0.0; pattern.len()],
            pattern,
        }
    }

    /// Takes the values of the template's static slots.
    pub fn load(&mut self, clock: &Clock, z: &[f64], time: f64) {
        let inputs = clock.inputs.iter().map(|&slot| z[slot as usize]);
        self.evaluator
            .set_parameters([time].into_iter().chain(inputs));
    }

    /// Takes each column's value at one node of an interval.
    pub fn take_node(&mut self, columns: &[Nodal], node: usize) {
        (self.columns.iter_mut().zip(columns)).for_each(|(value, own)| *value = own[node]);
    }

    pub fn evaluate(&mut self, time: f64) {
        if self.reads_time {
            self.evaluator.move_parameters([time].into_iter());
        }
        self.evaluator.constraints(&self.columns, &mut self.rows);
    }

    /// The range of each of the clock's signals over these times, or its size if it has none.
    pub fn signal_ranges(
        &mut self,
        clock: &Clock,
        times: impl Iterator<Item = f64>,
    ) -> HashMap<u32, f64> {
        let mut values = vec![Vec::new(); clock.signals.len()];
        for time in times.take_while(|_| !clock.signals.is_empty()) {
            self.evaluator.move_parameters([time].into_iter());
            (values.iter_mut().zip(&clock.signals))
                .for_each(|(own, x)| own.push(self.evaluator.passive(x.1)));
        }
        let range = |values: &Vec<f64>| {
            let (least, most) = extremes(values);
            [most - least, most.abs()]
                .into_iter()
                .find(|x| x.is_normal())
                .unwrap_or(1.0)
        };
        clock
            .signals
            .iter()
            .map(|x| x.0)
            .zip(values.iter().map(range))
            .collect()
    }

    /// At the time of the last evaluation.
    pub fn differentiate(&mut self) {
        self.evaluator.jacobian(&self.columns, &mut self.jacobian);
    }

    pub fn slopes(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.pattern.row_entries(row, &self.jacobian)
    }

    /// Whether some row has a second derivative in each column, at the last evaluation.
    pub fn curved_columns(&mut self) -> Vec<bool> {
        let pattern = self.evaluator.graph().hessian_plan().pattern.clone();
        let weights = Vec::from_iter((0..self.rows.len()).map(|row| 2.0 + perturbation(row, 0)));
        let (mut hessian, sigma) = (vec![0.0; pattern.len()], 0.0);
        (self.evaluator).hessian(
            &self.columns,
            Lagrangian {
                sigma,
                weights: &weights,
            },
            &mut hessian,
        );
        let is_curved = |j: usize| pattern.position(j, j).is_some_and(|at| hessian[at] != 0.0);
        (0..self.columns.len()).map(is_curved).collect()
    }
}
