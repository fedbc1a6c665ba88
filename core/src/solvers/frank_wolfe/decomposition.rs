//! The answer as a convex combination of vertices.
//!
//! Each factor of the region is a mixture of its own vertices. Laying every factor's weights end
//! to end on `[0, 1]` and cutting at all their ends gives vertices of the product, no more of
//! them than the factors have in all. They are written out only when asked for.

use std::sync::Arc;

use super::active::ActiveSet;
use super::active::atoms::nonzeros;
use super::active::low_rank::LowRank;
use super::active::mixture::Mixture;
use super::active::part::{Chart, Part};
use super::region::Region;
use crate::linalg::vector::{add_scaled, dot, norm};
use crate::problem::Problem;

/// Ends closer than this differ by the rounding of their sums, and are cut as one.
const SAME_CUT: f64 = 4.0 * f64::EPSILON;

/// The answer of [`FrankWolfe`](super::FrankWolfe) as a convex combination of vertices of the
/// feasible set.
///
/// A few members may be other feasible points: the start within linear constraints or, under
/// the textbook variants, within a large box; a variable with an infinite bound; and the
/// mixture that lighter vertices were merged into if their list passed 200 MB.
#[derive(Clone, Debug, Default)]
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

#[derive(Debug, Default)]
struct Ladders {
    /// Each with the position of its first variable.
    ladders: Vec<(usize, Ladder)>,
    /// Ascending, and ending with 1.
    cuts: Vec<f64>,
    /// The declared variables: the fixed ones at their values and NaN for the others.
    declared: Vec<f64>,
    /// Where each of the solver's variables stands among the declared.
    places: Vec<u32>,
}

/// A factor's vertex for each position in `[0, 1]`.
#[derive(Debug)]
enum Ladder {
    /// With the running sum of the weights.
    Listed(Mixture, Vec<f64>),
    /// For each variable: its value up to a cut, that cut, and its value beyond.
    Box(Vec<[f64; 3]>),
    /// With the running sum of the weights of the pairs of columns.
    RankOne(Vec<f64>, LowRank, Vec<f64>),
}

impl Decomposition {
    pub(super) fn new(active: ActiveSet, region: &Region, problem: &dyn Problem) -> Self {
        let ladders: Vec<_> = (active.parts.into_iter())
            .map(|part| (part.variables.start, Ladder::new(part, region)))
            .collect();
        let mut cuts: Vec<f64> = (ladders.iter().flat_map(|(_, ladder)| ladder.cuts()))
            .filter(|&cut| cut > SAME_CUT && cut < 1.0 - SAME_CUT)
            .collect();
        cuts.sort_unstable_by(f64::total_cmp);
        cuts.dedup_by(|later, earlier| *later - *earlier <= SAME_CUT);
        cuts.push(1.0);
        let mut declared = Vec::new();
        problem.declared_variables(&vec![f64::NAN; region.lower.len()], &mut declared);
        let places = (0..declared.len() as u32).filter(|&at| declared[at as usize].is_nan());
        let shared = Arc::new(Ladders {
            places: places.collect(),
            ladders,
            cuts,
            declared,
        });
        Self { shared }
    }

    /// The number of vertices.
    pub fn len(&self) -> usize {
        self.shared.cuts.len()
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
            entries.sort_by_key(|entry| entry.0);
            WeightedVertex {
                weight,
                entries,
                length: declared.len(),
            }
        })
    }

    /// A weight, and the nonzero entries of its vertex in the solver's variables.
    fn vertex(&self, index: usize) -> (f64, Vec<(usize, f64)>) {
        let cuts = &self.shared.cuts;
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

    /// Mixes the vertices afresh, in the solver's variables. `None` unless the weights are those
    /// of a convex combination to within `tolerance`.
    pub(super) fn mixed(&self, tolerance: f64) -> Option<Vec<f64>> {
        let mut x = vec![0.0; self.shared.places.len()];
        for (first, ladder) in &self.shared.ladders {
            let out = &mut x[*first..];
            let convex = match ladder {
                Ladder::Listed(Mixture { atoms, weights }, _) => {
                    atoms.add_mixture(weights, out);
                    let total: f64 = weights.iter().sum();
                    (total - 1.0).abs() <= tolerance && weights.iter().all(|&weight| weight >= 0.0)
                }
                Ladder::Box(ends) => {
                    for (out, [high, cut, low]) in out.iter_mut().zip(ends) {
                        *out = cut * high + (1.0 - cut) * low;
                    }
                    true
                }
                Ladder::RankOne(factors, shape, _) => {
                    shape.add_product(factors, factors, &mut out[..shape.rows * shape.columns]);
                    0.5 * dot(factors, factors) <= (1.0 + tolerance) * shape.radius
                }
            };
            if !convex {
                return None;
            }
        }
        Some(x)
    }
}

