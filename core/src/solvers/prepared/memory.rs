//! Whether a solve will fit in memory, found before its buffers are allocated.

use crate::graph::Graph;
use crate::linalg::memory::{TooLarge, require};
use crate::nlp::failure::Failure;
use crate::nlp::problem::{Form, Problem};
use crate::nlp::view::View;

/// The numbers that a solver and the check keep, apart from factors, as an allocator counted them.
struct Appetite {
    /// For each variable and each row.
    per_unknown: u64,
    /// For each entry of the derivatives that are formed.
    per_entry: u64,
}

const OVER_SETS: Appetite = Appetite {
    per_unknown: 42,
    per_entry: 12,
};
const DESCENT: Appetite = Appetite {
    per_unknown: 75,
    per_entry: 5,
};
const INTERIOR_POINT: Appetite = Appetite {
    per_unknown: 85,
    per_entry: 14,
};

/// The numbers in a solution, for each variable and each row.
const PER_SOLUTION: u64 = 10;

fn unknowns(graph: &Graph) -> u64 {
    (graph.variables + graph.rows.len()) as u64
}

/// What the most frugal solver needs.
pub fn for_any_solver(graph: &Graph) -> Result<(), TooLarge> {
    require(unknowns(graph) * OVER_SETS.per_unknown)
}

pub fn for_solutions(graph: &Graph, count: usize) -> Result<(), TooLarge> {
    require(unknowns(graph) * PER_SOLUTION * count as u64)
}

/// Plans the derivatives that a method of this form takes, and asks for room to work with them.
pub fn for_method(view: &View, form: Form) -> Result<(), Failure> {
    let jacobian = |view: &View| match view.row_count() {
        0 => Ok(0),
        _ => (view.reformulation.graph.try_jacobian_plan())
            .map(|plan| plan.jacobian().0.len() as u64)
            .map_err(Failure::no_room_for("the Jacobian")),
    };
    let mut entries = jacobian(view)?;
    if form.lifted {
        let plan = view.reformulation.graph.try_hessian_plan();
        entries += plan
            .map_err(Failure::no_room_for("the Hessian"))?
            .pattern
            .len() as u64;
    }
    let appetite = match form {
        Form { lifted: true, .. } => INTERIOR_POINT,
        Form { sets: true, .. } => OVER_SETS,
        _ => DESCENT,
    };
    let mut numbers =
        unknowns(&view.reformulation.graph) * appetite.per_unknown + entries * appetite.per_entry;
    // The check reads the rows as they were before lifting.
    if !(std::ptr::eq(view, view.base()) || view.base().reformulation.graph.has_dense_rows()) {
        numbers += jacobian(view.base())? * DESCENT.per_entry;
    }
    require(numbers).map_err(Failure::no_room_for("the solver's vectors and matrices"))
}
