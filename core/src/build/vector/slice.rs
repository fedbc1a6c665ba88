//! Parts of the model's own names, and of vectors.

use std::sync::Arc;

use super::value::{Cells, Vector};
use crate::build::Builder;
use crate::build::memory::Piece;
use crate::model::error::ModelErrorKind;
use crate::model::section::{Pick, Section, written};
use crate::model::shape::Shape;

impl Builder {
    /// The cells of a family's elements. A `let` of data alone gives numbers.
    fn cells_of(&self, slots: Vec<u32>, is_data: bool) -> Cells {
        let constant = |&slot: &u32| self.draft.entries[slot as usize].constant;
        match is_data {
            true => Cells::Numbers(slots.iter().map(constant).collect()),
            false => Cells::Slots(slots),
        }
    }

    /// The elements of a family that `picks` select. Axes past the last pick are taken whole.
    pub fn slice(
        &mut self,
        family: usize,
        picks: &[Pick],
        is_data: bool,
        text: &'static str,
    ) -> Vector {
        if self.failed() {
            return Vector::missing();
        }
        let family = self.family(family);
        let shape = self.shape_of(family).clone();
        let members = &mut self.members[family];
        if picks.is_empty() && members.entries.len() == shape.len() {
            let slots = members.entries.to_vec();
            return Vector::new(text, shape, self.cells_of(slots, is_data));
        }
        let section = shape.section(picks, members.groups.get_or_insert_default());
        let entries = &members.entries;
        let slots = section.as_ref().and_then(|section| {
            let slot = |&position: &usize| entries.get(position).copied();
            section.positions.iter().map(slot).collect()
        });
        match (section, slots) {
            (Some(section), Some(slots)) => {
                Vector::new(text, section.shape, self.cells_of(slots, is_data))
            }
            (section, _) => {
                self.miss(family, section.is_some(), &written(picks));
                Vector::missing()
            }
        }
    }

    /// The vector that an earlier element of the current `let` was given.
    pub fn earlier(&mut self, picks: &[Pick], is_data: bool, text: &'static str) -> Vector {
        let family = self.frame.family;
        let section = (self.shape_of(family)).section(picks, &mut Default::default());
        let position = section.and_then(|section| section.positions.first().copied());
        let Some((first, shape)) = position.and_then(|at| self.tails.get(at)).cloned() else {
            self.miss(family, position.is_some(), &written(picks));
            return Vector::missing();
        };
        let slots = self.members[family].entries[first..][..shape.len()].to_vec();
        Vector::new(text, shape, self.cells_of(slots, is_data))
    }

    /// The cells of a vector that `picks` select.
    pub fn pick(&mut self, vector: &Vector, picks: &[Pick], text: &'static str) -> Vector {
        // A row or a column of a matrix is indexed as the vector that it is.
        let shape = match (picks.len(), vector.shape.matrix(), vector.shape.is_flat()) {
            (1, Some(_), true) => Arc::new(Shape::numbered(vector.len())),
            _ => vector.shape.clone(),
        };
        // A slice of a sparse matrix holds its zeros too.
        if !self.has_room(shape.most_selected(picks), Piece::Term) {
            return Vector::missing();
        }
        match shape.section(picks, &mut Default::default()) {
            Some(Section { shape, positions }) if !vector.is_ragged() => {
                Vector::new(text, shape, vector.gather(&positions))
            }
            _ => {
                let (picks, reason) = (written(picks), vector.describe());
                let complaint = format!("uses `{text}` at [{picks}], but {reason}");
                self.fail(ModelErrorKind::Index, complaint);
                Vector::missing()
            }
        }
    }
}
