//! What each variable's polynomials show: by their Legendre series, between the points and at the knots.

use super::{COLLAPSED, Estimator, Local, Subject, UNSEEN};
use crate::linalg::vector::{extremes, greater, lesser};
use crate::model::mesh::Pin;
use crate::model::radau::combine;

/// The samples between two nodes at which a bound is checked.
const SAMPLES: usize = 4;
/// A polynomial's error is at most this multiple of its tail, which counts as at least this fraction of what is allowed.
const DOUBT: f64 = 10.0;
const NOISE: f64 = 1e-4;

impl Estimator<'_, '_> {
    pub(super) fn check_series(&mut self, k: usize, local: &mut Local) {
        let (system, rule) = (&*self.system, self.path.mesh().rule(k));
        let p = rule.degree();
        for j in (0..self.path.values.len()).filter(|&j| system.is_measured(j)) {
            self.columns[j][0] = combine(
                &rule.basis(system.is_state[j]).at(0.0),
                &self.columns[j][..=p],
                1.0,
            );
            let (own, allowed) = (&self.columns[j][..=p], self.estimate.allowed[j]);
            let ((tail, decay), most) = (rule.tail(own), self.most(system.is_state[j], k, allowed));
            local.note_tail((lesser(tail, most), decay), allowed, Subject::Variable(j));
            let ((least, most), (lower, upper)) = (extremes(own), system.constant_bounds(j));
            // A point beyond a relaxed bound is no fault of the mesh.
            let (lower, upper) = (lesser(lower, least), greater(upper, most));
            if lesser(least - lower, upper - most) > most - least {
                continue;
            }
            for sample in 0..SAMPLES * p {
                let tau = rule.between_nodes((sample as f64 + 0.5) / SAMPLES as f64);
                let value = combine(&rule.basis(system.is_state[j]).at(tau), own, 1.0);
                (local.defect).note(
                    UNSEEN * greater(lower - value, value - upper),
                    allowed,
                    Subject::Bound(j),
                );
            }
        }
    }

    /// An optimal control is continuous at a loose knot. Where a state's slope jumps there, it is off by
    /// about `jump·h/2p²` on either side.
    pub(super) fn check_knots(&mut self) {
        let (mesh, count) = (self.path.mesh(), self.path.values.len());
        for k in (0..mesh.len() - 1).filter(|&k| mesh.intervals[k].pin == Pin::Loose) {
            for (column, &(j, _)) in (count..).zip(&self.system.clock.states) {
                let [before, after] =
                    [k, k + 1].map(|at| self.path.column(self.system, column, at));
                let jump = (after[0] - before[mesh.intervals[k].degree]).abs();
                let reach = |at: usize| {
                    0.5 * self.path.grid.span * mesh.width(at)
                        / mesh.intervals[at].degree.pow(2) as f64
                };
                for at in [k, k + 1].into_iter().filter(|_| {
                    self.system.is_measured(j) && mesh.width(k).min(mesh.width(k + 1)) > COLLAPSED
                }) {
                    let tail = |at: usize| mesh.rule(at).tail(&self.path.values[j][mesh.nodes(at)]);
                    let (other, decay) = (2 * k + 1 - at, tail(at).1);
                    // A long interval answers for what its short neighbour cannot explain, such as the end of a
                    // pulse before its first point. A control that enters linearly may truly jump, though.
                    let noise = greater(tail(other).0, NOISE * self.estimate.allowed[j]);
                    let unexplained = match self.system.structure.may_jump() {
                        true => 0.0,
                        false => jump - DOUBT * noise / reach(other),
                    };
                    let error =
                        greater(unexplained * reach(at), jump * reach(at).min(reach(other)));
                    self.estimate.intervals[at].note_tail(
                        (error, decay),
                        self.estimate.allowed[j],
                        Subject::Variable(j),
                    );
                }
            }
        }
    }
}
