//! Whether a model will fit, found before it is allocated.

use super::Builder;
use crate::linalg::memory::{FIRST_QUESTION, is_available};
use crate::model::error::ModelErrorKind;

/// The most variables, sums and terms in one model, and the longest loop. A model of this size
/// takes tens of gigabytes, and its slots still fit in 32 bits.
pub const MAX_SIZE: usize = 500_000_000;
/// The allocator is asked again when the model has grown by one part in so many.
const GROWTH: usize = 4;

/// What a model is made of, each as about the bytes that it takes while the model is built.
#[derive(Clone, Copy)]
pub enum Piece {
    /// A variable, a parameter, a row or a node, with its limits and its value.
    Entry = 96,
    /// A product of two cells, or a cell that is a sum, before it enters the graph.
    Product = 176,
    /// A term of a kernel, or a cell of a vector.
    Term = 56,
    /// A multiple of a slot.
    Linear = 16,
}

#[derive(Clone, Copy, Default)]
pub struct Size {
    pieces: usize,
    bytes: usize,
    /// The allocator has shown room for a model of this many bytes.
    granted: usize,
}

impl Builder {
    /// Counts what is being added against the limits.
    #[inline]
    pub(super) fn grow(&mut self, count: usize, piece: Piece) {
        let size = &mut self.size;
        size.pieces = size.pieces.saturating_add(count);
        size.bytes = (size.bytes).saturating_add(count.saturating_mul(piece as usize));
        if size.bytes > size.granted.max(FIRST_QUESTION) || size.pieces > MAX_SIZE {
            self.ask_for_room();
        }
    }

    /// Counts memory that belongs to no piece, such as the text of a key.
    pub(super) fn grow_by_bytes(&mut self, bytes: usize) {
        self.size.bytes = self.size.bytes.saturating_add(bytes);
    }

    /// Whether there is room for so many more. They are not counted yet.
    pub(super) fn has_room(&mut self, count: usize, piece: Piece) -> bool {
        let before = self.size;
        self.grow(count, piece);
        // Long vectors may be held side by side, so the room for one says nothing of the next.
        let is_long = self.size.bytes - before.bytes > FIRST_QUESTION / GROWTH;
        let granted = if is_long {
            before.granted
        } else {
            self.size.granted
        };
        self.size = Size { granted, ..before };
        !self.failed()
    }

    /// Growing the tables and sorting them into a graph takes as much again as they hold.
    #[cold]
    fn ask_for_room(&mut self) {
        let Size { pieces, bytes, .. } = self.size;
        self.size.granted = bytes.saturating_add(bytes / GROWTH);
        let complaint = if pieces > MAX_SIZE {
            format!("takes the model past the limit of {MAX_SIZE} variables and terms")
        } else if !is_available(self.size.granted) {
            let megabytes = self.size.granted >> 20;
            format!(
                "takes the model to {pieces} variables and terms, and the {megabytes} MB that they need are not free"
            )
        } else {
            return;
        };
        self.fail(ModelErrorKind::TooLarge, complaint);
    }
}
