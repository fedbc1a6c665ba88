//! The recording number as a scalar of nalgebra, for functions that take norms or rotate.

use std::f64::consts;

use approx::{AbsDiffEq, RelativeEq, UlpsEq};
use nalgebra::{ComplexField, Field, RealField, SimdValue};
use num_dual::DualNum;
use num_traits::{Signed, Zero};
use simba::scalar::SubsetOf;

use super::{Traced, expose};
use crate::graph::tape::op::Binary;
use crate::graph::tape::op::Unary;

/// Methods that another trait has under the same name.
macro_rules! as_dual {
    ($($method:ident)*) => {$(
        fn $method(self) -> Self {
            DualNum::$method(&self)
        }
    )*};
}

/// Methods without an argument, each by its formula.
macro_rules! formulas {
    ($x:ident; $($method:ident: $value:expr;)*) => {$(
        fn $method(self) -> Self {
            let $x = self;
            $value
        }
    )*};
}

impl Field for Traced {}

impl ComplexField for Traced {
    type RealField = Self;

    as_dual! {
        sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh
        exp exp2 exp_m1 ln ln_1p log2 log10 sqrt cbrt recip
    }

    formulas! { x;
        real: x;
        conjugate: x;
        argument: Self::zero().unless_less(x, Self::zero(), Self::pi());
        abs: Signed::abs(&x);
        modulus: Signed::abs(&x);
        norm1: Signed::abs(&x);
        modulus_squared: x * x;
        signum: Signed::signum(&x);
        floor: x.unary(Unary::Floor, x.value.floor());
        ceil: expose(x).ceil().into();
        round: expose(x).round().into();
        trunc: expose(x).trunc().into();
        fract: x - expose(x).trunc();
    }

    fn imaginary(self) -> Self {
        Self::zero()
    }

    fn from_real(value: Self) -> Self {
        value
    }

    fn scale(self, factor: Self) -> Self {
        self * factor
    }

    fn unscale(self, factor: Self) -> Self {
        self / factor
    }

    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    fn hypot(self, other: Self) -> Self {
        self.binary(Binary::Hypot, other, self.value.hypot(other.value))
    }

    fn sin_cos(self) -> (Self, Self) {
        DualNum::sin_cos(&self)
    }

    fn log(self, base: Self) -> Self {
        DualNum::ln(&self) / DualNum::ln(&base)
    }

    fn powi(self, n: i32) -> Self {
        DualNum::powi(&self, n)
    }

    fn powf(self, n: Self) -> Self {
        self.powd(n)
    }

    fn powc(self, n: Self) -> Self {
        self.powd(n)
    }

    fn is_finite(&self) -> bool {
        Signed::abs(self) < f64::INFINITY
    }

    fn try_sqrt(self) -> Option<Self> {
        (self >= 0.0).then(|| DualNum::sqrt(&self))
    }
}

macro_rules! constants {
    ($($method:ident $name:ident)*) => {$(
        fn $method() -> Self {
            consts::$name.into()
        }
    )*};
}

impl RealField for Traced {
    constants! {
        pi PI two_pi TAU frac_pi_2 FRAC_PI_2 frac_pi_3 FRAC_PI_3 frac_pi_4 FRAC_PI_4
        frac_pi_6 FRAC_PI_6 frac_pi_8 FRAC_PI_8 frac_1_pi FRAC_1_PI frac_2_pi FRAC_2_PI
        frac_2_sqrt_pi FRAC_2_SQRT_PI e E log2_e LOG2_E log10_e LOG10_E ln_2 LN_2 ln_10 LN_10
    }

    fn is_sign_positive(&self) -> bool {
        self.is_positive()
    }

    fn is_sign_negative(&self) -> bool {
        self.is_negative()
    }

    fn copysign(self, sign: Self) -> Self {
        Signed::abs(&self) * Signed::signum(&sign)
    }

    fn max(self, other: Self) -> Self {
        self.unless_less(self, other, other)
    }

    fn min(self, other: Self) -> Self {
        self.unless_less(other, self, other)
    }

    fn clamp(self, min: Self, max: Self) -> Self {
        self.min(max).unless_less(self, min, min)
    }

    fn atan2(self, other: Self) -> Self {
        DualNum::atan2(&self, other)
    }

    fn min_value() -> Option<Self> {
        Some(f64::MIN.into())
    }

    fn max_value() -> Option<Self> {
        Some(f64::MAX.into())
    }
}

#[allow(
    unsafe_code,
    reason = "the trait declares two methods so; these do nothing unsafe"
)]
impl SimdValue for Traced {
    const LANES: usize = 1;
    type Element = Self;
    type SimdBool = bool;

    fn splat(value: Self) -> Self {
        value
    }

    fn extract(&self, _: usize) -> Self {
        *self
    }

    unsafe fn extract_unchecked(&self, _: usize) -> Self {
        *self
    }

    fn replace(&mut self, _: usize, value: Self) {
        *self = value;
    }

    unsafe fn replace_unchecked(&mut self, _: usize, value: Self) {
        *self = value;
    }

    fn select(self, condition: bool, other: Self) -> Self {
        if condition { self } else { other }
    }
}

macro_rules! subsets {
    ($own:ident, $traced:ident; $($subset:ty: $up:expr, $down:expr;)*) => {$(
        impl SubsetOf<Traced> for $subset {
            fn to_superset(&self) -> Traced {
                let $own = *self;
                $up
            }

            fn from_superset_unchecked(&$traced: &Traced) -> Self {
                $down
            }

            fn is_in_subset(_: &Traced) -> bool {
                true
            }
        }
    )*};
}

subsets! { own, traced;
    Traced: own, traced;
    f64: own.into(), expose(traced);
    f32: f64::from(own).into(), expose(traced) as f32;
}

impl AbsDiffEq for Traced {
    type Epsilon = Self;

    fn default_epsilon() -> Self {
        f64::default_epsilon().into()
    }

    fn abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool {
        Signed::abs(&(self - other)) <= epsilon
    }
}

impl RelativeEq for Traced {
    fn default_max_relative() -> Self {
        f64::default_max_relative().into()
    }

    fn relative_eq(&self, other: &Self, epsilon: Self, max_relative: Self) -> bool {
        expose(*self).relative_eq(&expose(*other), expose(epsilon), expose(max_relative))
    }
}

impl UlpsEq for Traced {
    fn default_max_ulps() -> u32 {
        f64::default_max_ulps()
    }

    fn ulps_eq(&self, other: &Self, epsilon: Self, max_ulps: u32) -> bool {
        expose(*self).ulps_eq(&expose(*other), expose(epsilon), max_ulps)
    }
}
