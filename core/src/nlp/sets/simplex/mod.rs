//! The revised primal simplex method for bounded variables. Its basis stays feasible when the costs
//! change, so each programme starts from the vertex of the last.
//!
//! Phase one minimises the sum of the violations. Devex pricing and the two-pass ratio test are
//! Harris's (1973). A degenerate vertex is left by widening the limits at random.

mod pivot;
pub(crate) mod programme;
#[cfg(test)]
mod tests;

use fastrand::Rng;

use self::programme::Programme;
use super::least;
use crate::deadline::Deadline;
use crate::linalg::lu::{Lu, NONE};
use crate::linalg::pattern::Pattern;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{all_finite, max_norm};

/// How far a step may take a variable beyond a limit, for the sake of a larger pivot.
const OVERSHOOT: f64 = 1e-12;
/// The relative violation of a row that calls for phase one, and the one that it may end with.
const FEASIBLE: f64 = 1e-10;
const NEARLY_FEASIBLE: f64 = 1e-9;
/// Reduced costs below this fraction of the largest cost or price count as zero.
const OPTIMAL: f64 = 1e-12;
/// Values and reduced costs are computed afresh after this many steps.
const STEPS_PER_ROUND: usize = 200;
/// The first widening of the limits, and the factor on each further one for the same costs.
const WIDENING: f64 = 1e-6;
const NARROWING: f64 = 0.1;
/// A programme is given up after this many steps for each variable and row.
const MOST_STEPS: usize = 200;

/// Why a linear programme has no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoVertex {
    Empty,
    Unbounded { variable: usize },
    OutOfTime,
    Numerical,
}

/// Tolerances are absolute, so variables, rows and costs should be of about unit size.
#[derive(Debug)]
pub struct Simplex {
    columns: Pattern,
    entries: Vec<f64>,
    lu: Lu,
    /// The basic variable of each row.
    basis: Vec<u32>,
    values: Vec<f64>,
    /// The reduced costs, which are zero in the basis, and the least that counts.
    reduced: Vec<f64>,
    negligible: f64,
    /// Devex's estimate of the squared length of each edge.
    lengths: Vec<f64>,
    /// The entering column of the tableau with the rows that are not zero in it, and the leaving row.
    column: Vec<f64>,
    moving: Vec<u32>,
    row: Vec<f64>,
    /// Room for a number a row.
    work: Vec<f64>,
    has_been_feasible: bool,
    /// Whether the values have been found feasible since the last step.
    is_settled: bool,
    /// The steps in a row that have had no length.
    idle_steps: usize,
    steps_left: usize,
    random: Rng,
}

impl Simplex {
    /// Starts from the point within the bounds that is nearest to the origin.
    pub fn new(programme: &Programme) -> Self {
        let (all, m) = (programme.limits.len(), programme.rows.height());
        let (columns, entries) = programme.columns();
        let nearest = |&(lower, upper): &(f64, f64)| lower.max(0.0).min(upper);
        Self {
            columns,
            entries,
            lu: Lu::default(),
            basis: (all - m..all).map(|j| j as u32).collect(),
            values: programme.limits.iter().map(nearest).collect(),
            reduced: vec![0.0; all],
            negligible: 0.0,
            lengths: vec![1.0; all],
            column: vec![0.0; m],
            moving: Vec::new(),
            row: vec![0.0; all],
            work: vec![0.0; m],
            has_been_feasible: false,
            is_settled: false,
            idle_steps: 0,
            steps_left: 0,
            random: Rng::with_seed(0),
        }
    }

    /// A variable's value, without what rounding has put beside a limit or beyond it.
    pub fn value(&self, programme: &Programme, j: usize) -> f64 {
        match (self.values[j], programme.limits[j]) {
            (value, (lower, _)) if value - lower <= 0.01 * OVERSHOOT => lower,
            (value, (_, upper)) if upper - value <= 0.01 * OVERSHOOT => upper,
            (value, _) => value,
        }
    }

    /// The reduced cost of each variable and slack at the last minimum.
    pub fn reduced_costs(&self) -> &[f64] {
        &self.reduced
    }

    /// Moves to a minimum of `costs · x`, over the programme that it was made for.
    pub fn minimise(
        &mut self,
        programme: &Programme,
        costs: &[f64],
        deadline: Deadline,
    ) -> Result<(), NoVertex> {
        self.lengths.fill(1.0);
        (self.idle_steps, self.steps_left) = (0, MOST_STEPS.saturating_mul(self.values.len()));
        self.descend(programme, costs, WIDENING, deadline)
    }

