//! How much the functions vary around a point. At a minimum the gradient vanishes and says
//! nothing of the objective's scale, so the scale is read from a little way off.

use super::conditions::{Conditions, ROUNDING};
use super::{greater, reach, scatter, zero};
use crate::problem::{Domain, Problem};

/// The length of a far probe, as a share of each variable's reach.
const FAR: f64 = 0.5;
/// A far probe that leaves the functions' domain is shortened by this factor, this many times.
const RETREAT: (f64, usize) = (0.1, 4);
/// A row whose slope grows by this factor over one retreat's distance is an exploding exponential,
/// and its far value says nothing of its scale. A polynomial would need degree twelve.
const EXPLOSIVE: f64 = 1e10;
/// The relative length of a near probe: short enough to see the local curvature, and so much
/// longer than a rounding error that a kink within it does not pass for noise.
const NEAR: f64 = 1e-6;
/// A survey holds for points this close to its centre, as a share of each variable's reach.
const VALID_WITHIN: f64 = 0.05;
/// With more variables than this, probes that are unlikely to change the verdict are left out.
const CHEAP_VARIABLES: usize = 64;
/// Below this variation of the objective, rounding in its gradient is beneath any tolerance.
const NOISY_VARIATION: f64 = 1e3;

#[derive(Debug, Default)]
pub struct Survey {
    centre: Vec<f64>,
    /// How many of the two far and two near probes have been made.
    probes: usize,
    /// The change of the objective over a large move of one variable.
    objective: f64,
    /// The sum of that over the variables.
    pub total: f64,
    /// The change of each row over a large move.
    pub rows: Vec<f64>,
    /// The change of each slope over the last digits of the variables; empty until probed.
    pub noise: Vec<f64>,
    point: Vec<f64>,
    gradient: Vec<f64>,
    values: Vec<f64>,
    nearer: Vec<f64>,
}

impl Survey {
    pub fn forget(&mut self) {
        self.centre.clear();
    }

    pub fn covers(&self, domain: &Domain, x: &[f64]) -> bool {
        let near =
            |j: usize| (x[j] - self.centre[j]).abs() <= VALID_WITHIN * reach(domain, j, x[j]);
        !x.is_empty() && self.centre.len() == x.len() && (0..x.len()).all(near)
    }

    /// The objective's change over a large move of one variable.
    pub fn variation(&self, at: &Conditions) -> f64 {
        at.size.variation.max(self.objective).max(f64::MIN_POSITIVE)
    }

    /// Starts afresh around `x`, with one far probe.
    pub fn begin(&mut self, problem: &mut dyn Problem, at: &Conditions) {
        let x = &at.x;
        self.centre.clone_from(x);
        (self.objective, self.total) = (0.0, 0.0);
        zero(&mut self.rows, at.rows.len());
        // Reserved now, so that a later run which needs them does not allocate.
        self.nearer.clear();
        self.nearer.reserve(at.rows.len());
        self.noise.clear();
        self.noise.reserve(x.len());
        self.point.resize(x.len(), 0.0);
        self.gradient.resize(x.len(), 0.0);
        self.values.resize(at.rows.len(), 0.0);
        self.probe_far(problem, x, at, FAR);
        self.probes = 1;
    }

    /// Makes one more probe, which can only lower the residuals. `false` if none is worth making.
    pub fn extend(&mut self, problem: &mut dyn Problem, at: &Conditions) -> bool {
        let x = &at.x;
        let cheap = x.len() <= CHEAP_VARIABLES;
        if self.probes == 1 && !cheap && self.objective >= 1.0 {
            self.probes = 2;
        }
        match self.probes {
            1 => self.probe_far(problem, x, at, -FAR),
            2 | 3 if cheap || self.objective > NOISY_VARIATION => self.probe_near(problem, x, at),
            _ => return false,
        }
        self.probes += 1;
        true
    }

    fn probe_far(&mut self, problem: &mut dyn Problem, x: &[f64], at: &Conditions, length: f64) {
        let mut length = length;
        for _ in 0..RETREAT.1 {
            self.place_far(problem.domain(), x, length);
            let mut defined = problem
                .gradient(&self.point, &mut self.gradient)
                .is_finite();
            if defined {
                let mut total = 0.0;
                for (j, (there, here)) in self.gradient.iter().zip(&at.gradient).enumerate() {
                    let reach = reach(problem.domain(), j, x[j]);
                    let change = greater(((there - here) / length).abs(), here.abs()) * reach;
                    raise(&mut self.objective, change);
                    total += change;
                }
                raise(&mut self.total, total);
            }
            defined &= self.rows.is_empty() || self.probe_rows(problem, at, length);
            if defined {
                return;
            }
            length *= RETREAT.0;
        }
    }

    /// Raises the rows' variations by the probe just placed, and tells whether all are defined there.
    fn probe_rows(&mut self, problem: &mut dyn Problem, at: &Conditions, length: f64) -> bool {
        problem.constraints(&self.point, &mut self.values);
        let (mut defined, mut suspect) = (true, false);
        for ((value, here), size) in self.values.iter_mut().zip(&at.rows).zip(&at.row_sizes) {
            defined &= value.is_finite();
            *value = ((*value - here) / length).abs();
            suspect |= size.variation < 1.0 && *value > EXPLOSIVE * size.variation;
        }
        if suspect {
            let length = RETREAT.0 * length;
            self.place_far(problem.domain(), &at.x, length);
            self.nearer.resize(at.rows.len(), 0.0);
            problem.constraints(&self.point, &mut self.nearer);
            for ((change, there), here) in self.values.iter_mut().zip(&self.nearer).zip(&at.rows) {
                let nearer = ((there - here) / length).abs();
                if nearer > 0.0 && *change > EXPLOSIVE * nearer {
                    *change = 0.0;
                }
            }
        }
        for (row, &change) in self.rows.iter_mut().zip(&self.values) {
            raise(row, change);
        }
        defined
    }

    fn probe_near(&mut self, problem: &mut dyn Problem, x: &[f64], at: &Conditions) {
        let round = self.probes;
        self.place(problem.domain(), x, |_, j| NEAR * scatter(j, round) * x[j]);
        problem.gradient(&self.point, &mut self.gradient);
        self.noise.resize(x.len(), 0.0);
        for ((noise, there), here) in self.noise.iter_mut().zip(&self.gradient).zip(&at.gradient) {
            raise(noise, (there - here).abs() * (ROUNDING / NEAR));
        }
    }

    fn place_far(&mut self, domain: &Domain, x: &[f64], length: f64) {
        self.place(domain, x, |domain, j| {
            length * scatter(j, 0) * reach(domain, j, x[j])
        });
    }

    /// Moves from `x` by `offset`, but at most half-way to a bound, where functions often blow up.
    fn place(&mut self, domain: &Domain, x: &[f64], offset: impl Fn(&Domain, usize) -> f64) {
        for (j, point) in self.point.iter_mut().enumerate() {
            let (lowest, highest) = (
                x[j].midpoint(domain.lower[j]),
                x[j].midpoint(domain.upper[j]),
            );
            *point = (x[j] + offset(domain, j)).max(lowest).min(highest);
        }
    }
}

fn raise(most: &mut f64, value: f64) {
    if value.is_finite() && value > *most {
        *most = value;
    }
}
