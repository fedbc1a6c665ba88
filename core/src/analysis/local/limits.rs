//! Which bounds and rows hold an answer.

use super::system::System;
use crate::api::instance::settled::Settled;
use crate::linalg::memory::TooLarge;
use crate::linalg::vector::greater;
use crate::nlp::linearisation::Linearisation;
use crate::nlp::problem::{Domain, Problem};

/// No limit is active beyond this fraction of one scale factor.
const CLEARLY_SLACK: f64 = 1e-2;
/// A slack is known to this fraction of one scale factor.
const LEAST_SLACK: f64 = 1e-8;
/// Tapia's indicator is 1 for an active limit, ½ for one that is only just so, and 0 for the others.
const CLOSED: f64 = 0.25;

/// The nearer limit of a variable or a row.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub value: f64,
    /// 1 for an upper limit, −1 for a lower one, and 0 for an equation or if there is none.
    pub side: f64,
    pub is_active: bool,
}

/// An inequality that may be active, with its multiplier and its slack, both positive.
struct Contact {
    k: usize,
    force: f64,
    slack: f64,
}

pub fn linearise(settled: &mut Settled) -> Linearisation {
    let mut at = Linearisation::default();
    at.x.clone_from(&settled.x);
    at.evaluate(&mut settled.view);
    at
}

/// The value of a variable or, counting on, of a row.
pub fn value(at: &Linearisation, k: usize) -> f64 {
    at.x.get(k)
        .copied()
        .unwrap_or_else(|| at.rows[k - at.x.len()])
}

/// The two limits of a variable or, counting on, of a row.
pub fn range(domain: &Domain, k: usize) -> (f64, f64) {
    match k.checked_sub(domain.lower.len()) {
        Some(i) => (domain.row_lower[i], domain.row_upper[i]),
        None => domain.bounds(k),
    }
}

/// `∇f + Jᵀy`
pub fn slopes(at: &Linearisation, multipliers: &[f64]) -> Vec<f64> {
    let mut slopes = at.gradient.clone();
    for (i, y) in multipliers.iter().enumerate().filter(|(_, y)| **y != 0.0) {
        at.row(i).for_each(|(j, slope)| slopes[j] += y * slope);
    }
    slopes
}

/// A limit is active if, without its multiplier, the curvature and the other rows would let the
/// answer cross it.
pub fn find(settled: &mut Settled, at: &Linearisation) -> Result<Vec<Limit>, TooLarge> {
    let (mut limits, contacts) = find_by_curvature(settled, at);
    if !contacts.is_empty() && limits[at.x.len()..].iter().any(|limit| limit.is_active) {
        release_held(settled, at, &mut limits, &contacts)?;
    }
    Ok(limits)
}

/// Releases the limits that other rows hold the answer short of, as an equation holds a decaying
/// state above zero however small it gets. The test is Tapia's indicator (El-Bakry, Tapia and Zhang,
/// 1994): a Newton step that drops the barrier closes an active limit's slack, and leaves another's.
fn release_held(
    settled: &mut Settled,
    at: &Linearisation,
    limits: &mut [Limit],
    contacts: &[Contact],
) -> Result<(), TooLarge> {
    let (n, mut system) = (at.x.len(), System::new(&settled.view)?);
    system.load(settled, at);
    let terms = system.terms(settled, at);
    let mut is_active: Vec<bool> = limits.iter().map(|limit| limit.is_active).collect();
    let mut step = vec![0.0; limits.len()];
    for &Contact { k, force, slack } in contacts {
        // (H + z/s)·dx = ±z for a bound, and J·dx − (s/z)·dy = ±s for a row.
        let (diagonal, goal) = if k < n {
            (force / slack, force)
        } else {
            (-slack / force, slack)
        };
        system.add_to_diagonal(k, diagonal);
        (is_active[k], step[k]) = (k >= n, limits[k].side * goal);
    }
    if system.factor(&is_active, &settled.sizes, &terms).is_none() {
        return Ok(());
    }
    system.solve(&mut step);
    for &Contact { k, slack, .. } in contacts {
        let change = match k.checked_sub(n) {
            None => step[k],
            Some(i) => at.row(i).map(|(j, slope)| slope * step[j]).sum(),
        };
        let stays_open = limits[k].side * change < CLOSED * slack;
        limits[k].is_active = !stays_open;
    }
    Ok(())
}

/// The test by each variable's own curvature. Where there is little, a variable is taken to yield
/// one large move to all its forces.
fn find_by_curvature(settled: &mut Settled, at: &Linearisation) -> (Vec<Limit>, Vec<Contact>) {
    let Settled {
        view,
        x,
        multipliers,
        sizes,
        ..
    } = settled;
    let nearest = |k: usize| match (range(view.domain(), k), value(at, k)) {
        ((lower, upper), _) if lower == upper => Limit {
            value: lower,
            side: 0.0,
            is_active: true,
        },
        ((f64::NEG_INFINITY, f64::INFINITY), _) => Limit {
            value: 0.0,
            side: 0.0,
            is_active: false,
        },
        ((lower, upper), now) if now - lower <= upper - now => Limit {
            value: lower,
            side: -1.0,
            is_active: false,
        },
        ((_, upper), _) => Limit {
            value: upper,
            side: 1.0,
            is_active: false,
        },
    };
    let mut limits: Vec<Limit> = (0..x.len() + multipliers.len()).map(nearest).collect();
    if limits.iter().all(|limit| limit.side == 0.0) {
        return (limits, Vec::new());
    }
    let (mut stiffness, mut forces) = (vec![0.0; x.len()], at.gradient.clone());
    view.prepare_products(x, 1.0, multipliers);
    view.hessian_diagonal(&mut stiffness);
    for (i, y) in multipliers.iter().enumerate() {
        at.row(i)
            .for_each(|(j, slope)| forces[j] = forces[j].abs() + (y * slope).abs());
    }
    (0..x.len()).for_each(|j| stiffness[j] = greater(forces[j].abs() / sizes[j], stiffness[j]));
    let (slopes, mut contacts) = (slopes(at, multipliers), Vec::new());
    for (k, limit) in limits
        .iter_mut()
        .enumerate()
        .filter(|(_, limit)| limit.side != 0.0)
    {
        let (overshoot, reach) = match k.checked_sub(x.len()) {
            None => (-slopes[k] / stiffness[k], sizes[k]),
            Some(i) => at.row(i).filter(|entry| entry.1 != 0.0).fold(
                (0.0, 0.0),
                |(overshoot, reach), (j, slope)| {
                    (
                        overshoot + multipliers[i] * slope * slope / stiffness[j],
                        reach + slope.abs() * sizes[j],
                    )
                },
            ),
        };
        let slack = greater(limit.side * (limit.value - value(at, k)), 0.0);
        limit.is_active = limit.side * overshoot > slack && slack <= CLEARLY_SLACK * reach;
        contacts.extend(limit.is_active.then(|| {
            Contact {
                k,
                force: (k.checked_sub(x.len()))
                    .map_or_else(|| slopes[k], |i| multipliers[i])
                    .abs(),
                slack: greater(slack, LEAST_SLACK * reach),
            }
        }));
    }
    (limits, contacts)
}
