//! The index set of a declaration.

use std::cmp::Ordering;
use std::fmt::{self, Debug, Display};
use std::hash::Hash;
use std::sync::{Arc, LazyLock};

use indexmap::IndexSet;

use super::key::{Alike, Integers, Key, unquoted};
use super::whole::Whole;

/// A range of integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Axis {
    pub start: i128,
    pub len: usize,
    /// Whether it was written with `..=`.
    pub inclusive: bool,
    /// Whether the user wrote its indices. Those of plain data only count its elements.
    pub is_declared: bool,
}

impl Axis {
    /// `0..len`
    pub fn numbered(len: usize) -> Self {
        Self {
            start: 0,
            len,
            inclusive: false,
            is_declared: false,
        }
    }
}

impl Display for Axis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let end = self.start.saturating_add(self.len as i128);
        if self.inclusive {
            write!(f, "{}..={}", self.start, end - 1)
        } else {
            write!(f, "{}..{end}", self.start)
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A product of ranges, the last running fastest. A scalar has no axis.
    Grid(Vec<Axis>),
    /// Tuples of integers in ascending order, from ranges that are filtered or depend on each other.
    Listed {
        arity: usize,
        indices: Vec<Whole>,
    },
    Keyed(IndexSet<Key>),
}

impl Shape {
    /// The indices `0..len`.
    pub fn numbered(len: usize) -> Self {
        Self::Grid(vec![Axis::numbered(len)])
    }

    /// The indices `0..rows, 0..columns`.
    pub fn table(rows: usize, columns: usize) -> Self {
        Self::Grid(vec![Axis::numbered(rows), Axis::numbered(columns)])
    }

    pub fn scalar() -> Arc<Self> {
        static SCALAR: LazyLock<Arc<Shape>> = LazyLock::new(|| Arc::new(Shape::Grid(Vec::new())));
        SCALAR.clone()
    }

    #[inline]
    pub fn is_scalar(&self) -> bool {
        matches!(self, Self::Grid(axes) if axes.is_empty())
    }

    /// The number of elements, or `usize::MAX` if there are more.
    pub fn len(&self) -> usize {
        match self {
            Self::Grid(axes) => axes
                .iter()
                .fold(1, |len, axis| axis.len.saturating_mul(len)),
            Self::Listed { arity, indices } => indices.len() / arity,
            Self::Keyed(keys) => keys.len(),
        }
    }

    /// The numbers of rows and columns, of a grid with two axes.
    pub fn matrix(&self) -> Option<(usize, usize)> {
        match self {
            Self::Grid(axes) if axes.len() == 2 => Some((axes[0].len, axes[1].len)),
            _ => None,
        }
    }

    #[inline]
    pub fn position<K: Hash + Debug + ?Sized>(&self, index: &K) -> Option<usize> {
        match self {
            Self::Keyed(_) => self.position_of_key(&Key::new(index)),
            _ => self.position_of_integers(Integers::of(index).get()?),
        }
    }

    pub fn position_of_key(&self, key: &Key) -> Option<usize> {
        match self {
            Self::Keyed(keys) => (keys.get_index_of(&Alike(key)))
                .or_else(|| keys.get_index_of(&Alike(&key.as_twin(!key.is_twin())))),
            _ => None,
        }
    }

    #[inline]
    pub fn position_of_integers(&self, index: &[Whole]) -> Option<usize> {
        match self {
            Self::Grid(axes) if axes.len() == index.len() => {
                axes.iter()
                    .zip(index)
                    .try_fold(0, |position, (axis, index)| {
                        let offset = usize::try_from(index.0.checked_sub(axis.start)?).ok()?;
                        (offset < axis.len).then(|| position * axis.len + offset)
                    })
            }
            Self::Listed { arity, indices } if *arity == index.len() => search(indices, index),
            _ => None,
        }
    }

    /// The text of each index of an element; one text for a key.
    pub fn indices(&self, position: usize) -> Vec<String> {
        match self {
            Self::Grid(axes) => {
                let mut rest = position;
                let mut take = |axis: &Axis| -> String {
                    let offset = rest % axis.len.max(1);
                    rest /= axis.len.max(1);
                    (axis.start + offset as i128).to_string()
                };
                let mut texts: Vec<String> = axes.iter().rev().map(&mut take).collect();
                texts.reverse();
                texts
            }
            Self::Listed { arity, indices } => indices
                .iter()
                .skip(position * arity)
                .take(*arity)
                .map(|index| index.0.to_string())
                .collect(),
            Self::Keyed(keys) => keys
                .get_index(position)
                .map(|key| match key.is_twin() {
                    true => format!("{} #{position}", key.label()),
                    false => key.label().to_owned(),
                })
                .into_iter()
                .collect(),
        }
    }

    /// As [`Shape::indices`], but with a text for each field of a key that is a tuple.
    pub fn parts(&self, position: usize) -> Vec<String> {
        match self {
            Self::Keyed(keys) => keys[position].parts(),
            _ => self.indices(position),
        }
    }

    /// The text that an element is stored under in a serialised solution.
    pub fn stored_key(&self, position: usize) -> String {
        unquoted(self.indices(position).join(", "))
    }

    /// Whether both have the same indices in the same order.
    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            _ if std::ptr::eq(self, other) => true,
            (Self::Keyed(own), Self::Keyed(keys)) => own.iter().eq(keys),
            _ => self == other,
        }
    }

    /// Completes "`x` …", after an index was not found.
    pub fn explain_miss(&self) -> String {
        match self {
            Self::Grid(axes) if axes.is_empty() => "has no index".to_owned(),
            Self::Grid(axes) => format!(
                "is declared over {}",
                axes.iter()
                    .map(Axis::to_string)
                    .collect::<Vec<_>>()
                    .join(", ")
            ),
            Self::Listed { .. } => "is not declared for those indices".to_owned(),
            Self::Keyed(keys) => match keys.first() {
                Some(key) => format!(
                    "has no such key (the first of its {} is [{}])",
                    keys.len(),
                    key.label()
                ),
                None => "has no keys".to_owned(),
            },
        }
    }
}

/// Binary search among tuples that are stored end to end.
fn search(tuples: &[Whole], wanted: &[Whole]) -> Option<usize> {
    let (mut low, mut high) = (0, tuples.len() / wanted.len());
    while low < high {
        let middle = low.midpoint(high);
        match tuples[middle * wanted.len()..][..wanted.len()].cmp(wanted) {
            Ordering::Equal => return Some(middle),
            Ordering::Less => low = middle + 1,
            Ordering::Greater => high = middle,
        }
    }
    None
}
