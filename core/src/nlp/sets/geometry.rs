//! What each set knows of itself: its linear minimiser, its size and its members.

use std::error::Error;

use super::Set;
use super::assignment::Assignment;
use super::singular::leading_pair;
use crate::linalg::vector::{add_scaled, max_norm, norm, worst};

impl Set {
    /// Writes a point of the set that minimises `direction · vertex`, for a finite `direction`.
    pub(crate) fn minimise(
        &self,
        direction: &[f64],
        vertex: &mut [f64],
    ) -> Result<(), Box<dyn Error + Send + Sync>> {
        vertex.fill(0.0);
        match *self {
            Self::Simplex { total } => vertex[least(direction.iter().copied()).0] = total,
            Self::L1Ball { radius } => {
                let (steepest, _) = least(direction.iter().map(|slope| -slope.abs()));
                vertex[steepest] = radius.copysign(-direction[steepest]);
            }
            Self::L2Ball { radius } => match unit_scaled(direction) {
                Some(direction) => add_scaled(vertex, -radius / norm(&direction), &direction),
                None => vertex[0] = radius,
            },
            Self::Birkhoff { order } => {
                let costs = unit_scaled(direction);
                let best = Assignment::cheapest(costs.as_deref().unwrap_or(direction), order);
                best.positions().for_each(|at| vertex[at] = 1.0);
            }
            Self::NuclearBall {
                radius, columns, ..
            } => match unit_scaled(direction) {
                Some(direction) => {
                    let (left, right) = leading_pair(&direction, columns);
                    for (row, left) in vertex.chunks_exact_mut(columns).zip(left) {
                        add_scaled(row, -radius * left, &right);
                    }
                }
                None => vertex[0] = radius,
            },
            Self::Oracle(ref oracle) => {
                oracle.minimise(direction, vertex)?;
                if let Some(at) = vertex.iter().position(|entry| !entry.is_finite()) {
                    return Err(format!("entry {at} of its vertex is {}", vertex[at]).into());
                }
            }
        }
        Ok(())
    }

    /// The largest magnitude of a coordinate, or zero where that is not known.
    pub(crate) fn size(&self) -> f64 {
        match *self {
            Self::Simplex { total } => total,
            Self::L1Ball { radius }
            | Self::L2Ball { radius }
            | Self::NuclearBall { radius, .. } => radius,
            Self::Birkhoff { .. } => 1.0,
            Self::Oracle(_) => 0.0,
        }
    }

    /// Whether no member has a negative coordinate.
    pub(crate) fn is_nonnegative(&self) -> bool {
        matches!(self, Self::Simplex { .. } | Self::Birkhoff { .. })
    }

    /// Whether it cannot be written as rows.
    pub(crate) fn is_opaque(&self) -> bool {
        matches!(self, Self::NuclearBall { .. } | Self::Oracle(_))
    }

    /// How far `x` is from being a member, relative to the set's size, where a formula says.
    pub(crate) fn violation(&self, x: &[f64]) -> Option<f64> {
        let negative = || x.iter().fold(0.0, |most, entry| worst(most, -entry));
        let excess = match *self {
            Self::Simplex { total } => worst(negative(), (x.iter().sum::<f64>() - total).abs()),
            Self::L1Ball { radius } => x.iter().map(|entry| entry.abs()).sum::<f64>() - radius,
            Self::L2Ball { radius } => norm(x) - radius,
            Self::Birkhoff { order } => (0..order).fold(negative(), |most, line| {
                let row: f64 = x[line * order..][..order].iter().sum();
                let column: f64 = x[line..].iter().step_by(order).sum();
                worst(most, worst((row - 1.0).abs(), (column - 1.0).abs()))
            }),
            Self::NuclearBall { .. } | Self::Oracle(_) => return None,
        };
        Some(worst(0.0, excess) / self.size().max(f64::MIN_POSITIVE))
    }

    /// Writes the multipliers of `x ≥ 0` at a critical point with this gradient, for the sets
    /// that have such bounds.
    pub(crate) fn bound_multipliers(&self, gradient: &[f64], out: &mut [f64]) {
        match *self {
            Self::Simplex { .. } => {
                let (_, price) = least(gradient.iter().copied());
                for (out, slope) in out.iter_mut().zip(gradient) {
                    *out = price - slope;
                }
            }
            Self::Birkhoff { order } => {
                let Some(costs) = unit_scaled(gradient) else {
                    return;
                };
                let (best, unit) = (Assignment::cheapest(&costs, order), max_norm(gradient));
                for (at, out) in out.iter_mut().enumerate() {
                    *out = -unit * best.reduced_cost(&costs, at / order, at % order).max(0.0);
                }
            }
            _ => {}
        }
    }
}

/// `direction` with its largest magnitude brought to 1, so that sums and squares neither
/// overflow nor vanish. `None` if it is zero.
pub(super) fn unit_scaled(direction: &[f64]) -> Option<Vec<f64>> {
    let largest = max_norm(direction);
    (largest > 0.0).then(|| direction.iter().map(|entry| entry / largest).collect())
}

/// The position and the value of the first least entry.
pub fn least(values: impl Iterator<Item = f64>) -> (usize, f64) {
    values.enumerate().fold((0, f64::INFINITY), |best, next| {
        if next.1 < best.1 { next } else { best }
    })
}
