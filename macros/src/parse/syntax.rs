//! A model as it was written.

use std::collections::HashSet;

use proc_macro2::{Group, Ident, Span, TokenStream};
use syn::{Error, Pat, Visibility};

use super::cursor::Tokens;
use crate::name::Name;

#[derive(Default)]
pub struct Model {
    /// Whether it begins with `struct`, even if the header has a mistake.
    pub is_item: bool,
    pub header: Option<Header>,
    pub statements: Vec<Statement>,
    /// Whether some statement could not be told from a declaration, so that names may be missing.
    pub incomplete: bool,
    /// Every name that stands before a parenthesis.
    pub callees: HashSet<String>,
}

impl Model {
    /// The types of its parts, once each.
    pub fn part_types(&self) -> Vec<&syn::Path> {
        let mut paths: Vec<&syn::Path> = Vec::new();
        for statement in &self.statements {
            if let Body::Part(Part { path, .. }) = &statement.body
                && !paths.iter().any(|known| is_same_path(known, path))
            {
                paths.push(path);
            }
        }
        paths
    }
}

pub fn is_same_path(a: &syn::Path, b: &syn::Path) -> bool {
    let names = |path: &syn::Path| Vec::from_iter(path.segments.iter().map(|x| Name::of(&x.ident)));
    a.leading_colon.is_some() == b.leading_colon.is_some() && names(a) == names(b)
}

/// `pub struct Name(arguments);`
pub struct Header {
    pub attributes: TokenStream,
    pub visibility: Visibility,
    pub name: Ident,
    pub arguments: TokenStream,
    /// The same, one by one. Empty if they have a mistake.
    pub typed: Vec<syn::PatType>,
}

pub struct Statement {
    pub docs: TokenStream,
    pub span: Span,
    /// What it declares. Only `let [a, b]` has several.
    pub names: Vec<Ident>,
    /// What stood in square brackets after the name.
    pub axes: Vec<Clause>,
    pub body: Body,
}

impl Statement {
    /// Whether only the `let`s below it can use it.
    pub fn is_definition(&self) -> bool {
        matches!(self.body, Body::Let { .. } | Body::Time(_))
    }
}

pub enum Body {
    Variable {
        domain: Domain,
        start: Option<Box<Expr>>,
        /// The `t` of `var x(t)`.
        time: Option<Ident>,
    },
    /// The two ends of `time t in a..=b`.
    Time(Box<[Expr; 2]>),
    Parameter(Expr),
    Let {
        value: Expr,
        destructures: bool,
    },
    Objective {
        maximises: bool,
        value: Expr,
    },
    Constraint(Constraint),
    Part(Part),
    /// A declaration with a mistake, kept so that its uses are not mistakes too.
    Broken,
}

/// `path::Type(arguments)`
#[derive(Clone)]
pub struct Part {
    pub path: syn::Path,
    pub arguments: Vec<syn::Expr>,
    pub parentheses: Group,
}

pub enum Domain {
    Bounds {
        lower: Option<Expr>,
        upper: Option<Expr>,
    },
    Set {
        name: Ident,
        arguments: Vec<Expr>,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

pub struct Constraint {
    /// Two, or three in a chain.
    pub sides: Vec<Expr>,
    pub relation: Relation,
    /// The `for` and `if` after it.
    pub trailing: Vec<Clause>,
    pub tokens: Tokens,
}

#[derive(Clone)]
pub enum Clause {
    For {
        pattern: Option<Box<Pat>>,
        items: Box<syn::Expr>,
    },
    If(Box<syn::Expr>),
}

pub struct Expr {
    pub kind: Kind,
    pub tokens: Tokens,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Factor {
    Times,
    Over,
    Modulo,
}

/// Whether a piece is mathematics or plain Rust depends on the names in it, so each is read as
/// mathematics as far as that goes, and keeps its tokens.
pub enum Kind {
    Number(f64),
    Name(Ident),
    /// A block, a path, a cast, a macro or a reference.
    Rust,
    /// Of data, or of a part.
    Field(Box<Expr>, Ident),
    Index(Box<Expr>, Group),
    Method(Box<Expr>, Ident, Vec<Expr>),
    Call(Tokens, Vec<Expr>),
    /// `[a, b]`
    Array(Vec<Expr>),
    /// `[body for …]`
    Each(Box<Expr>, Vec<Clause>),
    /// `&e`
    Reference(Box<Expr>),
    /// `name(body for …)`
    Reduce(Ident, Box<Expr>, Vec<Clause>),
    If(Tokens, Box<Expr>, Box<Expr>),
    /// Each term, and whether it is subtracted.
    Sum(Vec<(bool, Expr)>),
    Product(Vec<(Factor, Expr)>),
    Power(Box<Expr>, Box<Expr>),
    /// Not mathematics. It is a mistake only if it turns out to be wanted as such.
    Invalid(Error),
}
