//! Reads a graph back as expressions, with the parameters' values in place.

use std::collections::HashMap;

use super::spell::{self, Unspellable};
use crate::graph::kernel::builtin::Builtin;
use crate::graph::kernel::{Kernel, Source, Terms};
use crate::graph::tape::Tape;
use crate::graph::tape::op::Op;
use crate::graph::{Kink, OBJECTIVE, ROWS, Stage};
use crate::model::definition::Definition;
use crate::model::family::Role;
use crate::nl::error::{NlError, NlErrorKind};
use crate::nl::tree::{Id, Operator, Tree};

pub struct Recovered {
    pub tree: Tree,
    pub objective: Id,
    pub rows: Vec<Id>,
}

/// Why a term cannot be written. It completes a statement's description.
struct Obstacle(String);

impl From<Unspellable> for Obstacle {
    fn from(Unspellable(name): Unspellable) -> Self {
        Self(format!(
            "uses `{name}`, for which the format has no operator"
        ))
    }
}

struct Recovery<'a> {
    tree: Tree,
    /// The values of the slots, of which only those without a variable count.
    z: &'a [f64],
    /// The expression of each slot.
    slots: Vec<Id>,
}

impl Recovery<'_> {
    fn replay_steps(&mut self, steps: &str, term: Terms<'_>) -> Result<Vec<Id>, Unspellable> {
        let mut results: Vec<Id> = Vec::new();
        for step in steps.split(';') {
            let mut words = step.split(' ');
            let name = words.next().unwrap_or_default();
            let operand = |word: &str| match (word.split_at(1), word[1..].parse::<usize>()) {
                (("v", _), Ok(k)) => self.slots[term.slots[k] as usize],
                (("c", _), Ok(k)) => self.tree.number(term.coefficients[k]),
                (("t", _), Ok(k)) => results[k],
                _ => self.tree.number(word.parse().unwrap_or(f64::NAN)),
            };
            let operands: Vec<Id> = words.map(operand).collect();
            results.push(spell::step(&mut self.tree, name, &operands)?);
        }
        Ok(results.pop().into_iter().collect())
    }

    fn replay_tape(&mut self, tape: &Tape, term: Terms<'_>) -> Result<Vec<Id>, Unspellable> {
        let mut results: Vec<Id> = Vec::new();
        for &op in &tape.ops {
            let operands: Vec<Id> = op.operands().map(|node| results[node.index()]).collect();
            results.push(match op {
                Op::Input(k) => self.slots[term.slots[k as usize] as usize],
                Op::Coefficient(k) => self.tree.number(term.coefficients[k as usize]),
                _ => spell::operation(&mut self.tree, op, &operands)?,
            });
        }
        Ok(tape
            .outputs
            .iter()
            .map(|node| results[node.index()])
            .collect())
    }

    fn outputs(&mut self, kernel: &dyn Kernel, term: Terms<'_>) -> Result<Vec<Id>, Obstacle> {
        let name = match kernel.signature().source {
            Source::Steps(steps) => return Ok(self.replay_steps(steps, term)?),
            Source::Function(name) => name,
            Source::Tape => "a function",
        };
        let Some(tape) = kernel.tape(term, self.z) else {
            return Err(Obstacle(format!(
                "calls `{name}`, which branches on a variable or reads its value, and so has no one formula"
            )));
        };
        Ok(self.replay_tape(&tape, term)?)
    }

    /// The expression of each sum. An obstacle comes with the number of its sum.
    fn sums(&mut self, stage: &Stage) -> Result<Vec<Id>, (usize, Obstacle)> {
        let constant = |&constant: &f64| vec![self.tree.number(constant)];
        let mut parts: Vec<Vec<Id>> = stage.constants.iter().map(constant).collect();
        for run in &stage.runs {
            for (variable, &coefficient) in run.variables().zip(run.coefficients.iter()) {
                parts[run.target as usize]
                    .push(self.tree.scaled(coefficient, self.slots[variable]));
            }
        }
        for batch in &stage.batches {
            for term in batch.iter() {
                let outputs = self.outputs(&*batch.kernel, term);
                let outputs = outputs.map_err(|obstacle| (term.targets[0] as usize, obstacle))?;
                for (&target, output) in term.targets.iter().zip(outputs) {
                    parts[target as usize].push(output);
                }
            }
        }
        Ok(parts.iter().map(|parts| self.tree.sum(parts)).collect())
    }

    /// A kink as one operator, where the graph has a tree of them.
    fn kink(&mut self, kink: &Kink) -> Option<Id> {
        let operands: Vec<Id> = kink
            .operands
            .iter()
            .map(|&slot| self.slots[slot as usize])
            .collect();
        match kink.function {
            Builtin::Max => Some(self.tree.apply(Operator::Max, &operands)),
            Builtin::Min => Some(self.tree.apply(Operator::Min, &operands)),
            Builtin::Hypot => Some(spell::norm(&mut self.tree, &operands)),
            _ => None,
        }
    }
}

fn statement_of_node(definition: &Definition, slot: usize) -> String {
    let origin = definition
        .origins
        .iter()
        .find(|origin| origin.slot as usize == slot);
    origin.map_or_else(
        || "the model".to_owned(),
        |origin| {
            definition.families[origin.family as usize].describe(Some(origin.element as usize))
        },
    )
}

/// `z` holds the slots at any point.
pub fn recover(definition: &Definition, z: &[f64]) -> Result<Recovered, NlError> {
    let refuse = |subject: String, Obstacle(reason): Obstacle| {
        NlError::new(NlErrorKind::Unsupported, format!("{subject} {reason}"))
    };
    let (graph, mut tree) = (&*definition.graph, Tree::default());
    let leaf = |slot: usize| match slot {
        _ if slot < graph.variables => tree.variable(slot as u32),
        _ if slot < graph.first_intermediate => tree.number(z[slot]),
        _ => tree.number(f64::NAN),
    };
    let slots = (0..graph.size).map(leaf).collect();
    let mut recovery = Recovery { tree, z, slots };
    let kinks: HashMap<usize, &Kink> = graph
        .kinks
        .iter()
        .map(|kink| (kink.node as usize, kink))
        .collect();
    for stage in graph.needed(OBJECTIVE | ROWS) {
        let sums = recovery.sums(stage).map_err(|(sum, obstacle)| {
            refuse(statement_of_node(definition, stage.first + sum), obstacle)
        })?;
        for (slot, sum) in stage.slots().zip(sums) {
            recovery.slots[slot] = kinks
                .get(&slot)
                .and_then(|kink| recovery.kink(kink))
                .unwrap_or(sum);
        }
    }
    let objective = recovery
        .sums(&graph.objective)
        .map_err(|(_, obstacle)| refuse("the objective".to_owned(), obstacle))?[0];
    let rows = recovery.sums(&graph.rows).map_err(|(row, obstacle)| {
        let (family, element) = definition.locate(Role::Constraint, row);
        refuse(family.describe(Some(element)), obstacle)
    })?;
    Ok(Recovered {
        tree: recovery.tree,
        objective,
        rows,
    })
}
