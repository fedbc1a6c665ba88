//! Arithmetic on data in the arguments of a Rust function.
//!
//! `(&&&Operand(&x)).kind()` finds the kind of an operand by method resolution, and `|` joins the
//! kinds of all. Operands are converted only where integers meet floats, which Rust would refuse.

use std::ops::BitOr;

use super::data::Number;
use super::index::Integer;

pub struct Operand<'a, T>(pub &'a T);

#[derive(Clone, Copy)]
pub struct Floats;
#[derive(Clone, Copy)]
pub struct Integers;
#[derive(Clone, Copy)]
pub struct Mixed;
/// Some operand is no number, so the operators are the user's own.
#[derive(Clone, Copy)]
pub struct Others;

pub trait Float {}

impl Float for f32 {}
impl Float for f64 {}
impl Float for &f32 {}
impl Float for &f64 {}

pub trait FloatOperand {
    fn kind(&self) -> Floats {
        Floats
    }
}

pub trait IntegerOperand {
    fn kind(&self) -> Integers {
        Integers
    }
}

pub trait OtherOperand {
    fn kind(&self) -> Others {
        Others
    }
}

impl<T: Float> FloatOperand for &&Operand<'_, T> {}
impl<T: Integer> IntegerOperand for &Operand<'_, T> {}
impl<T> OtherOperand for Operand<'_, T> {}

macro_rules! joins {
    ($($left:ident: $($right:ident => $joint:ident),*;)*) => {$($(
        impl BitOr<$right> for $left {
            type Output = $joint;

            fn bitor(self, _: $right) -> $joint {
                $joint
            }
        }
    )*)*};
}

joins! {
    Floats: Floats => Floats, Integers => Mixed, Others => Others;
    Integers: Floats => Mixed, Integers => Integers, Others => Others;
    Mixed: Floats => Mixed, Integers => Mixed, Others => Others;
    Others: Floats => Others, Integers => Others, Others => Others;
}

macro_rules! unconverted {
    ($($kind:ident),*) => {$(
        impl $kind {
            pub fn convert<T>(self, operand: T) -> T {
                operand
            }
        }
    )*};
}

macro_rules! numbers {
    ($($kind:ident),*) => {$(
        impl $kind {
            pub fn real(self, operand: &impl Number) -> f64 {
                operand.to_f64()
            }
        }
    )*};
}

unconverted!(Floats, Integers, Others);
numbers!(Floats, Integers, Mixed);

impl Mixed {
    pub fn convert(self, operand: impl Number) -> f64 {
        operand.to_f64()
    }
}

impl Others {
    pub fn real<T>(self, _: &T) -> f64 {
        f64::NAN
    }
}

/// `Tag` is an integer literal in the expansion. Where the function leaves its type open, that
/// falls back on `i32`, and so an integer becomes real.
pub trait Widens<Wanted, Tag>: Sized {
    fn choose(real: f64, rust: impl FnOnce() -> Self) -> Wanted;
}

#[diagnostic::do_not_recommend]
impl<T> Widens<T, u8> for T {
    fn choose(_: f64, rust: impl FnOnce() -> T) -> T {
        rust()
    }
}

#[diagnostic::do_not_recommend]
impl<T: Integer> Widens<f64, i32> for T {
    fn choose(real: f64, _: impl FnOnce() -> T) -> f64 {
        real
    }
}

#[diagnostic::do_not_recommend]
impl Widens<f64, i32> for &f64 {
    fn choose(_: f64, rust: impl FnOnce() -> Self) -> f64 {
        *rust()
    }
}

/// An argument in real arithmetic, or in Rust's if the function asks for that type.
pub fn widen<T: Widens<Wanted, Tag>, Wanted, Tag>(
    real: f64,
    rust: impl FnOnce() -> T,
    _: Tag,
) -> Wanted {
    T::choose(real, rust)
}
