//! Which bounds and rows hold an answer.

use crate::api::instance::settled::Settled;
use crate::linalg::vector::greater;
use crate::nlp::linearisation::Linearisation;
use crate::nlp::problem::{Domain, Problem};

/// No limit is active beyond this fraction of one scale factor.
const CLEARLY_SLACK: f64 = 1e-2;

/// The nearer limit of a variable or a row.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub value: f64,
    /// 1 for an upper limit, −1 for a lower one, and 0 for an equation or if there is none.
    pub side: f64,
    pub is_active: bool,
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

/// A limit is active if, without its multiplier, the curvature would let the answer cross it.
/// Where there is little curvature, a variable is taken to yield one large move to all its forces.
pub fn find(settled: &mut Settled, at: &Linearisation) -> Vec<Limit> {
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
        return limits;
    }
    let (mut stiffness, mut forces) = (vec![0.0; x.len()], at.gradient.clone());
    view.prepare_products(x, 1.0, multipliers);
    view.hessian_diagonal(&mut stiffness);
    for (i, y) in multipliers.iter().enumerate() {
        at.row(i)
            .for_each(|(j, slope)| forces[j] = forces[j].abs() + (y * slope).abs());
    }
    (0..x.len()).for_each(|j| stiffness[j] = greater(forces[j].abs() / sizes[j], stiffness[j]));
    let slopes = slopes(at, multipliers);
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
    }
    limits
}
