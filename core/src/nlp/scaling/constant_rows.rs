//! Sizes for the rows that no free variable can change, against which their dust is judged.

use super::evidence::SPECK;
use super::scales::Scales;
use crate::linalg::vector::{greater, lesser};
use crate::nlp::linearisation::Linearisation;
use crate::nlp::problem::Problem;

/// Sizes each fixed variable by its value or, up to 1, by its other rows, and by that the rows whose free
/// variables are absent or have specks for coefficients. With nothing to go by, a fixed variable or
/// an empty row has the size of the largest other row, up to 1.
pub fn size_constant_rows(at: &Linearisation, problem: &dyn Problem, scales: &mut Scales) {
    let others = (0..at.rows.len()).filter(|&i| !at.is_constant(i, problem));
    let largest = others.map(|i| scales.rows[i]).reduce(greater);
    let (domain, usual) = (
        problem.domain(),
        largest.map_or(1.0, |size| lesser(size, 1.0)),
    );
    scales.idle_rows.clear();
    let free_terms = |i: usize| at.largest_change(i, &scales.variables);
    let mut fixed_terms = vec![
        0.0;
        if domain.fixed_partials.is_empty() {
            0
        } else {
            at.rows.len()
        }
    ];
    for column in domain
        .fixed_partials
        .chunk_by(|a, b| a.variable == b.variable)
    {
        let moves = column
            .iter()
            .map(|entry| free_terms(entry.row) / entry.partial.abs());
        let size = match greater(lesser(moves.fold(0.0, greater), 1.0), column[0].value.abs()) {
            size if size > SPECK * usual || column[0].value != 0.0 => size,
            _ => usual,
        };
        for entry in column {
            fixed_terms[entry.row] = greater(entry.partial.abs() * size, fixed_terms[entry.row]);
        }
    }
    for i in 0..at.rows.len() {
        let size = match fixed_terms.get(i) {
            Some(&terms) if terms > 0.0 => terms,
            _ if at.is_constant(i, problem) => usual,
            _ => continue,
        };
        if at.row(i).next().is_none() || problem.is_linear_row(i) && free_terms(i) <= SPECK * size {
            scales.rows[i] = greater(size, scales.rows[i]);
            if domain.violation(i, at.rows[i]) <= SPECK * size {
                scales.idle_rows.push(i);
            }
        }
    }
}
