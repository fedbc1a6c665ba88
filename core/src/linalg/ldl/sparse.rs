//! faer's sparse LDLᵀ in an approximate minimum degree order.

use std::fmt;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLdltRef;
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Conj, MatMut, Par, Side};

use super::Inertia;
#[cfg(feature = "parallel")]
use super::forest::Forest;
use crate::linalg::pattern::Pattern;

/// The matrix is stored permuted and in the triangle that faer's kernel reads, so that a
/// factorisation starts with one scatter.
pub struct Sparse {
    /// The position of each row in the order of elimination.
    rank: Vec<u32>,
    permuted: SymbolicSparseColMat<u32>,
    side: Side,
    /// Where each entry of the caller's pattern stands in `values`.
    pub places: Vec<u32>,
    values: Vec<f64>,
    symbolic: SymbolicCholesky<u32>,
    factors: Vec<f64>,
    rhs: Vec<f64>,
    stack: MemBuffer,
    #[cfg(feature = "parallel")]
    pub forest: Option<Forest>,
}

impl fmt::Debug for Sparse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Sparse({} entries)", self.factors.len())
    }
}

impl Sparse {
    /// `None` if the factors would pass `most_entries`, or the range of 32-bit indices.
    pub fn analyse(lower: &Pattern, most_entries: usize) -> Option<Self> {
        let rank = minimum_degree(lower)?;
        let mut side = Side::Upper;
        let (mut permuted, mut places) = permute(lower, &rank, side);
        let (order, options) = (SymmetricOrdering::Identity, Default::default());
        let symbolic = factorize_symbolic_cholesky(permuted.as_ref(), side, order, options).ok()?;
        if symbolic.len_val() > most_entries {
            return None;
        }
        if matches!(symbolic.raw(), SymbolicCholeskyRaw::Supernodal(_)) {
            side = Side::Lower;
            (permuted, places) = permute(lower, &rank, side);
        }
        let scratch = symbolic
            .factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default())
            .or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        Some(Self {
            #[cfg(feature = "parallel")]
            forest: match symbolic.raw() {
                SymbolicCholeskyRaw::Supernodal(nodes) => Forest::plan(nodes, permuted.as_ref()),
                _ => None,
            },
            values: vec![0.0; lower.len()],
            factors: vec![0.0; symbolic.len_val()],
            rhs: vec![0.0; rank.len()],
            stack: MemBuffer::new(scratch),
            rank,
            permuted,
            side,
            places,
            symbolic,
        })
    }

    pub fn entries(&self) -> usize {
        self.factors.len()
    }

    pub fn factor(&mut self, values: &[f64]) -> Option<Inertia> {
        for (&place, &value) in self.places.iter().zip(values) {
            self.values[place as usize] = value;
        }
        #[cfg(feature = "parallel")]
        if let Some(forest) = &self.forest {
            forest.factor(&self.values, &mut self.factors);
            return self.inertia();
        }
        self.symbolic
            .factorize_numeric_ldlt(
                &mut self.factors,
                SparseColMatRef::new(self.permuted.as_ref(), &self.values),
                self.side,
                Default::default(),
                Par::Seq,
                MemStack::new(&mut self.stack),
                Default::default(),
            )
            .ok()?;
        self.inertia()
    }

    fn inertia(&self) -> Option<Inertia> {
        let mut inertia = Inertia::default();
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(columns) => {
                for &start in &columns.col_ptr()[..self.rank.len()] {
                    inertia.count(self.factors[start as usize])?;
                }
            }
            SymbolicCholeskyRaw::Supernodal(nodes) => {
                let factors = SupernodalLdltRef::new(nodes, &self.factors);
                for node in 0..nodes.n_supernodes() {
                    let block = factors.supernode(node).val();
                    (0..block.ncols()).try_for_each(|k| inertia.count(block[(k, k)]))?;
                }
            }
        }
        Some(inertia)
    }

    pub fn solve(&mut self, rhs: &mut [f64]) {
        for (&rank, &value) in self.rank.iter().zip(&*rhs) {
            self.rhs[rank as usize] = value;
        }
        LdltRef::new(&self.symbolic, &self.factors).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(&mut self.rhs, self.rank.len(), 1),
            Par::Seq,
            MemStack::new(&mut self.stack),
        );
        for (&rank, value) in self.rank.iter().zip(rhs) {
            *value = self.rhs[rank as usize];
        }
    }
}

/// The position of each row in a fill-reducing order, which puts dense rows last.
fn minimum_degree(lower: &Pattern) -> Option<Vec<u32>> {
    let n = lower.height();
    let mut rank: Vec<u32> = (0..n as u32).collect();
    let (upper, _) = permute(lower, &rank, Side::Upper);
    let mut stack = MemBuffer::new(amd::order_scratch::<u32>(n, lower.len()));
    let (order, stack) = (&mut vec![0; n], MemStack::new(&mut stack));
    amd::order(order, &mut rank, upper.as_ref(), Default::default(), stack).ok()?;
    Some(rank)
}

/// One triangle of the permuted matrix by columns, and where each entry of `lower` goes in it.
fn permute(lower: &Pattern, rank: &[u32], side: Side) -> (SymbolicSparseColMat<u32>, Vec<u32>) {
    let n = lower.height();
    let moved = |(i, j): (usize, usize)| -> (u32, usize) {
        let (low, high) = (rank[i].min(rank[j]), rank[i].max(rank[j]));
        match side {
            Side::Upper => (low, high as usize),
            Side::Lower => (high, low as usize),
        }
    };
    let mut starts = vec![0_u32; n + 1];
    lower.entries().for_each(|e| starts[moved(e).1 + 1] += 1);
    (0..n).for_each(|column| starts[column + 1] += starts[column]);
    let mut next = starts.clone();
    let mut rows = vec![0; lower.len()];
    let mut places = Vec::with_capacity(lower.len());
    lower.entries().map(moved).for_each(|(row, column)| {
        rows[next[column] as usize] = row;
        places.push(next[column]);
        next[column] += 1;
    });
    let pattern = SymbolicSparseColMat::new_unsorted_checked(n, n, starts, None, rows);
    (pattern, places)
}
