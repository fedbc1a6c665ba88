//! Splits every term that the objective needs, once for each kind of term.

use std::borrow::Cow;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::split::{Dependence, Sample, Split};
use crate::graph::batch::Tables;
use crate::graph::kernel::builtin::LINEAR_STEPS;
use crate::graph::kernel::taped::TapeKernel;
use crate::graph::kernel::{Kernel, Source, Terms};
use crate::graph::tape::Tape;
use crate::graph::tape::op::Op;
use crate::graph::{Batch, Graph, OBJECTIVE, Stage};

/// A robust loss grows no faster than this power of its argument: a square, with room for rounding.
const STEEPEST_LOSS: f64 = 2.001;

/// A batch, with the split of each of its terms.
pub struct Piece<'a> {
    pub batch: Cow<'a, Batch>,
    /// The slot of its stage's first node, or `None` in the objective.
    pub first: Option<usize>,
    /// Whether it was recorded from a user's function.
    pub is_recorded: bool,
    pub splits: Vec<Option<Split>>,
    /// For each term, its place among the splits.
    pub kinds: Vec<u32>,
}

impl Piece<'_> {
    pub fn terms(&self) -> impl Iterator<Item = (Terms<'_>, usize)> {
        self.batch
            .iter()
            .zip(self.kinds.iter().map(|&kind| kind as usize))
    }
}

pub struct Pieces<'a> {
    graph: &'a Graph,
    z: &'a [f64],
    counts_constants: bool,
    /// Of each slot, and last of the objective.
    pub dependences: Vec<Dependence>,
    /// Those that have any split, in the order of evaluation.
    pub pieces: Vec<Piece<'a>>,
}

impl<'a> Pieces<'a> {
    /// `z` holds the slots that the objective needs, at some point.
    pub fn new(graph: &'a Graph, z: &'a [f64], counts_constants: bool) -> Self {
        let mut dependences = vec![Dependence::None; graph.size + 1];
        dependences[..graph.variables].fill(Dependence::Other);
        let mut all = Self {
            graph,
            z,
            counts_constants,
            dependences,
            pieces: Vec::new(),
        };
        if counts_constants {
            all.add_passive_summands();
        }
        for stage in graph.needed(OBJECTIVE) {
            all.add_stage(stage, Some(stage.first));
        }
        all.add_stage(&graph.objective, None);
        all
    }

    /// Finds the squares in the passive nodes that are only ever added to something. Any other is a
    /// weight or an argument, and stays a plain number.
    fn add_passive_summands(&mut self) {
        let graph = self.graph;
        let mut is_summand = vec![true; graph.first_intermediate];
        let stages = graph.passive.iter().chain(graph.needed(OBJECTIVE));
        for stage in stages.chain([&graph.objective]).rev() {
            let is_passive = stage.first > 0 && stage.first < graph.first_intermediate;
            for batch in &stage.batches {
                let is_linear =
                    matches!(batch.kernel.signature().source, Source::Steps(LINEAR_STEPS));
                for term in batch.iter() {
                    let adds = is_linear
                        && (!is_passive || is_summand[stage.first + term.targets[0] as usize]);
                    for &slot in term.slots.iter().filter(|&&slot| !graph.is_active(slot)) {
                        is_summand[slot as usize] &= adds;
                    }
                }
            }
        }
        for stage in &graph.passive {
            self.add_stage(stage, Some(stage.first));
            for slot in stage.slots() {
                if !is_summand[slot] || self.dependences[slot] == Dependence::Other {
                    self.dependences[slot] = Dependence::None;
                }
            }
        }
    }

    fn add_stage(&mut self, stage: &'a Stage, first: Option<usize>) {
        let mut own = vec![Dependence::None; stage.len()];
        for batch in &stage.batches {
            let pieces = self.pieces_of(batch, first);
            if pieces.is_empty() {
                (batch.terms.targets.iter())
                    .for_each(|&target| own[target as usize] = Dependence::Other);
            }
            for piece in pieces {
                for (term, kind) in piece.terms() {
                    let (target, split) = (term.targets[0] as usize, &piece.splits[kind]);
                    let is_passive = || !term.slots.iter().any(|&slot| self.graph.is_active(slot));
                    own[target] = match (own[target], split.as_ref().map(|split| split.dependence))
                    {
                        (Dependence::Other, _) | (_, Some(Dependence::Other)) => Dependence::Other,
                        (_, None) if !is_passive() => Dependence::Other,
                        (Dependence::None, Some(alone)) if stage.constants[target] == 0.0 => alone,
                        _ => Dependence::Squares,
                    };
                }
                if piece.splits.iter().any(Option::is_some) {
                    self.pieces.push(piece);
                }
            }
        }
        (stage.runs.iter()).for_each(|run| own[run.target as usize] = Dependence::Other);
        self.dependences[first.unwrap_or(self.graph.size)..][..own.len()].copy_from_slice(&own);
    }

