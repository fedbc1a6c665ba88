//! Which families belong to which part.

use std::ops::Range;

/// One part, or the outermost model.
#[derive(Clone, Debug, Default)]
pub struct Part {
    /// Where [`Composition::numbers`] lists its own families.
    pub own: Range<u32>,
    /// Its families together with those of the parts in it.
    pub families: Range<u32>,
}

#[derive(Clone, Debug, Default)]
pub struct Composition {
    pub whole: Part,
    /// The elements of all `part` statements.
    pub parts: Vec<Part>,
    /// For each part in turn, the number among all families of each of its own.
    pub numbers: Vec<u32>,
}

impl Composition {
    /// Of a model with so many families and no part.
    pub fn flat(families: u32) -> Self {
        Self {
            whole: Part {
                own: 0..families,
                families: 0..families,
            },
            parts: Vec::new(),
            numbers: (0..families).collect(),
        }
    }
}
