//! Proofs that linear rows and bounds cannot all hold.
//!
//! Farkas's certificate is a weighted sum of the rows, which is a linear function. If its least value
//! within the bounds exceeds the most that the rows' limits allow it, there is no feasible point.
//! A slight conflict among a few rows gives no usable weights, but shows when each row tightens the
//! bounds for the next (Brearley, Mitra and Williams, 1975).

use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{ROUNDING, greater, lesser, zeroed};
use crate::nlp::problem::Domain;
use crate::nlp::scaling::Scales;

/// The excess must be this fraction of its own terms, so that rounding in the data is no conflict.
const CLEAR: f64 = 1e-9;
/// Data may be off by this fraction of a row's size.
const NOISE: f64 = 10.0 * ROUNDING;
/// A slope of the sum that is this fraction of its own terms counts as zero.
const CANCELLED: f64 = 1e-13;
/// Weights below these fractions of the largest are dropped in turn, since no sum cancels with them.
const NEGLIGIBLE: [f64; 3] = [0.0, 1e-10, 1e-5];
/// A row tightens bounds as if its limit were looser by this fraction of its terms.
const LOOSER: f64 = 1e-6;
const MOST_PASSES: usize = 10;

/// Linear rows, by their values and slopes at a point. Each row and variable has a size of 1.
pub struct LinearRows<'a> {
    pub domain: &'a Domain,
    pub x: &'a [f64],
    pub pattern: &'a Pattern,
    pub slopes: &'a [f64],
    /// What the rows and variables were divided by.
    pub scales: &'a Scales,
}

impl LinearRows<'_> {
    /// How far a row's data may be off. Its size may itself have come of dust, so its terms count too,
    /// with each variable at 1 as written, or across a narrower box.
    fn noise(&self, i: usize) -> f64 {
        let term = |(j, partial): (usize, f64)| {
            let (lower, upper) = self.domain.bounds(j);
            partial.abs() * lesser(upper - lower, self.scales.variables[j].recip())
        };
        let terms = self.pattern.row_entries(i, self.slopes).map(term).sum();
        NOISE * greater(lesser(terms, self.scales.rows[i].recip()), 1.0)
    }

    /// Whether these weights prove a conflict. `value` gives each row at the point.
    pub fn conflict(
        &self,
        weights: impl Iterator<Item = f64> + Clone,
        value: impl Fn(usize) -> f64,
        room: &mut Vec<f64>,
    ) -> bool {
        let largest = weights.clone().map(f64::abs).fold(0.0, greater);
        let is_within =
            |j: usize| (self.domain.lower[j]..=self.domain.upper[j]).contains(&self.x[j]);
        let mut last_count = usize::MAX;
        NEGLIGIBLE.into_iter().any(|fraction| {
            let kept = |weight: f64| weight * f64::from(weight.abs() >= fraction * largest);
            let weights = weights.clone().map(kept).enumerate();
            let rows = weights
                .filter_map(|(i, weight)| self.limit(i, weight).map(|limit| (i, weight, limit)));
            // The least excess within the bounds is at most that at any point within them.
            let (count, at_point) = rows
                .clone()
                .fold((0, 0.0), |(count, sum), (i, weight, limit)| {
                    (count + 1, sum + weight * (value(i) - limit))
                });
            std::mem::replace(&mut last_count, count) != count
                && (at_point > 0.0 || !(0..self.x.len()).all(is_within))
                && self.is_certificate(rows, &value, room)
        })
    }

    /// The limit of row `i` that a weight presses on, if any.
    fn limit(&self, i: usize, weight: f64) -> Option<f64> {
        let limit = if weight > 0.0 {
            self.domain.row_upper[i]
        } else {
            self.domain.row_lower[i]
        };
        (weight != 0.0 && limit.is_finite()).then_some(limit)
    }

    /// `rows` gives the number, the weight and the limit of each.
    fn is_certificate(
        &self,
        rows: impl Iterator<Item = (usize, f64, f64)> + Clone,
        value: impl Fn(usize) -> f64,
        room: &mut Vec<f64>,
    ) -> bool {
        let (sums, magnitudes) = zeroed(room, 2 * self.x.len()).split_at_mut(self.x.len());
        let (mut excess, mut terms) = (0.0, 0.0);
        for (i, weight, limit) in rows.clone() {
            let (mut constant, mut cancelled) = (value(i) - limit, 0.0);
            for (j, partial) in self.pattern.row_entries(i, self.slopes) {
                constant -= partial * self.x[j];
                cancelled += (partial * self.x[j]).abs();
                sums[j] += weight * partial;
                magnitudes[j] += (weight * partial).abs();
            }
            excess += weight * constant - weight.abs() * f64::EPSILON * cancelled;
            terms += (weight * constant).abs();
        }
        for (j, (&sum, &magnitude)) in sums.iter().zip(&*magnitudes).enumerate() {
            let bound = if sum > 0.0 {
                self.domain.lower[j]
            } else {
                self.domain.upper[j]
            };
            let size = greater(self.x[j].abs(), 1.0);
            excess += match bound.is_finite() {
                _ if sum.abs() <= CANCELLED * magnitude => -sum.abs() * size,
                true => {
                    terms += (sum * bound).abs();
                    sum * bound
                }
                false => return false,
            };
        }
        let noise = || {
            rows.map(|(i, weight, _)| weight.abs() * self.noise(i))
                .sum::<f64>()
        };
        excess > 0.0 && excess - noise() > CLEAR * terms
    }

    /// Whether the bounds that the rows imply leave one of them no way to hold.
    pub fn imply_conflict(&self, value: impl Fn(usize) -> f64) -> bool {
        let mut bounds = [self.domain.lower.clone(), self.domain.upper.clone()];
        let mut rows = (0..MOST_PASSES).flat_map(|_| 0..self.pattern.height());
        rows.any(|i| {
            let sides = [
                (1.0, self.domain.row_upper[i]),
                (-1.0, self.domain.row_lower[i]),
            ];
            (sides.into_iter().filter(|(_, limit)| limit.is_finite()))
                .any(|(sign, limit)| !self.tighten(i, sign, value(i) - limit, &mut bounds))
        })
    }

    /// Tightens the lower and upper `bounds` by `sign · (row − limit) ≤ 0`, where the row is `beyond`
    /// its limit at the point. `false` if that cannot hold within them.
    fn tighten(&self, row: usize, sign: f64, beyond: f64, bounds: &mut [Vec<f64>; 2]) -> bool {
        let entries = || {
            let signed = |(j, partial): (usize, f64)| (j, sign * partial);
            let entries = self.pattern.row_entries(row, self.slopes).map(signed);
            entries.filter(|&(_, partial)| partial != 0.0)
        };
        let (mut constant, mut cancelled) = (sign * beyond, beyond.abs());
        let (mut least, mut terms, mut endless) = (0.0, 0.0, 0);
        for (j, partial) in entries() {
            constant -= partial * self.x[j];
            cancelled += (partial * self.x[j]).abs();
            match partial * bounds[usize::from(partial < 0.0)][j] {
                term if term.is_finite() => (least, terms) = (least + term, terms + term.abs()),
                _ => endless += 1,
            }
        }
        let margin = LOOSER * (terms + constant.abs()) + self.noise(row) + NOISE * cancelled;
        let room = margin - constant - least;
        if endless == 0 && room < 0.0 {
            return false;
        }
        for (j, partial) in entries() {
            let implied = match (endless, bounds[usize::from(partial < 0.0)][j]) {
                (0, from) => from + room / partial,
                (1, from) if from.is_infinite() => room / partial,
                _ => continue,
            };
            match partial > 0.0 {
                true => bounds[1][j] = lesser(implied, bounds[1][j]),
                false => bounds[0][j] = greater(implied, bounds[0][j]),
            }
        }
        true
    }
}

