//! The derivatives of one large batch, kept with no index of their own. The batch's tables say where
//! they stand, and a product with them runs across terms in vector instructions.

use std::ops::Range;

use super::narrow;
use crate::graph::kernel::{NOWHERE, Signature, Terms, deposit};
use crate::graph::{Batch, Graph};
use crate::linalg::simd::vectorised;
use crate::linalg::vector::all_finite;

/// The terms of a tile, which holds each derivative for all of them side by side.
const LANES: usize = 16;
/// The terms of one call of the kernel, which all calls' table of positions is made for.
const CHUNK: usize = 16 * LANES;
/// The most slots or outputs of a term, and the fewest derivatives of a batch.
const WIDEST: usize = 48;
const FEWEST_ENTRIES: usize = 1000;

/// A number for each term of a tile.
type Lanes = [f64; LANES];

/// The rows or the columns of the matrix: a table with `stride` indices a term, of which `width` count.
#[derive(Clone, Copy)]
struct Side<'a> {
    indices: &'a [u32],
    stride: usize,
    width: usize,
}

impl Side<'_> {
    /// The `k`-th index of each term from `first` on.
    #[inline(always)]
    fn of(&self, first: usize, k: usize) -> impl Iterator<Item = u32> {
        let mut at = first * self.stride + k;
        std::iter::from_fn(move || {
            let index = *self.indices.get(at)?;
            at += self.stride;
            Some(index)
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// Rows are targets, and columns are slots.
    Slopes,
    /// Both are slots, and one triangle is kept. A mixed pair counts twice even if its slots are the same.
    Curvatures,
}

#[derive(Debug)]
pub struct Tiles {
    order: Order,
    /// The row and the column of each derivative, within a term.
    cells: Vec<(u8, u8)>,
    positions: Vec<u32>,
    /// Whether some derivative is in a slot that depends on no variable, such as a fixed one.
    has_passive: bool,
    /// Where the tiles stand among the values.
    pub entries: Range<usize>,
}

impl Tiles {
    /// `None` if the batch is small, or its terms are wide.
    pub fn new(graph: &Graph, batch: &Batch, order: Order, first: usize) -> Option<Self> {
        let (signature, count) = (batch.kernel.signature(), batch.len());
        let (outputs, slots, active) = (signature.outputs, signature.slots, signature.active);
        let width = match order {
            Order::Slopes => outputs * slots,
            Order::Curvatures => signature.pairs.len(),
        };
        let varies = |slots: &[u32]| slots[..active].iter().all(|&slot| graph.is_active(slot));
        if count < LANES || count * width < FEWEST_ENTRIES || outputs.max(active) > WIDEST {
            return None;
        }
        let (mut cells, mut numbers) = (Vec::new(), Vec::with_capacity(width));
        for k in 0..width {
            let cell = match order {
                Order::Curvatures => Some(signature.pairs[k]),
                Order::Slopes => (batch.kernel.incidence())
                    .map_or(k % slots < active, |has| has[k])
                    .then_some(((k / slots) as u8, (k % slots) as u8)),
            };
            numbers.push(cell.map(|_| cells.len()));
            cells.extend(cell);
        }
        let mut positions = Vec::with_capacity(count.min(CHUNK) * width);
        for term in 0..count.min(CHUNK) {
            let place = |cell: usize| (term / LANES * cells.len() + cell) * LANES + term % LANES;
            positions.extend(
                numbers
                    .iter()
                    .map(|cell| cell.map(place).map_or(NOWHERE, narrow)),
            );
        }
        (!cells.is_empty()).then(|| Self {
            order,
            has_passive: !batch.terms.slots.chunks_exact(slots).all(varies),
            entries: first..first + count.next_multiple_of(LANES) * cells.len(),
            cells,
            positions,
        })
    }

    /// Writes the tiles. `weights` has an entry for each target.
    pub fn evaluate(
        &self,
        (graph, batch): (&Graph, &Batch),
        z: &[f64],
        weights: &[f64],
        values: &mut [f64],
    ) {
        let width = self.positions.len() / batch.len().min(CHUNK);
        let write = |number: usize, out: &mut [f64]| {
            let span = number * CHUNK..batch.len().min((number + 1) * CHUNK);
            let (positions, terms) = (&self.positions[..span.len() * width], batch.part(span));
            out.fill(0.0);
            match self.order {
                Order::Slopes => batch.kernel.partials(terms, z, weights, positions, out),
                Order::Curvatures => {
                    (batch.kernel).curvatures(terms, false, z, weights, positions, out)
                }
            }
        };
        batch.each_chunk(
            &mut values[self.entries.clone()],
            CHUNK * self.cells.len(),
            &write,
        );
        // A product multiplies those by zero, which would not remove them if they were infinite.
        if self.has_passive && !all_finite(&values[self.entries.clone()]) {
            self.each(
                batch,
                |_| true,
                |_, [row, column], at| {
                    if !graph.is_active(column)
                        || self.order == Order::Curvatures && !graph.is_active(row)
                    {
                        values[at] = 0.0;
                    }
                },
            );
        }
    }

    fn sides<'a>(&self, batch: &'a Batch) -> [Side<'a>; 2] {
        let Signature {
            outputs,
            slots,
            active,
            ..
        } = batch.kernel.signature();
        let terms: Terms<'a> = batch.terms.all();
        let columns = Side {
            indices: terms.slots,
            stride: slots,
            width: active,
        };
        match self.order {
            Order::Slopes => [
                Side {
                    indices: terms.targets,
                    stride: outputs,
                    width: outputs,
                },
                columns,
            ],
            Order::Curvatures => [columns; 2],
        }
    }

    /// Calls `visit` with the row, the column and the place among the values of each entry in the
    /// cells that are `wanted`.
    #[inline(always)]
    pub fn each(
        &self,
        batch: &Batch,
        wanted: impl Fn((u8, u8)) -> bool,
        mut visit: impl FnMut((u8, u8), [u32; 2], usize),
    ) {
        let ([rows, columns], mut at) = (self.sides(batch), self.entries.start);
        for first in (0..batch.len()).step_by(LANES) {
            for &(a, b) in &self.cells {
                if wanted((a, b)) {
                    let places = rows.of(first, a.into()).zip(columns.of(first, b.into()));
                    for (at, (row, column)) in (at..at + LANES).zip(places) {
                        visit((a, b), [row, column], at);
                    }
                }
                at += LANES;
            }
        }
    }

    /// `out += A·v`, or the same with `Aᵀ`. The vectors may end before the passive slots.
    pub fn add_product(
        &self,
        batch: &Batch,
        values: &[f64],
        transposes: bool,
        v: &[f64],
        out: &mut [f64],
    ) {
        let [rows, columns] = self.sides(batch);
        let (to, from) = if transposes {
            (columns, rows)
        } else {
            (rows, columns)
        };
        let is_symmetric = self.order == Order::Curvatures;
        let tiles = values[self.entries.clone()].as_chunks::<LANES>().0;
        let tiles = (0..)
            .step_by(LANES)
            .zip(tiles.chunks_exact(self.cells.len()));
        let cell = |&(a, b): &(u8, u8)| {
            if transposes {
                (b as usize, a as usize)
            } else {
                (a as usize, b as usize)
            }
        };
        let read = |index: u32| v.get(index as usize).copied().unwrap_or(0.0);
        // Gathering a term's numbers pays only if each is used several times.
        if self.cells.len() <= from.width.max(to.width) {
            for (first, tile) in tiles {
                for ((i, j), entries) in self.cells.iter().map(cell).zip(tile) {
                    let mut add = |i: usize, j: usize| {
                        for ((entry, i), j) in
                            entries.iter().zip(to.of(first, i)).zip(from.of(first, j))
                        {
                            deposit(out, i, entry * read(j));
                        }
                    };
                    add(i, j);
                    if is_symmetric && i != j {
                        add(j, i);
                    }
                }
            }
            return;
        }
        let [mut given, mut sums]: [[Lanes; WIDEST]; 2] = [[[0.0; LANES]; WIDEST]; 2];
        vectorised(
            #[inline(always)]
            || {
                for (first, tile) in tiles {
                    for (k, given) in given[..from.width].iter_mut().enumerate() {
                        (given.iter_mut().zip(from.of(first, k)))
                            .for_each(|(given, j)| *given = read(j));
                    }
                    for ((i, j), entries) in self.cells.iter().map(cell).zip(tile) {
                        add_lanes(&mut sums[i], entries, &given[j]);
                        if is_symmetric && i != j {
                            add_lanes(&mut sums[j], entries, &given[i]);
                        }
                    }
                    for (k, sums) in sums[..to.width].iter_mut().enumerate() {
                        (sums.iter().zip(to.of(first, k)))
                            .for_each(|(&sum, i)| deposit(out, i, sum));
                        *sums = [0.0; LANES];
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn add_lanes(sum: &mut Lanes, a: &Lanes, b: &Lanes) {
    for lane in 0..LANES {
        sum[lane] += a[lane] * b[lane];
    }
}

/// The same random terms, in four large batches and in many that are too small for tiles.
#[cfg(test)]
#[test]
fn tiles_give_what_listed_entries_give() {
    use crate::graph::draft::{Draft, Kind};
    use crate::graph::evaluator::{Evaluator, Lagrangian};
    use crate::graph::kernel::builtin::Builtin::{self, Hypot, Product, Ratio, Root};

    const N: usize = 7;
    let results = |count: usize, per_batch: usize| {
        let (mut rng, mut draft) = (fastrand::Rng::with_seed(count as u64), Draft::new());
        draft.add_many(Kind::Variable, N);
        let zero = draft.add(Kind::Parameter);
        let objective = draft.add(Kind::Objective);
        let mut batches = [0; 4];
        for term in 0..count {
            if term % per_batch == 0 {
                batches = [Hypot, Ratio, Product, Root].map(|kind| {
                    (draft.batches).push(Batch::new(Builtin::kernels()[kind as usize].clone()));
                    draft.batches.len() - 1
                });
            }
            let [a, b, c] = [0; 3].map(|_| rng.u32(..N as u32));
            let (inner, outer) = (draft.add(Kind::Node), draft.add(Kind::Node));
            draft.add_term(batches[0], inner, 1, &[a, b], &[]);
            // The root of a parameter of zero has infinite derivatives, which must not count.
            draft.add_term(batches[3], inner, 1, &[[zero, c][term % 3 / 2]], &[]);
            draft.add_term(batches[1], outer, 1, &[inner, c], &[]);
            draft.add_term(
                batches[2],
                objective,
                1,
                &[outer, [outer, a][term % 2]],
                &[],
            );
        }
        let mut evaluator = Evaluator::new(draft.finish().0.into());
        let [x, v] = [0; 2].map(|_| [0; N].map(|_| 0.5 + rng.f64()));
        let (lagrangian, mut found) = (
            Lagrangian {
                sigma: -2.0,
                weights: &[],
            },
            [0.0; 2 * N],
        );
        evaluator.prepare_products(&x, lagrangian);
        evaluator.product(&v, &mut found[..N]);
        evaluator.diagonal(&mut found[N..]);
        found
    };
    for count in [1000, 1024, 1031] {
        for (tiled, listed) in results(count, count).iter().zip(results(count, 10)) {
            assert!(
                (tiled - listed).abs() <= 1e-11 * listed.abs(),
                "{tiled} for {listed}"
            );
        }
    }
}
