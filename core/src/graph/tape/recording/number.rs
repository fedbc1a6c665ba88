//! The recording number, with the functions of a `Real`.

use std::f64::consts::LN_2;

use num_dual::{DualNum, DualStruct, Mappable};
use num_traits::{One, Signed, Zero};

use super::{apply, expose, guard, indicator};
use crate::graph::tape::op::{Binary, Comparison, Node, Op, Unary};

/// A value, with its place in the recording that made it.
#[derive(Clone, Copy, Default)]
pub struct Traced {
    pub(super) value: f64,
    pub(super) node: Node,
    /// Zero for a number that depends on no input, and so is in no recording.
    pub(super) session: u32,
}

impl From<f64> for Traced {
    #[inline]
    fn from(value: f64) -> Self {
        Self {
            value,
            ..Self::default()
        }
    }
}

impl Traced {
    /// For the library, once the recording is over.
    pub(crate) fn value(&self) -> f64 {
        self.value
    }

    #[inline]
    pub(super) fn is_plain(&self) -> bool {
        self.session == 0
    }

    pub(super) fn unary(self, function: Unary, value: f64) -> Self {
        apply([self], value, |[a], _| Op::Unary(function, a))
    }

    pub(super) fn binary(self, function: Binary, other: Self, value: f64) -> Self {
        apply([self, other], value, |[a, b], _| Op::Binary(function, a, b))
    }

    /// `then` if `a < b`, or else `self`, without a branch in the path.
    pub(super) fn unless_less(self, a: Self, b: Self, then: Self) -> Self {
        let condition = indicator(Comparison::Less, a, b);
        let chosen = if condition.value != 0.0 { then } else { self };
        let select = |[condition, a, b]: [Node; 3], _: &mut _| Op::Select(condition, a, b);
        apply([condition, then, self], chosen.value, select)
    }

    /// Where num-dual takes a spherical Bessel function from its series.
    fn is_tiny(self) -> bool {
        Signed::abs(&self) < f64::EPSILON
    }
}

macro_rules! from_the_table {
    ($($method:ident $function:ident)*) => {$(
        fn $method(&self) -> Self {
            self.unary(Unary::$function, self.value.$method())
        }
    )*};
}

impl DualNum for Traced {
    type Primitive = f64;
    type InnerDual = f64;
    const NDERIV: usize = 2;

    from_the_table! {
        sin Sin cos Cos tan Tan asin Asin acos Acos atan Atan
        sinh Sinh cosh Cosh tanh Tanh asinh Asinh acosh Acosh atanh Atanh
        exp Exp exp_m1 ExpM1 ln Ln ln_1p Ln1p log2 Log2 log10 Log10 sqrt Sqrt cbrt Cbrt
    }

    fn from_re(value: f64) -> Self {
        value.into()
    }

    fn scale(self, factor: &f64) -> Self {
        self * *factor
    }

    fn recip(&self) -> Self {
        Self::one() / self
    }

    /// The exponent is part of the path, so that the power can be multiplied out.
    fn powi(&self, n: i32) -> Self {
        apply([*self], self.value.powi(n), |[base], recording| {
            Op::Binary(Binary::Powf, base, recording.push(Op::constant(n.into())))
        })
    }

    fn powf(&self, n: f64) -> Self {
        self.binary(Binary::Powf, n.into(), self.value.powf(n))
    }

    fn powd(&self, n: Self) -> Self {
        self.binary(Binary::Pow, n, self.value.powf(n.value))
    }

    fn exp2(&self) -> Self {
        (*self * LN_2).unary(Unary::Exp, self.value.exp2())
    }

    fn log(&self, base: f64) -> Self {
        self.ln() / base.ln()
    }

    fn sin_cos(&self) -> (Self, Self) {
        (self.sin(), self.cos())
    }

    fn atan2(&self, other: Self) -> Self {
        self.binary(Binary::Atan2, other, self.value.atan2(other.value))
    }

    fn sph_j0(&self) -> Self {
        if self.is_tiny() {
            return Self::one() - self * self / 6.0;
        }
        self.sin() / self
    }

    fn sph_j1(&self) -> Self {
        if self.is_tiny() {
            return *self / 3.0;
        }
        (self.sph_j0() - self.cos()) / self
    }

    fn sph_j2(&self) -> Self {
        if self.is_tiny() {
            return self * self / 15.0;
        }
        self.sph_j1() * 3.0 / self - self.sph_j0()
    }
}

impl Signed for Traced {
    fn abs(&self) -> Self {
        self.unary(Unary::Abs, self.value.abs())
    }

    fn abs_sub(&self, other: &Self) -> Self {
        Self::zero().unless_less(*other, *self, self - other)
    }

    fn signum(&self) -> Self {
        self.unary(Unary::Signum, self.value.signum())
    }

    /// By the sign bit, as for an `f64`.
    fn is_positive(&self) -> bool {
        let sign = self.signum();
        if !guard(Comparison::Equal, sign, sign.value.into()) {
            expose(*self);
        }
        self.value.is_sign_positive()
    }

    fn is_negative(&self) -> bool {
        !self.is_positive()
    }
}

impl DualStruct for Traced {
    type Real = f64;
    type Inner = f64;

    fn re(&self) -> f64 {
        expose(*self)
    }

    fn from_inner(inner: &f64) -> Self {
        (*inner).into()
    }
}

impl Mappable<Self> for Traced {
    type Output<O> = O;

    fn map_dual<M: Fn(Self) -> O, O>(self, map: M) -> O {
        map(self)
    }
}
