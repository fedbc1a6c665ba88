//! Arithmetic, comparisons and conversions of the recording number, in every form that num-dual's
//! numbers have them.

use std::cmp::Ordering;
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{
    Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign,
};

use num_dual::DualNum;
use num_traits::{FloatConst, FromPrimitive, Inv, Num, One, Zero};

use super::{Traced, apply, expose, guard};
use crate::graph::tape::op::{Comparison, Op};

macro_rules! arithmetic {
    ($($operator:ident $method:ident $sign:tt),*) => {$(
        impl $operator for Traced {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                apply([self, other], self.value $sign other.value, |[a, b], _| Op::$operator(a, b))
            }
        }
    )*};
}

arithmetic!(Add add +, Sub sub -, Mul mul *, Div div /);

impl Rem for Traced {
    type Output = Self;

    fn rem(self, other: Self) -> Self {
        self - other * (expose(self) / expose(other)).trunc()
    }
}

/// An operator on references and on plain numbers, and with assignment.
macro_rules! other_forms {
    ($($operator:ident $method:ident $assigning:ident $assign:ident),*) => {$(
        other_forms!(@one $operator $method, Traced, f64);
        other_forms!(@one $operator $method, Traced, &Traced);
        other_forms!(@one $operator $method, &Traced, Traced);
        other_forms!(@one $operator $method, &Traced, &Traced);
        other_forms!(@assign $operator $method $assigning $assign, Traced);
        other_forms!(@assign $operator $method $assigning $assign, f64);
    )*};
    (@one $operator:ident $method:ident, $left:ty, $right:ty) => {
        impl $operator<$right> for $left {
            type Output = Traced;

            fn $method(self, other: $right) -> Traced {
                $operator::$method(self.owned(), other.owned())
            }
        }
    };
    (@assign $operator:ident $method:ident $assigning:ident $assign:ident, $right:ty) => {
        impl $assigning<$right> for Traced {
            fn $assign(&mut self, other: $right) {
                *self = $operator::$method(*self, other);
            }
        }
    };
}

trait Operand: Copy + Into<Traced> {
    fn owned(&self) -> Traced {
        (*self).into()
    }
}

impl Operand for Traced {}
impl Operand for f64 {}

other_forms! {
    Add add AddAssign add_assign,
    Sub sub SubAssign sub_assign,
    Mul mul MulAssign mul_assign,
    Div div DivAssign div_assign,
    Rem rem RemAssign rem_assign
}

impl Neg for Traced {
    type Output = Self;

    fn neg(self) -> Self {
        apply([self], -self.value, |[a], _| Op::Neg(a))
    }
}

impl Neg for &Traced {
    type Output = Traced;

    fn neg(self) -> Traced {
        -*self
    }
}

impl Inv for Traced {
    type Output = Self;

    fn inv(self) -> Self {
        self.recip()
    }
}

macro_rules! comparisons {
    ($($right:ty),*) => {$(
        impl PartialEq<$right> for Traced {
            fn eq(&self, other: &$right) -> bool {
                guard(Comparison::Equal, *self, other.owned())
            }
        }

        impl PartialOrd<$right> for Traced {
            fn partial_cmp(&self, other: &$right) -> Option<Ordering> {
                if self.lt(other) {
                    Some(Ordering::Less)
                } else if self.gt(other) {
                    Some(Ordering::Greater)
                } else {
                    self.eq(other).then_some(Ordering::Equal)
                }
            }

            fn lt(&self, other: &$right) -> bool {
                guard(Comparison::Less, *self, other.owned())
            }

            fn le(&self, other: &$right) -> bool {
                guard(Comparison::LessOrEqual, *self, other.owned())
            }

            fn gt(&self, other: &$right) -> bool {
                guard(Comparison::Less, other.owned(), *self)
            }

            fn ge(&self, other: &$right) -> bool {
                guard(Comparison::LessOrEqual, other.owned(), *self)
            }
        }
    )*};
}

comparisons!(Traced, f64);

macro_rules! folds {
    ($($fold:ident $method:ident $start:ident $sign:tt),*) => {$(
        impl $fold for Traced {
            fn $method<I: Iterator<Item = Self>>(items: I) -> Self {
                items.fold(Self::$start(), |total, item| total $sign item)
            }
        }

        impl<'a> $fold<&'a Self> for Traced {
            fn $method<I: Iterator<Item = &'a Self>>(items: I) -> Self {
                items.copied().$method()
            }
        }
    )*};
}

folds!(Sum sum zero +, Product product one *);

impl Zero for Traced {
    fn zero() -> Self {
        0.0.into()
    }

    fn is_zero(&self) -> bool {
        *self == 0.0
    }
}

impl One for Traced {
    fn one() -> Self {
        1.0.into()
    }
}

impl Num for Traced {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Self::from)
    }
}

macro_rules! conversions {
    ($($method:ident $from:ty),*) => {
        impl FromPrimitive for Traced {$(
            fn $method(number: $from) -> Option<Self> {
                f64::$method(number).map(Self::from)
            }
        )*}
    };
}

conversions!(from_i64 i64, from_u64 u64, from_i128 i128, from_u128 u128, from_f64 f64);

macro_rules! constants {
    ($($name:ident)*) => {
        impl FloatConst for Traced {$(
            fn $name() -> Self {
                std::f64::consts::$name.into()
            }
        )*}
    };
}

constants! {
    E FRAC_1_PI FRAC_1_SQRT_2 FRAC_2_PI FRAC_2_SQRT_PI FRAC_PI_2 FRAC_PI_3 FRAC_PI_4 FRAC_PI_6
    FRAC_PI_8 LN_10 LN_2 LOG10_E LOG2_E PI SQRT_2
}

impl fmt::Display for Traced {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&expose(*self), f)
    }
}

impl fmt::Debug for Traced {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&expose(*self), f)
    }
}
