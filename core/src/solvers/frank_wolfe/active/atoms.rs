//! A list of sparse vectors, stored end to end.

use std::ops::Range;

use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, dot};

/// Vertices that agree to this relative accuracy are the same one, computed twice.
const SAME: f64 = 1e-14;
/// An atom is stored with its zeros, and read without its indices, if it has this many entries and
/// they are at least one in so many.
const SHORTEST_WHOLE: usize = 8;
const SPARSEST_WHOLE: usize = 3;

#[derive(Clone, Debug, Default)]
pub struct Atoms {
    ends: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

/// The entries of a dense vector that are not zero.
pub fn nonzeros(dense: &[f64]) -> impl Iterator<Item = (usize, f64)> + '_ {
    let entries = dense.iter().copied().enumerate();
    entries.filter(|entry| entry.1 != 0.0)
}

impl Atoms {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The number of entries stored.
    pub fn storage(&self) -> usize {
        self.values.len()
    }

    #[inline(always)]
    fn stored(&self, atom: usize) -> (&[u32], &[f64]) {
        let span = atom.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[atom];
        (&self.indices[span.clone()], &self.values[span])
    }

    /// The `(index, value)` pairs of one atom that are not zero.
    #[inline]
    pub fn entries(&self, atom: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let (indices, values) = self.stored(atom);
        let pairs = indices.iter().zip(values).filter(|pair| *pair.1 != 0.0);
        pairs.map(|(&index, &value)| (index as usize, value))
    }

    /// The indices must ascend.
    pub fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        let begin = self.values.len();
        for (index, value) in entries {
            self.indices.push(index as u32);
            self.values.push(value);
        }
        if let own @ &[first, .., last] = &self.indices[begin..]
            && own.len() >= SHORTEST_WHOLE.max((last - first) as usize / SPARSEST_WHOLE)
        {
            let mut whole = vec![0.0; (last - first) as usize + 1];
            for (index, value) in self.indices.drain(begin..).zip(self.values.drain(begin..)) {
                whole[(index - first) as usize] = value;
            }
            self.indices.extend(first..=last);
            self.values.append(&mut whole);
        }
        self.ends.push(self.values.len());
    }

    /// The atom with these entries, in ascending order, if there is one.
    pub fn find(&self, entries: &[(usize, f64)]) -> Option<usize> {
        (0..self.len()).find(|&atom| {
            let mut stored = self.entries(atom);
            let is_next = |b: &(usize, f64)| {
                (stored.next()).is_some_and(|a| a.0 == b.0 && (a.1 - b.1).abs() <= SAME * b.1.abs())
            };
            entries.iter().all(is_next) && stored.next().is_none()
        })
    }

    /// Writes the product of each atom with `dense`.
    pub fn products(&self, dense: &[f64], out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (atom, out) in out.iter_mut().enumerate() {
                    let (indices, values) = self.stored(atom);
                    *out = match whole(indices) {
                        Some(span) => dot(values, &dense[span]),
                        None => (indices.iter().zip(values)).fold(0.0, |sum, (&index, value)| {
                            sum + value * dense[index as usize]
                        }),
                    };
                }
            },
        );
    }

    /// `out += factor · atom`
    #[inline(always)]
    pub fn add_to(&self, atom: usize, factor: f64, out: &mut [f64]) {
        let (indices, values) = self.stored(atom);
        match whole(indices) {
            Some(span) => add_scaled(&mut out[span], factor, values),
            None => (indices.iter().zip(values))
                .for_each(|(&index, value)| out[index as usize] += factor * value),
        }
    }

    /// `out += Σ weights[k] · atom k`
    pub fn add_mixture(&self, weights: &[f64], out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (atom, weight) in nonzeros(weights) {
                    self.add_to(atom, weight, out);
                }
            },
        );
    }

    /// Removes the atoms that have no weight, and their weights.
    pub fn prune(&mut self, weights: &mut Vec<f64>) {
        if weights.iter().all(|&weight| weight > 0.0) {
            return;
        }
        let (mut begin, mut kept, mut stored) = (0, 0, 0);
        for (atom, &weight) in weights.iter().enumerate() {
            let end = self.ends[atom];
            if weight > 0.0 {
                self.indices.copy_within(begin..end, stored);
                self.values.copy_within(begin..end, stored);
                stored += end - begin;
                self.ends[kept] = stored;
                kept += 1;
            }
            begin = end;
        }
        self.ends.truncate(kept);
        self.indices.truncate(stored);
        self.values.truncate(stored);
        weights.retain(|&weight| weight > 0.0);
    }
}

/// The indices as a range, if they are many and leave none out.
#[inline(always)]
fn whole(indices: &[u32]) -> Option<Range<usize>> {
    let first = *indices.get(..SHORTEST_WHOLE)?.first()? as usize;
    let end = *indices.last()? as usize + 1;
    (end - first == indices.len()).then_some(first..end)
}