#[cfg(test)]
fn unit_sizes() -> Scales {
    Scales {
        variables: vec![1.0; 3],
        rows: vec![1.0; 3],
        ..Scales::default()
    }
}

#[cfg(test)]
#[test]
fn only_a_clear_excess_within_the_bounds_is_a_proof() {
    // x + y ≤ limit, with x ≥ 0 and y ≥ floor.
    let is_proved = |limit: f64, floor: f64| {
        let domain = Domain {
            lower: vec![0.0, floor],
            upper: vec![f64::INFINITY; 2],
            row_lower: vec![f64::NEG_INFINITY],
            row_upper: vec![limit],
            ..Domain::default()
        };
        let rows = LinearRows {
            domain: &domain,
            x: &[0.0; 2],
            pattern: &Pattern::from_rows(2, vec![0, 2], vec![0, 1]),
            slopes: &[1.0; 2],
            scales: &unit_sizes(),
        };
        rows.conflict([1.0].into_iter(), |_| 0.0, &mut Vec::new())
    };
    assert!(is_proved(-1e-12, 0.0) && is_proved(1.0, 1.001));
    assert!(!is_proved(-1e-16, 0.0) && !is_proved(1.0, 1.0));
    assert!(!is_proved(-1.0, f64::NEG_INFINITY));
}

#[cfg(test)]
#[test]
fn a_bound_is_carried_through_the_rows() {
    // z ≤ 2y, y ≤ 3x and z ≥ floor, with x ≤ 1 and the others free, so z is at most 6.
    let is_proved = |floor: f64| {
        let (endless, x) = (f64::INFINITY, [5.0, -7.0, 11.0]);
        let domain = Domain {
            lower: vec![-endless; 3],
            upper: vec![1.0, endless, endless],
            row_lower: vec![-endless, 0.0, floor],
            row_upper: vec![0.0, endless, endless],
            ..Domain::default()
        };
        let rows = LinearRows {
            domain: &domain,
            x: &x,
            pattern: &Pattern::from_rows(3, vec![0, 2, 4, 5], vec![1, 2, 0, 1, 2]),
            slopes: &[-2.0, 1.0, 3.0, -1.0, 1.0],
            scales: &unit_sizes(),
        };
        rows.imply_conflict(|i| [x[2] - 2.0 * x[1], 3.0 * x[0] - x[1], x[2]][i])
    };
    assert!(is_proved(6.001));
    assert!(!is_proved(6.0) && !is_proved(6.000_000_1) && !is_proved(-1e9));
}
