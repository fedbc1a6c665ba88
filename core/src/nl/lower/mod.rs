//! Turns what a file says into the same graph that `model!` builds.

mod footprint;
mod split;
mod term;

use std::sync::Arc;

use self::split::{Parts, Plan, Splitter};
use super::error::{NlError, NlErrorKind};
use super::read::contents::{Contents, Function};
use super::tree::{Id, Node, Tree, merge_multiples};
use crate::graph::draft::{Draft, Kind};
use crate::graph::kernel::builtin::Builtin;
use crate::graph::{Batch, Kink};
use crate::model::composition::Composition;
use crate::model::definition::{Definition, Origin};
use crate::model::limits::{Limit, Limits};

/// The places of the objective and the rows among the definition's families.
const OBJECTIVE_FAMILY: u32 = 1;
const ROW_FAMILY: u32 = 2;

/// A node that waits for its inputs.
struct Waiting {
    id: Id,
    plan: Plan,
    /// How many of its inputs are known to have entries.
    ready: usize,
}

struct Lowerer {
    splitter: Splitter,
    /// Its first entries are the variables.
    draft: Draft,
    /// The entry of each expression that has been made a node.
    entries: Vec<Option<u32>>,
    /// The kinks of the current function. No other shares them, since it might pull them the
    /// other way, and then neither could have them rewritten.
    kinks: Vec<Id>,
    origins: Vec<Origin>,
}

/// A coefficient that is not finite.
struct Spoilt(f64);

impl Lowerer {
    fn entry(&self, id: Id) -> Option<u32> {
        match self.splitter.tree[id] {
            Node::Variable(number) => Some(number),
            _ => self.entries.get(id as usize).copied().flatten(),
        }
    }

    fn entries_of(&self, ids: &[Id]) -> Vec<u32> {
        let entry = |&id: &Id| self.entry(id).expect("inputs are lowered first");
        ids.iter().map(entry).collect()
    }

    /// Gives an expression a node, after all that it needs.
    fn require(&mut self, id: Id) -> Result<(), Spoilt> {
        let mut stack: Vec<Waiting> = Vec::new();
        let mut wanted = Some(id);
        loop {
            if let Some(id) = wanted.filter(|&id| self.entry(id).is_none()) {
                let plan = self.splitter.plan(id);
                stack.push(Waiting { id, plan, ready: 0 });
            }
            let Some(top) = stack.last_mut() else {
                return Ok(());
            };
            wanted = top.plan.input(top.ready);
            top.ready += 1;
            if let Some(Waiting { id, plan, .. }) = stack.pop_if(|_| wanted.is_none()) {
                let node = self.add_node(id, plan)?;
                self.entries.resize(self.splitter.tree.len(), None);
                self.entries[id as usize] = Some(node);
            }
        }
    }

    fn add_node(&mut self, id: Id, plan: Plan) -> Result<u32, Spoilt> {
        let (function, operands) = match plan {
            Plan::Fold(function, operands) => (function, self.entries_of(&operands)),
            Plan::Sum(parts) => {
                let node = self.draft.add(Kind::Node);
                self.fill(node, &parts, &[])?;
                return Ok(node);
            }
        };
        let node = match function {
            Builtin::Abs => self.draft.apply(function, &operands),
            Builtin::Root => {
                let squares = self.draft.add(Kind::Node);
                self.draft.add_squares(squares, operands.iter().copied());
                self.draft.apply(function, &[squares])
            }
            _ => self.draft.fold(function, &operands),
        };
        if function != Builtin::LogSumExp {
            self.kinks.push(id);
            self.draft.kinks.push(Kink {
                node,
                function,
                operands,
            });
        }
        Ok(node)
    }

    /// Adds `parts`, whose inputs have their entries, and multiples of variables to a sum.
    fn fill(&mut self, target: u32, parts: &Parts, given: &[(u32, f64)]) -> Result<(), Spoilt> {
        let mut linear = given.to_vec();
        let entry = |&(id, scale): &(Id, f64)| Some((self.entry(id)?, scale));
        linear.extend(parts.linear.iter().filter_map(entry));
        merge_multiples(&mut linear);
        let mut factors = linear
            .iter()
            .map(|part| part.1)
            .chain([parts.constant])
            .chain(parts.terms.scales.iter().copied());
        if let Some(factor) = factors.find(|factor| !factor.is_finite()) {
            return Err(Spoilt(factor));
        }
        self.draft.entries[target as usize].constant = parts.constant;
        self.draft.add_linear(target, &linear);

        let slots = self.entries_of(&parts.terms.slots);
        let (mut slots, mut coefficients) = (&slots[..], &parts.terms.coefficients[..]);
        for &shape in &parts.terms.shapes {
            let kernels =
                &self.splitter.shapes.kernels[self.draft.batches.len() - Builtin::COUNT..];
            self.draft
                .batches
                .extend(kernels.iter().cloned().map(Batch::new));
            let signature = self.splitter.shapes.kernels[shape].signature();
            let (own_slots, own_coefficients);
            (own_slots, slots) = slots.split_at(signature.slots);
            (own_coefficients, coefficients) = coefficients.split_at(signature.coefficients);
            self.draft.add_term(
                Builtin::COUNT + shape,
                target,
                1,
                own_slots,
                own_coefficients,
            );
        }
        Ok(())
    }

