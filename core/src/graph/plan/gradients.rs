//! The sparse gradients, in the variables, of intermediate values and rows.
//!
//! One buffer holds them, stage by stage. A kernel adds a slope in a variable straight to the
//! gradient. It leaves a slope in an intermediate value `u` in a spare entry, and a [`Link`] then
//! adds that multiple of `∇u`. If that grows far larger than the graph, and reverse sweeps cost
//! less, [`Adjoints`] take over.

use std::cell::LazyCell;
use std::ops::Range;
use std::sync::Arc;

use super::adjoints::Adjoints;
use super::narrow;
use crate::graph::kernel::NOWHERE;
use crate::graph::{Graph, OBJECTIVE, ROWS, Stage, Uses};
use crate::linalg::memory::{TooLarge, require};
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{add_scaled, all_finite};

/// Reverse sweeps are first tried when the plan has this many entries for each input of a sum.
const SWELLING: usize = 16;
/// A multiplication in a reverse sweep takes as long as so many in a link, which has no indices.
const SWEEP_COST: usize = 4;

/// `buffer[to..][..len] += buffer[factor] · buffer[from..][..len]`
#[derive(Debug)]
struct Link {
    to: u32,
    from: u32,
    len: u32,
    factor: u32,
}

#[derive(Debug)]
struct Layer {
    /// The stage's number among the intermediate ones, or none for the rows.
    stage: Option<usize>,
    /// The slot of the stage's first node.
    first: usize,
    pattern: Arc<Pattern>,
    /// Where the pattern's values start in the buffer.
    offset: usize,
    /// One table a batch, which is empty if the batch's slopes are among the constants.
    positions: Vec<Vec<u32>>,
    run_positions: Vec<u32>,
    links: Vec<Link>,
}

#[derive(Debug, Default)]
pub struct Gradients {
    layers: Vec<Layer>,
    /// The slopes of the linear terms, which the buffer starts from. Zeros at the end are left out.
    constants: Vec<f64>,
    /// If they are there, they fill the one layer.
    adjoints: Option<Adjoints>,
    /// The length of the buffer.
    pub size: usize,
    /// The length for which the allocator has shown room.
    granted: u64,
}

impl Gradients {
    pub fn of_rows(graph: &Graph) -> Result<Self, TooLarge> {
        let first = (graph.size - graph.first_intermediate) as u32;
        let rows = (first..first + graph.rows.len() as u32).map(Some);
        let mut plan = Self::of_stages(graph, ROWS, rows)?;
        if plan.adjoints.is_none() {
            plan.add_layer(graph, &graph.rows, None, &vec![0.0; graph.size])?;
        }
        Ok(plan)
    }

    /// The gradients of at least the intermediate values that are `wanted`.
    pub fn of_nodes(graph: &Graph, wanted: &[bool]) -> Result<Self, TooLarge> {
        if !wanted.contains(&true) {
            return Ok(Self::default());
        }
        let nodes = (wanted.iter().zip(0..)).map(|(&wanted, node)| wanted.then_some(node));
        Self::of_stages(graph, OBJECTIVE | ROWS, nodes)
    }

    /// The gradients of all intermediate values that any of `uses` needs, or of the `candidates`
    /// alone. Neither cost is known beforehand, so the two plans race.
    fn of_stages(
        graph: &Graph,
        uses: Uses,
        candidates: impl Iterator<Item = Option<u32>> + Clone,
    ) -> Result<Self, TooLarge> {
        let inputs = |stage: &Stage| -> usize {
            let terms = stage.batches.iter().map(|batch| batch.terms.slots.len());
            (terms.chain(stage.runs.iter().map(|run| run.coefficients.len()))).sum()
        };
        let mut limit = SWELLING.saturating_mul(graph.lagrangian().map(inputs).sum());
        let (mut plan, origin) = (Self::default(), vec![0.0; graph.size]);
        for (number, stage) in graph.intermediate.iter().enumerate() {
            if stage.uses & uses != 0 {
                plan.add_layer(graph, stage, Some(number), &origin)?;
            }
            if plan.size > limit {
                let budget = plan.size / SWEEP_COST;
                if let Some(adjoints) = Adjoints::within(budget, graph, uses, candidates.clone()) {
                    return Ok(Self::by_sweeps(graph, adjoints));
                }
                limit = plan.size.saturating_mul(2);
            }
        }
        Ok(plan)
    }

    fn by_sweeps(graph: &Graph, adjoints: Adjoints) -> Self {
        let layer = Layer {
            stage: None,
            first: graph.first_intermediate,
            pattern: adjoints.gradients.clone(),
            offset: 0,
            positions: Vec::new(),
            run_positions: Vec::new(),
            links: Vec::new(),
        };
        Self {
            layers: vec![layer],
            constants: Vec::new(),
            size: adjoints.size(),
            adjoints: Some(adjoints),
            granted: 0,
        }
    }

    /// The Jacobian's pattern and its place in the buffer, in a plan with rows.
    pub fn jacobian(&self) -> (&Arc<Pattern>, Range<usize>) {
        let layer = &self.layers[self.layers.len() - 1];
        (
            &layer.pattern,
            layer.offset..layer.offset + layer.pattern.len(),
        )
    }

