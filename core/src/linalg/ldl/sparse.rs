//! Sparse LDLᵀ in a fixed order: first the thin columns, then supernodes.

use std::fmt;

use super::Inertia;
use super::IsLate;
#[cfg(feature = "parallel")]
use super::forest::Forest;
use super::panel::{self, Panel};
use super::supernodes::Supernodes;
use super::thin::{self, THIN_HEIGHT};
use super::tree::Tree;
use super::updates::{Scratch, Updates, locate};
use crate::linalg::memory::{TooLarge, room_for};
use crate::linalg::pattern::Pattern;
use crate::linalg::simd::vectorised;

/// The first write to gigabytes of fresh memory takes seconds, so the deadline is heeded between parts.
const ZEROED_AT_ONCE: usize = 1 << 22;

pub struct Sparse {
    pub nodes: Supernodes,
    thin: Vec<thin::Run>,
    updates: Updates,
    /// `L`, but for the diagonal, which is `D`.
    factors: Vec<f64>,
    positions: Vec<u32>,
    scratch: Scratch,
    /// The reordered right-hand side, and the part of it that one panel reads.
    rhs: Vec<f64>,
    local: Vec<f64>,
    #[cfg(feature = "parallel")]
    pub forest: Option<Forest>,
}

impl fmt::Debug for Sparse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Sparse({} entries)", self.nodes.entries())
    }
}

impl Sparse {
    pub fn new(lower: &Pattern, tree: &Tree) -> Result<Self, TooLarge> {
        let nodes = Supernodes::new(lower, tree, THIN_HEIGHT)?;
        let updates = Updates::new(&nodes);
        Ok(Self {
            #[cfg(feature = "parallel")]
            forest: Forest::plan(&nodes),
            thin: thin::runs(&nodes),
            positions: vec![0; lower.height()],
            scratch: updates.scratch(),
            rhs: vec![0.0; lower.height()],
            local: vec![0.0; updates.counting.len()],
            factors: room_for(nodes.entries())?,
            nodes,
            updates,
        })
    }

    pub fn factor(&mut self, values: &[f64], is_late: IsLate<'_>) -> Option<Inertia> {
        self.factors.clear();
        while self.factors.len() < self.nodes.entries() {
            let end = self.factors.len().saturating_add(ZEROED_AT_ONCE);
            self.factors.resize(end.min(self.nodes.entries()), 0.0);
            if end < self.nodes.entries() && is_late() {
                return None;
            }
        }
        for (&place, &value) in self.nodes.places.iter().zip(values) {
            self.factors[place as usize] = value;
        }
        thin::eliminate(&self.nodes, &self.thin, &mut self.factors);
        self.eliminate_panels(is_late);
        if is_late() {
            return None;
        }
        let mut inertia = Inertia::default();
        for node in 0..self.nodes.count() {
            let (first, step) = (
                self.nodes.span(node).start,
                self.nodes.rows.span(node).len() + 1,
            );
            (0..self.nodes.width(node))
                .try_for_each(|k| inertia.count(self.factors[first + k * step]))?;
        }
        Some(inertia)
    }

    fn eliminate_panels(&mut self, is_late: IsLate<'_>) {
        let (nodes, updates, scratch) = (&self.nodes, &self.updates, &mut self.scratch);
        #[cfg(feature = "parallel")]
        if let Some(forest) = &self.forest {
            return forest.eliminate(nodes, updates, &mut self.factors, is_late);
        }
        for node in
            (nodes.thin..nodes.count()).take_while(|&node| nodes.is_slight(node) || !is_late())
        {
            let (rows, span) = (nodes.rows.row(node), nodes.span(node));
            let (earlier, own) = self.factors[..span.end].split_at_mut(span.start);
            let finished = |source: usize| &earlier[nodes.span(source).start..];
            locate(rows, &mut self.positions);
            updates.apply(nodes, (node, 0, own), &self.positions, finished, scratch);
            panel::factor(own, &updates.counting[..rows.len()], &mut scratch.packed);
        }
    }

    pub fn solve(&mut self, rhs: &mut [f64]) {
        let (nodes, factors, x) = (&self.nodes, &self.factors[..], &mut self.rhs[..]);
        (x.iter_mut().zip(&nodes.order)).for_each(|(x, &row)| *x = rhs[row as usize]);
        thin::forward(nodes, &self.thin, factors, x);
        let panels = (nodes.thin..nodes.count()).map(|node| Panel {
            values: &factors[nodes.span(node)],
            rows: nodes.rows.row(node),
            width: nodes.width(node),
        });
        vectorised(
            #[inline(always)]
            || {
                for panel in panels.clone() {
                    panel.forward(x, &mut self.local);
                    for (k, &row) in panel.rows[..panel.width].iter().enumerate() {
                        x[row as usize] /= panel.values[k * panel.rows.len() + k];
                    }
                }
                for panel in panels.rev() {
                    panel.backward(x, &mut self.local);
                }
            },
        );
        thin::backward(nodes, &self.thin, factors, x);
        (x.iter().zip(&nodes.order)).for_each(|(&x, &row)| rhs[row as usize] = x);
    }
}
