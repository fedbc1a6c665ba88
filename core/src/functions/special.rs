//! The functions of likelihoods. Formula numbers are those of Abramowitz and Stegun (1964).

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use super::lift::lift;
use crate::graph::functions::Jet;
use crate::graph::kernel::call::Real;

/// From here on, the terms that the series for ψ and ψ′ leave out are below rounding.
const SERIES_FROM: f64 = 12.0;
/// The Bernoulli numbers B₂ to B₁₄.
const BERNOULLI: [f64; 7] = [
    1.0 / 6.0,
    -1.0 / 30.0,
    1.0 / 42.0,
    -1.0 / 30.0,
    5.0 / 66.0,
    -691.0 / 2730.0,
    7.0 / 6.0,
];
/// Below this, Φ comes from its continued fraction, in which x + φ/Φ does not cancel.
const TAIL_FROM: f64 = -4.0;
/// The depth at which that fraction has converged to rounding at `TAIL_FROM`.
const FRACTION_DEPTH: u32 = 48;

/// The logarithm of |Γ(x)|. For a whole n, `ln_gamma(n + 1)` is ln n!.
pub fn ln_gamma<T: Real>(x: T) -> T {
    lift(x, |x| {
        let (digamma, trigamma) = polygamma(x);
        [libm::lgamma(x), digamma, trigamma]
    })
}

/// ψ and ψ′: by reflection (6.3.7, 6.4.7), recurrence (6.3.5, 6.4.6) and series (6.3.18, 6.4.12).
fn polygamma(mut x: f64) -> (f64, f64) {
    if x <= 0.0 {
        let (digamma, trigamma) = polygamma(1.0 - x);
        let (sin, cos) = (PI * (x - x.round())).sin_cos();
        return (digamma - PI * cos / sin, (PI / sin).powi(2) - trigamma);
    }
    let (mut digamma, mut trigamma) = (0.0, 0.0);
    while x < SERIES_FROM {
        digamma -= x.recip();
        trigamma += x.recip().powi(2);
        x += 1.0;
    }
    let inverse = x.recip();
    digamma += x.ln() - 0.5 * inverse;
    trigamma += inverse + 0.5 * inverse * inverse;
    let mut power = 1.0;
    for (bernoulli, k) in BERNOULLI.into_iter().zip(1..) {
        power *= inverse * inverse;
        digamma -= bernoulli * power / f64::from(2 * k);
        trigamma += bernoulli * power * inverse;
    }
    (digamma, trigamma)
}

fn density(x: f64) -> f64 {
    (-0.5 * x * x).exp() / TAU.sqrt()
}

fn probability(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

/// Φ(x), the probability that a standard normal variable is at most `x`.
pub fn normal_cdf<T: Real>(x: T) -> T {
    lift(x, |x| [probability(x), density(x), -x * density(x)])
}

/// ln Φ(x), which stays accurate where Φ itself rounds to 0 or to 1.
pub fn ln_normal_cdf<T: Real>(x: T) -> T {
    lift(x, ln_probability)
}

fn ln_probability(x: f64) -> Jet {
    if x < TAIL_FROM {
        // By 26.2.14, φ/Φ = z + 1/(z + 2/(z + 3/(z + …))) for z = −x.
        let levels = (1..=FRACTION_DEPTH).rev();
        let excess = levels.fold(0.0, |rest, level| f64::from(level) / (rest - x));
        let slope = excess - x;
        let value = -0.5 * x * x - 0.5 * TAU.ln() - slope.ln();
        return [value, slope, -slope * excess];
    }
    let value = match x > 0.0 {
        true => (-probability(-x)).ln_1p(),
        false => probability(x).ln(),
    };
    let slope = density(x) / probability(x);
    [value, slope, -slope * (x + slope)]
}
