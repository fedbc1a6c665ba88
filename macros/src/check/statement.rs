//! The checks on each kind of statement.

use proc_macro2::Ident;
use quote::ToTokens;

use super::rank::Rank;
use super::scope::Place;
use super::tree::Id;
use super::{Checker, Element, Set};
use crate::diagnostic::{mistake, nearest, text_of, wrong_count};
use crate::parse::rust;
use crate::parse::syntax::{Clause, Domain, Expr};
use crate::scan::Scan;

/// Each set, with how it is written.
const SETS: [(&str, &str); 6] = [
    ("simplex", "simplex(1)"),
    ("l1_ball", "l1_ball(radius)"),
    ("l2_ball", "l2_ball(radius)"),
    ("birkhoff", "birkhoff()"),
    ("nuclear_ball", "nuclear_ball(radius)"),
    ("oracle", "oracle(my_set)"),
];

impl Checker<'_> {
    /// An expression that may have no variable. The error is on the name that brings one.
    pub(super) fn limited(
        &mut self,
        check: impl FnOnce(&mut Self) -> Id,
        message: &str,
        help: &str,
    ) -> Id {
        let earlier = self.mentions.len();
        let id = check(self);
        match self.mentions[earlier..]
            .iter()
            .find(|mention| mention.1.has_variables())
        {
            Some((ident, _)) => self.fail(mistake(
                ident,
                format!("{message}, but this uses `{ident}`"),
                help,
            )),
            None => id,
        }
    }

    /// A bound, a start or a value for each element of a declaration. It may be a vector for all of
    /// them, unless it uses the index of the last axis.
    fn share(&mut self, number: usize, axes: &[Clause], expr: &Expr) -> Id {
        let last = axes.iter().rev().find_map(|axis| match axis {
            Clause::For { pattern, .. } => Some(pattern.as_deref().map(Scan::binders)),
            Clause::If(_) => None,
        });
        let used = Scan::of_tokens(expr.tokens.to_token_stream()).free;
        let is_elementwise =
            last.is_none_or(|binders| binders.iter().flatten().any(|x| used.contains(x)));
        if is_elementwise || self.rank(expr) == Rank::Scalar || self.is_undecided(expr) {
            return self.expression(expr);
        }
        let id = self.vector(expr);
        let declaration = &self.declarations[number];
        if let (Some(own), Some(given)) =
            (declaration.layout.literal_length(), self.tree.length(id))
            && own != given
        {
            let (name, text) = (&declaration.ident, text_of(&expr.tokens));
            let message = format!("`{name}` has {own} entries, but `{text}` has {given}");
            let help = "give one number for all, or one for each";
            return self.fail(mistake(&expr.tokens, message, help));
        }
        id
    }

    /// A bound or a start.
    fn limit_of(&mut self, number: usize, axes: &[Clause], expr: &Expr) -> Id {
        let id = self.share(number, axes, expr);
        let declaration = &self.declarations[number];
        if declaration.is_timed || !self.tree.reads(id).time || self.tainted {
            return id;
        }
        let name = &declaration.ident;
        let message = format!("this changes with time, but `{name}` does not");
        let help = format!("declare `{name}({})`", self.name_of_time());
        self.fail(mistake(&expr.tokens, message, help))
    }

    /// Refuses literal limits that leave no room.
    pub(super) fn check_order(
        &mut self,
        lower: Option<Id>,
        upper: Option<Id>,
        tokens: impl ToTokens,
    ) {
        let literal = |limit: Option<Id>| self.tree.literal(limit?);
        if let (Some(lower), Some(upper), false) = (literal(lower), literal(upper), self.tainted)
            && lower > upper
        {
            self.fail(mistake(
                tokens,
                format!("no number lies between {lower} and {upper}"),
                "put the smaller limit first",
            ));
        }
    }

    pub(super) fn parameter(&mut self, number: usize, axes: &[Clause], value: &Expr) -> Element {
        let earlier = self.mentions.len();
        let id = self.share(number, axes, value);
        if let Some((ident, _)) = self.mentions.get(earlier) {
            let message =
                format!("a parameter takes its first value from data, but this uses `{ident}`");
            self.fail(mistake(
                ident,
                message,
                "write `let` for a value that follows from others",
            ));
        }
        Element::Parameter(id)
    }

    pub(super) fn variable(
        &mut self,
        number: usize,
        axes: &[Clause],
        domain: &Domain,
        start: Option<&Expr>,
    ) -> Element {
        let bound = |checker: &mut Self, expr: &Expr| {
            checker.limited(
                |checker| checker.limit_of(number, axes, expr),
                "a bound cannot depend on a variable",
                "write it as a constraint, after `s.t.`",
            )
        };
        let (mut lower, mut upper) = (None, None);
        if let Domain::Bounds {
            lower: low,
            upper: high,
        } = domain
        {
            (lower, upper) = (
                low.as_ref().map(|expr| bound(self, expr)),
                high.as_ref().map(|expr| bound(self, expr)),
            );
            let ends = [low, high].into_iter().flatten().map(|expr| &expr.tokens);
            self.check_order(lower, upper, quote::quote!(#(#ends)*));
        }
        let start = start.map(|expr| {
            self.limited(
                |checker| {
                    let earlier = checker.mentions.len();
                    let id = checker.limit_of(number, axes, expr);
                    checker.excuse_time(earlier);
                    id
                },
                "a start cannot depend on a variable",
                "write a number, or data",
            )
        });
        Element::Variable {
            lower,
            upper,
            start,
        }
    }

    /// The set of a variable. It is checked outside the variable's axes, since it holds them all.
    pub(super) fn set(&mut self, number: usize, name: &Ident, arguments: &[Expr]) -> Option<Set> {
        let Some(&(kind, usage)) = SETS.iter().find(|set| name == set.0) else {
            let similar = nearest(&name.to_string(), SETS.iter().map(|set| set.0));
            let help = similar.map_or(
                "write `simplex`, `l1_ball`, `l2_ball`, `birkhoff`, `nuclear_ball` or `oracle`"
                    .to_owned(),
                |similar| format!("write `{similar}`"),
            );
            self.fail(mistake(name, format!("there is no set `{name}`"), help));
            return None;
        };
        let declaration = &self.declarations[number];
        let (variable, is_matrix) = (
            &declaration.ident,
            matches!(&declaration.layout, super::Layout::Grid(ranges) if ranges.len() == 2),
        );
        let wanted = usize::from(kind != "birkhoff");
        let error = match kind {
            _ if arguments.len() != wanted => wrong_count(name, wanted, arguments.len(), usage),
            "birkhoff" | "nuclear_ball" if !is_matrix => mistake(
                name,
                format!("`{name}` is a set of matrices"),
                format!("declare `{variable}[0..n, 0..m]`"),
            ),
            "birkhoff" => {
                return Some(Set {
                    name: name.clone(),
                    size: None,
                    oracle: None,
                });
            }
            "oracle" => match rust(&arguments[0].tokens) {
                Ok(expr) => {
                    self.rust(&expr, Place::Data);
                    return Some(Set {
                        name: name.clone(),
                        size: None,
                        oracle: Some(expr),
                    });
                }
                Err(error) => error,
            },
            _ => {
                let size = self.limited(
                    |checker| checker.expression(&arguments[0]),
                    "the size of a set cannot depend on a variable",
                    "write it as a constraint, after `s.t.`",
                );
                if self.tree.reads(size).time {
                    let message = "the size of a set cannot change with time";
                    let help = "write it as a constraint, after `s.t.`";
                    self.fail(mistake(&arguments[0].tokens, message, help));
                }
                if self.tree.literal(size).is_none_or(|size| size >= 0.0) {
                    return Some(Set {
                        name: name.clone(),
                        size: Some(size),
                        oracle: None,
                    });
                }
                mistake(
                    &arguments[0].tokens,
                    "a set of negative size is empty",
                    "write a size of zero or more",
                )
            }
        };
        self.fail(error);
        None
    }
}