impl WeightedVertex {
    /// Its share of the answer.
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

impl Ladder {
    fn new(part: Part, region: &Region) -> Self {
        match part.chart {
            Chart::Mixture(mixture) => Self::listed(mixture),
            Chart::Box(x) => {
                let ends = x.into_iter().zip(part.variables).map(|(x, j)| {
                    let (low, high) = (region.lower[j], region.upper[j]);
                    match high - low {
                        width if width.is_finite() => [high, (x - low) / width, low],
                        _ => [x, 1.0, x],
                    }
                });
                Self::Box(ends.collect())
            }
            Chart::Ball(x, radius) => Self::listed(diameter_through(x, radius)),
            Chart::LowRank(factors, shape) => Self::rank_one(factors, shape),
        }
    }

    fn listed(mixture: Mixture) -> Self {
        let ends = running_sum(mixture.weights.iter().copied());
        Self::Listed(mixture, ends)
    }

    /// Weight that the singular pairs leave over is shared between a vertex and its opposite.
    fn rank_one(mut factors: Vec<f64>, shape: LowRank) -> Self {
        let pairs = factors.chunks_exact(shape.height());
        let shares = pairs.map(|pair| 0.5 * dot(pair, pair) / shape.radius);
        let mut ends = running_sum(shares);
        let spare = 1.0 - ends.last().unwrap_or(&0.0);
        if spare > factors.len() as f64 * f64::EPSILON {
            let side = (0.5 * spare * shape.radius).sqrt();
            for (sign, end) in [(1.0, 1.0 - 0.5 * spare), (-1.0, 1.0)] {
                let mut corner = vec![0.0; shape.height()];
                (corner[0], corner[shape.rows]) = (sign * side, side);
                factors.append(&mut corner);
                ends.push(end);
            }
        }
        Self::RankOne(factors, shape, ends)
    }

    /// The positions at which the vertex changes.
    fn cuts(&self) -> Vec<f64> {
        match self {
            Self::Listed(_, ends) | Self::RankOne(_, _, ends) => {
                ends[..ends.len().saturating_sub(1)].to_vec()
            }
            Self::Box(ends) => ends.iter().map(|[_, cut, _]| *cut).collect(),
        }
    }

    fn at(&self, position: f64) -> Vec<(usize, f64)> {
        let rung = |ends: &[f64]| ends[..ends.len() - 1].partition_point(|&end| end < position);
        let dense: Vec<f64> = match self {
            Self::Listed(mixture, ends) => return mixture.atoms.entries(rung(ends)).collect(),
            Self::Box(ends) => (ends.iter())
                .map(|&[high, cut, low]| if position < cut { high } else { low })
                .collect(),
            Self::RankOne(_, shape, _) if shape.radius == 0.0 => Vec::new(),
            Self::RankOne(factors, shape, ends) => {
                let pair = &factors[rung(ends) * shape.height()..][..shape.height()];
                let (left, right) = pair.split_at(shape.rows);
                let scale = shape.radius / (norm(left) * norm(right));
                let row = |left: &f64| {
                    let factor = scale * left;
                    right.iter().map(move |right| factor * right)
                };
                left.iter().flat_map(row).collect()
            }
        };
        nonzeros(&dense).collect()
    }
}

/// A point of a Euclidean ball as a mixture of the two ends of a diameter.
fn diameter_through(x: Vec<f64>, radius: f64) -> Mixture {
    let length = norm(&x);
    let mut end = vec![0.0; x.len()];
    if length > 0.0 {
        add_scaled(&mut end, radius / length, &x);
    } else {
        end[0] = radius;
    }
    let mut mixture = Mixture::single(&end);
    let opposite = 0.5 * (1.0 - length / radius);
    if opposite > x.len() as f64 * f64::EPSILON {
        mixture.weights[0] -= opposite;
        mixture.push(opposite, nonzeros(&end).map(|(j, value)| (j, -value)));
    }
    mixture
}

fn running_sum(weights: impl Iterator<Item = f64>) -> Vec<f64> {
    let add = |sum: &mut f64, weight: f64| {
        *sum += weight;
        Some(*sum)
    };
    weights.scan(0.0, add).collect()
}
