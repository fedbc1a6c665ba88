//! The steps from one vertex to the next.

use super::programme::Programme;
use super::{NoVertex, OVERSHOOT, STEPS_PER_ROUND, Simplex, side};
use crate::linalg::vector::{greater, lesser, max_norm};

/// An entry of the entering column below this fraction of the largest is taken for rounding.
const LEAST_PIVOT: f64 = 1e-11;
/// Nor does a ray count whose reduced cost is below this many times what is negligible.
const LEAST_RAY: f64 = 100.0;
/// The column and the row must agree on the pivot to this fraction, or the factors are spoilt.
const AGREEMENT: f64 = 1e-9;
/// Devex's estimates start again once one is this large.
const LONGEST_EDGE: f64 = 1e6;
/// A step that keeps the basis keeps the reduced costs, so the next variable that promises this
/// share of its gain is taken without a search for the best.
const GOOD_ENOUGH: f64 = 0.5;

/// What ends a step: a basic variable, by its row, that reaches `limit`.
#[derive(Clone, Copy)]
struct Blocking {
    row: usize,
    limit: f64,
}

impl Simplex {
    /// Takes a round of steps, or as many as there are, and counts them.
    #[inline(always)]
    pub(super) fn take_steps(
        &mut self,
        programme: &Programme,
        is_phase_one: bool,
    ) -> Result<usize, NoVertex> {
        let (mut steps, mut from, mut enough) = (0, 0, f64::INFINITY);
        while steps < STEPS_PER_ROUND
            && let Some((entering, promise)) = self.choose(programme, from, enough)
        {
            let sign = -self.reduced[entering].signum();
            let (lower, upper) = programme.limits[entering];
            let far = if sign > 0.0 { upper } else { lower };
            self.find_column(entering);
            let room = (far - self.values[entering]).abs();
            let (length, block) = self.ratio_test(programme, sign, room, is_phase_one);
            if length == f64::INFINITY {
                if is_phase_one || self.reduced[entering].abs() < LEAST_RAY * self.negligible {
                    self.reduced[entering] = 0.0;
                    continue;
                }
                // Only fresh reduced costs are trusted with that.
                return if steps == 0 {
                    Err(self.runaway(programme, entering))
                } else {
                    Ok(steps)
                };
            }
            steps += 1;
            self.idle_steps = if length > OVERSHOOT {
                0
            } else {
                self.idle_steps + 1
            };
            let mut has_new_costs = false;
            for &row in &self.moving {
                let j = self.basis[row as usize] as usize;
                let (before, limits) = (self.values[j], programme.limits[j]);
                self.values[j] -= sign * length * self.column[row as usize];
                has_new_costs |=
                    is_phase_one && side(before, limits) != side(self.values[j], limits);
            }
            match block {
                Some(block) => {
                    self.values[entering] += sign * length;
                    (from, enough) = (0, f64::INFINITY);
                    if !self.exchange(programme, entering, block) {
                        self.factor(programme);
                        break;
                    }
                }
                None => {
                    (self.values[entering], from, enough) = (far, entering, GOOD_ENOUGH * promise)
                }
            }
            if self.lu.is_worn() {
                self.factor(programme);
            }
            if has_new_costs {
                self.price(programme, None);
            }
        }
        Ok(steps)
    }

    /// The variable with the steepest edge, or the first after `from` that promises `enough`.
    #[inline(always)]
    fn choose(&self, programme: &Programme, from: usize, enough: f64) -> Option<(usize, f64)> {
        let mut best = (usize::MAX, 0.0);
        for span in [from..self.values.len(), 0..from] {
            let state = self.values[span.clone()]
                .iter()
                .zip(&programme.limits[span.clone()]);
            let edges = self.reduced[span.clone()]
                .iter()
                .zip(&self.lengths[span.clone()]);
            for (j, ((&value, &(lower, upper)), (&cost, &length))) in span.zip(state.zip(edges)) {
                let is_free = (cost < -self.negligible) & (value < upper)
                    | (cost > self.negligible) & (value > lower);
                if is_free & (cost * cost > best.1 * length) {
                    best = (j, cost * cost / length);
                    if best.1 >= enough {
                        return Some(best);
                    }
                }
            }
        }
        (best.0 != usize::MAX).then_some(best)
    }

