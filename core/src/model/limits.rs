//! Bounds, limits, starts and sizes of sets, any of which may depend on parameters.

#![allow(missing_docs, reason = "only the expansion reaches these")]

use std::sync::Arc;

use crate::graph::evaluator::Evaluator;
use crate::nlp::sets::{LinearOracle, Set};

/// The place of a value that the expansion has made or looked up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Slot(pub(crate) u32);

#[derive(Clone, Copy, Debug)]
pub enum Limit {
    Constant(f64),
    /// A value that depends on parameters alone.
    Slot(Slot),
}

impl Limit {
    fn value(self, evaluator: &Evaluator) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::Slot(slot) => evaluator.passive(slot.0),
        }
    }
}

/// One limit for each variable, or for each row.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    constants: Vec<f64>,
    /// The entries that slots override.
    slots: Vec<(u32, u32)>,
}

impl Limits {
    pub fn len(&self) -> usize {
        self.constants.len()
    }

    pub fn push(&mut self, limit: Limit) {
        match limit {
            Limit::Constant(value) => self.constants.push(value),
            Limit::Slot(slot) => {
                self.slots.push((self.len() as u32, slot.0));
                self.constants.push(f64::NAN);
            }
        }
    }

    pub fn renumber(&mut self, slots: &[u32]) {
        self.slots
            .iter_mut()
            .for_each(|entry| entry.1 = slots[entry.1 as usize]);
    }

    pub fn write(&self, evaluator: &Evaluator, out: &mut Vec<f64>) {
        out.clone_from(&self.constants);
        for &(entry, slot) in &self.slots {
            out[entry as usize] = evaluator.passive(slot);
        }
    }
}

/// A set as it was declared.
#[derive(Clone, Debug)]
pub enum SetKind {
    Simplex,
    L1Ball,
    L2Ball,
    Birkhoff,
    NuclearBall,
    Oracle(Arc<dyn LinearOracle>),
}

#[derive(Clone, Debug)]
pub struct DeclaredSet {
    pub family: usize,
    pub kind: SetKind,
    /// The total or the radius.
    pub size: Limit,
}

impl DeclaredSet {
    pub fn size(&self, evaluator: &Evaluator) -> f64 {
        self.size.value(evaluator)
    }

    pub fn to_set(&self, evaluator: &Evaluator, (rows, columns): (usize, usize)) -> Set {
        let size = self.size(evaluator);
        match &self.kind {
            SetKind::Simplex => Set::Simplex { total: size },
            SetKind::L1Ball => Set::L1Ball { radius: size },
            SetKind::L2Ball => Set::L2Ball { radius: size },
            SetKind::Birkhoff => Set::Birkhoff { order: rows },
            SetKind::NuclearBall => Set::NuclearBall {
                radius: size,
                rows,
                columns,
            },
            SetKind::Oracle(oracle) => Set::Oracle(oracle.clone()),
        }
    }
}
