//! The iterations of a run with corrections.

use super::{LAZY_STREAK, Walk};
use crate::nlp::failure::Failure;
use crate::optimality::StallTest;
use crate::optimality::gap::Certificate;
use crate::solvers::driver::Monitor;
use crate::solvers::frank_wolfe::active::Move;
use crate::solvers::frank_wolfe::correction::{self, Goal, Outcome};
use crate::solvers::frank_wolfe::escape;

/// A correction aims at this fraction of the gap while the oracle still finds better vertices.
const LOOSE_FRACTION: f64 = 0.1;
/// It aims at this fraction once the active set accounts for the whole gap.
const TIGHT_FRACTION: f64 = 1e-3;
/// But at no less than this fraction of the gap that ends the run.
const MARGIN: f64 = 0.3;
/// The rounds of one correction, after which the oracle has its say again.
const ROUNDS: usize = 50;
/// The active set accounts for the gap if the last correction left this fraction of it.
const ACCOUNTED: f64 = 0.5;

impl Walk<'_> {
    /// Steps and then corrects, and says whether either moved. `fresh` says that the oracle's vertex
    /// is for this point.
    pub(super) fn step_and_correct(
        &mut self,
        step: Move,
        fresh: bool,
        certificate: &Certificate,
        monitor: &Monitor<'_>,
    ) -> Result<bool, Failure> {
        if fresh && self.plan.by_factor {
            let sparing = self.problem.gains_from_working_set();
            (self.active).widen(self.region, &self.point, &self.vertex, sparing);
        } else if fresh {
            self.active.mixture(0).include(&self.vertex);
        }
        self.active.working_set(self.problem);
        let stepped = self.take_step(step, monitor.iterations() - 1);
        let complete = ACCOUNTED * certificate.gap <= self.corrected_gap;
        let needed = MARGIN * self.tolerance * certificate.scale() / certificate.gap;
        let fraction = if complete {
            needed.clamp(TIGHT_FRACTION, LOOSE_FRACTION)
        } else {
            LOOSE_FRACTION
        };
        let corrected = self.correct(certificate.gap, fraction, monitor);
        if !corrected.cut_short {
            // The active set has nothing more to give.
            self.lazy_steps = LAZY_STREAK;
        }
        self.leave_working_set()?;
        Ok(stepped || corrected.moved)
    }

    /// Corrects until the gap within the active set is this fraction of itself and of `gap`.
    fn correct(&mut self, gap: f64, fraction: f64, monitor: &Monitor<'_>) -> Outcome {
        let (goal, points) = (
            Goal {
                gap: fraction * gap,
                fraction,
                rounds: ROUNDS,
            },
            [&mut self.point, &mut self.spare],
        );
        let outcome = correction::correct(
            self.problem,
            self.region,
            &mut self.active,
            points,
            goal,
            monitor,
        );
        self.corrected_gap = outcome.gap;
        outcome
    }

    /// Brings the whole gradient up to date.
    fn leave_working_set(&mut self) -> Result<(), Failure> {
        self.problem.working_set(None);
        if self.problem.gains_from_working_set() && !self.point.evaluate(self.problem) {
            let at = self.point.x.clone();
            return Err(Failure::Evaluation { at });
        }
        Ok(())
    }

    /// Takes one more iteration from a critical point if there is a lower one nearby, or if it
    /// is on a sphere, where a small gap leaves its square root as the error. Says if it did.
    pub(super) fn leave_critical_point(
        &mut self,
        certificate: &Certificate,
        monitor: &mut Monitor<'_>,
    ) -> Result<bool, Failure> {
        let enough = certificate.gap.max(self.tolerance * certificate.scale());
        let region = self.region;
        if !std::mem::replace(&mut self.is_polished, true)
            && correction::gap(self.problem, region, &self.active, &mut self.point)
                > enough / ACCOUNTED
            && monitor.advance().is_ok()
        {
            self.correct(enough, LOOSE_FRACTION, monitor);
            self.active.tidy();
            self.step = None;
            return Ok(true);
        }
        self.escape(certificate, monitor)
    }

    /// Moves to a lower point if the iterate is a saddle or a maximum, and says whether it did.
    /// The check does that for the sets that can be written as rows.
    pub(super) fn escape(
        &mut self,
        certificate: &Certificate,
        monitor: &mut Monitor<'_>,
    ) -> Result<bool, Failure> {
        let mut blocks = self.problem.domain().blocks.iter();
        if self.problem.is_convex() || !blocks.any(|block| block.set.is_opaque()) {
            return Ok(false);
        }
        let (region, enough) = (
            self.region,
            certificate.gap.max(self.tolerance * certificate.scale()),
        );
        let here = (&self.active, &self.point);
        let lower =
            escape::lower_point(self.problem, region, here, &mut self.spare, enough, monitor);
        self.problem.working_set(None);
        monitor.check_time()?;
        let Some(lower) = lower else {
            return Ok(false);
        };
        (self.active, self.point) = lower;
        self.active.tidy();
        (self.stall, self.step, self.is_polished) =
            (StallTest::default(), None, !self.plan.corrections);
        self.leave_working_set()?;
        monitor.advance()?;
        Ok(true)
    }
}
