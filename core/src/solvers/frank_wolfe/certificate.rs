//! The gap, the scale that it is judged against, and the final check.
//!
//! The scale is the lesser of two. One is the customary `max(1, |f|)`, which a constant term
//! inflates and a tiny objective does not reach. The other is how much the objective varies
//! around the point, which neither affects. Nothing of the start or of the path enters.

use fastrand::Rng;

use super::point::{Point, ROUNDING};
use super::region::{Body, Factor, Region};
use crate::linalg::vector::{max_norm, worst};
use crate::problem::Problem;
use crate::sets::Set;
use crate::solvers::driver::{Failure, State};
use crate::solvers::verify::Residuals;

/// Curvature is measured over this share of the point's size.
const CURVATURE_STEP: f64 = 1e-2;
/// The relative disturbance of a point that shows how its gradient answers to rounding. Were
/// it smaller, the jump at a kink would pass for an enormous curvature and excuse a real gap.
const DISTURBANCE: f64 = 1e-6;
/// The relative accuracy that linear programmes and long sums can be held to, whatever the
/// tolerance.
const LINEAR_ACCURACY: f64 = 1e-9;
/// A user's vertex that is worse than the iterate by this share of their terms is no minimiser.
const WRONG_VERTEX: f64 = 1e-6;

/// What an oracle's vertex says of a point.
#[derive(Clone, Copy, Debug)]
pub struct Certificate {
    pub gap: f64,
    /// The sum of the magnitudes of the gap's terms.
    terms: f64,
    /// The size of the point, or of its surroundings near the origin.
    size: f64,
    /// The distance to the vertex, in the maximum norm.
    distance: f64,
    /// `max(1, |f|)`
    customary: f64,
}

impl Certificate {
    pub fn new(region: &Region, point: &Point, vertex: &[f64]) -> Result<Self, Failure> {
        let (mut gap, mut terms, mut distance, mut extent) = (0.0, 0.0, 0.0, 0.0_f64);
        for factor in &region.factors {
            let mut own = 0.0;
            for j in factor.variables.clone() {
                let back = point.x[j] - vertex[j];
                own += point.gradient[j] * back;
                terms += (point.gradient[j] * back).abs();
                distance = worst(distance, back.abs());
            }
            refuse_wrong_vertex(factor, point, vertex, own)?;
            gap += worst(0.0, own);
            // A point of a simplex has a size of its own, however small, since it cannot be zero.
            if !matches!(&factor.body, Body::Set(set) if set.is_nonnegative()) {
                extent = extent
                    .max(region.size(factor))
                    .max(max_norm(&vertex[factor.variables.clone()]));
            }
        }
        Ok(Self {
            gap,
            terms,
            size: max_norm(&point.x).max(extent.min(1.0)),
            distance,
            customary: point.value.abs().max(1.0),
        })
    }

    /// The scale, given how much the slope towards the vertex changes over the point's size.
    ///
    /// The gap's own terms count in full. They vanish where the point nears the vertex or the
    /// gradient vanishes, and then slope and curvature over the point's size stand in; but only
    /// up to 1, because one stiff variable would otherwise excuse the others.
    fn scale_with(&self, bend: f64) -> f64 {
        let over_size = self.terms * (self.size / self.distance).max(1.0);
        let variation = self.terms.max((over_size + bend).min(1.0));
        self.customary.min(variation)
    }

    /// The scale as far as it is known without another evaluation; it can only be larger.
    pub fn scale(&self) -> f64 {
        self.scale_with(0.0)
    }

    /// Whether the gap could pass `tolerance` without an allowance for rounding.
    pub fn may_pass(&self, tolerance: f64) -> bool {
        self.gap <= tolerance * self.scale_with(f64::INFINITY)
    }
}

/// Measures a certificate, with up to two more gradients near the point.
pub struct Judge<'a> {
    pub problem: &'a mut dyn Problem,
    pub region: &'a Region,
    pub point: &'a Point,
    pub vertex: &'a [f64],
    pub spare: &'a mut Point,
}

