//! Between the flat numbers of a call and the types in the signature of the user's function.
//!
//! A conversion is chosen by the type that the function wants. If the function is generic in that
//! argument, nothing chooses. So each trait has a `Tag`, for which the expansion passes an integer
//! literal: the implementation under `i32` wins when Rust falls back on that type. That works only
//! if `Self` is known, so these traits are implemented for markers.
//!
//! A function is instantiated for four types of number. What can go wrong is asked of a `Length`,
//! which is the same in all four, so that rustc reports it once.

use std::marker::PhantomData;

use nalgebra::{DVector, SVector};
use num_dual::{Dual2SVec64, DualSVec64};

use crate::graph::kernel::call::Real;
use crate::graph::kernel::call::frame::{Extent, Frame};
use crate::graph::kernel::call::function::{Decoy, Lends, Parameters};
use crate::graph::tape::recording::Traced;

pub struct OneNumber;
pub struct Entries<const N: usize, Use = ()>(PhantomData<Use>);
pub struct AnyLength;

pub trait Length {
    const EXTENT: Extent;
}

impl Length for OneNumber {
    const EXTENT: Extent = Extent::Number;
}

impl<const N: usize> Length for Entries<N> {
    const EXTENT: Extent = Extent::Entries(N);
}

impl Length for AnyLength {
    const EXTENT: Extent = Extent::Any;
}

/// Defines a demand on a length, with its error and the lengths that meet it.
macro_rules! demands {
    ($($name:ident $(<$n:ident>)? $message:literal $note:literal: $([$($generic:tt)*] $length:ty),*;)*) => {$(
        demands!(@trait $name $(<$n>)? $message $note);
        demands!(@impls [$name $(<$n>)?] $([$($generic)*] $length),*);
    )*};
    (@trait $name:ident $(<$n:ident>)? $message:literal $note:literal) => {
        #[diagnostic::on_unimplemented(message = $message, label = "here", note = $note)]
        pub trait $name $(<const $n: usize>)? {
            #[inline(always)]
            fn check(_: &Found<Self>) {}
        }
    };
    (@impls $name:tt $([$($generic:tt)*] $length:ty),*) => {$(
        demands!(@impl $name [$($generic)*] $length);
    )*};
    (@impl [$($name:tt)*] [$($generic:tt)*] $length:ty) => {
        #[diagnostic::do_not_recommend]
        impl<$($generic)*> $($name)* for $length {}
    };
}

demands! {
    TakesEntries<N> "this function does not take a vector of {N} entries here"
        "compare its signature with the length of this argument; a function of one number takes the elements, as in `f(v[i]) for i in 0..n`":
        [const N: usize] Entries<N>, [const N: usize] Entries<N, Decoy>, [const N: usize] AnyLength;
    TakesVector "this function takes one number here, but is given a vector"
        "pass the elements, as in `sum(f(v[i]) for i in 0..n)`":
        [const N: usize] Entries<N>, [] AnyLength;
    GivesNumber "this function gives a vector, but one number is wanted here"
        "write `f(…)[i]` for an element, or `f(…)[..]` to make the statement one of vectors":
        [] OneNumber, [] AnyLength;
    GivesEntries<N> "this function does not give a vector of {N} entries"
        "it must return `[T; {N}]`, `SVector<T, {N}>` or a tuple of {N}":
        [const N: usize] Entries<N>, [const N: usize] Entries<N, Decoy>, [const N: usize] OneNumber, [const N: usize] AnyLength;
    GivesFixed "this function returns a `Vec` or a `DVector`, but a model needs the length before it calls"
        "return an array `[T; N]`, where `N` may be a const generic; for a length that only the data decide, return one entry and write `[f(v, i) for i in 0..n]`":
        [const N: usize] Entries<N>, [] OneNumber;
}

/// The length that inference found.
pub struct Found<L: ?Sized>(PhantomData<L>);

/// What an argument is taken for if the function leaves that open.
pub struct AsNumber;
pub struct AsArray;
pub struct AsSlice;

#[diagnostic::on_unimplemented(
    message = "a model cannot pass a vector as `{A}`",
    note = "take `[T; N]`, `&[T]` or `SVector<T, N>`; a reference to an array is passed as `&v`",
    note = "for a struct or a tuple, write its fields in the call: `f(State {{ x: v[0], y: v[1] }})`"
)]
pub trait Takes<'a, T, A, Tag> {
    type Length: Length;
    /// `numbers` are as many as the length says, or none if the function will not be called.
    fn take(numbers: &'a [T]) -> A;
}

