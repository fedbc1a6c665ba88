//! The loop that every unconstrained solver runs.

use super::descent::{Descent, Recipe};
use super::stop::StopRule;
use crate::linalg::vector::greater;
use crate::line_search::{Point, Unpenalised};
use crate::nlp::failure::Failure;
use crate::nlp::problem::Problem;
use crate::nlp::scaling::{REVISION_PERIOD, Scaled, Scaling};
use crate::optimality::{Aid, PrimalDual};
use crate::solvers::driver::{Figures, Monitor, State, Stop};

/// The check of optimality is first asked at this multiple of the target.
const WORTH_ASKING: f64 = 4.0;
/// After a refusal it waits for the slopes to fall by the factor that was missing, within these.
const LONGEST_WAIT: f64 = 1e-3;
const SHORTEST_WAIT: f64 = 0.5;

/// What is kept from one solve to the next.
struct Buffers {
    descent: Descent,
    scaling: Scaling,
    x: Vec<f64>,
    direction: Vec<f64>,
}

struct Minimisation<'a, 'm> {
    problem: Scaled<'a>,
    monitor: &'a mut Monitor<'m>,
    descent: &'a mut Descent,
    /// A point and a direction in the problem's own units.
    x: &'a mut Vec<f64>,
    direction: &'a mut Vec<f64>,
    /// The largest first-order change over one scale factor at which the check is next asked.
    threshold: f64,
}

pub fn minimise(
    recipe: &dyn Recipe,
    rule: Option<StopRule>,
    problem: &mut dyn Problem,
    monitor: &mut Monitor<'_>,
    state: &mut State,
) -> Result<Stop, Failure> {
    let kept = state.take_scratch::<Buffers>();
    let mut workspace = match kept.and_then(|mut kept| kept.descent.renew().then_some(kept)) {
        Some(kept) => kept,
        None => Box::new(Buffers {
            descent: Descent::new(recipe, &mut Unpenalised(problem), state.x.len())?,
            scaling: Scaling::default(),
            x: Vec::new(),
            direction: Vec::new(),
        }),
    };
    let Buffers {
        descent,
        scaling,
        x,
        direction,
    } = &mut *workspace;
    scaling.is_frugal = !state.is_reused;
    let problem = match recipe.is_scaled() && rule.is_none() {
        true => Scaled::new(problem, scaling, Some(monitor.termination.typical())),
        false => Scaled::as_written(problem, scaling),
    };
    x.clone_from(&state.x);
    let mut run = Minimisation {
        problem,
        monitor,
        descent,
        x,
        direction,
        threshold: f64::INFINITY,
    };
    run.restart()?;
    let outcome = run.iterate(rule);
    match outcome {
        Ok(_) => run
            .problem
            .unscale_point(&run.descent.point().x, &mut state.x),
        Err(Failure::Unbounded) => state.x.clone_from(run.x),
        Err(_) => run
            .problem
            .unscale_point(run.descent.lowest(), &mut state.x),
    }
    state.scratch = Some(workspace);
    outcome
}

impl Minimisation<'_, '_> {
    fn iterate(&mut self, rule: Option<StopRule>) -> Result<Stop, Failure> {
        let mut has_moved = true;
        loop {
            self.report();
            if self.has_diverged() {
                return Err(Failure::Unbounded);
            }
            if let Some(stop) =
                rule.and_then(|rule| rule.test(self.descent, self.monitor.sense(), !has_moved))
            {
                return Ok(stop);
            }
            if !has_moved && self.descent.has_risen() {
                return Err(Failure::Stalled);
            }
            if !has_moved || rule.is_none() {
                self.consult_check(!has_moved);
            }
            let has_accepted = self.monitor.termination.has_incumbent();
            if self.monitor.termination.is_satisfied() || !has_moved && has_accepted {
                return Ok(Stop::Optimal);
            }
            let is_due = self.monitor.iterations() % REVISION_PERIOD == REVISION_PERIOD - 1;
            if (is_due || !has_moved)
                && self
                    .problem
                    .follow(&self.descent.point().x, self.monitor.termination.typical())
            {
                self.descent.renew();
                self.restart()?;
            } else if !has_moved {
                return Err(Failure::Stalled);
            }
            self.monitor.advance()?;
            has_moved = self.descent.step(&mut Unpenalised(&mut self.problem));
        }
    }

