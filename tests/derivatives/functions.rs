//! Each elementary function over its whole domain.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LN_10};

use vincolo::{Oracle, model};

use crate::evaluate;
use crate::support::{Outcome, all_within};

/// Both signs of sizes from 1e-150 to 1e150, denser near 1, and zero.
fn arguments() -> impl Iterator<Item = f64> {
    let sizes = (-15..=15).map(|k| 10f64.powi(10 * k)).chain([
        1e-3, 0.1, 0.5, 0.9, 0.999, 1.001, 2.0, 7.0, 30.0, 300.0, 800.0,
    ]);
    sizes.flat_map(|size| [size, -size]).chain([0.0])
}

/// Checks a function against its textbook derivatives wherever those are finite.
fn check(name: &str, mut oracle: Oracle, textbook: impl Fn(f64) -> [f64; 3]) {
    let mut checked = 0;
    for x in arguments().filter(|&x| textbook(x).iter().all(|part| part.is_finite())) {
        let found = evaluate(&mut oracle, &[x], 1.0, &[]);
        let parts = [
            found.objective,
            found.gradient[0],
            found.hessian[0],
            found.products[0],
        ];
        for (order, found) in [0, 1, 2, 2].into_iter().zip(parts) {
            let expected = textbook(x)[order];
            let agrees = (found - expected).abs() <= 1e-12 * expected.abs() + 1e-290;
            assert!(
                agrees,
                "derivative {order} of {name} at {x:e} is {found:e}, not {expected:e}"
            );
        }
        checked += 1;
    }
    assert!(checked >= 15, "{name} was checked at {checked} points only");
}

macro_rules! table {
    ($x:ident; $([$($function:tt)*] => $textbook:expr;)*) => {$(
        check(stringify!($($function)*), model! { var $x; min $($function)*; }?.oracle(), |$x: f64| $textbook);
    )*};
}

fn sech_squared(x: f64) -> f64 {
    x.cosh().recip().powi(2)
}

fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

#[test]
fn trigonometric_and_hyperbolic() -> Outcome {
    table! { x;
        [sin(x)] => [x.sin(), x.cos(), -x.sin()];
        [cos(x)] => [x.cos(), -x.sin(), -x.cos()];
        [tan(x)] => [x.tan(), x.cos().powi(-2), 2.0 * x.tan() / x.cos().powi(2)];
        [asin(x)] => [x.asin(), (1.0 - x * x).powf(-0.5), x * (1.0 - x * x).powf(-1.5)];
        [acos(x)] => [x.acos(), -(1.0 - x * x).powf(-0.5), -x * (1.0 - x * x).powf(-1.5)];
        [atan(x)] => [x.atan(), 1.0 / (1.0 + x * x), -2.0 * x / (1.0 + x * x) / (1.0 + x * x)];
        [sinh(x)] => [x.sinh(), x.cosh(), x.sinh()];
        [cosh(x)] => [x.cosh(), x.sinh(), x.cosh()];
        [tanh(x)] => [x.tanh(), sech_squared(x), -2.0 * x.tanh() * sech_squared(x)];
        [asinh(x)] => [x.asinh(), x.hypot(1.0).recip(), -x / x.hypot(1.0) / (1.0 + x * x)];
        [acosh(x)] => [x.acosh(), (x * x - 1.0).powf(-0.5), -x / (x * x - 1.0).sqrt() / (x * x - 1.0)];
        [atanh(x)] => [x.atanh(), 1.0 / (1.0 - x * x), 2.0 * x / (1.0 - x * x).powi(2)];
        [atan2(1, x)] => [1f64.atan2(x), -1.0 / (1.0 + x * x), 2.0 * x / (1.0 + x * x) / (1.0 + x * x)];
        [atan2(x, -1)] => [x.atan2(-1.0), -1.0 / (1.0 + x * x), 2.0 * x / (1.0 + x * x) / (1.0 + x * x)];
    }
    Ok(())
}

#[test]
fn exponentials_and_logarithms() -> Outcome {
    table! { x;
        [exp(x)] => [x.exp(); 3];
        [exp_m1(x)] => [x.exp_m1(), x.exp(), x.exp()];
        [2^x] => [x.exp2(), LN_2 * x.exp2(), LN_2 * LN_2 * x.exp2()];
        [ln(x)] => [x.ln(), 1.0 / x, -1.0 / (x * x)];
        [ln_1p(x)] => [x.ln_1p(), 1.0 / (1.0 + x), -(1.0 + x).powi(-2)];
        [log2(x)] => [x.log2(), 1.0 / (x * LN_2), -1.0 / (x * x * LN_2)];
        [log10(x)] => [x.log10(), 1.0 / (x * LN_10), -1.0 / (x * x * LN_10)];
        [xlogx(x)] => [x * x.ln(), x.ln() + 1.0, 1.0 / x];
        [sigmoid(x)] => [logistic(x), sech_squared(x / 2.0) / 4.0, -(x / 2.0).tanh() * sech_squared(x / 2.0) / 4.0];
        [softplus(x)] => [if x > 40.0 { x } else { x.exp().ln_1p() }, logistic(x), sech_squared(x / 2.0) / 4.0];
    }
    Ok(())
}

