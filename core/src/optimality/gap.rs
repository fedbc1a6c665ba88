//! The check of a point in a set that is known by its linear oracle: the Frank-Wolfe gap.
//!
//! The gap is judged against the objective's magnitude, or against how much the objective varies
//! around the point if that is less, so that a constant term excuses nothing.

use std::any::Any;
use std::fmt::Debug;

use fastrand::Rng;

use super::conditions::without_offset;
use super::residuals::Residuals;
use crate::deadline::Deadline;
use crate::linalg::vector::{greater, lesser, max_norm, worst};
use crate::line_search::evaluated::{Evaluated, SUM_ROUNDING};
use crate::nlp::failure::Failure;
use crate::nlp::problem::Problem;
use crate::nlp::region::{Body, Factor, Region};
use crate::nlp::scaling::Scales;
use crate::nlp::sets::Set;

/// An objective that tends to zero still has this fraction of its variation.
const VANISHING_FRACTION: f64 = 1e-3;
/// A point near the origin has this fraction of the size of its surroundings.
const ORIGIN_FRACTION: f64 = 1e-2;
/// Outside a set it has this fraction of its typical size, which may come from a start far off.
const TYPICAL_FRACTION: f64 = 1e-4;
/// Curvature is measured over these shares of the point's size, and the lesser counts. A quartic
/// wall inflates the first, and a kink the second.
const FAR_PROBE: f64 = 1e-2;
const NEAR_PROBE: f64 = 1e-8;
/// The relative disturbances of a point that show how its gradient answers to rounding. The lesser
/// answer counts: an offset in the variables inflates the first, and the jump at a kink the second.
const DISTURBANCES: [f64; 2] = [1e-6, 1e-12];
/// The relative accuracy that linear programmes and long sums can be held to, whatever the
/// tolerance.
pub const LINEAR_ACCURACY: f64 = 1e-9;
/// A user's vertex that is worse than the iterate by this fraction of their terms is no minimiser.
const WRONG_VERTEX: f64 = 1e-6;

/// What an oracle's vertex says of a point.
#[derive(Clone, Copy, Debug)]
pub struct Certificate {
    pub gap: f64,
    /// The sum of the magnitudes of the gap's terms.
    terms: f64,
    /// The fraction of the way to the vertex at which some variable has moved by its own size.
    large_move: f64,
    magnitude: f64,
}

impl Certificate {
    pub fn new(
        problem: &dyn Problem,
        region: &Region,
        point: &Evaluated,
        vertex: &[f64],
    ) -> Result<Self, Failure> {
        let (mut gap, mut terms, mut longest) = (0.0, 0.0, 0.0);
        for factor in &region.factors {
            let (mut own, common) = (0.0, common_size(factor, &point.x, vertex));
            for j in factor.variables.clone() {
                let back = point.x[j] - vertex[j];
                own += point.gradient[j] * back;
                terms += (point.gradient[j] * back).abs();
                let size = common.unwrap_or_else(|| {
                    without_offset(greater(
                        point.x[j].abs(),
                        TYPICAL_FRACTION * region.typical[j],
                    ))
                });
                longest = greater(back.abs() / size, longest);
            }
            refuse_wrong_vertex(factor, point, vertex, own)?;
            gap += worst(0.0, own);
        }
        Ok(Self {
            gap,
            terms,
            large_move: longest.recip(),
            magnitude: lesser(
                point.value.abs(),
                (point.value - problem.objective_constant()).abs(),
            ),
        })
    }

    /// The scale, given how much the slope towards the vertex changes over the point's size.
    fn scale_with(&self, bend: f64) -> f64 {
        let beyond_vertex = self.large_move.clamp(1.0, f64::MAX);
        let variation = self.terms * beyond_vertex + bend;
        // An offset in the variables inflates what lies beyond the vertex, so that counts up to 1.
        let vanishing = VANISHING_FRACTION * variation;
        let vanishing = lesser(vanishing, greater(vanishing / beyond_vertex, 1.0));
        lesser(variation, self.magnitude.max(self.terms).max(vanishing))
    }

    /// The scale as far as it is known without another evaluation; it can only be larger.
    pub fn scale(&self) -> f64 {
        self.scale_with(0.0)
    }

    /// Whether the gap is likely to pass `tolerance`, where the objective varies by about `variation`.
    pub fn may_pass(&self, tolerance: f64, variation: f64) -> bool {
        self.gap
            <= tolerance * greater(self.magnitude, self.scale()).max(VANISHING_FRACTION * variation)
    }
}

/// Measures a certificate, with up to six more gradients near the point.
pub struct GapTest<'a> {
    pub problem: &'a mut dyn Problem,
    pub region: &'a Region,
    pub point: &'a Evaluated,
    pub vertex: &'a [f64],
    pub spare: &'a mut Evaluated,
}