#[inline(always)]
fn entry<T: Real>(numbers: &[T], at: usize) -> T {
    numbers.get(at).copied().unwrap_or_else(|| T::from(0.0))
}

macro_rules! takes {
    ($numbers:ident; $([$($generic:tt)*] $taken:ty, $length:ty, $tags:tt => $value:expr;)*) => {$(
        takes!(@each $numbers [$($generic)*] $taken, $length, $tags => $value);
    )*};
    (@each $numbers:ident $generic:tt $taken:ty, $length:ty, [$number:ty, $array:ty, $slice:ty] => $value:expr) => {
        takes!(@one $numbers $generic $taken, $length, AsNumber, $number => $value);
        takes!(@one $numbers $generic $taken, $length, AsArray, $array => $value);
        takes!(@one $numbers $generic $taken, $length, AsSlice, $slice => $value);
    };
    (@one $numbers:ident [$($generic:tt)*] $taken:ty, $length:ty, $default:ty, $tag:ty => $value:expr) => {
        #[diagnostic::do_not_recommend]
        impl<'a, T: Real, $($generic)*> Takes<'a, T, $taken, $tag> for $default {
            type Length = $length;

            #[inline(always)]
            fn take($numbers: &'a [T]) -> $taken {
                $value
            }
        }
    };
}

takes! { numbers;
    [const N: usize] [T; N], Entries<N>, [u8, i32, u8] => std::array::from_fn(|at| entry(numbers, at));
    [] &'a [T], AnyLength, [u8, u8, i32] => numbers;
    [const N: usize] SVector<T, N>, Entries<N>, [u8, u8, u8] => SVector::from_fn(|at, _| entry(numbers, at));
    [] Vec<T>, AnyLength, [u8, u8, u8] => numbers.to_vec();
    [] DVector<T>, AnyLength, [u8, u8, u8] => DVector::from_column_slice(numbers);
}

/// What a function can take a reference to.
#[diagnostic::on_unimplemented(
    message = "a model cannot pass a vector as `&{B}`",
    note = "take `&[T]`, `&[T; N]` or `&SVector<T, N>`, or leave out the `&`"
)]
pub trait Borrows<'a, T, B: ?Sized, Tag> {
    type Owner;
}

#[diagnostic::do_not_recommend]
impl<'a, T: Real> Borrows<'a, T, [T], i32> for AsSlice {
    type Owner = &'a [T];
}

macro_rules! borrows {
    ($([$($generic:tt)*] $owned:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: Real, $($generic)*> Borrows<'_, T, $owned, u8> for AsSlice {
            type Owner = $owned;
        }
    )*};
}

borrows!([const N: usize] [T; N], [const N: usize] SVector<T, N>, [] Vec<T>, [] DVector<T>);

/// An argument that is passed by reference.
pub struct Owner<O, B: ?Sized>(O, PhantomData<B>);

impl<O, B: ?Sized> Owner<O, B> {
    #[inline(always)]
    pub fn lend(&self) -> &B
    where
        O: std::borrow::Borrow<B>,
    {
        self.0.borrow()
    }
}

#[diagnostic::on_unimplemented(
    message = "a model cannot use a function that returns `{R}`",
    note = "return `T`, a tuple of `T`s, an array `[T; N]` or an `SVector<T, N>`",
    note = "to pass a struct to another function, write its fields in the call: `f(State {{ x, v }})`"
)]
pub trait Gives<T, R, Tag> {
    type Length: Length;
    fn entry(result: &R, at: usize) -> T;
}

macro_rules! gives {
    ($result:ident, $at:ident; $([$($generic:tt)*] $given:ty, $length:ty, $tag:ty => $entry:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: Real, $($generic)*> Gives<T, $given, $tag> for AsNumber {
            type Length = $length;

            #[inline(always)]
            fn entry($result: &$given, $at: usize) -> T {
                $entry
            }
        }
    )*};
}

// Those of any length are here only to be refused once.
gives! { result, at;
    [const N: usize] [T; N], Entries<N>, u8 => result[at];
    [const N: usize] SVector<T, N>, Entries<N>, u8 => result[at];
    [] Vec<T>, AnyLength, u8 => result[at];
    [] DVector<T>, AnyLength, u8 => result[at];
}

