//! The error of an answer on each interval, from that answer alone.
//!
//! Between the collocation points the equations have a defect. Its size is the least change of the
//! variables that would explain it (Oettli and Prager, 1964), which allows for stiffness and needs no
//! factorisation. A control that is too coarse leaves no defect, but shows in the states' series.

use super::context::System;
use super::holds::{Switching, switching};
use super::knots::{BLUR, resolution};
use super::path::{Limit, Path};
use crate::linalg::vector::{extremes, greater, lesser};
use crate::model::mesh::Pin;
use crate::model::radau::{Nodal, combine};

/// A range counts as at least this fraction of the variable's magnitude, which rounding limits.
const LEAST_RANGE: f64 = 1e-7;
/// A variable that stays below this fraction of the solver's scale factor for it is 0 but for noise.
const VANISHING: f64 = 1e-8;
/// The part of the states' allowances that an algebraic variable inherits, through so many equations at most.
const INDUCED: f64 = 1e-3;
const CHAINED: usize = 3;
/// A switching function's wrong sign is held to this at least. Even a slight one can hide a long arc.
const SIGN_TOLERANCE: f64 = 1e-6;
/// The samples between two nodes at which a bound is checked.
const SAMPLES: usize = 4;
/// A constraint is checked at samples, so its true violation may be this factor more.
const UNSEEN: f64 = 1.5;
/// An arc that an error of `ε` in a dual can hide has a length of about `√ε`, and switches are found from
/// integrals of the dual. So it may be this many times less accurate than a state.
const SUPERCONVERGENCE: f64 = 10.0;
/// A jump at a knot counts against a long interval as if that were at most this many times its short
/// neighbour, whose fault it more likely is.
const JOINT: f64 = 1.0;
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