    fn pieces_of(&self, batch: &'a Batch, first: Option<usize>) -> Vec<Piece<'a>> {
        let signature = batch.kernel.signature();
        let Some(term) = batch.iter().next().filter(|_| signature.outputs == 1) else {
            return Vec::new();
        };
        let tape = match signature.source {
            Source::Steps(steps) => Tape::from_steps(steps),
            _ => batch.kernel.tape(term, self.z),
        };
        match tape {
            Some(tape) if !batch.is_call() => vec![self.piece(Cow::Borrowed(batch), &tape, first)],
            Some(tape)
                if self
                    .split(&tape, term, &self.key(term, Vec::new()))
                    .is_some() =>
            {
                let recorded = self.record(batch).into_iter().flatten();
                recorded
                    .map(|(tape, batch)| self.piece(Cow::Owned(batch), &tape, first))
                    .collect()
            }
            None if self.acts_as_loss(batch) => vec![Piece {
                batch: Cow::Borrowed(batch),
                first,
                is_recorded: false,
                splits: vec![Some(Split::of_loss(signature.slots))],
                kinds: vec![0; batch.terms.targets.len()],
            }],
            _ => Vec::new(),
        }
    }

    /// All that a term's split depends on, written over `key`.
    fn key(&self, term: Terms<'_>, mut key: Vec<(Dependence, u32)>) -> Vec<(Dependence, u32)> {
        key.clear();
        key.extend(term.slots.iter().map(|&slot| {
            let first = term
                .slots
                .iter()
                .take_while(|&&other| other != slot)
                .count();
            (self.dependences[slot as usize], first as u32)
        }));
        key
    }

    fn split(&self, tape: &Tape, term: Terms<'_>, slots: &[(Dependence, u32)]) -> Option<Split> {
        let split = |slots: &[(Dependence, u32)]| {
            Split::new(
                tape,
                Sample {
                    slots,
                    term,
                    z: self.z,
                },
            )
        };
        if !self.counts_constants || slots.iter().any(|slot| slot.0 != Dependence::None) {
            return split(slots);
        }
        // It is a square if it would be one with variables in all its slots, or in all but a weight's.
        (0..=slots.len() as u32).rev().find_map(|weight| {
            let varied = |&(none, first): &(Dependence, u32)| {
                (
                    if first == weight {
                        none
                    } else {
                        Dependence::Other
                    },
                    first,
                )
            };
            split(&slots.iter().map(varied).collect::<Vec<_>>())
                .filter(|split| split.dependence != Dependence::Other)
        })
    }

    fn piece(&self, batch: Cow<'a, Batch>, tape: &Tape, first: Option<usize>) -> Piece<'a> {
        let (mut known, mut splits, mut kinds) =
            (FxHashMap::default(), Vec::new(), Vec::<u32>::new());
        let (mut key, mut last) = (Vec::new(), Vec::new());
        for term in batch.iter() {
            (key, last) = (self.key(term, last), key);
            let kind = kinds
                .last()
                .copied()
                .filter(|_| key == last)
                .unwrap_or_else(|| {
                    *known.entry(key.clone()).or_insert_with(|| {
                        splits.push(self.split(tape, term, &key));
                        splits.len() as u32 - 1
                    })
                });
            kinds.push(kind);
        }
        Piece {
            is_recorded: matches!(batch, Cow::Owned(_)),
            batch,
            first,
            splits,
            kinds,
        }
    }

    /// The calls of a user's function as batches of tapes, with their numbers as coefficients.
    fn record(&self, calls: &Batch) -> Option<Vec<(Tape, Batch)>> {
        let mut shapes = IndexMap::<Tape, Tables, FxBuildHasher>::default();
        for term in calls.iter() {
            let (mut tape, mut numbers) = (calls.kernel.tape(term, self.z)?, Vec::new());
            for op in &mut tape.ops {
                if let Op::Constant(bits) = *op {
                    *op = Op::Coefficient(numbers.len() as u32);
                    numbers.push(f64::from_bits(bits));
                }
            }
            shapes.entry(tape).or_default().push(Terms {
                coefficients: &numbers,
                ..term
            });
        }
        let signature = calls.kernel.signature();
        let batch = |(tape, terms): (Tape, Tables)| {
            let coefficients = terms.coefficients.len() / terms.targets.len();
            let kernel = TapeKernel::new(
                tape.clone(),
                signature.slots,
                signature.active,
                coefficients,
                Source::Tape,
            );
            (
                tape,
                Batch {
                    terms,
                    ..Batch::new(Arc::new(kernel) as Arc<dyn Kernel>)
                },
            )
        };
        Some(shapes.into_iter().map(batch).collect())
    }

    /// Whether a function that branches on its one argument, an intermediate value, rises away from
    /// zero as a robust loss does. It is called at no point but the given one.
    fn acts_as_loss(&self, calls: &Batch) -> bool {
        let rises = |term: Terms<'_>| {
            let (alone, argument) = (
                Terms {
                    targets: &[0],
                    ..term
                },
                self.z[term.slots[0] as usize],
            );
            let (mut value, mut slope, positions) =
                ([0.0], [0.0], Vec::from_iter(0..term.slots.len() as u32));
            calls.kernel.values(alone, self.z, &mut value);
            calls
                .kernel
                .slopes(alone, self.z, &[1.0], &positions, &mut slope, 0.0);
            (0.0..=STEEPEST_LOSS * value[0]).contains(&(slope[0] * argument))
                && (argument != 0.0 || slope[0] == 0.0)
        };
        let is_of_node = |term: Terms<'_>| term.slots[0] as usize >= self.graph.first_intermediate;
        calls.kernel.signature().active == 1
            && calls.iter().all(is_of_node)
            && calls.iter().all(rises)
    }
}
