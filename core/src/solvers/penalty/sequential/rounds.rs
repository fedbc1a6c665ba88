//! What both methods do in and between their rounds: minimise, judge, and tell an infeasible or
//! unbounded model from a penalty that is still too weak.

use super::InnerSolver;
use super::function::Penalised;
use super::terms::Term;
use crate::linalg::vector::worst;
use crate::line_search::Point;
use crate::solvers::driver::{Failure, Iterate, Monitor, State, Stop};
use crate::solvers::unconstrained::descent::{Descent, Move};
use crate::solvers::verify::Residuals;

/// A model is suspected of being infeasible once ε has shrunk by this factor without halving the
/// violation.
const SUSPICIOUS: f64 = 1e-4;
/// The run gives up once ε has shrunk by this factor without a better point: the objective is
/// then lost in the rounding of the penalty.
const FUTILE: f64 = 1e-24;
/// It also ends after this many rounds that a weak penalty cannot explain bring no better point:
/// with an acceptable point in hand, and without.
const IDLE_ROUNDS: (usize, usize) = (4, 16);
/// The most times that a run goes on from a point that the final check finds to be a saddle.
const MOST_ESCAPES: usize = 3;
/// The violation is at a local minimum when its gradient is this small beside itself.
const FLAT: f64 = 1e-10;
/// A violation that counts as none: of a row with unit gradient, and relative to the row's parts.
const FEASIBLE: (f64, f64) = (1e-9, 1e-13);
/// A runaway proves the model unbounded if it keeps this share of its gain when made feasible.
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
    /// The violation outgrew the leash, and the point is back where the round began.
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
    pub leash: f64,
    inner: &'a dyn InnerSolver,
    descent: Descent,
    monitor: &'a mut Monitor<'m>,
    /// Holds the best point so far.
    state: &'a mut State,
    best: Record,
    least_violation: Record,
    idle_rounds: usize,
    escapes: usize,
}

