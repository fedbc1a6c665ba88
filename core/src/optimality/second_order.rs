//! Whether the objective could still fall from a point whose slopes are small: along a flat
//! valley, by Newton's step, or from a saddle, along the direction of least curvature.
//!
//! A solver with a factorisation proposes both directions. Otherwise conjugate gradients find them
//! from Hessian products. A saddle is proved by function values alone, so that rounding and valleys
//! of minima raise no false alarm.

use super::conditions::Conditions;
use super::tangent_space::{TangentSpace, is_active};
use super::valley::Profile;
use crate::linalg::conjugate_gradient::Recurrence;
use crate::linalg::vector::{ROUNDING, add_scaled, greater, scatter, zeroed};
use crate::line_search::backtrack;
use crate::nlp::problem::Problem;
use crate::nlp::scaling::{Scaled, Sizes};

/// The most Hessian products in one search. It finds the eigenvalues below about `−‖H‖/k²` in `k`.
const MOST_PRODUCTS: usize = 200;
/// The same for a Hessian that takes more than [`CHEAP_HESSIAN`] multiplications.
const FEW_PRODUCTS: usize = 4;
const CHEAP_HESSIAN: usize = 2_000_000;
/// Newton's step is found once the squared residual is this share of the first.
const SOLVED: f64 = 1e-16;
/// A random residual's part along negative curvature never shrinks, so none is likely to be left
/// when the squared residual is this share of one entry's.
const MISSED: f64 = 1e-4;
/// The first and the last length of a trial move, as a share of the variables' sizes.
const LONGEST: f64 = 4e-2;
const SHORTEST: f64 = 1e-7;
/// The last where the curvature is not negative, and only a higher order could lead down.
const SHORTEST_IF_FLAT: f64 = 2e-3;
const SHORTER: f64 = 0.25;
/// The least fall that shows a saddle, as a residual.
const CLEAR_FALL: f64 = 1e-11;

/// What a solver knows of the Lagrangian's curvature along the active limits.
#[derive(Clone, Copy, Debug)]
pub enum LeastCurvature<'a> {
    Unknown,
    /// A factorisation shows it to be clearly positive.
    Positive,
    /// The whole problem is convex.
    Convex,
    Along {
        direction: &'a [f64],
        is_negative: bool,
    },
}

impl LeastCurvature<'_> {
    /// The same in a scaled problem's own units, with `room` for the direction.
    pub fn unscaled<'a>(self, problem: &Scaled<'_>, room: &'a mut Vec<f64>) -> LeastCurvature<'a> {
        match self {
            Self::Unknown => LeastCurvature::Unknown,
            Self::Positive => LeastCurvature::Positive,
            Self::Convex => LeastCurvature::Convex,
            Self::Along {
                direction,
                is_negative,
            } => {
                problem.unscale_point(direction, room);
                LeastCurvature::Along {
                    direction: room,
                    is_negative,
                }
            }
        }
    }
}

/// A solver's step towards the optimum.
#[derive(Clone, Copy, Debug)]
pub struct NewtonStep<'a> {
    pub from: &'a [f64],
    pub direction: &'a [f64],
    /// Whether the Hessian was shifted, so that the length says nothing.
    pub is_damped: bool,
}

#[derive(Debug, Default)]
pub struct Search {
    space: TangentSpace,
    recurrence: Recurrence,
    pub profile: Profile,
    /// The direction last examined.
    pub direction: Vec<f64>,
    /// The last trial point.
    pub point: Vec<f64>,
    rows: Vec<f64>,
}

