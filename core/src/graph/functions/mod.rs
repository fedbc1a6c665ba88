//! The one table of elementary functions.
//!
//! Each function has a `value` and a `jet`: the value with its first two derivatives. A jet takes
//! its value from `value`, so that it is the same at every order. The derivatives come from
//! num-dual, except where it lacks the function or fails on part of the domain. Kernels get sines
//! and cosines from [`sin_cos`], since each is the other's derivative.

#![allow(missing_docs, reason = "only the expansion reaches these")]

mod series;

use std::f64::consts::FRAC_2_SQRT_PI;

use num_dual::{Dual2_64, DualNum};

use series::ln_1p_small;

/// `[f, f′, f″]`
pub type Jet = [f64; 3];
/// `[f, ∂a, ∂b, ∂aa, ∂ab, ∂bb]`
pub type PairJet = [f64; 6];

#[inline(always)]
fn by_dual(x: f64, function: impl FnOnce(&Dual2_64) -> Dual2_64) -> (f64, f64) {
    let result = function(&Dual2_64::new(x, 1.0, 0.0));
    (result.v1, result.v2)
}

/// Defines each function from its value `f` and its derivatives, and a look-up by name.
macro_rules! unary {
    ($x:ident, $f:ident; $($name:ident: $value:expr, $derivatives:expr;)*) => {
        $(pub mod $name {
            #[allow(unused_imports)]
            use super::*;

            #[inline]
            pub fn value($x: f64) -> f64 {
                $value
            }

            #[inline]
            pub fn jet($x: f64) -> Jet {
                let $f = value($x);
                let (slope, curvature) = $derivatives;
                [$f, slope, curvature]
            }
        })*

        pub(crate) fn unary_named(name: &str) -> Option<fn(f64) -> Jet> {
            match name {
                $(stringify!($name) => Some($name::jet),)*
                _ => None,
            }
        }
    };
}

unary! { x, f;
    sin: x.sin(), by_dual(x, DualNum::sin);
    cos: x.cos(), by_dual(x, DualNum::cos);
    tan: x.tan(), by_dual(x, DualNum::tan);
    asin: x.asin(), by_dual(x, DualNum::asin);
    acos: x.acos(), by_dual(x, DualNum::acos);
    atan: x.atan(), by_dual(x, DualNum::atan);
    sinh: x.sinh(), by_dual(x, DualNum::sinh);
    cosh: x.cosh(), by_dual(x, DualNum::cosh);
    // num-dual divides sinh by cosh, which is ∞/∞ beyond 710.
    tanh: x.tanh(), {
        let slope = 4.0 * bell(2.0 * x);
        (slope, -2.0 * f * slope)
    };
    // The standard library's inverse hyperbolic functions overflow for large arguments.
    asinh: libm::asinh(x), by_dual(x, DualNum::asinh);
    acosh: libm::acosh(x), by_dual(x, DualNum::acosh);
    atanh: libm::atanh(x), by_dual(x, DualNum::atanh);
    exp: x.exp(), by_dual(x, DualNum::exp);
    exp_m1: x.exp_m1(), by_dual(x, DualNum::exp_m1);
    ln: x.ln(), by_dual(x, DualNum::ln);
    ln_1p: x.ln_1p(), by_dual(x, DualNum::ln_1p);
    log2: x.log2(), by_dual(x, DualNum::log2);
    log10: x.log10(), by_dual(x, DualNum::log10);
    // num-dual's roots have the slope 0·∞ at zero, where it is +∞.
    sqrt: x.sqrt(), if x == 0.0 { VERTICAL } else { by_dual(x, DualNum::sqrt) };
    cbrt: x.cbrt(), if x == 0.0 { VERTICAL } else { by_dual(x, DualNum::cbrt) };
    // The slope at the kink is one-sided, not zero, or the peak of −|x| would pass for stationary.
    abs: x.abs(), (if x < 0.0 { -1.0 } else { 1.0 }, 0.0);
    sigmoid: {
        let tail = (-x.abs()).exp();
        (if x < 0.0 { tail } else { 1.0 }) / (1.0 + tail)
    }, (bell(x), -bell(x) * (0.5 * x).tanh());
    softplus: max::value(x, 0.0) + ln_1p_small((-x.abs()).exp()), (sigmoid::value(x), bell(x));
    xlogx: if x == 0.0 { 0.0 } else { x * x.ln() }, (x.ln() + 1.0, x.recip());
    erf: libm::erf(x), {
        let slope = FRAC_2_SQRT_PI * (-x * x).exp();
        (slope, -2.0 * (x * slope))
    };
}

/// `[sin x, cos x]`, which a kernel takes for both functions and all their derivatives.
pub mod sin_cos {
    use std::f64::consts::FRAC_PI_4;

    use super::series::{LARGEST_ANGLE, sin_cos_reduced, sin_cos_small};
    use crate::linalg::simd::vectorised;
    use crate::linalg::vector::max_norm;

