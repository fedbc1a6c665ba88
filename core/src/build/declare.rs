//! Statements, their index sets and their elements.

use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;

use smallvec::SmallVec;

use super::memory::Piece;
use super::{Builder, OBJECTIVE_ENTRY};
use crate::graph::draft::Kind;
use crate::model::definition::Definition;
use crate::model::error::ModelErrorKind;
use crate::model::family::{Family, Role};
use crate::model::key::{Alike, Key};
use crate::model::limits::{DeclaredSet, Limit, SetKind, Slot};
use crate::model::section::Groups;
use crate::model::shape::{Axis, Shape};
use crate::model::whole::Whole;

/// Most families of a part are scalars, which need no allocation.
type Entries = SmallVec<[u32; 4]>;

pub struct Members {
    pub entries: Entries,
    /// What its slices have worked out so far.
    pub groups: Option<Box<Groups>>,
    /// The last family of its statement, which is told the shape for all of them.
    lead: usize,
}

impl Builder {
    /// Begins a statement, which is scalar until it is given a shape. It has `count` families from
    /// `first` on: one for each of its names, or one if it has none.
    pub fn statement(&mut self, first: usize, count: usize) {
        let statements = &self.frame.statements[first..first + count];
        let element = match statements[0].role {
            Role::Parameter => self.parameter_values.len(),
            Role::Variable => self.definition.lower.len(),
            Role::Constraint => self.definition.row_lower.len(),
            Role::Let | Role::Objective | Role::Part => 0,
        };
        self.frame.family = self.members.len() + count - 1;
        for (statement, at) in statements.iter().zip(self.frame.table + first..) {
            self.definition.composition.numbers[at] = self.members.len() as u32;
            self.definition.families.push(Family {
                statement,
                path: self.frame.path.clone(),
                shape: Shape::scalar(),
                trailing: None,
                timing: None,
                elements: element..element,
            });
            self.members.push(Members {
                entries: SmallVec::new(),
                groups: None,
                lead: self.frame.family,
            });
        }
        self.grow_by_bytes(count * (size_of::<Family>() + size_of::<Members>()));
        (self.within_element, self.suspect) = (false, None);
    }

    /// Lays the elements of all `let`s end to end.
    pub(super) fn gather_lets(&mut self) {
        let Definition { families, lets, .. } = &mut self.definition;
        for (number, members) in self.members.iter().enumerate() {
            if families[number].role == Role::Let {
                families[number].shape = families[members.lead].shape.clone();
                families[number].elements = lets.len()..lets.len() + members.entries.len();
                lets.extend(&members.entries);
            }
        }
    }

    pub(super) fn current_entries(&mut self) -> &mut Entries {
        &mut self.members[self.frame.family].entries
    }

    pub(super) fn current(&mut self) -> &mut Family {
        &mut self.definition.families[self.frame.family]
    }

    /// Declares the current statement over a product of ranges.
    pub fn grid(&mut self, axes: &[Axis]) {
        let shape = Shape::Grid(axes.to_vec());
        let len = shape.len();
        if !self.has_room(len, Piece::Entry) {
            return;
        }
        if self.current().role == Role::Variable {
            // Neighbours stay neighbours, though their bounds may make nodes between them.
            let first = self.draft.add_many(Kind::Variable, len);
            self.current_entries().extend(first..first + len as u32);
        }
        self.current().shape = Arc::new(shape);
        self.within_element = len > 0;
    }

    /// Begins the next element, whose indices come after all earlier ones.
    pub fn next_indices(&mut self, index: &[Whole]) {
        self.grow_by_bytes(size_of_val(index));
        if let Shape::Listed { indices, .. } = Arc::make_mut(&mut self.current().shape) {
            indices.extend_from_slice(index);
        }
        self.within_element = true;
    }

    /// Declares the current statement over the tuples that [`Builder::next_indices`] will give.
    pub fn listed(&mut self, arity: usize) {
        self.current().shape = Arc::new(Shape::Listed {
            arity,
            indices: Vec::new(),
        });
    }

    /// Declares the current statement over the keys that [`Builder::next_key`] will give.
    pub fn keyed(&mut self) {
        self.current().shape = Arc::new(Shape::Keyed(Default::default()));
    }

    pub fn next_key<K: Hash + Debug + ?Sized>(&mut self, key: &K) {
        self.insert_key(Key::new(key));
    }

    fn insert_key(&mut self, key: Key) {
        self.grow_by_bytes(2 * size_of::<Key>() + key.text().len());
        let shape = Arc::make_mut(&mut self.current().shape);
        if shape.position_of_key(&key).is_some() {
            let complaint = format!("has the key [{}] twice", key.label());
            self.within_element = false;
            return self.fail(ModelErrorKind::DuplicateKey, complaint);
        }
        if let Shape::Keyed(keys) = shape {
            let is_twin = keys.contains(&Alike(&Key::of_parts(&[key.text().to_owned()])));
            keys.insert(if is_twin { key.as_twin(true) } else { key });
        }
        self.within_element = true;
    }

