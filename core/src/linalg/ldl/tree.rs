//! The elimination tree of an order, and the size of each column of its factor, in time that is
//! almost linear in the matrix's entries (Liu, 1990; Gilbert, Ng and Peyton, 1994).

use crate::linalg::pattern::Pattern;

/// The parent of a root.
pub const NONE: u32 = u32::MAX;

/// Columns are numbered by their place in the elimination, so parents follow their children.
#[derive(Debug)]
pub struct Tree {
    /// The matrix's row that each column stands for.
    pub order: Vec<u32>,
    pub parents: Vec<u32>,
    /// The entries of each column below the diagonal.
    pub counts: Vec<u32>,
}

/// The position of each item of a permutation.
pub fn inverse(order: &[u32]) -> Vec<u32> {
    let mut rank = vec![0; order.len()];
    (order.iter().zip(0..)).for_each(|(&item, at)| rank[item as usize] = at);
    rank
}

impl Tree {
    /// The result is in postorder, which has the same factor as `order`.
    pub fn new(graph: &Pattern, order: Vec<u32>) -> Self {
        let n = order.len();
        let (rank, mut parents, mut ancestors) = (inverse(&order), vec![NONE; n], vec![NONE; n]);
        for (&row, i) in order.iter().zip(0..) {
            for &neighbour in graph.row(row as usize) {
                let mut j = rank[neighbour as usize];
                while j < i {
                    let next = std::mem::replace(&mut ancestors[j as usize], i);
                    if next == NONE {
                        parents[j as usize] = i;
                    }
                    j = next;
                }
            }
        }
        let counts = vec![0; n];
        let tree = Self {
            order,
            parents,
            counts,
        };
        let mut tree = tree.renumbered(&tree.postorder(0..n as u32));
        tree.count(graph);
        tree
    }

    /// The columns in each one's subtree.
    fn sizes(&self) -> Vec<u32> {
        let mut sizes = vec![1; self.order.len()];
        for (j, &parent) in self.parents.iter().enumerate() {
            if parent != NONE {
                sizes[parent as usize] += sizes[j];
            }
        }
        sizes
    }

    /// The columns with every subtree together, and siblings in the order that they have in `turns`.
    pub fn postorder(&self, turns: impl Iterator<Item = u32>) -> Vec<u32> {
        let (n, sizes) = (self.order.len(), self.sizes());
        let parent = |j: usize| (self.parents[j] as usize).min(n);
        let (mut firsts, mut taken) = (vec![0; n + 1], vec![0; n + 1]);
        for j in turns.map(|j| j as usize) {
            firsts[j] = taken[parent(j)];
            taken[parent(j)] += sizes[j];
        }
        let mut sequence = vec![0; n];
        for j in (0..n).rev() {
            firsts[j] += firsts[parent(j)];
            sequence[(firsts[j] + sizes[j] - 1) as usize] = j as u32;
        }
        sequence
    }

    /// With its columns in this sequence, in which parents must still follow their children.
    pub fn renumbered(&self, sequence: &[u32]) -> Self {
        let rank = inverse(sequence);
        let moved =
            |old: &[u32]| -> Vec<u32> { sequence.iter().map(|&j| old[j as usize]).collect() };
        let mut parents = moved(&self.parents);
        for parent in &mut parents {
            *parent = rank.get(*parent as usize).copied().unwrap_or(NONE);
        }
        Self {
            order: moved(&self.order),
            counts: moved(&self.counts),
            parents,
        }
    }

    /// A row of the factor is a subtree. Marking +1 at its leaves, and −1 where their paths meet and
    /// at its root, makes the sum under a column 1 if the row has an entry there and 0 if not.
    fn count(&mut self, graph: &Pattern) {
        let (n, rank, sizes) = (self.order.len(), inverse(&self.order), self.sizes());
        let (marks, mut last_seen) = (&mut self.counts, vec![NONE; n]);
        let (mut last_leaves, mut ancestors) = (vec![NONE; n], vec![NONE; n]);
        for (j, &row) in (0..).zip(&self.order) {
            let first = j + 1 - sizes[j as usize];
            let neighbours = graph.row(row as usize).iter();
            for i in neighbours.map(|&i| rank[i as usize]).filter(|&i| i > j) {
                let seen = std::mem::replace(&mut last_seen[i as usize], j);
                if seen == NONE || seen < first {
                    let meeting = match std::mem::replace(&mut last_leaves[i as usize], j) {
                        NONE => i,
                        leaf => root_of(&mut ancestors, leaf),
                    };
                    marks[j as usize] = marks[j as usize].wrapping_add(1);
                    marks[meeting as usize] = marks[meeting as usize].wrapping_sub(1);
                }
            }
            let parent = self.parents[j as usize];
            ancestors[j as usize] = parent;
            if parent != NONE {
                marks[parent as usize] = marks[parent as usize].wrapping_add(marks[j as usize]);
            }
        }
    }

    /// The entries of the factor, with its diagonal.
    pub fn entries(&self) -> u64 {
        self.counts.iter().map(|&count| u64::from(count) + 1).sum()
    }

    /// The multiplications of a factorisation.
    pub fn work(&self) -> f64 {
        let of_column = |&count: &u32| 0.5 * f64::from(count) * (f64::from(count) + 3.0);
        self.counts.iter().map(of_column).sum()
    }
}

/// The root of `start`'s set, halving the path to it.
fn root_of(ancestors: &mut [u32], start: u32) -> u32 {
    let mut at = start as usize;
    while ancestors[at] != NONE {
        let next = ancestors[at] as usize;
        if ancestors[next] != NONE {
            ancestors[at] = ancestors[next];
        }
        at = ancestors[at] as usize;
    }
    at as u32
}
