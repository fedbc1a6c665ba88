//! An order of elimination that keeps the entries near the diagonal: reverse Cuthill–McKee, from
//! the end of a long path through the matrix's graph (George and Liu, *Computer Solution of Large
//! Sparse Positive Definite Systems*, 1981, chapter 4). It finds the stages of a control problem.

use crate::linalg::pattern::Pattern;
use crate::linalg::sort;

/// The order of a block, whose columns each fill a vector.
pub const BLOCK: usize = 4;
/// A row with this many times the mean number of entries, such as that of a free final time, joins
/// all stages. It goes last, where it lengthens no other row.
const DENSE_ROW: usize = 10;

/// The blocks of the reordered lower triangle, from the first entry of each row to the diagonal.
/// Elimination makes no entry outside them.
#[derive(Debug)]
pub struct Envelope {
    /// The position of each row in the order of elimination.
    pub rank: Vec<u32>,
    /// The first column of blocks in each row of them.
    pub firsts: Vec<u32>,
}

impl Envelope {
    /// For the matrix with this lower triangle and this graph.
    pub fn new(lower: &Pattern, graph: &Pattern) -> Self {
        let n = lower.height();
        let is_dense = |row: &u32| {
            graph.row(*row as usize).len() > DENSE_ROW.saturating_mul(graph.len() + n) / n
        };
        let (dense, rest): (Vec<u32>, Vec<u32>) = (0..n as u32).partition(is_dense);
        // Each search starts where the last one ended, so the second and third go opposite ways.
        let inwards = reverse_cuthill_mckee(graph, &dense, &rest);
        let there = reverse_cuthill_mckee(graph, &dense, &inwards);
        let back = reverse_cuthill_mckee(graph, &dense, &there);
        let [there, back] = [there, back].map(|order| Self::of(lower, order.iter().chain(&dense)));
        std::cmp::min_by_key(there, back, Self::entries)
    }

    fn of<'a>(lower: &Pattern, order: impl Iterator<Item = &'a u32>) -> Self {
        let mut rank = vec![0; lower.height()];
        order
            .zip(0..)
            .for_each(|(&row, at)| rank[row as usize] = at);
        let mut firsts: Vec<u32> = (0..rank.len().div_ceil(BLOCK) as u32).collect();
        for (i, j) in lower.entries() {
            let first = &mut firsts[rank[i].max(rank[j]) as usize / BLOCK];
            *first = (*first).min(rank[i].min(rank[j]) / BLOCK as u32);
        }
        Self { rank, firsts }
    }

    /// The number of blocks in each row of them.
    pub fn lengths(&self) -> impl Iterator<Item = usize> + '_ {
        let rows = self.firsts.iter().enumerate();
        rows.map(|(row, &first)| row + 1 - first as usize)
    }

    pub fn entries(&self) -> u64 {
        (self.lengths().map(|length| (length * BLOCK * BLOCK) as u64)).sum()
    }

    /// The products of two blocks in a factorisation. Counting takes a step for each block.
    pub fn products(&self) -> u64 {
        let first = |row: usize| self.firsts[row] as usize;
        let in_row = |i: usize| (first(i)..=i).map(move |j| (j - first(i).max(first(j))) as u64);
        (0..self.firsts.len()).flat_map(in_row).sum()
    }
}

/// Searches breadth first from each of `starts` that is not yet reached, lowest degree first.
fn reverse_cuthill_mckee(graph: &Pattern, left_out: &[u32], starts: &[u32]) -> Vec<u32> {
    let mut seen = vec![false; graph.height()];
    left_out.iter().for_each(|&row| seen[row as usize] = true);
    let mut is_new = |row: &u32| !std::mem::replace(&mut seen[*row as usize], true);
    let (mut order, mut next) = (Vec::with_capacity(starts.len()), 0);
    for &start in starts {
        order.extend(Some(start).filter(&mut is_new));
        while let Some(&row) = order.get(next) {
            let known = order.len();
            order.extend(graph.row(row as usize).iter().copied().filter(&mut is_new));
            sort::by_key(&mut order[known..], |&row| {
                graph.row(row as usize).len() as u32
            });
            next += 1;
        }
    }
    order.reverse();
    order
}