    /// Declares the current statement over `0..`, as far as [`Builder::next_item`] will count.
    pub fn counted(&mut self) {
        self.current().shape = Arc::new(Shape::numbered(0));
    }

    pub fn next_item(&mut self) {
        if let Shape::Grid(axes) = Arc::make_mut(&mut self.current().shape) {
            axes[0].len += 1;
        }
        self.within_element = true;
    }

    /// Says that the current constraint's shape holds the values of its loop variables, and
    /// numbers its results in the order of iteration. Called before its elements and after them.
    pub fn trailing(&mut self) {
        let family = self.current();
        family.trailing = Some(Arc::new(Shape::numbered(family.elements.len())));
    }

    pub(super) fn end_element(&mut self) {
        self.grow(1, Piece::Entry);
        let family = self.current();
        family.elements.end += 1;
        // A grid knows its next element already.
        self.within_element = family.elements.len() < family.shape.len();
        self.suspect = None;
    }

    pub fn parameter(&mut self, value: f64) {
        let entry = self.draft.add(Kind::Parameter);
        self.current_entries().push(entry);
        self.parameter_values.push(value);
        self.end_element();
    }

    pub fn variable(&mut self, lower: Limit, upper: Limit, start: Limit) {
        if self.current_entries().len() == self.current().elements.len() {
            let entry = self.draft.add(Kind::Variable);
            self.current_entries().push(entry);
        }
        self.definition.lower.push(lower);
        self.definition.upper.push(upper);
        self.definition.start.push(start);
        self.end_element();
    }

    /// Puts the current variable, whose elements are all declared, in a set.
    pub fn set(&mut self, kind: SetKind, size: Limit) {
        let family = self.current();
        let (matrix, empty) = (family.shape.matrix(), family.elements.is_empty());
        let (kind_of_fault, complaint) = match (&kind, matrix) {
            (SetKind::Birkhoff, Some((rows, columns))) if rows != columns => (
                ModelErrorKind::Shape,
                format!("is {rows} × {columns}, but `birkhoff()` holds square matrices"),
            ),
            (SetKind::Simplex, _) if empty => (
                ModelErrorKind::EmptyDomain,
                "lies in a simplex, but has no elements".to_owned(),
            ),
            _ if empty => return,
            _ => {
                let family = self.frame.family;
                return self
                    .definition
                    .sets
                    .push(DeclaredSet { family, kind, size });
            }
        };
        self.fail(kind_of_fault, complaint);
    }

    /// Gives the current element of a `let` its value, under each of the statement's names.
    pub fn define(&mut self, slots: &[Slot]) {
        for (members, slot) in self.members.iter_mut().rev().zip(slots.iter().rev()) {
            members.entries.push(slot.0);
        }
        self.end_element();
    }

    /// A node for a number, which need not be finite.
    pub fn constant_node(&mut self, value: f64) -> Slot {
        let node = self.draft.add(Kind::Node);
        self.draft.entries[node as usize].constant = value;
        Slot(node)
    }

    /// The value of a [`Builder::constant_node`].
    pub fn constant_of(&self, slot: Slot) -> f64 {
        self.draft.entries[slot.0 as usize].constant
    }

    /// The element at a position that is known to exist.
    pub fn nth(&self, family: usize, position: usize) -> Slot {
        Slot(
            self.members[self.family(family)]
                .entries
                .get(position)
                .copied()
                .unwrap_or(OBJECTIVE_ENTRY),
        )
    }

    pub(super) fn shape_of(&self, family: usize) -> &Arc<Shape> {
        &self.definition.families[self.members[family].lead].shape
    }

    /// The element at these integers.
    pub fn at(&mut self, family: usize, index: &[Whole]) -> Slot {
        let family = self.family(family);
        let position = self.shape_of(family).position_of_integers(index);
        self.found(family, position, || {
            index
                .iter()
                .map(|index| format!("{index:?}"))
                .collect::<Vec<_>>()
                .join(", ")
        })
    }

    /// The element at a key.
    pub fn at_key<K: Hash + Debug + ?Sized>(&mut self, family: usize, key: &K) -> Slot {
        let family = self.family(family);
        let position = self.shape_of(family).position(key);
        self.found(family, position, || Key::new(key).label().to_owned())
    }

    #[inline]
    fn found(
        &mut self,
        family: usize,
        position: Option<usize>,
        label: impl FnOnce() -> String,
    ) -> Slot {
        match position.and_then(|position| self.members[family].entries.get(position)) {
            Some(&entry) => Slot(entry),
            None => self.miss(family, position.is_some(), &label()),
        }
    }

    #[cold]
    pub(super) fn miss(&mut self, family: usize, is_declared: bool, label: &str) -> Slot {
        let reason = if is_declared {
            "can only use its earlier elements".to_owned()
        } else {
            self.shape_of(family).explain_miss()
        };
        let name = self.definition.families[family].whole_name();
        self.fail(
            ModelErrorKind::Index,
            format!("uses `{name}[{label}]`, but `{name}` {reason}"),
        );
        Slot(OBJECTIVE_ENTRY)
    }
}
