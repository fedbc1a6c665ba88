//! `dot` and `quad`: whole vectors and matrices, checked for shape and turned into loops.

use nalgebra::{Dim, Matrix, RawStorage};

use super::Builder;
use super::data::Number;
use crate::error::ModelErrorKind;
use crate::model::values::Values;

/// Numbers row by row. A vector is one column.
#[derive(Debug, Default)]
pub struct Dense {
    rows: usize,
    values: Vec<f64>,
    /// `None` if the rows differ in length.
    columns: Option<usize>,
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a vector or a matrix of numbers",
    label = "`dot` and `quad` cannot read this",
    note = "use a slice, an array, a `Vec`, rows of those, or a nalgebra vector or matrix"
)]
pub trait Array {
    fn to_dense(&self) -> Dense;
}

/// A number, or a row of numbers.
pub trait Row {
    fn append_to(&self, values: &mut Vec<f64>);
}

impl<T: Number> Row for T {
    fn append_to(&self, values: &mut Vec<f64>) {
        values.push(self.to_f64());
    }
}

macro_rules! sequences {
    ($([$($size:tt)*] $sequence:ty),*) => {$(
        impl<T: Number, $($size)*> Row for $sequence {
            fn append_to(&self, values: &mut Vec<f64>) {
                values.extend(self.iter().map(T::to_f64));
            }
        }

        #[diagnostic::do_not_recommend]
        impl<T: Row, $($size)*> Array for $sequence {
            fn to_dense(&self) -> Dense {
                from_rows(self)
            }
        }
    )*};
}

sequences!([] Vec<T>, [] Box<[T]>, [const N: usize] [T; N]);

impl<T: Number> Row for &[T] {
    fn append_to(&self, values: &mut Vec<f64>) {
        values.extend(self.iter().map(T::to_f64));
    }
}

#[diagnostic::do_not_recommend]
impl<T: Row> Array for [T] {
    fn to_dense(&self) -> Dense {
        from_rows(self)
    }
}

#[diagnostic::do_not_recommend]
impl Array for Values {
    fn to_dense(&self) -> Dense {
        self.to_dmatrix().to_dense()
    }
}

#[diagnostic::do_not_recommend]
impl<T: Number, R: Dim, C: Dim, S: RawStorage<T, R, C>> Array for Matrix<T, R, C, S> {
    fn to_dense(&self) -> Dense {
        let (rows, columns) = self.shape();
        let values = (0..rows)
            .flat_map(|i| (0..columns).map(move |j| self[(i, j)].to_f64()))
            .collect();
        Dense {
            rows,
            values,
            columns: Some(columns),
        }
    }
}

#[diagnostic::do_not_recommend]
impl<A: Array + ?Sized> Array for &A {
    fn to_dense(&self) -> Dense {
        A::to_dense(self)
    }
}

fn from_rows<T: Row>(rows: &[T]) -> Dense {
    let mut dense = Dense {
        rows: rows.len(),
        values: Vec::new(),
        columns: Some(0),
    };
    for (number, row) in rows.iter().enumerate() {
        let before = dense.values.len();
        row.append_to(&mut dense.values);
        let width = Some(dense.values.len() - before);
        dense.columns = if number == 0 || dense.columns == width {
            width
        } else {
            None
        };
    }
    dense
}

/// An argument of `dot` or `quad`.
#[derive(Debug)]
pub struct Operand {
    text: &'static str,
    /// It has no values if it is one of the model's own names.
    dense: Dense,
}

pub fn data_operand<A: Array + ?Sized>(array: &A, text: &'static str) -> Operand {
    Operand {
        text,
        dense: array.to_dense(),
    }
}

impl Operand {
    fn len(&self) -> usize {
        self.dense.rows * self.dense.columns.unwrap_or(0)
    }

    /// Its numbers of rows and columns, unless it is a vector of either orientation.
    fn matrix(&self) -> Option<(usize, Option<usize>)> {
        let Dense { rows, columns, .. } = self.dense;
        (rows > 1 && columns != Some(1)).then_some((rows, columns))
    }

    /// An entry of data; 1 for a name, whose element the expansion multiplies by.
    fn factor(&self, position: usize) -> f64 {
        self.dense.values.get(position).copied().unwrap_or(1.0)
    }

    fn describe(&self) -> String {
        match self.matrix() {
            Some((rows, Some(columns))) => format!("`{}` is {rows} × {columns}", self.text),
            Some((_, None)) => format!("`{}` has rows of different lengths", self.text),
            None => format!("`{}` has {} entries", self.text, self.len()),
        }
    }
}

/// One term of a `dot` or a `quad`.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub row: usize,
    pub column: usize,
    /// Where it stands in the matrix of a `quad`.
    pub position: usize,
    pub factor: f64,
}

pub type Entries = Box<dyn Iterator<Item = Entry>>;

impl Builder {
    pub fn family_operand(&self, family: usize) -> Operand {
        let shape = self.shape_of(family);
        let (rows, columns) = shape.matrix().unwrap_or((shape.len(), 1));
        Operand {
            text: self.definition.families[family].name,
            dense: Dense {
                rows,
                values: Vec::new(),
                columns: Some(columns),
            },
        }
    }

    /// The terms of a reduction over a whole operand.
    pub fn elements(&mut self, operand: Operand) -> Entries {
        if operand.dense.columns.is_none() {
            return self.mismatch(format!("cannot reduce a matrix: {}", operand.describe()));
        }
        Box::new((0..operand.len()).map(move |k| Entry {
            row: k,
            column: k,
            position: k,
            factor: operand.factor(k),
        }))
    }

    pub fn dot(&mut self, a: Operand, b: Operand) -> Entries {
        if a.len() != b.len() || a.matrix() != b.matrix() || a.dense.columns.is_none() {
            return self.mismatch(format!(
                "has a `dot` of different shapes: {}, and {}",
                a.describe(),
                b.describe()
            ));
        }
        Box::new((0..a.len()).map(move |k| Entry {
            row: k,
            column: k,
            position: k,
            factor: a.factor(k) * b.factor(k),
        }))
    }

    /// A matrix of data gives only the terms of its lower triangle that are not zero.
    pub fn quad(&mut self, q: Operand, x: Operand) -> Entries {
        let n = x.len();
        if q.dense.rows != n || q.dense.columns.is_none_or(|columns| columns != n && n > 0) {
            return self.mismatch(format!(
                "needs a {n} × {n} matrix in `quad`: {}, and {}",
                q.describe(),
                x.describe()
            ));
        }
        let is_data = !q.dense.values.is_empty();
        let cells = (0..n).flat_map(move |row| {
            (0..if is_data { row + 1 } else { n }).map(move |column| (row, column))
        });
        let entries = cells.map(move |(row, column)| {
            let mirror = if is_data && row != column {
                q.factor(column * n + row)
            } else {
                0.0
            };
            let factor = (q.factor(row * n + column) + mirror) * x.factor(row) * x.factor(column);
            Entry {
                row,
                column,
                position: row * n + column,
                factor,
            }
        });
        Box::new(entries.filter(|entry| entry.factor != 0.0))
    }

    fn mismatch(&mut self, complaint: String) -> Entries {
        self.fail(ModelErrorKind::Shape, complaint);
        Box::new(std::iter::empty())
    }
}
