//! Symmetric indefinite factorisations that tell the inertia.

mod dense;
#[cfg(feature = "parallel")]
mod forest;
#[cfg(feature = "parallel")]
mod panel;
mod sparse;
#[cfg(test)]
mod tests;

use self::dense::Dense;
use self::sparse::Sparse;
use super::pattern::Pattern;

/// Up to this order a dense factorisation costs less than a sparse one and its analysis.
const DENSE_ORDER: usize = 48;
/// Up to this order a dense factorisation is affordable when the fixed sparse order fails.
const PIVOTING_ORDER: usize = 600;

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

/// `A = L D Lᵀ` for matrices of one pattern. After the analysis, only a factorisation that is
/// spread over the cores allocates.
///
/// Small matrices are factorised densely with pivoting. Large ones are eliminated in one fixed
/// fill-reducing order, which is stable for definite and quasi-definite matrices.
#[derive(Debug)]
pub struct Ldl(Backend);

#[derive(Debug)]
enum Backend {
    Dense(Dense),
    Sparse(Box<Sparse>),
}

impl Ldl {
    /// Prepares for matrices with this lower triangle, which has every diagonal entry.
    pub fn analyse(lower: &Pattern) -> Self {
        Self::analyse_within(lower, usize::MAX).expect("the matrix's factors do not fit in memory")
    }

    /// As [`Ldl::analyse`], unless sparse factors would have more than `most_entries`.
    pub fn analyse_within(lower: &Pattern, most_entries: usize) -> Option<Self> {
        if lower.height() <= DENSE_ORDER {
            return Some(Self::pivoting(lower));
        }
        let sparse = Sparse::analyse(lower, most_entries)?;
        Some(Self(Backend::Sparse(Box::new(sparse))))
    }

    /// The number of entries in the factors.
    pub fn entries(&self) -> usize {
        match &self.0 {
            Backend::Dense(dense) => dense.order * (dense.order + 1) / 2,
            Backend::Sparse(sparse) => sparse.entries(),
        }
    }

    /// Whether [`Ldl::pivoting`] is affordable for a matrix of this order.
    pub fn can_pivot(order: usize) -> bool {
        order <= PIVOTING_ORDER
    }

    /// As [`Ldl::analyse`], but always dense, so that pivots are chosen by their size.
    pub fn pivoting(lower: &Pattern) -> Self {
        Self(Backend::Dense(Dense::new(lower)))
    }

    /// Takes values in another order from now on, the k-th for the entry at the k-th of
    /// `positions`. Of two values for one entry the later counts.
    #[must_use]
    pub fn taking(mut self, positions: impl Iterator<Item = usize>) -> Self {
        let places = match &mut self.0 {
            Backend::Dense(dense) => &mut dense.places,
            Backend::Sparse(sparse) => &mut sparse.places,
        };
        let mut reordered = Vec::with_capacity(2 * places.len());
        positions.for_each(|position| reordered.push(places[position]));
        *places = reordered;
        self
    }

    /// Whether pivots are chosen by their size.
    pub fn pivots(&self) -> bool {
        matches!(self.0, Backend::Dense(_))
    }

    /// Factorises the matrix with these values. `None` if a pivot is zero or not finite.
    pub fn factor(&mut self, values: &[f64]) -> Option<Inertia> {
        match &mut self.0 {
            Backend::Dense(dense) => dense.factor(values),
            Backend::Sparse(sparse) => sparse.factor(values),
        }
    }

    /// Overwrites `rhs` with `A⁻¹ rhs`, for the matrix last factorised with success.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        match &mut self.0 {
            Backend::Dense(dense) => dense.solve(rhs),
            Backend::Sparse(sparse) => sparse.solve(rhs),
        }
    }
}
