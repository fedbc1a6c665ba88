//! The thin columns of a sparse factor, which are most of its columns. Dense work would be all
//! overhead there, so each subtracts its outer product at places that the analysis has listed.

use super::supernodes::Supernodes;

/// A thin column has fewer entries than this below its diagonal. Its list grows with the square.
pub const THIN_HEIGHT: u32 = 12;

/// Runs `$work` on a slice, with a length that the compiler knows if it is small.
macro_rules! unrolled {
    ($rows:ident => $work:expr) => {
        match $rows.len() {
            1 => $work,
            2 => $work,
            3 => $work,
            4 => $work,
            5 => $work,
            _ => $work,
        }
    };
}

/// The rows of each thin column below the diagonal, and where its pivot is stored.
#[inline(always)]
fn columns(nodes: &Supernodes) -> impl DoubleEndedIterator<Item = (usize, usize, &[u32])> {
    (0..nodes.thin).map(|j| (j, nodes.rows.span(j).start, &nodes.rows.row(j)[1..]))
}

/// Eliminates them from the matrix in `factors`.
pub fn eliminate(nodes: &Supernodes, factors: &mut [f64]) {
    let mut targets = &nodes.targets[..];
    for (_, at, rows) in columns(nodes) {
        targets = unrolled!(rows => eliminate_one(factors, at, rows.len(), targets));
    }
}

/// Returns the `targets` that remain.
#[inline(always)]
fn eliminate_one<'a>(
    factors: &mut [f64],
    at: usize,
    count: usize,
    targets: &'a [u32],
) -> &'a [u32] {
    let (mut targets, rest) = targets.split_at(count * (count + 1) / 2);
    let (inverse, mut divided) = (1.0 / factors[at], [0.0; THIN_HEIGHT as usize]);
    for i in 0..count {
        let entry = factors[at + 1 + i];
        divided[i] = entry * inverse;
        factors[at + 1 + i] = divided[i];
        for (&target, other) in targets[..=i].iter().zip(&divided) {
            factors[target as usize] -= entry * other;
        }
        targets = &targets[i + 1..];
    }
    rest
}

/// Their part of `x ← D⁻¹ L⁻¹ x`.
pub fn forward(nodes: &Supernodes, factors: &[f64], x: &mut [f64]) {
    for (j, at, rows) in columns(nodes) {
        let known = x[j];
        x[j] = known / factors[at];
        unrolled!(rows => for (&row, entry) in rows.iter().zip(&factors[at + 1..][..rows.len()]) {
            x[row as usize] -= entry * known;
        });
    }
}

/// Their part of `x ← L⁻ᵀ x`.
pub fn backward(nodes: &Supernodes, factors: &[f64], x: &mut [f64]) {
    for (j, at, rows) in columns(nodes).rev() {
        let mut sum = x[j];
        unrolled!(rows => for (&row, entry) in rows.iter().zip(&factors[at + 1..][..rows.len()]).rev() {
            sum -= entry * x[row as usize];
        });
        x[j] = sum;
    }
}
