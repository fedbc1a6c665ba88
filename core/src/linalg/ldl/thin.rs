//! The thin columns of a sparse factor, which are most of its columns. Dense work would be all
//! overhead there, so each subtracts its outer product at places that the analysis has listed.

use std::ops::Range;

use super::supernodes::Supernodes;

/// A thin column has fewer entries than this below its diagonal. Its list grows with the square.
pub const THIN_HEIGHT: u32 = 12;

/// Runs `$work` with a `$height` that the compiler knows if it is small.
macro_rules! unrolled {
    ($height:expr => $work:expr) => {
        match $height {
            2 => $work,
            3 => $work,
            4 => $work,
            5 => $work,
            6 => $work,
            _ => $work,
        }
    };
}

/// Neighbouring thin columns of one height, the pivot included.
#[derive(Debug)]
pub struct Run {
    columns: Range<u32>,
    height: u32,
}

/// The thin columns, run by run.
pub fn runs(nodes: &Supernodes) -> Vec<Run> {
    let mut runs = Vec::<Run>::new();
    for j in 0..nodes.thin as u32 {
        let height = nodes.rows.span(j as usize).len() as u32;
        match runs.last_mut().filter(|run| run.height == height) {
            Some(run) => run.columns.end += 1,
            None => runs.push(Run {
                columns: j..j + 1,
                height,
            }),
        }
    }
    runs
}

impl Run {
    /// Where its entries stand, among both the rows and the factors.
    #[inline(always)]
    fn span(&self, nodes: &Supernodes) -> Range<usize> {
        let first = nodes.rows.span(self.columns.start as usize).start;
        first..first + self.columns.len() * self.height as usize
    }
}

/// Eliminates them from the matrix in `factors`.
pub fn eliminate(nodes: &Supernodes, runs: &[Run], factors: &mut [f64]) {
    let mut targets = &nodes.targets[..];
    for run in runs {
        let (Range { start: mut at, end }, height) = (run.span(nodes), run.height as usize);
        unrolled!(height => while at < end {
            targets = eliminate_one(factors, at, height - 1, targets);
            at += height;
        });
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
pub fn forward(nodes: &Supernodes, runs: &[Run], factors: &[f64], x: &mut [f64]) {
    for run in runs {
        let (span, height) = (run.span(nodes), run.height as usize);
        let (mut rows, mut entries) = (&nodes.rows.columns()[span.clone()], &factors[span]);
        unrolled!(height => while let Some((&[j, ref below @ ..], &[pivot, ref column @ ..])) =
            rows.split_off(..height).zip(entries.split_off(..height))
        {
            let known = x[j as usize];
            x[j as usize] = known / pivot;
            for (&row, entry) in below.iter().zip(column) {
                x[row as usize] -= entry * known;
            }
        });
    }
}

/// Their part of `x ← L⁻ᵀ x`.
pub fn backward(nodes: &Supernodes, runs: &[Run], factors: &[f64], x: &mut [f64]) {
    for run in runs.iter().rev() {
        let (span, height) = (run.span(nodes), run.height as usize);
        let (mut rows, mut entries) = (&nodes.rows.columns()[span.clone()], &factors[span]);
        unrolled!(height => while let Some(at) = rows.len().checked_sub(height)
            && let (&[j, ref below @ ..], &[_, ref column @ ..]) = (&rows[at..], &entries[at..])
        {
            let mut sum = x[j as usize];
            for (&row, entry) in below.iter().zip(column).rev() {
                sum -= entry * x[row as usize];
            }
            x[j as usize] = sum;
            (rows, entries) = (&rows[..at], &entries[..at]);
        });
    }
}
