//! The Frank-Wolfe iteration.

use std::mem::swap;
use std::time::Instant;

use super::active::mixture::Extremes;
use super::active::{ActiveSet, Move};
use super::certificate::{Certificate, Judge};
use super::correction::{self, Goal, Outcome};
use super::decomposition::Decomposition;
use super::point::Point;
use super::records::Records;
use super::region::Region;
use super::step::Segment;
use super::{FrankWolfeVariant, Plan, escape, start};
use crate::problem::Problem;
use crate::solvers::driver::{Failure, Iterate, Monitor, State, Stop};

/// A lazy step must be at least this share as steep as the oracle's last direction.
const LAZINESS: f64 = 0.5;
/// The oracle is asked at least this often, since only it can end the run.
const LAZY_STREAK: usize = 100;
/// A correction aims at this share of the gap while the oracle still finds better vertices.
const LOOSE_SHARE: f64 = 0.1;
/// It aims at this share once the active set accounts for the whole gap.
const TIGHT_SHARE: f64 = 1e-3;
/// But at no less than this share of the gap that ends the run.
const MARGIN: f64 = 0.3;
/// The rounds of one correction, after which the oracle has its say again.
const ROUNDS: usize = 50;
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
            let extremes = self.active.extremes(&self.point.gradient);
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

    /// A move within the active set that is steep enough to spare the oracle.
    fn lazy_move(&mut self, extremes: Option<(usize, Extremes)>) -> Option<Move> {
        self.step
            .filter(|_| self.plan.lazy && self.lazy_steps < LAZY_STREAK)?;
        let (
            part,
            Extremes {
                best,
                worst,
                towards,
                away,
            },
        ) = extremes?;
        let (slope, step) = match self.plan.variant {
            FrankWolfeVariant::AwayStep if away > towards => {
                (away, Move::Away { part, atom: worst })
            }
            FrankWolfeVariant::AwayStep | FrankWolfeVariant::Classical => {
                (towards, Move::Recall { part, atom: best })
            }
            _ => (
                towards + away,
                Move::Pair {
                    part,
                    from: worst,
                    to: best,
                },
            ),
        };
        self.lazy_steps += 1;

        (slope >= LAZINESS * self.certificate?.gap).then_some(step)
    }

    /// The variant's move, given the oracle's vertex and its gap.
    fn choose_move(&mut self, extremes: Option<(usize, Extremes)>, gap: f64) -> Move {
        let Some((
            part,
            Extremes {
                best,
                worst,
                towards,
                away,
            },
        )) = extremes
        else {
            return Move::Towards;
        };
        match self.plan.variant {
            FrankWolfeVariant::AwayStep if away > gap => Move::Away { part, atom: worst },
            FrankWolfeVariant::Pairwise => {
                let to = self.active.mixture(part).include(&self.vertex);
                Move::Pair {
                    part,
                    from: worst,
                    to,
                }
            }
            FrankWolfeVariant::BlendedPairwise if towards + away >= gap => Move::Pair {
                part,
                from: worst,
                to: best,
            },
            _ => Move::Towards,
        }
    }

    /// Steps by the step rule, and says whether there was a way down.
    fn take_step(&mut self, step: Move, iteration: usize) -> bool {
        let longest =
            (self.active).direction(step, &self.point.x, &self.vertex, &mut self.direction);
        let segment = Segment {
            problem: self.problem,
            region: self.region,
            from: &self.point,
            direction: &self.direction,
            longest,
            to: &mut self.spare,
        };
        self.step = segment.search(self.plan.step_rule, iteration, &mut self.curvature);
        let Some(length) = self.step else {
            return false;
        };
        let lowest = self
            .lowest
            .as_ref()
            .map_or(f64::INFINITY, |lowest| lowest.0);
        let uphill = !self.plan.step_rule.descends() && self.spare.value > self.point.value;
        if uphill && self.point.value < lowest {
            self.lowest = Some((self.point.value, self.active.clone()));
        }
        swap(&mut self.point, &mut self.spare);
        self.active
            .follow(step, length, length == longest, &self.vertex);
        if length == longest {
            // A vertex has left. Mixing the point afresh makes its zeros exact.
            self.active.compose(self.region, &mut self.spare.x);
            if self.spare.x != self.point.x && self.spare.evaluate(self.problem) {
                swap(&mut self.point, &mut self.spare);
            }
        }
        true
    }

    fn step_and_correct(
        &mut self,
        step: Move,
        fresh: bool,
        certificate: &Certificate,
        monitor: &Monitor<'_>,
    ) -> Result<bool, Failure> {
        if fresh && self.plan.by_factor {
            let sparing = self.problem.gains_from_focus();
            (self.active).widen(self.region, &self.point, &self.vertex, sparing);
        } else if fresh {
            self.active.mixture(0).include(&self.vertex);
        }
        self.active.focus(self.problem);
        let stepped = self.take_step(step, monitor.iterations() - 1);
        let complete = LAZINESS * certificate.gap <= self.corrected_gap;
        let needed = MARGIN * self.tolerance * certificate.scale() / certificate.gap;
        let share = if complete {
            needed.clamp(TIGHT_SHARE, LOOSE_SHARE)
        } else {
            LOOSE_SHARE
        };
        let corrected = self.correct(certificate.gap, share, monitor);
        if !corrected.cut_short {
            // The active set has nothing more to give.
            self.lazy_steps = LAZY_STREAK;
        }
        self.leave_focus()?;
        Ok(stepped || corrected.moved)
    }

    /// Corrects until the gap within the active set is this share of itself and of `gap`.
    fn correct(&mut self, gap: f64, share: f64, monitor: &Monitor<'_>) -> Outcome {
        let (goal, points) = (
            Goal {
                gap: share * gap,
                share,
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
    fn leave_focus(&mut self) -> Result<(), Failure> {
        self.problem.focus(None);
        if self.problem.gains_from_focus() && !self.point.evaluate(self.problem) {
            let at = self.point.x.clone();
            return Err(Failure::Evaluation { at });
        }
        Ok(())
    }

    /// Takes one more iteration from a critical point if there is a lower one nearby, or if it
    /// is on a sphere, where a small gap leaves its square root as the error. Says if it did.
    fn leave_critical_point(
        &mut self,
        certificate: &Certificate,
        monitor: &mut Monitor<'_>,
    ) -> Result<bool, Failure> {
        let enough = certificate.gap.max(self.tolerance * certificate.scale());
        let region = self.region;
        if !std::mem::replace(&mut self.records.polished, true)
            && correction::gap(self.problem, region, &self.active, &mut self.point) > 2.0 * enough
            && monitor.advance().is_ok()
        {
            self.correct(enough, LOOSE_SHARE, monitor);
            self.active.tidy();
            self.step = None;
            return Ok(true);
        }
        let here = (&self.active, &self.point);
        let lower =
            escape::lower_point(self.problem, region, here, &mut self.spare, enough, monitor);
        self.problem.focus(None);
        monitor.check_time()?;
        let Some(lower) = lower else {
            return Ok(false);
        };
        (self.active, self.point) = lower;
        self.active.tidy();
        (self.records, self.step) = (Records::default(), None);
        self.leave_focus()?;
        monitor.advance()?;
        Ok(true)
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