impl Search {
    /// The gain that Newton's step promises. If the solver has not `given` that step, the
    /// problem's Hessian products must be those of `at`.
    pub fn newton_gain(
        &mut self,
        problem: &mut dyn Problem,
        at: &Conditions,
        given: Option<NewtonStep<'_>>,
        enough: f64,
    ) -> f64 {
        if let Some(step) = given {
            let parts = step.from.iter().zip(&at.at.x).zip(step.direction);
            self.direction.clear();
            (self.direction).extend(parts.map(|((from, x), step)| (from - x) + step));
        } else {
            self.space.find(at, problem);
            self.direction.clear();
            self.direction
                .extend(at.variables.iter().map(|terms| terms.slope));
            self.space.weigh(&mut self.direction);
            if !self.solve(problem, |first| SOLVED * first) {
                self.normalise(at);
            }
        }
        let (mut gain, mut noise, mut length) = (0.0, 0.0, 1.0);
        for (j, (d, terms)) in self.direction.iter().zip(&at.variables).enumerate() {
            gain -= terms.slope * d;
            noise += ROUNDING * at.slope_terms(j) * d.abs();
            length = greater(d.abs() / terms.size, length);
        }
        let promised = greater(gain / length, 0.0);
        let is_small = at.objective.is_less(promised, enough);
        if is_small && given.is_some_and(|step| step.is_damped) && self.normalise(at) {
            return greater(promised, self.gain_by_values(problem, at, 1.0));
        }
        match gain > noise || is_small {
            true => promised,
            // Rounding could explain the slope along this step, so the values must decide.
            false => self.gain_by_values(problem, at, length.recip()),
        }
    }

    /// The fall at this length of `direction`, or at a shorter one if that is less.
    fn gain_by_values(&mut self, problem: &mut dyn Problem, at: &Conditions, length: f64) -> f64 {
        let lengths = [length, SHORTER * length];
        lengths.into_iter().fold(f64::INFINITY, |least, length| {
            least.min(
                self.change(problem, at, length)
                    .map_or(0.0, |change| greater(-change.whole, 0.0)),
            )
        })
    }

    /// Whether a nearby point, left in `point`, shows `at` to be a saddle or a maximum. It is
    /// within the bounds, and keeps the active rows to first order.
    pub fn finds_way_down(
        &mut self,
        problem: &mut dyn Problem,
        at: &Conditions,
        known: LeastCurvature<'_>,
    ) -> bool {
        let is_straight =
            (0..at.rows.len()).all(|i| problem.is_linear_row(i) || !is_active(at, problem, i));
        let is_untested = |j: usize| at.slope_terms(j) == 0.0 && at.variables[j].leverage == 0.0;
        let is_negative = match known {
            _ if is_straight && problem.is_convex() => return false,
            LeastCurvature::Convex => return false,
            // Fast convergence shows nothing of a variable that no force has ever moved.
            LeastCurvature::Positive if !(0..at.variables.len()).any(is_untested) => return false,
            LeastCurvature::Along {
                direction,
                is_negative,
            } => {
                direction[..at.variables.len()].clone_into(&mut self.direction);
                is_negative
            }
            LeastCurvature::Unknown | LeastCurvature::Positive => {
                problem.prepare_products(&at.at.x, 1.0, &at.multipliers);
                self.space.find(at, problem);
                let draw = |(j, &unit): (usize, &f64)| if unit > 0.0 { scatter(j, 1) } else { 0.0 };
                self.direction.clear();
                self.direction
                    .extend(self.space.units.iter().enumerate().map(draw));
                // The solution for a random residual leans towards the flattest direction.
                !self.solve(problem, |_| MISSED)
            }
        };
        // Along a curved row the Lagrangian says nothing beyond second order.
        let has_higher_orders = is_straight && !problem.is_quadratic();
        if !((is_negative || has_higher_orders) && self.normalise(at)) {
            return false;
        }
        let shortest = if is_negative {
            SHORTEST
        } else {
            SHORTEST_IF_FLAT
        };
        let found = backtrack(
            LONGEST,
            shortest,
            |length| SHORTER * SHORTER * length,
            |length| {
                let mut falls = |length: f64| self.falls_clearly(problem, at, length);
                [length, -length]
                    .into_iter()
                    .any(|length| falls(SHORTER * length) && falls(length))
            },
        );
        if found.is_none() && has_higher_orders && self.profile.falls(problem, at, &self.direction)
        {
            self.point.clone_from(&self.profile.point);
            return true;
        }
        found.is_some()
    }

