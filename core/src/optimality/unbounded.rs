//! The way to infinity that `Unbounded` rests on. A feasible point must be shown separately, since
//! far enough out every row holds to within rounding.

use crate::linalg::vector::{finite_magnitude, greater};
use crate::nlp::linearisation::Linearisation;
use crate::nlp::problem::{Domain, Problem};
use crate::nlp::scaling::Scales;

/// A distance of this many units counts as infinite. A typical size may come from a start that is
/// wrong by a dozen digits, so this leaves room for that.
const INFINITE: f64 = 1e30;
/// An objective that has fallen by fewer units on the way there is levelling off.
const ENDLESS: f64 = 10.0;
/// Rounding may end a descent at this distance, once the largest variable has absorbed the others.
const FAR: f64 = 1e12;
/// The ray is examined each time the distance has grown by this factor, or the fall by [`INFINITE`].
const MILESTONE: f64 = 1e3;
/// The ratio between the distances at which the ray is sampled.
const STRIDE: f64 = 10.0;
/// Each stride must gain this fraction of the one before. A logarithm gains as much, and a function
/// that levels off far less.
const STEADY: f64 = 0.99;
/// The strides over which a fall must go on, wherever they begin.
const FEWEST_STRIDES: usize = 3;
/// Far out, a row holds within this fraction of its terms: if it is linear, and if it is curved.
const OF_TERMS: [f64; 2] = [1e-11, 1e-8];
/// Such errors cannot buy a fall of this fraction of the objective's terms.
const CLEAR_FALL: f64 = 1e-6;

/// Measures how far a run has come, in the units of the problem as written.
#[derive(Debug, Default)]
pub struct UnboundednessTest {
    start: Vec<f64>,
    /// For each variable, the inverse of max(|start|, typical, 1), and whether it is free to go
    /// downwards and upwards.
    weights: Vec<f64>,
    is_free: Vec<[bool; 2]>,
    first_value: f64,
    value_unit: f64,
    /// The distance and the fall at which the ray is next examined.
    milestones: [f64; 2],
}

impl UnboundednessTest {
    pub fn reset(&mut self, domain: &Domain, (start, value): (&[f64], f64), typical: &Scales) {
        start.clone_into(&mut self.start);
        self.weights.clear();
        let weight = |(x, &size): (&f64, &f64)| greater(x.abs(), greater(size, 1.0)).recip();
        (self.weights).extend(start.iter().zip(&typical.variables).map(weight));
        let bounds = domain.lower.iter().zip(&domain.upper);
        self.is_free.clear();
        (self.is_free)
            .extend(bounds.map(|(lower, upper)| [!lower.is_finite(), !upper.is_finite()]));
        self.first_value = if value.is_finite() { value } else { 0.0 };
        self.value_unit = typical.objective;
        self.milestones = [MILESTONE, INFINITE];
    }

    /// How far variable `j` has gone towards a side on which it has no bound.
    fn run(&self, j: usize, x: f64) -> f64 {
        let moved = x - self.start[j];
        moved.abs() * (self.weights[j] * f64::from(self.is_free[j][usize::from(moved > 0.0)]))
    }

    fn distance(&self, x: impl Iterator<Item = f64>) -> f64 {
        x.enumerate()
            .fold(0.0, |most, (j, x)| greater(self.run(j, x), most))
    }

    fn fall(&self, value: f64) -> f64 {
        (self.first_value - value) / self.value_unit
    }

    /// Whether the point has gone for ever downhill.
    pub fn has_diverged(&self, x: impl Iterator<Item = f64>, value: f64) -> bool {
        self.fall(value) > ENDLESS && self.distance(x) > INFINITE
    }

    /// Whether a run that can go no further has come so far and so low that rounding is the cause.
    pub fn is_far_down(&self, x: impl Iterator<Item = f64>, value: f64) -> bool {
        self.fall(value) > FAR.sqrt() && self.distance(x) > FAR
    }

    /// Whether the point has come much further or lower than the last one of which this was true.
    pub fn passes_milestone(&mut self, x: impl Iterator<Item = f64>, value: f64) -> bool {
        let (distance, fall) = (self.distance(x), self.fall(value));
        let passes = distance > self.milestones[0] || fall > self.milestones[1] && distance > 0.0;
        if passes {
            self.milestones = [
                MILESTONE * greater(distance, 1.0),
                INFINITE * greater(fall, 1.0),
            ];
        }
        passes
    }

    /// Moves `x` one stride along the ray from the start. Variables that have stayed near are held,
    /// since they may be circling a minimum.
    fn stride(&self, x: &mut [f64], running: &[usize]) {
        for &j in running {
            x[j] = self.start[j] + STRIDE * (x[j] - self.start[j]);
        }
    }

    fn running(&self, x: &[f64]) -> Vec<usize> {
        let distance = self.distance(x.iter().copied());
        let least = distance.sqrt().min(distance / STRIDE);
        (0..x.len())
            .filter(|&j| self.run(j, x[j]) > least)
            .collect()
    }

