//! Dense linear parts at sparse points.
//!
//! A solver that knows its next points to be zero outside a few variables says so. The columns
//! of those variables are copied side by side, and sweeps read that copy instead of whole rows.

use std::ops::Range;

use super::runs::{GROUP, add_group};
use crate::graph::{Graph, Stage};
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, dot};

/// A working set pays when runs hold this many coefficients for each slot, and so are most of a sweep.
const DENSITY: usize = 16;

/// Applies the runs of the intermediate stages, in the working set if there is one.
#[derive(Clone, Debug, Default)]
pub struct WorkingSet {
    /// Whether the working set is in force. Its copy outlasts it, for the next one to draw on.
    on: bool,
    variables: Vec<u32>,
    /// In the order of their slots.
    stages: Vec<Narrowed>,
    /// The stages' coefficients in the working set, run after run.
    coefficients: Vec<f64>,
    /// The storage of the copy before.
    spare: Vec<f64>,
    /// One entry for each variable of the working set.
    packed: Vec<f64>,
}

#[derive(Clone, Debug)]
struct Narrowed {
    /// The stage's first slot.
    first: usize,
    /// For each run, its place among the working set and among the coefficients.
    runs: Vec<(Range<usize>, usize)>,
}

impl WorkingSet {
    pub fn pays_for(graph: &Graph) -> bool {
        let runs = graph.intermediate.iter().flat_map(|stage| &stage.runs);
        runs.map(|run| run.coefficients.len()).sum::<usize>() >= DENSITY * graph.size
    }

    /// Restricts sweeps to `variables`, which ascend, or on everything.
    pub fn set(&mut self, graph: &Graph, variables: Option<&[u32]>) {
        self.on = variables.is_some();
        let Some(variables) = variables.filter(|&variables| variables != self.variables) else {
            return;
        };
        // A column from the last copy is in the cache; one from the data is a miss in each row.
        let before = |j: &u32| self.variables.binary_search(j).ok();
        let columns: Vec<(u32, Option<usize>)> =
            variables.iter().map(|j| (*j, before(j))).collect();
        let place = |slot: usize| variables.partition_point(|&j| (j as usize) < slot);
        let (mut stages, mut coefficients) = (Vec::new(), std::mem::take(&mut self.spare));
        coefficients.clear();
        for stage in (graph.intermediate.iter()).filter(|stage| !stage.runs.is_empty()) {
            let mut runs = Vec::with_capacity(stage.runs.len());
            let earlier = self.stages.get(stages.len());
            for (at, run) in stage.runs.iter().enumerate() {
                let span = place(run.variables().start)..place(run.variables().end);
                runs.push((span.clone(), coefficients.len()));
                let copied = earlier.map(|earlier| &earlier.runs[at]);
                coefficients.extend(columns[span].iter().map(
                    |&(j, before)| match before.zip(copied) {
                        Some((k, (span, offset))) => self.coefficients[offset + k - span.start],
                        None => run.coefficients[(j - run.first) as usize],
                    },
                ));
            }
            let first = stage.first;
            stages.push(Narrowed { first, runs });
        }
        variables.clone_into(&mut self.variables);
        self.stages = stages;
        self.spare = std::mem::replace(&mut self.coefficients, coefficients);
    }

    pub fn is_on(&self) -> bool {
        self.on
    }

    fn narrowed(&self, stage: &Stage) -> Option<usize> {
        let found = (self.stages).binary_search_by_key(&stage.first, |narrowed| narrowed.first);
        found.ok().filter(|_| self.on && !stage.runs.is_empty())
    }

    /// [`Stage::add_runs`], for a `z` that is zero outside the working set.
    pub fn add_runs(&mut self, stage: &Stage, z: &[f64], out: &mut [f64]) {
        let Some(at) = self.narrowed(stage) else {
            return stage.add_runs(z, out);
        };
        self.packed.clear();
        (self.packed).extend(self.variables.iter().map(|&j| z[j as usize]));
        vectorised(
            #[inline(always)]
            || {
                for (run, (span, offset)) in stage.runs.iter().zip(&self.stages[at].runs) {
                    let coefficients = &self.coefficients[*offset..][..span.len()];
                    out[run.target as usize] += dot(coefficients, &self.packed[span.clone()]);
                }
            },
        );
    }

    /// [`Stage::reverse_runs`], for the working set alone.
    pub fn reverse_runs(&mut self, stage: &Stage, weights: &[f64], adjoints: &mut [f64]) {
        let Some(at) = self.narrowed(stage) else {
            return stage.reverse_runs(weights, adjoints);
        };
        self.packed.clear();
        self.packed.resize(self.variables.len(), 0.0);
        let groups = (stage.runs.chunks(GROUP)).zip(self.stages[at].runs.chunks(GROUP));
        vectorised(
            #[inline(always)]
            || {
                for (runs, places) in groups {
                    let row = |k: usize| {
                        let (span, offset) = &places[k];
                        (
                            weights[runs[k].target as usize],
                            &self.coefficients[*offset..][..span.len()],
                        )
                    };
                    let span = &places[0].0;
                    if places.len() == GROUP && places.iter().all(|place| place.0 == *span) {
                        add_group(&mut self.packed[span.clone()], std::array::from_fn(row));
                        continue;
                    }
                    for (k, (span, _)) in places.iter().enumerate() {
                        add_scaled(&mut self.packed[span.clone()], row(k).0, row(k).1);
                    }
                }
            },
        );
        for (&j, sum) in self.variables.iter().zip(&self.packed) {
            adjoints[j as usize] += sum;
        }
    }
}
