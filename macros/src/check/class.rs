//! Sorts a model into the class that decides its solvers.

use proc_macro2::Ident;
use syn::Error;

use super::checked::{Features, Sets};
use super::tree::{Degree, Tree};
use super::{Element, Statement};
use crate::diagnostic::mistake;

impl Features {
    fn of(statement: &Statement, tree: &Tree) -> Self {
        let none = Self::default();
        match (&statement.element, &statement.set) {
            (_, Some(set)) => Self {
                sets: Some(match set.name.to_string().as_str() {
                    "simplex" | "birkhoff" => Sets::Polyhedral,
                    "nuclear_ball" | "oracle" => Sets::Opaque,
                    _ => Sets::Balls,
                }),
                ..none
            },
            (Element::Variable { lower, upper, .. }, _) => Self {
                any_bound: lower.is_some() || upper.is_some(),
                any_open: lower.is_none() || upper.is_none(),
                ..none
            },
            (&Element::Row { body, .. }, _) => Self {
                rows: Some(tree.degree(body)),
                ..none
            },
            (Element::Time(_), _) => Self {
                rows: Some(Degree::Nonlinear),
                ..none
            },
            (&Element::Part(_, features), _) => features,
            _ => none,
        }
    }

    fn and(self, other: Self) -> Self {
        Self {
            any_bound: self.any_bound || other.any_bound,
            any_open: self.any_open || other.any_open,
            rows: self.rows.max(other.rows),
            sets: self.sets.max(other.sets),
        }
    }

    fn has_only_sets(self) -> bool {
        self.sets.is_some() && !self.any_open && self.rows.is_none()
    }

    /// The name of the class's type in the library.
    pub fn class(self) -> &'static str {
        match (self.sets, self.rows) {
            (Some(Sets::Opaque), _) => "OracleSets",
            _ if self.has_only_sets() => "Sets",
            (None, None) if !self.any_bound => "Unconstrained",
            (None | Some(Sets::Polyhedral), rows) if rows <= Some(Degree::Linear) => {
                "LinearConstraints"
            }
            _ => "NonlinearConstraints",
        }
    }
}

/// Also refuses a model that no solver takes.
pub fn features(statements: &[Statement], tree: &Tree, errors: &mut Vec<Error>) -> Features {
    let each = statements.iter().map(|x| (x, Features::of(x, tree)));
    let all = (each.clone().map(|x| x.1)).fold(Features::default(), Features::and);
    let mut opaque = each.filter(|x| x.1.sets == Some(Sets::Opaque) && !all.has_only_sets());
    if let Some((statement, _)) = opaque.next() {
        let (name, subject): (&Ident, _) = match (&statement.set, &statement.names[0]) {
            (Some(set), _) => (&set.name, format!("`{}`", set.name)),
            (None, part) => (part, format!("a set in `{part}`")),
        };
        errors.push(mistake(
            name,
            format!(
                "{subject} cannot be written as constraints, so only Frank-Wolfe can solve over it"
            ),
            "remove the model's constraints, and give every other variable a set or two bounds",
        ));
    }
    all
}