    #[inline(always)]
    fn find_column(&mut self, entering: usize) {
        self.column.fill(0.0);
        for (row, entry) in self.columns.row_entries(entering, &self.entries) {
            self.column[row] = entry;
        }
        self.lu.solve(&mut self.column);
        let mut count = 0;
        self.moving.resize(self.column.len(), 0);
        for (&rate, row) in self.column.iter().zip(0..) {
            self.moving[count] = row;
            count += usize::from(rate != 0.0);
        }
        self.moving.truncate(count);
    }

    /// The length of the step, up to `room`, and what blocks it: of the variables that nearly do,
    /// the one with the largest pivot.
    #[inline(always)]
    fn ratio_test(
        &self,
        programme: &Programme,
        sign: f64,
        room: f64,
        is_phase_one: bool,
    ) -> (f64, Option<Blocking>) {
        let least = LEAST_PIVOT * max_norm(&self.column);
        // A row's limit ahead, its distance from that, and its speed.
        let approach = |row: u32| -> (f64, f64, f64) {
            let j = self.basis[row as usize] as usize;
            let (value, rate) = (self.values[j], -sign * self.column[row as usize]);
            let (lower, upper) = match programme.limits[j] {
                limits if is_phase_one && side(value, limits) < 0.0 => {
                    (f64::NEG_INFINITY, limits.0)
                }
                limits if is_phase_one && side(value, limits) > 0.0 => (limits.1, f64::INFINITY),
                limits => limits,
            };
            let limit = if rate > 0.0 { upper } else { lower };
            (limit, (limit - value) * rate.signum(), rate.abs())
        };
        let mut longest = room;
        for &row in &self.moving {
            let (_, distance, speed) = approach(row);
            if speed > least {
                longest = lesser(greater(distance + OVERSHOOT, 0.0) / speed, longest);
            }
        }
        let (mut found, mut fastest) = ((room, None), least);
        for &row in self.moving.iter().filter(|_| longest < room) {
            let (limit, distance, speed) = approach(row);
            if speed > fastest && distance / speed <= longest {
                let row = row as usize;
                (found, fastest) = (
                    (
                        greater(distance / speed, 0.0),
                        Some(Blocking { row, limit }),
                    ),
                    speed,
                );
            }
        }
        found
    }

    /// Changes the basis, and updates the reduced costs. `false` if the factors have become inexact.
    #[inline(always)]
    fn exchange(&mut self, programme: &Programme, entering: usize, block: Blocking) -> bool {
        let (leaving, pivot) = (self.basis[block.row] as usize, self.column[block.row]);
        self.work.fill(0.0);
        self.work[block.row] = 1.0 / pivot;
        self.lu.solve_transposed(&mut self.work);
        programme.combine(&self.work, &mut self.row);
        let (cost, length) = (self.reduced[entering], self.lengths[entering]);
        self.lengths[leaving] = 1.0;
        for ((reduced, own), rate) in self
            .reduced
            .iter_mut()
            .zip(&mut self.lengths)
            .zip(&self.row)
        {
            *reduced -= cost * rate;
            *own = greater(rate * rate * length, *own);
        }
        if length > LONGEST_EDGE {
            self.lengths.fill(1.0);
        }
        (self.basis[block.row], self.values[leaving]) = (entering as u32, block.limit);
        self.basis
            .iter()
            .for_each(|&j| self.reduced[j as usize] = 0.0);
        self.lu.replace(block.row, &self.column, &self.moving);
        (self.row[entering] - 1.0).abs() <= AGREEMENT
    }
}
