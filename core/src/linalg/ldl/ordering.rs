//! An order of elimination with little fill. Approximate minimum degree is the quickest to find.
//! Where its factorisation would be costly, minimum fill and then nested dissection are tried too.

use feral_ordering_core::CscPattern;
use feral_ordering_core::quotient_graph::{MinDegree, MinFill, WorkspaceOptions, order};

use super::tree::Tree;
use crate::deadline::{Deadline, HAS_CLOCK};
use crate::linalg::memory::{TooLarge, require};
use crate::linalg::pattern::Pattern;
use crate::linalg::sort;

/// A row is dense with this many times √n entries. Such rows are left out of the search, which they
/// would make quadratic, and go last.
const DENSE_ROW: f64 = 10.0;
/// Another method is tried if a factorisation takes this many multiplications for each row and
/// each entry searched. The search then costs about as much as a few factorisations.
const WORTH_MINIMUM_FILL: f64 = 150.0;
const WORTH_DISSECTION: f64 = 4000.0;
/// Neither search can be interrupted. They take up to these multiples of minimum degree's time.
const MINIMUM_FILL_TIME: u32 = 2;
const DISSECTION_TIME: u32 = 12;

/// The tree of the best order found for the matrix with this graph. A search that would pass the
/// deadline is left out: the factorisations that it is to shorten would pass it too.
pub fn best_tree(graph: &Pattern, deadline: Deadline) -> Result<Tree, TooLarge> {
    let n = graph.height();
    let too_large = TooLarge {
        entries: (n + graph.len() / 2) as u64,
    };
    // The methods index a workspace of a little more than the graph with 32-bit integers.
    i32::try_from(2 * too_large.entries + graph.len() as u64 / 2).map_err(|_| too_large)?;
    let degree = |row: &u32| graph.row(*row as usize).len();
    let most = (DENSE_ROW * (n as f64).sqrt()) as usize;
    let (sparse, mut dense): (Vec<u32>, Vec<u32>) = (0..n as u32).partition(|i| degree(i) <= most);
    sort::by_key(&mut dense, |row| degree(row) as u32);
    let (starts, neighbours) = subgraph(graph, &sparse);
    let searched = CscPattern::new(sparse.len(), &starts, &neighbours).ok_or(too_large)?;
    let tree_of = |found: Vec<i32>| -> Tree {
        let rows = found.into_iter().map(|k| sparse[k as usize]);
        Tree::new(graph, rows.chain(dense.iter().copied()).collect())
    };
    let options = WorkspaceOptions { dense_alpha: -1.0 };
    let before = deadline.remaining();
    let by_degree = order::<MinDegree>(&searched, &options, true).map_err(|_| too_large)?;
    let mut best = tree_of(by_degree.0);
    let spent = before
        .zip(deadline.remaining())
        .map(|(before, after)| before - after);
    // Factors that do not fit would end the solve with time to spare, so they are worth a search.
    let has_time = |multiple: u32, best: &Tree| match spent.zip(deadline.remaining()) {
        Some((spent, left)) if left <= multiple * spent => {
            !left.is_zero() && require(best.entries()).is_err()
        }
        _ => true,
    };
    let size = (n + graph.len()) as f64;
    let better = |a: Tree, b: Tree| if b.work() < a.work() { b } else { a };
    if best.work() > WORTH_MINIMUM_FILL * size
        && has_time(MINIMUM_FILL_TIME, &best)
        && let Ok((found, _)) = order::<MinFill>(&searched, &options, true)
    {
        best = better(best, tree_of(found));
    }
    // Dissection reads the clock, which bare WebAssembly lacks.
    if best.work() > WORTH_DISSECTION * size
        && HAS_CLOCK
        && has_time(DISSECTION_TIME, &best)
        && let Ok(found) = feral_metis::metis_order(&searched)
    {
        best = better(best, tree_of(found));
    }
    Ok(best)
}

/// The graph among the `kept` rows, numbered anew, in compressed form.
fn subgraph(graph: &Pattern, kept: &[u32]) -> (Vec<i32>, Vec<i32>) {
    let mut numbers = vec![-1; graph.height()];
    (kept.iter().zip(0..)).for_each(|(&row, number)| numbers[row as usize] = number);
    let (mut starts, mut neighbours) = (vec![0], Vec::new());
    for &row in kept {
        let all = graph.row(row as usize).iter().map(|&j| numbers[j as usize]);
        neighbours.extend(all.filter(|&number| number >= 0));
        starts.push(neighbours.len() as i32);
    }
    (starts, neighbours)
}
