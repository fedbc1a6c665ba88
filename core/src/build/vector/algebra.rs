//! Sums of vectors, their multiples, and matrix products.

use std::sync::Arc;

use super::form::{Cell, Form};
use super::value::{Cells, Vector};
use crate::build::Builder;
use crate::build::memory::Piece;
use crate::graph::kernel::builtin::Builtin;
use crate::linalg::sort;
use crate::model::error::ModelErrorKind;
use crate::model::shape::Shape;

/// A cell of up to this many slots is copied into every row that it meets, as in `a * (x - y)`. A
/// longer one, such as the mean in `x - sum(x) / n`, becomes a node.
const MOST_COPIED: usize = 2;

/// The vector whose indices a result takes: one with keys, or else one of the model's.
fn leader<'v>(vectors: &[&'v Vector]) -> &'v Vector {
    let rank = |vector: &Vector| match *vector.shape {
        _ if vector.is_scalar() => 3,
        Shape::Keyed(_) => 0,
        _ => 1 + usize::from(vector.is_data()),
    };
    let best = vectors.iter().copied().min_by_key(|vector| rank(vector));
    best.expect("an operation has an operand")
}

impl Builder {
    /// Takes the numbers that were read from the user's `text`.
    pub fn data(&mut self, vector: Vector, text: &'static str) -> Vector {
        let flaw = match &*vector.cells {
            Cells::Numbers(numbers) => numbers.iter().copied().find(|x| !x.is_finite()),
            Cells::Sparse(rows) => (rows.iter().flatten().map(|x| x.1)).find(|x| !x.is_finite()),
            _ => None,
        };
        if let Some(value) = flaw {
            self.suspect = Some((text, value));
        }
        Vector { text, ..vector }
    }

    pub(super) fn mismatch(&mut self, complaint: String) -> Vector {
        self.fail(ModelErrorKind::Shape, complaint);
        Vector::missing()
    }

    /// The shape of an elementwise result, and the operands in its order. Keys pair by key, other
    /// cells by position, and a scalar with every cell. `action` begins the complaint.
    pub(super) fn paired(
        &mut self,
        vectors: &[&Vector],
        action: &str,
    ) -> Option<(Arc<Shape>, Vec<Vector>)> {
        let lead = leader(vectors);
        let mut arranged = Vec::with_capacity(vectors.len());
        for &vector in vectors {
            let complaint = match vector.shape.order_of(&lead.shape) {
                Ok(Some(order)) => {
                    arranged.push(vector.arranged(lead, &order));
                    continue;
                }
                Ok(None) if vector.is_scalar() && lead.len() > 1 => {
                    arranged.push(self.shortened(vector, MOST_COPIED));
                    continue;
                }
                Ok(None) if vector.is_ragged() => format!("{action}: {}", vector.describe()),
                Ok(None) if vector.is_scalar() || vector.shape.is_alike(&lead.shape) => {
                    arranged.push(vector.clone());
                    continue;
                }
                Ok(None) => {
                    let is_first = vectors.iter().take_while(|&&v| !std::ptr::eq(v, lead));
                    let [a, b] = match is_first.count() > arranged.len() {
                        true => [vector, lead],
                        false => [lead, vector],
                    };
                    format!("{action}: {}, and {}", a.describe(), b.describe())
                }
                Err(stray) => {
                    let [own, other] = [vector, lead].map(|x| format!("`{}`", x.text));
                    stray.explain(&own, &other)
                }
            };
            self.mismatch(complaint);
            return None;
        }
        // A sparse matrix may have far more cells than entries.
        self.has_room(lead.len(), Piece::Linear)
            .then(|| (lead.shape.clone(), arranged))
    }

    /// The sum of vectors, each times its sign.
    pub fn add_vectors(&mut self, terms: &[&Vector], signs: &[f64], text: &'static str) -> Vector {
        let Some((shape, terms)) = self.paired(terms, "combines different shapes") else {
            return Vector::missing();
        };
        let total = |position: usize| {
            let mut form = Form::default();
            for (term, &sign) in terms.iter().zip(signs) {
                form.add(term.cell(position), sign);
            }
            form
        };
        let forms = (0..shape.len()).map(total);
        let cells = match terms.iter().all(Vector::is_data) {
            true => Cells::Numbers(forms.map(|form| form.constant).collect()),
            false if !self.has_room(shape.len(), Piece::Product) => return Vector::missing(),
            false => Cells::Forms(forms.collect()),
        };
        Vector::new(text, shape, cells)
    }

