//! Integer indices, whose arithmetic cannot wrap or panic.

use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Rem, Sub};

/// An index, wide enough for the difference of any two of Rust's usual integers.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Whole(pub i128);

impl Whole {
    /// The result of an overflow or a division by zero, and of any arithmetic on it.
    const UNDEFINED: Self = Self(i128::MIN);
}

impl fmt::Debug for Whole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::UNDEFINED {
            f.write_str("an overflow or a division by zero")
        } else {
            self.0.fmt(f)
        }
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $checked:ident),*) => {$(
        impl $operator for Whole {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                let defined = self != Self::UNDEFINED && other != Self::UNDEFINED;
                self.0.$checked(other.0).filter(|_| defined).map_or(Self::UNDEFINED, Self)
            }
        }
    )*};
}

operators!(Add add checked_add, Sub sub checked_sub, Mul mul checked_mul, Div div checked_div, Rem rem checked_rem);

impl Neg for Whole {
    type Output = Self;

    fn neg(self) -> Self {
        Self(self.0.wrapping_neg())
    }
}
