//! A model of one or two variables, sampled over a window.

use std::ops::Range;

use contour::ContourBuilder;

use super::PlotError;
use super::scale::along;
use crate::api::model::Model;
use crate::api::oracle::Oracle;
use crate::linalg::vector::norm;
use crate::model::family::Role;
use crate::model::key::unescaped;
use crate::model::schema::Schema;
use crate::nlp::sets::Set;

/// Samples along each side of the window.
pub const SAMPLES: usize = 161;

/// Differences of heights up to this one do not overflow.
const HIGHEST: f64 = f64::MAX / 2.0;

pub type Line = Vec<(f64, f64)>;

/// A model at one point.
pub struct Sample {
    /// The objective, negated if it is maximised.
    pub cost: f64,
    /// For each limit of a bound, a row or a set: how far the point is beyond it, negative if it
    /// is within. An equation has one entry, its signed residual.
    pub excesses: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Landscape {
    oracle: Oracle,
    pub labels: Vec<String>,
}

impl Landscape {
    pub fn new<S: Schema>(model: &Model<S>) -> Self {
        let definition = &model.definition;
        let label = |number: usize| unescaped(&definition.label(Role::Variable, number));
        Self {
            oracle: model.oracle(),
            labels: (0..definition.graph.variables.min(2)).map(label).collect(),
        }
    }

    pub fn require_variables(&self, wanted: usize) -> Result<(), PlotError> {
        match self.oracle.variable_count() {
            count if count == wanted => Ok(()),
            count => Err(PlotError(format!(
                "this picture is of a model with {wanted} variable(s), but the model has {count}"
            ))),
        }
    }

    /// 1 if the model minimises, and −1 if it maximises.
    pub fn sense(&self) -> f64 {
        if self.oracle.maximises() { -1.0 } else { 1.0 }
    }

    /// The limits of the bounds, the rows and the sets.
    fn limits(&self) -> Vec<(f64, f64)> {
        let pairs = |(lower, upper): (&[f64], &[f64])| {
            lower
                .iter()
                .copied()
                .zip(upper.iter().copied())
                .collect::<Vec<_>>()
        };
        let sets = set_rows(&self.oracle, self.oracle.start())
            .into_iter()
            .map(|row| (row.1, row.2));
        pairs(self.oracle.variable_bounds())
            .into_iter()
            .chain(pairs(self.oracle.constraint_limits()))
            .chain(sets)
            .collect()
    }

    /// Which entries of [`Sample::excesses`] belong to equations.
    pub fn equations(&self) -> Vec<bool> {
        let sides = |(lower, upper): (f64, f64)| {
            if lower == upper {
                vec![true]
            } else {
                vec![false; usize::from(lower.is_finite()) + usize::from(upper.is_finite())]
            }
        };
        self.limits().into_iter().flat_map(sides).collect()
    }

    pub fn sample(&self, points: impl Iterator<Item = Vec<f64>>) -> Vec<Sample> {
        let (mut oracle, limits) = (self.oracle.clone(), self.limits());
        let mut rows = vec![0.0; oracle.constraint_count()];
        let at = |x: Vec<f64>| {
            oracle.constraints(&x, &mut rows);
            let sets = set_rows(&oracle, &x).into_iter().map(|row| row.0);
            let mut excesses = Vec::new();
            for (value, &(lower, upper)) in x.iter().chain(&rows).copied().chain(sets).zip(&limits)
            {
                excesses.extend(upper.is_finite().then_some(value - upper));
                excesses.extend((lower.is_finite() && lower != upper).then_some(lower - value));
            }
            Sample {
                cost: self.sense() * oracle.objective(&x),
                excesses,
            }
        };
        points.map(at).collect()
    }

    /// Row by row, from the bottom left.
    pub fn sample_window(&self, window: &Window) -> Vec<Sample> {
        self.sample(steps(&window.y).flat_map(|y| steps(&window.x).map(move |x| vec![x, y])))
    }
}

/// The sets at `x`, each as rows of a value and its two limits. A set of one or two variables
/// that is not the user's own has an algebraic form, and the user's own is not drawn.
fn set_rows(oracle: &Oracle, x: &[f64]) -> Vec<(f64, f64, f64)> {
    let mut rows = Vec::new();
    for block in oracle.blocks() {
        let x = &x[block.variables.clone()];
        match block.set {
            Set::Simplex { total } => {
                rows.push((x.iter().sum(), total, total));
                rows.extend(x.iter().map(|&entry| (entry, 0.0, f64::INFINITY)));
            }
            Set::Birkhoff { .. } => rows.push((x[0], 1.0, 1.0)),
            Set::L1Ball { radius } => rows.push((
                x.iter().map(|entry| entry.abs()).sum(),
                f64::NEG_INFINITY,
                radius,
            )),
            Set::L2Ball { radius } | Set::NuclearBall { radius, .. } => {
                rows.push((norm(x), f64::NEG_INFINITY, radius))
            }
            Set::Oracle(_) => {}
        }
    }
    rows
}

pub fn steps(range: &Range<f64>) -> impl Iterator<Item = f64> + '_ {
    (0..SAMPLES).map(|k| along(range, k as f64 / (SAMPLES - 1) as f64))
}

pub struct Window {
    pub x: Range<f64>,
    pub y: Range<f64>,
}

impl Window {
    /// The polygons in which `values` is at least `level`, each as its rings, the outer one first.
    pub fn regions(&self, values: &[f64], level: f64) -> Vec<Vec<Line>> {
        // A point outside a function's domain counts as above every level.
        let finite: Vec<f64> = values
            .iter()
            .map(|value| {
                if value.is_nan() {
                    HIGHEST
                } else {
                    value.clamp(-HIGHEST, HIGHEST)
                }
            })
            .collect();
        // The builder counts in cells, and takes a sample to stand at the centre of its own.
        let builder = ContourBuilder::new(SAMPLES, SAMPLES, true);
        let place =
            |range: &Range<f64>, cells: f64| along(range, (cells - 0.5) / (SAMPLES - 1) as f64);
        let contours = builder.contours(&finite, &[level]).unwrap_or_default();
        let polygons = contours
            .iter()
            .flat_map(|contour| contour.geometry().iter());
        polygons
            .map(|polygon| {
                [polygon.exterior()]
                    .into_iter()
                    .chain(polygon.interiors())
                    .map(|ring| {
                        ring.coords()
                            .map(|point| (place(&self.x, point.x), place(&self.y, point.y)))
                            .collect()
                    })
                    .collect()
            })
            .collect()
    }

    /// The curves on which `values` equals `level`.
    pub fn level_curves(&self, values: &[f64], level: f64) -> Vec<Line> {
        self.regions(values, level)
            .iter()
            .flatten()
            .flat_map(|ring| super::style::clipped(ring, &self.x, &self.y))
            .collect()
    }
}
