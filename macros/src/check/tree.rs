//! Checked expressions. Equal ones share a number, so that they are computed once.

use std::collections::HashMap;
use std::ops::Index;

use proc_macro2::{Ident, TokenStream};

use crate::parse::syntax;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(usize);

/// How an expression depends on the variables.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Degree {
    #[default]
    Data,
    Parameter,
    Linear,
    Quadratic,
    Nonlinear,
}

impl Degree {
    pub fn has_variables(self) -> bool {
        self >= Self::Linear
    }

    pub fn times(self, other: Self) -> Self {
        match (self.min(other), self.max(other)) {
            (low, high) if !low.has_variables() => high,
            (_, Self::Linear) => Self::Quadratic,
            _ => Self::Nonlinear,
        }
    }

    /// Of a nonlinear function of it.
    pub fn curved(self) -> Self {
        if self.has_variables() {
            Self::Nonlinear
        } else {
            self
        }
    }
}

/// What an expression reads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Reads {
    /// A bit for each enclosing clause whose names it uses, the outermost lowest.
    pub clauses: u128,
    /// Whether it runs code of the user's that could give another result each time.
    pub effects: bool,
}

impl Reads {
    pub fn and(self, other: Self) -> Self {
        Self {
            clauses: self.clauses | other.clauses,
            effects: self.effects || other.effects,
        }
    }

    /// As seen from outside all but the first `depth` clauses.
    pub fn outside(self, depth: usize) -> Self {
        Self {
            clauses: self.clauses & ((1 << depth) - 1),
            ..self
        }
    }

    /// How many of the enclosing clauses it must stay inside.
    pub fn depth(self) -> usize {
        (u128::BITS - self.clauses.leading_zeros()) as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
    Sum,
    Product,
    Max,
    Min,
    LogSumExp,
}

#[derive(Clone)]
pub enum Subscript {
    /// An element that is known to exist.
    Position(usize),
    /// A field of the entry of the enclosing `dot` or `quad`.
    Entry(&'static str),
    Integers(Vec<syn::Expr>),
    Key(Vec<syn::Expr>),
}

/// An argument of `dot` or `quad`.
#[derive(Clone)]
pub enum Operand {
    Declared(usize),
    Data(Box<syn::Expr>),
}

#[derive(Clone)]
pub enum Clause {
    Written(syntax::Clause),
    /// A loop over the entries that the builder's method of this name gives.
    Entries(&'static str, Vec<Operand>),
}

#[derive(Clone)]
pub enum Argument {
    /// An expression in the model's names.
    Value(Id),
    /// `[a, b]`, or `&[a, b]`.
    Array {
        borrowed: bool,
        items: Vec<Id>,
    },
    Literal(TokenStream),
    /// It can capture nothing, since it is written into the kernel.
    Closure(TokenStream),
    /// Data that the model must keep.
    Kept(TokenStream, Reads),
}

#[derive(Clone)]
pub struct Call {
    pub callee: TokenStream,
    pub arguments: Vec<Argument>,
}

#[derive(Clone)]
pub enum Node {
    Number(f64),
    Data(TokenStream),
    /// The data's share of the entry of the enclosing `dot` or `quad`.
    EntryFactor,
    Element(usize, Subscript),
    /// Each term, and whether it is subtracted.
    Sum(Vec<(bool, Id)>),
    Product(Id, Id),
    Quotient(Id, Id),
    Remainder(Id, Id),
    /// A function of the library's table. A power is `powf`, or `pow` if its exponent varies.
    Apply(&'static str, Vec<Id>),
    Reduce(Fold, Id, Vec<Clause>),
    Choice(Box<syn::Expr>, Id, Id),
    Call(Call),
}

impl Node {
    /// The operands of an arithmetic node.
    pub fn operands(&self) -> Vec<Id> {
        match self {
            Self::Sum(terms) => terms.iter().map(|term| term.1).collect(),
            Self::Product(a, b) | Self::Quotient(a, b) | Self::Remainder(a, b) => vec![*a, *b],
            Self::Apply(_, arguments) => arguments.clone(),
            _ => Vec::new(),
        }
    }
}

#[derive(Default)]
pub struct Tree {
    entries: Vec<(Node, Degree, Reads)>,
    shared: HashMap<(String, Degree, Reads), Id>,
    /// The names that were taken for Rust's, for guessing at a misspelling.
    pub foreign: Vec<Ident>,
}

impl Tree {
    /// Adds a node. One with a `key` is shared with any other of that key, unless it has effects.
    pub fn add(&mut self, node: Node, degree: Degree, reads: Reads, key: Option<String>) -> Id {
        let fresh = Id(self.entries.len());
        let id = match key {
            Some(key) if !reads.effects => {
                *self.shared.entry((key, degree, reads)).or_insert(fresh)
            }
            _ => fresh,
        };
        if id == fresh {
            self.entries.push((node, degree, reads));
        }
        id
    }

    pub fn degree(&self, id: Id) -> Degree {
        self.entries[id.0].1
    }

    pub fn reads(&self, id: Id) -> Reads {
        self.entries[id.0].2
    }

    pub fn literal(&self, id: Id) -> Option<f64> {
        match self[id] {
            Node::Number(value) => Some(value),
            _ => None,
        }
    }

    /// The highest degree among `ids`, and all that they read.
    pub fn joint(&self, ids: &[Id]) -> (Degree, Reads) {
        ids.iter().fold(Default::default(), |(degree, reads), &id| {
            (self.degree(id).max(degree), self.reads(id).and(reads))
        })
    }
}

impl Index<Id> for Tree {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.entries[id.0].0
    }
}
