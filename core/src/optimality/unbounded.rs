//! Tells an objective that falls without limit from one whose minimiser is merely far away.

use crate::linalg::vector::greater;
use crate::nlp::scaling::Sizes;

/// A fall or a distance of this many typical sizes counts as infinite. A typical size may come from
/// a start that is wrong by a dozen digits, so this leaves room for that.
const INFINITE: f64 = 1e30;
/// An objective that has fallen by fewer typical sizes on the way there is levelling off.
const ENDLESS: f64 = 10.0;
/// Rounding may end a descent at this distance, once the largest variable has absorbed the others.
const FAR: f64 = 1e12;
/// The ray is examined each time the distance has grown by this factor.
const MILESTONE: f64 = 1e3;
/// The ratio between the distances at which the ray is sampled.
const STRIDE: f64 = 10.0;
/// Each stride must gain this share of the one before. A logarithm gains as much, and a function
/// that levels off far less.
const STEADY: f64 = 0.99;

/// All figures are in the units of the problem as written.
#[derive(Debug, Default)]
pub struct UnboundednessTest {
    start: Vec<f64>,
    units: Vec<f64>,
    first_value: f64,
    value_unit: f64,
    milestone: f64,
}

impl UnboundednessTest {
    /// Variables beyond those of `typical` are taken to be of size 1.
    pub fn reset(&mut self, start: impl Iterator<Item = f64>, value: f64, typical: &Sizes) {
        self.start.clear();
        self.start.extend(start);
        let sizes = typical.variables.iter().chain(std::iter::repeat(&1.0));
        self.units.clear();
        self.units.extend(
            self.start
                .iter()
                .zip(sizes)
                .map(|(x, &size)| greater(x.abs(), size)),
        );
        self.first_value = if value.is_finite() { value } else { 0.0 };
        self.value_unit = greater(self.first_value.abs(), typical.objective);
        self.milestone = MILESTONE;
    }

    fn distance(&self, x: impl Iterator<Item = f64>) -> f64 {
        x.zip(&self.units)
            .fold(0.0, |most, (x, unit)| greater(x.abs() / unit, most))
    }

    fn fall(&self, value: f64) -> f64 {
        (self.first_value - value) / self.value_unit
    }

    /// Whether the value has fallen for ever, or the point has gone for ever downhill.
    pub fn has_diverged(&self, x: impl Iterator<Item = f64>, value: f64) -> bool {
        let fall = self.fall(value);
        fall > INFINITE || fall > ENDLESS && self.distance(x) > INFINITE
    }

    /// Whether a run that can go no further has come so far and so low that rounding is the cause.
    pub fn is_far_down(&self, x: impl Iterator<Item = f64>, value: f64) -> bool {
        self.fall(value) > FAR.sqrt() && self.distance(x) > FAR
    }

    /// Samples the ray from the start through a point that has come much further than the last one
    /// examined. Returns its far end if `f`, which has no constraints, falls steadily all the way.
    pub fn follow_ray(
        &mut self,
        x: impl Iterator<Item = f64> + Clone,
        mut value: f64,
        mut f: impl FnMut(&[f64]) -> f64,
    ) -> Option<Vec<f64>> {
        let distance = self.distance(x.clone());
        if distance < self.milestone {
            return None;
        }
        self.milestone = MILESTONE * distance;
        let (mut far, mut gain) = (x.collect::<Vec<f64>>(), 0.0);
        // Variables that have stayed near are held, since they may be circling a minimum.
        let runs = |&j: &usize| far[j].abs() > distance.sqrt() * self.units[j];
        let running: Vec<usize> = (0..far.len()).filter(runs).collect();
        for strides in 1.. {
            for &j in &running {
                far[j] = self.start[j] + STRIDE * (far[j] - self.start[j]);
            }
            let next = f(&far);
            if !(value - next > STEADY * gain && next.is_finite()) {
                return None;
            }
            (gain, value) = (value - next, next);
            if self.fall(value) > INFINITE
                || strides > 2 && self.distance(far.iter().copied()) > INFINITE
            {
                break;
            }
        }
        Some(far)
    }
}

#[cfg(test)]
#[test]
fn a_logarithm_falls_for_ever_and_a_far_parabola_does_not() {
    let typical = Sizes {
        variables: vec![1.0],
        rows: Vec::new(),
        objective: 1.0,
    };
    let falls_for_ever = |f: fn(f64) -> f64| {
        let mut test = UnboundednessTest::default();
        test.reset([1.0].into_iter(), f(1.0), &typical);
        test.follow_ray([2e3].into_iter(), f(2e3), |x| f(x[0]))
            .is_some()
    };
    assert!(falls_for_ever(|x| -x.ln()));
    assert!(!falls_for_ever(|x| x * x / 1e20 - x));
    assert!(!falls_for_ever(|x| 1.0 / x));
}
