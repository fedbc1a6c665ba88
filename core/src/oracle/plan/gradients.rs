//! The sparse gradients, in the variables, of intermediate values and rows.
//!
//! One buffer holds them, stage by stage. A kernel adds a slope in a variable straight to the
//! gradient. It leaves a slope in an intermediate value `u` in a spare entry, and a [`Link`] then
//! adds that multiple of `∇u`.

use std::ops::Range;
use std::sync::Arc;

use super::narrow;
use crate::graph::{Graph, Stage, Uses};
use crate::kernel::NOWHERE;
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::add_scaled;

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
    /// The length of the buffer.
    pub size: usize,
}

impl Gradients {
    /// The gradients of the intermediate values that any of `uses` needs.
    pub fn new(graph: &Graph, uses: Uses) -> Self {
        let (mut plan, origin) = (Self::default(), vec![0.0; graph.size]);
        for (number, stage) in graph.intermediate.iter().enumerate() {
            if stage.uses & uses != 0 {
                plan.add_layer(graph, stage, Some(number), &origin);
            }
        }
        plan
    }

    pub fn with_rows(mut self, graph: &Graph) -> Self {
        self.add_layer(graph, &graph.rows, None, &vec![0.0; graph.size]);
        self
    }

    /// The Jacobian's pattern and its place in the buffer, in a plan with rows.
    pub fn jacobian(&self) -> (&Arc<Pattern>, Range<usize>) {
        let layer = &self.layers[self.layers.len() - 1];
        (
            &layer.pattern,
            layer.offset..layer.offset + layer.pattern.len(),
        )
    }

    /// An intermediate value's gradient as runs of neighbouring variables, each with its position.
    pub fn spans(&self, slot: u32) -> impl Iterator<Item = (Range<u32>, u32)> + Clone {
        let layer = &self.layers[self
            .layers
            .partition_point(|layer| layer.first <= slot as usize)
            - 1];
        let row = slot as usize - layer.first;
        let mut columns = layer.pattern.row(row);
        let mut position = (layer.offset + layer.pattern.span(row).start) as u32;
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

    fn pattern_of(&self, graph: &Graph, stage: &Stage) -> Pattern {
        Pattern::gather_spans(stage.len(), graph.variables, |add| {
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
    fn add_layer(&mut self, graph: &Graph, stage: &Stage, number: Option<usize>, origin: &[f64]) {
        let pattern = self.pattern_of(graph, stage);
        let offset = self.size;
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
    }

    pub fn evaluate(&self, graph: &Graph, z: &[f64], buffer: &mut [f64]) {
        let (constant, rest) = buffer.split_at_mut(self.constants.len());
        constant.copy_from_slice(&self.constants);
        rest.fill(0.0);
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
