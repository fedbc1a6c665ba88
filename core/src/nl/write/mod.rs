//! Writes a model as a .nl file in text, with its names beside it.

mod file;
mod print;
mod recover;
mod sharing;
mod spell;

use std::path::Path;

use self::file::Plain;
use self::recover::{Recovered, recover};
use self::spell::sum_of_squares;
use super::disk;
use super::error::{NlError, NlErrorKind};
use super::tree::{Exact, Id, Node, Operator};
use crate::graph::tape::op::Unary;
use crate::model::definition::Definition;
use crate::model::family::{Family, Role};
use crate::nlp::problem::Domain;
use crate::nlp::sets::{Block, Set};

fn labels(definition: &Definition, role: Role) -> Vec<String> {
    let of_family = |family: &Family| {
        let label = |element: usize| family.label(element).replace(char::is_control, " ");
        (0..family.elements.len())
            .map(label)
            .collect::<Vec<String>>()
    };
    definition.families(role).flat_map(of_family).collect()
}

fn pairs(lower: &[f64], upper: &[f64]) -> Vec<[f64; 2]> {
    lower
        .iter()
        .zip(upper)
        .map(|(&lower, &upper)| [lower, upper])
        .collect()
}

impl Plain {
    fn add_row(&mut self, name: String, row: Id, limits: [f64; 2]) {
        self.rows.push(row);
        self.limits.push(limits);
        self.row_names.push(name);
    }

    /// States the set that `family` lies in as bounds and rows.
    fn add_set(&mut self, family: &Family, block: &Block) -> Result<(), NlError> {
        let numbers = block.variables.clone();
        let x: Vec<Id> = numbers
            .clone()
            .map(|number| self.tree.variable(number as u32))
            .collect();
        let name = |part: &str| {
            format!("{} in {part}", family.whole_name()).replace(char::is_control, " ")
        };
        match block.set {
            Set::Simplex { total } => {
                let sum = self.tree.sum(&x);
                self.add_row(name("simplex"), sum, [total; 2]);
            }
            Set::L1Ball { radius } => {
                let sizes: Vec<Id> = x
                    .iter()
                    .map(|&x| self.tree.apply(Operator::Function(Unary::Abs), &[x]))
                    .collect();
                let sum = self.tree.sum(&sizes);
                self.add_row(name("l1_ball"), sum, [f64::NEG_INFINITY, radius]);
            }
            Set::L2Ball { radius } => {
                let sum = sum_of_squares(&mut self.tree, &x);
                self.add_row(name("l2_ball"), sum, [f64::NEG_INFINITY, radius * radius]);
            }
            Set::Birkhoff { order } => {
                for (k, row) in x.chunks(order).enumerate() {
                    let sum = self.tree.sum(row);
                    self.add_row(name(&format!("birkhoff, row {k}")), sum, [1.0; 2]);
                }
                // The last column's sum follows from the others.
                for k in 0..order - 1 {
                    let column: Vec<Id> = x[k..].iter().copied().step_by(order).collect();
                    let sum = self.tree.sum(&column);
                    self.add_row(name(&format!("birkhoff, column {k}")), sum, [1.0; 2]);
                }
            }
            Set::NuclearBall { .. } | Set::Oracle(_) => {
                let message = format!(
                    "{} lies in a set that cannot be written as constraints",
                    family.describe(None)
                );
                return Err(NlError::new(NlErrorKind::Unsupported, message));
            }
        }
        if matches!(block.set, Set::Simplex { .. } | Set::Birkhoff { .. }) {
            for [lower, _] in &mut self.bounds[numbers] {
                *lower = lower.max(0.0);
            }
        }
        Ok(())
    }

    /// The name of the first function with a number that is not finite.
    fn find_spoilt(&self) -> Option<&str> {
        let mut spoilt = Vec::with_capacity(self.tree.len());
        for id in 0..self.tree.len() as Id {
            let node = &self.tree[id];
            let own = matches!(node, Node::Number(Exact(value)) | Node::Scaled(Exact(value), _) if !value.is_finite());
            spoilt.push(
                own || node
                    .operands()
                    .iter()
                    .any(|&operand| spoilt[operand as usize]),
            );
        }
        let place = self.roots().position(|root| spoilt[root as usize])?;
        Some(&self.row_names[place])
    }
}

/// `z` holds the slots at any point, and `domain` the limits, both for the current parameters.
pub fn write(
    path: &Path,
    definition: &Definition,
    z: &[f64],
    domain: &Domain,
) -> Result<(), NlError> {
    let Recovered {
        tree,
        objective,
        rows,
    } = recover(definition, z)?;
    let has_objective = definition.objective().is_some();
    let mut plain = Plain {
        tree,
        objective: has_objective.then_some((objective, definition.sense < 0.0)),
        rows,
        limits: pairs(&domain.row_lower, &domain.row_upper),
        bounds: pairs(&domain.lower, &domain.upper),
        start: domain.start.clone(),
        variable_names: labels(definition, Role::Variable),
        row_names: labels(definition, Role::Constraint),
    };
    for (set, block) in definition.sets.iter().zip(&domain.blocks) {
        plain.add_set(&definition.families[set.family], block)?;
    }
    plain
        .row_names
        .extend(has_objective.then(|| "objective".to_owned()));
    if let Some(name) = plain.find_spoilt() {
        let message =
            format!("with the current parameters, `{name}` has a number that is not finite");
        return Err(NlError::new(NlErrorKind::NotFinite, message));
    }
    disk::write(path, |out| plain.write(out))?;
    for (extension, names) in [("col", &plain.variable_names), ("row", &plain.row_names)] {
        disk::write(&disk::sibling(path, extension), |out| {
            names.iter().try_for_each(|name| writeln!(out, "{name}"))
        })?;
    }
    Ok(())
}
