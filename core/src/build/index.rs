//! Reading integers and ranges of any type from the user's scope.

use std::ops::{Range, RangeInclusive};

use crate::model::shape::Axis;
use crate::model::whole::Whole;

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an integer, so it cannot index a range",
    label = "not an integer",
    note = "to index by other keys, declare over a collection of them: `var flow[arc in arcs];`",
    note = "a slice spells out its range: `x[a..b]`"
)]
pub trait Integer {
    fn to_whole(&self) -> Whole;
}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl Integer for $integer {
            #[inline]
            fn to_whole(&self) -> Whole {
                i128::try_from(*self).map_or(Whole(i128::MAX), Whole)
            }
        }
    )*};
}

integers!(
    i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize
);

#[diagnostic::do_not_recommend]
impl<T: Integer + ?Sized> Integer for &T {
    #[inline]
    fn to_whole(&self) -> Whole {
        T::to_whole(self)
    }
}

fn axis(start: Whole, end: Whole, inclusive: bool) -> Axis {
    let len = end
        .0
        .saturating_sub(start.0)
        .saturating_add(inclusive.into())
        .max(0);
    Axis {
        start: start.0,
        len: len.try_into().unwrap_or(usize::MAX),
        inclusive,
        is_declared: true,
    }
}

pub fn half_open<T: Integer>(range: &Range<T>) -> Axis {
    axis(range.start.to_whole(), range.end.to_whole(), false)
}

pub fn closed<T: Integer>(range: &RangeInclusive<T>) -> Axis {
    axis(range.start().to_whole(), range.end().to_whole(), true)
}
