//! The derivatives of what the model as written has, and the solver's view of it lacks.

use crate::analysis::error::{AnalysisError, AnalysisErrorKind};
use crate::analysis::local::differences;
use crate::api::instance::settled::Settled;
use crate::api::solution::point::Point;
use crate::graph::evaluator::Lagrangian;
use crate::linalg::vector::{add_scaled, perturbation};
use crate::model::family::Role;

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
    let multipliers = settled.spread_rows(&settled.multipliers);
    let lagrangian = Lagrangian {
        sigma: definition.sense,
        weights: &multipliers,
    };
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
    if fixed.is_empty() {
        return Ok(());
    }
    let (written, mut total) = (&mut settled.written, vec![0.0; x.len()]);
    written.prepare_products(&x, lagrangian);
    written.diagonal(&mut total);
    let terms: Vec<f64> = fixed.iter().map(|&j| (total[j] * x[j]).abs()).collect();
    written.product(&slopes.variables, &mut total);
    let by_duals = written.lagrangian_gradient(
        &x,
        Lagrangian {
            sigma: 0.0,
            weights: &slopes.duals,
        },
    );
    add_scaled(&mut total, -definition.sense, by_duals);
    let partial = differences::along(parameters, change, &terms, |parameters| {
        written.set_parameters(parameters.iter().copied());
        let gradient = written.lagrangian_gradient(&x, lagrangian);
        fixed.iter().map(|&j| gradient[j]).collect()
    });
    (fixed.iter().zip(partial))
        .for_each(|(&j, partial)| slopes.bound_duals[j] = definition.sense * (total[j] + partial));
    Ok(())
}

/// Adds the derivatives of the rows that have no limits.
pub fn add_dropped_rows(
    settled: &mut Settled,
    parameters: &[f64],
    change: &[f64],
    slopes: &mut Point,
) {
    let (dropped, x) = (settled.view.recipe().dropped.clone(), settled.variables());
    if dropped.is_empty() {
        return;
    }
    let (written, mut rows) = (&mut settled.written, slopes.constraints.clone());
    written.set_parameters(parameters.iter().copied());
    let pattern = written.graph().jacobian_plan().jacobian().0.clone();
    let mut jacobian = vec![0.0; pattern.len()];
    written.jacobian(&x, &mut jacobian);
    let entries =
        |row: u32| (pattern.row(row as usize).iter()).zip(&jacobian[pattern.span(row as usize)]);
    let size = |&row: &u32| entries(row).map(|(&j, a)| (a * x[j as usize]).abs()).sum();
    let terms: Vec<f64> = dropped.iter().map(size).collect();
    let partial = differences::along(parameters, change, &terms, |parameters| {
        written.set_parameters(parameters.iter().copied());
        written.constraints(&x, &mut rows);
        dropped.iter().map(|&row| rows[row as usize]).collect()
    });
    for (&row, partial) in dropped.iter().zip(partial) {
        let moves = entries(row).map(|(&j, a)| a * slopes.variables[j as usize]);
        slopes.constraints[row as usize] = partial + moves.sum::<f64>();
    }
}

pub fn no_derivative(reason: String) -> AnalysisError {
    AnalysisError::new(
        AnalysisErrorKind::NoDerivative,
        format!("the answer has no derivative along this change: {reason}"),
    )
}
