//! Corrections: minimising over the active set alone, without the oracle.
//!
//! The coordinates range over simplices, boxes, balls and Birkhoff polytopes, where projection is
//! cheap. A projected gradient step picks the face and a Newton step minimises within it
//! (Moré and Toraldo, 1991).

mod local;
mod margins;
mod metric;
mod newton;
pub mod shape;

use std::mem::swap;

use self::local::{Local, Piece, Position};
use self::metric::Metric;
use self::newton::Effort;
use self::shape::Shape;
use super::active::ActiveSet;
use super::step::DECREASE;
use crate::linalg::vector::all_finite;
use crate::line_search::backtrack;
use crate::line_search::evaluated::{Evaluated, SUM_ROUNDING};
use crate::nlp::problem::Problem;
use crate::nlp::region::Region;
use crate::solvers::driver::Monitor;

/// The factor on a refused step.
const SHRINK: f64 = 0.25;
/// A search gives up at this fraction of its first step.
const SHORTEST: f64 = 1e-18;
/// Projected trials of a Newton step that leaves the face, before one that stops at its edge.
const PROJECTED_TRIALS: i32 = 3;
/// A step to the edge of a face is lengthened by this factor, so that it surely arrives.
const OVERSHOOT: f64 = 1.0 + 1e-12;
/// The most that one gradient step may differ from the one before, as a factor.
const STEP_CHANGE: f64 = 10.0;
/// A Newton step may be this many times as long as the last one that was cut short.
const TRUST_GROWTH: f64 = 2.0;
/// A Newton direction aims at this fraction of the gap that is enough.
const MARGIN: f64 = 0.5;
/// The loosest residual of a Newton direction.
const LOOSEST: f64 = 0.1;
/// The tightest, for a general objective and for a quadratic, whose model is exact.
const TIGHTEST: f64 = 1e-3;
const TIGHTEST_IF_QUADRATIC: f64 = 1e-8;
/// A step too small to judge by the objective must bring the gap below this fraction of itself.
const CLOSING: f64 = 0.99;
/// Rounds that lower neither the gap nor, visibly, the objective, before rounding is blamed.
const IDLE_ROUNDS: usize = 3;

/// When a correction ends.
#[derive(Clone, Copy)]
pub struct Goal {
    /// The gap within the active set that it must reach, and the fraction of its first one.
    pub gap: f64,
    pub fraction: f64,
    pub rounds: usize,
}

/// What a correction came to.
#[derive(Clone, Copy)]
pub struct Outcome {
    pub moved: bool,
    /// Whether it ran out of rounds while it still made progress.
    pub cut_short: bool,
    /// The gap within the active set at the end.
    pub gap: f64,
}

/// The gap within the active set, at its evaluated `point`.
pub fn gap(
    problem: &mut dyn Problem,
    region: &Region,
    active: &ActiveSet,
    point: &mut Evaluated,
) -> f64 {
    let local = Local::new(problem, region, active);
    local.gap(&local.position(point))
}

/// Lowers the objective by changing the active set's coordinates. `point` is evaluated at them
/// before and after.
pub fn correct(
    problem: &mut dyn Problem,
    region: &Region,
    active: &mut ActiveSet,
    [point, spare]: [&mut Evaluated; 2],
    goal: Goal,
    monitor: &Monitor<'_>,
) -> Outcome {
    let local = Local::new(problem, region, active);
    let here = local.position(point);
    let mut descent = Descent {
        trial: Position {
            w: here.w.clone(),
            gradient: here.gradient.clone(),
            point: spare,
        },
        metric: Metric::new(here.w.len(), monitor.iterations() as u64),
        gradient_step: 1.0,
        trust: f64::INFINITY,
        cautious: false,
        local,
        here,
    };
    let outcome = descent.run(goal, monitor);
    let reached = descent.here.w;
    let mut rest = &reached[..];
    for part in &mut active.parts {
        let own;
        (own, rest) = rest.split_at(part.coordinates().len());
        part.coordinates_mut().copy_from_slice(own);
    }
    outcome
}

struct Descent<'a> {
    local: Local<'a>,
    here: Position<'a>,
    trial: Position<'a>,
    metric: Metric,
    gradient_step: f64,
    /// The length in the metric up to which Newton steps have held.
    trust: f64,
    /// Whether the objective has proved undefined on some bound, so that steps stop short.
    cautious: bool,
}

