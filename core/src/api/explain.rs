//! A solver's failure, in the user's own names.

use super::culprit::find_culprit;
use super::kink::kinks_at;
use crate::api::error::{SolveError, SolveErrorKind};
use crate::api::solution::Solution;
use crate::api::solution::number::significant;
use crate::api::solution::point::Point;
use crate::graph::evaluator::Evaluator;
use crate::linalg::sort;
use crate::linalg::vector::worst;
use crate::model::family::Role;
use crate::nlp::failure::Failure;

/// The most constraints or variables that one message lists.
pub const MOST_NAMED: usize = 5;
/// What is smaller than this fraction of the largest violation or value is not worth naming.
const NOTABLE_FRACTION: f64 = 1e-3;

/// `failure` must already refer to the declared variables.
pub fn explain(failure: Failure, best: Point, written: &mut Evaluator) -> SolveError {
    let definition = &*best.definition;
    let variable = |number: usize| definition.locate(Role::Variable, number);
    let unfinished = |reason: &str| {
        format!(
            "{reason} after {} iterations, {}",
            best.iterations,
            shortfall(&best)
        )
    };
    let (kind, mut source) = (failure.kind(), None);
    let message = match failure {
        Failure::Infeasible => infeasible(&best),
        Failure::Unbounded => unbounded(&best),
        Failure::UnboundedSet { variable } => {
            let name = definition.label(Role::Variable, variable);
            format!(
                "Frank-Wolfe needs a bounded feasible set, but `{name}` can grow without limit; bound it, or use a penalty solver"
            )
        }
        Failure::IterationLimit => unfinished("reached the iteration limit"),
        Failure::TimeLimit => unfinished("reached the time limit"),
        Failure::Stalled | Failure::Declined | Failure::AboveCutoff => unfinished("stalled"),
        Failure::IllConditioned { mut variables } => {
            let more = variables.len().saturating_sub(MOST_NAMED);
            variables.truncate(MOST_NAMED);
            let name = |&number: &usize| format!("`{}`", definition.label(Role::Variable, number));
            let mut message =
                unfinished("stalled") + ": the model is too ill-conditioned for double precision";
            if !variables.is_empty() {
                message += &format!(
                    " to settle {}",
                    list(variables.iter().map(name).collect(), more)
                );
            }
            message
        }
        Failure::Interrupted => unfinished("stopped by the observer"),
        Failure::Evaluation { at } => {
            let unknown = || "a value or a derivative overflows".to_owned();
            let cause = find_culprit(&best, written.slots(&at)).unwrap_or_else(unknown);
            format!("cannot evaluate the model: {cause}")
        }
        Failure::DroppedDerivative {
            function,
            reads_value,
        } => {
            let cause = match reads_value {
                true if function.ends_with(".call") => {
                    "if it is an `External`, the gradient that it was given is wrong or its values are noisy; otherwise it computes part of its result from what `re()` gives"
                }
                true => {
                    "it computes part of its result from plain numbers, as `re()` gives, which have no derivative. Keep that part in the function's own number type"
                }
                false => {
                    "its arguments move its result through comparisons, as in a bisection or a search, and those have no derivative. End it with two of Newton's steps in the function's own number type, or make its result a variable with an equation"
                }
            };
            format!("the derivatives of `{function}` do not match its values: {cause}")
        }
        Failure::TooLarge { what, entries } => SolveError::too_large(what, entries).message,
        Failure::InvalidOption { option, reason } => {
            return SolveError::invalid_option(option, &reason);
        }
        Failure::Oracle {
            variable: number,
            source: cause,
        } => {
            let message = format!(
                "the linear oracle of {} failed: {cause}",
                variable(number).0.describe(None)
            );
            source = Some(cause);
            message
        }
    };
    let message = match kind {
        SolveErrorKind::Stalled | SolveErrorKind::IterationLimit => {
            message + &kinks_at(&best, written)
        }
        _ => message,
    };
    SolveError {
        kind,
        message,
        source,
        best: Some(Box::new(Solution::new(best))),
    }
}

fn shortfall(best: &Point) -> String {
    let residuals = best.residuals;
    let optimality = worst(residuals.stationarity(), residuals.complementarity());
    format!(
        "at a point that is not confirmed optimal (objective {}; relative residuals: feasibility {:.1e}, optimality {optimality:.1e})",
        significant(best.objective, 6),
        residuals.feasibility(),
    )
}

