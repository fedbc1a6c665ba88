//! Finds the operation that made a value or a derivative NaN or infinite.

use super::steps::{Step, replay};
use crate::api::solution::number::significant;
use crate::api::solution::point::Point;
use crate::graph::kernel::{Source, Terms};
use crate::graph::{Batch, OBJECTIVE, ROWS, Stage};
use crate::linalg::vector::all_finite;
use crate::model::family::Role;

/// The most variables of a term that a message shows.
const MOST_SHOWN: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Order {
    Value,
    Derivatives,
}

/// Describes the first term, in the order of evaluation, that fails at the slots `z`.
pub fn find_culprit(point: &Point, z: &[f64]) -> Option<String> {
    let graph = &*point.definition.graph;
    let stages = || graph.passive.iter().chain(graph.lagrangian());
    let counts = relevance(point);
    [Order::Value, Order::Derivatives]
        .into_iter()
        .find_map(|order| {
            stages()
                .filter(|stage| order == Order::Value || stage.uses & (OBJECTIVE | ROWS) != 0)
                .find_map(|stage| {
                    stage.batches.iter().find_map(|batch| {
                        let term = batch
                            .iter()
                            .filter(|&term| counts(stage, term))
                            .find(|&term| fails(point, batch, term, z, order))?;
                        Some(format!(
                            "{}, in {}{}",
                            operation(batch, term, z, order),
                            statement(point, stage, term),
                            variables(point, term, z)
                        ))
                    })
                })
        })
}

/// Tells whether a term counts, which it does not if only rows without limits need it.
fn relevance(point: &Point) -> impl Fn(&Stage, Terms<'_>) -> bool + '_ {
    let graph = &*point.definition.graph;
    let counts = move |is_needed: &[bool], stage: &Stage, term: Terms<'_>| {
        (term.targets.iter().map(|&target| target as usize)).any(|target| match stage {
            _ if std::ptr::eq(stage, &graph.objective) => true,
            _ if std::ptr::eq(stage, &graph.rows) => {
                point.row_lower[target].is_finite() || point.row_upper[target].is_finite()
            }
            _ => is_needed[stage.first + target],
        })
    };
    let mut is_needed = vec![false; graph.size];
    is_needed[..graph.first_intermediate].fill(true);
    for stage in graph.lagrangian().rev() {
        for term in stage.batches.iter().flat_map(Batch::iter) {
            if counts(&is_needed, stage, term) {
                (term.slots.iter()).for_each(|&slot| is_needed[slot as usize] = true);
            }
        }
    }
    move |stage, term| counts(&is_needed, stage, term)
}

fn fails(point: &Point, batch: &Batch, term: Terms<'_>, z: &[f64], order: Order) -> bool {
    let signature = batch.kernel.signature();
    let targets: Vec<u32> = (0..signature.outputs as u32).collect();
    let alone = Terms {
        targets: &targets,
        ..term
    };
    let ones = vec![1.0; signature.outputs];
    if order == Order::Value {
        let mut values = ones;
        batch.kernel.values(alone, z, &mut values);
        return !all_finite(&values);
    }
    let positions: Vec<u32> = (0..signature.slots.max(signature.pairs.len()) as u32).collect();
    let (mut slopes, mut curvatures) =
        (vec![0.0; signature.slots], vec![0.0; signature.pairs.len()]);
    batch
        .kernel
        .slopes(alone, z, &ones, &positions, &mut slopes, 0.0);
    batch
        .kernel
        .curvatures(alone, true, z, &ones, &positions, &mut curvatures);
    let free = |k: usize| {
        point
            .lower
            .get(term.slots[k] as usize)
            .is_none_or(|&lower| lower < point.upper[term.slots[k] as usize])
    };
    slopes
        .iter()
        .enumerate()
        .any(|(k, slope)| free(k) && !slope.is_finite())
        || signature
            .pairs
            .iter()
            .zip(curvatures)
            .any(|(&(a, b), entry)| free(a.into()) && free(b.into()) && !entry.is_finite())
}

fn operation(batch: &Batch, term: Terms<'_>, z: &[f64], order: Order) -> String {
    let slots: Vec<f64> = term.slots.iter().map(|&slot| z[slot as usize]).collect();
    let found = match batch.kernel.signature().source {
        Source::Steps(steps) => {
            let is_singular = |step: &Step<'_>| step.varies && !all_finite(&step.jet);
            let fails = |step: &Step<'_>| {
                !step.jet[0].is_finite() || (order == Order::Derivatives && is_singular(step))
            };
            let steps = replay(steps, &slots, term.coefficients).unwrap_or_default();
            (steps.iter().find(|step| step.is_needed && fails(step)))
                .map(|step| (written(step.name, &step.arguments), Some(step.jet[0])))
        }
        Source::Function(name) => Some((written(name, &slots), None)),
        Source::Tape => (batch.kernel.tape(term, z))
            .and_then(|tape| tape.fault(&slots, term.coefficients, order == Order::Derivatives))
            .map(|fault| (written(fault.name, &fault.arguments), Some(fault.value))),
    };
    match (found, order) {
        (Some((text, Some(value))), Order::Value) => format!("`{text}` is {value}"),
        (Some((text, _)), Order::Value) => format!("`{text}` is not finite"),
        (Some((text, _)), Order::Derivatives) => format!("`{text}` has no finite derivative"),
        (None, _) => "a term overflows".to_owned(),
    }
}

fn written(name: &str, arguments: &[f64]) -> String {
    let texts: Vec<String> = arguments
        .iter()
        .map(|&argument| significant(argument, 6))
        .collect();
    match name {
        "+" | "-" | "*" | "/" => texts.join(&format!(" {name} ")),
        "pow" | "powf" => format!("({})^{}", texts[0], texts[1]),
        _ => format!("{name}({})", texts.join(", ")),
    }
}

fn statement(point: &Point, stage: &Stage, term: Terms<'_>) -> String {
    let definition = &*point.definition;
    let target = term.targets[0] as usize;
    let place = if std::ptr::eq(stage, &definition.graph.rows) {
        Some(definition.locate(Role::Constraint, target))
    } else if std::ptr::eq(stage, &definition.graph.objective) {
        definition.objective().map(|family| (family, 0))
    } else {
        definition.origin_of((stage.first + target) as u32)
    };
    place.map_or_else(
        || "the model".to_owned(),
        |(family, element)| family.describe(Some(element)),
    )
}

/// The term's own variables and `let`s, which tell it from the others of its sum.
fn variables(point: &Point, term: Terms<'_>, z: &[f64]) -> String {
    let definition = &*point.definition;
    let graph = &*definition.graph;
    let shown = term.slots.iter().filter_map(|&slot| {
        let label = match slot as usize {
            number if number < graph.variables => definition.label(Role::Variable, number),
            number if number < graph.variables + graph.parameters => {
                definition.label(Role::Parameter, number - graph.variables)
            }
            _ => definition.label(
                Role::Let,
                definition.lets.iter().position(|&named| named == slot)?,
            ),
        };
        Some(format!("{label} = {}", significant(z[slot as usize], 6)))
    });
    let shown: Vec<String> = shown.take(MOST_SHOWN).collect();
    if shown.is_empty() {
        String::new()
    } else {
        format!(", where {}", shown.join(", "))
    }
}
