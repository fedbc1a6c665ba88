//! A solution of one model as the start of another of its type, whose keys may be in another order.

use std::borrow::Cow;

use super::error::{SolveError, SolveErrorKind};
use super::solution::point::Point;
use crate::model::definition::Definition;
use crate::model::family::{Family, Role};

/// The point of a solution of `source`, with each number at the place of its key in `target`.
pub fn rearranged<'a>(
    point: &'a Point,
    source: &Definition,
    target: &Definition,
) -> Result<Cow<'a, Point>, SolveError> {
    let sizes = |of: &Definition| (of.graph.variables, of.graph.rows.len());
    let mut pairing = Pairing {
        given: point,
        point: Cow::Borrowed(point),
        source,
        target,
    };
    // The solve itself refuses a start of another size.
    if !std::ptr::eq(source, target) && sizes(source) == sizes(target) {
        let [old, new] = [source, target].map(|of| of.own_families(&of.composition.whole));
        old.zip(new)
            .try_for_each(|(old, new)| pairing.arrange(old, new))?;
    }
    Ok(pairing.point)
}

struct Pairing<'a, 'm> {
    given: &'a Point,
    point: Cow<'a, Point>,
    source: &'m Definition,
    target: &'m Definition,
}

impl Pairing<'_, '_> {
    fn arrange(&mut self, old: &Family, new: &Family) -> Result<(), SolveError> {
        if !matches!(new.role, Role::Variable | Role::Constraint | Role::Part) {
            return Ok(());
        }
        let order = (old.shape.order_for(&new.shape, "the start")).map_err(|complaint| {
            let message = format!("{} {complaint}", new.describe(None));
            SolveError::new(SolveErrorKind::InvalidOption, message)
        })?;
        let place = |at: usize| order.as_ref().map_or(at, |order| order[at]);
        if new.role == Role::Part {
            let (source, target) = (self.source, self.target);
            for (at, part) in target.parts_of(new).iter().enumerate() {
                let families = source.own_families(&source.parts_of(old)[place(at)]);
                (families.zip(target.own_families(part)))
                    .try_for_each(|(old, new)| self.arrange(old, new))?;
            }
        } else if order.is_some() || old.elements != new.elements {
            let (given, point) = (self.given, self.point.to_mut());
            // They belong to rows that were made in the old order.
            point.added_duals.clear();
            let copy = |to: &mut [f64], from: &[f64]| {
                for (at, to) in to[new.elements.clone()].iter_mut().enumerate() {
                    *to = from[old.elements.start + place(at)];
                }
            };
            if new.role == Role::Variable {
                copy(&mut point.variables, &given.variables);
                copy(&mut point.bound_duals, &given.bound_duals);
            } else {
                copy(&mut point.duals, &given.duals);
            }
        }
        Ok(())
    }
}
