//! Series for the arguments that kernels meet most. Unlike a call into the system's library, they
//! have no branch and are inlined, so that they vectorise.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2};

/// Up to here the number of quarter turns has 20 bits.
pub const LARGEST_ANGLE: f64 = 1e6;

/// Takes whole quarter turns off `x` by Cody and Waite's method: π/2 is in three parts, of which
/// the first two have 33 bits, and so multiply exactly.
#[inline(always)]
pub fn sin_cos_reduced(x: f64) -> [f64; 2] {
    const HEAD: f64 = f64::from_bits(FRAC_PI_2.to_bits() >> 20 << 20);
    const TAIL: [f64; 2] = [6.077100506303966e-11, 2.0222662487959506e-21];
    // Adding this rounds to a whole number, which is then in the last bits.
    const ROUNDER: f64 = (3_u64 << 51) as f64;
    let rounded = x * FRAC_2_PI + ROUNDER;
    let (quarters, bits) = (rounded - ROUNDER, rounded.to_bits());
    let rest = x - quarters * HEAD - quarters * TAIL[0] - quarters * TAIL[1];
    let [sin, cos] = sin_cos_small(rest);
    let turned = if bits & 1 == 0 {
        [sin, cos]
    } else {
        [cos, -sin]
    };
    let sign = (bits & 2) << 62;
    let signed = |value: f64| f64::from_bits(value.to_bits() ^ sign);
    [signed(turned[0]), signed(turned[1])]
}

/// Taylor's series for `|x| ≤ π/4`, where the terms left out are below rounding.
#[inline(always)]
pub fn sin_cos_small(x: f64) -> [f64; 2] {
    let square = x * x;
    let fourth = square * square;
    // Two neighbouring terms, by their factorials.
    let pair = |first: f64, second: f64| -> f64 { 1.0 / first - square * (1.0 / second) };
    let late = pair(39_916_800.0, 6_227_020_800.0) + fourth * (1.0 / 1_307_674_368_000.0);
    let odd = pair(6.0, 120.0) + fourth * (pair(5040.0, 362_880.0) + fourth * late);
    let late = pair(479_001_600.0, 87_178_291_200.0) + fourth * (1.0 / 20_922_789_888_000.0);
    let even = pair(24.0, 720.0) + fourth * (pair(40_320.0, 3_628_800.0) + fourth * late);
    [x - x * square * odd, 1.0 - (0.5 * square - fourth * even)]
}

/// `ln(1 + t)` for `t` in `[0, 1]`, as the series of `2·atanh(s)` with `s = t / (2 + t) ≤ ⅓`, of
/// which 17 terms leave less than rounding. It has no branch, where the library's logarithms have
/// one that a sum over samples mispredicts.
#[inline(always)]
pub fn ln_1p_small(t: f64) -> f64 {
    let twice = t / (1.0 + 0.5 * t);
    let square = 0.25 * twice * twice;
    let (fourth, eighth) = (square * square, (square * square) * (square * square));
    let four_terms = |odd: f64| -> f64 {
        (1.0 / odd + square * (1.0 / (odd + 2.0)))
            + fourth * (1.0 / (odd + 4.0) + square * (1.0 / (odd + 6.0)))
    };
    let late = four_terms(19.0) + eighth * four_terms(27.0);
    let tail = four_terms(3.0) + eighth * (four_terms(11.0) + eighth * late);
    twice + twice * square * tail
}

#[test]
fn the_sine_and_the_cosine_are_right_to_rounding() {
    for x in (-1000..=1000).map(|k| f64::from(k) / 1000.0 * std::f64::consts::FRAC_PI_4) {
        for (found, expected) in sin_cos_small(x).into_iter().zip([x.sin(), x.cos()]) {
            assert!(
                (found - expected).abs() <= f64::EPSILON * expected.abs(),
                "{x}"
            );
        }
    }
}

#[test]
fn large_angles_keep_their_digits_even_beside_a_zero() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..100_000 {
        let x = LARGEST_ANGLE
            .powf(random.f64())
            .copysign(random.f64() - 0.5);
        for x in [x, (x * FRAC_2_PI).trunc() * FRAC_PI_2] {
            for (found, expected) in sin_cos_reduced(x).into_iter().zip([x.sin(), x.cos()]) {
                let error = (found - expected).abs();
                assert!(error <= 2.0 * f64::EPSILON * expected.abs(), "{x}");
            }
        }
    }
}

#[test]
fn the_logarithm_is_right_to_rounding() {
    let even = (0..=1000).map(|k| f64::from(k) / 1000.0);
    for t in even.chain((0..300).map(|k| 0.1_f64.powi(k))) {
        assert!(
            (ln_1p_small(t) - t.ln_1p()).abs() <= 2.0 * f64::EPSILON * t,
            "{t}"
        );
    }
}
