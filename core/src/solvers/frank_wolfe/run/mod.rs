//! The Frank-Wolfe iteration.

mod corrected;
mod moves;
mod records;

use std::time::Instant;

use self::records::Records;
use super::active::{ActiveSet, Move};
use super::certificate::{Certificate, Judge};
use super::decomposition::Decomposition;
use super::point::Point;
use super::region::Region;
use super::{Plan, start};
use crate::problem::Problem;
use crate::solvers::driver::{Failure, Iterate, Monitor, State, Stop};

/// The oracle is asked at least this often, since only it can end the run.
const LAZY_STREAK: usize = 100;
/// Without corrections the gap is ragged, and rounding is suspected only every so many calls.
const RAGGED: usize = 16;

pub fn solve(
    plan: Plan,
    problem: &mut dyn Problem,
    monitor: &mut Monitor<'_>,
    state: &mut State,
) -> Result<Stop, Failure> {
    let limit = monitor.settings().time_limit;
    let region = Region::of(
        problem,
        limit.and_then(|limit| Instant::now().checked_add(limit)),
    )?;
    let (active, point) = start::find(plan, problem, &region, state)?;
    let mut run = Run {
        plan,
        problem,
        region: &region,
        tolerance: monitor.settings().target_tolerance(),
        vertex: point.x.clone(),
        direction: point.x.clone(),
        spare: point.clone(),
        active,
        point,
        certificate: None,
        records: Records::default(),
        step: None,
        lazy_steps: 0,
        curvature: 0.0,
        corrected_gap: 0.0,
        lowest: None,
    };
    let outcome = run.iterate(monitor);
    run.finish(outcome.is_ok(), state);
    outcome
}

struct Run<'a> {
    plan: Plan,
    problem: &'a mut dyn Problem,
    region: &'a Region,
    tolerance: f64,
    active: ActiveSet,
    point: Point,
    spare: Point,
    /// The oracle's last vertex, and what it said of the point at that time.
    vertex: Vec<f64>,
    certificate: Option<Certificate>,
    direction: Vec<f64>,
    records: Records,
    /// The length of the last step, if one was found.
    step: Option<f64>,
    lazy_steps: usize,
    curvature: f64,
    /// The gap within the active set after the last correction.
    corrected_gap: f64,
    /// The best iterate, when a step rule that may go uphill has left it.
    lowest: Option<(f64, ActiveSet)>,
}

impl Run<'_> {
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
                if self.plan.corrections && self.leave_critical_point(&certificate, monitor)? {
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
            if lazy.is_none() && (!moved || self.records.has_stalled()) {
                // The final check decides whether this is near enough.
                self.report(monitor, certificate.gap);
                return Ok(Stop::Optimal);
            }
        }
    }

    fn ask_oracle(&mut self) -> Result<Certificate, Failure> {
        (self.region).minimise(&self.point.gradient, &self.point.x, &mut self.vertex)?;
        let certificate = Certificate::new(self.region, &self.point, &self.vertex)?;
        self.records.note(certificate.gap, &self.point);
        (self.certificate, self.lazy_steps) = (Some(certificate), 0);
        Ok(certificate)
    }

    fn report(&self, monitor: &mut Monitor<'_>, gap: f64) {
        let figures = Iterate {
            objective: self.point.value,
            stationarity: gap,
            step: self.step,
            ..Iterate::default()
        };
        monitor.report(self.problem, &self.point.x, figures);
    }

    fn is_critical(&mut self, certificate: &Certificate) -> bool {
        let period = if self.plan.corrections { 1 } else { RAGGED };
        let mut judge = Judge {
            problem: self.problem,
            region: self.region,
            point: &self.point,
            vertex: &self.vertex,
            spare: &mut self.spare,
        };
        let rounding = self.records.suspects_rounding(period);
        (rounding || certificate.may_pass(self.tolerance))
            && judge.relative_gap(certificate, self.tolerance) <= self.tolerance
    }

    /// Leaves the answer in `state`; after a failure, the lowest point seen.
    fn finish(mut self, converged: bool, state: &mut State) {
        self.problem.focus(None);
        if let Some((value, active)) = self.lowest
            && !converged
            && value < self.point.value
        {
            self.active = active;
            self.active.compose(self.region, &mut self.point.x);
        }
        self.active.tidy();
        state.x = self.point.x;
        state.decomposition = Some(Decomposition::new(self.active, self.region, self.problem));
    }
}
