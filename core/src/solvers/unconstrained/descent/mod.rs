//! A descent in progress, with the safeguards that all methods share.

mod escape;
mod horizon;
mod noise;
mod patience;
mod start;

use std::fmt::Debug;
use std::mem::swap;

pub use self::escape::{Suspect, least_curvature_by_products};
use self::horizon::Horizon;
use self::patience::Patience;
use crate::line_search::{Objective, Point};
use crate::solvers::driver::{Failure, Method};
use crate::solvers::verify::POLISH;

/// A method's options, from which a run is made.
pub trait Recipe: Method + Debug + Send + Sync {
    /// Checks the options that shape the steps.
    fn check(&self) -> Result<(), Failure>;

    fn stepper(&self, f: &mut dyn Objective, size: usize) -> Result<Box<dyn Stepper>, Failure>;
}

/// What a method remembers from step to step.
pub trait Stepper: Send {
    /// Evaluates the next iterate into `to` and returns the step `α`, or finds no way down.
    fn step(&mut self, f: &mut dyn Objective, from: &Point, to: &mut Point) -> Option<f64>;

    /// Drops what it has learnt, since the point or the function has changed.
    fn forget(&mut self);

    /// Makes it as good as new for a function of the same structure, if it has buffers or an
    /// analysis worth keeping.
    fn renew(&mut self) -> bool {
        false
    }

    /// Whether the last step may have been kept short for safety, so that its length says nothing.
    fn was_damped(&self) -> bool {
        false
    }

    /// How many steps may pass with no sign of progress.
    fn patience(&self) -> usize {
        50
    }

    /// The direction in which `f` curves least at `at`. A first-order method stays one by
    /// taking differences of gradients.
    fn least_curvature(&mut self, f: &mut dyn Objective, at: &Point) -> Option<Suspect<'_>> {
        Some(escape::least_curvature_by_differences(f, at))
    }
}

/// What came of an attempt to step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    Stepped,
    /// Rounding, a kink or the edge of the domain leaves no way down.
    Stalled,
    /// The point is far along a path that falls without limit.
    Runaway,
}

pub struct Descent {
    stepper: Box<dyn Stepper>,
    point: Point,
    /// The previous iterate if `step_length` is known, and room for the next.
    other: Point,
    step_length: Option<f64>,
    /// Whether `other` holds a way out of a saddle, for the next step to take.
    escaping: bool,
    /// The value after the last escape. Another must end lower, or noise could cause a cycle.
    escaped_to: f64,
    /// The lowest iterate, once a method that does not always descend has left it.
    lowest: (f64, Vec<f64>),
    first_value: f64,
    /// The rounding error found in the value, once a search has failed.
    roughness: Option<f64>,
    patience: Patience,
    horizon: Horizon,
}

impl Descent {
    pub fn start(recipe: &dyn Recipe, f: &mut dyn Objective, x: &[f64]) -> Result<Self, Failure> {
        let mut descent = Self {
            stepper: recipe.stepper(f, x.len())?,
            point: Point::new(x.len()),
            other: Point::new(x.len()),
            step_length: None,
            escaping: false,
            escaped_to: f64::INFINITY,
            lowest: (f64::INFINITY, Vec::new()),
            first_value: 0.0,
            roughness: None,
            patience: Patience::default(),
            horizon: Horizon::default(),
        };
        descent.restart(f, x)?;
        Ok(descent)
    }

    /// Whether the method's memory is now clear, so that a restart is as good as a new start.
    pub fn renew(&mut self) -> bool {
        self.stepper.renew()
    }

    /// Begins again from `x`, on a function of the same structure.
    pub fn restart(&mut self, f: &mut dyn Objective, x: &[f64]) -> Result<(), Failure> {
        start::settle(f, x, &mut self.point)?;
        self.stepper.forget();
        (self.step_length, self.escaping, self.roughness) = (None, false, None);
        (self.escaped_to, self.lowest.0) = (f64::INFINITY, f64::INFINITY);
        self.first_value = self.point.value;
        self.patience = Patience::default();
        self.horizon.reset(&self.point);
        self.estimate_noise();
        Ok(())
    }

