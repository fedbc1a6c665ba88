//! The equations `(JᵀWJ + λD² + δC²) p = −g`, over the variables that are not held.
//!
//! `C` holds the norms of the columns, and the small regularisation δ keeps a step from wandering
//! along a valley of minima. While δ is well above rounding, Cholesky's method is accurate. Once it
//! holds back a slope that rounding cannot explain, δ is lowered and `J` is factorised by rotations.
//! Where those would cost too much, the factors keep their δ and serve as a preconditioner.

use super::quadratic::Quadratic;
use crate::linalg::gram::{Gram, Method, Terms};
use crate::linalg::vector::{ROUNDING, greater, max_norm, zeroed};

struct Parameters {
    /// δ at first, which is the least that Cholesky's method takes, and δ at the least.
    first_regularisation: f64,
    least_regularisation: f64,
    /// The factor by which it is lowered, and by which it is raised if a pivot is lost.
    fall: f64,
    rise: f64,
    /// It holds a step back if it takes this fraction of the step's weakest part.
    hindrance: f64,
    /// Rotations may take this many multiplications, or this multiple of those of Cholesky's method.
    cheap_rotations: f64,
    dearest_rotations: f64,
    /// The fraction of δ that conjugate gradients leave in their stead.
    left_by_iteration: f64,
}

const PARAMETERS: Parameters = Parameters {
    first_regularisation: 1e-13,
    least_regularisation: 1e-29,
    fall: 1e-4,
    rise: 1e2,
    hindrance: 0.05,
    cheap_rotations: 1e9,
    dearest_rotations: 30.0,
    left_by_iteration: 1e-6,
};

#[derive(Debug)]
pub struct DampedSystem {
    pub gram: Gram,
    method: Method,
    regularisation: f64,
    /// The part of δ that is in the factors, but not in the equations.
    surplus: f64,
    /// λ of the factors.
    pub damping: f64,
    /// `D`: the largest norm that each column has had (Moré, 1978, section 6).
    pub metric: Vec<f64>,
    /// `1/C`, or zero for a variable that is held.
    units: Vec<f64>,
    diagonal: Vec<f64>,
    pub buffer: Vec<f64>,
}

impl DampedSystem {
    pub fn new(gram: Gram) -> Self {
        Self {
            gram,
            method: Method::Cholesky,
            regularisation: 0.0,
            surplus: 0.0,
            damping: 0.0,
            metric: Vec::new(),
            units: Vec::new(),
            diagonal: Vec::new(),
            buffer: Vec::new(),
        }
    }

    pub fn cost(&self) -> f64 {
        self.gram.cost(self.method)
    }

    /// Whether the factors are only a preconditioner.
    pub fn is_approximate(&self) -> bool {
        self.surplus > 0.0
    }

    /// Whether `J` has been too ill-conditioned for the normal equations.
    pub fn has_been_ill_conditioned(&self) -> bool {
        self.method == Method::Rotations || self.is_approximate()
    }

    /// Begins a run. A variable that has no effect yet is measured against its `typical` size.
    pub fn reset(&mut self, model: &Quadratic, typical: &[f64]) {
        (self.method, self.regularisation) = (Method::Cholesky, PARAMETERS.first_regularisation);
        self.surplus = 0.0;
        let length = greater(model.size.sqrt(), f64::MIN_POSITIVE.sqrt());
        let first = |(&norm, size): (&f64, &f64)| if norm > 0.0 { norm } else { length / size };
        self.metric.clear();
        self.metric
            .extend(model.column_norms.iter().zip(typical).map(first));
    }

    /// Takes on the columns of a new point.
    pub fn rescale(&mut self, model: &Quadratic) {
        for (metric, &norm) in self.metric.iter_mut().zip(&model.column_norms) {
            *metric = if norm > 0.0 {
                greater(norm, *metric)
            } else {
                *metric
            };
        }
    }

    /// Chooses the variables that may move.
    pub fn hold_only(&mut self, model: &Quadratic, is_held: impl Fn(usize) -> bool) {
        let unit = |(j, (&norm, metric)): (usize, (&f64, &f64))| match norm.recip() {
            _ if is_held(j) => 0.0,
            unit if unit < f64::MAX.sqrt() => unit,
            _ => metric.recip(),
        };
        self.units.clear();
        self.units.extend(
            model
                .column_norms
                .iter()
                .zip(&self.metric)
                .enumerate()
                .map(unit),
        );
    }

    pub fn hold(&mut self, j: usize) {
        self.units[j] = 0.0;
    }

    pub fn is_held(&self, j: usize) -> bool {
        self.units[j] == 0.0
    }