    /// Samples the ray from the start through `x`. Returns its far end if `f` falls steadily all the
    /// way, or the last point before it overflows.
    pub fn follow_ray(
        &self,
        x: &[f64],
        mut value: f64,
        mut f: impl FnMut(&[f64]) -> f64,
    ) -> Option<Vec<f64>> {
        let (running, mut far, mut gain) = (self.running(x), x.to_vec(), 0.0);
        for strides in 1.. {
            let last = far.clone();
            self.stride(&mut far, &running);
            let next = f(&far);
            if next == f64::NEG_INFINITY {
                return Some(last);
            }
            if value - next <= STEADY * gain || next.is_nan() {
                return None;
            }
            (gain, value) = (value - next, next);
            if strides >= FEWEST_STRIDES && self.distance(far.iter().copied()) > INFINITE {
                break;
            }
        }
        Some(far)
    }

    /// The far end of the ray through `x`, if the objective falls all the way and the rows hold.
    pub fn follow_feasible_ray(&self, problem: &mut dyn Problem, x: &[f64]) -> Option<Vec<f64>> {
        let mut at = Linearisation::default();
        x.clone_into(&mut at.x);
        at.evaluate(problem);
        let before = at.rows.clone();
        self.follow_ray(x, at.objective, |x| {
            x.clone_into(&mut at.x);
            at.evaluate(problem);
            let holds = (0..at.rows.len()).all(|i| holds(&at, problem, i, before[i]));
            let is_clear = at.objective == f64::NEG_INFINITY || self.is_clear_fall(&at);
            if holds && is_clear {
                at.objective
            } else {
                f64::NAN
            }
        })
    }

    /// Whether a run that has come far down to `x` shows a way to infinity. That may be curved, but
    /// the linear rows must allow the ray through it, and so must a quadratic objective among them.
    pub fn confirms(&self, problem: &mut dyn Problem, x: &[f64]) -> bool {
        let (running, mut at) = (self.running(x), Linearisation::default());
        x.clone_into(&mut at.x);
        at.evaluate(problem);
        let mut rows = 0..at.rows.len();
        let before = at.rows.clone();
        if running.is_empty()
            || !self.is_clear_fall(&at)
            || !rows.clone().all(|i| holds(&at, problem, i, before[i]))
        {
            return false;
        }
        let is_straight = problem.is_quadratic() && rows.clone().all(|i| problem.is_linear_row(i));
        let mut value = at.objective;
        for strides in 0.. {
            if strides >= FEWEST_STRIDES && self.distance(at.x.iter().copied()) > INFINITE {
                break;
            }
            self.stride(&mut at.x, &running);
            if is_straight && strides < FEWEST_STRIDES {
                let before = std::mem::replace(&mut value, problem.objective(&at.x));
                if value >= before {
                    return false;
                }
            }
        }
        at.evaluate_rows(problem);
        rows.all(|i| !problem.is_linear_row(i) || holds(&at, problem, i, before[i]))
    }

    fn is_clear_fall(&self, at: &Linearisation) -> bool {
        let terms = at
            .gradient
            .iter()
            .zip(&at.x)
            .map(|(g, x)| finite_magnitude(g * x));
        self.first_value - at.objective > CLEAR_FALL * terms.sum::<f64>()
    }
}

/// Whether a curved row holds, or a linear one is no further from holding than it was `before`.
fn holds(at: &Linearisation, problem: &dyn Problem, i: usize, before: f64) -> bool {
    let terms: f64 = at
        .row(i)
        .map(|(j, entry)| finite_magnitude(entry * at.x[j]))
        .sum();
    let allowed = match problem.is_linear_row(i) {
        true => problem.domain().violation(i, before) + OF_TERMS[0] * greater(terms, 1.0),
        false => OF_TERMS[1] * greater(terms, 1.0),
    };
    problem.domain().violation(i, at.rows[i]) <= allowed
}

#[cfg(test)]
#[test]
fn only_a_fall_that_goes_on_where_no_bound_is_counts() {
    let typical = Scales {
        variables: vec![1.0],
        objective: 1.0,
        ..Scales::default()
    };
    let falls_for_ever = |upper: f64, x: f64, f: fn(f64) -> f64| {
        let domain = Domain {
            lower: vec![0.0],
            upper: vec![upper],
            ..Domain::default()
        };
        let mut test = UnboundednessTest::default();
        test.reset(&domain, (&[1.0], f(1.0)), &typical);
        test.follow_ray(&[x], f(x), |x| f(x[0])).is_some()
    };
    let endless = f64::INFINITY;
    assert!(falls_for_ever(endless, 2e3, |x| -x.ln()));
    assert!(falls_for_ever(endless, 80.0, |x| -x.exp()));
    assert!(!falls_for_ever(1e40, 2e3, |x| -x));
    assert!(!falls_for_ever(endless, 2e3, |x| x * x / 1e20 - x));
    assert!(!falls_for_ever(endless, 2e3, |x| 1.0 / x));
    assert!(!falls_for_ever(endless, 10.0, |x| -(70.0 * x.ln() - x).exp()));
}