    pub fn value(x: f64) -> [f64; 2] {
        if x.abs() <= FRAC_PI_4 {
            sin_cos_small(x)
        } else if x.abs() <= LARGEST_ANGLE {
            sin_cos_reduced(x)
        } else {
            libm::sincos(x).into()
        }
    }

    /// The [`value`] of each angle.
    pub(crate) fn values(angles: &[f64], out: &mut [[f64; 2]]) {
        vectorised(
            #[inline(always)]
            || {
                let (largest, pairs) = (max_norm(angles), out.iter_mut().zip(angles));
                if largest <= FRAC_PI_4 {
                    pairs.for_each(|(out, &x)| *out = sin_cos_small(x));
                } else if largest <= LARGEST_ANGLE {
                    pairs.for_each(|(out, &x)| *out = sin_cos_reduced(x));
                } else {
                    pairs.for_each(|(out, &x)| *out = value(x));
                }
            },
        );
    }
}

/// Defines the choice between two branches by a comparison. It is NaN if either side is.
macro_rules! choices {
    ($($name:ident: $holds:tt $fails:tt),*) => {$(
        pub mod $name {
            #[inline(always)]
            pub fn value(a: f64, b: f64, then: f64, otherwise: f64) -> f64 {
                if a $holds b { then } else if a $fails b { otherwise } else { f64::NAN }
            }
        }
    )*};
}

choices!(if_le: <= >, if_lt: < >=);

const VERTICAL: (f64, f64) = (f64::INFINITY, f64::NEG_INFINITY);

/// The slope of the sigmoid, accurate in both tails.
#[inline]
fn bell(x: f64) -> f64 {
    let tail = (-x.abs()).exp();
    tail / ((1.0 + tail) * (1.0 + tail))
}

/// As `unary!`, for functions of two arguments.
macro_rules! binary {
    ($a:ident, $b:ident, $f:ident; $($name:ident: $value:expr, $derivatives:expr;)*) => {
        $(pub mod $name {
            #[allow(unused_imports)]
            use super::*;

            #[inline]
            pub fn value($a: f64, $b: f64) -> f64 {
                $value
            }

            #[inline]
            pub fn jet($a: f64, $b: f64) -> PairJet {
                let $f = value($a, $b);
                let [da, db, daa, dab, dbb] = $derivatives;
                [$f, da, db, daa, dab, dbb]
            }
        })*

        pub(crate) fn binary_named(name: &str) -> Option<fn(f64, f64) -> PairJet> {
            match name {
                $(stringify!($name) => Some($name::jet),)*
                _ => None,
            }
        }
    };
}

binary! { a, b, f;
    // num-dual differentiates atan(a/b), which fails on the axis b = 0.
    atan2: a.atan2(b), {
        let radius = a.hypot(b);
        let (da, db) = (b / radius / radius, -a / radius / radius);
        [da, db, 2.0 * da * db, db * db - da * da, -2.0 * da * db]
    };
    hypot: a.hypot(b), {
        let (da, db) = (a / f, b / f);
        [da, db, db * db / f, -da * db / f, da * da / f]
    };
    // Unlike `f64::max` and `f64::min`, these keep a NaN.
    max: if a >= b || a.is_nan() { a } else { b }, pick(a >= b);
    min: if a <= b || a.is_nan() { a } else { b }, pick(a <= b);
    logaddexp: if a == b { a + std::f64::consts::LN_2 } else { max::value(a, b) + ln_1p_small((-(a - b).abs()).exp()) }, {
        let curvature = bell(a - b);
        [sigmoid::value(a - b), sigmoid::value(b - a), curvature, -curvature, curvature]
    };
    // A power whose exponent has no variable.
    powf: if b == 2.0 { a * a } else { a.powf(b) }, {
        let (slope, curvature) = power_rule(a, b, f);
        [slope, 0.0, curvature, 0.0, 0.0]
    };
    pow: powf::value(a, b), {
        let (slope, curvature) = power_rule(a, b, f);
        // 0ᵇ is constant in b wherever it is zero.
        let log = if a == 0.0 && b > 0.0 { 0.0 } else { a.ln() };
        let mixed = if a == 0.0 && b <= 1.0 { f64::NAN } else { a.powf(b - 1.0) + slope * log };
        [slope, f * log, curvature, mixed, f * log * log]
    };
}

#[inline]
fn pick(first: bool) -> [f64; 5] {
    [f64::from(first), f64::from(!first), 0.0, 0.0, 0.0]
}

/// The slope and curvature of `value = xᵖ`. num-dual multiplies up from xᵖ⁻³, which is infinite at
/// zero and overflows long before xᵖ does.
#[inline]
fn power_rule(x: f64, p: f64, value: f64) -> (f64, f64) {
    if value.is_normal() && x.is_normal() {
        let slope = p * (value / x);
        return (slope, (p - 1.0) * slope / x);
    }
    let term = |factor: f64, exponent: f64| -> f64 {
        if factor == 0.0 {
            0.0
        } else {
            factor * x.powf(exponent)
        }
    };
    (term(p, p - 1.0), term(p * (p - 1.0), p - 2.0))
}
