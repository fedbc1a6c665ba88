//! Finds the kinks that stand in convex position.
//!
//! If the model only ever gains from a smaller `max(a, b)`, a new variable `t ≥ a, t ≥ b` can take
//! its place without changing the answer, and the problem is smooth. So for `abs` and a norm, and
//! for a `min` that the model wants larger. The signs that decide it may come from parameters, so this is
//! asked again at each solve.

use crate::graph::kernel::builtin::Builtin;
use crate::graph::{Batch, Graph, OBJECTIVE, ROWS};
use crate::nlp::problem::Domain;

/// The directions in which the model gains from moving a value, as a set of bits.
type Signs = u8;
const DOWN: Signs = 1;
const UP: Signs = 2;

fn scaled(signs: Signs, partial: f64) -> Signs {
    match partial {
        _ if signs == 0 || partial == 0.0 => 0,
        _ if partial > 0.0 => signs,
        _ if partial < 0.0 && signs != DOWN | UP => signs ^ (DOWN | UP),
        _ => DOWN | UP,
    }
}

/// Its buffers are kept, so that a re-solve allocates nothing.
#[derive(Debug, Default)]
pub struct Monotonicity {
    slots: Vec<Signs>,
    targets: Vec<Signs>,
    positions: Vec<u32>,
    slopes: Vec<f64>,
}

impl Monotonicity {
    /// The numbers of the kinks to replace. `z` holds the slots at any point.
    pub fn find<'a>(
        &'a mut self,
        graph: &'a Graph,
        z: &[f64],
        sense: f64,
        domain: &Domain,
    ) -> impl Iterator<Item = u32> + 'a {
        self.slots.clear();
        self.slots.resize(graph.size, 0);
        self.set_targets([if sense > 0.0 { DOWN } else { UP }]);
        self.pass_on(graph, &graph.objective.batches, z);
        let limited = |limit: f64, signs: Signs| if limit.is_finite() { signs } else { 0 };
        let rows = domain.row_lower.iter().zip(&domain.row_upper);
        self.set_targets(rows.map(|(&lower, &upper)| limited(lower, UP) | limited(upper, DOWN)));
        self.pass_on(graph, &graph.rows.batches, z);
        for stage in graph.needed(OBJECTIVE | ROWS).rev() {
            self.targets.clear();
            self.targets.extend_from_slice(&self.slots[stage.slots()]);
            self.pass_on(graph, &stage.batches, z);
        }
        let slots = &self.slots;
        graph
            .kinks
            .iter()
            .zip(0..)
            .filter_map(move |(kink, number)| {
                let convex = if kink.function == Builtin::Min {
                    UP
                } else {
                    DOWN
                };
                (graph.is_active(kink.node) && slots[kink.node as usize] == convex)
                    .then_some(number)
            })
    }

    fn set_targets(&mut self, pulls: impl IntoIterator<Item = Signs>) {
        self.targets.clear();
        self.targets.extend(pulls);
    }

    /// Passes the signs of each target to the slots of its terms.
    fn pass_on(&mut self, graph: &Graph, batches: &[Batch], z: &[f64]) {
        for batch in batches {
            let signature = batch.kernel.signature();
            let len = batch.terms.slots.len() * signature.outputs;
            self.positions
                .extend(self.positions.len() as u32..len as u32);
            self.slopes.clear();
            self.slopes.resize(len, 0.0);
            batch.add_partials(z, graph.ones(), &self.positions[..len], &mut self.slopes);
            for k in 0..signature.active {
                let curved = signature
                    .pairs
                    .iter()
                    .any(|&(a, b)| k == a.into() || k == b.into());
                for (number, term) in batch.iter().enumerate() {
                    for (&target, row) in term.targets.iter().zip(number * signature.outputs..) {
                        let partial = match (signature.increasing, curved) {
                            (true, _) => 1.0,
                            (false, true) => f64::NAN,
                            (false, false) => self.slopes[row * signature.slots + k],
                        };
                        self.slots[term.slots[k] as usize] |=
                            scaled(self.targets[target as usize], partial);
                    }
                }
            }
        }
    }
}
