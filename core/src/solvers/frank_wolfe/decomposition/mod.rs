//! The answer as a convex combination of vertices.
//!
//! Each factor of the region is a mixture of its own vertices. Laying every factor's weights end
//! to end on `[0, 1]` and cutting at all their ends gives vertices of the product, no more of
//! them than the factors have in all. They are written out only when asked for.

mod ladder;

use std::sync::{Arc, OnceLock};

use self::ladder::Ladder;
use super::active::ActiveSet;
use super::active::atoms::nonzeros;
use super::active::mixture::Mixture;
use crate::linalg::sort;
use crate::nlp::problem::Problem;
use crate::nlp::region::Region;
use crate::optimality::gap::Mixed;

/// Ends closer than this differ by the rounding of their sums, and are cut as one.
const SAME_CUT: f64 = 4.0 * f64::EPSILON;

/// The answer of [`FrankWolfe`](super::FrankWolfe) as a convex combination of vertices of the
/// feasible set.
///
/// A few members may be other feasible points: the start within linear constraints or, under
/// the textbook variants, within a large box; a variable with an infinite bound; and the
/// mixture that lighter vertices were merged into if their list passed 200 MB, or both 4,096
/// vertices and four for each variable.
///
/// ```
/// use vincolo::model;
///
/// let model = model! { var w[0..2] in simplex(1); min w[0]^2 + 3 * w[1]^2; }?;
/// let best = model.solve()?;
/// let mixture = best.decomposition().ok_or("Frank-Wolfe keeps one")?;
/// let first: f64 = mixture.iter().map(|vertex| vertex.weight() * vertex.to_vec()[0]).sum();
/// assert!((first - 0.75).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Decomposition {
    shared: Arc<Ladders>,
}

/// One vertex of a [`Decomposition`].
#[derive(Clone, Debug)]
pub struct WeightedVertex {
    weight: f64,
    entries: Vec<(usize, f64)>,
    length: usize,
}

#[derive(Debug)]
struct Ladders {
    /// Each with the position of its first variable.
    ladders: Vec<(usize, Ladder)>,
    /// Ascending, and ending with 1.
    cuts: OnceLock<Vec<f64>>,
    /// The declared variables: the fixed ones at their values and NaN for the others.
    declared: Vec<f64>,
    /// Where each of the solver's variables stands among the declared.
    places: Vec<u32>,
}

impl Decomposition {
    pub(super) fn new(active: ActiveSet, region: &Region, problem: &dyn Problem) -> Self {
        let ladders: Vec<_> = (active.parts.into_iter())
            .map(|part| (part.variables.start, Ladder::new(part, region)))
            .collect();
        let mut declared = Vec::new();
        problem.declared_variables(&vec![f64::NAN; region.lower.len()], &mut declared);
        let places = (0..declared.len() as u32).filter(|&at| declared[at as usize].is_nan());
        let shared = Arc::new(Ladders {
            places: places.collect(),
            ladders,
            cuts: OnceLock::new(),
            declared,
        });
        Self { shared }
    }

    /// The number of vertices.
    pub fn len(&self) -> usize {
        self.cuts().len()
    }

    /// Whether there are no vertices, which is never so for a solver's answer.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The vertices, each written out as it is reached. Their weights are positive and sum to 1.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = WeightedVertex> + '_ {
        let Ladders {
            declared, places, ..
        } = &*self.shared;
        let fixed: Vec<_> = nonzeros(declared).filter(|at| !at.1.is_nan()).collect();
        (0..self.len()).map(move |index| {
            let (weight, free) = self.vertex(index);
            let free = free.into_iter();
            let mut entries: Vec<_> = free.map(|(j, value)| (places[j] as usize, value)).collect();
            entries.extend_from_slice(&fixed);
            sort::by(&mut entries, |a, b| a.0.cmp(&b.0));
            WeightedVertex {
                weight,
                entries,
                length: declared.len(),
            }
        })
    }

    fn cuts(&self) -> &[f64] {
        self.shared.cuts.get_or_init(|| {
            let ends = self
                .shared
                .ladders
                .iter()
                .flat_map(|(_, ladder)| ladder.cuts());
            let mut cuts: Vec<f64> = ends
                .filter(|&cut| cut > SAME_CUT && cut < 1.0 - SAME_CUT)
                .collect();
            sort::by(&mut cuts, f64::total_cmp);
            cuts.dedup_by(|later, earlier| *later - *earlier <= SAME_CUT);
            cuts.push(1.0);
            cuts
        })
    }

    /// A weight, and the nonzero entries of its vertex in the solver's variables.
    fn vertex(&self, index: usize) -> (f64, Vec<(usize, f64)>) {
        let cuts = self.cuts();
        let begin = index.checked_sub(1).map_or(0.0, |before| cuts[before]);
        let mut entries = Vec::new();
        for (first, ladder) in &self.shared.ladders {
            let rung = ladder.at(0.5 * (begin + cuts[index])).into_iter();
            entries.extend(rung.map(|(j, value)| (first + j, value)));
        }
        (cuts[index] - begin, entries)
    }

    /// The vertices as one list, unless that takes more than `limit` entries.
    pub(super) fn listed(&self, limit: usize) -> Option<Mixture> {
        let mut mixture = Mixture::default();
        for (weight, entries) in (0..self.len()).map(|index| self.vertex(index)) {
            mixture.push(weight, entries);
            if mixture.atoms.storage() > limit {
                return None;
            }
        }
        Some(mixture)
    }
}

impl Mixed for Decomposition {
    fn mixed(&self, tolerance: f64) -> Option<Vec<f64>> {
        let mut x = vec![0.0; self.shared.places.len()];
        for (first, ladder) in &self.shared.ladders {
            if !ladder.mix(&mut x[*first..], tolerance) {
                return None;
            }
        }
        Some(x)
    }
}

impl WeightedVertex {
    /// Its part of the answer.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// The variables that are not zero, as `(position, value)` in declaration order.
    pub fn entries(&self) -> &[(usize, f64)] {
        &self.entries
    }

    /// Every variable, in declaration order.
    pub fn to_vec(&self) -> Vec<f64> {
        let mut dense = vec![0.0; self.length];
        for &(at, value) in &self.entries {
            dense[at] = value;
        }
        dense
    }
}
