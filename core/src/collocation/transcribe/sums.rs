//! Small sums of what may be constants, for the times and lengths of a mesh.

use crate::graph::Batch;
use crate::graph::draft::{Draft, Kind};
use crate::graph::kernel::builtin::{Builtin, stretch};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    Constant(f64),
    /// An entry that depends on parameters alone.
    Passive(u32),
    Active(u32),
}

impl Quantity {
    pub fn is_active(self) -> bool {
        matches!(self, Self::Active(_))
    }
}

pub struct Sums {
    pub draft: Draft,
    stretch: usize,
}

impl Sums {
    pub fn new() -> Self {
        let mut draft = Draft::new();
        draft.batches.push(Batch::new(stretch()));
        Self {
            stretch: draft.batches.len() - 1,
            draft,
        }
    }

    pub fn node(&mut self, constant: f64) -> u32 {
        let node = self.draft.add(Kind::Node);
        self.draft.entries[node as usize].constant = constant;
        node
    }

    pub fn add_linear(&mut self, target: u32, entry: u32, coefficient: f64) {
        if coefficient != 0.0 {
            (self.draft).add_term(
                Builtin::Linear as usize,
                target,
                1,
                &[entry],
                &[coefficient],
            );
        }
    }

    pub fn add(&mut self, target: u32, parts: &[(Quantity, f64)]) {
        for &(quantity, coefficient) in parts {
            match quantity {
                Quantity::Constant(value) => {
                    self.draft.entries[target as usize].constant += coefficient * value
                }
                Quantity::Passive(entry) | Quantity::Active(entry) => {
                    self.add_linear(target, entry, coefficient)
                }
            }
        }
    }

    /// Adds `coefficient · length · entry`, where the first two are not negative.
    pub fn add_stretched(
        &mut self,
        target: u32,
        (coefficient, length): (f64, Quantity),
        entry: u32,
    ) {
        match length {
            Quantity::Constant(length) => self.add_linear(target, entry, coefficient * length),
            Quantity::Passive(length) | Quantity::Active(length) => {
                (self.draft).add_term(self.stretch, target, 1, &[length, entry], &[coefficient]);
            }
        }
    }

    pub fn sum(&mut self, parts: &[(Quantity, f64)]) -> Quantity {
        let mut counted = parts
            .iter()
            .filter(|x| x.1 != 0.0 && x.0 != Quantity::Constant(0.0));
        if let (Some(&(only, 1.0)), None) = (counted.next(), counted.next()) {
            return only;
        }
        let constant = |&(quantity, coefficient): &(Quantity, f64)| match quantity {
            Quantity::Constant(value) => Some(coefficient * value),
            _ => None,
        };
        if let Some(total) = parts.iter().map(constant).sum() {
            return Quantity::Constant(total);
        }
        let node = self.node(0.0);
        self.add(node, parts);
        match parts.iter().any(|part| part.0.is_active() && part.1 != 0.0) {
            true => Quantity::Active(node),
            false => Quantity::Passive(node),
        }
    }

    pub fn entry(&mut self, quantity: Quantity) -> u32 {
        match quantity {
            Quantity::Constant(value) => self.node(value),
            Quantity::Passive(entry) | Quantity::Active(entry) => entry,
        }
    }
}