/// Tuples of each length, given as their last fields.
macro_rules! tuples {
    ([$($field:tt: $kind:ident),*]) => {};
    ([$($field:tt: $kind:ident),*] $last:tt $($more:tt)*) => {
        gives! { result, at;
            [] ($($kind,)* T), Entries<{ $last + 1 }>, u8 => [$(result.$field,)* result.$last][at];
        }
        tuples!([$($field: $kind,)* $last: T] $($more)*);
    };
}

tuples!([0: T] 1 2 3 4 5 6 7 8 9 10 11);

/// One number is taken and given by each type in turn. For any `T`, rustc would try the user's
/// struct of `T`s for the number itself, and report the circle that it then finds.
macro_rules! single_numbers {
    ($($generic:tt $number:ty),*) => {$(
        single_numbers!(@takes $generic $number, AsNumber, i32);
        single_numbers!(@takes $generic $number, AsArray, u8);
        single_numbers!(@takes $generic $number, AsSlice, u8);
        single_numbers!(@gives $generic $number);
    )*};
    (@takes [$($generic:tt)*] $number:ty, $default:ty, $tag:ty) => {
        #[diagnostic::do_not_recommend]
        impl<'a, $($generic)*> Takes<'a, $number, $number, $tag> for $default {
            type Length = OneNumber;

            #[inline(always)]
            fn take(numbers: &'a [$number]) -> $number {
                entry(numbers, 0)
            }
        }
    };
    (@gives [$($generic:tt)*] $number:ty) => {
        #[diagnostic::do_not_recommend]
        impl<$($generic)*> Gives<$number, $number, i32> for AsNumber {
            type Length = OneNumber;

            #[inline(always)]
            fn entry(result: &$number, _: usize) -> $number {
                *result
            }
        }
    };
}

single_numbers!([] f64, [] Traced, [const W: usize] DualSVec64<W>, [const W: usize] Dual2SVec64<W>);

impl Frame<'_> {
    /// The numbers of a vector with variables.
    #[inline(always)]
    pub fn variables<'a, T>(&self, vector: usize, arguments: &'a [T]) -> &'a [T] {
        &arguments[self.spans[vector].clone()]
    }

    /// The numbers of a vector of parameters, as `f64` or in the function's own type.
    #[inline(always)]
    pub fn parameters<'a, U: Lends>(
        &self,
        vector: usize,
        parameters: &Parameters<'a>,
    ) -> std::borrow::Cow<'a, [U]> {
        U::lend(parameters, self.spans[vector].clone())
    }

    #[inline(always)]
    pub fn take<'a, T, A, Tag, D: Takes<'a, T, A, Tag>>(
        &self,
        vector: usize,
        numbers: &'a [T],
        _: (D, Tag),
    ) -> (A, Found<D::Length>) {
        if let Some(wants) = self.wants {
            wants.vectors[vector].set(D::Length::EXTENT);
        }
        (D::take(numbers), Found(PhantomData))
    }

    #[inline(always)]
    pub fn own<'a, T, B: ?Sized, O, Tag, L>(
        &self,
        vector: usize,
        numbers: &'a [T],
        _: Tag,
    ) -> (Owner<O, B>, Found<L>)
    where
        AsSlice: Borrows<'a, T, B, Tag, Owner = O>,
        AsNumber: Takes<'a, T, O, u8, Length = L>,
    {
        let (owner, length) = self.take(vector, numbers, (AsNumber, 0u8));
        (Owner(owner, PhantomData), length)
    }

    /// Calls the function, and writes what it gives. That is in `T`, or in `f64` if the function
    /// has no variable.
    #[inline(always)]
    pub fn give<T: From<U>, U, R, Tag, L: Length>(
        &self,
        outputs: &mut [T],
        _: (&[U], Tag),
        function: impl FnOnce() -> R,
    ) -> Found<L>
    where
        AsNumber: Gives<U, R, Tag, Length = L>,
    {
        match self.wants {
            Some(wants) => wants.output.set(L::EXTENT),
            None => {
                let result = function();
                for (at, output) in outputs.iter_mut().enumerate().take(L::EXTENT.count()) {
                    *output = AsNumber::entry(&result, at).into();
                }
            }
        }
        Found(PhantomData)
    }
}
