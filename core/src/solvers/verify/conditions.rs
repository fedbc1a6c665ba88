//! The first-order conditions at one point, and the scales that they are measured against.

use super::survey::Survey;
use super::{HOPELESS, Residuals, reach, zero};
use crate::linalg::vector::{max_norm, worst};
use crate::problem::{Domain, Problem};

/// The relative error of a value that took a few operations to compute.
pub const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// Rounding never excuses more of a violation than this, relative to the row.
const EXCUSABLE_VIOLATION: f64 = 4e-6;
/// Rounding excuses a slope only if it is this small, absolutely or as the relative change of the
/// objective when the variable doubles. Far along an unbounded ray, neither holds.
const EXCUSABLE_SLOPE: f64 = 8e-5;
/// Beyond this size a variable's slope must be small beside the objective itself too, since one
/// tiny variable, moved by a whole unit, can inflate the objective's variation without limit.
const LARGE_VARIABLE: f64 = 1e3;
/// The weight of multiplier × violation, the objective's gain from infeasibility. Where no
/// multipliers exist it shrinks only as a root of the violation, so it gets two digits' grace.
const VIOLATION_WEIGHT: f64 = 1e-2;
/// The relative violation whose gain is not counted at all.
const HARMLESS_VIOLATION: f64 = 1e-8;

/// What is known of the functions away from the point.
#[derive(Clone, Copy)]
pub enum Scales<'a> {
    /// Nothing: every scale is at its cap, and rounding excuses no slope.
    Unsurveyed,
    Surveyed(&'a Survey),
}

#[derive(Debug, Default)]
pub struct Conditions {
    pub objective: f64,
    pub gradient: Vec<f64>,
    pub rows: Vec<f64>,
    pub jacobian: Vec<f64>,
    pub multipliers: Vec<f64>,
    /// `∇f + Jᵀy`
    pub slopes: Vec<f64>,
    /// `|J|ᵀ|y|`
    pulls: Vec<f64>,
    row_sizes: Vec<RowSize>,
    /// Written by [`Conditions::judge`], like the next.
    pub bound_multipliers: Vec<f64>,
    /// How much the objective changes over a large move of one variable.
    pub variation: f64,
}

#[derive(Clone, Copy, Debug)]
struct RowSize {
    /// The row's first-order change over a large move of one variable, or its value.
    variation: f64,
    /// The most that a violation is ever divided by.
    cap: f64,
    rounding: f64,
}

impl Conditions {
    pub fn evaluate(&mut self, problem: &mut dyn Problem, x: &[f64], multipliers: &[f64]) {
        self.gradient.resize(x.len(), 0.0);
        self.objective = problem.gradient(x, &mut self.gradient);
        self.slopes.clone_from(&self.gradient);
        self.rows.resize(multipliers.len(), 0.0);
        self.multipliers.clear();
        self.multipliers.extend_from_slice(multipliers);
        self.row_sizes.clear();
        self.pulls.clear();
        if multipliers.is_empty() {
            return;
        }
        // Zero multipliers balance a zero gradient exactly, and no others do better.
        if max_norm(&self.gradient) == 0.0 {
            self.multipliers.fill(0.0);
        }
        let pattern = problem.jacobian_pattern();
        self.jacobian.resize(pattern.len(), 0.0);
        problem.constraints(x, &mut self.rows);
        problem.jacobian(x, &mut self.jacobian);
        zero(&mut self.pulls, x.len());
        let domain = problem.domain();
        for (i, (&value, &multiplier)) in self.rows.iter().zip(&self.multipliers).enumerate() {
            let (mut steepest, mut terms, mut variation) = (0.0_f64, 0.0, value.abs());
            for (j, entry) in pattern.row_entries(i, &self.jacobian) {
                if multiplier != 0.0 {
                    self.slopes[j] += entry * multiplier;
                    self.pulls[j] += (entry * multiplier).abs();
                }
                if entry.is_finite() {
                    steepest = steepest.max(entry.abs());
                    terms += (entry * x[j]).abs();
                    variation = variation.max(entry.abs() * reach(domain, j, x[j]));
                }
            }
            let cap = steepest.min(terms).max(value.abs()).max(1.0);
            let rounding = (ROUNDING * (terms + value.abs())).min(EXCUSABLE_VIOLATION * cap);
            self.row_sizes.push(RowSize {
                variation,
                cap,
                rounding,
            });
        }
    }

    /// Whether large `rough` residuals could still be the work of rounding alone.
    pub fn may_be_rounding(&self, x: &[f64], rough: &Residuals) -> bool {
        let excusable = |j: usize| self.slopes[j].abs() <= self.excusable_slope(x[j]);
        rough.feasibility <= HOPELESS && (self.is_vanishing(x) || (0..x.len()).all(excusable))
    }