/// The least that a figure has been, and ε at the time.
#[derive(Clone, Copy)]
struct Record {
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
        let x = f.extend(&state.x);
        let descent = Descent::start(inner, &mut f, &x).map_err(|failure| own(failure, &f))?;
        let record = Record {
            figure: f64::INFINITY,
            epsilon: f.epsilon,
        };
        let mut rounds = Self {
            f,
            x: descent.point().x.clone(),
            residuals: Residuals::default(),
            leash: f64::INFINITY,
            inner,
            descent,
            monitor,
            state,
            best: record,
            least_violation: record,
            idle_rounds: 0,
            escapes: 0,
        };
        rounds.report();
        Ok(rounds)
    }

    /// One round: minimises `P` until `‖∇P‖ ≤ tolerance`, and reports the result.
    pub fn minimise(&mut self, tolerance: f64) -> Result<Ending, Failure> {
        self.monitor.advance()?;
        let from = self.x.clone();
        let ending = self.descend(&from, |point| point.steepness <= tolerance);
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
        let (f, descent) = (&mut self.f, &mut self.descent);
        descent
            .restart(f, from)
            .map_err(|failure| own(failure, f))?;
        let mut last = Move::Stepped;
        for _ in 0..self.inner.settings().max_iterations {
            let done = is_done(descent.point());
            if (done || last == Move::Stalled) && !descent.find_escape(f) {
                return Ok(if done {
                    Ending::Minimised
                } else {
                    Ending::Stalled
                });
            }
            self.monitor.check_time()?;
            last = descent.step(f);
            if last == Move::Runaway {
                return Ok(Ending::Runaway);
            }
            if f.with_objective && f.strain() > self.leash {
                return Ok(Ending::Strayed);
            }
        }
        Ok(Ending::Unfinished)
    }

    fn report(&mut self) {
        self.f.visit(&self.x);
        let f = &self.f;
        let figures = Iterate {
            objective: f.objective,
            violation: self.violations().fold(0.0, worst),
            stationarity: self.descent.point().steepness,
            penalty: Some(1.0 / f.epsilon),
            ..Iterate::default()
        };
        self.monitor.report(f.problem, &self.x[..f.own], figures);
    }

    /// The violation of each term at the last point reported.
    pub fn violations(&self) -> impl Iterator<Item = f64> + '_ {
        self.f.terms.iter().map(|term| self.f.violation(term))
    }

    /// Makes the last point reported the answer.
    pub fn keep(&mut self) {
        self.state.x.copy_from_slice(&self.x[..self.f.own]);
        self.state.multipliers.copy_from_slice(&self.f.multipliers);
    }

    /// Checks the last point reported, and ends the run if it is optimal or nothing more can be
    /// gained.
    pub fn judge(&mut self, ending: Ending) -> Result<Option<Stop>, Failure> {
        let (f, settings) = (&mut self.f, self.monitor.settings());
        let verifier = self.monitor.verifier();
        self.residuals = verifier.measure(f.problem, &self.x[..f.own], &f.multipliers);
        let (figure, epsilon) = (self.residuals.largest(), f.epsilon);
        let feasible = self.residuals.feasibility() <= settings.acceptable_tolerance();
        self.idle_rounds += usize::from(feasible || ending == Ending::Unfinished);
        if figure < self.best.figure {
            (self.best, self.idle_rounds) = (Record { figure, epsilon }, 0);
            self.keep();
        }
        if figure <= settings.target_tolerance() {
            return Ok((!self.leave_saddle()).then_some(Stop::Optimal));
        }
        let acceptable = self.best.figure <= settings.acceptable_tolerance();
        let patience = if acceptable {
            IDLE_ROUNDS.0
        } else {
            IDLE_ROUNDS.1
        };
        if !feasible && !acceptable {
            self.watch_violation()?;
        }
        if self.idle_rounds < patience && epsilon >= FUTILE * self.best.epsilon {
            Ok(None)
        } else if acceptable {
            Ok(Some(Stop::Optimal))
        } else {
            Err(Failure::Stalled)
        }
    }

    /// Moves downhill if the point just measured is a saddle along the constraints.
    fn leave_saddle(&mut self) -> bool {
        let (own, verifier) = (self.f.own, self.monitor.verifier());
        match verifier.way_down(self.f.problem, &self.x[..own]) {
            Some(lower) if self.escapes < MOST_ESCAPES => self.x[..own].copy_from_slice(lower),
            _ => return false,
        }
        self.escapes += 1;
        self.best.figure = f64::MAX;
        true
    }

    /// Fails if the violation has stopped falling because it is at a local minimum.
    pub fn watch_violation(&mut self) -> Result<(), Failure> {
        let (figure, epsilon) = (self.violations().fold(0.0, worst), self.f.epsilon);
        let least = &mut self.least_violation;
        if figure < 0.5 * least.figure {
            *least = Record { figure, epsilon };
        } else if epsilon <= SUSPICIOUS * least.epsilon {
            least.epsilon = epsilon;
            let from = self.x.clone();
            if self.restore(&from)?.is_final() {
                self.accept_lowest();
                let (f, verifier) = (&mut self.f, self.monitor.verifier());
                let found = verifier.measure(f.problem, &self.x[..f.own], &f.multipliers);
                if found.feasibility() > self.monitor.settings().acceptable_tolerance() {
                    self.f.multipliers.fill(0.0);
                    self.keep();
                    return Err(Failure::Infeasible);
                }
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
        if is_feasible(&self.f) {
            self.x = far;
        } else {
            self.restore(&far)?;
            self.accept_lowest();
        }
        if is_feasible(&self.f) && gain > 0.0 && before - self.f.objective >= KEPT_GAIN * gain {
            self.keep();
            return Err(Failure::Unbounded);
        }
        self.x = from;
        Ok(())
    }

    /// Minimises the violation alone.
    fn restore(&mut self, from: &[f64]) -> Result<Ending, Failure> {
        let (terms, epsilon) = (self.f.terms.clone(), self.f.epsilon);
        self.f.visit(from);
        for (k, term) in terms.iter().enumerate() {
            let steepest = self.f.steepest(term);
            // A row that has grown steep on the way would overflow or drown the others.
            self.f.terms[k].scale = term.scale.min(1.0 / steepest);
            self.f.terms[k].shift = 0.0;
        }
        (self.f.with_objective, self.f.epsilon) = (false, 1.0);
        let ending = self.descend(from, |point| point.steepness <= FLAT * point.value.sqrt());
        (self.f.with_objective, self.f.epsilon, self.f.terms) = (true, epsilon, terms);
        match ending {
            Err(Failure::Evaluation { .. }) => Ok(Ending::Unfinished),
            ending => ending,
        }
    }

    fn accept_lowest(&mut self) {
        self.x.copy_from_slice(self.descent.lowest());
        self.f.visit(&self.x);
    }
}

/// Whether the last point visited meets every row, as far as its digits allow.
fn is_feasible(f: &Penalised<'_>) -> bool {
    let allowed = |term: &Term| FEASIBLE.0 / term.scale + FEASIBLE.1 * f.magnitude(term);
    (f.terms.iter()).all(|term| f.violation(term) <= allowed(term) && allowed(term).is_finite())
}

/// Drops the slacks from the point that a failure names.
fn own(mut failure: Failure, f: &Penalised<'_>) -> Failure {
    if let Failure::Evaluation { at } = &mut failure {
        at.truncate(f.own);
    }
    failure
}
