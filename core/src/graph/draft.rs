//! A graph under construction. Entries are numbered as they are made, and sorted at the end.

use super::{Batch, Graph, Kink, Run, Stage};
use crate::graph::kernel::builtin::Builtin;

/// The fewest neighbouring variables worth a [`Run`].
const SHORTEST_RUN: usize = 16;
/// A run is kept, zeros and all, if at least one coefficient in this many is not zero.
const SPARSEST_RUN: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Variable,
    Parameter,
    Node,
    Objective,
    Row,
}

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub kind: Kind,
    /// For a node, more than the level of everything that it refers to.
    pub level: u32,
    pub constant: f64,
}

#[derive(Debug)]
pub struct Draft {
    pub entries: Vec<Entry>,
    /// The first are those of [`Builtin`].
    pub batches: Vec<Batch>,
    pub runs: Vec<Run>,
    pub kinks: Vec<Kink>,
}

impl Draft {
    pub fn new() -> Self {
        Self {
            entries: Vec::new(),
            batches: Builtin::kernels().map(Batch::new).into(),
            runs: Vec::new(),
            kinks: Vec::new(),
        }
    }

    /// A draft of a finished graph, to be changed and finished again. Its entries are the slots,
    /// then the objective, then the rows.
    pub fn reopen(graph: &Graph) -> Self {
        let mut draft = Self::new();
        draft.add_many(Kind::Variable, graph.variables);
        draft.add_many(Kind::Parameter, graph.parameters);
        for (stage, level) in graph.passive.iter().chain(&graph.intermediate).zip(1..) {
            draft.copy_stage(stage, Kind::Node, level);
        }
        draft.copy_stage(&graph.objective, Kind::Objective, 0);
        draft.copy_stage(&graph.rows, Kind::Row, 0);
        draft
    }

    fn copy_stage(&mut self, stage: &Stage, kind: Kind, level: u32) {
        let first = self.entries.len() as u32;
        self.entries
            .extend(stage.constants.iter().map(|&constant| Entry {
                kind,
                level,
                constant,
            }));
        for batch in &stage.batches {
            let mut batch = batch.clone();
            batch
                .terms
                .targets
                .iter_mut()
                .for_each(|target| *target += first);
            self.batches.push(batch);
        }
        self.runs.extend(stage.runs.iter().map(|run| Run {
            target: run.target + first,
            ..run.clone()
        }));
    }

    pub fn add(&mut self, kind: Kind) -> u32 {
        self.add_many(kind, 1)
    }

    /// Adds entries and returns the number of the first.
    pub fn add_many(&mut self, kind: Kind, count: usize) -> u32 {
        let first = self.entries.len();
        let level = u32::from(kind == Kind::Node);
        self.entries.resize(
            first + count,
            Entry {
                kind,
                level,
                constant: 0.0,
            },
        );
        first as u32
    }

    /// Adds a term of the kernel in `batch` to the `outputs` entries from `target` on.
    pub fn add_term(
        &mut self,
        batch: usize,
        target: u32,
        outputs: u32,
        slots: &[u32],
        coefficients: &[f64],
    ) {
        let level = slots
            .iter()
            .map(|&slot| self.entries[slot as usize].level + 1)
            .fold(0, u32::max);
        let terms = &mut self.batches[batch].terms;
        for target in target..target + outputs {
            let entry = &mut self.entries[target as usize];
            entry.level = entry.level.max(level);
            terms.targets.push(target);
        }
        terms.slots.extend_from_slice(slots);
        terms.coefficients.extend_from_slice(coefficients);
    }

    /// Adds `Σ coefficient · slot` to an entry.
    pub fn add_linear(&mut self, target: u32, parts: &[(u32, f64)]) {
        for stretch in parts.chunk_by(|a, b| a.0 + 1 == b.0) {
            let nonzero = stretch.iter().filter(|part| part.1 != 0.0);
            let is_run = stretch.len() >= SHORTEST_RUN
                && nonzero.clone().count() * SPARSEST_RUN >= stretch.len()
                && stretch
                    .iter()
                    .all(|part| self.entries[part.0 as usize].kind == Kind::Variable);
            if is_run {
                let coefficients = stretch.iter().map(|part| part.1).collect();
                self.runs.push(Run {
                    target,
                    first: stretch[0].0,
                    coefficients,
                });
            } else {
                for &(slot, coefficient) in nonzero {
                    self.add_term(Builtin::Linear as usize, target, 1, &[slot], &[coefficient]);
                }
            }
        }
    }

    pub fn add_squares(&mut self, target: u32, entries: impl Iterator<Item = u32>) {
        for entry in entries {
            self.add_term(Builtin::Product as usize, target, 1, &[entry, entry], &[]);
        }
    }

    /// A new node that is `function` of `operands`.
    pub fn apply(&mut self, function: Builtin, operands: &[u32]) -> u32 {
        let node = self.add(Kind::Node);
        self.add_term(function as usize, node, 1, operands, &[]);
        node
    }

    /// Combines one operand or more in a balanced tree, which keeps both the number of stages and
    /// the size of the gradients logarithmic.
    pub fn fold(&mut self, function: Builtin, operands: &[u32]) -> u32 {
        if let [only] = operands {
            return *only;
        }
        let (left, right) = operands.split_at(operands.len() / 2);
        let halves = [self.fold(function, left), self.fold(function, right)];
        self.apply(function, &halves)
    }

    /// Breaks up the runs over entries that have ceased to be variables.
    pub fn mend_runs(&mut self) {
        for run in std::mem::take(&mut self.runs) {
            let is_variable = |entry: &Entry| entry.kind == Kind::Variable;
            if self.entries[run.variables()].iter().all(is_variable) {
                self.runs.push(run);
                continue;
            }
            let parts = (run.first..).zip(run.coefficients.iter().copied());
            let (free, fixed): (Vec<_>, Vec<_>) =
                parts.partition(|part| is_variable(&self.entries[part.0 as usize]));
            self.add_linear(run.target, &free);
            self.add_linear(run.target, &fixed);
        }
    }

    /// Sends every term to the entry that `destination` gives for its target.
    pub fn redirect(&mut self, destination: &[u32]) {
        let targets = self
            .batches
            .iter_mut()
            .flat_map(|batch| &mut batch.terms.targets);
        for target in targets.chain(self.runs.iter_mut().map(|run| &mut run.target)) {
            *target = destination
                .get(*target as usize)
                .copied()
                .unwrap_or(*target);
        }
    }
}
