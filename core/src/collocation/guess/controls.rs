//! How the controls enter a model: linearly, or as angles.

use crate::collocation::angles;
use crate::collocation::context::System;
use crate::linalg::vector::perturbation;

/// Sets the instant to a point at which no term vanishes by chance, near these values.
fn probe(system: &mut System<'_>, values: impl Fn(usize) -> f64, time: f64) {
    for column in 0..system.instant.columns.len() {
        let j = system.variable_of(column);
        let ((lower, upper), value) = (system.constant_bounds(j), values(j));
        let size = if value == 0.0 { 1.0 } else { value.abs() };
        let step = (0.02 + 0.01 * perturbation(column, 0)) * size.min(upper - lower);
        system.instant.columns[column] = if value + step < upper {
            value + step
        } else {
            value - step
        };
    }
    system.instant.evaluate(time);
}

/// Completes the structure from the instant at `time`, near the `typical` value of each variable.
pub(super) fn classify(
    system: &mut System<'_>,
    typical: impl Fn(usize) -> f64,
    time: f64,
    has_kinks: bool,
) {
    probe(system, typical, time);
    if !system.structure.has_controls() {
        return;
    }
    let is_curved = system.instant.curved_columns();
    let (curved, linear): (Vec<_>, Vec<_>) =
        system.structure.controls().partition(|&j| is_curved[j]);
    // A control cannot be held in a kink or on a moving limit. Refinement alone then finds its jumps.
    if has_kinks || system.has_timed_limit() {
        system.structure.unpinned_controls = linear;
    } else {
        system.structure.linear_controls = linear;
    }
    let variables = curved.into_iter().filter(|&j| j < system.is_state.len());
    let angles = variables.filter_map(|j| Some((j, angles::turn(&mut system.instant, j, time)?)));
    system.structure.angles = angles.collect();
}
