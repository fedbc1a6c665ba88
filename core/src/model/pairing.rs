//! Two index sets together: paired key by key, or one following the other.

use std::collections::HashSet;
use std::sync::Arc;

use indexmap::IndexSet;

use super::key::Key;
use super::section::integers;
use super::shape::{Axis, Shape};
use super::whole::Whole;

/// A key that only one of two index sets has.
#[derive(Debug)]
pub struct Stray {
    label: String,
    is_own: bool,
}

impl Stray {
    /// Completes a message. The texts name the two sets, in the order of [`Shape::order_of`].
    pub fn explain(&self, own: &str, other: &str) -> String {
        let (has, lacks) = if self.is_own {
            (own, other)
        } else {
            (other, own)
        };
        let label = &self.label;
        format!("pairs by key, but {has} has the key [{label}] and {lacks} does not")
    }
}

fn inverted(order: Vec<usize>) -> Vec<usize> {
    let mut inverse = vec![0; order.len()];
    (order.into_iter().enumerate()).for_each(|(from, to)| inverse[to] = from);
    inverse
}

impl Shape {
    /// Its numbers of rows and columns. A vector is one column.
    pub fn sides(&self) -> (usize, usize) {
        self.matrix().unwrap_or((self.len(), 1))
    }

    /// Whether it is a vector, of either orientation.
    pub fn is_flat(&self) -> bool {
        let (rows, columns) = self.sides();
        rows <= 1 || columns == 1
    }

    /// Whether both have the same number of elements in the same arrangement.
    pub fn is_alike(&self, other: &Self) -> bool {
        let blocks_agree = match (self, other) {
            (Self::Grid(a), Self::Grid(b)) if a.len().min(b.len()) > 2 => {
                (a.iter().map(|axis| axis.len)).eq(b.iter().map(|axis| axis.len))
            }
            _ => true,
        };
        let sides_agree = (self.is_flat() && other.is_flat()) || self.sides() == other.sides();
        self.len() == other.len() && sides_agree && blocks_agree
    }

    /// "has 3 entries", or "is 2 × 3".
    pub fn extent(&self) -> String {
        match self {
            Self::Grid(axes) if axes.is_empty() => "is one number".to_owned(),
            Self::Grid(axes) if axes.len() > 2 || self.sides().1 != 1 => {
                let sides: Vec<String> = axes.iter().map(|axis| axis.len.to_string()).collect();
                format!("is {}", sides.join(" × "))
            }
            _ if self.len() == 1 => "has 1 entry".to_owned(),
            _ => format!("has {} entries", self.len()),
        }
    }

    /// As [`Shape::order_of`], for numbers under this set that are to fill a family over `wanted`.
    /// The error follows the family in a message, and calls the numbers `given`.
    pub fn order_for(&self, wanted: &Self, given: &str) -> Result<Option<Vec<usize>>, String> {
        match self.order_of(wanted) {
            Err(stray) => Err(stray.explain(given, "the model")),
            Ok(None)
                if !(self.is_alike(wanted) || self.len() == wanted.len() && self.is_flat()) =>
            {
                Err(format!(
                    "{}, but {given} {}",
                    wanted.extent(),
                    self.extent()
                ))
            }
            Ok(order) => Ok(order),
        }
    }

    /// Where each key of `other` stands in this set. `None` if the two pair by position: one has
    /// no keys, or both have them in one order. A declared range has keys if they are just those
    /// of the other set.
    pub fn order_of(&self, other: &Self) -> Result<Option<Vec<usize>>, Stray> {
        let (own, keys) = match (self, other) {
            (Self::Keyed(own), Self::Keyed(keys)) => (own, keys),
            (_, Self::Keyed(_)) => return Ok(self.order_of_integers(other)),
            (Self::Keyed(_), _) => return Ok(other.order_of_integers(self).map(inverted)),
            _ => return Ok(None),
        };
        if self.is_same(other) {
            return Ok(None);
        }
        let stray = |key: &Key, is_own: bool| Stray {
            label: key.label().to_owned(),
            is_own,
        };
        let place = |key: &Key| self.position_of_key(key).ok_or_else(|| stray(key, false));
        let order: Vec<usize> = keys.iter().map(place).collect::<Result<_, _>>()?;
        let mut is_paired = vec![false; own.len()];
        order.iter().for_each(|&at| is_paired[at] = true);
        match is_paired.iter().position(|&paired| !paired) {
            Some(at) => Err(stray(&own[at], true)),
            None => Ok(Some(order)),
        }
    }

