//! The derivatives of what the model as written has, and the solver's view of it lacks.

use crate::analysis::error::{AnalysisError, AnalysisErrorKind};
use crate::analysis::local::differences;
use crate::api::instance::settled::Settled;
use crate::api::solution::point::Point;
use crate::graph::evaluator::Lagrangian;
use crate::linalg::vector::{add_scaled, perturbation};
use crate::model::family::Role;
use crate::nlp::unfixed::{self, Unfixed};

/// Two limits that were equal have a derivative only if they stay so.
pub fn common(lower: f64, upper: f64) -> f64 {
    if lower == upper { lower } else { f64::NAN }
}

/// Adds the `let`s, and the variables that their bounds fix.
pub fn complete(
    settled: &mut Settled,
    parameters: &[f64],
    change: &[f64],
    slopes: &mut Point,
) -> Result<(), AnalysisError> {
    settled.set_parameters(parameters);
    let (x, sizes, definition) = (
        settled.variables(),
        settled.spread(&settled.sizes),
        settled.definition.clone(),
    );
    let fixed: Vec<usize> = (0..x.len())
        .filter(|&j| settled.domain.lower[j] == settled.domain.upper[j])
        .collect();
    let of_lets = |slots: &[f64]| -> Vec<f64> {
        definition
            .lets
            .iter()
            .map(|&slot| slots[slot as usize])
            .collect()
    };
    let large_move: Vec<f64> = sizes
        .iter()
        .enumerate()
        .map(|(j, size)| size * perturbation(j, 0))
        .collect();
    let mut terms: Vec<f64> = of_lets(&settled.written.tangents(&x, &large_move))
        .into_iter()
        .map(f64::abs)
        .collect();
    terms.resize(terms.len() + fixed.len(), 0.0);
    let partial = differences::along(parameters, change, &terms, |parameters| {
        settled.set_parameters(parameters);
        let mut values = of_lets(settled.written.slots(&x));
        values.extend(
            fixed
                .iter()
                .map(|&j| common(settled.domain.lower[j], settled.domain.upper[j])),
        );
        values
    });
    for (&j, &slope) in fixed.iter().zip(&partial[definition.lets.len()..]) {
        if slope.is_nan() {
            return Err(no_derivative(format!(
                "the bounds of `{}` meet, and move apart",
                definition.label(Role::Variable, j)
            )));
        }
        slopes.variables[j] = slope;
    }
    settled.set_parameters(parameters);
    slopes.lets = of_lets(&settled.written.tangents(&x, &slopes.variables));
    add_scaled(&mut slopes.lets, 1.0, &partial[..definition.lets.len()]);
    Ok(())
}

/// The derivative of every slot, given those of the variables.
pub fn slot_slopes(
    settled: &mut Settled,
    (parameters, change): (&[f64], &[f64]),
    slopes: &Point,
) -> Vec<f64> {
    settled.set_parameters(parameters);
    let x = settled.variables();
    let mut tangents = settled.written.tangents(&x, &slopes.variables);
    let partial = differences::along(
        parameters,
        change,
        &vec![0.0; tangents.len()],
        |parameters| {
            settled.written.set_parameters(parameters.iter().copied());
            settled.written.slots(&x).to_vec()
        },
    );
    add_scaled(&mut tangents, 1.0, &partial);
    tangents
}

/// Adds the derivatives of the fixed variables' duals. `unknowns` are those of the view's variables
/// and multipliers.
pub fn add_fixed_duals(
    settled: &mut Settled,
    (parameters, change): (&[f64], &[f64]),
    unknowns: &[f64],
    slopes: &mut Point,
) {
    let (view, sense) = (&settled.view, settled.definition.sense);
    let fixed: Vec<usize> = view.recipe().fixed.iter().map(|&j| j as usize).collect();
    if fixed.is_empty() {
        return;
    }
    let (mut x, mut moves) = (settled.variables(), slopes.variables.clone());
    let mut kept = Unfixed::default();
    let problem = kept.evaluator(&mut settled.written, view);
    unfixed::extend(&mut x, &settled.x, view, problem);
    unfixed::extend(&mut moves, unknowns, view, problem);
    let (rows, mut total) = (problem.graph().rows.len(), vec![0.0; x.len()]);
    let lagrangian = Lagrangian {
        sigma: sense,
        weights: &settled.multipliers[..rows],
    };
    problem.prepare_products(&x, lagrangian);
    problem.diagonal(&mut total);
    let terms: Vec<f64> = fixed.iter().map(|&j| (total[j] * x[j]).abs()).collect();
    problem.product(&moves, &mut total);
    let by_multipliers = Lagrangian {
        sigma: 0.0,
        weights: &unknowns[settled.x.len()..][..rows],
    };
    add_scaled(
        &mut total,
        1.0,
        problem.lagrangian_gradient(&x, by_multipliers),
    );
    let partial = differences::along(parameters, change, &terms, |parameters| {
        problem.set_parameters(parameters.iter().copied());
        let gradient = problem.lagrangian_gradient(&x, lagrangian);
        fixed.iter().map(|&j| gradient[j]).collect()
    });
    (fixed.iter().zip(partial))
        .for_each(|(&j, partial)| slopes.bound_duals[j] = sense * (total[j] + partial));
}

/// Adds the derivatives of the rows that have no limits.
pub fn add_dropped_rows(
    settled: &mut Settled,
    parameters: &[f64],
    change: &[f64],
    slopes: &mut Point,
) {
    let dropped = &settled.view.recipe().dropped;
    if dropped.is_empty() {
        return;
    }
    let x = settled.variables();
    let (written, mut rows) = (&mut settled.written, slopes.constraints.clone());
    written.set_parameters(parameters.iter().copied());
    let pattern = written.graph().jacobian_plan().jacobian().0.clone();
    let mut jacobian = vec![0.0; pattern.len()];
    written.jacobian(&x, &mut jacobian);
    let entries = |row: u32| pattern.row_entries(row as usize, &jacobian);
    let size = |&row: &u32| entries(row).map(|(j, a)| (a * x[j]).abs()).sum();
    let terms: Vec<f64> = dropped.iter().map(size).collect();
    let partial = differences::along(parameters, change, &terms, |parameters| {
        written.set_parameters(parameters.iter().copied());
        written.constraints(&x, &mut rows);
        dropped.iter().map(|&row| rows[row as usize]).collect()
    });
    for (&row, partial) in dropped.iter().zip(partial) {
        let moves = entries(row).map(|(j, a)| a * slopes.variables[j]);
        slopes.constraints[row as usize] = partial + moves.sum::<f64>();
    }
}

pub fn no_derivative(reason: String) -> AnalysisError {
    AnalysisError::new(
        AnalysisErrorKind::NoDerivative,
        format!("the answer has no derivative along this change: {reason}"),
    )
}
