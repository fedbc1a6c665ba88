//! A descent in progress, with the safeguards that all methods share.

use std::fmt::Debug;
use std::mem::swap;

use super::noise;
use crate::linalg::vector::greater;
use crate::line_search::{Objective, Point};
use crate::nlp::failure::Failure;
use crate::nlp::initial_point::Repair;
use crate::optimality::StallTest;
use crate::solvers::driver::Configured;

/// A method's options, from which a run is made.
pub trait Recipe: Configured + Debug + Send + Sync {
    /// Checks the options that shape the steps.
    fn check(&self) -> Result<(), Failure>;

    fn stepper(&self, f: &mut dyn Objective, size: usize) -> Result<Box<dyn Stepper>, Failure>;

    /// Whether it works on the scaled problem. A textbook's method takes the model as written.
    fn is_scaled(&self) -> bool {
        false
    }
}

/// What a method remembers from step to step.
pub trait Stepper: Send {
    /// Evaluates the next iterate into `to` and returns the step `α`, or finds no descent.
    fn step(&mut self, f: &mut dyn Objective, from: &Point, to: &mut Point) -> Option<f64>;

    /// Drops what it has learnt, since the point or the function has changed.
    fn forget(&mut self);

    /// Makes it as good as new for a function of the same structure, if it has buffers or an
    /// analysis worth keeping.
    fn renew(&mut self) -> bool {
        false
    }

    /// How many steps may pass with no sign of progress.
    fn patience(&self) -> usize {
        50
    }

    /// Whether it has positive definite factors of the Hessian at `at`.
    fn factorise(&mut self, _f: &mut dyn Objective, _at: &Point) -> bool {
        false
    }

    /// Overwrites `v` with those factors' inverse times it.
    fn solve(&mut self, _v: &mut [f64]) {}
}

pub struct Descent {
    stepper: Box<dyn Stepper>,
    point: Point,
    /// The previous iterate if `step_length` is known, and room for the next.
    other: Point,
    step_length: Option<f64>,
    /// The lowest iterate, once a method that does not always descend has left it.
    lowest: (f64, Vec<f64>),
    first_value: f64,
    /// The rounding error found in the value, once a search has failed.
    roughness: Option<f64>,
    stall: StallTest,
}

impl Descent {
    /// It has no point until it is restarted.
    pub fn new(recipe: &dyn Recipe, f: &mut dyn Objective, size: usize) -> Result<Self, Failure> {
        Ok(Self {
            stepper: recipe.stepper(f, size)?,
            point: Point::new(size),
            other: Point::new(size),
            step_length: None,
            lowest: (f64::INFINITY, Vec::new()),
            first_value: 0.0,
            roughness: None,
            stall: StallTest::default(),
        })
    }

    /// Whether the method's memory is now clear, so that a restart is as good as a new start.
    pub fn renew(&mut self) -> bool {
        self.stepper.renew()
    }

    /// Begins at `x`, or as near it as the function and its gradient are finite, which is judged by
    /// each variable's typical `size`. `false` if there is no such point.
    pub fn restart(
        &mut self,
        f: &mut dyn Objective,
        x: &[f64],
        size: impl Fn(usize) -> f64,
    ) -> bool {
        let (point, direction) = (&mut self.point, &mut self.other.x);
        point.x.copy_from_slice(x);
        let is_defined = point.evaluate(f)
            || Repair::Nudge.run(|offset| {
                for (j, d) in direction.iter_mut().enumerate() {
                    *d = offset(j) * greater(x[j].abs(), size(j));
                }
                point.place(f, x, 1.0, direction);
                point.evaluate(f)
            });
        self.stepper.forget();
        (self.step_length, self.roughness, self.lowest.0) = (None, None, f64::INFINITY);
        self.first_value = self.point.value;
        self.stall = StallTest::default();
        self.estimate_noise();
        is_defined
    }

    pub fn point(&self) -> &Point {
        &self.point
    }

    /// The iterate before this one, if a step led here.
    pub fn previous(&self) -> Option<&Point> {
        self.step_length.map(|_| &self.other)
    }

    /// Whether an earlier iterate was clearly lower than this one.
    pub fn has_risen(&self) -> bool {
        self.lowest.0 < self.point.value - self.point.noise
    }

    /// The iterate with the least value.
    pub fn lowest(&self) -> &[f64] {
        if self.has_risen() {
            &self.lowest.1
        } else {
            &self.point.x
        }
    }

    /// The `α` of the step that led here.
    pub fn step_length(&self) -> Option<f64> {
        self.step_length
    }

    /// The Hessian's inverse at the point, if the method has positive definite factors of it.
    pub fn inverse(&mut self, f: &mut dyn Objective) -> Option<&mut dyn Stepper> {
        match self.stepper.factorise(f, &self.point) {
            true => Some(&mut *self.stepper),
            false => None,
        }
    }

    /// Takes a step. `false` once rounding, a kink or the edge of the domain leaves no descent.
    pub fn step(&mut self, f: &mut dyn Objective) -> bool {
        self.step_length = self.attempt(f);
        if self.step_length.is_none() {
            return false;
        }
        swap(&mut self.point, &mut self.other);
        let left = &self.other;
        if self.point.value > left.value + left.noise && left.value < self.lowest.0 {
            self.lowest.0 = left.value;
            self.lowest.1.clone_from(&left.x);
        }
        self.estimate_noise();
        self.stall
            .note(self.point.value, self.point.noise, self.point.gradient_norm);
        !self.stall.has_stalled(self.stepper.patience())
    }

    /// The method's step, or failing that the step of a fresh start that trusts values less.
    fn attempt(&mut self, f: &mut dyn Objective) -> Option<f64> {
        if self.point.gradient_norm == 0.0 {
            return None;
        }
        let step = self.stepper.step(f, &self.point, &mut self.other);
        step.or_else(|| {
            self.stepper.forget();
            self.roughness = Some(noise::roughness(f, &self.point, &mut self.other));
            self.estimate_noise();
            self.stepper.step(f, &self.point, &mut self.other)
        })
    }

    fn estimate_noise(&mut self) {
        self.point.noise = noise::estimate(self.point.value, self.first_value, self.roughness);
    }
}
