//! Which columns of a factor are stored together, as the dense panel of a supernode.

use super::panel::PANEL;
use super::tree::{NONE, Tree};
use crate::linalg::sort;

/// Thin columns are sorted within stretches of this many, whose numbers stay in the cache together.
const STRETCH: u32 = 1024;

/// The tree in the final order of elimination, cut into supernodes.
pub struct Partition {
    pub tree: Tree,
    /// The first supernodes are this many *thin* columns: short ones with only such beneath them.
    pub thin: usize,
    /// The first column of each supernode, and the end of the last.
    pub firsts: Vec<u32>,
}

/// Neighbouring columns, and the size of their panel.
#[derive(Clone, Copy)]
struct Group {
    first: u32,
    width: u32,
    /// At most this many rows lie below its own.
    below: u32,
    /// The first of them.
    parent: u32,
    /// The entries that are not zeros of padding.
    entries: u64,
}

impl Partition {
    /// A column is short with fewer than `thin_height` entries.
    pub fn new(tree: &Tree, thin_height: u32) -> Self {
        let n = tree.order.len();
        // The height of each thin column's subtree, and `NONE` for the rest.
        let mut levels = vec![0; n];
        for j in 0..n {
            if tree.counts[j] >= thin_height {
                levels[j] = NONE;
            }
            let above = levels[j].saturating_add(1);
            if let Some(level) = levels.get_mut(tree.parents[j] as usize) {
                *level = above.max(*level);
            }
        }
        let is_thin = |j: &u32| levels[*j as usize] != NONE;
        let (mut sequence, mut rest): (Vec<u32>, Vec<u32>) = (0..n as u32).partition(is_thin);
        let thin = sequence.len();
        // The tallest child comes just before its parent, which it is the likeliest to join.
        sort::by_key(&mut rest, |&j| tree.counts[j as usize]);
        let postorder = tree.postorder(sequence.iter().copied().chain(rest));
        // Runs of one length that do not depend on each other let the processor work ahead.
        for stretch in sequence.chunks_mut(STRETCH as usize) {
            sort::by_key(stretch, |&j| tree.counts[j as usize]);
            sort::by_key(stretch, |&j| levels[j as usize]);
        }
        sequence.extend(postorder.into_iter().filter(|j| !is_thin(j)));
        let tree = tree.renumbered(&sequence);
        let (mut firsts, mut open) = (Vec::new(), None::<Group>);
        let mut end = n;
        while end > thin {
            let run = run_before(&tree, thin, end);
            open = open.and_then(|open| open.after(run, &tree)).or_else(|| {
                firsts.push(end as u32);
                Some(run)
            });
            end = run.first as usize;
        }
        firsts.extend((0..=thin as u32).rev());
        firsts.reverse();
        Self { tree, thin, firsts }
    }
}

/// The columns before `end` that make a panel with no padding.
fn run_before(tree: &Tree, thin: usize, end: usize) -> Group {
    let continues =
        |j: usize| tree.parents[j - 1] as usize == j && tree.counts[j - 1] == tree.counts[j] + 1;
    let mut first = end - 1;
    while first > thin && end - first < PANEL && continues(first) {
        first -= 1;
    }
    let (width, below) = ((end - first) as u32, tree.counts[end - 1]);
    Group {
        first: first as u32,
        width,
        below,
        parent: tree.parents[end - 1],
        entries: trapezoid(width, below),
    }
}

fn trapezoid(width: u32, below: u32) -> u64 {
    let (width, below) = (u64::from(width), u64::from(below));
    width * (width + 1) / 2 + width * below
}

impl Group {
    /// Joined with the `run` before it, if that is a child or a sibling and little padding is needed
    /// (Ashcraft and Grimes, 1989). Siblings are what a dense block of a Jacobian makes.
    fn after(self, run: Self, tree: &Tree) -> Option<Self> {
        let below = if run.parent < self.first + self.width {
            self.below
        } else if run.parent == self.parent && run.parent != NONE {
            (self.below + run.below).min(tree.counts[run.parent as usize] + 1)
        } else {
            return None;
        };
        let (width, entries) = (self.width + run.width, self.entries + run.entries);
        // A narrow panel gains more from being wider, so it may have a greater share of zeros.
        let padding = 1.0 - entries as f64 / trapezoid(width, below) as f64;
        (width as usize <= PANEL && padding * padding * f64::from(width) <= 0.5).then_some(Self {
            first: run.first,
            width,
            below,
            parent: self.parent,
            entries,
        })
    }
}
