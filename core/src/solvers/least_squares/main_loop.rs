//! Steps until the check of optimality is satisfied.

use super::descent::Descent;
use super::watchdog::Watchdog;
use super::{degeneracy, refusal};
use crate::linalg::vector::{greater, norm};
use crate::nlp::failure::Failure;
use crate::nlp::initial_point::Repair;
use crate::nlp::problem::Problem;
use crate::optimality::{Aid, PrimalDual, StallTest};
use crate::solvers::driver::{Figures, Monitor, State, Stop};

struct Parameters {
    /// The check is asked once the solver's own error is within this multiple of the target.
    worth_asking: f64,
    /// Or once the squares are this fraction of what they were at first, as they may tend to zero.
    vanished: f64,
    /// A fit's estimates are read to more digits than its objective can vouch for. So where a
    /// factorisation takes no more multiplications than this, it goes on until they have settled…
    cheap: f64,
    /// …each against its own value, or this fraction of its typical size if that is more.
    small: f64,
    /// The run has stalled after so many steps that lower neither the objective nor the gain.
    patience: usize,
    /// The steps that it goes on down a valley in which the model has degenerated, before it asks again.
    respite: usize,
}

const PARAMETERS: Parameters = Parameters {
    worth_asking: 2.0,
    vanished: 1e-20,
    cheap: 1e6,
    small: 1e-4,
    patience: 3,
    respite: 20,
};

pub struct Fitting<'a, 'm> {
    pub problem: &'a mut dyn Problem,
    pub monitor: &'a mut Monitor<'m>,
    pub descent: &'a mut Descent,
    pub watchdog: &'a mut Watchdog,
    pub state: &'a mut State,
}

impl Fitting<'_, '_> {
    /// Leaves the lowest point reached in the state, whatever the result.
    pub fn solve(&mut self) -> Result<Stop, Failure> {
        if !self.descent.limits.read(self.problem, &self.state.x) {
            return Err(Failure::Infeasible);
        }
        self.start()?;
        self.watchdog.reset();
        let outcome = self.descend();
        self.write_state();
        outcome.map(|()| Stop::Optimal)
    }

    fn start(&mut self) -> Result<(), Failure> {
        let (problem, typical, x) = (
            &mut *self.problem,
            &self.monitor.termination.typical().variables,
            &self.state.x,
        );
        let mut starts = |offset: &dyn Fn(usize) -> f64| {
            self.descent
                .start(problem, |j| x[j] + offset(j) * typical[j], typical)
        };
        if !(starts(&|_| 0.0) || Repair::Nudge.run(starts)) {
            return Err(Failure::Evaluation { at: x.clone() });
        }
        match self.descent.model.has_negative_weight {
            true => Err(refusal(
                "needs a sum of squares, but this objective rewards one of them",
            )),
            false => Ok(()),
        }
    }

    /// Steps until the check has accepted a point, and can expect no better.
    fn descend(&mut self) -> Result<(), Failure> {
        let (first_size, mut stall, mut is_stuck) =
            (self.descent.model.size, StallTest::default(), false);
        let is_cheap = self.descent.system.cost() <= PARAMETERS.cheap;
        let (mut length, mut next_test) = (None, 0);
        loop {
            self.report(length);
            self.descent.find_step(self.problem);
            let Descent {
                point, model, gain, ..
            } = &*self.descent;
            stall.note(point.value, model.noise, *gain);
            is_stuck |= stall.has_stalled(PARAMETERS.patience);
            let is_last = is_stuck || self.monitor.is_out_of_iterations();
            let has_vanished = model.size <= PARAMETERS.vanished * first_size;
            let is_done = has_vanished
                || self.is_near() && (!is_cheap || stall.idle_steps() > 0 || self.has_settled());
            if is_last || is_done && self.monitor.iterations() >= next_test {
                let was_full = self.descent.find_full_step(self.problem);
                if !self.state.is_reused {
                    self.descent.shed();
                    self.watchdog.shed();
                }
                self.write_state();
                let (check, State { x, multipliers, .. }) =
                    (&mut *self.monitor.termination, &*self.state);
                let inverse = &mut |v: &mut [f64]| self.descent.system.solve(v);
                check.test(
                    self.problem,
                    PrimalDual { x, multipliers },
                    &mut Aid::Inverse(inverse),
                );
                if (is_last || check.has_incumbent())
                    && let Some(variables) =
                        degeneracy::find(self.descent, self.problem, &check.typical().variables)
                {
                    check.discard();
                    if is_last {
                        return Err(Failure::IllConditioned { variables });
                    }
                    next_test = self.monitor.iterations() + PARAMETERS.respite;
                }
                let check = &*self.monitor.termination;
                if check.is_satisfied() || is_stuck && check.has_incumbent() {
                    return Ok(());
                }
                if is_stuck {
                    return Err(Failure::Stalled);
                }
                if !was_full {
                    self.descent.find_step(self.problem);
                }
            }
            self.monitor.advance()?;
            length = self.take_step()?;
            is_stuck = length.is_none();
        }
    }

