//! A kernel with its table of terms.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::graph::kernel::{Kernel, NOWHERE, Signature, Source, Terms};

/// The owned form of [`Terms`].
#[derive(Clone, Debug, Default)]
pub struct Tables {
    pub targets: Vec<u32>,
    pub slots: Vec<u32>,
    pub coefficients: Vec<f64>,
}

impl Tables {
    pub fn all(&self) -> Terms<'_> {
        Terms {
            targets: &self.targets,
            slots: &self.slots,
            coefficients: &self.coefficients,
        }
    }

    pub fn push(&mut self, term: Terms<'_>) {
        self.targets.extend_from_slice(term.targets);
        self.slots.extend_from_slice(term.slots);
        self.coefficients.extend_from_slice(term.coefficients);
    }
}

#[derive(Clone, Debug)]
pub struct Batch {
    pub kernel: Arc<dyn Kernel>,
    pub terms: Tables,
    /// Whether the kernel's methods for stencils apply.
    pub slides: bool,
    /// Whether a mixed second derivative of some term may be in one slot twice.
    pub repeats: bool,
}

impl Batch {
    pub fn new(kernel: Arc<dyn Kernel>) -> Self {
        Self {
            kernel,
            terms: Tables::default(),
            slides: false,
            repeats: true,
        }
    }

    /// The number of terms.
    pub fn len(&self) -> usize {
        self.terms.targets.len() / self.kernel.signature().outputs
    }

    /// The terms with these numbers.
    pub fn part(&self, Range { start, end }: Range<usize>) -> Terms<'_> {
        let Signature {
            outputs,
            slots,
            coefficients,
            ..
        } = self.kernel.signature();
        Terms {
            targets: &self.terms.targets[start * outputs..end * outputs],
            slots: &self.terms.slots[start * slots..end * slots],
            coefficients: &self.terms.coefficients[start * coefficients..end * coefficients],
        }
    }

    pub fn is_curved(&self) -> bool {
        !self.kernel.signature().pairs.is_empty()
    }

    pub fn is_call(&self) -> bool {
        matches!(self.kernel.signature().source, Source::Function(_))
    }

    /// Whether its slopes depend on no variable and no parameter.
    pub fn has_constant_slopes(&self) -> bool {
        let signature = self.kernel.signature();
        signature.pairs.is_empty() && signature.active == signature.slots && !self.is_call()
    }

    /// Finds what its kernel can take advantage of, once the slots are final.
    pub fn classify(&mut self) {
        let Signature { slots, pairs, .. } = self.kernel.signature();
        let terms = self.terms.slots.chunks_exact(slots);
        self.repeats = pairs.iter().filter(|(a, b)| a != b).any(|&(a, b)| {
            terms
                .clone()
                .any(|slots| slots[a as usize] == slots[b as usize])
        });
        let Tables { targets, slots, .. } = &self.terms;
        let next = &slots[self.kernel.signature().slots..];
        self.slides = targets.iter().all(|&target| target == targets[0])
            && slots
                .iter()
                .zip(next)
                .all(|(&slot, &next)| slot + 1 == next);
    }

    /// One term at a time.
    pub fn iter(&self) -> impl Iterator<Item = Terms<'_>> {
        let signature = self.kernel.signature();
        let (slots, width) = (signature.slots, signature.coefficients);
        let rows = self
            .terms
            .targets
            .chunks_exact(signature.outputs)
            .zip(self.terms.slots.chunks_exact(slots));
        rows.enumerate().map(move |(term, (targets, slots))| Terms {
            targets,
            slots,
            coefficients: &self.terms.coefficients[term * width..][..width],
        })
    }

    /// Calls `visit` with the target and the slot of every first derivative.
    pub fn each_partial(&self, mut visit: impl FnMut(u32, u32)) {
        self.each_column(|target, slot, has_slope| {
            if has_slope {
                visit(target, slot);
            }
        });
    }

    /// Calls `visit` with every target and slot of a term, and whether there is a slope between them.
    fn each_column(&self, mut visit: impl FnMut(u32, u32, bool)) {
        let (active, incidence) = (self.kernel.signature().active, self.kernel.incidence());
        for term in self.iter() {
            for (output, &target) in term.targets.iter().enumerate() {
                for (k, &slot) in term.slots.iter().enumerate() {
                    let column = output * term.slots.len() + k;
                    visit(
                        target,
                        slot,
                        incidence.map_or(k < active, |has| has[column]),
                    );
                }
            }
        }
    }

    /// Calls `visit` with the larger and the smaller slot of every second derivative.
    pub fn each_pair(&self, mut visit: impl FnMut(u32, u32)) {
        let pairs = self.kernel.signature().pairs;
        if pairs.is_empty() {
            return;
        }
        for term in self.iter() {
            for &(a, b) in pairs {
                let (a, b) = (term.slots[a as usize], term.slots[b as usize]);
                visit(a.max(b), a.min(b));
            }
        }
    }

    /// The table of positions for `Kernel::partials`.
    pub fn partial_positions(&self, mut place: impl FnMut(u32, u32) -> u32) -> Vec<u32> {
        let signature = self.kernel.signature();
        let mut positions = Vec::with_capacity(self.terms.targets.len() * signature.slots);
        self.each_column(|target, slot, has_slope| {
            positions.push(if has_slope {
                place(target, slot)
            } else {
                NOWHERE
            });
        });
        positions
    }

    /// The table of positions for `Kernel::curvatures`.
    pub fn pair_positions(&self, mut place: impl FnMut(u32, u32) -> u32) -> Vec<u32> {
        let signature = self.kernel.signature();
        let mut positions = Vec::with_capacity(
            self.terms.targets.len() / signature.outputs * signature.pairs.len(),
        );
        self.each_pair(|a, b| positions.push(place(a, b)));
        positions
    }

    /// Splits the terms by a key of their first target, keeping their order.
    pub fn partition<K: Ord + Copy>(self, key: impl Fn(u32) -> K) -> Vec<(K, Self)> {
        let Some(first) = self.terms.targets.first().map(|&target| key(target)) else {
            return Vec::new();
        };
        if self
            .terms
            .targets
            .iter()
            .all(|&target| key(target) == first)
        {
            return vec![(first, self)];
        }
        self.split(|term| key(term.targets[0]))
    }

    /// Copies the terms into a batch for each key, keeping their order.
    pub fn split<K: Ord>(&self, key: impl Fn(Terms<'_>) -> K) -> Vec<(K, Self)> {
        let mut parts = BTreeMap::new();
        for term in self.iter() {
            let part = parts
                .entry(key(term))
                .or_insert_with(|| Self::new(self.kernel.clone()));
            part.terms.push(term);
        }
        parts.into_iter().collect()
    }
}
