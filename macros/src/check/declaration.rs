//! The names that a model declares, and how each is indexed.

use proc_macro2::Ident;

use super::tree::Degree;
use crate::parse::syntax::Clause;
use crate::scan::{self, Scan};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Variable,
    Parameter,
    Let,
    Part,
    /// These two are declarations only as members of a part.
    Objective,
    Constraint,
    Broken,
}

/// How the elements of a statement are indexed.
#[derive(Clone, PartialEq, Eq)]
pub enum Layout {
    Scalar,
    /// Independent ranges, each with its first and last index if those are literals.
    Grid(Vec<Option<(i128, i128)>>),
    /// Ranges that are filtered or depend on each other.
    Listed,
    Keyed,
    /// Whatever a trailing `for` gives, numbered from zero.
    Counted,
}

impl Layout {
    /// The length of its only axis, if that is literal.
    pub fn literal_length(&self) -> Option<usize> {
        let Self::Grid(axes) = self else { return None };
        let &[Some((first, last))] = &axes[..] else {
            return None;
        };
        usize::try_from(last.checked_sub(first)?.checked_add(1)?.max(0)).ok()
    }
}

/// What each element of a `let` is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tail {
    /// One number, as for a variable or a parameter.
    None,
    /// Data, or what a function gives, and one number unless a use shows otherwise. `calls` says
    /// that it comes from a function of a vector.
    Undecided {
        calls: bool,
    },
    /// A number or a vector, as the build will find.
    Open,
    Vector,
}

pub struct Declaration {
    pub ident: Ident,
    pub role: Role,
    pub layout: Layout,
    pub arity: usize,
    pub tail: Tail,
    /// Of the vectors that it holds, if that is literal.
    pub length: Option<usize>,
    /// For a `let`, the highest that has been found so far.
    pub degree: Degree,
    /// Whether a `let` above it uses it.
    pub is_awaited: bool,
    pub used: bool,
    /// Whether it is a function of time.
    pub is_timed: bool,
    /// If it is a member of a part: that part's declaration, and its own family's number in there.
    pub owner: Option<(usize, usize)>,
}

impl Declaration {
    pub fn new(ident: &Ident, role: Role, axes: &[Clause], degree: Degree) -> Self {
        let loops = axes.iter().filter(|x| matches!(x, Clause::For { .. }));
        Self {
            ident: ident.clone(),
            role,
            layout: layout(axes, false),
            arity: loops.count(),
            tail: Tail::None,
            length: None,
            degree,
            is_awaited: false,
            used: false,
            is_timed: false,
            owner: None,
        }
    }

    pub fn holds_vectors(&self) -> bool {
        matches!(self.tail, Tail::Open | Tail::Vector)
    }

    pub fn literal_axes(&self) -> Vec<Option<(i128, i128)>> {
        match &self.layout {
            Layout::Grid(axes) => axes.clone(),
            _ => Vec::new(),
        }
    }
}

pub fn layout(clauses: &[Clause], trailing: bool) -> Layout {
    let (mut ranges, mut binders, mut independent) = (Vec::new(), Vec::new(), true);
    for clause in clauses {
        let Clause::For { pattern, items } = clause else {
            independent = false;
            continue;
        };
        let Some((start, end, inclusive)) = scan::range(items) else {
            return if trailing {
                Layout::Counted
            } else {
                Layout::Keyed
            };
        };
        independent &= !Scan::of(items)
            .free
            .iter()
            .any(|ident| binders.contains(ident));
        binders.extend(pattern.as_deref().map(Scan::binders).unwrap_or_default());
        let last = scan::integer(end).and_then(|end| end.checked_sub(i128::from(!inclusive)));
        ranges.push(scan::integer(start).zip(last));
    }
    match ranges.len() {
        _ if clauses.is_empty() => Layout::Scalar,
        0 => Layout::Counted,
        _ if independent => Layout::Grid(ranges),
        _ => Layout::Listed,
    }
}
