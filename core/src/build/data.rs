//! Reading numbers and iterators from the user's scope without moving them.

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a number, so it cannot stand in a model's arithmetic",
    label = "not a number",
    note = "data must be an integer, a float or a reference to one; index a collection, or convert it with `as f64`",
    note = "a vector of data can only meet a vector of the model, such as `x` or `x[k, ..]`; a matrix stands on its left"
)]
pub trait Number {
    fn to_f64(&self) -> f64;
}

macro_rules! numbers {
    ($($number:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl Number for $number {
            #[inline]
            fn to_f64(&self) -> f64 {
                *self as f64
            }
        }
    )*};
}

numbers!(
    f64, f32, i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize
);

#[diagnostic::do_not_recommend]
impl<T: Number + ?Sized> Number for &T {
    #[inline]
    fn to_f64(&self) -> f64 {
        T::to_f64(self)
    }
}

#[diagnostic::do_not_recommend]
impl<T: Number + ?Sized> Number for &mut T {
    #[inline]
    fn to_f64(&self) -> f64 {
        T::to_f64(self)
    }
}

/// A named collection or iterator to loop over, as `(&Named(&place)).items()`.
///
/// Method resolution prefers a clone, whose items are those of a plain `for` loop. What cannot be
/// cloned is iterated by reference.
pub struct Named<'a, T: ?Sized>(pub &'a T);

pub trait ByClone {
    type Items;
    fn items(&self) -> Self::Items;
}

impl<T: Clone + IntoIterator> ByClone for Named<'_, T> {
    type Items = T;

    fn items(&self) -> T {
        self.0.clone()
    }
}

pub trait ByReference {
    type Items;
    fn items(&self) -> Self::Items;
}

impl<'a, T: ?Sized> ByReference for &Named<'a, T> {
    type Items = &'a T;

    fn items(&self) -> &'a T {
        self.0
    }
}
