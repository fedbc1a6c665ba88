//! What each supernode takes from earlier ones, in a left-looking factorisation (Ng and Peyton, 1993).

use std::ops::Range;

use super::panel::PANEL;
use super::supernodes::Supernodes;
use crate::linalg::pattern::Pattern;
use crate::linalg::product::{Columns, Packed, Update};

/// An earlier supernode, and those of its rows that are columns of the one it updates.
#[derive(Clone, Debug)]
struct Descendant {
    node: u32,
    rows: Range<u32>,
}

#[derive(Debug)]
pub struct Updates {
    sources: Vec<Descendant>,
    /// The numbers of the sources of each supernode that is not thin.
    of_nodes: Pattern,
    /// The numbers from zero to the height of the tallest panel.
    pub counting: Vec<u32>,
}

/// One thread's room for an update.
#[derive(Debug)]
pub struct Scratch {
    pub packed: Packed,
    places: Vec<u32>,
}

impl Updates {
    pub fn new(nodes: &Supernodes) -> Self {
        let (mut sources, mut targets, mut tallest) = (Vec::new(), Vec::new(), 0);
        let owner = |row: &u32| nodes.owners[*row as usize];
        for node in nodes.thin..nodes.count() {
            let mut first = nodes.width(node) as u32;
            for run in nodes.below(node).chunk_by(|a, b| owner(a) == owner(b)) {
                let (node, rows) = (node as u32, first..first + run.len() as u32);
                first = rows.end;
                sources.push(Descendant { node, rows });
                targets.push(owner(&run[0]) - nodes.thin as u32);
            }
            tallest = tallest.max(first);
        }
        Self {
            sources,
            of_nodes: Pattern::grouping(nodes.count() - nodes.thin, &targets),
            counting: (0..tallest).collect(),
        }
    }

    pub fn scratch(&self) -> Scratch {
        Scratch {
            packed: Packed::with_room(PANEL.min(self.counting.len())),
            places: vec![0; self.counting.len()],
        }
    }

    /// Updates `out`, which is columns of `node`'s panel from its `first` on. `positions` has the
    /// place of each of its rows, and `finished` gives the panel of an earlier supernode.
    pub fn apply<'a>(
        &self,
        nodes: &Supernodes,
        (node, first, out): (usize, usize, &mut [f64]),
        positions: &[u32],
        finished: impl Fn(usize) -> &'a [f64],
        scratch: &mut Scratch,
    ) {
        let stride = nodes.rows.row(node).len();
        let columns = &nodes.rows.row(node)[first..][..out.len() / stride];
        let is_whole = columns.len() == nodes.width(node);
        for &number in self.of_nodes.row(node - nodes.thin) {
            let source = &self.sources[number as usize];
            let rows = nodes.rows.row(source.node as usize);
            let (mut top, mut end) = (source.rows.start as usize, source.rows.end as usize);
            if !is_whole {
                top += rows[top..end].partition_point(|&row| row < columns[0]);
                end =
                    top + rows[top..end].partition_point(|&row| row <= columns[columns.len() - 1]);
                if top == end {
                    continue;
                }
            }
            let places = &mut scratch.places[..rows.len() - top];
            for (place, &row) in places.iter_mut().zip(&rows[top..]) {
                *place = positions[row as usize];
            }
            let (values, depth) = (
                finished(source.node as usize),
                nodes.width(source.node as usize),
            );
            let left = Columns {
                values: &values[top..],
                stride: rows.len(),
            };
            let pivot = |k: usize| values[k * rows.len() + k];
            Update {
                left,
                right: scratch.packed.fill(left, [end - top, depth], pivot),
                places,
                out,
                first,
                stride,
            }
            .subtract();
        }
    }
}

/// Writes the place of each of `rows` among them.
pub fn locate(rows: &[u32], positions: &mut [u32]) {
    (rows.iter().zip(0..)).for_each(|(&row, place)| positions[row as usize] = place);
}
