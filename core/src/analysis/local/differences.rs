//! Derivatives along a change of the parameters, by central differences with Richardson's
//! extrapolation. Kernels have no slopes in parameters, and users' functions may take them as `f64`.
//!
//! A parameter's value says little of its scale, so the step is searched for: it grows while
//! rounding is the larger error, and shrinks while curvature is. A step can leap over a narrow
//! feature and see neither, so shorter ones are probed first.

use crate::linalg::vector::{ROUNDING, greater, lesser, worst};

/// The first step, as a fraction of the parameters, and the factor from one step to the next.
const FIRST_STEP: f64 = 1.0 / 65536.0;
const STRIDE: f64 = 8.0;
const MOST_STEPS: usize = 40;
/// The error, before extrapolation, that ends the search.
const ACCURATE: f64 = 1e-9;
/// A change of this fraction of its terms is beyond doubt, so no step need be longer.
const AUDIBLE: f64 = 1e-3;
/// An entry has a kink if its slopes on the two sides differ by this fraction of the largest change.
const KINK: f64 = 1e-3;

/// The probes are powers of this factor shorter than the first step. Beside a parameter's own value
/// so many can be told from rounding, and beside zero they go on to about 1e-34.
const PROBE_STRIDE: f64 = 64.0;
const PROBES: i32 = 4;
const PROBES_AT_ZERO: i32 = 16;
/// A probe contradicts the first step if it is off by this fraction of its change, and of its terms.
const CONTRADICTION: [f64; 2] = [1e-2, 1e-7];

/// What one step shows. Sizes are the largest among the entries, each as a fraction of its terms.
struct Estimate {
    derivatives: Vec<f64>,
    /// The odd and the even part of the change, and what of the first is not linear.
    odd: f64,
    even: f64,
    bent: f64,
}

/// The derivative of each entry of `function` along `change`, or NaN for one that has none.
/// `terms` gives the size of what is added up in each entry.
pub fn along(
    parameters: &[f64],
    change: &[f64],
    terms: &[f64],
    mut function: impl FnMut(&[f64]) -> Vec<f64>,
) -> Vec<f64> {
    let moved = |step: f64| -> Vec<f64> {
        (parameters.iter().zip(change))
            .map(|(p, d)| p + step * d)
            .collect()
    };
    let changing = || parameters.iter().zip(change).filter(|(_, d)| **d != 0.0);
    let least = |ratio: fn(f64, f64) -> f64| {
        changing()
            .map(|(&p, &d)| ratio(p, d).abs())
            .filter(|ratio| ratio.is_normal())
            .reduce(lesser)
    };
    let Some(scale) = least(|p, d| p / d).or(least(|_, d| d.recip())) else {
        return vec![0.0; terms.len()];
    };
    let centre = function(parameters);
    let probes = match changing().all(|(p, _)| p.is_normal()) {
        true => PROBES,
        false => PROBES_AT_ZERO,
    };
    let first = FIRST_STEP * scale.log2().floor().exp2();
    let mut step = shortest_feature((first, probes), &centre, terms, |step| {
        function(&moved(step))
    });
    let mut was_too_long = None;
    let (mut best, mut least_error) = (Vec::new(), f64::INFINITY);
    for _ in 0..MOST_STEPS {
        let samples = [-2.0, -1.0, 1.0, 2.0].map(|multiple| function(&moved(multiple * step)));
        let Estimate {
            derivatives,
            odd,
            even,
            bent,
        } = estimate(&centre, &samples, step, terms);
        let (error, is_too_long) = (
            (bent + f64::EPSILON) / odd,
            bent.is_nan() || bent > ROUNDING,
        );
        // Until a step shows a slope clearly, the last that curvature has not spoilt is the best.
        if error < least_error
            || least_error >= 1.0 && !(is_too_long && was_too_long == Some(false))
        {
            (best, least_error) = (derivatives, lesser(error, f64::INFINITY));
        }
        step *= if is_too_long { STRIDE.recip() } else { STRIDE };
        let has_turned = was_too_long.replace(is_too_long) == Some(!is_too_long);
        if error <= ACCURATE
            || has_turned
            || !is_too_long && even > AUDIBLE
            || is_too_long && moved(step) == parameters
        {
            break;
        }
    }
    best
}