impl GapTest<'_> {
    /// The gap over the scale, refined no further than it takes to pass `tolerance`.
    pub fn relative_gap(&mut self, certificate: &Certificate, tolerance: f64) -> f64 {
        let gap = certificate.gap;
        if gap == 0.0 {
            return 0.0;
        }
        let mut relative = gap / certificate.scale();
        if relative > tolerance {
            relative = self.with_curvature(certificate, FAR_PROBE);
            if relative <= tolerance {
                relative = greater(relative, self.with_curvature(certificate, NEAR_PROBE));
            }
        }
        if relative <= tolerance {
            return relative;
        }
        worst(f64::EPSILON, self.beyond_rounding() / gap * relative).min(relative)
    }

    /// The gap over a scale that counts the curvature towards the vertex, as measured over this
    /// fraction of a scale factor. In a box, one stiff variable does not excuse the others.
    fn with_curvature(&mut self, certificate: &Certificate, fraction: f64) -> f64 {
        let reach = certificate.large_move;
        let step = (fraction * reach).min(0.5);
        let Evaluated { x, gradient, .. } = self.point;
        for ((near, x), vertex) in self.spare.x.iter_mut().zip(x).zip(self.vertex) {
            *near = x + step * (vertex - x);
        }
        if !self.spare.evaluate(self.problem) {
            return certificate.gap / certificate.scale();
        }
        let ahead = |j: usize| self.vertex[j] - x[j];
        let change = |j: usize| (self.spare.gradient[j] - gradient[j]) * ahead(j);
        let scale = |change: f64| certificate.scale_with(change.abs() / step * reach);
        let whole = certificate.gap / scale((0..x.len()).map(change).sum());
        let boxes = (self.region.factors.iter()).filter(|factor| matches!(factor.body, Body::Box));
        boxes
            .flat_map(|factor| factor.variables.clone())
            .map(|j| -gradient[j] * ahead(j) / scale(change(j)))
            .fold(whole, f64::max)
    }

    /// The change in each derivative for each unit of a relative disturbance of this size.
    fn response(&mut self, fraction: f64) -> Vec<f64> {
        let Evaluated { x, gradient, .. } = self.point;
        let (mut response, mut random) = (vec![0.0; x.len()], Rng::with_seed(0));
        // Two disturbances, since one can cancel in a variable by chance.
        for _ in 0..2 {
            for (near, x) in self.spare.x.iter_mut().zip(x) {
                *near = x * (1.0 + fraction * (2.0 * random.f64() - 1.0));
            }
            self.region.clamp(&mut self.spare.x);
            if self.spare.evaluate(self.problem) {
                for ((most, near), partial) in
                    response.iter_mut().zip(&self.spare.gradient).zip(gradient)
                {
                    *most = greater((near - partial).abs() / fraction, *most);
                }
            }
        }
        response
    }

    /// The part of the gap that the last digits of the point and its gradient cannot explain.
    /// Each factor, and each variable of a box, answers for itself.
    fn beyond_rounding(&mut self) -> f64 {
        let Evaluated { x, gradient, .. } = self.point;
        let [far, near] = DISTURBANCES.map(|fraction| self.response(fraction));
        let caveat = |j: usize| lesser(far[j], near[j]);
        let excess = |j: usize| {
            let back = x[j] - self.vertex[j];
            let digits = gradient[j].abs() * x[j].abs().max(self.vertex[j].abs());
            let noise = if back == 0.0 {
                0.0
            } else {
                digits + caveat(j) * back.abs()
            };
            gradient[j] * back - SUM_ROUNDING * noise
        };
        let of_factor = |factor: &Factor| {
            let each = factor.variables.clone().map(excess);
            match factor.body {
                Body::Box => each.map(|excess| worst(0.0, excess)).sum(),
                _ => worst(0.0, each.sum()),
            }
        };
        self.region.factors.iter().map(of_factor).sum()
    }
}

/// The size that the variables of a set share.
fn common_size(factor: &Factor, x: &[f64], vertex: &[f64]) -> Option<f64> {
    let Body::Set(set) = &factor.body else {
        return None;
    };
    let own = max_norm(&x[factor.variables.clone()]);
    // A point of a simplex has a size of its own, however small, since it cannot be zero.
    let extent = if set.is_nonnegative() {
        0.0
    } else {
        set.size().max(max_norm(&vertex[factor.variables.clone()]))
    };
    Some(greater(own, ORIGIN_FRACTION * extent))
}

/// A negative gap proves that a user's oracle did not minimise.
fn refuse_wrong_vertex(
    factor: &Factor,
    point: &Evaluated,
    vertex: &[f64],
    gap: f64,
) -> Result<(), Failure> {
    if gap >= 0.0 || !matches!(factor.body, Body::Set(Set::Oracle(_))) {
        return Ok(());
    }
    if -gap <= WRONG_VERTEX * magnitude(factor, point, vertex) {
        return Ok(());
    }
    let reason = format!(
        "its vertex does not minimise the direction: its earlier vertices do better by {:.3e}",
        -gap
    );
    Err(Failure::Oracle {
        variable: factor.variables.start,
        source: reason.into(),
    })
}

