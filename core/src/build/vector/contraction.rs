//! From vectors to a scalar: `dot`, `quad` and the reductions.

use super::form::{Cell, Form};
use super::value::{Cells, Vector};
use crate::build::Builder;
use crate::build::memory::Piece;
use crate::graph::functions::{logaddexp, max, min};
use crate::graph::kernel::builtin::Builtin;

/// What `function` makes of plain numbers.
fn fold_numbers(function: Builtin, numbers: &[f64]) -> f64 {
    let numbers = numbers.iter().copied();
    match function {
        Builtin::Product => numbers.product(),
        Builtin::Max => numbers.fold(f64::NEG_INFINITY, max::value),
        Builtin::Min => numbers.fold(f64::INFINITY, min::value),
        Builtin::LogSumExp => numbers.fold(f64::NEG_INFINITY, logaddexp::value),
        _ => numbers.fold(0.0, |total, x| total + x * x).sqrt(),
    }
}

impl Builder {
    pub fn dot(&mut self, operands: &[&Vector; 2], text: &'static str) -> Vector {
        let action = "has a `dot` of different shapes";
        let [a, b] = *operands;
        if a.is_scalar() != b.is_scalar() {
            return self.mismatch(format!("{action}: {}, and {}", a.describe(), b.describe()));
        }
        let Some((shape, operands)) = self.paired(operands, action) else {
            return Vector::missing();
        };
        let mut form = Form::default();
        let is_square = !a.is_data() && operands[0].iter().eq(operands[1].iter());
        match (&*operands[0].cells, &*operands[1].cells) {
            (Cells::Numbers(numbers), Cells::Slots(slots))
            | (Cells::Slots(slots), Cells::Numbers(numbers)) => {
                form.linear = slots.iter().copied().zip(numbers.iter().copied()).collect();
            }
            _ if !self.has_room(shape.len(), Piece::Product) => return Vector::missing(),
            _ => (0..shape.len()).for_each(|at| {
                let (a, b) = (operands[0].cell(at), operands[1].cell(at));
                match is_square {
                    true => self.add_square(&mut form, a, 1.0),
                    false => self.add_product(&mut form, a, b, 1.0),
                }
            }),
        }
        Vector::scalar(text, form)
    }

    /// The square of a residual stays a term even if it has no variable, since a fit counts it.
    fn add_square(&mut self, form: &mut Form, residual: Cell<'_>, weight: f64) {
        let residual = match residual {
            Cell::Number(_) => Cell::Slot(self.settle(residual).0),
            _ => residual,
        };
        self.add_product(form, residual, residual, weight);
    }

    /// A dense matrix of data gives only the terms of its lower triangle that are not zero.
    pub fn quad(&mut self, operands: &[&Vector; 2], text: &'static str) -> Vector {
        let [q, x] = *operands;
        if q.lists_pairs() {
            let product = self.keyed_product(q, x, q.text);
            return self.dot(&[x, &product], text);
        }
        let (x, n) = (&x.facing(q), x.len());
        if q.shape.sides().0 != n || !q.has_columns(n) || x.is_ragged() {
            return self.mismatch(format!(
                "needs a {n} × {n} matrix in `quad`: {}, and {}",
                q.describe(),
                x.describe()
            ));
        }
        let (mut is_diagonal, mut entries) = (q.is_data(), 0);
        for row in 0..n {
            q.each_in_row(row, |column, _| {
                is_diagonal &= column == row;
                entries += 1;
            });
        }
        if !self.has_room(entries, Piece::Product) {
            return Vector::missing();
        }
        let x = match is_diagonal {
            true => x.clone(),
            false => self.shortened(x, 1),
        };
        let mut form = Form::default();
        for row in 0..n {
            if let Cells::Numbers(q) = &*q.cells {
                for column in 0..=row {
                    let mirror = if column < row {
                        q[column * n + row]
                    } else {
                        0.0
                    };
                    let weight = q[row * n + column] + mirror;
                    if weight != 0.0 && is_diagonal && !x.is_data() {
                        self.add_square(&mut form, x.cell(row), weight);
                    } else if weight != 0.0 {
                        self.add_product(&mut form, x.cell(row), x.cell(column), weight);
                    }
                }
                continue;
            }
            let mut weighted = Form::default();
            q.each_in_row(row, |column, cell| match cell {
                Cell::Number(weight) => {
                    self.add_product(&mut form, x.cell(row), x.cell(column), weight);
                }
                _ => self.add_product(&mut weighted, cell, x.cell(column), 1.0),
            });
            if weighted != Form::default() {
                self.add_product(&mut form, x.cell(row), weighted.cell(), 1.0);
            }
        }
        Vector::scalar(text, form)
    }

    /// The sum of a vector's cells for `Linear`, their norm for `Root`, and otherwise what
    /// `function` folds them to.
    pub fn reduce(&mut self, function: Builtin, vector: &Vector, text: &'static str) -> Vector {
        if self.paired(&[vector], "cannot reduce a matrix").is_none() {
            return Vector::missing();
        }
        let mut form = Form::default();
        if function == Builtin::Linear {
            vector.iter().for_each(|cell| form.add(cell, 1.0));
            return Vector::scalar(text, form);
        }
        let number = |cell: Cell<'_>| match cell {
            Cell::Number(value) => Some(value),
            _ => None,
        };
        match vector.iter().map(number).collect::<Option<Vec<f64>>>() {
            Some(numbers) if vector.is_data() || !numbers.is_empty() => {
                form.constant = fold_numbers(function, &numbers);
            }
            _ => {
                self.open_fold();
                for cell in vector.iter() {
                    let slot = self.settle(cell);
                    self.add_operand(slot);
                }
                let slot = self.close_fold(function, text, &[]);
                let result = match vector.len() {
                    0 => Cell::Number(self.constant_of(slot)),
                    _ => Cell::Slot(slot.0),
                };
                form.add(result, 1.0);
            }
        }
        Vector::scalar(text, form)
    }
}
