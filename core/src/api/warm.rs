//! A solution of one model as the start of another of its type, whose keys may be in another order.

use std::borrow::Cow;

use super::error::{SolveError, SolveErrorKind};
use super::solution::point::Point;
use crate::model::definition::Definition;
use crate::model::family::Role;

/// The point of a solution of `source`, with each number at the place of its key in `target`.
pub fn rearranged<'a>(
    point: &'a Point,
    source: &Definition,
    target: &Definition,
) -> Result<Cow<'a, Point>, SolveError> {
    let mut point = Cow::Borrowed(point);
    let sizes = |of: &Definition| (of.graph.variables, of.graph.rows.len(), of.families.len());
    // The solve itself refuses a start of another size.
    if std::ptr::eq(source, target) || sizes(source) != sizes(target) {
        return Ok(point);
    }
    for (old, new) in source.families.iter().zip(&target.families) {
        if !matches!(new.role, Role::Variable | Role::Constraint) {
            continue;
        }
        let order = (old.shape.order_for(&new.shape, "the start")).map_err(|complaint| {
            let message = format!("{} {complaint}", new.describe(None));
            SolveError::new(SolveErrorKind::InvalidOption, message)
        })?;
        let Some(order) = order else { continue };
        let point = point.to_mut();
        // They belong to rows that were made in the old order.
        point.added_duals.clear();
        let lists = match new.role {
            Role::Variable => vec![&mut point.variables, &mut point.bound_duals],
            _ => vec![&mut point.duals],
        };
        for numbers in lists {
            let own = &mut numbers[new.elements.clone()];
            let arranged: Vec<f64> = order.iter().map(|&at| own[at]).collect();
            own.copy_from_slice(&arranged);
        }
    }
    Ok(point)
}
