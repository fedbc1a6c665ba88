//! Compares an answer with the one on the mesh that halves each of its intervals.
//!
//! The two share no collocation point inside an interval. Their difference has all that the estimate
//! cannot see: errors that add up or grow, and those of the optimality conditions.

use super::context::System;
use super::estimate::{Estimate, Finding, Subject};
use super::path::Path;
use crate::model::radau::combine;

pub struct Difference {
    /// The largest, and the fraction of the span where it is.
    pub worst: (Finding, f64),
    /// For each coarse interval, the part of the difference that arises there.
    pub local: Vec<Finding>,
}

impl Difference {
    fn note(&mut self, (error, allowed): (f64, f64), subject: Subject, fraction: f64) {
        let before = self.worst.0.error;
        self.worst.0.note(error.abs(), allowed, subject);
        if self.worst.0.error > before {
            self.worst.1 = fraction;
        }
    }
}

fn integral_over(path: &Path, integral: usize, k: usize) -> f64 {
    let mesh = path.mesh();
    path.grid.span * mesh.width(k) * mesh.rule(k).mean(&path.integrands[integral][mesh.nodes(k)])
}

/// `estimate` is that of the `fine` path.
pub fn compare(system: &System<'_>, [coarse, fine]: [&Path; 2], estimate: &Estimate) -> Difference {
    let (old, new) = (coarse.mesh(), fine.mesh());
    let mut difference = Difference {
        worst: Default::default(),
        local: vec![Finding::default(); old.len()],
    };
    for j in (0..fine.values.len()).filter(|&j| system.is_measured(j)) {
        let (subject, allowed, is_state) = (
            Subject::Variable(j),
            estimate.allowed[j],
            system.is_state[j],
        );
        for k in (0..old.len()).filter(|&k| is_state || old.relative_width(k) >= estimate.tolerance)
        {
            let (own, first) = (&coarse.values[j][old.nodes(k)], new.point_at(2 * k));
            let halves = (0..2).flat_map(|half| {
                new.rule(2 * k).nodes[1..]
                    .iter()
                    .map(move |&tau| (half, tau))
            });
            let ends = [(first, 0), (new.point_at(2 * k + 2), own.len() - 1)]
                .map(|(a, b)| fine.values[j][a] - own[b]);
            for ((half, tau), value) in halves.zip(&fine.values[j][first + 1..]) {
                let (fraction, share) =
                    (new.fraction(2 * k + half, tau), 0.5 * (half as f64 + tau));
                // A switch may have moved, and the interval with it.
                let along = value - combine(&old.rule(k).basis(is_state).at(share), own, 1.0);
                let has_moved = is_state
                    && (old.knot(k), old.knot(k + 1)) != (new.knot(2 * k), new.knot(2 * k + 2));
                let gap = if has_moved {
                    value - old.interpolate(&coarse.values[j], true, fraction)
                } else {
                    along
                };
                let carried = if is_state {
                    ends[0] + share * (ends[1] - ends[0])
                } else {
                    0.0
                };
                difference.note((gap, allowed), subject, fraction);
                difference.local[k].note((along - carried).abs(), allowed, subject);
            }
        }
    }
    for (at, &allowed) in estimate.integrals.iter().enumerate() {
        let gap = |k: usize| {
            integral_over(fine, at, 2 * k) + integral_over(fine, at, 2 * k + 1)
                - integral_over(coarse, at, k)
        };
        let (gaps, subject) = (
            Vec::from_iter((0..old.len()).map(gap)),
            Subject::Integral(at),
        );
        let total: f64 = gaps.iter().sum();
        let largest = (0..old.len()).max_by(|&a, &b| gaps[a].abs().total_cmp(&gaps[b].abs()));
        // Parts that cancel are the optimum's own shifts, and no error of the quadrature.
        let share = total.abs() / gaps.iter().map(|gap| gap.abs()).sum::<f64>();
        for (local, gap) in difference
            .local
            .iter_mut()
            .zip(&gaps)
            .filter(|_| total.abs() > allowed)
        {
            local.note(share * gap.abs(), allowed, subject);
        }
        difference.note(
            (total, allowed),
            subject,
            old.fraction(largest.unwrap_or(0), 0.5),
        );
    }
    difference
}