    /// A product of scalars, matrices and a vector. It is taken from the right, so that matrices
    /// meet a vector and not each other.
    pub fn multiply(&mut self, factors: &[&Vector], text: &'static str) -> Vector {
        let (scalars, arrays): (Vec<&Vector>, Vec<&Vector>) =
            factors.iter().partition(|factor| factor.is_scalar());
        let mut factors = arrays.into_iter().rev().chain(scalars);
        let first = factors.next().cloned().unwrap_or_else(Vector::missing);
        let product = factors.fold(first, |right, left| match left.is_scalar() {
            true => self.scaled(left, &right),
            false => self.matrix_product(left, &right, text),
        });
        Vector { text, ..product }
    }

    fn scaled(&mut self, scalar: &Vector, vector: &Vector) -> Vector {
        let Some((shape, _)) = self.paired(&[vector], "cannot scale a matrix") else {
            return Vector::missing();
        };
        let cells = match (scalar.cell(0), &*vector.cells) {
            (Cell::Number(factor), Cells::Numbers(numbers)) => {
                Cells::Numbers(numbers.iter().map(|x| factor * x).collect())
            }
            _ if !self.has_room(shape.len(), Piece::Product) => return Vector::missing(),
            _ => {
                let scalar = self.shortened(scalar, 1);
                let product = |cell: Cell<'_>| {
                    let mut form = Form::default();
                    self.add_product(&mut form, scalar.cell(0), cell, 1.0);
                    form
                };
                Cells::Forms(vector.iter().map(product).collect())
            }
        };
        Vector::new(vector.text, shape, cells)
    }

    /// A vector over a scalar.
    pub fn divide(&mut self, operands: &[&Vector; 2], text: &'static str) -> Vector {
        let [vector, divisor] = *operands;
        let Cell::Number(divisor) = divisor.cell(0) else {
            let operands = [self.constant_node(1.0).0, self.settle(divisor.cell(0)).0];
            let inverse = self.draft.apply(Builtin::Ratio, &operands);
            self.claim_nodes(inverse);
            let inverse = Vector::scalar(text, Form::of(Cell::Slot(inverse)));
            return self.multiply(&[&inverse, vector], text);
        };
        let Some((shape, _)) = self.paired(&[vector], "cannot divide a matrix") else {
            return Vector::missing();
        };
        let quotient = |cell: Cell<'_>| {
            let mut form = Form::of(cell);
            form.divide(divisor);
            form
        };
        let forms = vector.iter().map(quotient);
        let cells = match vector.is_data() {
            true => Cells::Numbers(forms.map(|form| form.constant).collect()),
            false if !self.has_room(shape.len(), Piece::Product) => return Vector::missing(),
            false => Cells::Forms(forms.collect()),
        };
        Vector::new(text, shape, cells)
    }

    fn matrix_product(&mut self, left: &Vector, right: &Vector, text: &'static str) -> Vector {
        if left.lists_pairs() {
            return self.keyed_product(left, right, text);
        }
        let right = &right.facing(left);
        let (inner, columns) = match right.shape.is_flat() && left.has_columns(right.len()) {
            true => (right.len(), 1),
            false => right.shape.sides(),
        };
        if !left.has_columns(inner) || right.is_ragged() {
            let advice = match left.shape.matrix() {
                None if !left.is_ragged() => "; write `dot` for the inner product of two vectors",
                _ => "",
            };
            return self.mismatch(format!(
                "has a matrix product of shapes that do not fit: {}, and {}{advice}",
                left.describe(),
                right.describe()
            ));
        }
        let rows = left.shape.sides().0;
        let product = match left.is_data() || right.is_data() {
            true => Piece::Linear,
            false => Piece::Product,
        };
        if !self.has_room(rows.saturating_mul(columns), Piece::Term)
            || !self.has_room(left.entries().saturating_mul(columns), product)
        {
            return Vector::missing();
        }
        let right = self.shortened(right, if left.is_data() { MOST_COPIED } else { 1 });
        let left = self.shortened(left, 1);
        let entry = |position: usize| {
            let mut form = Form::default();
            left.each_in_row(position / columns, |at, cell| {
                let other = right.cell(at * columns + position % columns);
                if other != Cell::Number(0.0) {
                    self.add_product(&mut form, cell, other, 1.0);
                }
            });
            // Neighbouring variables then stand together, as the graph's dense runs need.
            sort::by_key(&mut form.linear, |part| part.0);
            form
        };
        let cells = Cells::Forms((0..rows * columns).map(entry).collect());
        let shape = match &*left.shape {
            _ if columns != 1 => Shape::table(rows, columns),
            Shape::Grid(axes) if axes.len() == 2 => Shape::Grid(vec![axes[0]]),
            _ => Shape::numbered(rows),
        };
        Vector::new(text, Arc::new(shape), cells)
    }
}
