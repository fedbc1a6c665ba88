//! The checks on a `let`.

use std::ops::Range;

use super::rank::Rank;
use super::tree::Degree;
use super::{Checker, Element, Role, Tail};
use crate::diagnostic::{mistake, text_of};
use crate::parse::syntax::Expr;

impl Checker<'_> {
    /// Whether a `let` stands below the one that is being checked.
    pub(super) fn is_ahead(&self, number: usize) -> bool {
        let declaration = &self.declarations[number];
        declaration.role == Role::Let && declaration.owner.is_none() && number >= self.checked_lets
    }

    /// Checks a `let`. If that changes what was assumed of it, the model is checked again.
    pub(super) fn binding(&mut self, declares: Range<usize>, value: &Expr, apart: bool) -> Element {
        let first = declares.start;
        let (rank, is_open) = (self.rank(value), self.is_open(value));
        let declaration = &mut self.declarations[first];
        declaration.tail = match (declaration.tail, rank) {
            _ if apart => Tail::None,
            (_, Rank::Vector | Rank::Matrix) => Tail::Vector,
            (Tail::None | Tail::Undecided { .. }, Rank::Unknown)
                if is_open && declaration.arity > 0 =>
            {
                Tail::Open
            }
            (Tail::None | Tail::Undecided { .. }, Rank::Unknown) => {
                Tail::Undecided { calls: is_open }
            }
            (tail, _) => tail,
        };
        let holds_vectors = declaration.holds_vectors();
        let id = match apart || holds_vectors {
            true => self.vector(value),
            false => self.expression(value),
        };
        let length = self.tree.length(id);
        let names = declares.len();
        if apart {
            self.demand_length(id, names);
        }
        if apart && !self.tainted && (rank == Rank::Scalar || length.is_some_and(|x| x != names)) {
            let has = length.map_or("is one number".to_owned(), |x| format!("has {x} entries"));
            self.fail(mistake(
                &value.tokens,
                format!(
                    "this `let` has {names} names, but `{}` {has}",
                    text_of(&value.tokens)
                ),
                "give it a vector with an entry for each name",
            ));
        }
        let (degree, is_timed) = (self.tree.degree(id), self.tree.reads(id).time);
        for declaration in &mut self.declarations[declares] {
            // A value that is not there yet cannot be read as data.
            let floor = if declaration.is_awaited {
                Degree::Parameter
            } else {
                Degree::Data
            };
            let degree = degree.max(floor).max(declaration.degree);
            let is_timed = is_timed || declaration.is_timed;
            self.revised |= (degree, is_timed) != (declaration.degree, declaration.is_timed)
                && declaration.used;
            (declaration.degree, declaration.is_timed) = (degree, is_timed);
            declaration.length = length.filter(|_| holds_vectors);
            if self.tainted {
                declaration.role = Role::Broken;
            }
        }
        match (apart, holds_vectors) {
            (true, _) => Element::Outputs(id),
            (_, true) => Element::Vector(id),
            _ => Element::Let(id),
        }
    }
}
