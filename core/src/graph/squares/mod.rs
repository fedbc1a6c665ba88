//! Finds the sum of squares in an objective, as `f(x) = F(r(x))`.
//!
//! A *residual* `rᵢ` is the argument of a square, or of a function that is like one near zero, as
//! every robust loss is. The *outer* function `F` is all that is done with those: weights, sums,
//! and functions of sums. The search reads the terms' tapes, so it is the same for `model!`, for
//! users' functions and for .nl files.

mod split;
mod terms;

use std::sync::Arc;

use self::split::{Dependence, Input, Split};
use self::terms::{Piece, Pieces};
use super::batch::Tables;
use super::draft::{Draft, Kind};
use super::kernel::taped::TapeKernel;
use super::kernel::{Kernel, Source};
use super::tape::Tape;
use super::{Batch, Graph, ROWS, Stage};

/// Stands in for a residual of zero, where a loss's slope over its argument is 0/0 and a loss that
/// is written with `abs` shows no curvature. Its square is still a normal number.
pub const BESIDE_ZERO: f64 = 1e-140;

#[derive(Debug)]
pub struct Squares {
    /// A graph with the same slots, whose rows are the residuals.
    pub residuals: Arc<Graph>,
    /// A graph with a variable for each residual, whose objective is `F`.
    pub outer: Arc<Graph>,
    /// The slot whose value each parameter of `outer` takes.
    pub parameters: Vec<u32>,
    /// Whether `F` is all of the objective. If not, the rest is a sum of other terms.
    pub is_whole: bool,
    /// Whether `F = c + ½Σ wᵢrᵢ²`.
    pub is_plain: bool,
    /// Whether it holds a recording of a user's function, which may not hold for another solve.
    pub is_recorded: bool,
}

impl Squares {
    /// `z` holds the slots that the objective needs, at some point. `None` if there is no square.
    /// With `counts_constants`, a square that depends on no variable has a residual too.
    pub fn find(graph: &Graph, z: &[f64], counts_constants: bool) -> Option<Self> {
        let Pieces {
            dependences,
            pieces,
            ..
        } = Pieces::new(graph, z, counts_constants);
        let mut assembly = Assembly::new(graph, &outer_slots(graph, &pieces));
        pieces.iter().for_each(|piece| assembly.add(piece));
        let Assembly {
            outer,
            mut rows,
            parameters,
            is_recorded,
            is_plain,
            ..
        } = assembly;
        rows.batches.iter_mut().for_each(Batch::classify);
        (rows.len() > 0).then(|| Self {
            residuals: Arc::new(graph.with_rows(graph.copied_stage(&rows).unwrap_or(rows))),
            outer: Arc::new(outer.finish().0),
            parameters,
            is_whole: dependences[graph.size] != Dependence::Other,
            is_recorded,
            is_plain,
        })
    }

    /// Whether the residuals are known to have no second derivative.
    pub fn are_linear(&self) -> bool {
        !self.residuals.lagrangian().any(Stage::is_curved)
    }
}

impl Graph {
    /// The sums of a stage as rows, if the `copies` are just its nodes, each once. Their derivatives
    /// then go straight to the Jacobian.
    fn copied_stage(&self, copies: &Stage) -> Option<Stage> {
        let first = *copies.batches.first()?.terms.slots.first()? as usize;
        let is_home =
            |stage: &&Stage| stage.slots().contains(&first) && stage.len() == copies.len();
        let stage = self.intermediate.iter().find(is_home)?;
        let (mut rows, origin) = (vec![u32::MAX; stage.len()], vec![0.0; self.size]);
        let [mut values, mut slopes] = [0; 2].map(|_| vec![0.0; stage.len()]);
        for batch in &copies.batches {
            let Tables { targets, slots, .. } = &batch.terms;
            if !batch.has_constant_slopes()
                || batch.kernel.signature().slots != 1
                || targets.len() != slots.len()
            {
                return None;
            }
            for (&slot, &row) in slots.iter().zip(targets) {
                *rows.get_mut((slot as usize).checked_sub(stage.first)?)? = row;
            }
            batch.add_values(&origin, &mut values);
            batch.add_partials(&origin, self.ones(), targets, &mut slopes);
        }
        if rows.contains(&u32::MAX) || values.iter().zip(&slopes).any(|line| line != (&0.0, &1.0)) {
            return None;
        }
        let mut own = Stage {
            first: 0,
            ..stage.clone()
        };
        for (&row, &constant) in rows.iter().zip(&stage.constants) {
            own.constants[row as usize] = constant;
        }
        let targets = own
            .batches
            .iter_mut()
            .flat_map(|batch| &mut batch.terms.targets);
        for target in targets.chain(own.runs.iter_mut().map(|run| &mut run.target)) {
            *target = rows[*target as usize];
        }
        Some(own)
    }

    /// A graph with the same slots, these rows and no objective. It lacks the nodes that they do not need.
    pub fn with_rows(&self, rows: Stage) -> Self {
        let (mut is_read, mut intermediate) = (vec![false; self.size], Vec::new());
        let read = |stage: &Stage, is_read: &mut [bool]| {
            let slots = stage.batches.iter().flat_map(|batch| &batch.terms.slots);
            slots.for_each(|&slot| is_read[slot as usize] = true);
        };
        read(&rows, &mut is_read);
        for stage in self.intermediate.iter().rev() {
            if is_read[stage.slots()].contains(&true) {
                read(stage, &mut is_read);
                intermediate.push(Stage {
                    uses: ROWS,
                    ..stage.clone()
                });
            }
        }
        intermediate.reverse();
        Self {
            variables: self.variables,
            parameters: self.parameters,
            first_intermediate: self.first_intermediate,
            size: intermediate
                .last()
                .map_or(self.first_intermediate, |last| last.slots().end),
            passive: self.passive.clone(),
            intermediate,
            objective: Stage {
                constants: vec![0.0],
                ..Stage::default()
            },
            rows: Stage { uses: ROWS, ..rows },
            ..Self::default()
        }
    }
}

