//! A model's functions as a graph of sums.
//!
//! Every value has a place, its *slot*, in one vector `z`: first the variables, then the
//! parameters, then the *nodes*. A node is a constant plus terms of earlier slots. Nodes that
//! depend on no variable are *passive* and come first; the others are the intermediate values.
//! The objective and the rows are sums too, but nothing refers to them, so they have no slot.

mod batch;
pub(crate) mod cache_blocks;
pub(crate) mod draft;
pub(crate) mod evaluator;
pub(crate) mod functions;
pub(crate) mod kernel;
mod layout;
pub(crate) mod plan;
mod runs;
#[cfg(feature = "parallel")]
mod spread;
pub(crate) mod squares;
pub(crate) mod survey;
mod sweep;
pub(crate) mod tape;
pub(crate) mod working_set;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub use batch::Batch;

use crate::graph::kernel::builtin::Builtin;
use crate::graph::plan::Plans;

/// Which of the objective and the rows need a node, as a set of bits.
pub type Uses = u8;
pub const OBJECTIVE: Uses = 1;
pub const ROWS: Uses = 2;
/// Nodes that are only there to be read from the solution.
pub const NEITHER: Uses = 4;

/// A linear part over neighbouring variables, which needs no index for each entry.
#[derive(Clone, Debug)]
pub struct Run {
    pub target: u32,
    pub first: u32,
    pub coefficients: Arc<[f64]>,
}

impl Run {
    pub fn variables(&self) -> Range<usize> {
        self.first as usize..self.first as usize + self.coefficients.len()
    }
}

/// Sums that do not refer to each other. Targets count from the stage's first sum.
#[derive(Clone, Debug, Default)]
pub struct Stage {
    /// The slot of the first sum, in a stage of nodes.
    pub first: usize,
    pub uses: Uses,
    /// One a sum.
    pub constants: Vec<f64>,
    pub batches: Vec<Batch>,
    pub runs: Vec<Run>,
}

impl Stage {
    pub fn len(&self) -> usize {
        self.constants.len()
    }

    pub fn slots(&self) -> Range<usize> {
        self.first..self.first + self.len()
    }

    /// Whether any term has a second derivative.
    pub fn is_curved(&self) -> bool {
        self.batches.iter().any(Batch::is_curved)
    }
}

/// A node that is the `abs`, `max`, `min` or norm of other slots.
#[derive(Clone, Debug)]
pub struct Kink {
    pub node: u32,
    pub function: Builtin,
    pub operands: Vec<u32>,
}

#[derive(Debug, Default)]
pub struct Graph {
    pub variables: usize,
    pub parameters: usize,
    /// The slot of the first intermediate value.
    pub first_intermediate: usize,
    /// The length of `z`.
    pub size: usize,
    pub passive: Vec<Stage>,
    /// In an order in which they can be evaluated.
    pub intermediate: Vec<Stage>,
    pub objective: Stage,
    pub rows: Stage,
    pub kinks: Vec<Kink>,
    /// Sparsity and positions, each worked out when first needed.
    pub plans: Plans,
    slots_under_slopes: OnceLock<usize>,
    survey: OnceLock<survey::Survey>,
    cache_blocks: OnceLock<Vec<Arc<Graph>>>,
    squares: OnceLock<Option<Arc<squares::Squares>>>,
}

impl Graph {
    pub fn is_variable(&self, slot: u32) -> bool {
        (slot as usize) < self.variables
    }

    /// Whether a slot's value depends on the variables.
    pub fn is_active(&self, slot: u32) -> bool {
        self.is_variable(slot) || slot as usize >= self.first_intermediate
    }

    /// The stages of intermediate values that any of `uses` needs.
    pub fn needed(&self, uses: Uses) -> impl DoubleEndedIterator<Item = &Stage> {
        self.intermediate
            .iter()
            .filter(move |stage| stage.uses & uses != 0)
    }

    /// The stages that the Lagrangian needs: intermediate values, the objective, the rows.
    pub fn lagrangian(&self) -> impl DoubleEndedIterator<Item = &Stage> {
        self.needed(OBJECTIVE | ROWS)
            .chain([&self.objective, &self.rows])
    }

    /// No derivative depends on the value of a slot from this one on.
    pub fn slots_under_slopes(&self) -> usize {
        *self.slots_under_slopes.get_or_init(|| {
            let batches = self.lagrangian().flat_map(|stage| &stage.batches);
            let varying = batches.filter(|batch| !batch.has_constant_slopes());
            let last = varying.flat_map(|batch| &batch.terms.slots).max();
            last.map_or(0, |&slot| slot as usize + 1)
        })
    }

    /// Graphs whose objectives add up to this one's, if evaluating those is faster.
    pub fn cache_blocks(&self) -> &[Arc<Self>] {
        self.cache_blocks.get_or_init(|| cache_blocks::cut(self))
    }

    /// See [`survey::Survey::has_dense_rows`].
    pub fn has_dense_rows(&self) -> bool {
        self.rows.len() > 0 && self.survey().has_dense_rows
    }

    pub fn survey(&self) -> &survey::Survey {
        self.survey.get_or_init(|| survey::Survey::new(self))
    }
}
