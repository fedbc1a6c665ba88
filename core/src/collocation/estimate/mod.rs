//! The error of an answer on each interval, from that answer alone.
//!
//! Between the collocation points the equations have a defect. Its size is the least change of the
//! variables that would explain it (Oettli and Prager, 1964), which allows for stiffness and needs no
//! factorisation. A control that is too coarse leaves no defect, but shows in the states' series.

mod allowances;
mod defects;
mod series;

use self::allowances::allowances;
use super::context::System;
use super::path::{Limit, Path};
use super::switching::{Switching, switching};
use crate::model::radau::{Nodal, combine};

/// A range counts as at least this fraction of the variable's magnitude, which rounding limits.
const LEAST_RANGE: f64 = 1e-7;
/// A switching function's wrong sign is held to this at least. Even a slight one can hide a long arc.
const SIGN_TOLERANCE: f64 = 1e-6;
/// A constraint is checked at samples, so its true violation may be this factor more.
const UNSEEN: f64 = 1.5;
/// An arc that an error of `ε` in a dual can hide has a length of about `√ε`, and switches are found from
/// integrals of the dual. So it may be this many times less accurate than a state.
const SUPERCONVERGENCE: f64 = 10.0;
/// An interval narrower than this fraction of the span has collapsed, and its slopes are noise.
const COLLAPSED: f64 = 1e-12;

/// What has an error. The numbers are the clock's own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Subject {
    #[default]
    Span,
    Variable(usize),
    Bound(usize),
    /// The defect of an equation, and the variable that it determines.
    Equation(usize, usize),
    Inequality(usize),
    Integral(usize),
    /// A held control or row, whose dual has the wrong sign.
    Hold(Limit),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Finding {
    /// Over what the tolerance allows.
    pub error: f64,
    pub subject: Subject,
}

impl Finding {
    /// Keeps the larger. An error that is NaN counts as very large.
    pub fn note(&mut self, error: f64, allowed: f64, subject: Subject) {
        let error = if error <= 0.0 {
            0.0
        } else {
            (error / allowed).min(1e12)
        };
        if error > self.error {
            *self = Self { error, subject };
        }
    }

    pub fn or(self, other: Self) -> Self {
        if other.error > self.error {
            other
        } else {
            self
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Local {
    /// How far the path is from meeting the equations and the inequalities between the points.
    pub defect: Finding,
    /// The largest term that a state's series lacks, and the factor by which that series falls.
    pub tail: Finding,
    pub decay: f64,
}

impl Local {
    fn note_tail(&mut self, (tail, decay): (f64, f64), allowed: f64, subject: Subject) {
        let before = self.tail.error;
        self.tail.note(tail, allowed, subject);
        self.decay = if self.tail.error > before {
            decay
        } else {
            self.decay
        };
    }
}

pub struct Estimate {
    pub intervals: Vec<Local>,
    /// The error that the tolerance allows each variable, and each integral.
    pub allowed: Vec<f64>,
    pub integrals: Vec<f64>,
    pub tolerance: f64,
    /// Where the dual of a limit has the wrong sign, by interval.
    pub reversals: Vec<Switching>,
}

impl Estimate {
    pub fn finding(&self, k: usize) -> Finding {
        self.intervals[k].defect.or(self.intervals[k].tail)
    }
}

struct Estimator<'s, 'a> {
    system: &'s mut System<'a>,
    path: &'s Path,
    estimate: Estimate,
    /// Each column on the present interval.
    columns: Vec<Nodal>,
    /// For each interval and row, the largest violation and the part of it that the tolerance explains.
    violations: Vec<(f64, f64)>,
    row_ranges: Vec<(f64, f64)>,
}

impl Estimator<'_, '_> {
    /// Evaluates the instant at `tau` of an interval.
    fn sample(&mut self, k: usize, tau: f64) {
        let (system, grid, rule) = (&mut *self.system, &self.path.grid, self.path.mesh().rule(k));
        let bases = [false, true].map(|is_state| rule.basis(is_state).at(tau));
        for (column, own) in self.columns.iter().enumerate() {
            let is_state = system.is_state.get(column) == Some(&true);
            let value = combine(&bases[usize::from(is_state)], &own[..=rule.degree()], 1.0);
            system.instant.columns[column] = match column < system.is_state.len() {
                true => system.clamp(column, value),
                false => value,
            };
        }
        system
            .instant
            .evaluate(grid.time(grid.mesh.fraction(k, tau)));
    }

    fn load(&mut self, k: usize) {
        (self.columns.iter_mut().enumerate())
            .for_each(|(j, own)| *own = self.path.column(self.system, j, k));
    }
}

/// `z` has the template's slots at the answer.
pub fn estimate(
    system: &mut System<'_>,
    (path, z): (&mut Path, &[f64]),
    (tolerance, sense): (f64, f64),
) -> Estimate {
    system.instant.load(system.clock, z, path.grid.time(0.5));
    let mut estimator = Estimator {
        estimate: Estimate {
            intervals: Vec::new(),
            allowed: allowances(path, tolerance),
            integrals: vec![0.0; path.integrands.len()],
            tolerance,
            reversals: Vec::new(),
        },
        columns: vec![Nodal::default(); system.instant.columns.len()],
        violations: Vec::new(),
        row_ranges: vec![(f64::INFINITY, f64::NEG_INFINITY); system.limits.len()],
        system: &mut *system,
        path: &*path,
    };
    estimator.allow_for_others();
    for k in 0..path.mesh().len() {
        let mut local = Local::default();
        if path.mesh().width(k) > COLLAPSED * path.mesh().knot(k) && path.grid.span > 0.0 {
            estimator.load(k);
            estimator.check_series(k, &mut local);
            estimator.check_rows(k, &mut local);
        }
        estimator.estimate.intervals.push(local);
    }
    let len = path.mesh().len() * estimator.system.limits.len();
    estimator.violations.resize(len, (0.0, 0.0));
    estimator.judge_rows();
    if estimator.system.structure.has_controls() {
        estimator.check_knots();
    }
    let mut estimate = estimator.estimate;
    let level = (0..path.mesh().len())
        .map(|k| estimate.finding(k).error)
        .fold(1.0, f64::max);
    let noise = (level * tolerance.min(SIGN_TOLERANCE)).min(1e-2);
    for found in switching(system, path, sense, noise) {
        let (local, subject) = (
            &mut estimate.intervals[found.interval],
            Subject::Hold(found.hold.limit),
        );
        local
            .defect
            .note(found.wrong, tolerance.min(SIGN_TOLERANCE), subject);
        local.note_tail(found.tail, SUPERCONVERGENCE * tolerance, subject);
        estimate
            .reversals
            .extend((found.wrong > 0.0).then_some(found));
    }
    estimate
}
