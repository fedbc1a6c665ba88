//! What the rows at single times say of the ends of each function.

use crate::collocation::context::Context;
use crate::collocation::path::Iterate;
use crate::collocation::terms::each_input;
use crate::model::dynamics::{Dependence, Moment, Operator};
use crate::model::mesh::Grid;

/// An equation `residual + Σ coefficient·(sample − its value in the template) = 0`.
pub(super) struct Condition {
    residual: f64,
    /// The clock, the variable and the moment of each sample, and its coefficient.
    terms: Vec<(usize, u32, usize, f64)>,
}

/// The conditions that are linear in variables at single times, under the last clock that each has.
pub(super) fn conditions(context: &mut Context<'_>, x: &[f64]) -> Vec<Vec<Condition>> {
    let (graph, dynamics, domain) = (&context.template.graph, context.dynamics, &context.domain);
    let mut values = vec![0.0; graph.rows.len()];
    context.evaluator.constraints(x, &mut values);
    let begin = |(row, value): (usize, &f64)| {
        let is_equation = domain.row_lower[row] == domain.row_upper[row];
        let residual = value - domain.row_lower[row];
        (is_equation && dynamics.rows[row] == Dependence::Sampled).then(|| Condition {
            residual,
            terms: Vec::new(),
        })
    };
    let mut rows = Vec::from_iter(values.iter().enumerate().map(begin));
    each_input(&graph.rows, |row, slot, coefficient| {
        let term = match dynamics.operators.get(&slot).zip(coefficient) {
            _ if dynamics.slots[slot as usize] == Dependence::Static => return,
            Some((&Operator::Sample { source, .. }, coefficient)) if graph.is_variable(source) => {
                let clock = dynamics.slots[source as usize].clock();
                clock.map(|clock| (clock, source, dynamics.moments[&slot], coefficient))
            }
            _ => None,
        };
        match (&mut rows[row], term) {
            (Some(condition), Some(term)) => condition.terms.push(term),
            (condition, _) => *condition = None,
        }
    });
    let mut by_clock = Vec::from_iter(dynamics.clocks.iter().map(|_| Vec::new()));
    for condition in rows.into_iter().flatten() {
        if let Some(last) = condition.terms.iter().map(|term| term.0).max() {
            by_clock[last].push(condition);
        }
    }
    by_clock
}

/// The value that the conditions give each variable of a clock at its start and at its end, or NaN.
pub(super) fn ends(
    context: &Context<'_>,
    (iterate, grid): (&Iterate, &Grid),
    conditions: &[Condition],
) -> Vec<[f64; 2]> {
    let (clocks, z, own) = (
        &context.dynamics.clocks,
        &iterate.slots,
        iterate.paths.len(),
    );
    let locate = |&(clock, variable, moment, _): &(usize, u32, usize, f64)| {
        let grid = iterate.paths.get(clock).map_or(grid, |path| &path.grid);
        let fraction = match clocks[clock].moments[moment] {
            Moment::Fraction(fraction) => fraction,
            Moment::Moving(time) => grid.fraction_at(time.among(z)).unwrap_or(0.5),
        };
        (
            clocks[clock].variables.partition_point(|&x| x < variable),
            fraction,
        )
    };
    let mut ends = vec![[f64::NAN; 2]; clocks[own].variables.len()];
    for Condition { residual, terms } in conditions {
        let (open, known): (Vec<_>, Vec<_>) = terms.iter().partition(|term| term.0 == own);
        let change = |term: &(usize, u32, usize, f64)| {
            let (path, (j, fraction)) = (&iterate.paths[term.0], locate(term));
            term.3 * (path.mesh().interpolate(&path.values[j], true, fraction) - z[term.1 as usize])
        };
        if let [term] = open[..]
            && let (j, fraction @ (0.0 | 1.0)) = locate(term)
        {
            let residual = residual + known.into_iter().map(change).sum::<f64>();
            ends[j][fraction as usize] = z[term.1 as usize] - residual / term.3;
        }
    }
    ends
}
