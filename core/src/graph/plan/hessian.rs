//! The sparse Hessian of the Lagrangian.
//!
//! A kernel adds a second derivative in two variables straight to the Hessian. One in slots `a`
//! and `b`, of which either is an intermediate value, goes to a spare entry `w` after the
//! Hessian's own, and [`Update`]s then add `w·(∇a∇bᵀ + ∇b∇aᵀ)`, or `w·∇a∇aᵀ` if `a = b`. Many over the
//! same variables are added together, as a [`DenseBlock`].

use std::ops::Range;
use std::sync::Arc;

use super::blocks::{Blocks, DenseBlock, Sum};
use super::gradients::Gradients;
use super::narrow;
use crate::graph::Graph;
use crate::graph::kernel::NOWHERE;
use crate::linalg::memory::{TooLarge, require};
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::add_scaled;

/// `hessian[to..][..len] += spare[weight] · gradients[left] · gradients[right..][..len]`
#[derive(Debug)]
struct Update {
    to: u32,
    len: u32,
    weight: u32,
    left: u32,
    right: u32,
}

#[derive(Debug)]
pub struct Hessian {
    pub pattern: Arc<Pattern>,
    /// One table for each batch of [`Graph::lagrangian`].
    pub positions: Vec<Vec<u32>>,
    /// The number of spare entries.
    pub spare: usize,
    /// Its buffer has one more entry, a 1, which is the gradient of a variable.
    pub gradients: Gradients,
    updates: Vec<Update>,
    blocks: Vec<DenseBlock>,
}

impl Hessian {
    pub fn new(graph: &Graph) -> Result<Self, TooLarge> {
        let batches = || graph.lagrangian().flat_map(|stage| &stage.batches);
        let is_indirect =
            |a: u32, b: u32| !graph.is_variable(a) && graph.is_active(a) && graph.is_active(b);
        let first = graph.first_intermediate as u32;
        let indirect = Pattern::gather(graph.size - graph.first_intermediate, graph.size, |add| {
            for batch in batches().take_while(|_| graph.size > graph.first_intermediate) {
                batch.each_pair(|a, b| {
                    if is_indirect(a, b) {
                        add(a - first, b);
                    }
                });
            }
        });
        let mut is_curved = vec![false; indirect.height()];
        for (a, b) in indirect.entries() {
            is_curved[a] = true;
            if let Some(b) = b.checked_sub(graph.first_intermediate) {
                is_curved[b] = true;
            }
        }
        let gradients = Gradients::of_nodes(graph, &is_curved)?;
        let Blocks { mut blocks, has } = Blocks::find(graph, &gradients, &indirect);
        let outer = OuterProducts {
            graph,
            is_in_block: &has,
            gradients: &gradients,
            pairs: &indirect,
        };
        let pattern = Pattern::try_gather_spans(graph.variables, graph.variables, |add| {
            for batch in batches() {
                batch.each_pair(|a, b| {
                    if graph.is_variable(a) {
                        add(a, b..b + 1);
                    }
                });
            }
            outer.each(|row, columns, _| add(row, columns));
            blocks
                .iter()
                .for_each(|block| block.each_stretch(&mut *add));
        })?;

        let at = |row: u32, column: u32| {
            pattern
                .position(row as usize, column as usize)
                .map_or(NOWHERE, narrow)
        };
        let place = |a: u32, b: u32| -> u32 {
            if graph.is_variable(a) {
                at(a, b)
            } else if is_indirect(a, b) {
                let spare = indirect.position((a - first) as usize, b as usize);
                spare.map_or(NOWHERE, |spare| narrow(pattern.len() + spare))
            } else {
                NOWHERE
            }
        };
        let positions = batches().map(|batch| batch.pair_positions(place)).collect();
        let mut updates = Vec::new();
        outer.each(|row, columns, [weight, left, right]| {
            updates.push(Update {
                to: at(row, columns.start),
                len: columns.len() as u32,
                weight,
                left,
                right,
            });
        });
        require(blocks.iter().map(DenseBlock::room).sum())?;
        blocks.iter_mut().for_each(|block| block.place(at));
        Ok(Self {
            pattern: Arc::new(pattern),
            positions,
            spare: indirect.len(),
            gradients,
            updates,
            blocks,
        })
    }

    /// Adds the outer products to `hessian`.
    pub fn complete(
        &self,
        spare: &[f64],
        gradients: &[f64],
        sums: &mut Vec<Sum>,
        hessian: &mut [f64],
    ) {
        sums.resize_with(self.blocks.len(), Sum::default);
        for (block, sum) in self.blocks.iter().zip(sums) {
            block.add(spare, gradients, sum, hessian);
        }
        for update in &self.updates {
            let weight = spare[update.weight as usize];
            if weight != 0.0 {
                let len = update.len as usize;
                let factor = weight * gradients[update.left as usize];
                add_scaled(
                    &mut hessian[update.to as usize..][..len],
                    factor,
                    &gradients[update.right as usize..][..len],
                );
            }
        }
    }
}

struct OuterProducts<'a> {
    graph: &'a Graph,
    gradients: &'a Gradients,
    /// Its rows count from the first intermediate value.
    pairs: &'a Pattern,
    /// Which of them to leave out.
    is_in_block: &'a [bool],
}

impl OuterProducts<'_> {
    fn collect_spans(&self, slot: usize, spans: &mut Vec<(Range<u32>, u32)>) {
        let slot = slot as u32;
        spans.clear();
        if self.graph.is_variable(slot) {
            spans.push((slot..slot + 1, narrow(self.gradients.size)));
        } else {
            spans.extend(self.gradients.spans(slot));
        }
    }

    /// Visits each stretch of a row of the lower triangle, with its weight and its two factors.
    fn each(&self, mut visit: impl FnMut(u32, Range<u32>, [u32; 3])) {
        let (mut of_a, mut of_b) = (Vec::new(), Vec::new());
        for ((row, b), weight) in self.pairs.entries().zip(0..) {
            if self.is_in_block[weight as usize] {
                continue;
            }
            let a = row + self.graph.first_intermediate;
            self.collect_spans(a, &mut of_a);
            self.collect_spans(b, &mut of_b);
            for (lefts, rights) in [(&of_a, &of_b), (&of_b, &of_a)]
                .into_iter()
                .take(if a == b { 1 } else { 2 })
            {
                for (row, left) in lefts
                    .iter()
                    .flat_map(|(span, position)| span.clone().zip(*position..))
                {
                    for (span, right) in rights.iter().take_while(|(span, _)| span.start <= row) {
                        visit(
                            row,
                            span.start..span.end.min(row + 1),
                            [weight, left, *right],
                        );
                    }
                }
            }
        }
    }
}
