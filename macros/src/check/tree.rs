//! Checked expressions. Equal ones share a number, so that they are computed once.

use std::collections::HashMap;
use std::ops::Index;

use proc_macro2::{Group, Ident, Span, TokenStream};

use crate::parse::syntax::Clause;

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
    /// Whether it has a value at every time.
    pub time: bool,
}

impl Reads {
    pub fn and(self, other: Self) -> Self {
        Self {
            clauses: self.clauses | other.clauses,
            effects: self.effects || other.effects,
            time: self.time || other.time,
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
    Integers(Vec<syn::Expr>),
    /// Indices of any type, which make one key together.
    Key(Vec<syn::Expr>),
}

/// A declaration, and for a member of a part the [`Node::Element`] that finds that part.
#[derive(Clone, Copy, Debug)]
pub struct Named(pub usize, pub Option<Id>);

/// What a slice takes of one axis.
#[derive(Clone)]
pub enum Pick {
    Integer(syn::Expr),
    Key(syn::Expr),
    Span(syn::ExprRange),
}

#[derive(Clone)]
pub struct VectorArgument {
    pub id: Id,
    pub borrowed: bool,
    /// Whether it comes from another function, which may give one number.
    pub may_be_scalar: bool,
    pub span: Span,
}

#[derive(Clone)]
pub enum Argument {
    /// An expression in the model's names.
    Value(Id, Span),
    Vector(VectorArgument),
    Literal(TokenStream),
    /// It can capture nothing, since it is written into the kernel.
    Closure(TokenStream),
    /// Data that the model must keep.
    Kept(TokenStream, Reads),
    Composite(Composite),
}

/// A struct or a tuple that is put together in the call.
#[derive(Clone)]
pub struct Composite {
    /// Any `&`, and the path of a struct.
    pub head: TokenStream,
    pub group: Group,
    /// Each with its name and colon, in a struct.
    pub fields: Vec<(TokenStream, Argument)>,
}

impl Argument {
    /// The arguments, with the fields of each struct or tuple in its place.
    pub fn leaves<'a>(arguments: impl IntoIterator<Item = &'a Self>) -> Vec<&'a Self> {
        let open = |argument: &'a Self| match argument {
            Self::Composite(whole) => {
                Self::leaves(Vec::from_iter(whole.fields.iter().map(|x| &x.1)))
            }
            _ => vec![argument],
        };
        arguments.into_iter().flat_map(open).collect()
    }

    pub fn value(&self) -> Option<Id> {
        match *self {
            Self::Value(id, _) | Self::Vector(VectorArgument { id, .. }) => Some(id),
            _ => None,
        }
    }
}

#[derive(Clone)]
pub struct Call {
    /// The path of a function, or the name of a method.
    pub callee: TokenStream,
    /// The data whose method it is.
    pub receiver: Option<(TokenStream, Reads)>,
    pub name: String,
    pub arguments: Vec<Argument>,
    /// The length that its place demands of its result, if that is literal.
    pub length: Option<usize>,
    /// Whether it is the operand of a reduction, as if it acted on each element of a vector.
    pub is_reduced: bool,
}

/// An `if` that data decides.
#[derive(Clone)]
pub struct Choice {
    pub condition: Box<syn::Expr>,
    pub branches: [Id; 2],
    /// Whether the branches were checked under it as under a clause, which may bind names.
    pub is_clause: bool,
}

#[derive(Clone, Debug)]
pub enum Operation {
    /// With whether each term is subtracted.
    Sum(Vec<bool>),
    Product,
    Quotient,
    Dot,
    Quad,
    /// By the library's kernel of this name.
    Reduce(&'static str),
    Derivative,
    Integral,
    /// The first operand at the time that the second gives.
    Sample,
}

/// A value whose axes, if it has any, are known only when the model is built.
#[derive(Clone)]
pub enum Vector {
    Data(TokenStream),
    /// A scalar expression.
    One(Id),
    Slice(Named, Vec<Pick>),
    /// What the current `let` holds at an earlier index.
    Earlier(Vec<Pick>),
    Pick(Id, Vec<Pick>),
    /// Scalars, and the number of columns if they are the rows of a matrix.
    List(Vec<Id>, Option<usize>),
    Each(Id, Vec<Clause>),
    Choice(Choice),
    Call(Call),
    Operation(Operation, Vec<Id>),
}

#[derive(Clone)]
pub enum Node {
    Number(f64),
    Data(TokenStream),
    Element(Named, Subscript),
    /// Each term, and whether it is subtracted.
    Sum(Vec<(bool, Id)>),
    Product(Id, Id),
    Quotient(Id, Id),
    Remainder(Id, Id),
    /// A function of the library's table. A power is `powf`, or `pow` if its exponent varies, and
    /// an `if` on the model's values is `if_le` or `if_lt` of two sides and two branches.
    Apply(&'static str, Vec<Id>),
    Reduce(Fold, Id, Vec<Clause>),
    Choice(Choice),
    Call(Call),
    Vector(Vector),
    /// The number in a [`Vector`] that has no axis.
    Scalar(Id),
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
    /// How the user wrote each vector and each kink.
    texts: HashMap<Id, String>,
    /// Of the vectors whose lengths are literal.
    lengths: HashMap<Id, usize>,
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

    pub fn vector(
        &mut self,
        vector: Vector,
        text: String,
        (degree, reads): (Degree, Reads),
        key: Option<String>,
    ) -> Id {
        let key = key.map(|key| format!("vector {key}"));
        let id = self.add(Node::Vector(vector), degree, reads, key);
        self.describe(id, &text)
    }

    /// Notes how the user wrote an expression.
    pub fn describe(&mut self, id: Id, text: &str) -> Id {
        self.texts.entry(id).or_insert_with(|| text.to_owned());
        id
    }

    pub fn text(&self, id: Id) -> &str {
        self.texts.get(&id).map_or("", String::as_str)
    }

    /// Notes the length of a vector, if it is known.
    pub fn measure(&mut self, id: Id, length: Option<usize>) -> Id {
        self.lengths.extend(length.map(|length| (id, length)));
        id
    }

    /// The call that gives a vector, to tell it of its place.
    pub fn call_mut(&mut self, id: Id) -> Option<&mut Call> {
        match &mut self.entries[id.0].0 {
            Node::Vector(Vector::Call(call)) => Some(call),
            _ => None,
        }
    }

    pub fn size(&self) -> usize {
        self.entries.len()
    }

    pub fn is_vector(&self, id: Id) -> bool {
        matches!(self[id], Node::Vector(_))
    }

    pub fn length(&self, id: Id) -> Option<usize> {
        self.lengths.get(&id).copied()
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
