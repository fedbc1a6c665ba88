//! Turns the terms of the first-order conditions into relative residuals.
//!
//! Each term is divided by the lesser of two scales: a cap, which is one unless the function is
//! large, and the function's own variation, which takes over when the function is slight.

use super::conditions::{Conditions, ROUNDING};
use super::survey::Survey;
use super::{Residuals, greater, lesser, reach};
use crate::linalg::vector::worst;
use crate::problem::Domain;

/// Beyond this residual a point is too far from optimal for its exact scales to matter.
const HOPELESS: f64 = 1e-2;
/// Rounding excuses a slope only if it is this small, absolutely or as the relative change of the
/// objective over a large move. Far along an unbounded ray, neither holds.
const EXCUSABLE_SLOPE: f64 = 8e-5;
/// Beyond this size a variable's slope must be small beside the objective itself too, since one
/// tiny variable, moved by a whole unit, can inflate the objective's variation without limit.
const LARGE_VARIABLE: f64 = 1e3;
/// The weight of two figures that get two digits' grace. One is the objective's gain from a
/// violation, which shrinks only as a root of it where no multipliers exist. The other is the sum
/// of all the gains still to be had, which a fine mesh spreads thinly over many variables.
const GRACE: f64 = 1e-2;
/// A violation is never divided by more than this multiple of the row's own size, so that a limit
/// of 1e-14 is not met by anything below 1e-8.
const OWN_SIZES: f64 = 1e4;
/// The relative violation whose gain is not counted at all.
const HARMLESS_VIOLATION: f64 = 1e-8;

/// The residuals if they are large whatever a survey might find.
pub fn judge_roughly(at: &Conditions, domain: &Domain) -> Option<Residuals> {
    let rough = Judge::new(at, domain, None).residuals();
    let excusable = |j: usize| at.slopes[j].abs() <= excusable_slope(at, j);
    let may_pass = rough.within(HOPELESS)
        || rough.feasibility <= HOPELESS && (is_vanishing(at) || (0..at.x.len()).all(excusable));
    (!may_pass).then_some(rough)
}

pub fn judge(at: &Conditions, domain: &Domain, survey: &Survey) -> Residuals {
    Judge::new(at, domain, Some(survey)).residuals()
}

/// Whether the objective is no more than its own change over the last digits of `x`.
fn is_vanishing(at: &Conditions) -> bool {
    let change: f64 = at
        .slopes
        .iter()
        .zip(&at.x)
        .map(|(s, x)| (s * x).abs())
        .sum();
    at.objective.abs() <= ROUNDING * change
}

fn excusable_slope(at: &Conditions, j: usize) -> f64 {
    EXCUSABLE_SLOPE * greater(at.objective.abs() / greater(at.x[j].abs(), 1.0), 1.0)
}

struct Judge<'a> {
    at: &'a Conditions,
    domain: &'a Domain,
    /// Without one, every scale is at its cap and rounding excuses no slope.
    survey: Option<&'a Survey>,
    /// The objective's change over a large move of one variable.
    variation: f64,
    found: Residuals,
    /// The largest product of a multiplier and its slack.
    largest_gap: f64,
    /// The sum of the falls of the objective that the slopes and the slacks still promise.
    gains: f64,
}

impl<'a> Judge<'a> {
    fn new(at: &'a Conditions, domain: &'a Domain, survey: Option<&'a Survey>) -> Self {
        Self {
            at,
            domain,
            survey,
            variation: survey.map_or(f64::INFINITY, |survey| survey.variation(at)),
            found: Residuals::default(),
            largest_gap: 0.0,
            gains: 0.0,
        }
    }

    fn residuals(mut self) -> Residuals {
        let size = self.at.size;
        let gap_scale = self.variation.min(size.steepest.min(size.terms).max(1.0));
        (0..self.at.rows.len()).for_each(|i| self.judge_row(i));
        let noisy = self.survey.filter(|survey| !survey.noise.is_empty());
        let vanishing = noisy.is_some() && is_vanishing(self.at);
        for j in 0..self.at.x.len() {
            let noise = match noisy {
                Some(survey) if vanishing => survey.noise[j],
                Some(survey) => lesser(survey.noise[j], excusable_slope(self.at, j)),
                None => 0.0,
            };
            self.judge_variable(j, noise, gap_scale);
        }
        let stake = self
            .survey
            .map_or(f64::INFINITY, |survey| survey.total.max(self.variation));
        self.found.complementarity =
            worst(self.largest_gap / gap_scale, GRACE * self.gains / stake);
        if !self.at.objective.is_finite() {
            self.found.stationarity = f64::NAN;
        }
        self.found
    }

    #[inline]
    fn judge_row(&mut self, i: usize) {
        let (value, size, multiplier) = (
            self.at.rows[i],
            self.at.row_sizes[i],
            self.at.multipliers[i],
        );
        let (lower, upper) = (self.domain.row_lower[i], self.domain.row_upper[i]);
        let variation = greater(size.variation, value.abs());
        let scale = match self.survey {
            Some(survey) => lesser(size.cap(value), greater(variation, survey.rows[i])),
            None => size.cap(value),
        };
        let rounding = size.rounding(value);
        let violation = worst(0.0, worst(lower - value, value - upper) - rounding);
        if violation != 0.0 {
            self.found.feasibility = worst(
                self.found.feasibility,
                violation / lesser(scale, OWN_SIZES * size.own),
            );
        }
        let slack = if multiplier > 0.0 {
            upper - value
        } else {
            value - lower
        };
        // A multiplier of the wrong sign promises a gain over a large move.
        let slack = if slack == f64::INFINITY {
            greater(variation, scale)
        } else {
            slack - rounding
        };
        let gain = multiplier.abs() * greater(slack, 0.0);
        let stolen = multiplier.abs() * (violation - HARMLESS_VIOLATION * scale);
        self.largest_gap = worst(self.largest_gap, greater(GRACE * stolen, gain));
        self.gains += gain;
    }

    /// A variable passes if its slope is small, or if a bound is near enough to take it.
    #[inline]
    fn judge_variable(&mut self, j: usize, noise: f64, gap_scale: f64) {
        let (at, domain) = (self.at, self.domain);
        let (value, slope) = (at.x[j], at.slopes[j].abs());
        let outside = worst(domain.lower[j] - value, value - domain.upper[j]);
        if outside > 0.0 || outside.is_nan() {
            self.found.feasibility = worst(self.found.feasibility, outside / value.abs().max(1.0));
        }
        let (reach, pull) = (
            reach(domain, j, value),
            at.pulls.get(j).copied().unwrap_or(0.0),
        );
        let cap = greater(lesser(at.size.steepest, at.gradient[j].abs() + pull), 1.0);
        let worth = LARGE_VARIABLE * greater(greater(at.size.terms, pull * value.abs()), 1.0);
        let scale = lesser(cap, lesser(self.variation, worth) / reach);
        // Huge multipliers can cancel by luck, so their rounding counts against them.
        let doubt = f64::EPSILON * pull;
        let as_free = worst(0.0, slope - noise + doubt) / scale;
        let room = worst(0.0, at.room(domain, j) - ROUNDING * value.abs());
        if slope * room < as_free * gap_scale && doubt < slope {
            self.largest_gap = worst(self.largest_gap, slope * room);
        } else {
            self.found.stationarity = worst(self.found.stationarity, as_free);
        }
        self.gains += greater(slope - noise - ROUNDING * pull, 0.0) * lesser(room, reach);
    }
}
