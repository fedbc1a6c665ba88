//! Matrices whose rows and columns are known by their indices, and meet a vector by them.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::form::Form;
use super::value::{Cells, Vector};
use crate::build::Builder;
use crate::build::memory::Piece;
use crate::linalg::sort;
use crate::model::key::Key;
use crate::model::shape::Shape;

impl Vector {
    /// Whether it lists pairs of indices, which need not be all the pairs.
    pub(super) fn lists_pairs(&self) -> bool {
        let is_pair = |at: usize| self.shape.parts(at).len() == 2;
        !matches!(*self.shape, Shape::Grid(_)) && self.len() > 0 && (0..self.len()).all(is_pair)
    }

    /// In the order of a matrix's columns, if its keys are the range that those are declared over.
    pub(super) fn facing(&self, matrix: &Self) -> Self {
        let columns = match &*matrix.shape {
            Shape::Grid(axes) if axes.len() == 2 => Shape::Grid(vec![axes[1]]),
            _ => return self.clone(),
        };
        match self.shape.order_of(&columns) {
            Ok(Some(order)) => Self::new(self.text, Arc::new(columns), self.gather(&order)),
            _ => self.clone(),
        }
    }
}

impl Builder {
    /// The product of a matrix that [lists pairs](Vector::lists_pairs) and a vector, with a cell
    /// for each first index.
    pub(super) fn keyed_product(
        &mut self,
        matrix: &Vector,
        vector: &Vector,
        text: &'static str,
    ) -> Vector {
        if !self.has_room(matrix.len(), Piece::Product) {
            return Vector::missing();
        }
        let (mut rows, mut columns) = (IndexMap::<Key, Vec<_>>::new(), IndexSet::new());
        for at in 0..matrix.len() {
            let parts = matrix.shape.parts(at);
            let (column, _) = columns.insert_full(Key::of_parts(&parts[1..]));
            let row = rows.entry(Key::of_parts(&parts[..1])).or_default();
            row.push((at, column));
        }
        let is_keyed = matches!(*matrix.shape, Shape::Keyed(_));
        if !is_keyed {
            // Integers ascend within a row, but a later row may bring a lesser one.
            let before = columns.clone();
            let number = |key: Key| (key.text().parse::<i128>().ok(), key);
            let mut numbered: Vec<_> = columns.into_iter().map(number).collect();
            sort::by(&mut numbered, |a, b| a.0.cmp(&b.0));
            columns = numbered.into_iter().map(|(_, key)| key).collect();
            for (_, column) in rows.values_mut().flatten() {
                *column = columns.get_index_of(&before[*column]).unwrap_or(0);
            }
        }
        let columns = Shape::Keyed(columns);
        let order =
            match vector.shape.order_of(&columns) {
                Err(stray) => {
                    let (own, other) = (
                        format!("`{}`", vector.text),
                        format!("a row of `{}`", matrix.text),
                    );
                    return self.mismatch(stray.explain(&own, &other));
                }
                Ok(None) if vector.len() != columns.len() || !vector.shape.is_flat() => {
                    return self.mismatch(format!(
                    "has a matrix product of shapes that do not fit: `{}` has {} columns, and {}",
                    matrix.text, columns.len(), vector.describe()
                ));
                }
                Ok(order) => order,
            };
        let (matrix, vector) = (self.shortened(matrix, 1), self.shortened(vector, 1));
        let product = |entries: &Vec<(usize, usize)>| {
            let mut form = Form::default();
            for &(at, column) in entries {
                let column = order.as_ref().map_or(column, |order| order[column]);
                self.add_product(&mut form, matrix.cell(at), vector.cell(column), 1.0);
            }
            form
        };
        let cells = Cells::Forms(rows.values().map(product).collect());
        Vector::new(
            text,
            Arc::new(Shape::Keyed(rows.into_keys().collect())),
            cells,
        )
    }
}
