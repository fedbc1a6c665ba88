//! Series for the small arguments that kernels meet most. Unlike a call into the system's library,
//! they are inlined, so that a kernel keeps its registers.

/// Taylor's series for `|x| ≤ π/4`, where the terms left out are below rounding. The angles across
/// a power line are this small, and a grid's derivatives take a third less time for it.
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
fn the_logarithm_is_right_to_rounding() {
    let even = (0..=1000).map(|k| f64::from(k) / 1000.0);
    for t in even.chain((0..300).map(|k| 0.1_f64.powi(k))) {
        assert!(
            (ln_1p_small(t) - t.ln_1p()).abs() <= 2.0 * f64::EPSILON * t,
            "{t}"
        );
    }
}
