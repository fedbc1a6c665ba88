//! Symmetric indefinite factorisations that tell the inertia.

mod dense;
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

/// `A = L D Lᵀ` for matrices of one pattern. Nothing allocates after the analysis.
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
        if lower.height() <= DENSE_ORDER {
            Self(Backend::Dense(Dense::new(lower)))
        } else {
            Self(Backend::Sparse(Box::new(Sparse::analyse(lower))))
        }
    }

    /// A factorisation that pivots, if the matrix is small enough to afford one.
    pub fn pivoting(lower: &Pattern) -> Option<Self> {
        (lower.height() <= PIVOTING_ORDER).then(|| Self(Backend::Dense(Dense::new(lower))))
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
