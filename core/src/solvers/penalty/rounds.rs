//! What both methods do in and between their rounds: minimise, judge, and tell an infeasible or
//! unbounded model from a penalty that is still too weak.

use super::InnerSolver;
use super::function::Penalised;
use super::subproblem::Subproblem;
use super::terms::Term;
use crate::linalg::vector::worst;
use crate::line_search::Objective;
use crate::line_search::Point;
use crate::nlp::failure::Failure;
use crate::nlp::problem::move_within;
use crate::optimality::{
    Aid, Check, Criteria, PrimalDual, Residuals, Tolerance, UnboundednessTest,
};
use crate::solvers::driver::{Figures, MOST_RESTARTS, Monitor, State, Stop};
use crate::solvers::unconstrained::descent::Descent;

/// A model is suspected of being infeasible once ε has shrunk by this factor without halving the
/// violation.
const SUSPICIOUS: f64 = 1e-4;
/// The run gives up once ε has shrunk by this factor without a better point: the objective is
/// then lost in the rounding of the penalty.
const FUTILE: f64 = 1e-24;
/// It also ends after this many rounds that a weak penalty cannot explain bring no better point:
/// with an acceptable point in hand, and without.
const IDLE_IF_ACCEPTED: usize = 4;
const IDLE_OTHERWISE: usize = 16;
/// The violation is at a local minimum when its gradient is this small beside itself.
const FLAT: f64 = 1e-10;
/// A least violation must exceed this fraction of the violated rows' terms, whose rounding is part of it.
const ABOVE_ROUNDING: f64 = 1e-13;
/// A violation that counts as none: beside a row's typical size, and beside its terms.
const OF_SIZE: f64 = 1e-9;
const OF_TERMS: f64 = 1e-13;
/// A runaway proves the model unbounded if it keeps this fraction of its gain when made feasible.
const KEPT_GAIN: f64 = 0.5;

/// How the minimisation of one function ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// At the tolerance.
    Minimised,
    /// Short of the tolerance, where no step helps.
    Stalled,
    /// At the inner solver's iteration limit.
    Unfinished,
    /// The function is unbounded below, and the point is back where the round began.
    Runaway,
    /// The violation outgrew its limit, and the point is back where the round began.
    Strayed,
}

impl Ending {
    /// Whether the function is as low as the inner solver can bring it.
    pub fn is_final(self) -> bool {
        matches!(self, Self::Minimised | Self::Stalled)
    }
}

pub struct Rounds<'a, 'm> {
    pub f: Penalised<'a>,
    /// The variables, slacks included.
    pub x: Vec<f64>,
    pub residuals: Residuals,
    /// The [`Penalised::strain`] at which a round is abandoned.
    pub largest_strain: f64,
    inner: &'a dyn InnerSolver,
    descent: Descent,
    /// With the typical sizes in the units of the penalty function.
    criteria: Criteria,
    /// Finds the saddles of that function.
    check: Check,
    unboundedness: UnboundednessTest,
    monitor: &'a mut Monitor<'m>,
    /// Holds the best point so far.
    state: &'a mut State,
    best: Lowest,
    least_violation: Lowest,
    idle_rounds: usize,
}

/// The least that a figure has been, and ε at the time.
#[derive(Clone, Copy)]
struct Lowest {
    figure: f64,
    epsilon: f64,
}

