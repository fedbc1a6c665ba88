//! An objective over dense data, cut into graphs that each fit in the cache.
//!
//! A gradient reads every row of the data twice, forwards and then backwards. Where the objective
//! is a sum over samples, both sweeps can be made over a few hundred samples at a time, and the
//! data then come from memory only once.

use std::sync::Arc;

use super::{Batch, Graph, OBJECTIVE, Run, Stage};

/// With fewer coefficients than this, the data stay in the cache as they are.
const FEWEST_COEFFICIENTS: usize = 1 << 19;
/// The coefficients of a cache block: what a core's own cache holds, and the most that is worth trying.
const CACHE_BLOCK: (usize, usize) = (48_000, 250_000);
/// A cache block has at least this many coefficients for each input, since it copies all of those.
const COEFFICIENTS_PER_INPUT: usize = 32;

/// Graphs whose objectives add up to that of `graph`, or none if that would not pay. Their
/// parameters are its parameters and then its passive nodes.
pub fn cut(graph: &Graph) -> Vec<Arc<Graph>> {
    let Some(owners) = assign(graph) else {
        return Vec::new();
    };
    let mut cutter = Cutter::new(graph, owners);
    graph
        .needed(OBJECTIVE)
        .for_each(|stage| cutter.share_stage(stage));
    cutter.share_objective(&graph.objective);
    cutter.cache_blocks.into_iter().map(Arc::new).collect()
}

/// The cache block of each slot. Nodes that meet in a term share one.
fn assign(graph: &Graph) -> Option<Vec<u32>> {
    let runs = || {
        let stages = graph.needed(OBJECTIVE);
        stages.flat_map(|stage| stage.runs.iter().map(|run| (stage.first, run)))
    };
    let total: usize = runs().map(|(_, run)| run.coefficients.len()).sum();
    let wanted = CACHE_BLOCK
        .0
        .max(COEFFICIENTS_PER_INPUT * graph.first_intermediate);
    if graph.rows.len() > 0 || total < FEWEST_COEFFICIENTS || wanted > CACHE_BLOCK.1 {
        return None;
    }
    let leaders = leaders(graph);
    let mut sizes = vec![0; graph.size];
    for (first, run) in runs() {
        sizes[leaders[first + run.target as usize] as usize] += run.coefficients.len();
    }
    let mut owners = vec![0; graph.size];
    let (mut cache_block, mut filled) = (0, 0);
    for (slot, &leader) in leaders.iter().enumerate().skip(graph.first_intermediate) {
        if sizes[slot] > 0 && filled >= wanted {
            (cache_block, filled) = (cache_block + 1, 0);
        }
        filled += sizes[slot];
        owners[slot] = cache_block;
        owners[slot] = owners[leader as usize];
    }
    sizes
        .iter()
        .all(|&size| size <= CACHE_BLOCK.1)
        .then_some(owners)
}

/// For each slot, the first node that a chain of terms links it to.
fn leaders(graph: &Graph) -> Vec<u32> {
    fn find(leaders: &mut [u32], mut slot: u32) -> u32 {
        while leaders[slot as usize] != slot {
            leaders[slot as usize] = leaders[leaders[slot as usize] as usize];
            slot = leaders[slot as usize];
        }
        slot
    }
    let mut leaders: Vec<u32> = (0..graph.size as u32).collect();
    let stages = graph.needed(OBJECTIVE).map(|stage| (stage, true));
    for (stage, has_slots) in stages.chain([(&graph.objective, false)]) {
        for term in stage.batches.iter().flat_map(Batch::iter) {
            let targets = term.targets.iter().filter(|_| has_slots);
            let targets = targets.map(|target| stage.first as u32 + target);
            let nodes = term.slots.iter().copied().chain(targets);
            nodes
                .filter(|&slot| slot as usize >= graph.first_intermediate)
                .reduce(|a, b| {
                    let (a, b) = (find(&mut leaders, a), find(&mut leaders, b));
                    leaders[a.max(b) as usize] = a.min(b);
                    a
                });
        }
    }
    (0..graph.size as u32)
        .map(|slot| find(&mut leaders, slot))
        .collect()
}

struct Cutter {
    cache_blocks: Vec<Graph>,
    owners: Vec<u32>,
    /// The slot that each slot has in its own cache block.
    slots: Vec<u32>,
}

impl Cutter {
    fn new(graph: &Graph, owners: Vec<u32>) -> Self {
        let inputs = graph.first_intermediate;
        let empty = |_: u32| Graph {
            variables: graph.variables,
            parameters: inputs - graph.variables,
            first_intermediate: inputs,
            size: inputs,
            cache_blocks: Vec::new().into(),
            ..Graph::default()
        };
        Self {
            cache_blocks: (0..=owners.iter().copied().fold(0, u32::max))
                .map(empty)
                .collect(),
            owners,
            slots: (0..graph.size as u32).collect(),
        }
    }

    fn share_stage(&mut self, stage: &Stage) {
        let empty = |cache_block: &Graph| Stage {
            first: cache_block.size,
            uses: OBJECTIVE,
            ..Stage::default()
        };
        let mut shares: Vec<Stage> = self.cache_blocks.iter().map(empty).collect();
        let mut targets = Vec::with_capacity(stage.len());
        for (slot, &constant) in stage.slots().zip(&stage.constants) {
            let share = &mut shares[self.owners[slot] as usize];
            targets.push(share.len() as u32);
            self.slots[slot] = (share.first + share.len()) as u32;
            share.constants.push(constant);
        }
        let owner = |target: u32| self.owners[stage.first + target as usize];
        for run in &stage.runs {
            shares[owner(run.target) as usize].runs.push(Run {
                target: targets[run.target as usize],
                ..run.clone()
            });
        }
        for batch in &stage.batches {
            for (cache_block, mut part) in batch.split(|term| owner(term.targets[0])) {
                let own = part.terms.targets.iter_mut();
                own.for_each(|target| *target = targets[*target as usize]);
                shares[cache_block as usize]
                    .batches
                    .push(self.renumbered(part));
            }
        }
        for (cache_block, share) in self.cache_blocks.iter_mut().zip(shares) {
            cache_block.size += share.len();
            cache_block
                .intermediate
                .extend((share.len() > 0).then_some(share));
        }
    }

    /// The first cache block takes whatever refers to no node.
    fn share_objective(&mut self, objective: &Stage) {
        for cache_block in &mut self.cache_blocks {
            cache_block.objective.constants.push(0.0);
        }
        self.cache_blocks[0].objective.constants[0] = objective.constants[0];
        self.cache_blocks[0]
            .objective
            .runs
            .clone_from(&objective.runs);
        for batch in &objective.batches {
            let owner = |slot: &u32| self.owners[*slot as usize];
            for (cache_block, part) in
                batch.split(|term| term.slots.iter().map(owner).fold(0, u32::max))
            {
                let part = self.renumbered(part);
                self.cache_blocks[cache_block as usize]
                    .objective
                    .batches
                    .push(part);
            }
        }
    }

    fn renumbered(&self, mut batch: Batch) -> Batch {
        let slots = batch.terms.slots.iter_mut();
        slots.for_each(|slot| *slot = self.slots[*slot as usize]);
        batch.classify();
        batch
    }
}