/// A bound on the terms of the gradient's products with the point and the vertex.
fn magnitude(factor: &Factor, point: &Evaluated, vertex: &[f64]) -> f64 {
    let span = factor.variables.clone();
    let lengths = span.clone().map(|j| point.x[j].abs() + vertex[j].abs());
    max_norm(&point.gradient[span]) * lengths.sum::<f64>()
}

/// A point as a mixture of vertices.
pub trait Mixed: Any + Debug + Send {
    /// The point, mixed afresh, unless the weights miss a sum of one by more than `accuracy`.
    fn mixed(&self, accuracy: f64) -> Option<Vec<f64>>;
}

/// A point that a solver offers, and where the check writes what it finds.
pub struct Claim<'a> {
    pub x: &'a [f64],
    pub mixture: Option<&'a dyn Mixed>,
    pub multipliers: &'a mut [f64],
    pub bound_multipliers: &'a mut [f64],
    pub residuals: &'a mut Residuals,
    pub gap: &'a mut Option<f64>,
}

/// Checks the point afresh, and records its gap, residuals and multipliers.
pub fn confirm(
    problem: &mut dyn Problem,
    claim: &mut Claim<'_>,
    typical: &Scales,
    tolerance: f64,
    deadline: Deadline,
) -> Result<bool, Failure> {
    *claim.gap = None;
    claim.multipliers.fill(0.0);
    claim.bound_multipliers.fill(0.0);
    let region = Region::of(problem, typical, deadline)?;
    let allowance = tolerance.max(LINEAR_ACCURACY);
    *claim.residuals = Residuals {
        feasibility: violation(&region, claim),
        stationarity: f64::NAN,
        complementarity: 0.0,
    };
    let mut point = Evaluated::new(claim.x.to_vec());
    if !(claim.residuals.feasibility <= allowance && point.evaluate(problem)) {
        return Ok(false);
    }
    let mut vertex = vec![0.0; point.x.len()];
    region.minimise(&point.gradient, &point.x, &mut vertex)?;
    let certificate = Certificate::new(problem, &region, &point, &vertex)?;
    *claim.gap = Some(certificate.gap);
    let mut test = GapTest {
        problem,
        region: &region,
        point: &point,
        vertex: &vertex,
        spare: &mut point.clone(),
    };
    let stationarity = test.relative_gap(&certificate, tolerance);
    let mut complementarity = 0.0;
    for factor in &region.factors {
        let slackness = price(&region, factor, &point, &vertex, claim)?;
        // The dual's gap exceeds the primal's only if the oracle fell short of the minimum.
        let unexplained =
            slackness - certificate.gap - LINEAR_ACCURACY * magnitude(factor, &point, &vertex);
        if unexplained > 0.0 {
            complementarity = unexplained / certificate.scale().max(unexplained);
        }
    }
    claim.residuals.stationarity = stationarity;
    claim.residuals.complementarity = complementarity;
    Ok(stationarity <= tolerance && complementarity <= allowance)
}

/// The largest violation of a set or a row. Where a set has no formula, membership is shown by
/// mixing the point again from its vertices.
fn violation(region: &Region, claim: &Claim<'_>) -> f64 {
    let x = claim.x;
    let mut mixed = None;
    let of_factor = |factor: &Factor| {
        region.violation(factor, x).unwrap_or_else(|| {
            let mix = || claim.mixture?.mixed(LINEAR_ACCURACY);
            let Some(mixed) = mixed.get_or_insert_with(mix) else {
                return f64::NAN;
            };
            let span = factor.variables.clone();
            let size = common_size(factor, x, mixed)
                .unwrap_or(0.0)
                .max(f64::MIN_POSITIVE);
            span.map(|j| (x[j] - mixed[j]).abs() / size)
                .fold(0.0, worst)
        })
    };
    region.factors.iter().map(of_factor).fold(0.0, worst)
}

/// Writes a factor's multipliers. For a polytope, returns the gap by the dual programme.
fn price(
    region: &Region,
    factor: &Factor,
    point: &Evaluated,
    vertex: &[f64],
    claim: &mut Claim<'_>,
) -> Result<f64, Failure> {
    let span = factor.variables.clone();
    let (gradient, out) = (
        &point.gradient[span.clone()],
        &mut claim.bound_multipliers[span.clone()],
    );
    match &factor.body {
        Body::Set(set) => set.bound_multipliers(gradient, out),
        Body::Box => {
            for ((out, partial), j) in out.iter_mut().zip(gradient).zip(span) {
                let held = (point.x[j] - vertex[j]).abs()
                    <= ORIGIN_FRACTION * greater(point.x[j].abs(), region.typical[j]);
                *out = if held { -partial } else { 0.0 };
            }
        }
        Body::Polytope(polytope) => {
            let prices = polytope
                .prices(gradient, &point.x)
                .map_err(|_| Failure::Stalled)?;
            out.copy_from_slice(&prices.bounds);
            let declared = claim.multipliers.len();
            claim.multipliers.copy_from_slice(&prices.rows[..declared]);
            return Ok(prices.slackness);
        }
    }
    Ok(0.0)
}