    /// Where each key of `keyed` stands among these declared indices, if they are the same in
    /// another order.
    fn order_of_integers(&self, keyed: &Self) -> Option<Vec<usize>> {
        let is_counted = matches!(self, Self::Grid(axes) if axes.iter().any(|x| !x.is_declared));
        if is_counted || self.is_scalar() || self.len() != keyed.len() {
            return None;
        }
        let places = (0..keyed.len()).map(|at| self.position_of_element(keyed, at));
        let order: Vec<usize> = places.collect::<Option<_>>()?;
        // Unequal keys may print as one integer.
        let is_one_to_one = order.iter().collect::<HashSet<_>>().len() == order.len();
        (is_one_to_one && !order.is_sorted()).then_some(order)
    }

    /// Where the indices of an element of `other` stand in this set.
    fn position_of_element(&self, other: &Self, element: usize) -> Option<usize> {
        let parts = other.parts(element);
        match self {
            Self::Keyed(_) => self.position_of_key(&Key::of_parts(&parts)),
            _ => self.position_of_integers(&integers(&parts)?),
        }
    }

    /// The indices of an element that stand at another position in `other`.
    pub fn displaced_in(&self, other: &Self) -> Option<String> {
        if std::ptr::eq(self, other) || matches!(self, Self::Grid(axes) if other.is_grid_of(axes)) {
            return None;
        }
        let has_moved =
            |&at: &usize| (other.position_of_element(self, at)).is_some_and(|x| x != at);
        let moved = (self != other).then(|| (0..self.len()).find(has_moved))??;
        Some(self.indices(moved).join(", "))
    }

    /// The index set of vectors laid end to end, one for each element of this set, which was
    /// declared with `arity` axes.
    pub fn joined(&self, arity: usize, tails: &[Arc<Self>]) -> Self {
        let Some(first) = tails.first() else {
            return self.clone();
        };
        let all = |test: &dyn Fn(&Self) -> bool| tails.iter().all(|tail| test(tail));
        let cells = (tails.iter().enumerate())
            .flat_map(|(outer, tail)| (0..tail.len()).map(move |inner| (outer, tail, inner)));
        match (self, &**first, self.arity().zip(first.arity())) {
            _ if self.is_scalar() => Self::clone(first),
            _ if all(&Self::is_scalar) => self.clone(),
            (Self::Grid(outer), Self::Grid(inner), _) if all(&|tail| tail.is_grid_of(inner)) => {
                Self::Grid([&outer[..], inner].concat())
            }
            (_, _, Some((outer, inner))) if all(&|tail| tail.arity() == Some(inner)) => {
                let texts = cells.flat_map(|(outer, tail, inner)| {
                    self.indices(outer).into_iter().chain(tail.indices(inner))
                });
                Self::Listed {
                    arity: outer + inner,
                    indices: texts.map(|x| Whole(x.parse().unwrap_or(0))).collect(),
                }
            }
            _ => {
                let mut keys = IndexSet::new();
                for (outer, tail, inner) in cells {
                    let parts = [self.axes_at(outer, arity), tail.axes_at(inner, 1)].concat();
                    // Unequal keys that print alike must each keep their place.
                    if !keys.insert(Key::of_parts(&parts)) {
                        keys.insert(Key::of_parts(&parts).numbered(keys.len()));
                    }
                }
                Self::Keyed(keys)
            }
        }
    }

    /// The number of integers in an index.
    fn arity(&self) -> Option<usize> {
        match self {
            Self::Grid(axes) => Some(axes.len()),
            Self::Listed { arity, .. } => Some(*arity),
            Self::Keyed(_) => None,
        }
    }

    /// Whether both have the same indices in the same order, however those were written.
    pub fn has_indices_of(&self, other: &Self) -> bool {
        matches!(other, Self::Grid(axes) if self.is_grid_of(axes)) || self.is_same(other)
    }

    fn is_grid_of(&self, wanted: &[Axis]) -> bool {
        let extent = |axis: &Axis| (axis.start, axis.len);
        matches!(self, Self::Grid(axes) if axes.iter().map(extent).eq(wanted.iter().map(extent)))
    }

    /// The text of an element on each axis. The key of a single axis stays whole if it is a tuple.
    fn axes_at(&self, position: usize, arity: usize) -> Vec<String> {
        match self {
            Self::Keyed(keys) if arity == 1 => vec![keys[position].text().to_owned()],
            _ => self.parts(position),
        }
    }
}