impl Descent<'_> {
    fn run(&mut self, goal: Goal, monitor: &Monitor<'_>) -> Outcome {
        let quadratic = self.local.is_quadratic();
        let tightest = if quadratic {
            TIGHTEST_IF_QUADRATIC
        } else {
            TIGHTEST
        };
        let mut gap = self.local.gap(&self.here);
        let enough = goal.gap.min(goal.fraction * gap);
        let (mut moved, mut blocked, mut least_gap, mut idle) = (false, false, gap, 0);
        for round in 0..goal.rounds {
            if gap <= enough || idle == IDLE_ROUNDS || monitor.check_time().is_err() {
                return Outcome {
                    moved,
                    gap,
                    cut_short: false,
                };
            }
            let visible = self.here.point.value - self.here.point.noise();
            if round == 0 || !quadratic {
                self.local.prepare(&self.here);
                self.metric.refresh(&mut self.local, &self.here);
            }
            // While Newton steps run into the edge, the face is still shrinking: adding
            // vertices back now would zigzag.
            let stepped = !blocked && self.gradient_step();
            gap = self.local.gap(&self.here);
            let forcing = (MARGIN * enough / gap).clamp(tightest, LOOSEST);
            let newton = (gap > enough).then(|| self.newton_step(forcing)).flatten();
            let found = stepped || newton.is_some();
            let stuck = !(found || blocked);
            moved |= found;
            blocked = newton == Some(true);
            gap = self.local.gap(&self.here);
            let progress = blocked || gap < least_gap || self.here.point.value < visible;
            idle = if stuck {
                IDLE_ROUNDS
            } else if progress {
                0
            } else {
                idle + 1
            };
            least_gap = least_gap.min(gap);
        }
        Outcome {
            moved,
            gap,
            cut_short: true,
        }
    }

    /// A projected step down the scaled gradient. Says whether it found one.
    fn gradient_step(&mut self) -> bool {
        let mut direction = vec![0.0; self.metric.diagonal.len()];
        for Piece { span, shape, .. } in &self.local.pieces {
            // The projection on a ball is Euclidean, so the step must be too.
            let round = matches!(shape, Shape::Ball { .. });
            let stiffest = self.metric.diagonal[span.clone()]
                .iter()
                .copied()
                .fold(0.0, f64::max);
            for i in span.clone() {
                direction[i] = -self.here.gradient[i]
                    / if round {
                        stiffest
                    } else {
                        self.metric.diagonal[i]
                    };
            }
        }
        let first = self.gradient_step;
        let found = backtrack(
            first,
            SHORTEST * first,
            |step| SHRINK * step,
            |step| {
                let Some((before, after)) = self.try_step(&direction, step, false) else {
                    return false;
                };
                let exact = if after > before {
                    before / (before - after)
                } else {
                    STEP_CHANGE
                };
                self.gradient_step = step * exact.min(STEP_CHANGE);
                true
            },
        );
        found.is_some()
    }

    /// A projected Newton step. If it finds one, says whether the face became smaller.
    fn newton_step(&mut self, forcing: f64) -> Option<bool> {
        self.local.prepare(&self.here);
        let effort = Effort {
            forcing,
            trust: self.trust,
        };
        let direction =
            newton::direction(&mut self.local, &self.here, &self.metric.diagonal, effort);
        let edge = OVERSHOOT * self.local.reach(&self.here.w, &direction);
        let mut step = 1.0;
        for trial in (1..).take_while(|&trial| SHRINK.powi(trial) > SHORTEST) {
            if self.try_step(&direction, step, true).is_some() {
                // A refusal at the edge of the face says nothing against the model.
                self.trust = if step < edge.min(1.0) && !self.cautious {
                    TRUST_GROWTH
                        * step
                        * newton::inner(&self.metric.diagonal, &direction, &direction).sqrt()
                } else {
                    TRUST_GROWTH * self.trust
                };
                return Some(step >= edge && !self.cautious);
            }
            let shorter = SHRINK * step;
            let to_edge =
                step > edge && !self.cautious && (shorter < edge || trial == PROJECTED_TRIALS);
            step = if to_edge { edge } else { shorter };
        }
        None
    }

    /// Moves to the projection of a step if that lowers the objective enough, and then returns
    /// the slopes at its ends. A step `on_face` leaves the coordinates that are on bounds there.
    fn try_step(&mut self, direction: &[f64], step: f64, on_face: bool) -> Option<(f64, f64)> {
        for Piece { span, shape, .. } in &self.local.pieces {
            let (from, target) = (&self.here.w[span.clone()], &mut self.trial.w[span.clone()]);
            let pin = on_face && matches!(shape, Shape::Simplex | Shape::Birkhoff { .. });
            for ((target, &from), along) in
                target.iter_mut().zip(from).zip(&direction[span.clone()])
            {
                *target = if pin && from == 0.0 {
                    f64::NEG_INFINITY
                } else {
                    from + step * along
                };
            }
            shape.project(
                target,
                &self.metric.diagonal[span.clone()],
                from,
                self.cautious,
            );
        }
        let (predicted, _) = self.local.slopes(&self.here, &self.trial);
        let imperceptible = predicted.abs() <= SUM_ROUNDING * self.here.point.noise();
        if !((predicted < 0.0 || imperceptible) && all_finite(&self.trial.w)) {
            return None;
        }
        if !self.local.evaluate(&mut self.trial) {
            let first = !std::mem::replace(&mut self.cautious, true);
            return first
                .then(|| self.try_step(direction, step, on_face))
                .flatten();
        }
        let slopes = self.local.slopes(&self.here, &self.trial);
        // A tiny weight can hold the gap open while it changes neither values nor slopes.
        let closes_gap = || {
            self.trial.point.is_level_with(self.here.point)
                && self.local.gap(&self.trial) < CLOSING * self.local.gap(&self.here)
        };
        if !(self
            .trial
            .point
            .improves_on(self.here.point, slopes, DECREASE)
            || (imperceptible && closes_gap()))
        {
            return None;
        }
        swap(&mut self.here.w, &mut self.trial.w);
        swap(&mut self.here.gradient, &mut self.trial.gradient);
        swap(self.here.point, self.trial.point);
        Some(slopes)
    }
}
