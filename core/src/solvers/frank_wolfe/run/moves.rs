//! What each variant does with the oracle's vertex and the active set.

use std::mem::swap;

use super::{LAZY_STREAK, Walk};
use crate::solvers::frank_wolfe::FrankWolfeVariant;
use crate::solvers::frank_wolfe::active::Move;
use crate::solvers::frank_wolfe::active::mixture::Extremes;
use crate::solvers::frank_wolfe::step::Segment;

/// A lazy step must be at least this fraction as steep as the oracle's last direction.
const LAZINESS: f64 = 0.5;

impl Walk<'_> {
    /// The best and worst active vertices, unless the variant has no use for them.
    pub(super) fn extremes(&self) -> Option<(usize, Extremes)> {
        let wanted = self.plan.lazy || self.plan.variant != FrankWolfeVariant::Classical;
        wanted.then(|| self.active.extremes(&self.point.gradient))?
    }

    /// A move within the active set that is steep enough to spare the oracle.
    pub(super) fn lazy_move(&mut self, extremes: Option<(usize, Extremes)>) -> Option<Move> {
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
    pub(super) fn choose_move(&mut self, extremes: Option<(usize, Extremes)>, gap: f64) -> Move {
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

    /// Steps by the step rule, and says whether there was descent.
    pub(super) fn take_step(&mut self, step: Move, iteration: usize) -> bool {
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
}
