//! The size of the Hessian's diagonal, in one reverse sweep (Becker and Le Cun, 1989).
//!
//! The sweep leaves out the mixed derivatives of intermediate values and adds magnitudes. So it is
//! exact for a sum of convex functions of linear forms, and elsewhere of the right order. It
//! rescales exactly as the variables do.

use super::products::{Factors, Products};
use crate::graph::runs::GROUP;
use crate::graph::{Graph, OBJECTIVE, ROWS, Run};
use crate::linalg::simd::vectorised;
use crate::linalg::vector::finite_magnitude;

impl Products {
    /// Adds to `out`, which has an entry for each slot, from the factors of a prepared product.
    pub fn add_diagonal<'a>(&self, graph: &'a Graph, factors: &Factors, out: &mut [f64]) {
        for (&(a, b), &curvature) in self.pairs.iter().zip(&factors.curvatures) {
            if a == b {
                out[a as usize] += finite_magnitude(curvature);
            }
        }
        for (stage, places) in graph.lagrangian().zip(&self.pair_places) {
            places.each_tiled(stage, |batch, tiles| {
                tiles.each(
                    batch,
                    |(a, b)| a == b || batch.repeats,
                    |(a, b), [row, column], at| {
                        if row == column {
                            let times = if a == b { 1.0 } else { 2.0 };
                            out[row as usize] += finite_magnitude(times * factors.tiles[at]);
                        }
                    },
                );
            });
        }
        let stages = graph.needed(OBJECTIVE | ROWS).rev();
        for ((stage, span), places) in stages
            .zip(self.starts.windows(2).rev())
            .zip(self.slope_places.iter().rev())
        {
            let entries = self.slopes[span[0]..span[1]].iter();
            for (&(node, slot), slope) in entries.zip(&factors.slopes[span[0]..]) {
                out[slot as usize] += finite_magnitude(slope * slope * out[node as usize]);
            }
            let (earlier, own) = out.split_at_mut(stage.first);
            places.each_tiled(stage, |batch, tiles| {
                tiles.each(
                    batch,
                    |_| true,
                    |_, [target, slot], at| {
                        let slope = factors.tiles[at];
                        earlier[slot as usize] +=
                            finite_magnitude(slope * slope * own[target as usize]);
                    },
                );
            });
            vectorised(
                #[inline(always)]
                || {
                    let row = |run: &'a Run| (own[run.target as usize], &*run.coefficients);
                    let (runs, stride) = (&stage.runs, stage.runs.len() / GROUP);
                    for first in 0..stride {
                        let group: [&Run; GROUP] =
                            std::array::from_fn(|k| &runs[first + k * stride]);
                        let [a, b, c, d] = group;
                        if group.iter().all(|run| run.variables() == a.variables()) {
                            add_squares(
                                &mut earlier[a.variables()],
                                [row(a), row(b), row(c), row(d)],
                            );
                            continue;
                        }
                        for run in group {
                            add_squares(&mut earlier[run.variables()], [row(run)]);
                        }
                    }
                    for run in &runs[GROUP * stride..] {
                        add_squares(&mut earlier[run.variables()], [row(run)]);
                    }
                },
            );
        }
    }
}

/// `out += Σ weight · row²`
#[inline(always)]
fn add_squares<const N: usize>(out: &mut [f64], mut rows: [(f64, &[f64]); N]) {
    rows.iter_mut().for_each(|row| row.1 = &row.1[..out.len()]);
    for (j, out) in out.iter_mut().enumerate() {
        *out = (rows.iter()).fold(*out, |sum, (weight, row)| sum + weight * row[j] * row[j]);
    }
}