    pub fn point(&self) -> &Point {
        &self.point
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

    /// The Euclidean length of the step that led here.
    pub fn distance(&self) -> Option<f64> {
        let squares = self.displacement().map(|s| s * s);
        self.step_length.map(|_| squares.sum::<f64>().sqrt())
    }

    /// The angle between the step that led here and steepest descent.
    pub fn angle(&self) -> Option<f64> {
        let lengths = self.distance()? * self.other.steepness;
        let cosine = -self.other.linear_change(&self.point.x) / lengths;
        (lengths > 0.0).then(|| cosine.clamp(-1.0, 1.0).acos())
    }

    /// Whether the last step gained more than `tolerance` of the value. A value that tends to 0
    /// is measured against the whole gain so far.
    pub fn is_gaining(&self, tolerance: f64) -> bool {
        let Point {
            value, steepness, ..
        } = self.point;
        let scale = value.abs() + tolerance.sqrt() * (self.first_value - value).abs();
        self.step_length.is_some()
            && steepness > 0.0
            && self.other.value - value > tolerance * scale
    }

    /// Whether the value is too small for the check of optimality to see, and has yet to settle in
    /// its own digits.
    pub fn is_faint(&self) -> bool {
        let (value, first) = (self.point.value.abs(), self.first_value.abs());
        let moves = |(step, x): (f64, &f64)| step.abs() > POLISH.settled * x.abs();
        let mut terms = self.point.gradient.iter().zip(&self.point.x);
        let matters = |(slope, x): (&f64, &f64)| (slope * x).abs() > POLISH.faint * value;
        self.point.steepness > 0.0
            && match self.step_length {
                None => value < POLISH.faint,
                Some(_) => {
                    (POLISH.floor * first..POLISH.faint * first).contains(&value)
                        && (self.other.value - self.point.value > POLISH.settled * value
                            && self.displacement().zip(&self.point.x).any(moves)
                            || self.stepper.was_damped() && terms.any(matters))
                }
            }
    }

    fn displacement(&self) -> impl Iterator<Item = f64> + '_ {
        let ends = self.point.x.iter().zip(&self.other.x);
        ends.map(|(to, from)| to - from)
    }

    pub fn step(&mut self, f: &mut dyn Objective) -> Move {
        self.step_length = if std::mem::take(&mut self.escaping) {
            Some(1.0)
        } else {
            self.attempt(f)
        };
        if self.step_length.is_none() {
            return Move::Stalled;
        }
        swap(&mut self.point, &mut self.other);
        let left = &self.other;
        if self.point.value > left.value + left.noise && left.value < self.lowest.0 {
            self.lowest.0 = left.value;
            self.lowest.1.clone_from(&left.x);
        }
        self.estimate_noise();
        if self.horizon.is_crossed(f, &mut self.point) {
            Move::Runaway
        } else if self.patience.ends(&self.point, self.stepper.patience()) {
            Move::Stalled
        } else {
            Move::Stepped
        }
    }

    /// The method's step, or failing that the step of a fresh start that trusts values less.
    fn attempt(&mut self, f: &mut dyn Objective) -> Option<f64> {
        if self.point.steepness == 0.0 {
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

    /// Looks for proof that a stationary point is no minimiser: a nearby point below its tangent
    /// plane. If there is one, the next step goes there.
    pub fn find_escape(&mut self, f: &mut dyn Objective) -> bool {
        let ceiling = self.escaped_to.min(self.point.value) - noise::AT_A_SADDLE * self.point.noise;
        let suspect = self.stepper.least_curvature(f, &self.point);
        self.escaping = suspect
            .is_some_and(|suspect| suspect.leads_down(f, &self.point, ceiling, &mut self.other));
        self.step_length = None;
        if self.escaping {
            self.escaped_to = self.other.value;
            self.stepper.forget();
            self.patience = Patience::default();
        }
        self.escaping
    }
}
