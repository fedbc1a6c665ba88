//! How far the rows are from holding between the collocation points.

use super::{Estimator, LEAST_RANGE, Local, Subject, UNSEEN};
use crate::collocation::knots::{BLUR, resolution};
use crate::linalg::vector::{extremes, greater, lesser};

impl Estimator<'_, '_> {
    pub(super) fn check_rows(&mut self, k: usize, local: &mut Local) {
        let (mesh, rows) = (self.path.mesh(), self.system.limits.len());
        let (rule, length) = (mesh.rule(k), self.path.grid.span * mesh.width(k));
        self.violations.resize((k + 1) * rows, (0.0, 0.0));
        let middles = rule
            .nodes
            .windows(2)
            .map(|pair| f64::midpoint(pair[0], pair[1]));
        // Beside the knot an equation's defect counts only until the first point. A kink can hide there.
        let first = 1e-3 * rule.nodes[1];
        let is_distinct = first * mesh.width(k) > BLUR * resolution(&self.path.grid);
        let beside_knot = if is_distinct {
            rule.degree() as f64 * rule.nodes[1]
        } else {
            0.0
        };
        for (at, tau) in middles.enumerate().chain([(usize::MAX, first)]) {
            self.sample(k, tau);
            let (system, values) = (&*self.system, &self.system.instant.rows);
            for (row, limits) in system.limits.iter().enumerate() {
                let ([lower, upper], own) = (
                    limits.map(|x| x.value(values)),
                    &mut self.violations[k * rows + row].0,
                );
                if lower.is_finite() || upper.is_finite() {
                    let weight = if at == usize::MAX && lower == upper {
                        beside_knot
                    } else {
                        1.0
                    };
                    let violation = weight * greater(lower - values[row], values[row] - upper);
                    *own = if values[row].is_nan() {
                        f64::INFINITY
                    } else {
                        greater(violation, *own)
                    };
                }
                self.row_ranges[row] = extremes(&[
                    self.row_ranges[row].0.min(values[row]),
                    self.row_ranges[row].1.max(values[row]),
                ]);
            }
            for (j, bounds) in system
                .bounds
                .iter()
                .enumerate()
                .filter(|_| !system.clock.limits.is_empty())
            {
                let ([lower, upper], value) =
                    (bounds.map(|x| x.value(values)), system.instant.columns[j]);
                let (excess, allowed) = (
                    UNSEEN * greater(lower - value, value - upper),
                    self.estimate.allowed[j],
                );
                let most = self.most(system.is_state[j], k, allowed);
                local
                    .defect
                    .note(lesser(excess, most), allowed, Subject::Bound(j));
            }
            if at == rule.degree() / 2 {
                self.note_allowances(k, length);
            }
        }
    }

    pub(super) fn judge_rows(&mut self) {
        let (system, rows, tolerance) = (
            &*self.system,
            self.system.limits.len(),
            self.estimate.tolerance,
        );
        for row in 0..rows {
            let matched = system
                .structure
                .matching
                .binary_search_by_key(&row, |pair| pair.0);
            let column = matched.ok().map(|at| system.structure.matching[at].1);
            let subject = column.map_or(Subject::Inequality(row), |x| {
                Subject::Equation(row, system.variable_of(x))
            });
            let (least, most) = self.row_ranges[row];
            let may_jump = column.map_or(system.has_control(row), |j| j < system.is_state.len());
            for k in 0..self.path.mesh().len() {
                let (violation, explained) = self.violations[k * rows + row];
                let allowed = match column {
                    Some(_) => explained,
                    None if explained > 0.0 => explained / UNSEEN,
                    None => tolerance * greater(most - least, LEAST_RANGE * most.abs()),
                };
                let counted = lesser(violation, self.most(!may_jump, k, allowed));
                self.estimate.intervals[k]
                    .defect
                    .note(counted, allowed, subject);
            }
        }
    }
}
