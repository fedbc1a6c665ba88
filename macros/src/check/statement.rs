//! The checks on each kind of statement.

use proc_macro2::Ident;
use quote::ToTokens;

use super::function::wrong_count;
use super::scope::Place;
use super::tree::{Degree, Id};
use super::{Checker, Element, Role, Set};
use crate::diagnostic::{mistake, nearest};
use crate::parse::rust;
use crate::parse::syntax::{Constraint, Domain, Expr, Kind, Relation};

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
    /// An expression whose degree may not exceed `highest`. The error is on the name that raises it.
    fn limited(&mut self, expr: &Expr, highest: Degree, message: &str, help: &str) -> Id {
        let earlier = self.mentions.len();
        let id = self.expression(expr);
        match self.mentions[earlier..]
            .iter()
            .find(|mention| mention.1 > highest)
        {
            Some((ident, _)) => self.fail(mistake(
                ident,
                format!("{message}, but this uses `{ident}`"),
                help,
            )),
            None => id,
        }
    }

    fn bound(&mut self, expr: &Expr) -> Id {
        self.limited(
            expr,
            Degree::Parameter,
            "a bound cannot depend on a variable",
            "write it as a constraint, after `s.t.`",
        )
    }

    /// Refuses literal limits that leave no room.
    fn check_order(&mut self, lower: Option<Id>, upper: Option<Id>, tokens: impl ToTokens) {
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

    pub(super) fn parameter(&mut self, value: &Expr) -> Element {
        let earlier = self.mentions.len();
        let id = self.expression(value);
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

    pub(super) fn variable(&mut self, domain: &Domain, start: Option<&Expr>) -> Element {
        let (mut lower, mut upper) = (None, None);
        if let Domain::Bounds {
            lower: low,
            upper: high,
        } = domain
        {
            (lower, upper) = (
                low.as_ref().map(|expr| self.bound(expr)),
                high.as_ref().map(|expr| self.bound(expr)),
            );
            let ends = [low, high].into_iter().flatten().map(|expr| &expr.tokens);
            self.check_order(lower, upper, quote::quote!(#(#ends)*));
        }
        let start = start.map(|expr| {
            self.limited(
                expr,
                Degree::Parameter,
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
                    &arguments[0],
                    Degree::Parameter,
                    "the size of a set cannot depend on a variable",
                    "write it as a constraint, after `s.t.`",
                );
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

    /// A `let`, and the degree of what it binds.
    pub(super) fn binding(&mut self, value: &Expr, destructures: bool) -> (Element, Degree) {
        let call = match &value.kind {
            Kind::Call(callee, arguments) if destructures && self.mentions_model(&value.tokens) => {
                self.users_call(callee, arguments)
            }
            Kind::Invalid(_) => None,
            _ if destructures => {
                let help = "call a function of the model's values that returns an array, or write one `let` for each name";
                let id = self.fail(mistake(
                    &value.tokens,
                    "`let [ … ]` takes apart the result of your own function",
                    help,
                ));
                return (Element::Let(id), Degree::Nonlinear);
            }
            _ => None,
        };
        match call {
            Some((call, degree, _)) => (Element::Outputs(call), degree),
            None if destructures && self.tainted => (Element::Let(self.taint()), Degree::Nonlinear),
            None => {
                let id = self.expression(value);
                self.tainted |= destructures;
                (Element::Let(id), self.tree.degree(id))
            }
        }
    }

    pub(super) fn constraint(&mut self, constraint: &Constraint) -> Element {
        let foreign = self.tree.foreign.len();
        let mut sides = match &constraint.sides[..] {
            [first, middle, last] => {
                let end = |checker: &mut Self, expr: &Expr| {
                    checker.limited(
                        expr,
                        Degree::Parameter,
                        "the ends of a chain are its limits and have no variable",
                        "write two constraints",
                    )
                };
                vec![end(self, first), self.expression(middle), end(self, last)]
            }
            sides => self.expressions(sides),
        };
        if !self.tree.joint(&sides).0.has_variables() && !self.tainted {
            self.refuse_constant(constraint, foreign);
        }
        let mut relation = constraint.relation;
        let varies = |id: Id| self.tree.degree(id).has_variables();
        if (sides.len() == 3 && relation == Relation::AtLeast)
            || (sides.len() == 2 && !varies(sides[0]))
        {
            sides.reverse();
            relation = match relation {
                Relation::AtMost => Relation::AtLeast,
                Relation::AtLeast => Relation::AtMost,
                Relation::Equal => Relation::Equal,
            };
        }
        let (body, limit) = match sides[..] {
            [lower, body, upper] => {
                self.check_order(Some(lower), Some(upper), &constraint.tokens);
                return Element::Row {
                    body,
                    lower: Some(lower),
                    upper: Some(upper),
                };
            }
            [left, right] if varies(right) => (
                self.tree.sum(vec![(false, left), (true, right)]),
                self.tree.number(0.0),
            ),
            _ => (sides[0], sides[1]),
        };
        Element::Row {
            body,
            lower: (relation != Relation::AtMost).then_some(limit),
            upper: (relation != Relation::AtLeast).then_some(limit),
        }
    }

    /// A constraint with no variable is most often one with a misspelt variable.
    fn refuse_constant(&mut self, constraint: &Constraint, foreign: usize) {
        let known = self
            .declarations
            .iter()
            .filter(|declaration| matches!(declaration.role, Role::Variable | Role::Let));
        let names: Vec<String> = known
            .map(|declaration| declaration.ident.to_string())
            .collect();
        let similar = |ident: &Ident| {
            Some((
                ident.clone(),
                nearest(&ident.to_string(), names.iter().map(String::as_str))?,
            ))
        };
        let error = match self.tree.foreign[foreign..].iter().find_map(similar) {
            Some((ident, similar)) => mistake(
                &ident,
                format!("this constraint has no variable: `{ident}` is not one"),
                format!("write `{similar}`"),
            ),
            None => mistake(
                &constraint.tokens,
                "this constraint has no variable",
                "declare one with `var`, or check the data in Rust before the model",
            ),
        };
        self.fail(error);
    }
}
