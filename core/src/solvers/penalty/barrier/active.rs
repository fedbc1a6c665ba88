//! The primal-dual active-set method of Hintermüller, Ito and Kunisch, for warm starts.
//!
//! A barrier needs several steps for each limit that joins or leaves. Near an earlier solution it
//! is quicker to guess which limits hold, take a whole Newton step as if they were equations, and
//! guess again from what it breaks. Nothing makes that converge, so it gets only a few steps.

use super::finish::{Ending, Referee};
use super::run::Run;
use super::workspace::Workspace;
use crate::linalg::vector::add_scaled;
use crate::solvers::driver::Failure;

const MOST_STEPS: usize = 8;
/// A limit that holds is a spring this stiff, so its gap is its multiplier over this.
const STIFFNESS: f64 = 1e14;
/// The multiplier that a limit joins with, which the next step replaces.
const FIRST_MULTIPLIER: f64 = 1.0;
/// The guesses are hopeless once the violation is this multiple of the first, or of one.
const DIVERGING: f64 = 10.0;

impl Run<'_, '_> {
    /// Iterates from a warm start's point and multipliers. Any ending but convergence is a stall.
    pub fn guess_active_limits(&mut self) -> Result<Ending, Failure> {
        let mut referee = Referee::new(self, MOST_STEPS);
        let hopeless = DIVERGING * self.space.point.violation.max(1.0);
        self.mu = 0.0;
        let Workspace { point, duals, .. } = &mut *self.space;
        for (z, gap) in duals.z.iter_mut().zip(&mut point.gaps) {
            if *z > *gap {
                *gap = *z / STIFFNESS;
            } else {
                *z = 0.0;
            }
        }
        loop {
            let errors = self.errors(1.0);
            self.report(&errors, self.softness());
            match referee.review(self, &errors, false) {
                Some(Ending::Converged) => return Ok(Ending::Converged),
                None if self.space.point.violation <= hopeless => {}
                _ => break,
            }
            match self.monitor.advance() {
                Err(Failure::IterationLimit) if referee.is_polishing() => break,
                outcome => outcome?,
            }
            let convex = self.find_newton_step(&errors) && self.shift.current == 0.0;
            if !(convex && self.take_whole_step()) {
                break;
            }
        }
        Ok(match referee.is_polishing() {
            true => Ending::Converged,
            false => Ending::Stalled,
        })
    }

    /// Takes the step, stopping each variable and slack at any limit that it would cross. Those
    /// limits join, and the ones whose multiplier turns negative leave.
    fn take_whole_step(&mut self) -> bool {
        let Workspace {
            layout,
            point,
            duals,
            step,
            ..
        } = &mut *self.space;
        add_scaled(&mut point.w, 1.0, &step.w);
        add_scaled(&mut duals.y, 1.0, &step.y);
        for (k, limit) in layout.limits.iter().enumerate() {
            let (z, gap) = (&mut duals.z[k], limit.gap(&point.w));
            *z = match *z > 0.0 {
                true => (*z + step.z[k]).max(0.0),
                false if gap < 0.0 => FIRST_MULTIPLIER,
                false => 0.0,
            };
            if *z > 0.0 || gap < 0.0 {
                point.w[limit.index()] = limit.at;
            }
        }
        for ((limit, gap), z) in layout.limits.iter().zip(&mut point.gaps).zip(&duals.z) {
            *gap = limit
                .gap(&point.w)
                .max(z / STIFFNESS)
                .max(f64::MIN_POSITIVE);
        }
        self.length = Some(1.0);
        point.evaluate_functions(self.problem, layout) && self.differentiate()
    }
}