    /// The variables of an intermediate value's gradient, and its position.
    pub fn of(&self, slot: u32) -> (&[u32], u32) {
        let later = (self.layers).partition_point(|layer| layer.first <= slot as usize);
        let layer = &self.layers[later - 1];
        let row = slot as usize - layer.first;
        (
            layer.pattern.row(row),
            (layer.offset + layer.pattern.span(row).start) as u32,
        )
    }

    /// The same as runs of neighbouring variables, each with its position.
    pub fn spans(&self, slot: u32) -> impl Iterator<Item = (Range<u32>, u32)> + Clone {
        let (mut columns, mut position) = self.of(slot);
        std::iter::from_fn(move || {
            let (&first, &last) = (columns.first()?, columns.last()?);
            let len = match (last - first) as usize + 1 {
                len if len == columns.len() => len,
                _ => columns
                    .iter()
                    .zip(first..)
                    .take_while(|&(&column, next)| column == next)
                    .count(),
            };
            let span = (first..first + len as u32, position);
            (columns, position) = (&columns[len..], position + len as u32);
            Some(span)
        })
    }

    fn pattern_of(&self, graph: &Graph, stage: &Stage) -> Result<Pattern, TooLarge> {
        Pattern::try_gather_spans(stage.len(), graph.variables, |add| {
            for batch in &stage.batches {
                batch.each_partial(|target, slot| {
                    if graph.is_variable(slot) {
                        add(target, slot..slot + 1);
                    } else if graph.is_active(slot) {
                        self.spans(slot).for_each(|(span, _)| add(target, span));
                    }
                });
            }
            for run in &stage.runs {
                add(run.target, run.first..run.variables().end as u32);
            }
        })
    }

    /// `origin` is a zero for every slot.
    fn add_layer(
        &mut self,
        graph: &Graph,
        stage: &Stage,
        number: Option<usize>,
        origin: &[f64],
    ) -> Result<(), TooLarge> {
        let pattern = self.pattern_of(graph, stage)?;
        let offset = self.size;
        let entries = offset as u64 + pattern.len() as u64;
        // Many small layers add up. Each entry has a column, a value and at worst a link.
        if entries > self.granted {
            self.granted = entries + entries / 4;
            i32::try_from(entries).map_err(|_| TooLarge { entries })?;
            require(2 * self.granted).map_err(|_| TooLarge { entries })?;
        }
        let mut size = offset + pattern.len();
        let at = |target: u32, column: u32| -> u32 {
            pattern
                .position(target as usize, column as usize)
                .map_or(NOWHERE, |position| narrow(offset + position))
        };
        let mut links = Vec::new();
        let mut place = |target: u32, slot: u32| -> u32 {
            if graph.is_variable(slot) {
                return at(target, slot);
            }
            if !graph.is_active(slot) {
                return NOWHERE;
            }
            let factor = narrow(size);
            size += 1;
            let link = |(span, from): (Range<u32>, u32)| Link {
                to: at(target, span.start),
                from,
                len: span.len() as u32,
                factor,
            };
            links.extend(self.spans(slot).map(link));
            factor
        };
        let mut positions: Vec<Vec<u32>> = stage
            .batches
            .iter()
            .map(|batch| batch.partial_positions(&mut place))
            .collect();
        for (batch, positions) in stage.batches.iter().zip(&mut positions) {
            if batch.has_constant_slopes() {
                self.constants.resize(size, 0.0);
                batch.add_partials(
                    origin,
                    graph.ones(),
                    &std::mem::take(positions),
                    &mut self.constants,
                );
            }
        }
        let run_positions = stage
            .runs
            .iter()
            .map(|run| at(run.target, run.first))
            .collect();
        let first = number.map_or(graph.size, |_| stage.first);
        self.layers.push(Layer {
            stage: number,
            first,
            pattern: Arc::new(pattern),
            offset,
            positions,
            run_positions,
            links,
        });
        self.size = size;
        Ok(())
    }

    pub fn evaluate(&self, graph: &Graph, z: &[f64], buffer: &mut [f64]) {
        let (constant, rest) = buffer.split_at_mut(self.constants.len());
        constant.copy_from_slice(&self.constants);
        rest.fill(0.0);
        if let Some(adjoints) = &self.adjoints {
            return adjoints.evaluate(graph, z, buffer);
        }
        // A node may fail in a branch that is not taken, where its factor is zero.
        let has_failed = LazyCell::new(|| !all_finite(&z[graph.first_intermediate..]));
        for layer in &self.layers {
            let stage = layer
                .stage
                .map_or(&graph.rows, |number| &graph.intermediate[number]);
            for (batch, positions) in stage.batches.iter().zip(&layer.positions) {
                if !positions.is_empty() {
                    batch.add_partials(z, graph.ones(), positions, buffer);
                }
            }
            for (run, &position) in stage.runs.iter().zip(&layer.run_positions) {
                add_scaled(
                    &mut buffer[position as usize..][..run.coefficients.len()],
                    1.0,
                    &run.coefficients,
                );
            }
            for link in &layer.links {
                let (factor, len) = (buffer[link.factor as usize], link.len as usize);
                if factor == 0.0 && *has_failed {
                    continue;
                }
                let (earlier, own) = buffer.split_at_mut(link.to as usize);
                add_scaled(
                    &mut own[..len],
                    factor,
                    &earlier[link.from as usize..][..len],
                );
            }
        }
    }
}
