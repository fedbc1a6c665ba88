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
    pub(crate) fn constant(self) -> Option<f64> {
        match self {
            Self::Constant(value) => Some(value),
            Self::Slot(_) => None,
        }
    }

    pub(crate) fn slot(self) -> Option<u32> {
        match self {
            Self::Constant(_) => None,
            Self::Slot(slot) => Some(slot.0),
        }
    }

    pub(crate) fn map(self, renumber: impl FnOnce(Slot) -> Slot) -> Self {
        match self {
            Self::Constant(_) => self,
            Self::Slot(slot) => Self::Slot(renumber(slot)),
        }
    }

    /// Its value, given that of every slot.
    pub(crate) fn among(self, z: &[f64]) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::Slot(slot) => z[slot.0 as usize],
        }
    }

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
    len: usize,
    /// The last of these stands for all that follow too.
    constants: Vec<f64>,
    /// The entries that slots override.
    slots: Vec<(u32, u32)>,
}

impl Limits {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn push(&mut self, limit: Limit) {
        let value = match limit {
            Limit::Constant(value) => value,
            Limit::Slot(slot) => {
                self.slots.push((self.len as u32, slot.0));
                f64::NAN
            }
        };
        if self.len == 0 || value.to_bits() != self.last().to_bits() {
            self.constants.resize(self.len, self.last());
            self.constants.push(value);
        }
        self.len += 1;
    }

    fn last(&self) -> f64 {
        self.constants.last().copied().unwrap_or_default()
    }

    /// An entry's limit, or NaN if it depends on parameters.
    pub fn constant(&self, entry: usize) -> f64 {
        self.constants.get(entry).copied().unwrap_or(self.last())
    }

    pub fn get(&self, entry: usize) -> Limit {
        match self.slots.binary_search_by_key(&entry, |x| x.0 as usize) {
            Ok(at) => Limit::Slot(Slot(self.slots[at].1)),
            Err(_) => Limit::Constant(self.constant(entry)),
        }
    }

    pub fn renumber(&mut self, slots: &[u32]) {
        self.slots
            .iter_mut()
            .for_each(|entry| entry.1 = slots[entry.1 as usize]);
    }

    pub fn write(&self, evaluator: &Evaluator, out: &mut Vec<f64>) {
        out.clear();
        out.reserve_exact(self.len);
        out.extend_from_slice(&self.constants);
        out.resize(self.len, self.last());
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
