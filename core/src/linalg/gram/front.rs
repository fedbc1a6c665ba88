//! The dense work on one front. It keeps its lower triangle, by columns.

use super::Entry;
use crate::linalg::vector::{add_scaled, dot};

/// The pivots that update the rest of a front in one pass over it.
pub const GROUP: usize = 4;

/// Adds `weight · vvᵀ`, where `v` has these values at the places of `entries`.
#[inline(always)]
pub fn add_outer_product(
    matrix: &mut [f64],
    order: usize,
    weight: f64,
    entries: &[Entry],
    values: &[f64],
) {
    let (values, last) = (&values[..entries.len()], entries[entries.len() - 1].place);
    for (k, (entry, value)) in entries.iter().zip(values).enumerate() {
        let (place, factor) = (entry.place as usize, weight * value);
        let column = &mut matrix[place * order..][..order];
        let len = entries.len() - k;
        if len > 2 * GROUP && (last - entry.place) as usize + 1 == len {
            add_scaled(&mut column[place..][..len], factor, &values[k..]);
            continue;
        }
        for (other, value) in entries[k..].iter().zip(&values[k..]) {
            column[other.place as usize] += factor * value;
        }
    }
}

/// Adds `weight · row·rowᵀ` to a matrix that is kept as its factors `L` and `D`, by Givens
/// rotations without square roots (Gentleman, 1973). It spoils `row`.
#[inline(always)]
pub fn rotate_in(factors: &mut [f64], mut weight: f64, row: &mut [f64]) {
    for (k, column) in (0..row.len()).zip(factors.chunks_exact_mut(row.len())) {
        if weight == 0.0 {
            return;
        }
        let (lead, pivot) = (row[k], column[k]);
        let gain = weight * lead * lead;
        if gain < f64::MIN_POSITIVE {
            continue;
        }
        column[k] = pivot + gain;
        let inverse = column[k].recip();
        let (keep, take) = (pivot * inverse, weight * lead * inverse);
        weight *= keep;
        for (entry, value) in column[k + 1..].iter_mut().zip(&mut row[k + 1..]) {
            (*entry, *value) = (keep * *entry + take * *value, *value - lead * *entry);
        }
    }
}

/// Replaces the first `width` pivots by `floor` where they are not positive. `true` if all are.
#[inline(always)]
pub fn floor_pivots(matrix: &mut [f64], order: usize, width: usize, floor: f64) -> bool {
    (0..width).fold(true, |all, k| {
        all & floor_pivot(&mut matrix[k * order + k], floor)
    })
}

#[inline(always)]
pub fn floor_pivot(pivot: &mut f64, floor: f64) -> bool {
    let is_positive = *pivot > 0.0;
    *pivot = if is_positive { *pivot } else { floor };
    is_positive
}

/// Turns the first `width` columns into those of `L` and `D`, and the rest into their Schur
/// complement. The result is that of [`floor_pivots`].
#[inline(always)]
pub fn eliminate(matrix: &mut [f64], order: usize, width: usize, floor: f64) -> bool {
    let mut is_definite = true;
    for first in (0..width).step_by(GROUP) {
        let count = GROUP.min(width - first);
        let (group, rest) = matrix[first * order..].split_at_mut(count * order);
        for k in 0..count {
            let (column, later) = group[k * order..].split_at_mut(order);
            is_definite &= floor_pivot(&mut column[first + k], floor);
            let inverse = column[first + k].recip();
            for (j, target) in (first + k + 1..).zip(later.chunks_exact_mut(order)) {
                add_scaled(&mut target[j..], -column[j] * inverse, &column[j..]);
            }
            (column[first + k + 1..].iter_mut()).for_each(|entry| *entry *= inverse);
        }
        match count {
            1 => update::<1>(group, first, rest),
            2 => update::<2>(group, first, rest),
            3 => update::<3>(group, first, rest),
            _ => update::<GROUP>(group, first, rest),
        }
    }
    is_definite
}

/// Takes the part of `N` finished columns, from column `first` on, off all that follow them.
#[inline(always)]
fn update<const N: usize>(group: &[f64], first: usize, rest: &mut [f64]) {
    let order = group.len() / N;
    let columns: [&[f64]; N] = std::array::from_fn(|k| &group[k * order..][..order]);
    for (j, target) in (first + N..).zip(rest.chunks_exact_mut(order)) {
        let factors: [f64; N] = std::array::from_fn(|k| columns[k][first + k] * columns[k][j]);
        // Starting above the diagonal, where nothing is read, leaves whole vectors to the end.
        let from = j.saturating_sub((j.wrapping_sub(order)) % GROUP);
        let (target, sources) = (&mut target[from..], columns.map(|column| &column[from..]));
        for (i, target) in target.iter_mut().enumerate() {
            *target -= (1..N).fold(factors[0] * sources[0][i], |sum, k| {
                sum + factors[k] * sources[k][i]
            });
        }
    }
}

/// `v ← L⁻¹v`, for the columns of one panel.
#[inline(always)]
pub fn substitute_forwards(panel: &[f64], v: &mut [f64]) {
    for (k, column) in panel.chunks_exact(v.len()).enumerate() {
        let (head, tail) = v.split_at_mut(k + 1);
        add_scaled(tail, -head[k], &column[k + 1..]);
    }
}

/// `v ← L⁻ᵀD⁻¹v`, for the columns of one panel.
#[inline(always)]
pub fn substitute_backwards(panel: &[f64], v: &mut [f64]) {
    for (k, column) in panel.chunks_exact(v.len()).enumerate().rev() {
        v[k] = v[k] / column[k] - dot(&column[k + 1..], &v[k + 1..]);
    }
}
