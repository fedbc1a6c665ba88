//! What can be told about a graph's derivatives in linear time, without forming their patterns.

use super::{Graph, OBJECTIVE, ROWS, Stage};

/// An intermediate value of more variables than this is a candidate for lifting.
const WIDE: usize = 32;
/// Dense derivatives with fewer entries than this cost less than the rows that would avoid them.
const FEW_ENTRIES: usize = 5_000;
/// Lifting must save this factor in entries, since it also makes the problem larger.
const LIFTING_GAIN: usize = 2;

/// A Jacobian is never formed as written if it has this many entries, and lifting saves this factor.
const DENSE_ROWS: usize = 1_000_000;
const DENSE_ROWS_GAIN: usize = 10;

#[derive(Debug)]
pub struct Survey {
    /// Whether each row is affine in the variables.
    pub linear_rows: Vec<bool>,
    pub has_linear_objective: bool,
    /// An upper estimate of the multiplications in forming the Hessian.
    pub hessian_cost: usize,
    /// The intermediate values that are better kept as variables of their own, ascending.
    pub wide: Vec<u32>,
    /// Whether so many rows share those that only the lifted problem has a Jacobian of modest size.
    pub has_dense_rows: bool,
}

impl Survey {
    pub fn new(graph: &Graph) -> Self {
        let widths = widths(graph, |_, _| false);
        let mut hessian_cost = 0usize;
        for batch in graph.lagrangian().flat_map(|stage| &stage.batches) {
            batch.each_pair(|a, b| {
                hessian_cost = hessian_cost
                    .saturating_add(widths[a as usize].saturating_mul(widths[b as usize]))
            });
        }
        let (wide, has_dense_rows) = wide_nodes(graph, &widths);
        Self {
            has_dense_rows,
            linear_rows: linear_targets(graph, ROWS, &graph.rows),
            has_linear_objective: !linear_targets(graph, OBJECTIVE, &graph.objective)
                .contains(&false),
            hessian_cost,
            wide,
        }
    }
}

/// Adds to each sum of a stage the widths of all that it reads.
fn add_widths(stage: &Stage, earlier: &[usize], own: &mut [usize]) {
    let mut add = |target: u32, width: usize| {
        own[target as usize] = own[target as usize].saturating_add(width);
    };
    for batch in &stage.batches {
        batch.each_partial(|target, slot| add(target, earlier[slot as usize]));
    }
    for run in &stage.runs {
        add(run.target, run.coefficients.len());
    }
}

/// An upper bound on the number of variables under each slot, where a node that `lift` accepts
/// counts as one.
fn widths(graph: &Graph, mut lift: impl FnMut(usize, usize) -> bool) -> Vec<usize> {
    let mut widths = vec![0usize; graph.size];
    widths[..graph.variables].fill(1);
    for stage in graph.needed(OBJECTIVE | ROWS) {
        let (earlier, own) = widths.split_at_mut(stage.first);
        add_widths(stage, earlier, own);
        for (slot, width) in stage.slots().zip(own) {
            let bound = (*width).min(graph.variables);
            *width = if lift(slot, bound) { 1 } else { bound };
        }
    }
    widths
}

/// An upper bound on the entries of the Jacobian, from the width of each slot.
fn jacobian_size(graph: &Graph, widths: &[usize]) -> usize {
    let mut rows = vec![0; graph.rows.len()];
    add_widths(&graph.rows, widths, &mut rows);
    (rows.into_iter().map(|width| width.min(graph.variables))).fold(0, usize::saturating_add)
}

/// How the gradient of each slot spreads into the derivatives of the model.
struct Spread {
    /// Whether it enters the Hessian as an outer product: a second derivative is taken in the
    /// slot, or in a value that is made from it.
    squared: Vec<bool>,
    /// How many terms copy it on its way to the Jacobian.
    copies: Vec<u32>,
    /// The outputs of one call must stay in one stage.
    liftable: Vec<bool>,
}