    /// `‖Dv‖`
    pub fn length(&self, v: &[f64]) -> f64 {
        v.iter()
            .zip(&self.metric)
            .map(|(v, metric)| (v * metric).powi(2))
            .sum::<f64>()
            .sqrt()
    }

    /// An entry of `λD² + δC²`.
    pub fn shift(&self, j: usize) -> f64 {
        if self.is_held(j) {
            0.0
        } else {
            (self.diagonal[j] - self.surplus) / self.units[j] / self.units[j]
        }
    }

    pub fn factor(&mut self, model: &Quadratic, damping: f64) {
        self.damping = damping;
        loop {
            let shift = |(unit, metric): (&f64, &f64)| {
                self.regularisation
                    + (damping.sqrt() * unit * metric)
                        .powi(2)
                        .min(f64::MAX.sqrt())
            };
            self.diagonal.clear();
            self.diagonal
                .extend(self.units.iter().zip(&self.metric).map(shift));
            let terms = Terms {
                jacobian: &model.jacobian,
                weights: &model.weights,
                units: &self.units,
                diagonal: &self.diagonal,
            };
            if self.gram.factor(self.method, terms, 1.0) || self.regularisation >= 1.0 {
                return;
            }
            self.regularisation *= PARAMETERS.rise;
        }
    }

    /// Factorises without damping, and with δ at least so large for this once.
    pub fn factor_evenly(&mut self, model: &Quadratic, regularisation: f64) {
        let own = self.regularisation;
        self.regularisation = own.max(regularisation);
        self.factor(model, 0.0);
        self.regularisation = own;
    }

    /// Overwrites `v` with the inverse times it, which is zero for the variables that are held.
    pub fn solve(&mut self, v: &mut [f64]) {
        let weigh = |v: &mut [f64]| {
            v.iter_mut()
                .zip(&self.units)
                .for_each(|(v, unit)| *v *= unit)
        };
        weigh(v);
        self.gram.solve(v);
        weigh(v);
    }

    /// `(D²p)ᵀA⁻¹(D²p)/‖Dp‖²`, the rate at which `ln ‖Dp‖` falls as λ rises.
    pub fn shortening(&mut self, step: &[f64]) -> f64 {
        let (mut v, length) = (std::mem::take(&mut self.buffer), self.length(step));
        let force = |(step, metric): (&f64, &f64)| step * metric / length * metric;
        v.clear();
        v.extend(step.iter().zip(&self.metric).map(force));
        self.solve(&mut v);
        let rate = step
            .iter()
            .zip(&self.metric)
            .map(force)
            .zip(&v)
            .map(|(a, b)| a * b)
            .sum();
        self.buffer = v;
        rate
    }

    /// Lowers δ if it has held this step back, and tells whether it did. A second solve, as in
    /// iterated Tikhonov regularisation, leaves only the part of the step that δ decided.
    pub fn lower_regularisation(&mut self, model: &Quadratic, step: &[f64]) -> bool {
        let (delta, weak) = (self.regularisation, zeroed(&mut self.buffer, step.len()));
        for ((weak, step), &unit) in weak.iter_mut().zip(step).zip(&self.units) {
            *weak = if unit > 0.0 { step / unit } else { 0.0 };
        }
        let noise = ROUNDING * model.size.sqrt();
        if delta <= PARAMETERS.least_regularisation
            || self.surplus > 0.0
            || delta * max_norm(weak) <= noise
        {
            return false;
        }
        self.gram.solve(weak);
        let once = delta * max_norm(weak);
        self.gram.solve(weak);
        let twice = delta * delta * max_norm(weak);
        let is_hindered = twice > PARAMETERS.hindrance * once && delta * twice > noise;
        if !is_hindered {
            return false;
        }
        let affordable = PARAMETERS
            .cheap_rotations
            .max(PARAMETERS.dearest_rotations * self.gram.cost(Method::Cholesky));
        if self.gram.cost(Method::Rotations) > affordable {
            self.surplus = (1.0 - PARAMETERS.left_by_iteration) * delta;
            return false;
        }
        (self.method, self.regularisation) = (Method::Rotations, PARAMETERS.fall * delta);
        true
    }

    /// Writes the direction that the factors resist least, and returns their
    /// eigenvalue along it.
    pub fn weakest(&mut self, direction: &mut [f64]) -> f64 {
        let eigenvalue = self.gram.weakest(&self.units, direction);
        (direction.iter_mut().zip(&self.units)).for_each(|(v, unit)| *v *= unit);
        eigenvalue
    }
}