    fn descend(
        &mut self,
        programme: &Programme,
        costs: &[f64],
        mut widening: f64,
        deadline: Deadline,
    ) -> Result<(), NoVertex> {
        let mut allowed = FEASIBLE;
        loop {
            if deadline.has_passed() {
                return Err(NoVertex::OutOfTime);
            }
            let violation = if std::mem::take(&mut self.is_settled) {
                0.0
            } else {
                self.settle(programme)
            };
            let costs = (violation <= allowed).then_some(costs);
            self.has_been_feasible |= costs.is_some();
            self.price(programme, costs);
            if !(all_finite(&self.values) && all_finite(&self.reduced)) {
                return Err(NoVertex::Numerical);
            }
            let steps = vectorised(
                #[inline(always)]
                || self.take_steps(programme, costs.is_none()),
            )?;
            match (steps, costs) {
                (0, Some(_)) => {
                    self.is_settled = true;
                    return Ok(());
                }
                (0, None) if violation <= NEARLY_FEASIBLE => allowed = NEARLY_FEASIBLE,
                (0, None) if self.has_been_feasible => return Err(NoVertex::Numerical),
                (0, None) => return Err(NoVertex::Empty),
                _ => {
                    self.steps_left = self
                        .steps_left
                        .checked_sub(steps)
                        .ok_or(NoVertex::Numerical)?
                }
            }
            if self.is_stuck() && widening > OVERSHOOT {
                self.descend_widened(programme, costs.unwrap_or_default(), widening, deadline)?;
                widening *= NARROWING;
            }
        }
    }

    /// Minimises with room around each basic variable, and then takes that room away.
    fn descend_widened(
        &mut self,
        programme: &Programme,
        costs: &[f64],
        widening: f64,
        deadline: Deadline,
    ) -> Result<(), NoVertex> {
        let (mut widened, has_been_feasible) = (programme.clone(), self.has_been_feasible);
        for &j in &self.basis {
            let (lower, upper) = &mut widened.limits[j as usize];
            let room = widening * (1.0 + self.random.f64());
            (*lower, *upper) = (*lower - room, *upper + room);
        }
        self.idle_steps = 0;
        let outcome = self.descend(&widened, costs, NARROWING * widening, deadline);
        (self.has_been_feasible, self.is_settled, self.idle_steps) = (has_been_feasible, false, 0);
        for (value, &(lower, upper)) in self.values.iter_mut().zip(&programme.limits) {
            *value = value.max(lower).min(upper);
        }
        outcome
    }

    fn is_stuck(&self) -> bool {
        self.idle_steps >= STEPS_PER_ROUND / 2
    }

    /// Corrects the basic values so that the equations hold, and gives the violation of the rows.
    fn settle(&mut self, programme: &Programme) -> f64 {
        let mut violation = f64::NAN;
        for is_second_try in [false, true] {
            if is_second_try {
                self.factor(programme);
            }
            self.work.copy_from_slice(&self.values[programme.width()..]);
            (programme.rows).add_product(&programme.entries, &self.values, &mut self.work);
            self.lu.solve(&mut self.work);
            for (&j, excess) in self.basis.iter().zip(&self.work) {
                self.values[j as usize] -= excess;
            }
            violation = programme.violation(|j| self.value(programme, j));
            if violation <= FEASIBLE {
                break;
            }
        }
        violation
    }

    /// A column that has become dependent leaves the basis, and a slack takes its place.
    fn factor(&mut self, programme: &Programme) {
        let pivots = self.lu.factor(&self.columns, &self.entries, &self.basis);
        let slacks = (programme.width() as u32..self.values.len() as u32).collect();
        for (j, row) in std::mem::replace(&mut self.basis, slacks)
            .into_iter()
            .zip(pivots)
        {
            match row {
                NONE => self.values[j as usize] = self.value(programme, j as usize),
                _ => self.basis[row as usize] = j,
            }
        }
    }

    /// Computes the reduced costs: of `costs`, or without them of the violations.
    fn price(&mut self, programme: &Programme, costs: Option<&[f64]>) {
        for (cost, &j) in self.work.iter_mut().zip(&self.basis) {
            let j = j as usize;
            *cost = match costs {
                Some(costs) => -costs.get(j).unwrap_or(&0.0),
                None => -side(self.values[j], programme.limits[j]),
            };
        }
        self.lu.solve_transposed(&mut self.work);
        programme.combine(&self.work, &mut self.reduced);
        for (reduced, cost) in self.reduced.iter_mut().zip(costs.unwrap_or_default()) {
            *reduced += cost;
        }
        self.basis
            .iter()
            .for_each(|&j| self.reduced[j as usize] = 0.0);
        self.negligible = OPTIMAL * max_norm(&self.work).max(1.0);
    }

    /// The variable that moves most along the entering one's edge.
    fn runaway(&self, programme: &Programme, entering: usize) -> NoVertex {
        let mut ray = vec![0.0; self.values.len()];
        ray[entering] = 1.0;
        (self.basis.iter().zip(&self.column)).for_each(|(&j, &rate)| ray[j as usize] = rate);
        let variable = least(ray[..programme.width()].iter().map(|rate| -rate.abs())).0;
        NoVertex::Unbounded { variable }
    }
}

/// 1 above the limits, −1 below them, and 0 within.
#[inline(always)]
fn side(value: f64, (lower, upper): (f64, f64)) -> f64 {
    let allowed = 2.0 * OVERSHOOT;
    f64::from(i8::from(value - upper > allowed) - i8::from(lower - value > allowed))
}
