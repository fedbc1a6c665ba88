//! A plan over a horizon as the start of the plan one step later.

use super::error::SolveError;
use super::solution::point::Point;
use crate::model::definition::Definition;
use crate::model::family::{Family, Role};
use crate::model::shape::Shape;

/// Gives each step the values and the duals of the next. The last keeps its own.
pub fn shift(point: &mut Point, model: &Definition, horizon: usize) -> Result<(), SolveError> {
    let has_steps =
        |family: &Family| family.role == Role::Variable && time(family, horizon).is_some();
    if !model.families.iter().any(has_steps) {
        let reason = format!(
            "was given a horizon of {horizon}, but no variable has a range of that length, or of one more or less"
        );
        return Err(SolveError::invalid_option("shift", &reason));
    }
    for family in &model.families {
        let lists: &mut [&mut [f64]] = match family.role {
            Role::Variable => &mut [&mut point.variables, &mut point.bound_duals],
            Role::Constraint => &mut [&mut point.duals],
            _ => continue,
        };
        if let Some((steps, stride @ 1..)) = time(family, horizon) {
            for list in lists {
                for series in list[family.elements.clone()].chunks_exact_mut(steps * stride) {
                    series.copy_within(stride.., 0);
                }
            }
        }
    }
    Ok(())
}

/// The length of the range that counts a family's steps, and the distance between two of them.
fn time(family: &Family, horizon: usize) -> Option<(usize, usize)> {
    let Shape::Grid(axes) = &*family.shape else {
        return None;
    };
    let at = (axes.iter()).position(|axis| axis.len > 0 && axis.len.abs_diff(horizon) <= 1)?;
    let later = axes[at + 1..].iter().map(|axis| axis.len);
    Some((axes[at].len, later.fold(1, usize::saturating_mul)))
}
