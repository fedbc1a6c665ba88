//! Going on from a point that passes the check, but is too small for the check to see.
//!
//! The check cannot tell an objective of 1e-12 that is on its way to zero from one whose units
//! make it so. The iteration can, by going on until the objective settles in its own digits.

use super::run::{Errors, Run};
use crate::linalg::vector::max_norm;
use crate::solvers::verify::{POLISH, greater};

/// `μ` aims at this share of the gap that would count as settled.
const AIM: f64 = 1e-2;
/// A point needs no polish if its errors are already below this share of the objective's size.
const VISIBLE: f64 = 1e-5;
/// A violation that keeps more than this share of itself has stopped falling.
const STUCK: f64 = 0.9;

#[derive(Debug)]
pub struct Polish {
    steps_left: usize,
    /// The size of the scaled objective that counts as zero, or none if the check can see it.
    floor: Option<f64>,
    objective: f64,
    violation: f64,
    pub least_mu: f64,
}

impl Polish {
    /// `None` if the check can see the point, which it has just passed with the scaled objective
    /// taken to be of size `scale`.
    pub fn begin(
        run: &mut Run<'_, '_>,
        errors: &Errors,
        scale: f64,
        least_mu: f64,
    ) -> Option<Self> {
        let (size, violation) = (objective_size(run), own_violation(run));
        let error = (errors.dual * max_norm(run.space.x()).max(1.0)).max(errors.products.1);
        let floor = Some(POLISH.floor * scale)
            .filter(|&floor| floor < size && size < POLISH.faint * scale && error > VISIBLE * size);
        let wanted = floor.is_some() || violation > POLISH.settled;
        let mut polish = Self {
            steps_left: POLISH.steps,
            floor,
            objective: run.space.point.objective,
            violation,
            least_mu,
        };
        polish.aim(size);
        (wanted && run.monitor.settings().tolerance.is_none()).then_some(polish)
    }

    fn aim(&mut self, size: f64) {
        if let Some(floor) = self.floor {
            let wanted = (AIM * POLISH.settled * size).max(AIM * floor);
            self.least_mu = self.least_mu.min(wanted);
        }
    }

    /// Whether to stop at the best point. The verifier has just measured the present one, which
    /// `passes` or not.
    pub fn is_over(&mut self, run: &mut Run<'_, '_>, errors: &Errors, passes: bool) -> bool {
        let (size, violation) = (objective_size(run), own_violation(run));
        let objective = run.space.point.objective;
        let change = (std::mem::replace(&mut self.objective, objective) - objective).abs();
        let before = std::mem::replace(&mut self.violation, violation);
        let objective_settled = self.floor.is_none_or(|floor| {
            size <= floor || change.max(errors.products.1) <= POLISH.settled * size
        });
        let rows_settled = violation <= POLISH.settled
            || (STUCK * before..=before / STUCK).contains(&violation) && is_still(run, 1e-1);
        self.aim(size);
        self.steps_left -= 1;
        self.steps_left == 0
            || passes && (objective_settled && rows_settled || is_still(run, POLISH.settled))
    }
}

/// The scaled objective's value, or its largest term to first order.
fn objective_size(run: &Run<'_, '_>) -> f64 {
    let terms = run.space.gradient.iter().zip(run.space.x());
    terms.fold(run.space.point.objective.abs(), |most, (slope, x)| {
        greater((slope * x).abs(), most)
    })
}

fn own_violation(run: &mut Run<'_, '_>) -> f64 {
    run.monitor.verifier().own_violation(run.problem.domain())
}

/// Whether the last step, taken whole, moves no variable by more than this share of itself.
fn is_still(run: &Run<'_, '_>, share: f64) -> bool {
    let mut moves = run.space.x().iter().zip(&run.space.step.w);
    moves.all(|(x, step)| step.abs() <= share * x.abs())
}
