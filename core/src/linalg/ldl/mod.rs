//! Symmetric indefinite factorisations that tell the inertia.

mod banded;
mod dense;
mod envelope;
#[cfg(feature = "parallel")]
mod forest;
mod front;
mod multifrontal;
mod ordering;
mod panel;
mod partition;
mod sparse;
mod supernodes;
#[cfg(test)]
mod tests;
mod thin;
mod tree;
mod updates;

use self::banded::Banded;
use self::dense::Dense;
use self::envelope::{BLOCK, Envelope};
use self::multifrontal::Multifrontal;
use self::ordering::best_tree;
use self::sparse::Sparse;
use self::tree::{Tree, inverse};
use super::memory::TooLarge;
use super::pattern::Pattern;
use crate::deadline::Deadline;

/// Up to this order a dense factorisation costs less than a sparse one and its analysis.
const DENSE_ORDER: usize = 48;
/// Up to this order it costs less than a sparse one that pivots.
const PIVOTING_ORDER: usize = 100;
/// An envelope with up to this many entries for each of the matrix's is taken at once.
const TIGHT_ENVELOPE: u64 = 4;
/// Otherwise it is taken with up to this many for each of the sparse factors'. An entry costs it a
/// fifth of the time or less, and two thirds of the memory.
const LOOSE_ENVELOPE: u64 = 2;
/// With more products for each of its blocks, the band is wide enough for supernodes to be faster.
const WIDEST_BAND: u64 = 16;

/// The place of each vertex of a graph in an order of elimination with little fill.
pub fn elimination_ranks(graph: &Pattern, deadline: Deadline) -> Result<Vec<u32>, TooLarge> {
    Ok(inverse(&best_tree(graph, deadline)?.order))
}

/// How many eigenvalues have each sign.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Inertia {
    pub positive: usize,
    pub negative: usize,
}

impl Inertia {
    /// Counts one pivot, unless it is zero or not finite.
    fn count(&mut self, pivot: f64) -> Option<()> {
        self.positive += usize::from(pivot > 0.0);
        self.negative += usize::from(pivot < 0.0);
        (pivot != 0.0 && pivot.is_finite()).then_some(())
    }
}

/// Asked between supernodes. Once it is true it must stay so.
type IsLate<'a> = &'a (dyn Fn() -> bool + Sync);

/// `A = L D Lᵀ` for matrices of one pattern. After the analysis, only a factorisation that is
/// spread over the cores or delays more pivots than before allocates.
///
/// Small matrices are factorised densely with pivoting. Large ones are eliminated in one fixed
/// order, which is stable for definite and quasi-definite matrices: along their band if they have
/// a narrow one, and otherwise in an order with little fill. [`Ldl::pivoting`] is stable for any.
#[derive(Debug)]
pub struct Ldl(Backend);

#[derive(Debug)]
enum Backend {
    Dense(Dense),
    Banded(Box<Banded>),
    Sparse(Box<Sparse>),
    Multifrontal(Box<Multifrontal>),
}

impl Ldl {
    /// Prepares for matrices with this lower triangle, which has every diagonal entry.
    pub fn analyse(lower: &Pattern, deadline: Deadline) -> Result<Self, TooLarge> {
        Self::analyse_within(lower, usize::MAX, deadline)
    }

    /// As [`Ldl::analyse`], unless sparse factors would have more than `most_entries`.
    pub fn analyse_within(
        lower: &Pattern,
        most_entries: usize,
        deadline: Deadline,
    ) -> Result<Self, TooLarge> {
        if lower.height() <= DENSE_ORDER {
            return Self::pivoting(lower, deadline);
        }
        let (graph, most_entries) = (lower.graph(), most_entries.min(u32::MAX as usize) as u64);
        let envelope = Envelope::new(lower, &graph);
        let entries = envelope.entries();
        let is_narrow = || {
            entries <= most_entries
                && envelope.products() * (BLOCK * BLOCK) as u64 <= WIDEST_BAND * entries
        };
        if entries > TIGHT_ENVELOPE * lower.len() as u64 || !is_narrow() {
            let tree = best_tree(&graph, deadline)?;
            drop(graph);
            if entries > LOOSE_ENVELOPE * tree.entries() || !is_narrow() {
                return match tree.entries() {
                    entries if entries > most_entries => Err(TooLarge { entries }),
                    _ => Ok(Self(Backend::Sparse(Box::new(Sparse::new(lower, &tree)?)))),
                };
            }
        }
        Ok(Self(Backend::Banded(Box::new(Banded::new(
            lower, envelope,
        )?))))
    }