#[test]
fn powers_and_roots() -> Outcome {
    let (whole, fraction) = (5, 0.1);
    table! { x;
        [sqrt(x)] => [x.sqrt(), 0.5 / x.sqrt(), -0.25 * x.powf(-1.5)];
        [cbrt(x)] => [x.cbrt(), x.cbrt().powi(-2) / 3.0, -2.0 / 9.0 * x.cbrt().powi(-5)];
        [hypot(x, 2)] => [x.hypot(2.0), x / x.hypot(2.0), 4.0 * x.hypot(2.0).powf(-3.0)];
        [abs(x)] => [x.abs(), x.signum(), 0.0];
        [x^-1] => [1.0 / x, -x.powf(-2.0), 2.0 * x.powf(-3.0)];
        [1 / x] => [1.0 / x, -x.powf(-2.0), 2.0 * x.powf(-3.0)];
        [x^3.0] => [x.powf(3.0), 3.0 * x * x, 6.0 * x];
        [x^whole] => [x.powf(5.0), 5.0 * x.powf(4.0), 20.0 * x.powf(3.0)];
        [x^2.5] => [x.powf(2.5), 2.5 * x.powf(1.5), 3.75 * x.sqrt()];
        [x^fraction] => [x.powf(0.1), 0.1 * x.powf(-0.9), -0.09 * x.powf(-1.9)];
    }
    Ok(())
}

/// The values are erf's to ten places, as tabulated.
#[test]
fn the_error_function() -> Outcome {
    let mut oracle = model! { var x; min erf(x); }?.oracle();
    for (x, value) in [
        (0.0, 0.0),
        (0.5, 0.520_499_877_8),
        (-1.0, -0.842_700_792_9),
        (2.0, 0.995_322_265_0),
        (1e150, 1.0),
    ] {
        let (found, slope) = (
            evaluate(&mut oracle, &[x], 1.0, &[]),
            FRAC_2_SQRT_PI * f64::exp(-x * x),
        );
        all_within(
            1e-10,
            &[found.objective, found.gradient[0], found.hessian[0]],
            &[value, slope, -2.0 * x * slope],
        );
    }
    Ok(())
}

/// A loop computes sines and cosines ahead, by blocks, in a way that suits each block's largest
/// angle. These terms have three such angles, and a fourth that must wait for a cosine.
#[test]
fn sines_and_cosines_in_a_loop() -> Outcome {
    let n = 75;
    let model = model! {
        var x[0..n];
        s.t. sin(x[i]) + cos(2 * x[i]) * sin(4 * x[i]) + sin(cos(x[i])) == 0 for i in 0..n;
    }?;
    let textbook = |x: f64| -> [f64; 3] {
        let ((s, c), (s2, c2), (s4, c4)) = (x.sin_cos(), (2.0 * x).sin_cos(), (4.0 * x).sin_cos());
        [
            s + c2 * s4 + c.sin(),
            c - 2.0 * s2 * s4 + 4.0 * c2 * c4 - c.cos() * s,
            -s - 20.0 * c2 * s4 - 16.0 * s2 * c4 - c.sin() * s * s - c.cos() * c,
        ]
    };
    let mut oracle = model.oracle();
    let weights: Vec<f64> = (0..n).map(|i| (i % 4) as f64).collect();
    let mut found = [vec![0.0; n], vec![0.0; n], vec![0.0; n]];
    for size in [0.1, 3.0, 2e5, 1e7, 1e200] {
        let mut x: Vec<f64> = (0..n).map(|i| size * (i as f64).cos()).collect();
        x[41] = f64::NAN;
        oracle.constraints(&x, &mut found[0]);
        oracle.jacobian(&x, &mut found[1]);
        oracle.hessian(&x, 0.0, &weights, &mut found[2]);
        assert!(found.iter().all(|part| part[41].is_nan()));
        for i in (0..n).filter(|&i| i != 41) {
            let [value, slope, curvature] = textbook(x[i]);
            let found = found.each_ref().map(|part| part[i]);
            all_within(1e-13, &found, &[value, slope, weights[i] * curvature]);
        }
    }
    Ok(())
}
