//! Models within models. A part's own code adds its statements to the builder of the whole.

use std::sync::Arc;

use super::Builder;
use super::objective::Summands;
use crate::graph::Batch;
use crate::graph::kernel::Kernel;
use crate::model::composition::Part;
use crate::model::error::{ModelError, ModelErrorKind};
use crate::model::family::{Path, Role, Statement};
use crate::model::limits::Slot;

/// What all models from one `model!` have in common. Its code numbers these from zero.
pub struct Blueprint {
    pub kernels: &'static [fn() -> Arc<dyn Kernel>],
    /// One for each family.
    pub statements: &'static [Statement],
    /// The number of places that call a user's function.
    pub sites: usize,
    pub maximises: bool,
    /// Whether the objective is at most quadratic.
    pub quadratic: bool,
}

/// Where a blueprint's numbers start among the builder's. Equal parts share batches in this way.
#[derive(Clone, Copy, Default)]
pub struct Offsets {
    pub batch: usize,
    pub site: usize,
}

#[derive(Default)]
pub struct Frame {
    pub statements: &'static [Statement],
    pub offsets: Offsets,
    /// Where the composition's numbers list its families.
    pub table: usize,
    pub path: Path,
    /// The last family of the current statement, among all.
    pub family: usize,
    pub objective: Summands,
    /// The number of its own time, once that is declared.
    pub clock: usize,
    has_ended: bool,
}

#[derive(Default)]
pub struct Nesting {
    /// The frames around the current one.
    outer: Vec<Frame>,
    blueprints: Vec<(&'static Blueprint, Offsets)>,
    /// In the order in which they were finished. The entries of a `part` statement count by this.
    parts: Vec<Part>,
    pub objectives: Vec<Summands>,
}

impl Builder {
    /// Begins the statements of the outermost model, or of the part that has just been opened.
    pub fn begin(&mut self, blueprint: &'static Blueprint) {
        if !self.is_in_part() {
            self.definition.sense = if blueprint.maximises { -1.0 } else { 1.0 };
            self.definition.quadratic = blueprint.quadratic;
        }
        let mut known = self.nesting.blueprints.iter();
        self.frame.offsets = match known.find(|known| std::ptr::eq(known.0, blueprint)) {
            Some(known) => known.1,
            None => self.register(blueprint),
        };
        let numbers = &mut self.definition.composition.numbers;
        (self.frame.statements, self.frame.table) = (blueprint.statements, numbers.len());
        numbers.resize(numbers.len() + blueprint.statements.len(), 0);
    }

    fn register(&mut self, blueprint: &'static Blueprint) -> Offsets {
        let offsets = Offsets {
            batch: self.draft.batches.len(),
            site: self.calls.len(),
        };
        let batches = blueprint.kernels.iter().map(|kernel| Batch::new(kernel()));
        self.draft.batches.extend(batches);
        (self.calls).resize_with(offsets.site + blueprint.sites, Vec::new);
        self.nesting.blueprints.push((blueprint, offsets));
        offsets
    }

    pub(super) fn is_in_part(&self) -> bool {
        !self.nesting.outer.is_empty()
    }

    /// Begins the current element of a `part` statement, and gives the builder for its code.
    pub fn open_part(&mut self) -> &mut Self {
        let family = self.current();
        let label = family.label(family.elements.len());
        self.grow_by_bytes(size_of::<Part>() + label.len());
        let inner = Frame {
            path: Path(Some(label.into())),
            family: self.frame.family,
            ..Frame::default()
        };
        (self.nesting.outer).push(std::mem::replace(&mut self.frame, inner));
        self
    }

    /// Ends the code of a named model, and gives an empty error for it to return. That code has the
    /// result of `new`, since Rust among its data may `return` one.
    pub fn end(&mut self) -> ModelError {
        self.frame.has_ended = true;
        ModelError {
            kind: ModelErrorKind::Shape,
            line: 0,
            message: String::new(),
        }
    }

    pub fn has_ended(&self) -> bool {
        self.frame.has_ended
    }

    /// `outcome` is what the part's code has returned.
    #[inline]
    pub fn close_part<T>(&mut self, outcome: Result<T, ModelError>) {
        // To drop a model here would compile that for every type of part.
        self.leave_part(outcome.map(std::mem::forget));
    }

    fn leave_part(&mut self, outcome: Result<(), ModelError>) {
        let part = self.current_part();
        let outer = self.nesting.outer.pop().unwrap_or_default();
        let Frame {
            objective,
            has_ended,
            ..
        } = std::mem::replace(&mut self.frame, outer);
        if !has_ended {
            let (kind, cause) = match outcome {
                Ok(()) => (
                    ModelErrorKind::Shape,
                    "its data returns another model".to_owned(),
                ),
                Err(error) => (error.kind, error.message),
            };
            self.within_element = true;
            self.fail(kind, format!("cannot be built: {cause}"));
        }
        if self.failed() {
            return;
        }
        if let Some(&previous) = self.current_entries().last() {
            self.share_shapes(&self.nesting.parts[previous as usize].clone(), &part);
        }
        let entry = self.nesting.parts.len() as u32;
        self.nesting.parts.push(part);
        self.nesting.objectives.push(objective);
        self.current_entries().push(entry);
        self.end_element();
    }

    fn current_part(&self) -> Part {
        let Frame {
            table, statements, ..
        } = self.frame;
        let first = self.definition.composition.numbers[table];
        Part {
            own: table as u32..(table + statements.len()) as u32,
            families: first..self.definition.families.len() as u32,
        }
    }

    /// Lets a part hold the index sets of the one before it, where they are the same.
    fn share_shapes(&mut self, previous: &Part, part: &Part) {
        let (families, numbers) = (
            &mut self.definition.families,
            &self.definition.composition.numbers,
        );
        for (old, new) in previous.own.clone().zip(part.own.clone()) {
            let [old, new] = [old, new].map(|at| numbers[at as usize] as usize);
            if !families[new].shape.is_scalar() && families[new].shape.is_same(&families[old].shape)
            {
                families[new].shape = families[old].shape.clone();
            }
        }
    }

    /// The number, as the current frame counts, of a family of the part that a look-up has found.
    #[inline]
    pub fn member(&self, part: Slot, family: usize) -> usize {
        match self.failed() {
            true => 0,
            false => {
                self.nesting.parts[part.0 as usize].own.start as usize + family - self.frame.table
            }
        }
    }

    /// The number among all families of one that the current frame counts as `own`.
    #[inline]
    pub(super) fn family(&self, own: usize) -> usize {
        self.definition.composition.numbers[self.frame.table + own] as usize
    }

    /// Lays the elements of all `part` statements end to end.
    pub(super) fn gather_parts(&mut self) {
        self.definition.composition.whole = self.current_part();
        let parts = &mut self.definition.composition.parts;
        for (family, members) in self.definition.families.iter_mut().zip(&self.members) {
            if family.role == Role::Part {
                family.elements = parts.len()..parts.len() + members.entries.len();
                let part = |&entry: &u32| self.nesting.parts[entry as usize].clone();
                parts.extend(members.entries.iter().map(part));
            }
        }
        self.definition.families.shrink_to_fit();
    }
}
