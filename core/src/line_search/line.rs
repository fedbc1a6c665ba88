//! A function along a direction, and the rules that only ever shorten a step.

use super::backtracking::backtrack;
use super::objective::{Objective, Point};
use crate::linalg::vector::dot;

/// The factor on a constant step that lands outside the function's domain.
const RETREAT: f64 = 0.5;
/// Ends a backtracking whose factor is so near 1 that it would not end of itself.
const MOST_BACKTRACKS: i32 = 100_000;
/// Lengthens the step to the first bound so that rounding cannot leave it short.
const ONTO_BOUND: f64 = 1.0 + 1e-12;

/// `φ(α) = f(x + αd)` at one step. The value is NaN outside the domain.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub step: f64,
    /// `φ(α) − φ(0)`
    pub change: f64,
    pub slope: f64,
    /// The change that the gradient at `α = 0` predicts.
    pub predicted: f64,
    /// Whether a bound has turned the path aside by this step.
    pub bent: bool,
}

/// The path from one point along a direction, projected onto the box. Each trial is left in `to`.
pub struct Line<'a> {
    f: &'a mut dyn Objective,
    from: &'a Point,
    direction: &'a [f64],
    to: &'a mut Point,
    slope: f64,
    /// The step at which the path first meets a bound.
    first_bound: f64,
}

fn stop_at(bound: f64, refused: f64, step: f64) -> f64 {
    if step < bound && bound < refused {
        bound
    } else {
        step
    }
}

impl<'a> Line<'a> {
    /// Drops the parts of `direction` that a bound blocks, which keeps it a descent direction.
    pub fn new(
        f: &'a mut dyn Objective,
        from: &'a Point,
        direction: &'a mut [f64],
        to: &'a mut Point,
    ) -> Self {
        let mut first_bound = f64::INFINITY;
        if let Some(bounds) = f.bounds() {
            from.mask(direction);
            for (j, (d, &x)) in direction.iter_mut().zip(&from.x).enumerate() {
                if bounds.blocks(j, x, *d) {
                    *d = 0.0;
                } else if *d != 0.0 {
                    let room = ((bounds.lower[j] - x) / *d).max((bounds.upper[j] - x) / *d);
                    first_bound = first_bound.min(room * ONTO_BOUND);
                }
            }
        }
        let slope = dot(&from.gradient, direction);
        Self {
            f,
            from,
            direction,
            to,
            slope,
            first_bound,
        }
    }

    pub fn descends(&self) -> bool {
        self.slope < 0.0 && self.slope.is_finite()
    }

    pub fn noise(&self) -> f64 {
        self.from.noise
    }

    pub fn origin(&self) -> Sample {
        Sample {
            step: 0.0,
            change: 0.0,
            slope: self.slope,
            predicted: 0.0,
            bent: false,
        }
    }

    /// The step to try after `refused`: `step`, or the first bound if that lies between them.
    /// Without a stop there the iterates could creep towards a bound and never reach it.
    pub fn shorten(&self, refused: f64, step: f64) -> f64 {
        stop_at(self.first_bound, refused, step)
    }

    /// Moves the trial point without evaluating it. `None` if the step is too short to move it.
    fn place(&mut self, step: f64) -> Option<Sample> {
        let bent = self.to.place(self.f, &self.from.x, step, self.direction);
        let predicted = if bent {
            self.from.linear_change(&self.to.x)
        } else {
            step * self.slope
        };
        (self.to.x != self.from.x).then_some(Sample {
            step,
            change: f64::NAN,
            slope: f64::NAN,
            predicted,
            bent,
        })
    }

    fn differentiate(&mut self, sample: &mut Sample) {
        sample.change = f64::NAN;
        if self.to.evaluate(self.f) {
            sample.change = self.to.value - self.from.value;
            sample.slope = dot(&self.to.gradient, self.direction);
        }
    }

    /// The value and the slope at `step`. `None` if it is too short to move the point.
    pub fn sample(&mut self, step: f64) -> Option<Sample> {
        let mut sample = self.place(step)?;
        self.differentiate(&mut sample);
        Some(sample)
    }

    /// Whether rounding hides both the decrease asked for and the change found.
    fn is_hidden(&self, sample: &Sample, fraction: f64) -> bool {
        sample.change.abs() <= self.noise() && -fraction * sample.predicted <= self.noise()
    }

    /// Armijo's condition. Where rounding hides the change, the trapezoid rule on the slopes
    /// stands in for it (Hager and Zhang's approximate Wolfe condition).
    pub fn decreases(&self, sample: &Sample, fraction: f64) -> bool {
        if self.is_hidden(sample, fraction) {
            return sample.slope <= (2.0 * fraction - 1.0) * self.slope;
        }
        sample.predicted < 0.0 && sample.change <= fraction * sample.predicted
    }

    pub fn constant(&mut self, step: f64) -> Option<f64> {
        let mut has_moved = true;
        let is_over = |step: f64| {
            let sample = self.sample(step);
            has_moved = sample.is_some();
            sample.is_none_or(|sample| !sample.change.is_nan())
        };
        backtrack(step.min(f64::MAX), 0.0, |step| RETREAT * step, is_over).filter(|_| has_moved)
    }

    /// Armijo's rule, which asks for the gradient only where the value may pass.
    pub fn armijo(&mut self, step: f64, shrink: f64, fraction: f64) -> Option<f64> {
        let (first_bound, mut has_moved) = (self.first_bound, true);
        let shortest = step * shrink.powi(MOST_BACKTRACKS);
        let is_over = |step: f64| {
            let Some(mut sample) = self.place(step) else {
                has_moved = false;
                return true;
            };
            sample.change = self.f.value(&self.to.x) - self.from.value;
            (self.is_hidden(&sample, fraction) || self.decreases(&sample, fraction)) && {
                self.differentiate(&mut sample);
                self.decreases(&sample, fraction)
            }
        };
        let shorter = |step: f64| stop_at(first_bound, step, step * shrink);
        backtrack(step, shortest, shorter, is_over).filter(|_| has_moved)
    }

    /// `−∇fᵀd / dᵀQd`, if `f` is a quadratic that curves upwards along the line.
    pub fn quadratic_minimiser(&mut self) -> Option<f64> {
        if !self.f.is_quadratic() {
            return None;
        }
        let product = &mut self.to.gradient;
        self.f.prepare_products(&self.from.x);
        self.f.hessian_product(self.direction, product);
        let step = -self.slope / dot(self.direction, product);
        (step > 0.0 && step < self.first_bound).then_some(step)
    }
}

#[cfg(test)]
#[test]
fn backtracking_stops_at_a_bound_that_it_would_skip() {
    assert_eq!(
        [0.3, 0.7, 1.5].map(|bound| stop_at(bound, 1.0, 0.5)),
        [0.5, 0.7, 0.5]
    );
}