    /// Whether the objective is no more than its own change over the last digits of `x`.
    fn is_vanishing(&self, x: &[f64]) -> bool {
        let change: f64 = self.slopes.iter().zip(x).map(|(s, x)| (s * x).abs()).sum();
        self.objective.abs() <= ROUNDING * change
    }

    fn excusable_slope(&self, value: f64) -> f64 {
        EXCUSABLE_SLOPE * (self.objective.abs() / value.abs().max(1.0)).max(1.0)
    }

    pub fn judge(&mut self, domain: &Domain, x: &[f64], scales: Scales<'_>) -> Residuals {
        let (mut steepest, mut terms, mut variation) = (0.0_f64, self.objective.abs(), 0.0_f64);
        for (j, (slope, &value)) in self.gradient.iter().zip(x).enumerate() {
            steepest = steepest.max(slope.abs());
            terms = terms.max((slope * value).abs());
            variation = variation.max(slope.abs() * reach(domain, j, value));
        }
        self.variation = match scales {
            Scales::Unsurveyed => f64::INFINITY,
            Scales::Surveyed(survey) => variation.max(survey.objective).max(f64::MIN_POSITIVE),
        };
        let gap_scale = self.variation.min(steepest.min(terms).max(1.0));
        let mut found = self.judge_rows(domain, scales, gap_scale);
        let vanishing = self.is_vanishing(x);
        zero(&mut self.bound_multipliers, x.len());
        for (j, (&slope, &value)) in self.slopes.iter().zip(x).enumerate() {
            let (lower, upper) = (domain.lower[j], domain.upper[j]);
            let outside = worst(lower - value, value - upper);
            found.feasibility = worst(found.feasibility, outside / value.abs().max(1.0));

            let pull = self.pulls.get(j).copied().unwrap_or(0.0);
            let cap = steepest.min(self.gradient[j].abs() + pull).max(1.0);
            let worth = LARGE_VARIABLE * terms.max(pull * value.abs()).max(1.0);
            let scale = cap.min(self.variation.min(worth) / reach(domain, j, value));
            let noise = match scales {
                Scales::Surveyed(survey) if vanishing => survey.noise(j),
                Scales::Surveyed(survey) => survey.noise(j).min(self.excusable_slope(value)),
                Scales::Unsurveyed => 0.0,
            };
            // Huge multipliers can cancel by luck, so their rounding counts against them.
            let doubt = f64::EPSILON * pull;
            let as_free = worst(0.0, slope.abs() - noise + doubt) / scale;
            let slack = if slope > 0.0 {
                value - lower
            } else {
                upper - value
            };
            let slack = worst(0.0, slack - ROUNDING * value.abs());
            let as_held = slope.abs() * slack / gap_scale;
            if as_held < as_free && doubt < slope.abs() {
                self.bound_multipliers[j] = -slope;
                found.complementarity = worst(found.complementarity, as_held);
            } else {
                found.stationarity = worst(found.stationarity, as_free);
            }
        }
        if !self.objective.is_finite() {
            found.stationarity = f64::NAN;
        }
        found
    }

    fn judge_rows(&self, domain: &Domain, scales: Scales<'_>, gap_scale: f64) -> Residuals {
        let mut found = Residuals::default();
        for (i, (&value, size)) in self.rows.iter().zip(&self.row_sizes).enumerate() {
            let (lower, upper) = (domain.row_lower[i], domain.row_upper[i]);
            let scale = match scales {
                Scales::Unsurveyed => size.cap,
                Scales::Surveyed(survey) => size.cap.min(size.variation.max(survey.rows[i])),
            };
            let violation = worst(0.0, worst(lower - value, value - upper) - size.rounding);
            if violation != 0.0 {
                found.feasibility = worst(found.feasibility, violation / scale);
            }
            let multiplier = self.multipliers[i];
            if multiplier == 0.0 {
                continue;
            }
            let slack = if multiplier > 0.0 {
                upper - value
            } else {
                value - lower
            };
            let slack = if slack == f64::INFINITY {
                // A multiplier of the wrong sign promises a gain over a large move.
                size.variation.max(scale)
            } else {
                slack - size.rounding
            };
            let gap = multiplier.abs()
                * slack
                    .max(VIOLATION_WEIGHT * (violation - HARMLESS_VIOLATION * scale))
                    .max(0.0);
            found.complementarity = worst(found.complementarity, gap / gap_scale);
        }
        found
    }
}
