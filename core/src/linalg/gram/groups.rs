//! The graph of `JᵀJ`, with the columns that always occur together as one vertex.

use rustc_hash::FxHashMap;

use crate::linalg::pattern::Pattern;

/// Neighbouring rows count as one if the columns that they share are this fraction of the shorter…
const LEAST_OVERLAP: f64 = 0.7;
/// …and together they are at most this many times as long as the longest.
const MOST_GROWTH: f64 = 1.3;

pub struct Groups {
    /// The columns of each group.
    pub members: Pattern,
    /// The other groups that share a row with each.
    pub neighbours: Pattern,
}

impl Groups {
    /// `None` if there are more than `most_entries` pairs of neighbours.
    pub fn new(jacobian: &Pattern, most_entries: usize) -> Option<Self> {
        let blocks = row_blocks(jacobian);
        let (group_of, count) = group_columns(&blocks);
        let members = Pattern::gather(count, jacobian.width(), |add| {
            (group_of.iter().zip(0..)).for_each(|(&group, j)| add(group, j));
        });
        let (mut cliques, mut list) = (Pattern::new(count), Vec::new());
        for block in 0..blocks.height() {
            list.clear();
            list.extend(blocks.row(block).iter().map(|&j| group_of[j as usize]));
            list.dedup();
            cliques.push_row(&mut list);
        }
        let cliques_of = Pattern::gather(count, cliques.height(), |add| {
            (cliques.entries()).for_each(|(clique, group)| add(group as u32, clique as u32));
        });
        let (mut neighbours, mut seen_by) = (Pattern::new(count), vec![usize::MAX; count]);
        for group in 0..count {
            let cliques = cliques_of
                .row(group)
                .iter()
                .map(|&k| cliques.row(k as usize));
            let is_new =
                |&other: &u32| std::mem::replace(&mut seen_by[other as usize], group) != group;
            list.clear();
            list.extend(
                cliques
                    .flatten()
                    .copied()
                    .filter(|&other| other as usize != group)
                    .filter(is_new),
            );
            neighbours.push_row(&mut list);
            if neighbours.len() / 2 > most_entries {
                return None;
            }
        }
        Some(Self {
            members,
            neighbours,
        })
    }
}

/// The columns of each run of similar rows, such as the two of a point in an image.
fn row_blocks(jacobian: &Pattern) -> Pattern {
    let (mut blocks, mut union, mut longest) = (Pattern::new(jacobian.width()), Vec::new(), 0);
    let mut block_of = vec![usize::MAX; jacobian.width()];
    for row in (0..jacobian.height()).map(|i| jacobian.row(i)) {
        let is_shared = |j: &&u32| block_of[**j as usize] == blocks.height();
        let shared = row.iter().filter(is_shared).count();
        let joins = shared as f64 >= LEAST_OVERLAP * row.len().min(union.len()) as f64
            && (union.len() + row.len() - shared) as f64
                <= MOST_GROWTH * row.len().max(longest) as f64;
        if !joins {
            blocks.push_row(&mut union);
            union.clear();
            longest = 0;
        }
        longest = longest.max(row.len());
        let block = blocks.height();
        union.extend(
            row.iter()
                .filter(|&&j| std::mem::replace(&mut block_of[j as usize], block) != block),
        );
    }
    blocks.push_row(&mut union);
    blocks
}

/// The group of each column, and the number of groups. Columns are compared by a hash of the blocks
/// that they are in (Ashcraft, 1995). A collision would cost fill and nothing else.
fn group_columns(blocks: &Pattern) -> (Vec<u32>, usize) {
    let (mut hashes, mut rng) = (vec![0_u64; blocks.width()], fastrand::Rng::with_seed(0));
    for block in 0..blocks.height() {
        let key = rng.u64(..);
        (blocks.row(block).iter()).for_each(|&j| hashes[j as usize] ^= key);
    }
    let mut numbers = FxHashMap::default();
    let mut number = |hash: u64| {
        let next = numbers.len() as u32;
        *numbers.entry(hash).or_insert(next)
    };
    // Columns without entries stay apart.
    let own = |hash: u64| if hash == 0 { rng.u64(..) } else { hash };
    let groups = hashes.into_iter().map(own).map(&mut number).collect();
    (groups, numbers.len())
}