/// The shortest probe whose change is not in proportion to that of the `first` step, or else that step.
fn shortest_feature(
    (first, probes): (f64, i32),
    centre: &[f64],
    terms: &[f64],
    mut at: impl FnMut(f64) -> Vec<f64>,
) -> f64 {
    let far = at(first);
    let mut contradicts = |fraction: f64| {
        at(fraction * first).iter().enumerate().any(|(k, near)| {
            let change = near - centre[k];
            let error = (change - fraction * (far[k] - centre[k])).abs();
            error > CONTRADICTION[0] * change.abs()
                && error > CONTRADICTION[1] * greater(centre[k].abs(), terms[k])
                && change != 0.0
        })
    };
    let mut fractions = (1..=probes).rev().map(|power| PROBE_STRIDE.powi(-power));
    first
        * fractions
            .find(|&fraction| contradicts(fraction))
            .unwrap_or(1.0)
}

fn estimate(
    centre: &[f64],
    [far_back, back, ahead, far_ahead]: &[Vec<f64>; 4],
    step: f64,
    terms: &[f64],
) -> Estimate {
    let mut all = Estimate {
        derivatives: Vec::new(),
        odd: 0.0,
        even: 0.0,
        bent: 0.0,
    };
    let mut kinks = vec![0.0; centre.len()];
    for (k, &value) in centre.iter().enumerate() {
        let (odd, far_odd) = (ahead[k] - back[k], far_ahead[k] - far_back[k]);
        let (even, far_even) = (
            ahead[k] + back[k] - 2.0 * value,
            far_ahead[k] + far_back[k] - 2.0 * value,
        );
        all.derivatives.push((8.0 * odd - far_odd) / (12.0 * step));
        if value.is_finite() {
            let size = greater(
                far_ahead[k].abs() + far_back[k].abs(),
                greater(terms[k], f64::MIN_POSITIVE),
            );
            (all.odd, all.even) = (
                greater(odd.abs() / size, all.odd),
                greater(even.abs() / size, all.even),
            );
            all.bent = worst(all.bent, (far_odd - 2.0 * odd).abs() / size);
            kinks[k] = (4.0 * even - far_even).abs() / size;
        }
    }
    let allowed = KINK * (all.odd + all.even) + 16.0 * ROUNDING;
    (all.derivatives.iter_mut().zip(kinks))
        .filter(|pair| pair.1 > allowed)
        .for_each(|pair| *pair.0 = f64::NAN);
    all
}

#[cfg(test)]
#[test]
fn the_step_suits_any_scale_and_kinks_have_no_slope() {
    let slope = |at: f64, terms: f64, f: &dyn Fn(f64) -> f64| {
        along(&[at], &[1.0], &[terms], |p| vec![f(p[0])])[0]
    };
    for scale in [1e-20, 1e-6, 1.0, 1e6, 1e20] {
        for at in [0.0, 1e-12 * scale, scale, 1e6 * scale] {
            let found = slope(at, 1.0, &|p| ((p - at) / scale).exp());
            assert!(
                (found * scale - 1.0).abs() < 1e-8,
                "{found} at {at} for {scale}"
            );
        }
    }
    for (at, width) in [
        (1e6, 1.0),
        (1.7e9, 60.0),
        (1.7e9, 0.1),
        (5e-7, 1e-13),
        (0.0, 1e-20),
    ] {
        for height in [1.0, 1e-4] {
            let bump = |u: f64| 1.0 + height * (-(u - 0.5).powi(2)).exp();
            let ripple = |u: f64| 1.0 + height * u * (-u * u).exp();
            for (f, exact) in [
                (&bump as &dyn Fn(f64) -> f64, (-0.25_f64).exp()),
                (&ripple, 1.0),
            ] {
                let found = slope(at, 1.0, &|p| f((p - at) / width)) * width / height;
                assert!(
                    (found / exact - 1.0).abs() < 1e-5,
                    "{found} at {at} for {width}"
                );
            }
        }
    }
    assert_eq!(slope(0.0, 1.0, &|p| 1.0 + p * p), 0.0);
    assert!(slope(0.0, 1.0, &|p| 1.0 + p.powi(3)).abs() < 1e-9);
    assert!(slope(2.0, 1.0, &|p| p.max(2.0)).is_nan());
    assert!(slope(0.0, 1.0, &|p| 1.0 + p.abs()).is_nan());
    assert!(slope(0.0, 1.0, &f64::sqrt).is_nan());
}
