//! Sums under construction. They nest, and each call adds to the innermost.

use std::fmt::Debug;

use super::memory::Piece;
use super::vector::form::{Cell, Form, Term};
use super::{Builder, OBJECTIVE_ENTRY};
use crate::graph::Kink;
use crate::graph::draft::Kind;
use crate::graph::kernel::Source;
use crate::graph::kernel::builtin::Builtin;
use crate::model::definition::Origin;
use crate::model::error::ModelErrorKind;
use crate::model::kink_site::Rule;
use crate::model::limits::{Limit, Slot};

/// In place of an entry, for a sum that is to be a cell of a vector.
const FORM: u32 = u32::MAX;

struct OpenSum {
    entry: u32,
    /// Where its linear part starts among that of all open sums.
    linear: usize,
    /// A limit may be infinite.
    is_limit: bool,
}

#[derive(Default)]
pub struct OpenSums {
    stack: Vec<OpenSum>,
    linear: Vec<(u32, f64)>,
    /// The constant and the terms of each open sum that has no entry.
    forms: Vec<Form>,
    /// The operands of each open fold.
    folds: Vec<Vec<u32>>,
    slots: Vec<u32>,
}

impl Builder {
    pub(super) fn open_entry(&mut self, entry: u32, is_limit: bool) {
        self.sums.stack.push(OpenSum {
            entry,
            linear: self.sums.linear.len(),
            is_limit,
        });
    }

    fn innermost(&self) -> &OpenSum {
        self.sums
            .stack
            .last()
            .expect("the expansion opens a sum first")
    }

    /// The current family and element.
    fn place(&self) -> (u32, u32) {
        let family = self.frame.family;
        let element = self.definition.families[family].elements.len();
        (family as u32, element as u32)
    }

    /// Records that the current element made the entries from `first` on.
    pub(super) fn claim_nodes(&mut self, first: u32) {
        let end = self.draft.entries.len() as u32;
        let (family, element) = self.place();
        self.definition
            .origins
            .extend((first..end).map(|slot| Origin {
                slot,
                family,
                element,
            }));
        self.grow((end - first) as usize, Piece::Entry);
    }

    fn open_node(&mut self, is_limit: bool) {
        let entry = self.draft.add(Kind::Node);
        self.claim_nodes(entry);
        self.open_entry(entry, is_limit);
    }

    pub fn open(&mut self) {
        self.open_node(false);
    }

    pub fn open_limit(&mut self) {
        self.open_node(true);
    }

    pub fn open_row(&mut self) {
        let entry = self.draft.add(Kind::Row);
        self.open_entry(entry, false);
    }

    /// Begins a sum that stays outside the graph. The last coefficient of each of its terms must
    /// multiply the whole term.
    pub fn open_form(&mut self) {
        self.open_entry(FORM, true);
        self.sums.forms.push(Form::default());
    }

    pub(super) fn close_form(&mut self) -> Form {
        let linear = self.sums.linear.split_off(self.innermost().linear);
        self.sums.stack.pop();
        let form = self.sums.forms.pop().unwrap_or_default();
        Form { linear, ..form }
    }

    /// Adds a multiple of a cell to the open sum.
    pub(super) fn add_cell(&mut self, cell: Cell<'_>, scale: f64) {
        let form = match cell {
            Cell::Number(value) => return self.add_constant(scale * value),
            Cell::Slot(slot) => return self.add_linear(Slot(slot), scale),
            Cell::Form(form) => form,
        };
        self.add_constant(scale * form.constant);
        for &(slot, coefficient) in &form.linear {
            self.add_linear(Slot(slot), scale * coefficient);
        }
        let (mut slots, mut coefficients) = (Vec::new(), Vec::new());
        for term in &form.terms {
            slots.clear();
            slots.extend(term.slots.iter().map(|&slot| Slot(slot)));
            coefficients.clone_from(&term.coefficients);
            coefficients
                .last_mut()
                .into_iter()
                .for_each(|x| *x *= scale);
            self.add_to_batch(term.batch, &slots, &coefficients);
        }
    }

    /// A slot that holds the value of a cell.
    pub(super) fn settle(&mut self, cell: Cell<'_>) -> Slot {
        match cell {
            Cell::Number(value) => self.constant_node(value),
            Cell::Slot(slot) => Slot(slot),
            Cell::Form(_) => {
                self.open();
                self.add_cell(cell, 1.0);
                self.close()
            }
        }
    }

    pub fn close(&mut self) -> Slot {
        let &OpenSum { entry, linear, .. } = self.innermost();
        self.sums.stack.pop();
        self.draft.add_linear(entry, &self.sums.linear[linear..]);
        self.sums.linear.truncate(linear);
        Slot(entry)
    }

    pub fn close_row(&mut self, lower: Limit, upper: Limit) {
        self.close();
        self.definition.row_lower.push(lower);
        self.definition.row_upper.push(upper);
        self.end_element();
    }

    /// Passes on a number that was read from the user's `text`, and remembers one that is not
    /// finite in case it spoils a coefficient.
    #[inline]
    pub fn datum(&mut self, value: f64, text: &'static str) -> f64 {
        if !value.is_finite() {
            self.suspect = Some((text, value));
        }
        value
    }

