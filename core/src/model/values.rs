//! Numbers under the indices that the user declared.

use std::fmt::{self, Debug};
use std::hash::Hash;
use std::ops::{Index, IndexMut};
use std::slice;

use nalgebra::{DMatrix, DVector};

use super::heading::{Heading, Subscript};
use super::section::{Groups, Pick};
use super::shape::Shape;

/// The values of an indexed variable, parameter, `let` or constraint.
///
/// Index it as it was declared: `x[i]` for `var x[1..=n]`, `u[(t, k)]` for two axes,
/// `flow[("a", "b")]` for keys. Integers may be of any type, and keys may be owned or borrowed.
/// Like a slice, it panics on an index that it does not have; [`Values::get`] does not. An index
/// gives one number, and [`Values::row`] and [`Values::column`] give more.
///
/// ```
/// let best = vincolo::model! {
///     var u[i in 1..=2, j in 0..3];
///     min sum((u[i, j] - 10 * i - j)^2 for i in 1..=2 for j in 0..3);
/// }?.solve()?;
/// assert!((best.u[(2, 1)] - 21.0).abs() < 1e-9);
/// assert_eq!(best.u.to_dmatrix().shape(), (2, 3));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct Values {
    pub(crate) heading: Heading,
    pub(crate) values: Vec<f64>,
}

impl Values {
    /// The number of elements.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether the index set is empty.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// The value at an index or key, if it was declared.
    pub fn get<K: Hash + Debug>(&self, index: K) -> Option<f64> {
        (self.heading.shape)
            .position(&index)
            .map(|position| self.values[position])
    }

    /// The values in declaration order, the last index running fastest.
    pub fn as_slice(&self) -> &[f64] {
        &self.values
    }

    /// The values in the order of [`Values::as_slice`], for setting a whole parameter.
    pub fn as_mut_slice(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// Iterates in the order of [`Values::as_slice`].
    pub fn iter(&self) -> slice::Iter<'_, f64> {
        self.values.iter()
    }

    /// Iterates in the order of [`Values::as_slice`], with the indices or the key of each value.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (Subscript, f64)> + '_ {
        self.heading.subscripts().zip(self.values.iter().copied())
    }

    /// The values whose first index or key is this one, under their other indices. It is what
    /// `x[index, ..]` is in a model. `None` if there are none, or if there is only one axis.
    ///
    /// ```
    /// let best = vincolo::model! { var u[i in 1..=2, j in 0..3] >= 10 * i + j; min sum(u); }?.solve()?;
    /// assert!((best.u.row(2).unwrap()[1] - 21.0).abs() < 1e-6);
    /// assert_eq!(best.u.column(0).unwrap().len(), 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn row<K: Hash + Debug>(&self, index: K) -> Option<Self> {
        self.section(&[Pick::key(&index), Pick::Span(None, None)])
    }

    /// As [`Values::row`], for the second index: `x[.., index]`.
    pub fn column<K: Hash + Debug>(&self, index: K) -> Option<Self> {
        self.section(&[Pick::Span(None, None), Pick::key(&index)])
    }

    fn section(&self, picks: &[Pick]) -> Option<Self> {
        let section = self.heading.shape.section(picks, &mut Groups::default())?;
        (!section.positions.is_empty()).then(|| Self {
            values: (section.positions.iter().map(|&at| self.values[at])).collect(),
            heading: Heading {
                shape: section.shape,
                ..self.heading.clone()
            },
        })
    }

    /// A copy in the order of [`Values::as_slice`].
    pub fn to_vec(&self) -> Vec<f64> {
        self.values.clone()
    }

    /// A column vector in the order of [`Values::as_slice`].
    pub fn to_dvector(&self) -> DVector<f64> {
        DVector::from_column_slice(&self.values)
    }

    /// A matrix with a row for each value of the first index, if all indices are independent
    /// ranges, and otherwise a single column.
    pub fn to_dmatrix(&self) -> DMatrix<f64> {
        let (rows, columns) = match &*self.heading.shape {
            Shape::Grid(axes) if !axes.is_empty() => {
                (axes[0].len, axes[1..].iter().map(|axis| axis.len).product())
            }
            _ => (self.len(), 1),
        };
        DMatrix::from_row_slice(rows, columns, &self.values)
    }
}

/// Equal if they have the same number under each index or key, in whatever order the keys came.
impl PartialEq for Values {
    fn eq(&self, other: &Self) -> bool {
        let (own, others) = (&self.heading, &other.heading);
        let numbers_agree = || match own.shape.order_of(&others.shape) {
            Ok(Some(order)) => order.iter().map(|&at| &self.values[at]).eq(&other.values),
            _ => self.values == other.values,
        };
        own.name == others.name && own.shape == others.shape && numbers_agree()
    }
}

impl<K: Hash + Debug> Index<K> for Values {
    type Output = f64;

    #[track_caller]
    fn index(&self, index: K) -> &f64 {
        &self.values[self.heading.position(&index)]
    }
}

impl<K: Hash + Debug> IndexMut<K> for Values {
    #[track_caller]
    fn index_mut(&mut self, index: K) -> &mut f64 {
        let position = self.heading.position(&index);
        &mut self.values[position]
    }
}

impl<'a> IntoIterator for &'a Values {
    type Item = &'a f64;
    type IntoIter = slice::Iter<'a, f64>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl AsRef<[f64]> for Values {
    fn as_ref(&self) -> &[f64] {
        &self.values
    }
}

impl Debug for Values {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.values.fmt(f)
    }
}