impl Spread {
    fn new(graph: &Graph) -> Self {
        let (mut squared, mut copies, mut liftable) = (
            vec![false; graph.size],
            vec![0; graph.size],
            vec![true; graph.size],
        );
        for stage in graph.lagrangian() {
            for batch in &stage.batches {
                batch.each_pair(|a, b| {
                    if graph.is_active(a) && graph.is_active(b) {
                        (squared[a as usize], squared[b as usize]) = (true, true);
                    }
                });
                if stage.uses & ROWS != 0 {
                    batch.each_partial(|_, slot| copies[slot as usize] += 1);
                }
            }
        }
        for stage in graph.needed(OBJECTIVE | ROWS).rev() {
            let own = |target: u32| stage.first + target as usize;
            for batch in &stage.batches {
                batch.each_partial(|target, slot| squared[slot as usize] |= squared[own(target)]);
                if batch.kernel.signature().outputs > 1 {
                    batch
                        .terms
                        .targets
                        .iter()
                        .for_each(|&target| liftable[own(target)] = false);
                }
            }
        }
        Self {
            squared,
            copies,
            liftable,
        }
    }
}

/// The nodes to lift, and whether the rows are dense without that. `unlifted` holds the width of
/// each slot if nothing is lifted.
fn wide_nodes(graph: &Graph, unlifted: &[usize]) -> (Vec<u32>, bool) {
    if unlifted.iter().all(|&width| width <= WIDE) {
        return (Vec::new(), false);
    }
    let Spread {
        squared,
        copies,
        liftable,
    } = Spread::new(graph);
    let (mut wide, mut lifted_entries) = (Vec::new(), 0);
    let (mut hessian_entries, mut jacobian_entries) = (0usize, 0usize);
    let lifted = widths(graph, |slot, width| {
        let lift = (squared[slot] || copies[slot] > 1) && liftable[slot] && width > WIDE;
        if lift {
            wide.push(slot as u32);
            lifted_entries = width.saturating_add(lifted_entries);
            let whole = unlifted[slot];
            hessian_entries = hessian_entries.saturating_add(if squared[slot] {
                whole.saturating_mul(whole / 2)
            } else {
                0
            });
            jacobian_entries =
                jacobian_entries.saturating_add(whole.saturating_mul(copies[slot] as usize));
        }
        lift
    });
    let hessian_entries = hessian_entries.min(graph.variables.saturating_mul(graph.variables / 2));
    let jacobian_entries = jacobian_entries.min(graph.variables.saturating_mul(graph.rows.len()));
    if hessian_entries.saturating_add(jacobian_entries)
        <= FEW_ENTRIES.max(LIFTING_GAIN.saturating_mul(lifted_entries))
    {
        return (Vec::new(), false);
    }
    let lifted = jacobian_size(graph, &lifted).saturating_add(lifted_entries);
    let most = DENSE_ROWS.max(lifted.saturating_mul(DENSE_ROWS_GAIN));
    (wide, jacobian_size(graph, unlifted) > most)
}

/// Whether each target of the `last` stage, for which `uses` stands, is affine.
fn linear_targets(graph: &Graph, uses: u8, last: &Stage) -> Vec<bool> {
    let mut linear = vec![true; graph.size];
    for stage in graph.needed(uses) {
        let (earlier, own) = linear.split_at_mut(stage.first);
        mark_nonlinear(graph, stage, earlier, own);
    }
    let mut targets = vec![true; last.len()];
    mark_nonlinear(graph, last, &linear, &mut targets);
    targets
}

fn mark_nonlinear(graph: &Graph, stage: &Stage, earlier: &[bool], own: &mut [bool]) {
    for batch in &stage.batches {
        let pairs = batch.kernel.signature().pairs;
        for term in batch.iter() {
            let active = |slot: u8| graph.is_active(term.slots[slot as usize]);
            let curved = pairs.iter().any(|&(a, b)| active(a) && active(b));
            if curved || term.slots.iter().any(|&slot| !earlier[slot as usize]) {
                term.targets
                    .iter()
                    .for_each(|&target| own[target as usize] = false);
            }
        }
    }
}
