//! A point of a set as weights on a list of its vertices.

use super::atoms::{Atoms, nonzeros};
use crate::linalg::sort;
use crate::nlp::sets::{Set, least};

/// The entries that a list of dense vertices may hold (200 MB) before its lighter half is
/// merged into one point.
const STORAGE_LIMIT: usize = 1 << 24;
/// Likewise the vertices. The classical method drops none, and each step passes over them all.
const COUNT_LIMIT: usize = 1 << 12;
/// Neither limit is less than this many for each variable, so a list of axes is never merged.
const SURPLUS: usize = 4;

/// The weights are not negative and sum to 1.
#[derive(Clone, Debug, Default)]
pub struct Mixture {
    pub atoms: Atoms,
    pub weights: Vec<f64>,
}

/// The active vertices that have the least and the largest product with the gradient.
#[derive(Clone, Copy, Debug)]
pub struct Extremes {
    pub best: usize,
    pub worst: usize,
    /// The rate of descent towards the best.
    pub towards: f64,
    /// The rate of descent away from the worst.
    pub away: f64,
}

impl Mixture {
    pub fn single(point: &[f64]) -> Self {
        let mut mixture = Self::default();
        mixture.push(1.0, nonzeros(point));
        mixture
    }

    /// Adds an atom that is known to be new.
    pub fn push(&mut self, weight: f64, entries: impl IntoIterator<Item = (usize, f64)>) {
        self.atoms.push(entries);
        self.weights.push(weight);
    }

    /// Where `vertex` stands in the list, which it joins with no weight if it is new.
    pub fn include(&mut self, vertex: &[f64]) -> usize {
        let entries: Vec<_> = nonzeros(vertex).collect();
        self.atoms.find(&entries).unwrap_or_else(|| {
            self.push(0.0, entries);
            self.weights.len() - 1
        })
    }

    /// On a simplex or an l1 ball, whose vertices lie on the axes, lists up to `limit` more of
    /// those whose product with `gradient` is below `level`, the lowest first.
    pub fn widen(&mut self, set: &Set, gradient: &[f64], level: f64, limit: usize) {
        let vertex = |j: usize| match *set {
            Set::Simplex { total } => total,
            Set::L1Ball { radius } => radius.copysign(-gradient[j]),
            _ => 0.0,
        };
        let product = |j: usize| vertex(j) * gradient[j];
        let mut wanted: Vec<bool> = (0..gradient.len())
            .map(|j| vertex(j) != 0.0 && product(j) < level)
            .collect();
        for (j, value) in (0..self.atoms.len()).flat_map(|atom| self.atoms.entries(atom)) {
            wanted[j] &= value != vertex(j);
        }
        let mut axes: Vec<usize> = (0..gradient.len()).filter(|&j| wanted[j]).collect();
        if axes.len() > limit {
            axes.select_nth_unstable_by(limit, |&a, &b| product(a).total_cmp(&product(b)));
            axes.truncate(limit);
        }
        for j in axes {
            self.push(0.0, [(j, vertex(j))]);
        }
    }

    pub fn extremes(&self, gradient: &[f64]) -> Extremes {
        let mut products = vec![0.0; self.atoms.len()];
        self.atoms.products(gradient, &mut products);
        let (best, lowest) = least(products.iter().copied());
        let (worst, negated) = least(products.iter().map(|product| -product));
        let towards: f64 = (products.iter().zip(&self.weights))
            .map(|(product, weight)| weight * (product - lowest))
            .sum();
        Extremes {
            best,
            worst,
            towards,
            away: -negated - lowest - towards,
        }
    }

    /// Moves the point by `step · (atom − point)`; a negative step is away from the atom.
    pub fn shift(&mut self, atom: usize, step: f64) {
        (self.weights.iter_mut()).for_each(|weight| *weight *= 1.0 - step);
        self.weights[atom] += step;
    }

    /// Drops the atoms that have no weight, and keeps the list within its limits. `length` is
    /// that of a vertex.
    pub fn tidy(&mut self, length: usize) {
        let (entries, count) = (self.atoms.storage(), self.atoms.len());
        let roomy = SURPLUS * length;
        if entries > STORAGE_LIMIT.max(roomy) || count > COUNT_LIMIT.max(roomy) {
            self.merge_lighter_half(length);
        }
        self.atoms.prune(&mut self.weights);
        let total: f64 = self.weights.iter().sum();
        self.weights.iter_mut().for_each(|weight| *weight /= total);
    }

    fn merge_lighter_half(&mut self, length: usize) {
        let mut lighter: Vec<usize> = nonzeros(&self.weights).map(|(atom, _)| atom).collect();
        sort::by(&mut lighter, |&a, &b| {
            self.weights[a].total_cmp(&self.weights[b])
        });
        lighter.truncate(lighter.len().div_ceil(2));
        let total: f64 = lighter.iter().map(|&atom| self.weights[atom]).sum();
        let mut merged = vec![0.0; length];
        for atom in lighter {
            let weight = std::mem::take(&mut self.weights[atom]);
            self.atoms.add_to(atom, weight / total, &mut merged);
        }
        self.push(total, nonzeros(&merged));
    }
}