    /// Begins the descent at `self.x`.
    fn restart(&mut self) -> Result<(), Failure> {
        self.problem.scale_point(self.x, self.direction);
        self.problem
            .scale_point(&self.monitor.termination.typical().variables, self.x);
        if self
            .descent
            .restart(&mut Unpenalised(&mut self.problem), self.direction, |j| {
                self.x[j]
            })
        {
            self.threshold = f64::INFINITY;
            return Ok(());
        }
        self.problem.unscale_point(self.direction, self.x);
        Err(Failure::Evaluation { at: self.x.clone() })
    }

    fn objective(&self) -> f64 {
        self.descent.point().value * self.problem.scales().objective
    }

    /// Leaves the iterate in `self.x`, or if the objective is unbounded, a point far down.
    fn has_diverged(&mut self) -> bool {
        self.problem.unscale_point(&self.descent.point().x, self.x);
        let (value, x) = (self.objective(), self.x.iter().copied());
        let test = &mut *self.monitor.unboundedness;
        if test.has_diverged(x.clone(), value) {
            return true;
        }
        let is_due = test.passes_milestone(x, value);
        let f = |x: &[f64]| self.problem.inner.objective(x);
        let far = is_due.then(|| test.follow_ray(self.x, value, f)).flatten();
        far.map(|far| *self.x = far).is_some()
    }

    /// Puts the iterate to the check, if it may pass or the run `must`.
    fn consult_check(&mut self, must: bool) {
        let (point, scales, check) = (
            self.descent.point(),
            self.problem.scales(),
            &*self.monitor.termination,
        );
        let (typical, target) = (check.typical(), check.tolerance().target);
        let change = |j: usize| {
            point.gradient[j].abs()
                * greater(point.x[j].abs(), typical.variables[j] / scales.variables[j])
        };
        let change = (0..point.x.len()).map(change).fold(0.0, greater) * scales.objective;
        let promising = WORTH_ASKING * target * greater(self.objective().abs(), typical.objective);
        // A last iterate with steep slopes may be creeping down a valley. It can only refute another.
        let is_due = match self.monitor.is_out_of_iterations() {
            true => change <= promising || check.has_incumbent(),
            false => change <= promising.min(self.threshold),
        };
        if !(must || is_due) {
            return;
        }
        self.direction.clone_from(&scales.variables);
        let (scales, candidate) = (
            &*self.direction,
            PrimalDual {
                x: self.x,
                multipliers: &[],
            },
        );
        let rescale = |v: &mut [f64]| (v.iter_mut().zip(scales)).for_each(|(v, size)| *v *= size);
        let mut inverse =
            (self.descent.inverse(&mut Unpenalised(&mut self.problem))).map(|factors| {
                move |v: &mut [f64]| {
                    rescale(v);
                    factors.solve(v);
                    rescale(v);
                }
            });
        let aid = &mut inverse
            .as_mut()
            .map_or(Aid::None, |inverse| Aid::Inverse(inverse));
        let found = self
            .monitor
            .termination
            .test(self.problem.inner, candidate, aid);
        self.threshold = change
            * LONGEST_WAIT
                .max(target / found.largest())
                .min(SHORTEST_WAIT);
    }

    fn report(&mut self) {
        if !self.monitor.is_watched() {
            return;
        }
        let (point, scales) = (self.descent.point(), self.problem.scales());
        let norm = |entry: &dyn Fn(usize) -> f64| {
            (0..point.x.len())
                .map(|j| entry(j).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        let gradient_norm = |point: &Point| norm(&|j| point.gradient[j] / scales.variables[j]);
        let angle = self.descent.previous().and_then(|from| {
            let lengths =
                gradient_norm(from) * norm(&|j| (point.x[j] - from.x[j]) * scales.variables[j]);
            (lengths > 0.0).then(|| {
                (-from.linear_change(&point.x) / lengths)
                    .clamp(-1.0, 1.0)
                    .acos()
            })
        });
        let figures = Figures {
            objective: self.objective(),
            stationarity: gradient_norm(point) * scales.objective,
            step: self.descent.step_length(),
            angle,
            ..Figures::default()
        };
        self.monitor.report(&self.problem, &point.x, figures);
    }
}
