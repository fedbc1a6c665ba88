//! The check's tests of second order, at a point whose gap is closed.

use super::check::Check;
use super::criteria::{Criteria, PrimalDual, Tolerance};
use super::preconditioner::Aid;
use crate::linalg::vector::{all_finite, greater, lesser};
use crate::nlp::problem::Problem;
use crate::nlp::set_rows::{CriticalPoint, SetRows};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finding {
    Minimum,
    /// The check has not accepted the point.
    Unsettled,
    /// A saddle or a maximum, with a lower point nearby.
    Saddle,
}

/// A `gap` within the absolute gate bounds Newton's gain. One beyond it has been excused by curvature
/// or by rounding, which an offset in the variables inflates. A point below a saddle is left in `lower`.
pub fn examine(
    problem: &mut dyn Problem,
    (point, gap): (CriticalPoint<'_>, f64),
    criteria: &Criteria,
    lower: &mut Vec<f64>,
) -> Finding {
    let (x, tolerance) = (point.x, criteria.tolerance);
    let is_gated = gap <= tolerance.gate() || {
        let value = problem.objective(x);
        gap <= tolerance.gate() * lesser(value.abs(), (value - problem.objective_constant()).abs())
    };
    let is_convex = problem.is_convex();
    let blocks = problem
        .domain()
        .blocks
        .iter()
        .filter(|block| block.set.is_opaque());
    if is_gated && is_convex || blocks.map(|block| block.variables.len()).sum::<usize>() == x.len()
    {
        return Finding::Minimum;
    }
    let (rows, mut check) = (
        &mut SetRows::new(problem, point, &criteria.typical),
        Check::default(),
    );
    let multipliers = &std::mem::take(&mut rows.multipliers);
    let criteria = &Criteria {
        tolerance,
        typical: std::mem::take(&mut rows.typical),
    };
    let candidate = PrimalDual { x, multipliers };
    for orthant in 0..if is_convex { 0 } else { rows.orthants() } {
        rows.enter(orthant, x);
        if check.is_saddle(rows, candidate, criteria, &mut Aid::None)
            && !is_limit(rows, x, check.lower_point(), tolerance)
        {
            check.lower_point().clone_into(lower);
            return Finding::Saddle;
        }
    }
    match is_gated || check.is_gain_within_gate(rows, candidate, criteria) {
        true => Finding::Minimum,
        false => Finding::Unsettled,
    }
}

/// Whether `lower` is only the limit of `x`: as good within the tolerance, and with an infinite slope,
/// which no iterate can have.
fn is_limit(problem: &mut dyn Problem, x: &[f64], lower: &[f64], tolerance: Tolerance) -> bool {
    let (value, mut gradient) = (problem.objective(x), x.to_vec());
    let fall = value - problem.gradient(lower, &mut gradient);
    !all_finite(&gradient) && fall <= tolerance.acceptable * greater(value.abs(), 1.0)
}