    #[inline]
    fn require_finite(&mut self, coefficient: f64) {
        if !coefficient.is_finite() {
            self.refuse(coefficient);
        }
    }

    #[cold]
    fn refuse(&mut self, coefficient: f64) {
        let cause = self
            .suspect
            .map(|(text, value)| format!(": `{text}` is {value}"))
            .unwrap_or_default();
        let what = if coefficient.is_nan() {
            "NaN"
        } else {
            "infinite"
        };
        self.fail(
            ModelErrorKind::NotFinite,
            format!("has a coefficient that is {what}{cause}"),
        );
    }

    pub fn add_constant(&mut self, value: f64) {
        let &OpenSum {
            entry, is_limit, ..
        } = self.innermost();
        if !is_limit {
            self.require_finite(value);
        }
        match self.sums.forms.last_mut().filter(|_| entry == FORM) {
            Some(form) => form.constant += value,
            None => self.draft.entries[entry as usize].constant += value,
        }
    }

    pub fn add_linear(&mut self, slot: Slot, coefficient: f64) {
        self.require_finite(coefficient);
        self.grow(1, Piece::Linear);
        self.sums.linear.push((slot.0, coefficient));
    }

    pub fn add_term(&mut self, kernel: usize, slots: &[Slot], coefficients: &[f64]) {
        self.add_to_batch(self.frame.offsets.batch + kernel, slots, coefficients);
    }

    /// As [`Builder::add_term`], for a term whose kinks the user wrote as `texts`.
    pub fn add_creased_term(
        &mut self,
        kernel: usize,
        slots: &[Slot],
        coefficients: &[f64],
        texts: &'static [&'static str],
        indices: &[(&str, &dyn Debug)],
    ) {
        self.add_term(kernel, slots, coefficients);
        let batch = &self.draft.batches[self.frame.offsets.batch + kernel];
        if let Source::Steps(steps) = batch.kernel.signature().source {
            let (rule, place) = (Rule::Steps(steps, texts), self.place());
            let slots = slots.iter().map(|slot| slot.0);
            (self.definition.kink_sites).push(rule, place, slots, coefficients, indices);
        }
    }

    fn add_to_batch(&mut self, batch: usize, slots: &[Slot], coefficients: &[f64]) {
        coefficients
            .iter()
            .for_each(|&coefficient| self.require_finite(coefficient));
        let entry = self.innermost().entry;
        match self.sums.forms.last_mut().filter(|_| entry == FORM) {
            Some(form) => form.terms.push(Term {
                batch,
                slots: slots.iter().map(|slot| slot.0).collect(),
                coefficients: coefficients.to_vec(),
            }),
            None => self.push_term(batch, entry, 1, slots, coefficients),
        }
    }

    pub(super) fn push_term(
        &mut self,
        batch: usize,
        target: u32,
        outputs: u32,
        slots: &[Slot],
        coefficients: &[f64],
    ) {
        self.grow(1, Piece::Term);
        self.sums.slots.clear();
        self.sums.slots.extend(slots.iter().map(|slot| slot.0));
        self.draft
            .add_term(batch, target, outputs, &self.sums.slots, coefficients);
    }

    pub fn open_fold(&mut self) {
        self.sums.folds.push(Vec::new());
    }

    pub fn add_operand(&mut self, slot: Slot) {
        self.grow(1, Piece::Linear);
        self.sums
            .folds
            .last_mut()
            .expect("the expansion opens a fold first")
            .push(slot.0);
    }

    /// Applies `function` to the operands: `Abs` to its one, `Root` to the sum of their squares, and
    /// any other to all of them in turn.
    pub fn close_fold(
        &mut self,
        function: Builtin,
        text: &'static str,
        indices: &[(&str, &dyn Debug)],
    ) -> Slot {
        let operands = self.sums.folds.pop().unwrap_or_default();
        let first = self.draft.entries.len() as u32;
        let node = match (function, operands.len()) {
            (Builtin::Product, 0) => return self.constant_node(1.0),
            (Builtin::Root, 0) => return self.constant_node(0.0),
            (_, 0) => {
                let name = format!("{function:?}").to_lowercase();
                self.fail(
                    ModelErrorKind::Shape,
                    format!("takes `{name}` over no items"),
                );
                return Slot(OBJECTIVE_ENTRY);
            }
            (Builtin::Abs, _) => self.draft.apply(function, &operands),
            (Builtin::Root, _) => {
                let squares = self.draft.add(Kind::Node);
                self.draft.add_squares(squares, operands.iter().copied());
                self.draft.apply(function, &[squares])
            }
            (_, 1) => return Slot(operands[0]),
            _ => self.draft.fold(function, &operands),
        };
        self.claim_nodes(first);
        if !matches!(function, Builtin::Product | Builtin::LogSumExp) {
            let (rule, slots) = (Rule::Fold(function, text), operands.iter().copied());
            let place = self.place();
            (self.definition.kink_sites).push(rule, place, slots, &[], indices);
            self.draft.kinks.push(Kink {
                node,
                function,
                operands,
            });
        }
        Slot(node)
    }
}
