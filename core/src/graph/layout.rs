//! Sorts a draft into stages, and gives every entry its slot.

use super::draft::{Draft, Entry, Kind};
use super::{Batch, Graph, NEITHER, OBJECTIVE, ROWS, Run, Stage, Uses};
use crate::linalg::sort;

/// What nodes must share to stand in one stage. Stages are evaluated in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct StageKey {
    active: bool,
    level: u32,
    uses: Uses,
}

fn level(entry: &Entry) -> u32 {
    match entry.kind {
        Kind::Objective => u32::MAX - 1,
        Kind::Row => u32::MAX,
        _ => entry.level,
    }
}

impl Draft {
    /// The graph, and the slot of each entry (for a row, its number). Variables, parameters and
    /// rows keep their order.
    pub fn finish(self) -> (Graph, Vec<u32>) {
        let Self {
            entries,
            batches,
            runs,
            mut kinks,
        } = self;
        let by_level = |batch: Batch| batch.partition(|target| level(&entries[target as usize]));
        let mut layers: Vec<(u32, Batch)> = batches.into_iter().flat_map(by_level).collect();
        sort::by_key(&mut layers, |layer| layer.0);
        let batches: Vec<Batch> = layers.into_iter().map(|layer| layer.1).collect();

        let active = find_active(&entries, &batches, &runs);
        let uses = find_uses(&entries, &batches);
        let key = |entry: usize| StageKey {
            active: active[entry],
            level: entries[entry].level,
            uses: if active[entry] && uses[entry] != 0 {
                uses[entry]
            } else {
                NEITHER
            },
        };
        let mut layout = Layout::new(&entries, key);
        for batch in batches {
            layout.place_batch(batch);
        }
        for run in runs {
            layout.place_run(run);
        }
        for kink in &mut kinks {
            for slot in kink.operands.iter_mut().chain([&mut kink.node]) {
                *slot = layout.slots[*slot as usize];
            }
        }
        let (graph, slots) = layout.into_graph();
        (Graph { kinks, ..graph }, slots)
    }
}

/// Which entries depend on a variable. `batches` ascend by level.
fn find_active(entries: &[Entry], batches: &[Batch], runs: &[Run]) -> Vec<bool> {
    let mut active: Vec<bool> = entries
        .iter()
        .map(|entry| entry.kind == Kind::Variable)
        .collect();
    for run in runs {
        active[run.target as usize] = true;
    }
    for term in batches.iter().flat_map(Batch::iter) {
        if term.slots.iter().any(|&slot| active[slot as usize]) {
            term.targets
                .iter()
                .for_each(|&target| active[target as usize] = true);
        }
    }
    active
}

/// What needs each entry. The outputs of one term are needed together.
fn find_uses(entries: &[Entry], batches: &[Batch]) -> Vec<Uses> {
    let own_use = |entry: &Entry| match entry.kind {
        Kind::Objective => OBJECTIVE,
        Kind::Row => ROWS,
        _ => 0,
    };
    let mut uses: Vec<Uses> = entries.iter().map(own_use).collect();
    for term in batches.iter().rev().flat_map(Batch::iter) {
        let needed = term
            .targets
            .iter()
            .fold(0, |needed, &target| needed | uses[target as usize]);
        term.targets
            .iter()
            .chain(term.slots)
            .for_each(|&entry| uses[entry as usize] |= needed);
    }
    uses
}

struct Layout {
    graph: Graph,
    /// The objective, the rows, then the stages of nodes.
    stages: Vec<Stage>,
    passive_stages: usize,
    slots: Vec<u32>,
    /// The stage of each entry that is a sum.
    homes: Vec<u32>,
}

impl Layout {
    fn new(entries: &[Entry], key: impl Fn(usize) -> StageKey) -> Self {
        let of_kind =
            |kind: Kind| (0..entries.len()).filter(move |&entry| entries[entry].kind == kind);
        let mut layout = Self {
            graph: Graph::default(),
            stages: Vec::new(),
            passive_stages: 0,
            slots: vec![0; entries.len()],
            homes: vec![0; entries.len()],
        };
        for (entry, slot) in of_kind(Kind::Variable)
            .chain(of_kind(Kind::Parameter))
            .zip(0..)
        {
            layout.slots[entry] = slot;
        }
        let (variables, parameters) = (
            of_kind(Kind::Variable).count(),
            of_kind(Kind::Parameter).count(),
        );
        layout.add_stage(entries, of_kind(Kind::Objective), 0, OBJECTIVE);
        layout.stages[0].constants.resize(1, 0.0);
        layout.add_stage(entries, of_kind(Kind::Row), 0, ROWS);

        let mut nodes: Vec<usize> = of_kind(Kind::Node).collect();
        sort::by(&mut nodes, |&a, &b| key(a).cmp(&key(b)));
        let (mut size, mut first_intermediate) = (variables + parameters, variables + parameters);
        for members in nodes.chunk_by(|&a, &b| key(a) == key(b)) {
            let StageKey { active, uses, .. } = key(members[0]);
            layout.add_stage(entries, members.iter().copied(), size, uses);
            size += members.len();
            if !active {
                layout.passive_stages += 1;
                first_intermediate = size;
            }
        }
        layout.graph = Graph {
            variables,
            parameters,
            first_intermediate,
            size,
            ..Graph::default()
        };
        layout
    }

    fn add_stage(
        &mut self,
        entries: &[Entry],
        members: impl Iterator<Item = usize>,
        first: usize,
        uses: Uses,
    ) {
        let mut stage = Stage {
            first,
            uses,
            ..Stage::default()
        };
        for member in members {
            self.slots[member] = (first + stage.len()) as u32;
            self.homes[member] = self.stages.len() as u32;
            stage.constants.push(entries[member].constant);
        }
        self.stages.push(stage);
    }

    fn place_batch(&mut self, batch: Batch) {
        for (home, mut batch) in batch.partition(|target| self.homes[target as usize]) {
            let stage = &mut self.stages[home as usize];
            let terms = &mut batch.terms;
            terms
                .slots
                .iter_mut()
                .for_each(|slot| *slot = self.slots[*slot as usize]);
            terms
                .targets
                .iter_mut()
                .for_each(|target| *target = self.slots[*target as usize] - stage.first as u32);
            batch.classify();
            stage.batches.push(batch);
        }
    }

    fn place_run(&mut self, mut run: Run) {
        let stage = &mut self.stages[self.homes[run.target as usize] as usize];
        run.target = self.slots[run.target as usize] - stage.first as u32;
        run.first = self.slots[run.first as usize];
        stage.runs.push(run);
    }

    fn into_graph(self) -> (Graph, Vec<u32>) {
        let mut stages = self.stages.into_iter();
        let graph = Graph {
            objective: stages.next().unwrap_or_default(),
            rows: stages.next().unwrap_or_default(),
            passive: stages.by_ref().take(self.passive_stages).collect(),
            intermediate: stages.collect(),
            ..self.graph
        };
        (graph, self.slots)
    }
}
