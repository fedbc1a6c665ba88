//! Leaving a point that meets the first-order conditions but is no minimum.

use super::run::{Run, Workspace};
use super::step::Softness;
use crate::linalg::vector::{dot, max_norm};
use crate::solvers::verify::{reach, scatter};

/// The rounds of inverse iteration that look for negative curvature.
const ROUNDS: usize = 12;
/// Scaled curvature, over a large move, that is negative beyond doubt.
const CLEARLY_NEGATIVE: f64 = -1e-5;
/// The move off a saddle, as a share of each variable's reach.
const LEAP: f64 = 0.1;

impl Run<'_, '_> {
    /// Writes to `out` a point downhill of the kept one, if that is a saddle or a maximum.
    pub fn find_way_down(&mut self, out: &mut Vec<f64>) -> bool {
        if self.monitor.iterations() == 0 {
            self.linearise(1.0);
            self.space.targets.fill(0.0);
            self.find_step(Softness::Relative(1e-10));
        }
        let shifted = self.shift.current > 0.0;
        if shifted && self.find_negative_curvature() {
            let (domain, best) = (self.problem.domain(), &self.space.best);
            let direction = &self.space.kkt.solution[..best.x.len()];
            let moves = direction.iter().enumerate();
            let longest = moves.fold(0.0, |most: f64, (j, d)| {
                most.max(d.abs() / reach(domain, j, best.x[j]))
            });
            out.clear();
            out.extend(
                best.x
                    .iter()
                    .zip(direction)
                    .map(|(x, d)| x + LEAP / longest * d),
            );
            return true;
        }
        // Newton's method converges fast unless the curvature vanishes, and only then can higher
        // orders lead down.
        if !shifted && !self.converged_slowly && !false {
            return false;
        }
        let best = &self.space.best;
        let verifier = self.monitor.verifier();
        verifier.measure(self.problem, &best.x, &best.multipliers);
        let Some(lower) = verifier.way_down(self.problem, &best.x) else {
            return false;
        };
        out.clone_from(&best.x);
        out[..lower.len()].copy_from_slice(lower);
        true
    }

    /// Inverse iteration with the shifted factors, which converges to the direction of least
    /// curvature along the rows. It is left in the system's solution.
    fn find_negative_curvature(&mut self) -> bool {
        let n = self.space.layout.n;
        for (j, v) in self.space.kkt.solution[..n].iter_mut().enumerate() {
            *v = scatter(j, 2);
        }
        self.space.kkt.rhs.fill(0.0);
        let mut curvature = 0.0;
        for _ in 0..ROUNDS {
            let size = max_norm(&self.space.kkt.solution[..n]);
            for j in 0..n {
                self.space.kkt.rhs[j] = self.metric(j) * self.space.kkt.solution[j] / size;
            }
            self.space.kkt.solve();
            let Workspace { kkt, point, .. } = &*self.space;
            let v = &kkt.solution[..n];
            let shifted: f64 =
                (0..n).map(|j| self.metric(j) * v[j] * v[j]).sum::<f64>() * self.shift.current;
            let longest = (0..n).fold(0.0, |most: f64, j| {
                most.max(v[j].abs() / reach(self.problem.domain(), j, point.w[j]))
            });
            let own = dot(v, &kkt.rhs[..n]) - shifted;
            curvature = if own < -1e-3 * shifted {
                own / (longest * longest)
            } else {
                0.0
            };
        }
        curvature < CLEARLY_NEGATIVE
    }
}