impl<'a, 'm> Rounds<'a, 'm> {
    /// Reports the start as iteration 0.
    pub fn start(
        mut f: Penalised<'a>,
        inner: &'a dyn InnerSolver,
        monitor: &'a mut Monitor<'m>,
        state: &'a mut State,
    ) -> Result<Self, Failure> {
        let (mut x, mut typical) = (
            Vec::new(),
            f.problem.scale_scales(monitor.termination.typical()),
        );
        f.problem.scale_point(&state.x, &mut x);
        let x = f.extend(&x);
        typical.variables = f.extend(&typical.variables);
        let mut descent = Descent::new(inner, &mut f, x.len())?;
        if !descent.restart(&mut f, &x, |j| typical.variables[j]) {
            return Err(Failure::Evaluation {
                at: state.x.clone(),
            });
        }
        let record = Lowest {
            figure: f64::INFINITY,
            epsilon: f.epsilon,
        };
        let mut rounds = Self {
            f,
            x: descent.point().x.clone(),
            residuals: Residuals::default(),
            largest_strain: f64::INFINITY,
            inner,
            descent,
            criteria: Criteria {
                tolerance: monitor.termination.tolerance(),
                typical,
            },
            check: Check::default(),
            unboundedness: UnboundednessTest::default(),
            monitor,
            state,
            best: record,
            least_violation: record,
            idle_rounds: 0,
        };
        rounds.report();
        Ok(rounds)
    }

    /// One round: minimises `P` until `‖∇P‖ ≤ tolerance`, and reports the result.
    pub fn minimise(&mut self, tolerance: f64) -> Result<Ending, Failure> {
        self.monitor.advance()?;
        let from = self.x.clone();
        let ending = self.descend(&from, |point| point.gradient_norm <= tolerance);
        if ending.is_err() && self.best.figure == f64::INFINITY {
            self.accept_lowest();
            self.keep();
        }
        let ending = ending?;
        match ending {
            Ending::Runaway => self.examine_runaway()?,
            Ending::Strayed => {}
            _ => self.x.copy_from_slice(self.descent.lowest()),
        }
        self.report();
        Ok(ending)
    }

    fn descend(
        &mut self,
        from: &[f64],
        is_done: impl Fn(&Point) -> bool,
    ) -> Result<Ending, Failure> {
        self.restart(from)?;
        let value = self.descent.point().value;
        self.unboundedness
            .reset(&self.f.domain, (from, value), &self.criteria.typical);
        let (mut has_moved, mut escapes) = (true, 0..MOST_RESTARTS);
        for _ in 0..self.inner.settings().iteration_limit() {
            let done = is_done(self.descent.point());
            if done || !has_moved {
                let lower = self.escape();
                match escapes.next().and(lower) {
                    Some(lower) => self.restart(&lower)?,
                    None => {
                        return Ok(if done {
                            Ending::Minimised
                        } else {
                            Ending::Stalled
                        });
                    }
                }
            }
            self.monitor.check_time()?;
            has_moved = self.descent.step(&mut self.f);
            if self.f.with_objective && self.f.strain() > self.largest_strain {
                return Ok(Ending::Strayed);
            }
            if self.has_diverged() {
                return Ok(Ending::Runaway);
            }
        }
        Ok(Ending::Unfinished)
    }

    /// A lower point, if the descent is at a saddle of `P`.
    fn escape(&mut self) -> Option<Vec<f64>> {
        let x = self.descent.point().x.clone();
        let mut inverse =
            (self.descent.inverse(&mut self.f)).map(|factors| |v: &mut [f64]| factors.solve(v));
        let aid = &mut inverse
            .as_mut()
            .map_or(Aid::None, |inverse| Aid::Inverse(inverse));
        let (problem, candidate) = (
            &mut Subproblem::new(&mut self.f),
            PrimalDual {
                x: &x,
                multipliers: &[],
            },
        );
        // The terms of `P`, and with them its pattern, change from round to round.
        self.check.forget_structure();
        let is_saddle = self
            .check
            .is_saddle(problem, candidate, &self.criteria, aid);
        is_saddle.then(|| self.check.lower_point().to_vec())
    }

    fn restart(&mut self, from: &[f64]) -> Result<(), Failure> {
        if self
            .descent
            .restart(&mut self.f, from, |j| self.criteria.typical.variables[j])
        {
            return Ok(());
        }
        let mut at = Vec::new();
        self.f.problem.unscale_point(from, &mut at);
        Err(Failure::Evaluation { at })
    }

