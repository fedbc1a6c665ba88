//! Sorts a model into the class that decides its solvers.

use syn::Error;

use super::tree::{Degree, Tree};
use super::{Element, Statement};
use crate::diagnostic::mistake;

/// The name of the class's type in the library.
pub fn classify(statements: &[Statement], tree: &Tree, errors: &mut Vec<Error>) -> &'static str {
    let (mut any_bound, mut any_open, mut rows) = (false, false, None);
    for statement in statements {
        match statement.element {
            Element::Variable { lower, upper, .. } if statement.set.is_none() => {
                any_bound |= lower.is_some() || upper.is_some();
                any_open |= lower.is_none() || upper.is_none();
            }
            Element::Row { body, .. } => rows = rows.max(Some(tree.degree(body))),
            _ => {}
        }
    }
    let sets = || {
        statements
            .iter()
            .filter_map(|statement| statement.set.as_ref())
            .map(|set| &set.name)
    };
    let opaque = sets().find(|name| *name == "nuclear_ball" || *name == "oracle");
    let only_sets = sets().next().is_some() && !any_open && rows.is_none();
    if let Some(name) = opaque {
        if !only_sets {
            let message = format!(
                "`{name}` cannot be written as constraints, so only Frank-Wolfe can solve over it"
            );
            errors.push(mistake(
                name,
                message,
                "remove the model's constraints, and give every other variable a set or two bounds",
            ));
        }
        return "OracleSets";
    }
    let polyhedral = sets().all(|name| name == "simplex" || name == "birkhoff");
    match rows {
        _ if only_sets => "Sets",
        None if !any_bound && sets().next().is_none() => "Unconstrained",
        _ if polyhedral && rows <= Some(Degree::Linear) => "LinearConstraints",
        _ => "NonlinearConstraints",
    }
}
