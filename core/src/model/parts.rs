//! The fields of parts, under the indices that the user declared.

use std::fmt::{self, Debug};
use std::hash::Hash;
use std::ops::{Index, IndexMut};
use std::slice;

use super::family::Family;
use super::heading::{Heading, Subscript};
use super::schema::{Record, RecordMut, Records, RecordsMut};

/// The results or the parameters of an indexed `part`, a struct of fields for each.
///
/// Index it as it was declared, like [`Values`](crate::Values). It panics on an index that it does not
/// have, and [`Parts::get`] does not.
///
/// ```
/// vincolo::model! { struct Spring(rest: f64); var length; min (length - rest)^2; }
///
/// let best = vincolo::model! {
///     part spring[k in 1..=2] = Spring(k as f64);
///     min spring[1].objective() + spring[2].objective();
///     s.t. spring[1].length + spring[2].length == 5;
/// }?.solve()?;
/// assert!((best.spring[2].length - 3.0).abs() < 1e-6);
/// assert!(best.spring.iter().all(|spring| spring.length > 1.9));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Parts<T> {
    pub(super) heading: Heading,
    parts: Vec<T>,
}

impl<T> Parts<T> {
    /// The number of parts.
    pub fn len(&self) -> usize {
        self.parts.len()
    }

    /// Whether the index set is empty.
    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// The part at an index or key, if it was declared.
    pub fn get<K: Hash + Debug>(&self, index: K) -> Option<&T> {
        self.parts.get(self.heading.shape.position(&index)?)
    }

    /// Iterates in declaration order, the last index running fastest.
    pub fn iter(&self) -> slice::Iter<'_, T> {
        self.parts.iter()
    }

    /// As [`Parts::iter`], for setting a parameter in every part.
    pub fn iter_mut(&mut self) -> slice::IterMut<'_, T> {
        self.parts.iter_mut()
    }

    /// As [`Parts::iter`], with the indices or the key of each part.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (Subscript, &T)> {
        self.heading.subscripts().zip(&self.parts)
    }
}

/// No parts.
impl<T> Default for Parts<T> {
    fn default() -> Self {
        Self {
            heading: Heading::default(),
            parts: Vec::new(),
        }
    }
}

impl<T: Record> Records for Parts<T> {
    fn heading(&self) -> &Heading {
        &self.heading
    }

    fn at(&self, position: usize) -> &dyn Record {
        &self.parts[position]
    }
}

impl<T: Default> Parts<T> {
    /// Gives it a struct for each element of the family.
    pub(super) fn take_on(&mut self, family: &Family) {
        let len = self.heading.take_on(family);
        if self.parts.len() != len {
            // `resize_with` is many times the code, in users' crates and for four structs a part.
            self.parts = Vec::with_capacity(len);
            while self.parts.len() < len {
                self.parts.push(T::default());
            }
        }
    }
}

impl<T: RecordMut + Default> RecordsMut for Parts<T> {
    fn resize(&mut self, family: &Family) {
        self.take_on(family);
    }

    fn at_mut(&mut self, position: usize) -> &mut dyn RecordMut {
        &mut self.parts[position]
    }
}

impl<K: Hash + Debug, T> Index<K> for Parts<T> {
    type Output = T;

    #[track_caller]
    fn index(&self, index: K) -> &T {
        &self.parts[self.heading.position(&index)]
    }
}

impl<K: Hash + Debug, T> IndexMut<K> for Parts<T> {
    #[track_caller]
    fn index_mut(&mut self, index: K) -> &mut T {
        &mut self.parts[self.heading.position(&index)]
    }
}

impl<'a, T> IntoIterator for &'a Parts<T> {
    type Item = &'a T;
    type IntoIter = slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<'a, T> IntoIterator for &'a mut Parts<T> {
    type Item = &'a mut T;
    type IntoIter = slice::IterMut<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter_mut()
    }
}

impl<T: Debug> Debug for Parts<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.parts.fmt(f)
    }
}