    /// Whether `P` is unbounded below, in which case the descent is left far along the ray.
    fn has_diverged(&mut self) -> bool {
        let (point, f) = (self.descent.point(), &mut self.f);
        let within = |f: &Penalised<'_>, x: &[f64]| {
            let mut x = x.to_vec();
            move_within(&mut x, &f.domain.lower, &f.domain.upper);
            x
        };
        let x = point.x.iter().copied();
        self.unboundedness.has_diverged(x.clone(), point.value)
            || self.unboundedness.passes_milestone(x, point.value)
                && (self
                    .unboundedness
                    .follow_ray(&point.x, point.value, |x| f.value(&within(f, x))))
                .is_some_and(|far| self.restart(&within(&self.f, &far)).is_ok())
    }

    fn report(&mut self) {
        self.f.visit(&self.x);
        let (f, scales) = (&self.f, self.f.problem.scales());
        let figures = Figures {
            objective: f.objective * scales.objective,
            violation: f
                .terms
                .iter()
                .map(|term| f.violation(term) * scales.rows[term.row])
                .fold(0.0, worst),
            stationarity: self.descent.point().gradient_norm,
            penalty: Some(1.0 / f.epsilon),
            ..Figures::default()
        };
        self.monitor.report(&f.problem, &self.x[..f.own], figures);
    }

    /// The violation of each term at the last point reported.
    pub fn violations(&self) -> impl Iterator<Item = f64> + '_ {
        self.f.terms.iter().map(|term| self.f.violation(term))
    }

    /// Makes the last point reported the answer.
    pub fn keep(&mut self) {
        self.f
            .problem
            .unscale_point(&self.x[..self.f.own], &mut self.state.x);
        self.f
            .problem
            .unscale_multipliers(&self.f.multipliers, &mut self.state.multipliers);
    }

    /// Checks the last point reported, and ends the run if it is optimal or nothing more can be
    /// gained.
    pub fn judge(&mut self, ending: Ending) -> Result<Option<Stop>, Failure> {
        self.residuals = self.test_convergence();
        let Tolerance { acceptable, .. } = self.monitor.termination.tolerance();
        let (figure, epsilon) = (self.residuals.largest(), self.f.epsilon);
        let feasible = self.residuals.feasibility() <= acceptable;
        self.idle_rounds += usize::from(feasible || ending == Ending::Unfinished);
        if figure < self.best.figure {
            (self.best, self.idle_rounds) = (Lowest { figure, epsilon }, 0);
            self.keep();
        }
        let has_accepted = self.monitor.termination.has_incumbent();
        if !feasible && !has_accepted {
            self.watch_violation()?;
        }
        let patience = if has_accepted {
            IDLE_IF_ACCEPTED
        } else {
            IDLE_OTHERWISE
        };
        let is_over = self.idle_rounds >= patience || epsilon < FUTILE * self.best.epsilon;
        match (
            self.monitor.termination.is_satisfied() || is_over,
            has_accepted,
        ) {
            (false, _) => Ok(None),
            (true, true) => Ok(Some(Stop::Optimal)),
            (true, false) => Err(Failure::Stalled),
        }
    }

    /// Puts the last point reported to the check.
    fn test_convergence(&mut self) -> Residuals {
        let (f, mut x, mut multipliers) = (&mut self.f, Vec::new(), Vec::new());
        f.problem.unscale_point(&self.x[..f.own], &mut x);
        f.problem
            .unscale_multipliers(&f.multipliers, &mut multipliers);
        self.monitor.termination.test(
            f.problem.inner,
            PrimalDual {
                x: &x,
                multipliers: &multipliers,
            },
            &mut Aid::None,
        )
    }

    /// Fails if the violation has stopped falling because it is at a local minimum.
    pub fn watch_violation(&mut self) -> Result<(), Failure> {
        let (figure, epsilon) = (self.violations().fold(0.0, worst), self.f.epsilon);
        let least = &mut self.least_violation;
        if figure < 0.5 * least.figure {
            *least = Lowest { figure, epsilon };
        } else if epsilon <= SUSPICIOUS * least.epsilon {
            least.epsilon = epsilon;
            let from = self.x.clone();
            let is_least = self.restore(&from)?;
            // In a model with no objective, this point may be the best answer.
            self.accept_lowest();
            let feasibility = self.test_convergence().feasibility();
            if is_least && feasibility > self.monitor.termination.tolerance().acceptable {
                self.f.multipliers.fill(0.0);
                self.keep();
                return Err(Failure::Infeasible);
            }
            self.x = from;
            self.f.visit(&self.x);
        }
        Ok(())
    }

    /// Fails if a feasible point lies as far down as the runaway has gone.
    fn examine_runaway(&mut self) -> Result<(), Failure> {
        let (from, far) = (self.x.clone(), self.descent.point().x.clone());
        self.f.visit(&from);
        let before = self.f.objective;
        self.f.visit(&far);
        let gain = before - self.f.objective;
        if self.is_feasible() {
            self.x = far;
        } else {
            self.restore(&far)?;
            self.accept_lowest();
        }
        if self.is_feasible() && gain > 0.0 && before - self.f.objective >= KEPT_GAIN * gain {
            self.keep();
            return Err(Failure::Unbounded);
        }
        self.x = from;
        Ok(())
    }

    /// Minimises the violation alone, and tells whether the check passes the result as a minimum of it.
    fn restore(&mut self, from: &[f64]) -> Result<bool, Failure> {
        let (terms, epsilon) = (self.f.terms.clone(), self.f.epsilon);
        self.f.visit(from);
        for (k, term) in terms.iter().enumerate() {
            let slope = self.f.largest_slope(term);
            // A row that has grown steep on the way would overflow or drown the others.
            self.f.terms[k].scale = term.scale.min(1.0 / slope);
            self.f.terms[k].shift = 0.0;
        }
        (self.f.with_objective, self.f.epsilon) = (false, 1.0);
        let ending = self.descend(from, |point| {
            point.gradient_norm <= FLAT * point.value.sqrt()
        });
        let is_least = match ending {
            Err(Failure::Evaluation { .. }) => Ok(false),
            ending => ending.map(|ending| ending.is_final() && self.is_minimum()),
        };
        (self.f.with_objective, self.f.epsilon, self.f.terms) = (true, epsilon, terms);
        is_least
    }

    /// The violation is scaled to 1, so that the check cannot take it for one that tends to zero.
    fn is_minimum(&mut self) -> bool {
        self.f.visit(self.descent.lowest());
        let violated = self.f.terms.iter().filter(|term| term.excess.is_some());
        let terms = violated
            .map(|term| term.scale * self.f.magnitude(term))
            .fold(0.0, worst);
        if self.f.strain() <= ABOVE_ROUNDING * terms {
            return false;
        }
        self.f.epsilon = self.f.value(self.descent.lowest()).max(f64::MIN_POSITIVE);
        let candidate = PrimalDual {
            x: self.descent.lowest(),
            multipliers: &[],
        };
        self.check.forget_structure();
        let found = (self.check).certify(
            &mut Subproblem::new(&mut self.f),
            candidate,
            &self.criteria,
            &mut Aid::None,
        );
        found.residuals.within(self.criteria.tolerance.acceptable) && !found.is_saddle
    }

    fn accept_lowest(&mut self) {
        self.x.copy_from_slice(self.descent.lowest());
        self.f.visit(&self.x);
    }

    /// Whether the last point visited meets every row, as far as its digits allow.
    fn is_feasible(&self) -> bool {
        let allowed = |term: &Term| {
            OF_SIZE * self.criteria.typical.rows[term.row] + OF_TERMS * self.f.magnitude(term)
        };
        (self.f.terms.iter())
            .all(|term| self.f.violation(term) <= allowed(term) && allowed(term).is_finite())
    }
}