/// Whether each slot, and last the objective, is part of the outer function.
fn outer_slots(graph: &Graph, pieces: &[Piece<'_>]) -> Vec<bool> {
    let mut is_outer = vec![false; graph.size + 1];
    is_outer[graph.size] = true;
    for piece in pieces.iter().rev() {
        for (term, kind) in piece.terms() {
            let is_needed = is_outer[piece.first.unwrap_or(graph.size) + term.targets[0] as usize];
            let split = piece.splits[kind].as_ref().filter(|_| is_needed);
            for &input in split.map_or(&[][..], |split| &split.inputs[..split.active]) {
                if let Input::Slot(k) = input {
                    is_outer[term.slots[k] as usize] = true;
                }
            }
        }
    }
    is_outer
}

/// The two graphs, under construction.
struct Assembly<'a> {
    graph: &'a Graph,
    outer: Draft,
    /// The entry of `outer` for each slot that has one, and last for the objective.
    entries: Vec<Option<u32>>,
    parameters: Vec<u32>,
    rows: Stage,
    is_recorded: bool,
    is_plain: bool,
}

impl<'a> Assembly<'a> {
    fn new(graph: &'a Graph, is_outer: &[bool]) -> Self {
        let (mut outer, mut entries) = (Draft::new(), vec![None; graph.size + 1]);
        let nodes = (graph.passive.iter().chain(&graph.intermediate))
            .flat_map(|stage| stage.slots().zip(&stage.constants));
        for (slot, &constant) in nodes.chain([(graph.size, &graph.objective.constants[0])]) {
            if is_outer[slot] {
                let entry = outer.add(if slot == graph.size {
                    Kind::Objective
                } else {
                    Kind::Node
                });
                outer.entries[entry as usize].constant = constant;
                entries[slot] = Some(entry);
            }
        }
        Self {
            graph,
            outer,
            entries,
            parameters: Vec::new(),
            rows: Stage::default(),
            is_recorded: false,
            is_plain: true,
        }
    }

    /// The entry of an outer node or, made if need be, of a slot that depends on no variable.
    fn entry(&mut self, slot: u32) -> u32 {
        *self.entries[slot as usize].get_or_insert_with(|| {
            self.parameters.push(slot);
            self.outer.add(Kind::Parameter)
        })
    }

    fn add(&mut self, piece: &Piece<'_>) {
        let (mut batches, mut slots) = (vec![None; piece.splits.len()], Vec::new());
        for (term, kind) in piece.terms() {
            let Some(target) =
                self.entries[piece.first.unwrap_or(self.graph.size) + term.targets[0] as usize]
            else {
                continue;
            };
            self.is_recorded |= piece.is_recorded;
            let split = piece.splits[kind].as_ref();
            if split.is_none() && term.slots.iter().any(|&slot| self.graph.is_active(slot)) {
                continue;
            }
            let (outer, inner) =
                *batches[kind].get_or_insert_with(|| self.add_batches(&piece.batch.kernel, split));
            slots.clear();
            if let Some(split) = split {
                let (row, count) = (self.rows.len(), split.inner.outputs.len());
                let first = self.outer.add_many(Kind::Variable, count);
                slots.extend(split.inputs.iter().map(|&input| match input {
                    Input::Residual(k) => first + k as u32,
                    Input::Slot(k) => self.entry(term.slots[k]),
                }));
                self.rows.constants.resize(row + count, 0.0);
                if let Some(tables) = inner.map(|inner| &mut self.rows.batches[inner].terms) {
                    tables.targets.extend(row as u32..(row + count) as u32);
                    tables.slots.extend_from_slice(term.slots);
                    tables.coefficients.extend_from_slice(term.coefficients);
                }
            } else {
                slots.extend(term.slots.iter().map(|&slot| self.entry(slot)));
            }
            self.outer
                .add_term(outer, target, 1, &slots, term.coefficients);
        }
    }

    /// Makes the batches for one kind of term: in the outer graph, and among the rows if it has
    /// residuals. A term without a split is a constant.
    fn add_batches(
        &mut self,
        kernel: &Arc<dyn Kernel>,
        split: Option<&Split>,
    ) -> (usize, Option<usize>) {
        let signature = kernel.signature();
        self.is_plain &= split.is_none_or(Split::is_plain);
        let taped = |tape: &Tape, slots: usize, active: usize| -> Arc<dyn Kernel> {
            Arc::new(TapeKernel::new(
                tape.clone(),
                slots,
                active,
                signature.coefficients,
                Source::Tape,
            ))
        };
        let outer = split.and_then(|split| {
            Some(taped(
                split.outer.as_ref()?,
                split.inputs.len(),
                split.active,
            ))
        });
        self.outer
            .batches
            .push(Batch::new(outer.unwrap_or_else(|| kernel.clone())));
        let inner = split
            .filter(|split| !split.inner.outputs.is_empty())
            .map(|split| {
                (self.rows.batches).push(Batch::new(taped(
                    &split.inner,
                    signature.slots,
                    signature.active,
                )));
                self.rows.batches.len() - 1
            });
        (self.outer.batches.len() - 1, inner)
    }
}
