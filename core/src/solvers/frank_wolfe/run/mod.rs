//! The Frank-Wolfe iteration.

mod corrected;
mod moves;

use super::active::{ActiveSet, Move};
use super::decomposition::Decomposition;
use super::{Options, start};
use crate::line_search::evaluated::Evaluated;
use crate::nlp::failure::Failure;
use crate::nlp::problem::Problem;
use crate::nlp::region::Region;
use crate::optimality::StallTest;
use crate::optimality::gap::{Certificate, GapTest};
use crate::solvers::driver::{Figures, Monitor, State, Stop};

/// The oracle is asked at least this often, since only it can end the run.
const LAZY_STREAK: usize = 100;
/// Without corrections the gap is ragged, and rounding is suspected only every so many calls.
const RAGGED: usize = 16;
/// The calls of the oracle that may pass with no sign of progress.
const PATIENCE: usize = 100;

pub fn solve(
    plan: Options,
    problem: &mut dyn Problem,
    monitor: &mut Monitor<'_>,
    state: &mut State,
) -> Result<Stop, Failure> {
    let region = Region::of(problem, monitor.termination.typical(), monitor.deadline())?;
    let (active, point) = start::find(plan, problem, &region, state)?;
    let mut run = Walk {
        plan,
        problem,
        region: &region,
        tolerance: monitor.settings().tolerance().target,
        vertex: point.x.clone(),
        direction: point.x.clone(),
        spare: point.clone(),
        active,
        point,
        certificate: None,
        stall: StallTest::default(),
        is_polished: !plan.corrections,
        step: None,
        lazy_steps: 0,
        curvature: 0.0,
        first_variation: 0.0,
        last_value: 0.0,
        corrected_gap: 0.0,
        lowest: None,
    };
    let outcome = run.iterate(monitor);
    run.finish(outcome.is_ok(), state);
    outcome
}

struct Walk<'a> {
    plan: Options,
    problem: &'a mut dyn Problem,
    region: &'a Region,
    tolerance: f64,
    active: ActiveSet,
    point: Evaluated,
    spare: Evaluated,
    /// The oracle's last vertex, and what it said of the point at that time.
    vertex: Vec<f64>,
    certificate: Option<Certificate>,
    direction: Vec<f64>,
    stall: StallTest,
    /// Whether a critical point has had its last correction.
    is_polished: bool,
    /// The length of the last step, if one was found.
    step: Option<f64>,
    lazy_steps: usize,
    curvature: f64,
    /// The first gap, which shows how much the objective varies.
    first_variation: f64,
    /// The objective at the last call of the oracle.
    last_value: f64,
    /// The gap within the active set after the last correction.
    corrected_gap: f64,
    /// The best iterate, when a step rule that may go uphill has left it.
    lowest: Option<(f64, ActiveSet)>,
}

impl Walk<'_> {
    fn iterate(&mut self, monitor: &mut Monitor<'_>) -> Result<Stop, Failure> {
        loop {
            let extremes = self.extremes();
            let lazy = self.lazy_move(extremes);
            let certificate = match (lazy, self.certificate) {
                (Some(_), Some(last)) => last,
                _ => self.ask_oracle()?,
            };
            self.report(monitor, certificate.gap);
            if lazy.is_none() && self.is_critical(&certificate) {
                if self.leave_critical_point(&certificate, monitor)? {
                    continue;
                }
                return Ok(Stop::Optimal);
            }
            monitor.advance()?;
            let step = lazy.unwrap_or_else(|| self.choose_move(extremes, certificate.gap));
            let moved = if self.plan.corrections {
                self.step_and_correct(step, lazy.is_none(), &certificate, monitor)?
            } else {
                let iteration = monitor.iterations() - 1;
                let fresh = lazy.is_none();
                self.take_step(step, iteration)
                    || (fresh && self.take_step(Move::Towards, iteration))
            };
            self.active.tidy();
            if lazy.is_none() && (!moved || self.stall.has_stalled(PATIENCE)) {
                self.report(monitor, certificate.gap);
                if self.escape(&certificate, monitor)? {
                    continue;
                }
                // The final check decides whether this is near enough.
                return Ok(Stop::Optimal);
            }
        }
    }

    fn ask_oracle(&mut self) -> Result<Certificate, Failure> {
        (self.region).minimise(&self.point.gradient, &self.point.x, &mut self.vertex)?;
        let certificate = Certificate::new(self.problem, self.region, &self.point, &self.vertex)?;
        self.stall
            .note(self.point.value, self.point.noise(), certificate.gap);
        if self.certificate.is_none() {
            self.first_variation = certificate.gap;
        }
        (self.certificate, self.lazy_steps) = (Some(certificate), 0);
        Ok(certificate)
    }

    fn report(&self, monitor: &mut Monitor<'_>, gap: f64) {
        let figures = Figures {
            objective: self.point.value,
            stationarity: gap,
            step: self.step,
            ..Figures::default()
        };
        monitor.report(self.problem, &self.point.x, figures);
    }

    fn is_critical(&mut self, certificate: &Certificate) -> bool {
        let period = if self.plan.corrections { 1 } else { RAGGED };
        let mut test = GapTest {
            problem: self.problem,
            region: self.region,
            point: &self.point,
            vertex: &self.vertex,
            spare: &mut self.spare,
        };
        let idle = self.stall.idle_steps();
        let rounding = idle > 0 && idle.is_multiple_of(period);
        // With corrections, an objective that tends to zero does so quickly.
        let last_value = std::mem::replace(&mut self.last_value, self.point.value);
        let may_vanish = !self.plan.corrections || self.point.value.abs() <= 0.5 * last_value.abs();
        let variation = if may_vanish {
            self.first_variation
        } else {
            0.0
        };
        (rounding || certificate.may_pass(self.tolerance, variation))
            && test.relative_gap(certificate, self.tolerance) <= self.tolerance
    }

    /// Leaves the answer in `state`; after a failure, the lowest point seen.
    fn finish(mut self, converged: bool, state: &mut State) {
        self.problem.working_set(None);
        if let Some((value, active)) = self.lowest
            && !converged
            && value < self.point.value
        {
            self.active = active;
            self.active.compose(self.region, &mut self.point.x);
        }
        self.active.tidy();
        state.x = self.point.x;
        state.decomposition = Some(Box::new(Decomposition::new(
            self.active,
            self.region,
            self.problem,
        )));
    }
}