/// The error that the tolerance allows each variable.
fn allowances(path: &Path, tolerance: f64) -> Vec<f64> {
    let allowance = |(j, values): (usize, &Vec<f64>)| {
        let (least, most) = extremes(values);
        let (magnitude, noise) = (
            greater(-least, most),
            VANISHING * path.sizes.get(j).unwrap_or(&0.0),
        );
        match magnitude <= noise {
            true => noise,
            false => tolerance * greater(most - least, LEAST_RANGE * magnitude),
        }
    };
    path.values.iter().enumerate().map(allowance).collect()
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
    /// The most that an error counts for. What is not continuous never fits the interval around a jump,
    /// and there only the width of that counts.
    fn most(&self, is_continuous: bool, k: usize, allowed: f64) -> f64 {
        match is_continuous || allowed == 0.0 {
            true => f64::INFINITY,
            false => allowed * self.path.mesh().relative_width(k) / self.estimate.tolerance,
        }
    }

    fn check_series(&mut self, k: usize, local: &mut Local) {
        let (system, rule) = (&*self.system, self.path.mesh().rule(k));
        let p = rule.degree();
        for j in (0..self.path.values.len()).filter(|&j| system.is_measured(j)) {
            self.columns[j][0] = combine(
                &rule.basis(system.is_state[j]).at(0.0),
                &self.columns[j][..=p],
                1.0,
            );
            let (own, allowed) = (&self.columns[j][..=p], self.estimate.allowed[j]);
            let ((tail, decay), most) = (rule.tail(own), self.most(system.is_state[j], k, allowed));
            local.note_tail((lesser(tail, most), decay), allowed, Subject::Variable(j));
            let ((least, most), (lower, upper)) = (extremes(own), system.constant_bounds(j));
            // A point beyond a relaxed bound is no fault of the mesh.
            let (lower, upper) = (lesser(lower, least), greater(upper, most));
            if lesser(least - lower, upper - most) > most - least {
                continue;
            }
            for sample in 0..SAMPLES * p {
                let tau = rule.between_nodes((sample as f64 + 0.5) / SAMPLES as f64);
                let value = combine(&rule.basis(system.is_state[j]).at(tau), own, 1.0);
                (local.defect).note(
                    UNSEEN * greater(lower - value, value - upper),
                    allowed,
                    Subject::Bound(j),
                );
            }
        }
    }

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

    fn check_rows(&mut self, k: usize, local: &mut Local) {
        let (mesh, rows) = (self.path.mesh(), self.system.limits.len());
        let (rule, length) = (mesh.rule(k), self.path.grid.span * mesh.width(k));
        self.violations.resize((k + 1) * rows, (0.0, 0.0));
        let middles = rule
            .nodes
            .windows(2)
            .map(|pair| f64::midpoint(pair[0], pair[1]));
        // Beside the knot an equation's defect counts only until the first point. A kink can hide there.
        let first = 1e-3 * rule.nodes[1];
        let is_distinct = first * mesh.width(k) > BLUR * resolution(&self.path.grid);
        let beside_knot = if is_distinct {
            rule.degree() as f64 * rule.nodes[1]
        } else {
            0.0
        };
        for (at, tau) in middles.enumerate().chain([(usize::MAX, first)]) {
            self.sample(k, tau);
            let (system, values) = (&*self.system, &self.system.instant.rows);
            for (row, limits) in system.limits.iter().enumerate() {
                let ([lower, upper], own) = (
                    limits.map(|x| x.value(values)),
                    &mut self.violations[k * rows + row].0,
                );
                if lower.is_finite() || upper.is_finite() {
                    let weight = if at == usize::MAX && lower == upper {
                        beside_knot
                    } else {
                        1.0
                    };
                    let violation = weight * greater(lower - values[row], values[row] - upper);
                    *own = if values[row].is_nan() {
                        f64::INFINITY
                    } else {
                        greater(violation, *own)
                    };
                }
                self.row_ranges[row] = extremes(&[
                    self.row_ranges[row].0.min(values[row]),
                    self.row_ranges[row].1.max(values[row]),
                ]);
            }
            for (j, bounds) in system
                .bounds
                .iter()
                .enumerate()
                .filter(|_| !system.clock.limits.is_empty())
            {
                let ([lower, upper], value) =
                    (bounds.map(|x| x.value(values)), system.instant.columns[j]);
                let (excess, allowed) = (
                    UNSEEN * greater(lower - value, value - upper),
                    self.estimate.allowed[j],
                );
                let most = self.most(system.is_state[j], k, allowed);
                local
                    .defect
                    .note(lesser(excess, most), allowed, Subject::Bound(j));
            }
            if at == rule.degree() / 2 {
                self.note_allowances(k, length);
            }
        }
    }

    /// An algebraic variable may be constant but for the errors of the states. It is then
    /// allowed a small part of what those are.
    fn allow_for_others(&mut self) {
        let (count, len) = (self.path.values.len(), self.path.mesh().len());
        let algebraic = Vec::from_iter(
            self.system
                .structure
                .matching
                .iter()
                .copied()
                .filter(|x| x.1 < count),
        );
        let of_state = |j: usize| {
            if self.system.is_state[j] {
                INDUCED * self.estimate.allowed[j]
            } else {
                0.0
            }
        };
        let mut inherited = Vec::from_iter((0..count).map(of_state));
        for _ in 0..algebraic.len().min(CHAINED) {
            let mut induced = vec![f64::INFINITY; algebraic.len()];
            for k in (0..len).step_by(len.div_ceil(4)) {
                self.load(k);
                self.sample(k, 0.5);
                self.system.instant.differentiate();
                for (induced, &(row, j)) in induced.iter_mut().zip(&algebraic) {
                    let slopes = || self.system.instant.slopes(row).filter(|x| x.0 < count);
                    let own: f64 = slopes().filter(|x| x.0 == j).map(|x| x.1.abs()).sum();
                    let others = slopes().filter(|x| x.0 != j);
                    let others: f64 = others
                        .map(|(column, slope)| slope.abs() * inherited[column])
                        .sum();
                    *induced = induced.min(others / own);
                }
            }
            for (induced, &(_, j)) in induced
                .into_iter()
                .zip(&algebraic)
                .filter(|x| x.0.is_finite())
            {
                inherited[j] = induced;
                let (least, most) = extremes(&self.path.values[j]);
                if most - least < induced / INDUCED {
                    self.estimate.allowed[j] = self.estimate.allowed[j].max(induced);
                }
            }
        }
    }

    fn load(&mut self, k: usize) {
        (self.columns.iter_mut().enumerate())
            .for_each(|(j, own)| *own = self.path.column(self.system, j, k));
    }

    /// What the variables' allowances make of each row and each integral, at the last sample.
    fn note_allowances(&mut self, k: usize, length: f64) {
        self.system.instant.differentiate();
        let (system, allowed) = (&*self.system, &self.estimate.allowed);
        // A defect changes sign at each point, so it moves a state by about `defect·length/2p`.
        let per_time = 2.0 * self.path.mesh().rule(k).degree() as f64 / length;
        let term = |(column, slope): (usize, f64)| {
            let scale = if column < allowed.len() {
                1.0
            } else {
                per_time
            };
            Some(slope.abs() * scale * allowed[system.variable_of(column)])
                .filter(|x| x.is_finite())
        };
        let explained = |row: usize| system.instant.slopes(row).filter_map(term).sum::<f64>();
        let rows = system.limits.len();
        (0..rows).for_each(|row| self.violations[k * rows + row].1 = explained(row));
        for (at, total) in self.estimate.integrals.iter_mut().enumerate() {
            let own = self.path.integrands[at][self.path.mesh().nodes(k)].iter();
            let sizes = Vec::from_iter(own.map(|x| x.abs()));
            let (mean, is_sensed) = (
                self.path.mesh().rule(k).mean(&sizes),
                1e-2 * explained(rows + at),
            );
            *total += length * (self.estimate.tolerance * mean + is_sensed);
        }
    }

    /// An optimal control is continuous at a loose knot. Where a state's slope jumps there, it is off by
    /// about `jump·h/2p²` on either side.
    fn check_knots(&mut self) {
        let (mesh, count) = (self.path.mesh(), self.path.values.len());
        for k in (0..mesh.len() - 1).filter(|&k| mesh.intervals[k].pin == Pin::Loose) {
            for (column, &(j, _)) in (count..).zip(&self.system.clock.states) {
                let [before, after] =
                    [k, k + 1].map(|at| self.path.column(self.system, column, at));
                let jump = (after[0] - before[mesh.intervals[k].degree]).abs();
                let reach = |at: usize| {
                    0.5 * self.path.grid.span * mesh.width(at)
                        / mesh.intervals[at].degree.pow(2) as f64
                };
                for at in [k, k + 1].into_iter().filter(|_| {
                    self.system.is_measured(j) && mesh.width(k).min(mesh.width(k + 1)) > COLLAPSED
                }) {
                    // The error is mostly that of the side which is resolved less well.
                    let decay = mesh.rule(at).tail(&self.path.values[j][mesh.nodes(at)]).1;
                    let error = jump * reach(at).min(JOINT * reach(2 * k + 1 - at));
                    self.estimate.intervals[at].note_tail(
                        (error, decay),
                        self.estimate.allowed[j],
                        Subject::Variable(j),
                    );
                }
            }
        }
    }

    fn judge_rows(&mut self) {
        let (system, rows, tolerance) = (
            &*self.system,
            self.system.limits.len(),
            self.estimate.tolerance,
        );
        for row in 0..rows {
            let matched = system
                .structure
                .matching
                .binary_search_by_key(&row, |pair| pair.0);
            let column = matched.ok().map(|at| system.structure.matching[at].1);
            let subject = column.map_or(Subject::Inequality(row), |x| {
                Subject::Equation(row, system.variable_of(x))
            });
            let (least, most) = self.row_ranges[row];
            let has_control = system
                .instant
                .pattern
                .row(row)
                .iter()
                .any(|&j| system.structure.is_free(j as usize));
            let may_jump = column.map_or(has_control, |j| j < system.is_state.len());
            for k in 0..self.path.mesh().len() {
                let (violation, explained) = self.violations[k * rows + row];
                let allowed = match column {
                    Some(_) => explained,
                    None if explained > 0.0 => explained / UNSEEN,
                    None => tolerance * greater(most - least, LEAST_RANGE * most.abs()),
                };
                let counted = lesser(violation, self.most(!may_jump, k, allowed));
                self.estimate.intervals[k]
                    .defect
                    .note(counted, allowed, subject);
            }
        }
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
