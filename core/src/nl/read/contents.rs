//! What a file says.

use std::ops::Range;

use super::header::Header;
use super::names::Names;
use crate::nl::tree::{Id, Tree};

/// Other programs write a bound of this size or more to mean none, and Ipopt reads it so.
const INFINITE_BOUND: f64 = 1e19;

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
    /// The bound from which on there is none. `write_nl` leaves out a bound that is none, so in
    /// its files every finite one is meant.
    pub fn infinite_bound(&self) -> f64 {
        match self.header.is_ours {
            true => f64::INFINITY,
            false => INFINITE_BOUND,
        }
    }

    /// Removes the lower bounds up to `lowest` and the upper ones from `highest` on, of variables
    /// and rows, and says whether there was one. A range wholly beyond either is meant, and stays.
    pub fn drop_infinite_bounds(&mut self, lowest: f64, highest: f64) -> bool {
        let mut dropped = false;
        for range in self.bounds.iter_mut().chain(&mut self.limits) {
            let [lower, upper] = *range;
            if lower < highest && upper > lowest {
                *range = [
                    if lower <= lowest {
                        f64::NEG_INFINITY
                    } else {
                        lower
                    },
                    if upper >= highest {
                        f64::INFINITY
                    } else {
                        upper
                    },
                ];
                dropped |= *range != [lower, upper];
            }
        }
        dropped
    }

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
