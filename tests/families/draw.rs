//! The random numbers that problems are made of, and the arithmetic of their answers.

use std::ops::RangeInclusive;

use fastrand::Rng;

pub struct Draw(Rng);

impl Draw {
    pub fn new(seed: u64) -> Self {
        Self(Rng::with_seed(seed))
    }

    pub fn count(&mut self, range: RangeInclusive<usize>) -> usize {
        self.0.usize(range)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.f64() < probability
    }

    pub fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())]
    }

    pub fn real(&mut self, range: RangeInclusive<f64>) -> f64 {
        range.start() + (range.end() - range.start()) * self.0.f64()
    }

    pub fn integer(&mut self, range: RangeInclusive<i32>) -> f64 {
        self.0.i32(range).into()
    }

    /// A power of ten whose exponent is at most this large.
    pub fn unit(&mut self, decades: f64) -> f64 {
        10_f64.powf(self.real(-decades..=decades))
    }

    /// What rounding leaves of a zero.
    pub fn dust(&mut self) -> f64 {
        0.5 * f64::EPSILON * self.integer(-2..=2)
    }

    pub fn many<T>(&mut self, count: usize, mut one: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..count).map(|_| one(self)).collect()
    }
}

pub fn product(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The root of a falling function on `low..=high`, or the end that is nearest to one.
pub fn bisect((low, high): (f64, f64), function: impl Fn(f64) -> f64) -> f64 {
    let halve = |(low, high): (f64, f64), _| match 0.5 * (low + high) {
        middle if function(middle) > 0.0 => (middle, high),
        middle => (low, middle),
    };
    (0..70).fold((low, high), halve).0
}
