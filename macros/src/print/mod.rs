//! A model's statements as mathematics, for the library to print.

mod expression;
mod notation;

use notation::Notation;
use quote::ToTokens;

use crate::name::spelling;
use crate::parse::syntax::{Body, Clause, Constraint, Domain, Relation, Statement};

/// A statement in plain text and in LaTeX.
pub fn statement(statement: &Statement) -> [String; 2] {
    [Notation::Text, Notation::Latex].map(|notation| notation.statement(statement))
}

impl Notation {
    fn statement(self, statement: &Statement) -> String {
        let binders: Option<Vec<String>> = (statement.axes.iter())
            .filter_map(|axis| match axis {
                Clause::For { pattern, .. } => {
                    Some(pattern.as_ref().map(|pattern| self.rust(pattern)))
                }
                Clause::If(_) => None,
            })
            .collect();
        // Axes without names stay beside the name, and the others go to the end of the line.
        let (indices, mut over) = match binders {
            Some(binders) => (binders.join(", "), &statement.axes[..]),
            None => (self.clauses(&statement.axes), &[][..]),
        };
        let named = |name: &proc_macro2::Ident| {
            let name = self.name(&spelling(name));
            if indices.is_empty() {
                name
            } else {
                self.subscript(&name, &indices)
            }
        };
        let names = statement
            .names
            .iter()
            .map(named)
            .collect::<Vec<_>>()
            .join(", ");
        let line = match &statement.body {
            Body::Variable { domain, time, .. } => {
                let of = time
                    .as_ref()
                    .map(|x| self.parentheses(&self.name(&spelling(x))));
                self.membership(&(names + &of.unwrap_or_default()), domain)
            }
            Body::Time(ends) => {
                let span = self.brackets(&self.list(&ends[..]));
                format!("{names} {} {span}", self.pick("∈", "\\in"))
            }
            Body::Parameter(_) | Body::Broken => names,
            Body::Let { value, .. } => format!("{names} = {}", self.expression(value)),
            Body::Part(part) => {
                let arguments: Vec<String> = part.arguments.iter().map(|x| self.rust(x)).collect();
                let kind = self.operator(&crate::tokens::text(part.path.to_token_stream()));
                format!(
                    "{names} = {kind}{}",
                    self.parentheses(&arguments.join(", "))
                )
            }
            Body::Objective { value, .. } => self.expression(value),
            Body::Constraint(constraint) => {
                over = if over.is_empty() {
                    &constraint.trailing
                } else {
                    over
                };
                let separator = if names.is_empty() {
                    ""
                } else {
                    self.pick(": ", "\\colon\\; ")
                };
                format!("{names}{separator}{}", self.relation(constraint))
            }
        };
        if over.is_empty() {
            line
        } else {
            format!(
                "{line}{}{}",
                self.pick("  for ", "\\quad \\text{for } "),
                self.clauses(over)
            )
        }
    }

    fn sign(self, relation: Relation) -> &'static str {
        match relation {
            Relation::AtMost => self.pick(" ≤ ", " \\le "),
            Relation::AtLeast => self.pick(" ≥ ", " \\ge "),
            Relation::Equal => " = ",
        }
    }

    fn relation(self, constraint: &Constraint) -> String {
        constraint
            .sides
            .iter()
            .map(|side| self.expression(side))
            .collect::<Vec<_>>()
            .join(self.sign(constraint.relation))
    }

    fn membership(self, name: &str, domain: &Domain) -> String {
        let (at_most, at_least) = (self.sign(Relation::AtMost), self.sign(Relation::AtLeast));
        match domain {
            Domain::Set {
                name: set,
                arguments,
            } => {
                format!(
                    "{name} {} {}{}",
                    self.pick("∈", "\\in"),
                    self.operator(&spelling(set)),
                    self.parentheses(&self.list(arguments))
                )
            }
            Domain::Bounds { lower, upper } => {
                match [lower, upper].map(|end| end.as_ref().map(|end| self.expression(end))) {
                    [Some(lower), Some(upper)] => format!("{lower}{at_most}{name}{at_most}{upper}"),
                    [Some(lower), None] => format!("{name}{at_least}{lower}"),
                    [None, Some(upper)] => format!("{name}{at_most}{upper}"),
                    [None, None] => name.to_owned(),
                }
            }
        }
    }
}
