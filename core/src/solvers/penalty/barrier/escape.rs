//! Leaving a point that meets the first-order conditions but is no minimum.

use super::run::Run;
use crate::linalg::vector::{dot, max_norm};
use crate::solvers::verify::{reach, scatter};

/// The rounds of inverse iteration that look for negative curvature.
const ROUNDS: usize = 12;
/// Curvature is negative beyond doubt if it is this share of the shift, and this much over a
/// large move.
const CLEARLY_NEGATIVE: (f64, f64) = (-1e-3, -1e-5);
/// The move off a saddle, as a share of each variable's reach.
const LEAP: f64 = 0.1;

impl Run<'_, '_> {
    /// Writes to `out` a point downhill of the best one, if that is a saddle or a maximum.
    /// `returned` says that a leap from here has led back, so only function values can convict.
    pub fn find_way_down(&mut self, out: &mut Vec<f64>, returned: bool) -> bool {
        if !self.history.has_factors {
            let errors = self.errors(1.0);
            self.find_newton_step(&errors);
        }
        let shifted = self.shift.current > 0.0;
        if shifted && !returned && self.find_negative_curvature() {
            let (best, direction) = (&self.space.best, &self.space.kkt.solution);
            let length = LEAP / self.longest_move(direction);
            out.clear();
            out.extend(best.x.iter().zip(direction).map(|(x, d)| x + length * d));
            return true;
        }
        // Convergence is fast unless the curvature vanishes, and only then can higher orders lead
        // down. The verifier cannot follow those along a curved equation.
        let layout = &self.space.layout;
        let straight = |i: usize| !layout.is_equation[i] || self.problem.is_linear_row(i);
        if !shifted && (self.history.converges_fast || !(0..layout.m).all(straight)) {
            return false;
        }
        let (best, verifier) = (&self.space.best, self.monitor.verifier());
        verifier.measure(self.problem, &best.x, &best.multipliers);
        let Some(lower) = verifier.way_down(self.problem, &best.x) else {
            return false;
        };
        out.clone_from(&best.x);
        out[..lower.len()].copy_from_slice(lower);
        true
    }

    /// The largest entry of a direction, as a share of its variable's reach.
    fn longest_move(&self, direction: &[f64]) -> f64 {
        let moves = self.space.x().iter().zip(direction).enumerate();
        moves.fold(0.0, |most, (j, (&x, d))| {
            most.max(d.abs() / reach(self.problem.domain(), j, x))
        })
    }

    /// Inverse iteration with the shifted factors, which converges to the direction of least
    /// curvature along the rows. It is left in the system's solution.
    fn find_negative_curvature(&mut self) -> bool {
        let n = self.space.layout.n;
        for (j, v) in self.space.kkt.solution[..n].iter_mut().enumerate() {
            *v = scatter(j, self.monitor.iterations());
        }
        self.space.kkt.rhs.fill(0.0);
        for _ in 0..ROUNDS {
            let size = max_norm(&self.space.kkt.solution[..n]);
            for j in 0..n {
                self.space.kkt.rhs[j] = self.metric(j) * self.space.kkt.solution[j] / size;
            }
            self.space.kkt.solve_roughly();
        }
        let v = &self.space.kkt.solution[..n];
        let of_shift =
            self.shift.current * (0..n).map(|j| self.metric(j) * v[j] * v[j]).sum::<f64>();
        let curvature = dot(v, &self.space.kkt.rhs[..n]) - of_shift;
        curvature < CLEARLY_NEGATIVE.0 * of_shift
            && curvature < CLEARLY_NEGATIVE.1 * self.longest_move(v).powi(2)
    }
}
