//! Reading numbers, vectors and matrices from the user's scope.

use std::sync::Arc;

use nalgebra::{Dim, Matrix, RawStorage};

use super::value::{Cells, Vector};
use crate::build::data::Number;
use crate::model::shape::Shape;
use crate::model::values::Values;

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a number, a vector or a matrix",
    label = "a model cannot compute with this",
    note = "use a number, a slice, an array, a `Vec`, rows of those, or a nalgebra vector or matrix"
)]
pub trait Array {
    fn to_vector(&self) -> Vector;
}

/// An item of a sequence: a number, or a row of numbers.
pub trait Item: Sized {
    fn stack(items: &[Self]) -> Vector;
}

fn numbers(shape: Shape, values: Vec<f64>) -> Vector {
    Vector::new("", Arc::new(shape), Cells::Numbers(values))
}

impl<T: Number> Item for T {
    fn stack(items: &[T]) -> Vector {
        let values = items.iter().map(T::to_f64).collect();
        numbers(Shape::numbered(items.len()), values)
    }
}

fn dense<T: Number>(rows: &[impl AsRef<[T]>]) -> Vector {
    let columns = rows.first().map_or(0, |row| row.as_ref().len());
    if rows.iter().any(|row| row.as_ref().len() != columns) {
        return Vector::new("", Arc::new(Shape::numbered(0)), Cells::Ragged);
    }
    let values = rows.iter().flat_map(AsRef::as_ref).map(T::to_f64);
    numbers(Shape::table(rows.len(), columns), values.collect())
}

macro_rules! rows {
    ($([$($size:tt)*] $row:ty),*) => {$(
        impl<T: Number, $($size)*> Item for $row {
            fn stack(rows: &[Self]) -> Vector {
                dense::<T>(rows)
            }
        }
    )*};
}

rows!([] Vec<T>, [] Box<[T]>, [] &[T], [const N: usize] [T; N]);

/// A row of a sparse matrix: the column and the number of each entry.
impl<T: Number> Item for Vec<(usize, T)> {
    fn stack(rows: &[Self]) -> Vector {
        let columns = rows.iter().flatten().map(|entry| entry.0.saturating_add(1));
        let shape = Shape::table(rows.len(), columns.max().unwrap_or(0));
        let convert = |row: &Self| row.iter().map(|(at, x)| (*at, x.to_f64())).collect();
        let cells = Cells::Sparse(rows.iter().map(convert).collect());
        Vector::new("", Arc::new(shape), cells)
    }
}

macro_rules! sequences {
    ($([$($size:tt)*] $sequence:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: Item, $($size)*> Array for $sequence {
            fn to_vector(&self) -> Vector {
                T::stack(self)
            }
        }
    )*};
}

sequences!([] Vec<T>, [] Box<[T]>, [] [T], [const N: usize] [T; N]);

macro_rules! scalars {
    ($($number:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl Array for $number {
            fn to_vector(&self) -> Vector {
                Vector::new("", Shape::scalar(), Cells::Numbers(vec![self.to_f64()]))
            }
        }
    )*};
}

scalars!(
    f64, f32, i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize
);

#[diagnostic::do_not_recommend]
impl Array for Values {
    fn to_vector(&self) -> Vector {
        Vector::new(
            "",
            self.heading.shape.clone(),
            Cells::Numbers(self.to_vec()),
        )
    }
}

#[diagnostic::do_not_recommend]
impl<T: Number, R: Dim, C: Dim, S: RawStorage<T, R, C>> Array for Matrix<T, R, C, S> {
    fn to_vector(&self) -> Vector {
        let (rows, columns) = self.shape();
        let mut values = Vec::with_capacity(rows * columns);
        for row in 0..rows {
            values.extend((0..columns).map(|column| self[(row, column)].to_f64()));
        }
        match C::try_to_usize() {
            Some(1) => numbers(Shape::numbered(rows), values),
            _ => numbers(Shape::table(rows, columns), values),
        }
    }
}

#[diagnostic::do_not_recommend]
impl<A: Array + ?Sized> Array for &A {
    fn to_vector(&self) -> Vector {
        A::to_vector(self)
    }
}

#[diagnostic::do_not_recommend]
impl<A: Array + ?Sized> Array for &mut A {
    fn to_vector(&self) -> Vector {
        A::to_vector(self)
    }
}
