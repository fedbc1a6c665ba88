//! Cells under an index set.

use std::rc::Rc;
use std::sync::Arc;

use super::form::{Cell, Form};
use crate::model::shape::Shape;

#[derive(Debug)]
pub enum Cells {
    Numbers(Vec<f64>),
    Slots(Vec<u32>),
    Forms(Vec<Form>),
    /// The columns and the numbers of each row of a matrix.
    Sparse(Vec<Vec<(usize, f64)>>),
    /// Rows of different lengths, which nothing accepts.
    Ragged,
}

/// A vector; or a scalar or a matrix, as its shape says.
#[derive(Clone, Debug)]
pub struct Vector {
    /// How the user wrote it.
    pub(crate) text: &'static str,
    pub(crate) shape: Arc<Shape>,
    pub(crate) cells: Rc<Cells>,
}

impl Vector {
    pub(crate) fn new(text: &'static str, shape: Arc<Shape>, cells: Cells) -> Self {
        Self {
            text,
            shape,
            cells: Rc::new(cells),
        }
    }

    pub(crate) fn scalar(text: &'static str, form: Form) -> Self {
        Self::new(text, Shape::scalar(), Cells::Forms(vec![form]))
    }

    /// Stands in for the result of an operation that failed.
    pub(crate) fn missing() -> Self {
        Self::scalar("", Form::default())
    }

    pub(crate) fn len(&self) -> usize {
        self.shape.len()
    }

    pub(crate) fn is_scalar(&self) -> bool {
        self.shape.is_scalar()
    }

    pub(crate) fn is_data(&self) -> bool {
        matches!(*self.cells, Cells::Numbers(_) | Cells::Sparse(_))
    }

    pub(crate) fn is_ragged(&self) -> bool {
        matches!(*self.cells, Cells::Ragged)
    }

    /// The cell at a position. A scalar has its one cell at every position.
    #[inline]
    pub(crate) fn cell(&self, position: usize) -> Cell<'_> {
        let at = if self.is_scalar() { 0 } else { position };
        match &*self.cells {
            Cells::Numbers(numbers) => Cell::Number(numbers[at]),
            Cells::Slots(slots) => Cell::Slot(slots[at]),
            Cells::Forms(forms) => forms[at].cell(),
            Cells::Sparse(rows) => {
                let columns = self.shape.sides().1;
                let entries = rows[at / columns].iter();
                let here = entries.filter(|entry| entry.0 == at % columns);
                Cell::Number(here.map(|entry| entry.1).sum())
            }
            Cells::Ragged => Cell::Number(f64::NAN),
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Cell<'_>> {
        (0..self.len()).map(|position| self.cell(position))
    }

    /// The cells at some positions.
    pub(crate) fn gather(&self, positions: &[usize]) -> Cells {
        let positions = positions.iter().copied();
        match &*self.cells {
            Cells::Numbers(numbers) => Cells::Numbers(positions.map(|at| numbers[at]).collect()),
            Cells::Slots(slots) => Cells::Slots(positions.map(|at| slots[at]).collect()),
            _ => Cells::Forms(positions.map(|at| Form::of(self.cell(at))).collect()),
        }
    }

    /// The same cells under the indices of `lead`, each of which stands here where `order` says.
    pub(crate) fn arranged(&self, lead: &Self, order: &[usize]) -> Self {
        Self::new(self.text, lead.shape.clone(), self.gather(order))
    }

    /// The cells that it stores.
    pub(crate) fn entries(&self) -> usize {
        match &*self.cells {
            Cells::Sparse(rows) => rows.iter().map(Vec::len).sum(),
            _ => self.len(),
        }
    }

    /// Whether it has this many columns. A sparse matrix may end before its last.
    pub(crate) fn has_columns(&self, count: usize) -> bool {
        match (&*self.cells, self.shape.sides()) {
            (Cells::Ragged, _) => false,
            (Cells::Sparse(_), (_, columns)) => columns <= count,
            (_, (rows, columns)) => columns == count || rows == 0,
        }
    }

    /// Visits the column and the cell of each entry of a row that is not zero.
    #[inline]
    pub(crate) fn each_in_row(&self, row: usize, mut visit: impl FnMut(usize, Cell<'_>)) {
        let columns = self.shape.sides().1;
        let mut number = |(column, value): (usize, f64)| {
            if value != 0.0 {
                visit(column, Cell::Number(value));
            }
        };
        match &*self.cells {
            Cells::Sparse(rows) => rows[row].iter().copied().for_each(number),
            Cells::Numbers(numbers) => {
                let entries = numbers[row * columns..][..columns].iter().copied();
                entries.enumerate().for_each(&mut number);
            }
            _ => (0..columns)
                .map(|column| (column, self.cell(row * columns + column)))
                .filter(|entry| entry.1 != Cell::Number(0.0))
                .for_each(|(column, cell)| visit(column, cell)),
        }
    }

    /// "`x` has 3 entries"
    pub(crate) fn describe(&self) -> String {
        match self.is_ragged() {
            true => format!("`{}` has rows of different lengths", self.text),
            false => format!("`{}` {}", self.text, self.shape.extent()),
        }
    }
}