    /// Solves for the residual in `direction`, and leaves the solution there. If it meets curvature
    /// that is not positive, it leaves that direction and returns `false`.
    fn solve(&mut self, problem: &mut dyn Problem, goal: impl Fn(f64) -> f64) -> bool {
        let Self {
            space,
            recurrence,
            direction,
            point,
            ..
        } = self;
        recurrence.begin(direction, space);
        direction.fill(0.0);
        let goal = goal(recurrence.residual_square());
        let affordable = if problem.hessian_cost() <= CHEAP_HESSIAN {
            MOST_PRODUCTS
        } else {
            FEW_PRODUCTS
        };
        let mut is_convex = true;
        for _ in 0..affordable.min(3 * direction.len()) {
            if recurrence.residual_square() <= goal || problem.deadline().has_passed() {
                break;
            }
            let curvature = recurrence.curvature(|d, out| {
                d.clone_into(point);
                space.weigh(point);
                problem.uncounted_product(point, out);
                space.weigh(out);
            });
            is_convex = curvature > 0.0;
            if !is_convex {
                direction.copy_from_slice(recurrence.direction());
                break;
            }
            add_scaled(
                direction,
                recurrence.residual_square() / curvature,
                recurrence.direction(),
            );
            recurrence.advance(curvature, space);
        }
        space.weigh(direction);
        is_convex
    }

    /// Makes `direction` one large move long. `false` if it has no length.
    fn normalise(&mut self, at: &Conditions) -> bool {
        let shares = self
            .direction
            .iter()
            .zip(&at.variables)
            .map(|(d, terms)| d.abs() / terms.size);
        let factor = shares.fold(0.0, greater).recip();
        let is_usable = factor.is_normal();
        (self.direction.iter_mut()).for_each(|d| *d = if is_usable { factor * *d } else { 0.0 });
        is_usable
    }

    fn falls_clearly(&mut self, problem: &mut dyn Problem, at: &Conditions, length: f64) -> bool {
        self.change(problem, at, length).is_some_and(|change| {
            let fall = -change.whole - 2.0 * change.first_order.abs();
            fall > 0.0 && !at.objective.is_less(fall, CLEAR_FALL)
        })
    }

    /// The Lagrangian's change at this length of `direction`, if the trial point keeps the limits.
    fn change(
        &mut self,
        problem: &mut dyn Problem,
        at: &Conditions,
        length: f64,
    ) -> Option<Change> {
        let (domain, x) = (problem.domain(), &at.at.x);
        let (mut first_order, mut clipped) = (0.0, 0.0);
        for (j, point) in zeroed(&mut self.point, x.len()).iter_mut().enumerate() {
            let (wanted, terms) = (x[j] + length * self.direction[j], at.variables[j]);
            *point = wanted.max(domain.lower[j]).min(domain.upper[j]);
            clipped = greater((*point - wanted).abs() * terms.leverage, clipped);
            first_order += terms.slope * (*point - x[j]);
        }
        let has_active_rows = || (0..at.rows.len()).any(|i| is_active(at, problem, i));
        if clipped > length * length && has_active_rows() {
            return None;
        }
        let mut whole = problem.objective(&self.point) - at.at.objective;
        let mut magnitude = at.at.objective.abs();
        problem.constraints(&self.point, zeroed(&mut self.rows, at.rows.len()));
        for (i, &value) in self.rows.iter().enumerate() {
            if !is_active(at, problem, i) && problem.domain().nearest_allowed(i, value) != value {
                return None;
            }
            whole += at.multipliers[i] * (value - at.at.rows[i]);
            magnitude += at.multipliers[i].abs() * at.rows[i].own;
        }
        Some(Change {
            whole: whole + ROUNDING * magnitude,
            first_order,
        })
    }
}

/// The search for a saddle by itself, for a subproblem without rows.
#[derive(Debug, Default)]
pub struct SaddleTest {
    conditions: Conditions,
    search: Search,
}

impl SaddleTest {
    /// A point that shows `x` to be a saddle or a maximum.
    pub fn way_down(
        &mut self,
        problem: &mut dyn Problem,
        x: &[f64],
        typical: &Sizes,
        known: LeastCurvature<'_>,
    ) -> Option<&[f64]> {
        x.clone_into(&mut self.conditions.at.x);
        self.conditions.evaluate(problem, typical);
        self.search
            .finds_way_down(problem, &self.conditions, known)
            .then_some(&self.search.point)
    }
}

struct Change {
    /// With what rounding may have taken off it put back.
    whole: f64,
    first_order: f64,
}
