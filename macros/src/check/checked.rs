//! A model that has been checked: its statements, in the order in which they are built.

use std::collections::HashSet;
use std::ops::Range;

use proc_macro2::{Ident, Span, TokenStream};

use super::declaration::{Declaration, Layout};
use super::tree::{Degree, Id, Tree};
use crate::parse::syntax::{self, Clause};

pub struct Model {
    pub tree: Tree,
    pub declarations: Vec<Declaration>,
    /// In an order in which each can be built from those before it.
    pub statements: Vec<Statement>,
    pub features: Features,
    /// The names of the functions that it calls.
    pub callees: HashSet<String>,
    /// Whether every name is declared without a mistake, so that the statements can be expanded.
    pub declarations_are_sound: bool,
}

impl Model {
    /// Each statement, with the builder's number for its first family.
    pub fn numbered(&self) -> impl Iterator<Item = (&Statement, usize)> {
        self.statements.iter().scan(0, |next, statement| {
            let first = *next;
            *next += statement.names.len().max(1);
            Some((statement, first))
        })
    }
}

pub struct Set {
    pub name: Ident,
    pub size: Option<Id>,
    pub oracle: Option<syn::Expr>,
}

/// What a statement makes for each of its elements.
pub enum Element {
    Parameter(Id),
    Variable {
        lower: Option<Id>,
        upper: Option<Id>,
        start: Option<Id>,
    },
    /// The ends of the model's time.
    Time([Id; 2]),
    Let(Id),
    /// A `let` of vectors.
    Vector(Id),
    /// `let [a, b] = vector`
    Outputs(Id),
    Objective {
        maximises: bool,
        value: Id,
    },
    /// One row, or a row for each element if these are vectors.
    Row {
        body: Id,
        lower: Option<Id>,
        upper: Option<Id>,
    },
    Part(syntax::Part, Features),
}

impl Element {
    /// Whether each element of the statement is a vector, whose axes follow the statement's own.
    pub fn is_vector(&self, tree: &Tree) -> bool {
        match *self {
            Self::Row { body, .. } => tree.is_vector(body),
            _ => matches!(self, Self::Vector(_)),
        }
    }
}

pub struct Statement {
    pub docs: TokenStream,
    pub span: Span,
    pub names: Vec<Ident>,
    /// The declarations that `names` made; none for a constraint.
    pub declares: Range<usize>,
    pub clauses: Vec<Clause>,
    pub layout: Layout,
    /// Whether the clauses trail a constraint, whose results are then numbered from zero.
    pub trailing: bool,
    pub element: Element,
    pub set: Option<Set>,
    /// As mathematics, in plain text and in LaTeX.
    pub written: [String; 2],
    pub uses_parts: bool,
    /// Whether its elements are functions of time.
    pub is_timed: bool,
}

/// Variables and parts keep their order, unless something that comes before all variables reads a part.
pub fn sort_for_building(statements: &mut [Statement], declarations: &[Declaration]) {
    const VARIABLES: u8 = 3;
    let stage = |statement: &Statement| match statement.element {
        Element::Parameter(_) => 1,
        Element::Variable { .. } | Element::Part(..) => VARIABLES,
        Element::Time(_) | Element::Let(_) | Element::Vector(_) | Element::Outputs(_) => {
            match declarations[statement.declares.start]
                .degree
                .has_variables()
            {
                true if matches!(statement.element, Element::Time(_)) => VARIABLES,
                true => 4,
                false => 2,
            }
        }
        Element::Objective { .. } | Element::Row { .. } => 5,
    };
    let parts_lead = (statements.iter()).any(|x| x.uses_parts && stage(x) <= VARIABLES);
    statements.sort_by_key(|statement| match statement.element {
        Element::Part(..) if parts_lead => (0, 0),
        // A time has been checked with the `let`s, and goes back to its place.
        _ if stage(statement) == VARIABLES => (VARIABLES, statement.declares.start),
        _ => (stage(statement), 0),
    });
}

/// What decides the class, of a model together with its parts.
#[derive(Clone, Copy, Default)]
pub struct Features {
    /// Whether some variable outside the sets has a bound, and whether one lacks one of the two.
    pub any_bound: bool,
    pub any_open: bool,
    pub rows: Option<Degree>,
    pub sets: Option<Sets>,
}

/// The kinds of set, each harder than the last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sets {
    Polyhedral,
    Balls,
    /// They cannot be written as constraints.
    Opaque,
}