    /// Adds the objective or a row, which is this element of this family.
    fn add_function(
        &mut self,
        kind: Kind,
        (family, element): (u32, u32),
        function: &Function,
        linear: &[(u32, f64)],
    ) -> Result<(), Spoilt> {
        let target = self.draft.add(kind);
        let parts = function
            .expression
            .map(|id| self.splitter.split(id))
            .unwrap_or_default();
        for &id in parts
            .linear
            .iter()
            .map(|part| &part.0)
            .chain(&parts.terms.slots)
        {
            self.require(id)?;
        }
        self.fill(
            target,
            &parts,
            &linear[function.linear.clone().unwrap_or_default()],
        )?;
        for kink in self.kinks.drain(..) {
            self.entries[kink as usize] = None;
        }
        let nodes = target + 1..self.draft.entries.len() as u32;
        self.origins.extend(nodes.map(|slot| Origin {
            slot,
            family,
            element,
        }));
        Ok(())
    }
}

/// Whether an expression is plainly convex: its terms are affine, or squares of affine ones.
fn is_convex(tree: &Tree, sense: f64, id: Id) -> bool {
    tree.summands(id)
        .all(|(scale, part)| match tree.base_of_square(part) {
            Some(base) => tree.degree(base) == 1 && sense * scale >= 0.0,
            None => tree.degree(part) <= 1,
        })
}

fn constants(values: impl Iterator<Item = f64>) -> Limits {
    let mut limits = Limits::default();
    values.for_each(|value| limits.push(Limit::Constant(value)));
    limits
}

/// The model with the objective of this number, or with none if the file has no such. It takes the
/// tree out of `contents`.
pub fn lower(contents: &mut Contents, objective: Option<usize>) -> Result<Definition, NlError> {
    let tree = std::mem::take(&mut contents.tree);
    let Contents {
        names,
        linear,
        bounds,
        limits,
        ..
    } = &*contents;
    let objective = objective.and_then(|number| contents.objectives.get(number));
    let goal = objective.cloned().unwrap_or_default();
    let sense = if goal.maximised { -1.0 } else { 1.0 };
    let mut definition = Definition {
        sense,
        quadratic: goal.expression.is_none_or(|id| tree.degree(id) <= 2),
        convex: goal.expression.is_none_or(|id| is_convex(&tree, sense, id)),
        composition: Composition::flat(3),
        families: [&names.variables, &names.objective, &names.rows]
            .map(Clone::clone)
            .into(),
        lower: constants(bounds.iter().map(|pair| pair[0])),
        upper: constants(bounds.iter().map(|pair| pair[1])),
        start: constants(contents.start.iter().copied()),
        row_lower: constants(limits.iter().map(|pair| pair[0])),
        row_upper: constants(limits.iter().map(|pair| pair[1])),
        ..Definition::default()
    };

    let mut lowerer = Lowerer {
        splitter: Splitter::new(tree),
        draft: Draft::new(),
        entries: Vec::new(),
        kinks: Vec::new(),
        origins: Vec::new(),
    };
    lowerer.draft.add_many(Kind::Variable, bounds.len());
    let rows = contents
        .rows
        .iter()
        .zip(0..)
        .map(|(row, number)| (Kind::Row, (ROW_FAMILY, number), row));
    for (kind, place, function) in [(Kind::Objective, (OBJECTIVE_FAMILY, 0), &goal)]
        .into_iter()
        .chain(rows)
    {
        lowerer
            .add_function(kind, place, function, linear)
            .map_err(|Spoilt(value)| {
                let subject =
                    definition.families[place.0 as usize].describe(Some(place.1 as usize));
                let message =
                    format!("{subject} has a constant or a coefficient that comes to {value}");
                NlError::new(NlErrorKind::NotFinite, message)
            })?;
    }
    let (graph, slots) = lowerer.draft.finish();
    definition.graph = Arc::new(graph);
    definition.origins = lowerer.origins;
    for origin in &mut definition.origins {
        origin.slot = slots[origin.slot as usize];
    }
    Ok(definition)
}
