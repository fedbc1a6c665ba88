//! Tapes: straight-line code that is made at run time.
//!
//! A [`Writer`](writer::Writer) makes a [`Tape`]. Its derivatives are further tapes, made by the forward and the
//! reverse mode (Griewank and Walther, *Evaluating Derivatives*, 2008, chapters 3 to 7). Each
//! becomes a program for a register machine that runs an instruction over many terms at once.

pub(crate) mod differentiate;
pub(crate) mod fault;
pub(crate) mod machine;
pub(crate) mod op;
pub(crate) mod program;
pub(crate) mod recording;
pub(crate) mod sparsity;
mod steps;
pub(crate) mod writer;

use op::{Node, Op};

/// Operations in an order in which they can be evaluated, each of which some result needs.
///
/// Tapes that were written alike are equal, so a tape is the key by which terms are grouped.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Tape {
    /// A [`Node`] is a place in this list.
    pub ops: Vec<Op>,
    pub outputs: Vec<Node>,
    /// Not zero wherever the tape is valid, if that is not everywhere.
    pub guard: Option<Node>,
}