/// The numbers of the largest sizes, largest first, and how many more were notable.
fn largest(sizes: &[f64]) -> (Vec<usize>, usize) {
    let threshold = NOTABLE_FRACTION * sizes.iter().copied().fold(0.0, f64::max);
    let mut notable: Vec<usize> = (0..sizes.len())
        .filter(|&k| sizes[k] > 0.0 && sizes[k] >= threshold)
        .collect();
    sort::by(&mut notable, |&a, &b| sizes[b].total_cmp(&sizes[a]));
    let more = notable.len().saturating_sub(MOST_NAMED);
    notable.truncate(MOST_NAMED);
    (notable, more)
}

pub fn list(mut names: Vec<String>, more: usize) -> String {
    if more > 0 {
        names.push(format!("{more} more"));
    }
    match names.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}

/// The sizes with only the largest of each function of time, and none of what the mesh has added.
fn peaks(best: &Point, role: Role, sizes: &[f64]) -> Vec<f64> {
    let mut peaks = sizes.to_vec();
    for family in best.definition.families(role) {
        for series in family.timing.iter().flat_map(|timing| &timing.series) {
            let own = &mut peaks[family.elements.start + series.first..][..series.len];
            let peak = (0..own.len()).max_by(|&a, &b| own[a].total_cmp(&own[b]));
            (0..own.len())
                .filter(|&at| Some(at) != peak)
                .for_each(|at| own[at] = 0.0);
        }
    }
    let added = &best.definition.families[best.definition.written_families().len()..];
    (added.iter().filter(|x| x.role == role)).for_each(|x| peaks[x.elements.clone()].fill(0.0));
    peaks
}

fn infeasible(best: &Point) -> String {
    let definition = &*best.definition;
    let violations: Vec<f64> = (0..best.constraints.len())
        .map(|row| -best.slack(row))
        .collect();
    let (violated, more) = largest(&peaks(best, Role::Constraint, &violations));
    // A constraint that holds only because it is pressed against its limit is part of the conflict.
    let pressures: Vec<f64> = (0..violations.len())
        .map(|row| best.duals[row].abs())
        .collect();
    let family = |row: usize| definition.locate(Role::Constraint, row).0.elements.start;
    let is_broken_elsewhere =
        |row: usize| violated.iter().any(|&other| family(other) == family(row));
    let pressed = largest(&peaks(best, Role::Constraint, &pressures))
        .0
        .into_iter()
        .filter(|row| {
            more == 0
                && !violated.contains(row)
                && (best.grids.is_empty() || !is_broken_elsewhere(*row))
        });
    let rows: Vec<usize> = violated.iter().copied().chain(pressed).collect();

    let name = |&row: &usize| -> String {
        let (family, element) = definition.locate(Role::Constraint, row);
        let name = if family.name.is_empty() {
            family.describe(Some(element))
        } else {
            format!("`{}`", family.label(element))
        };
        if violated.contains(&row) {
            format!("{name} (off by {})", significant(violations[row], 2))
        } else {
            format!("{name} (at its limit)")
        }
    };
    let mut names: Vec<String> = rows.iter().map(name).collect();
    let conflict = match names.len() {
        0 => "the constraints".to_owned(),
        1 => names.concat(),
        _ => format!("{} together with {}", names.remove(0), list(names, more)),
    };
    let bounded = best
        .lower
        .iter()
        .chain(&best.upper)
        .any(|bound| bound.is_finite())
        || !definition.sets.is_empty();
    let within = if bounded {
        " within the variables' domains"
    } else {
        ""
    };
    let linear = &definition.graph.survey().linear_rows;
    if linear.iter().all(|&linear| linear)
        || (more == 0 && !rows.is_empty() && rows.iter().all(|&row| linear[row]))
    {
        format!("infeasible: no point{within} satisfies {conflict}")
    } else {
        format!(
            "infeasible: no nearby point{within} satisfies {conflict}. The finding is local: another start may reach a feasible point"
        )
    }
}

fn unbounded(best: &Point) -> String {
    let sizes: Vec<f64> = best.variables.iter().map(|value| value.abs()).collect();
    let (runaways, more) = largest(&peaks(best, Role::Variable, &sizes));
    let name = |number: usize| {
        format!(
            "`{}` ({})",
            best.definition.label(Role::Variable, number),
            significant(best.variables[number], 2)
        )
    };
    let direction = if best.definition.sense > 0.0 {
        "falls"
    } else {
        "rises"
    };
    let names = list(runaways.into_iter().map(name).collect(), more);
    let along = if names.is_empty() {
        names
    } else {
        format!(" along {names}")
    };
    format!("unbounded: the objective {direction} without limit{along}")
}
