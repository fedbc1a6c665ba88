//! Where a sparse factor has entries, and where each is stored.

use std::ops::Range;

use super::partition::Partition;
use super::tree::{NONE, Tree, inverse};
use crate::linalg::memory::{TooLarge, filled};
use crate::linalg::pattern::Pattern;

pub const SLIGHT_HEIGHT: usize = 32;

/// Each supernode's panel is stored whole, by columns, after the one before.
#[derive(Debug)]
pub struct Supernodes {
    /// The matrix's row that each column stands for.
    pub order: Vec<u32>,
    /// How many of the first supernodes are thin columns.
    pub thin: usize,
    /// The rows of each, of which the first are its own columns.
    pub rows: Pattern,
    /// The first column of each, and the end of the last.
    firsts: Vec<u32>,
    /// Where each panel starts, and where the last ends.
    offsets: Vec<u32>,
    /// The supernode of each column.
    pub owners: Vec<u32>,
    /// Where each entry of the matrix is stored.
    pub places: Vec<u32>,
    /// For each thin column, where the lower triangle of its outer product goes, row by row.
    pub targets: Vec<u32>,
}

/// Finds the supernodes that hold each row, by climbing the tree from the row's entries.
struct Climb {
    /// The entries of the reordered lower triangle, by their number in the matrix's.
    entries: Pattern,
    /// The reordered column of each of the matrix's entries.
    columns: Vec<u32>,
    parents: Vec<u32>,
    /// The last row that each supernode was given.
    marks: Vec<u32>,
}

impl Climb {
    /// Visits each supernode that has `row` below its own columns.
    #[inline]
    fn holders(&mut self, row: u32, owners: &[u32], mut visit: impl FnMut(usize)) {
        self.marks[owners[row as usize] as usize] = row;
        for &entry in self.entries.row(row as usize) {
            let mut node = owners[self.columns[entry as usize] as usize] as usize;
            while std::mem::replace(&mut self.marks[node], row) != row {
                visit(node);
                node = self.parents[node] as usize;
            }
        }
    }
}

impl Supernodes {
    pub fn new(lower: &Pattern, tree: &Tree, thin_height: u32) -> Result<Self, TooLarge> {
        let too_large = TooLarge {
            entries: tree.entries(),
        };
        u32::try_from(too_large.entries).map_err(|_| too_large)?;
        let Partition { tree, thin, firsts } = Partition::new(tree, thin_height);
        let (n, count) = (tree.order.len(), firsts.len() - 1);
        let mut owners = vec![0; n];
        for (ends, node) in firsts.windows(2).zip(0..) {
            owners[ends[0] as usize..ends[1] as usize].fill(node);
        }
        let rank = inverse(&tree.order);
        let (rows, columns): (Vec<u32>, Vec<u32>) = (lower.entries())
            .map(|(i, j)| (rank[i].max(rank[j]), rank[i].min(rank[j])))
            .unzip();
        let parent = |&end: &u32| owners.get(tree.parents[end as usize - 1] as usize).copied();
        let mut climb = Climb {
            entries: Pattern::grouping(n, &rows),
            columns,
            parents: (firsts[1..].iter().map(|end| parent(end).unwrap_or(NONE))).collect(),
            marks: vec![NONE; count],
        };
        drop(rows);
        let mut heights: Vec<u32> = firsts.windows(2).map(|ends| ends[1] - ends[0]).collect();
        (0..n as u32).for_each(|row| climb.holders(row, &owners, |node| heights[node] += 1));
        let mut offsets = vec![0_u32];
        for (node, &height) in heights.iter().enumerate() {
            let size = height.checked_mul(firsts[node + 1] - firsts[node]);
            let end = size.and_then(|size| size.checked_add(offsets[node]));
            offsets.push(end.ok_or(too_large)?);
        }
        let mut nodes = Self {
            order: tree.order,
            thin,
            rows: Pattern::new(n),
            firsts,
            offsets,
            owners,
            places: Vec::new(),
            targets: Vec::new(),
        };
        nodes.list_rows(climb, &heights).map_err(|_| too_large)?;
        Ok(nodes)
    }

    /// Rows are dealt out in ascending order, so while one is at hand it is the last of every
    /// supernode that holds it. That places its entries with no search.
    fn list_rows(&mut self, mut climb: Climb, heights: &[u32]) -> Result<(), TooLarge> {
        let starts = running_sums(heights.iter().map(|&height| height as usize));
        let triangle = |side: usize| side * (side + 1) / 2;
        let triangles = heights[..self.thin].iter();
        let first_targets = running_sums(triangles.map(|&height| triangle(height as usize - 1)));
        let mut rows = filled(0, starts[heights.len()])?;
        self.places = filled(0, climb.columns.len())?;
        self.targets = filled(0, first_targets[self.thin])?;
        let column_starts: Vec<u32> = (self.owners.iter().zip(0..))
            .map(|(&node, column)| (node as usize, column - self.firsts[node as usize]))
            .map(|(node, k)| self.offsets[node] + k * heights[node])
            .collect();
        let (mut lengths, mut thin_holders) = (vec![0_u32; heights.len()], Vec::new());
        climb.marks.fill(NONE);
        for (&owner, row) in self.owners.iter().zip(0..) {
            let mut append = |node: usize| {
                rows[starts[node] + lengths[node] as usize] = row;
                lengths[node] += 1;
            };
            append(owner as usize);
            climb.holders(row, &self.owners, |node| {
                append(node);
                if node < self.thin {
                    thin_holders.push(node);
                }
            });
            let place = |column: u32| {
                column_starts[column as usize] + lengths[self.owners[column as usize] as usize] - 1
            };
            for &entry in climb.entries.row(row as usize) {
                self.places[entry as usize] = place(climb.columns[entry as usize]);
            }
            for node in thin_holders.drain(..) {
                let columns = &rows[starts[node]..][1..lengths[node] as usize];
                let targets =
                    &mut self.targets[first_targets[node] + triangle(columns.len() - 1)..];
                (targets.iter_mut().zip(columns)).for_each(|(out, &column)| *out = place(column));
            }
        }
        self.rows = Pattern::from_rows(self.order.len(), starts, rows);
        Ok(())
    }

    pub fn count(&self) -> usize {
        self.rows.height()
    }

    #[inline]
    pub fn width(&self, node: usize) -> usize {
        (self.firsts[node + 1] - self.firsts[node]) as usize
    }

    /// The rows of a supernode below its own columns.
    #[inline]
    pub fn below(&self, node: usize) -> &[u32] {
        &self.rows.row(node)[self.width(node)..]
    }

    /// The first supernode that this one updates.
    pub fn parent(&self, node: usize) -> Option<usize> {
        Some(self.owners[*self.below(node).first()? as usize] as usize)
    }

    /// Where a supernode's panel is stored.
    #[inline]
    pub fn span(&self, node: usize) -> Range<usize> {
        self.offsets[node] as usize..self.offsets[node + 1] as usize
    }

    /// Whether a supernode's work is too slight to be worth a look at the clock.
    #[inline]
    pub fn is_slight(&self, node: usize) -> bool {
        self.rows.span(node).len() <= SLIGHT_HEIGHT
    }

    /// The size of all panels.
    pub fn entries(&self) -> usize {
        self.offsets[self.count()] as usize
    }
}

/// Zero, and the sum after each term.
fn running_sums(terms: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut sums = vec![0];
    terms.for_each(|term| sums.push(sums[sums.len() - 1] + term));
    sums
}
