//! Where the vectors among a call's arguments lie in its flat inputs.

#![allow(missing_docs, reason = "only the expansion reaches these")]

use std::cell::Cell;
use std::ops::Range;

/// How many numbers a function takes in one argument, or gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    Number,
    Entries(usize),
    Any,
}

impl Extent {
    pub const fn count(self) -> usize {
        match self {
            Self::Number => 1,
            Self::Entries(count) => count,
            Self::Any => 0,
        }
    }
}

/// What a function's signature asks for, which only running the code around the call can tell.
pub struct Wants {
    pub vectors: Vec<Cell<Extent>>,
    pub output: Cell<Extent>,
}

pub struct Frame<'a> {
    /// Of each vector, among the arguments with variables or among those with parameters.
    pub(crate) spans: &'a [Range<usize>],
    /// If given, it is filled in and the function is not called.
    pub(crate) wants: Option<&'a Wants>,
}