    /// The number of entries in the factors.
    pub fn entries(&self) -> usize {
        match &self.0 {
            Backend::Dense(dense) => dense.order * (dense.order + 1) / 2,
            Backend::Banded(banded) => banded.entries(),
            Backend::Sparse(sparse) => sparse.nodes.entries(),
            Backend::Multifrontal(fronts) => fronts.entries(),
        }
    }

    /// As [`Ldl::analyse`], but pivots are chosen by their size.
    pub fn pivoting(lower: &Pattern, deadline: Deadline) -> Result<Self, TooLarge> {
        if lower.height() <= PIVOTING_ORDER {
            return Ok(Self(Backend::Dense(Dense::new(lower))));
        }
        let fronts = Multifrontal::new(lower, &best_tree(&lower.graph(), deadline)?)?;
        Ok(Self(Backend::Multifrontal(Box::new(fronts))))
    }

    /// As [`Ldl::pivoting`] for the same pattern, in its own order of elimination if that has little fill.
    pub fn with_pivoting(&self, lower: &Pattern, deadline: Deadline) -> Result<Self, TooLarge> {
        match &self.0 {
            Backend::Sparse(sparse) if lower.height() > PIVOTING_ORDER => {
                let tree = Tree::new(&lower.graph(), sparse.nodes.order.clone());
                Ok(Self(Backend::Multifrontal(Box::new(Multifrontal::new(
                    lower, &tree,
                )?))))
            }
            _ => Self::pivoting(lower, deadline),
        }
    }

    /// Takes values in another order from now on, the k-th for the entry at the k-th of
    /// `positions`. Of two values for one entry the later counts.
    #[must_use]
    pub fn taking(mut self, positions: impl Iterator<Item = usize>) -> Self {
        let places = match &mut self.0 {
            Backend::Dense(dense) => &mut dense.places,
            Backend::Banded(banded) => &mut banded.places,
            Backend::Sparse(sparse) => &mut sparse.nodes.places,
            Backend::Multifrontal(fronts) => &mut fronts.places,
        };
        let mut reordered = Vec::with_capacity(2 * places.len());
        positions.for_each(|position| reordered.push(places[position]));
        reordered.shrink_to_fit();
        *places = reordered;
        self
    }

    /// Whether pivots are chosen by their size.
    pub fn pivots(&self) -> bool {
        matches!(self.0, Backend::Dense(_) | Backend::Multifrontal(_))
    }

    /// Factorises the matrix with these values. `None` if a pivot is zero or not finite.
    pub fn factor(&mut self, values: &[f64]) -> Option<Inertia> {
        self.factor_until(values, &|| false)
    }

    /// As [`Ldl::factor`], and `None` too if it gives up. Only the kinds that may take long ask.
    pub fn factor_until(&mut self, values: &[f64], is_late: IsLate<'_>) -> Option<Inertia> {
        match &mut self.0 {
            Backend::Dense(dense) => dense.factor(values),
            Backend::Banded(banded) => banded.factor(values),
            Backend::Sparse(sparse) => sparse.factor(values, is_late),
            Backend::Multifrontal(fronts) => fronts.factor(values, is_late),
        }
    }

    /// Overwrites `rhs` with `A⁻¹ rhs`, for the matrix last factorised with success.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        match &mut self.0 {
            Backend::Dense(dense) => dense.solve(rhs),
            Backend::Banded(banded) => banded.solve(rhs),
            Backend::Sparse(sparse) => sparse.solve(rhs),
            Backend::Multifrontal(fronts) => fronts.solve(rhs),
        }
    }
}
