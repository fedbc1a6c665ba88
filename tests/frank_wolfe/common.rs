//! Models, solvers and independent formulas that the tests share.

use std::error::Error;

use fastrand::Rng;
use vincolo::{FrankWolfe, FrankWolfeVariant, LinearOracle, model};

model! {
    pub struct SimplexFit(rows: &[Vec<f64>], targets: &[f64], guess: &[f64]);
    var x[j in 0..guess.len()] in simplex(1) start guess[j];
    min sum((dot(rows[i], x) - targets[i])^2 for i in 0..rows.len());
}

model! {
    pub struct NearestInSimplex(target: &[f64], unit: f64, offset: f64);
    var x[0..target.len()] in simplex(1);
    min offset + unit * sum((x[j] - target[j])^2 for j in 0..target.len());
}

pub const VARIANTS: [FrankWolfeVariant; 4] = [
    FrankWolfeVariant::Classical,
    FrankWolfeVariant::AwayStep,
    FrankWolfeVariant::Pairwise,
    FrankWolfeVariant::BlendedPairwise,
];

/// A variant as it was published: no lazy steps and no corrections.
pub fn textbook(variant: FrankWolfeVariant) -> FrankWolfe {
    let solver = FrankWolfe::default().variant(variant);
    solver.lazy(false).corrections(false)
}

/// Numbers between −1 and 1.
pub fn draw(random: &mut Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| 2.0 * random.f64() - 1.0).collect()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

/// The nearest point of a simplex, by sorting (Held, Wolfe and Crowder, 1974).
pub fn nearest_in_simplex(target: &[f64], total: f64) -> Vec<f64> {
    let mut sorted = target.to_vec();
    sorted.sort_by(|a, b| b.total_cmp(a));
    let (mut sum, mut level) = (-total, f64::NEG_INFINITY);
    for (index, entry) in sorted.iter().enumerate() {
        sum += entry;
        level = level.max(sum / (index + 1) as f64);
    }
    target.iter().map(|t| (t - level).max(0.0)).collect()
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance,
            "entry {index} is {found}, not {expected}"
        );
    }
}

/// The default, and the textbook variants that converge linearly on a polytope.
pub fn fast_solvers() -> impl Iterator<Item = FrankWolfe> {
    let plain = VARIANTS[1..]
        .iter()
        .map(|&variant| textbook(variant).lazy(true));
    plain.chain([FrankWolfe::default()])
}

/// The convex hull of some points.
#[derive(Clone)]
pub struct Hull(pub Vec<Vec<f64>>);

impl LinearOracle for Hull {
    fn minimise(
        &self,
        direction: &[f64],
        vertex: &mut [f64],
    ) -> Result<(), Box<dyn Error + Send + Sync>> {
        let lowest = (self.0.iter()).min_by(|a, b| dot(a, direction).total_cmp(&dot(b, direction)));
        vertex.copy_from_slice(lowest.ok_or("there are no points")?);
        Ok(())
    }
}
