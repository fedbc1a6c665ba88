//! What a file says.

use std::ops::Range;

use super::header::Header;
use super::names::Names;
use crate::nl::tree::{Id, Tree};

/// An objective or the body of a constraint. Each part is `None` until its segment is read.
#[derive(Clone, Debug, Default)]
pub struct Function {
    pub expression: Option<Id>,
    /// Its stretch of [`Contents::linear`].
    pub linear: Option<Range<usize>>,
    pub maximised: bool,
}

/// The duals that a file offers as a start, as shadow prices.
#[derive(Clone, Debug, Default)]
pub struct Duals {
    pub rows: Vec<f64>,
    pub bounds: Vec<f64>,
}

#[derive(Debug)]
pub struct Contents {
    pub header: Header,
    pub names: Names,
    pub tree: Tree,
    pub objectives: Vec<Function>,
    pub rows: Vec<Function>,
    /// Variables with their coefficients.
    pub linear: Vec<(u32, f64)>,
    /// The lower and the upper one of each variable.
    pub bounds: Vec<[f64; 2]>,
    pub limits: Vec<[f64; 2]>,
    pub start: Vec<f64>,
    pub duals: Duals,
    /// What was passed over, for the user to know.
    pub notes: Vec<String>,
}

impl Contents {
    /// The number of the objective to solve for unless one is asked for, with a note of any others.
    pub fn first_objective(&mut self) -> Option<usize> {
        let count = self.objectives.len();
        if count > 1 {
            self.notes.push(format!(
                "the model has {count} objectives, and only the first is used"
            ));
        }
        (count > 0).then_some(0)
    }
}