impl Judge<'_> {
    /// The gap over the scale, refined no further than it takes to pass `tolerance`.
    pub fn relative_gap(&mut self, certificate: &Certificate, tolerance: f64) -> f64 {
        let gap = certificate.gap;
        if gap == 0.0 {
            return 0.0;
        }
        let mut scale = certificate.scale();
        if gap > tolerance * scale && scale < certificate.scale_with(f64::INFINITY) {
            scale = certificate.scale_with(self.bend(certificate));
        }
        if gap <= tolerance * scale {
            return gap / scale;
        }
        worst(f64::EPSILON, self.beyond_rounding() / scale).min(gap / scale)
    }

    /// The change of the slope towards the vertex, extended over the point's size.
    fn bend(&mut self, certificate: &Certificate) -> f64 {
        let reach = certificate.size / certificate.distance;
        let step = (CURVATURE_STEP * reach).min(0.5);
        let Point { x, gradient, .. } = self.point;
        for ((near, x), vertex) in self.spare.x.iter_mut().zip(x).zip(self.vertex) {
            *near = x + step * (vertex - x);
        }
        if !self.spare.evaluate(self.problem) {
            return 0.0;
        }
        let change = |j: usize| (self.spare.gradient[j] - gradient[j]) * (self.vertex[j] - x[j]);
        (0..x.len()).map(change).sum::<f64>().abs() / step * reach
    }

    /// The part of the gap that the last digits of the point and its gradient cannot explain.
    /// Each factor, and each variable of a box, answers for itself.
    fn beyond_rounding(&mut self) -> f64 {
        let Point { x, gradient, .. } = self.point;
        let mut doubt = vec![0.0; x.len()];
        let mut random = Rng::with_seed(0);
        // Two disturbances, since one can cancel in a variable by chance.
        for _ in 0..2 {
            for (near, x) in self.spare.x.iter_mut().zip(x) {
                *near = x * (1.0 + DISTURBANCE * (2.0 * random.f64() - 1.0));
            }
            self.region.clamp(&mut self.spare.x);
            if self.spare.evaluate(self.problem) {
                for ((doubt, near), slope) in
                    doubt.iter_mut().zip(&self.spare.gradient).zip(gradient)
                {
                    let response = (near - slope).abs() / DISTURBANCE;
                    *doubt = response.max(*doubt);
                }
            }
        }
        let excess = |j: usize| {
            let back = x[j] - self.vertex[j];
            let digits = gradient[j].abs() * x[j].abs().max(self.vertex[j].abs());
            let noise = if back == 0.0 {
                0.0
            } else {
                digits + doubt[j] * back.abs()
            };
            gradient[j] * back - ROUNDING * noise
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

/// A negative gap proves that a user's oracle did not minimise.
fn refuse_wrong_vertex(
    factor: &Factor,
    point: &Point,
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
fn magnitude(factor: &Factor, point: &Point, vertex: &[f64]) -> f64 {
    let span = factor.variables.clone();
    let lengths = span.clone().map(|j| point.x[j].abs() + vertex[j].abs());
    max_norm(&point.gradient[span]) * lengths.sum::<f64>()
}

/// Checks `state.x` afresh, and records its gap, residuals and multipliers.
pub fn confirm(
    problem: &mut dyn Problem,
    state: &mut State,
    tolerance: f64,
) -> Result<bool, Failure> {
    state.gap = None;
    state.multipliers.fill(0.0);
    state.bound_multipliers.fill(0.0);
    let region = Region::of(problem, None)?;
    let allowance = tolerance.max(LINEAR_ACCURACY);
    state.residuals = Residuals {
        feasibility: violation(problem, &region, state),
        stationarity: f64::NAN,
        complementarity: 0.0,
    };
    let mut point = Point::new(state.x.clone());
    if !(state.residuals.feasibility <= allowance && point.evaluate(problem)) {
        return Ok(false);
    }
    let mut vertex = vec![0.0; point.x.len()];
    region.minimise(&point.gradient, &point.x, &mut vertex)?;
    let certificate = Certificate::new(&region, &point, &vertex)?;
    state.gap = Some(certificate.gap);
    let mut judge = Judge {
        problem,
        region: &region,
        point: &point,
        vertex: &vertex,
        spare: &mut point.clone(),
    };
    let stationarity = judge.relative_gap(&certificate, tolerance);
    let mut complementarity = 0.0;
    for factor in &region.factors {
        let slackness = price(factor, &point, &vertex, state)?;
        // The dual's gap exceeds the primal's only if the oracle fell short of the minimum.
        let unexplained =
            slackness - certificate.gap - LINEAR_ACCURACY * magnitude(factor, &point, &vertex);
        if unexplained > 0.0 {
            complementarity = unexplained / certificate.scale().max(unexplained);
        }
    }
    state.residuals.stationarity = stationarity;
    state.residuals.complementarity = complementarity;
    Ok(stationarity <= tolerance && complementarity <= allowance)
}

/// The largest violation of a set or a row. Where a set has no formula, membership is shown by
/// mixing the point again from its vertices.
fn violation(problem: &mut dyn Problem, region: &Region, state: &State) -> f64 {
    let x = &state.x;
    if x.is_empty() {
        let mut rows = vec![0.0; problem.row_count()];
        problem.constraints(x, &mut rows);
        let domain = problem.domain();
        let beyond = |i: usize| worst(domain.row_lower[i] - rows[i], rows[i] - domain.row_upper[i]);
        return (0..rows.len()).map(beyond).fold(0.0, worst);
    }
    let mut mixed = None;
    let of_factor = |factor: &Factor| {
        region.violation(factor, x).unwrap_or_else(|| {
            let mix = || state.decomposition.as_ref()?.mixed(LINEAR_ACCURACY);
            let Some(mixed) = mixed.get_or_insert_with(mix) else {
                return f64::NAN;
            };
            let span = factor.variables.clone();
            let size = max_norm(&x[span.clone()]).max(region.size(factor)).max(1.0);
            span.map(|j| (x[j] - mixed[j]).abs() / size)
                .fold(0.0, worst)
        })
    };
    region.factors.iter().map(of_factor).fold(0.0, worst)
}

/// Writes a factor's multipliers. For a polytope, returns the gap by the dual programme.
fn price(
    factor: &Factor,
    point: &Point,
    vertex: &[f64],
    state: &mut State,
) -> Result<f64, Failure> {
    let span = factor.variables.clone();
    let (gradient, out) = (
        &point.gradient[span.clone()],
        &mut state.bound_multipliers[span.clone()],
    );
    match &factor.body {
        Body::Set(set) => set.bound_multipliers(gradient, out),
        Body::Box => {
            for ((out, slope), j) in out.iter_mut().zip(gradient).zip(span) {
                let held = (point.x[j] - vertex[j]).abs() <= slope.abs();
                *out = if held { -slope } else { 0.0 };
            }
        }
        Body::Polytope(polytope) => {
            let prices = polytope
                .prices(gradient, &point.x)
                .map_err(|_| Failure::Stalled)?;
            out.copy_from_slice(&prices.bounds);
            let declared = state.multipliers.len();
            state.multipliers.copy_from_slice(&prices.rows[..declared]);
            return Ok(prices.slackness);
        }
    }
    Ok(0.0)
}
