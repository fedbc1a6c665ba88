//! Tells scalars from vectors, as far as the tokens show it.

use proc_macro2::Group;

use super::declaration::Role;
use super::function::{is_built_in, is_built_in_method};
use super::{Checker, Tail};
use crate::parse::cursor::Tokens;
use crate::parse::syntax::{Expr, Kind};

/// In the order in which one overrules another in a sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Scalar,
    /// Data or the result of a user's function, whose type the macro cannot see.
    Unknown,
    Vector,
    /// Of two axes or more.
    Matrix,
}

impl Rank {
    fn of_axes(count: usize) -> Self {
        [Self::Scalar, Self::Vector, Self::Matrix][count.min(2)]
    }

    pub fn has_axes(self) -> bool {
        self >= Self::Vector
    }
}

/// How many indices stand in the brackets, and how many of them are ranges.
pub fn count_indices(brackets: &Group) -> (usize, usize) {
    let parts = Tokens::inside(brackets).split_commas();
    let is_range = |part: &&Tokens| {
        let part = (*part).clone().unwrapped();
        (0..part.len()).any(|at| part.is_punct(at, ".."))
    };
    (parts.len(), parts.iter().filter(is_range).count())
}

impl Checker<'_> {
    pub(super) fn rank(&self, expr: &Expr) -> Rank {
        let highest = |exprs: &mut dyn Iterator<Item = &Expr>| {
            exprs.map(|x| self.rank(x)).max().unwrap_or(Rank::Scalar)
        };
        if let Some(temporal) = self.temporal(expr) {
            return self.rank_of_temporal(&temporal);
        }
        match &expr.kind {
            Kind::Number(_) | Kind::Power(..) | Kind::Reduce(..) => Rank::Scalar,
            Kind::Name(_) | Kind::Field(..) => match self.whole_name(expr) {
                Some((_, number)) => self.rank_under(number, 0, 0),
                None => Rank::Unknown,
            },
            Kind::Method(receiver, ..) if self.part_of(receiver).is_some() => Rank::Scalar,
            Kind::Index(receiver, brackets) => self.rank_of_index(receiver, brackets),
            Kind::Reference(inner) => self.rank(inner),
            Kind::Array(items) if items.iter().any(|x| matches!(x.kind, Kind::Array(_))) => {
                Rank::Matrix
            }
            Kind::Array(_) | Kind::Each(..) => Rank::Vector,
            Kind::Sum(terms) => highest(&mut terms.iter().map(|term| &term.1)),
            Kind::Product(factors) => {
                let ranks = factors.iter().map(|factor| self.rank(&factor.1));
                // A matrix times a vector is a vector.
                let is_vector = |rank: &Rank| *rank == Rank::Vector;
                ranks
                    .max_by_key(|rank| (is_vector(rank), *rank))
                    .unwrap_or(Rank::Scalar)
            }
            Kind::If(_, then, otherwise) => highest(&mut [&**then, otherwise].into_iter()),
            Kind::Call(callee, _) if is_built_in(callee) => Rank::Scalar,
            Kind::Method(_, name, arguments) if is_built_in_method(name, arguments) => Rank::Scalar,
            Kind::Call(..) | Kind::Method(..) | Kind::Rust | Kind::Invalid(_) => Rank::Unknown,
        }
    }

    /// Of a declaration under so many indices, of which so many are ranges.
    fn rank_under(&self, number: usize, indices: usize, ranges: usize) -> Rank {
        let declaration = &self.declarations[number];
        let whole = if indices == 0 { declaration.arity } else { 0 };
        match (declaration.tail, indices <= declaration.arity) {
            _ if matches!(declaration.role, Role::Broken | Role::Part) => Rank::Unknown,
            (Tail::Vector, true) => Rank::of_axes(whole + ranges + 1),
            (Tail::Open | Tail::Undecided { calls: true }, true) if whole + ranges == 0 => {
                Rank::Unknown
            }
            _ => Rank::of_axes(whole + ranges),
        }
    }

    fn rank_of_index(&self, receiver: &Expr, brackets: &Group) -> Rank {
        let (indices, ranges) = count_indices(brackets);
        match self.whole_name(receiver) {
            Some((_, number)) if self.is_range_key(number, brackets) => Rank::Scalar,
            Some((_, number)) => self.rank_under(number, indices.max(1), ranges),
            None if self.picks_from_vector(receiver, brackets) => Rank::of_axes(ranges),
            None => Rank::Unknown,
        }
    }

    /// Whether the brackets are the model's, and not Rust's index into data.
    pub(super) fn picks_from_vector(&self, receiver: &Expr, brackets: &Group) -> bool {
        let (indices, ranges) = count_indices(brackets);
        match &receiver.kind {
            _ if indices > 1 && ranges > 0 => true,
            Kind::Name(_) | Kind::Field(..) | Kind::Rust | Kind::Invalid(_) => false,
            Kind::Each(..) => true,
            Kind::Index(inner, brackets) => {
                self.whole_name(inner).is_some() || self.picks_from_vector(inner, brackets)
            }
            _ => self.mentions_model(&receiver.tokens),
        }
    }

    /// Whether an array is plain Rust, whose items may be rows.
    pub(super) fn is_rust_array(&self, expr: &Expr) -> bool {
        let is_rust = |item: &Expr| {
            !matches!(item.kind, Kind::Array(_) | Kind::Sum(_) | Kind::Product(_))
                && self.rank(item) == Rank::Unknown
        };
        matches!(&expr.kind, Kind::Array(items) if !items.is_empty() && items.iter().all(is_rust))
            && !self.mentions_model(&expr.tokens)
    }

    /// Whether a function of a vector may give this expression its axes.
    pub(super) fn is_open(&self, expr: &Expr) -> bool {
        let takes_vector = |arguments: &[Expr]| {
            arguments.iter().any(|argument| {
                (self.rank(argument).has_axes() || self.is_open(argument))
                    && self.mentions_model(&argument.tokens)
            })
        };
        let is_open_let = |expr: &Expr| {
            self.whole_name(expr)
                .is_some_and(|(_, number)| self.declarations[number].tail == Tail::Open)
        };
        if let Some(temporal) = self.temporal(expr) {
            return temporal.operand().is_some_and(|x| self.is_open(x));
        }
        self.rank(expr) == Rank::Unknown
            && match &expr.kind {
                Kind::Name(_) | Kind::Field(..) => is_open_let(expr),
                Kind::Index(receiver, _) => is_open_let(receiver),
                Kind::Call(_, arguments) | Kind::Method(_, _, arguments) => takes_vector(arguments),
                Kind::Sum(terms) => terms.iter().any(|term| self.is_open(&term.1)),
                Kind::Product(factors) => factors.iter().any(|factor| self.is_open(&factor.1)),
                Kind::If(_, then, otherwise) => self.is_open(then) || self.is_open(otherwise),
                _ => false,
            }
    }
}
