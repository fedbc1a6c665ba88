//! A list of sparse vectors, stored end to end.

/// Vertices that agree to this relative accuracy are the same one, computed twice.
const SAME: f64 = 1e-14;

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

    /// The `(index, value)` pairs of one atom.
    #[inline]
    pub fn entries(&self, atom: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + '_ {
        let span = atom.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[atom];
        let pairs = self.indices[span.clone()].iter().zip(&self.values[span]);
        pairs.map(|(&index, &value)| (index as usize, value))
    }

    pub fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        for (index, value) in entries {
            self.indices.push(index as u32);
            self.values.push(value);
        }
        self.ends.push(self.values.len());
    }

    /// The atom with these entries, in ascending order, if there is one.
    pub fn find(&self, entries: &[(usize, f64)]) -> Option<usize> {
        (0..self.len()).find(|&atom| {
            let stored = self.entries(atom);
            stored.len() == entries.len()
                && (stored.zip(entries))
                    .all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() <= SAME * b.1.abs())
        })
    }

    #[inline]
    pub fn dot(&self, atom: usize, dense: &[f64]) -> f64 {
        let entries = self.entries(atom);
        entries.map(|(index, value)| value * dense[index]).sum()
    }

    /// `out += factor · atom`
    #[inline]
    pub fn add_to(&self, atom: usize, factor: f64, out: &mut [f64]) {
        for (index, value) in self.entries(atom) {
            out[index] += factor * value;
        }
    }

    /// `out += Σ weights[k] · atom k`
    pub fn add_mixture(&self, weights: &[f64], out: &mut [f64]) {
        for (atom, weight) in nonzeros(weights) {
            self.add_to(atom, weight, out);
        }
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
