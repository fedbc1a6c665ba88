//! Where vectors begin and end: lists of sums, and the constraints and `let`s that take vectors.

use std::sync::Arc;

use super::form::Cell;
use super::value::{Cells, Vector};
use crate::build::Builder;
use crate::build::memory::Piece;
use crate::model::limits::{Limit, Slot};
use crate::model::shape::Shape;

impl Builder {
    /// Begins a list, and the sum that is its first cell.
    pub fn open_list(&mut self) {
        self.lists.push(Vec::new());
        self.open_form();
    }

    /// Ends a cell of the innermost list, and begins the next.
    pub fn next_cell(&mut self) {
        let form = self.close_form();
        if let Some(list) = self.lists.last_mut() {
            list.push(form);
        }
        self.grow(1, Piece::Term);
        self.open_form();
    }

    /// `columns` is given if it is a matrix.
    pub fn close_list(&mut self, columns: Option<usize>, text: &'static str) -> Vector {
        self.close_form();
        let forms = self.lists.pop().unwrap_or_default();
        let shape = match columns {
            Some(columns) => Shape::table(forms.len() / columns.max(1), columns),
            None => Shape::numbered(forms.len()),
        };
        let number = |cell: Cell<'_>| match cell {
            Cell::Number(value) => Some(value),
            _ => None,
        };
        let cells = match forms.iter().map(|form| number(form.cell())).collect() {
            Some(numbers) if !forms.is_empty() => Cells::Numbers(numbers),
            _ => Cells::Forms(forms),
        };
        Vector::new(text, Arc::new(shape), cells)
    }

    /// Ends a sum that [`Builder::open_form`] began.
    pub fn close_scalar(&mut self, text: &'static str) -> Vector {
        Vector::scalar(text, self.close_form())
    }

    fn only<'v>(&mut self, scalar: &'v Vector) -> Cell<'v> {
        if scalar.is_scalar() {
            return scalar.cell(0);
        }
        self.mismatch(format!("needs one number, but {}", scalar.describe()));
        Cell::Number(0.0)
    }

    /// Adds a multiple of a scalar to the open sum.
    pub fn add_scalar(&mut self, scalar: &Vector, scale: f64) {
        let cell = self.only(scalar);
        self.add_cell(cell, scale);
    }

    pub fn slot_of(&mut self, scalar: &Vector) -> Slot {
        let cell = self.only(scalar);
        self.settle(cell)
    }

    /// The value of a scalar that is all data.
    pub fn number_of(&mut self, scalar: &Vector) -> f64 {
        match self.only(scalar) {
            Cell::Number(value) => value,
            _ => f64::NAN,
        }
    }

    /// Gives the current element of a constraint a row for each cell.
    pub fn rows(&mut self, body: &Vector, lower: Option<&Vector>, upper: Option<&Vector>) {
        let sides = [body, lower.unwrap_or(body), upper.unwrap_or(body)];
        let Some((shape, sides)) = self.paired(&sides, "compares different shapes") else {
            return;
        };
        for at in 0..shape.len() {
            self.open_row();
            self.add_cell(sides[0].cell(at), 1.0);
            self.close();
            let limits = [(lower, 1, f64::NEG_INFINITY), (upper, 2, f64::INFINITY)];
            let [lower, upper] = limits.map(|(given, side, none)| match given {
                Some(_) => self.limit_of(sides[side].cell(at)),
                None => Limit::Constant(none),
            });
            self.definition.row_lower.push(lower);
            self.definition.row_upper.push(upper);
        }
        self.end_vector(shape);
    }

    /// Gives the current element of a `let` a vector for its value.
    pub fn define_vector(&mut self, vector: &Vector) {
        if self.paired(&[vector], "cannot hold a matrix").is_none() {
            return;
        }
        for cell in vector.iter() {
            let slot = self.settle(cell);
            self.current_entries().push(slot.0);
        }
        self.end_vector(vector.shape.clone());
    }

    /// Gives each name of the current `let` one cell.
    pub fn define_apart(&mut self, vector: &Vector, names: usize) {
        if vector.len() != names || vector.is_scalar() {
            self.mismatch(format!("has {names} names, but {}", vector.describe()));
            return;
        }
        let slots: Vec<Slot> = vector.iter().map(|cell| self.settle(cell)).collect();
        self.define(&slots);
    }

    fn end_vector(&mut self, shape: Arc<Shape>) {
        self.grow(shape.len(), Piece::Entry);
        let done = self.tails.len() + 1;
        let family = self.current();
        let first = family.elements.len();
        family.elements.end += shape.len();
        self.within_element = done < family.shape.len();
        self.tails.push((first, shape));
        self.suspect = None;
    }

    /// Ends a statement whose elements are vectors: their axes follow its own `arity`.
    pub fn join_axes(&mut self, arity: usize) {
        if self.failed() {
            return;
        }
        let tails: Vec<Arc<Shape>> = self.tails.drain(..).map(|tail| tail.1).collect();
        let family = self.current();
        family.shape = Arc::new(family.shape.joined(arity, &tails));
        if let Some(results) = &mut family.trailing {
            *results = Arc::new(Shape::numbered(tails.len()).joined(1, &tails));
        }
    }
}