    /// Shrinks the radius until a step is taken, and returns its length. `None` if none can be.
    fn take_step(&mut self) -> Result<Option<f64>, Failure> {
        if self
            .watchdog
            .is_due(self.descent, self.monitor.iterations())
            && self.leap()?
        {
            return Ok(Some(norm(&self.descent.step)));
        }
        while self.descent.can_move() {
            if self.descent.try_step(self.problem) {
                return Ok(Some(norm(&self.descent.step)));
            }
            self.monitor.check_time()?;
            if self.descent.is_full() && self.watchdog.is_rested(self.monitor.iterations()) {
                if self.leap()? {
                    return Ok(Some(norm(&self.descent.step)));
                }
            } else {
                self.descent.find_step(self.problem);
            }
        }
        Ok(None)
    }

    /// Takes whole Gauss-Newton steps under the watchdog. `false` if it has had to call them back.
    fn leap(&mut self) -> Result<bool, Failure> {
        self.watchdog.begin(self.descent);
        let mut outcome = Ok(false);
        while outcome.is_ok() && self.watchdog.take_step(self.descent, self.problem) {
            if self.watchdog.has_gained(self.descent) {
                return Ok(true);
            }
            self.report(Some(norm(&self.descent.step)));
            outcome = self.monitor.advance().map(|()| false);
        }
        self.watchdog
            .call_back(self.descent, self.problem, self.monitor.iterations());
        outcome
    }

    /// A guess, from the solver's own figures, that the check would be satisfied.
    fn is_near(&self) -> bool {
        let (
            Descent {
                point,
                model,
                system,
                gain,
                ..
            },
            check,
        ) = (&*self.descent, &*self.monitor.termination);
        let allowed = PARAMETERS.worth_asking * check.tolerance().target;
        let is_level = |j: usize| {
            let size = greater(point.x[j].abs(), check.typical().variables[j]);
            let terms = greater(model.column_norms[j].powi(2) * size, model.size / size);
            system.is_held(j) || model.gradient[j].abs() <= allowed * terms
        };
        *gain <= model.noise || *gain <= allowed * model.size && (0..point.x.len()).all(is_level)
    }

    fn has_settled(&self) -> bool {
        let (Descent { point, step, .. }, check) = (&*self.descent, &*self.monitor.termination);
        let mut parts = step.iter().zip(&point.x).zip(&check.typical().variables);
        parts.all(|((step, x), size)| {
            step.abs() <= check.tolerance().target * greater(x.abs(), PARAMETERS.small * size)
        })
    }

    fn write_state(&mut self) {
        let Descent {
            point,
            model,
            limits,
            multipliers,
            ..
        } = &mut *self.descent;
        self.state.x.clone_from(&point.x);
        limits.write_multipliers(&point.x, &model.gradient, multipliers);
        self.state.multipliers.clone_from(multipliers);
    }

    fn report(&mut self, step: Option<f64>) {
        if self.monitor.is_watched() {
            let Descent {
                point,
                model,
                limits,
                ..
            } = &*self.descent;
            let free = model
                .gradient
                .iter()
                .enumerate()
                .filter(|&(j, &slope)| !limits.holds(j, point.x[j], slope));
            let stationarity = free.map(|(_, slope)| slope * slope).sum::<f64>().sqrt();
            self.monitor.report(
                self.problem,
                &point.x,
                Figures {
                    objective: point.value,
                    stationarity,
                    step,
                    ..Figures::default()
                },
            );
        }
    }
}
