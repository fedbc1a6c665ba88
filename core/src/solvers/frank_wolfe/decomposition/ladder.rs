//! The vertices of one factor, laid along `[0, 1]` by their weights.

use std::sync::OnceLock;

use crate::linalg::vector::{add_scaled, dot, norm};
use crate::nlp::region::Region;
use crate::nlp::sets::assignment::Assignment;
use crate::solvers::frank_wolfe::active::atoms::nonzeros;
use crate::solvers::frank_wolfe::active::low_rank::LowRank;
use crate::solvers::frank_wolfe::active::mixture::Mixture;
use crate::solvers::frank_wolfe::active::part::{Chart, Part};

/// A factor's vertex for each position in `[0, 1]`.
#[derive(Debug)]
pub enum Ladder {
    /// With the running sum of the weights.
    Listed(Mixture, Vec<f64>),
    /// A matrix of this order, and its permutations once they are asked for: finding them can
    /// take longer than the solve.
    Birkhoff(Vec<f64>, usize, OnceLock<Box<Self>>),
    /// For each variable: its value up to a cut, that cut, and its value beyond.
    Box(Vec<[f64; 3]>),
    /// With the running sum of the weights of the pairs of columns.
    RankOne(Vec<f64>, LowRank, Vec<f64>),
}

impl Ladder {
    pub fn new(part: Part, region: &Region) -> Self {
        match part.chart {
            Chart::Mixture(mixture) => Self::listed(mixture),
            Chart::Birkhoff(x, order) => Self::Birkhoff(x, order, OnceLock::new()),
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

    fn permutations<'a>(x: &[f64], order: usize, list: &'a OnceLock<Box<Self>>) -> &'a Self {
        list.get_or_init(|| Box::new(Self::listed(permutations(x, order))))
    }

    /// Adds the mixture to the first entries of `out`, and says if it is convex within `tolerance`.
    pub fn mix(&self, out: &mut [f64], tolerance: f64) -> bool {
        match self {
            Self::Listed(Mixture { atoms, weights }, _) => {
                atoms.add_mixture(weights, out);
                let total: f64 = weights.iter().sum();
                (total - 1.0).abs() <= tolerance && weights.iter().all(|&weight| weight >= 0.0)
            }
            Self::Birkhoff(x, ..) => {
                add_scaled(&mut out[..x.len()], 1.0, x);
                true
            }
            Self::Box(ends) => {
                for (out, [high, cut, low]) in out.iter_mut().zip(ends) {
                    *out += cut * high + (1.0 - cut) * low;
                }
                true
            }
            Self::RankOne(factors, shape, _) => {
                shape.add_product(factors, factors, &mut out[..shape.rows * shape.columns]);
                0.5 * dot(factors, factors) <= (1.0 + tolerance) * shape.radius
            }
        }
    }

    /// The positions at which the vertex changes.
    pub fn cuts(&self) -> Vec<f64> {
        match self {
            Self::Listed(_, ends) | Self::RankOne(_, _, ends) => {
                ends[..ends.len().saturating_sub(1)].to_vec()
            }
            Self::Birkhoff(x, order, list) => Self::permutations(x, *order, list).cuts(),
            Self::Box(ends) => ends.iter().map(|[_, cut, _]| *cut).collect(),
        }
    }

    /// The nonzero entries of the vertex at a position.
    pub fn at(&self, position: f64) -> Vec<(usize, f64)> {
        let rung = |ends: &[f64]| ends[..ends.len() - 1].partition_point(|&end| end < position);
        let dense: Vec<f64> = match self {
            Self::Listed(mixture, ends) => return mixture.atoms.entries(rung(ends)).collect(),
            Self::Birkhoff(x, order, list) => {
                return Self::permutations(x, *order, list).at(position);
            }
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

/// Birkhoff's decomposition of a doubly stochastic matrix: each permutation within what is left
/// of its support takes as much weight as it can.
fn permutations(x: &[f64], order: usize) -> Mixture {
    let (mut left, mut mixture) = (x.to_vec(), Mixture::default());
    loop {
        let cost = |entry: &f64| -entry.max(f64::MIN_POSITIVE).ln();
        let costs: Vec<f64> = left.iter().map(cost).collect();
        let mut positions: Vec<usize> = Assignment::cheapest(&costs, order).positions().collect();
        positions.sort_unstable();
        let weight = positions.iter().map(|&at| left[at]).fold(1.0, f64::min);
        if weight <= order as f64 * f64::EPSILON {
            mixture.tidy(x.len());
            return mixture;
        }
        positions.iter().for_each(|&at| left[at] -= weight);
        mixture.push(weight, positions.into_iter().map(|at| (at, 1.0)));
    }
}
