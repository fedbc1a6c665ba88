//! A vector as the bound, the start or the value of all elements of a declaration.

use super::form::Cell;
use super::value::{Cells, Vector};
use crate::build::Builder;
use crate::model::limits::Limit;
use crate::model::shape::Shape;

/// The vectors of a declaration's lower bound, upper bound and start, or of its value.
pub type Held = [Option<Vector>; 3];

impl Builder {
    /// Whether the current element must read the vector for `place`. One with `effects` is read
    /// again if it is a scalar, which may be a random start.
    pub fn lacks(&self, place: usize, effects: bool) -> bool {
        (self.held[place].as_ref()).is_none_or(|held| effects && held.is_scalar())
    }

    pub fn hold(&mut self, place: usize, vector: Vector) {
        self.held[place] = Some(vector);
    }

    /// The current element's share of the vector for `place`. A scalar goes to every element, and
    /// a vector as long as the last axis to every row.
    pub fn spread(&mut self, place: usize) -> Limit {
        let Some(vector) = self.held[place].take() else {
            return Limit::Constant(0.0);
        };
        let limit = match self.position_in(&vector) {
            Ok(position) => self.limit_of(vector.cell(position)),
            Err(complaint) => {
                self.within_element = false;
                self.mismatch(complaint);
                Limit::Constant(0.0)
            }
        };
        self.held[place] = Some(vector);
        limit
    }

    /// As [`Builder::spread`], for a parameter's value.
    pub fn spread_number(&mut self, place: usize) -> f64 {
        match self.spread(place) {
            Limit::Constant(value) => value,
            Limit::Slot(_) => f64::NAN,
        }
    }

    fn position_in(&mut self, vector: &Vector) -> Result<usize, String> {
        let family = self.current();
        let (name, element) = (family.name, family.elements.len());
        let misfit =
            |own: String| format!("does not fit its data: {own}, and {}", vector.describe());
        match (&*family.shape, &*vector.shape) {
            _ if vector.is_scalar() => Ok(0),
            (Shape::Keyed(keys), Shape::Keyed(_)) => {
                let key = keys.last().ok_or_else(String::new)?;
                let (label, text) = (key.label(), vector.text);
                (vector.shape.position_of_key(key))
                    .ok_or_else(|| format!("has the key [{label}], but `{text}` does not"))
            }
            (Shape::Grid(axes), _) => {
                let is_row = vector.shape.is_flat()
                    && axes.last().is_some_and(|axis| axis.len == vector.len());
                if is_row {
                    return Ok(element % vector.len().max(1));
                }
                let own = Vector::new(name, family.shape.clone(), Cells::Slots(Vec::new()));
                (own.shape.is_alike(&vector.shape).then_some(element))
                    .ok_or_else(|| misfit(own.describe()))
            }
            _ if element < vector.len() => Ok(element),
            _ => Err(misfit(format!("`{name}` has more than {element} entries"))),
        }
    }

    /// Ends a declaration that has held vectors. Only now is the length of a list of keys known.
    pub fn release(&mut self) {
        let family = self.current();
        let own = Vector::new(family.name, family.shape.clone(), Cells::Slots(Vec::new()));
        for vector in std::mem::take(&mut self.held).into_iter().flatten() {
            let is_checked = vector.is_scalar() || matches!(*own.shape, Shape::Grid(_));
            if !is_checked && own.len() != vector.len() {
                let (own, data) = (own.describe(), vector.describe());
                self.within_element = false;
                self.mismatch(format!("does not fit its data: {own}, and {data}"));
            }
            let is_keyed = |vector: &Vector| matches!(*vector.shape, Shape::Keyed(_));
            if is_keyed(&own) != is_keyed(&vector)
                && matches!(vector.shape.order_of(&own.shape), Ok(Some(_)))
            {
                self.within_element = false;
                self.mismatch(format!(
                    "has the indices of `{}` in another order; name the index, and give the elements",
                    vector.text
                ));
            }
        }
    }

    pub(in crate::build) fn limit_of(&mut self, cell: Cell<'_>) -> Limit {
        match cell {
            Cell::Number(value) => Limit::Constant(value),
            Cell::Slot(_) => Limit::Slot(self.settle(cell)),
            Cell::Form(_) => {
                self.open_limit();
                self.add_cell(cell, 1.0);
                Limit::Slot(self.close())
            }
        }
    }
}
