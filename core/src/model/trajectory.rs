//! Functions of time, as a solution gives them.

use std::fmt::{self, Debug};
use std::ops::Deref;

use super::family::Family;
use super::mesh::{Along, Grid, Series};
use super::parts::Parts;
use super::radau::combine;
use super::schema::Field;
use super::values::Values;
use crate::linalg::vector::extremes;

/// A variable, a `let`, a constraint or a dual that is a function of time.
///
/// ```
/// let best = vincolo::model! { time t in 0..=1; var x(t); s.t. der(x) == -x; x(0) == 1; }?.solve()?;
/// assert!((best.x.at(0.5) - (-0.5_f64).exp()).abs() < 1e-6);
/// assert_eq!(best.x.times().len(), best.x.values().len());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct Trajectory {
    /// It has no intervals if the function is a constant.
    pub(crate) grid: Grid,
    pub(crate) values: Vec<f64>,
    pub(crate) is_state: bool,
    bounds: Option<(f64, f64)>,
}

impl Trajectory {
    /// The value at a time, or NaN outside the declared span. Where it jumps, the value from before.
    pub fn at(&self, time: f64) -> f64 {
        match self.is_constant() {
            true => self.at_fraction(0.0),
            false => (self.grid.fraction_at(time)).map_or(f64::NAN, |x| self.at_fraction(x)),
        }
    }

    /// The start and all collocation points, in order.
    pub fn times(&self) -> Vec<f64> {
        let times = self.grid.mesh.fractions().map(|x| self.grid.time(x));
        times.collect()
    }

    /// The value at each of the [`Trajectory::times`].
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The ends of the mesh's intervals, in order. Between two of them the function is a polynomial.
    pub fn mesh(&self) -> Vec<f64> {
        let mesh = &self.grid.mesh;
        let knots = (0..=mesh.len()).filter(|_| !self.is_constant());
        knots.map(|k| self.grid.time(mesh.knot(k))).collect()
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.grid.mesh.intervals.is_empty()
    }

    pub(crate) fn at_fraction(&self, fraction: f64) -> f64 {
        if self.is_constant() {
            return self.values.first().copied().unwrap_or(f64::NAN);
        }
        self.clamped((self.grid.mesh).interpolate(&self.values, self.is_state, fraction))
    }

    fn clamped(&self, value: f64) -> f64 {
        match self.bounds {
            Some((lower, upper)) if !value.is_nan() => value.max(lower).min(upper),
            _ => value,
        }
    }

    /// The straight lines through values at ascending times.
    #[cfg(feature = "serde")]
    pub(crate) fn polyline(times: &[f64], values: Vec<f64>) -> Option<Self> {
        let (start, span) = (*times.first()?, times.last()? - times.first()?);
        let interval = |time: &f64| super::mesh::Interval::loose((time - start) / span, 1);
        let is_sound = span > 0.0 && span.is_finite() && times.is_sorted();
        (is_sound && times.len() == values.len()).then(|| Self {
            grid: Grid {
                mesh: times[1..].iter().map(interval).collect(),
                start,
                span,
            },
            values,
            is_state: true,
            bounds: None,
        })
    }

    fn hold(&mut self, value: f64) {
        self.grid.mesh.intervals.clear();
        self.values.clear();
        self.values.push(value);
    }

    /// Takes on one element of a family, in place if it has held that one before.
    fn take_on(&mut self, family: &Family, element: usize, values: &[f64], along: Along<'_>) {
        let Some(timing) = &family.timing else {
            return self.hold(values[element]);
        };
        let series @ Series { first, len, .. } = timing.series[element];
        let Some(clock) = series.clock else {
            return self.hold(values[first]);
        };
        self.grid.clone_from(&along.grids[clock]);
        self.values.clear();
        self.values.resize(self.grid.mesh.points() - len, 0.0);
        self.values.extend_from_slice(&values[first..][..len]);
        self.is_state = series.is_state && !along.is_dual;
        if along.is_dual {
            let grid = match series.is_stretched {
                true => &timing.planned[clock],
                false => &self.grid,
            };
            (self.values.iter_mut().zip(grid.weights())).for_each(|(dual, weight)| *dual /= weight);
        }
        if along.is_dual || len < self.values.len() {
            let (mesh, rule) = (&self.grid.mesh, self.grid.mesh.rule(0));
            self.values[0] = combine(&rule.control.at(0.0), &self.values[mesh.nodes(0)], 1.0);
        }
        // A control has no bounds at the start, where it is extrapolated.
        self.bounds = along.bounds.map(|[lower, upper]| {
            let own = first + usize::from(!self.is_state)..first + len;
            (series.bounds)
                .unwrap_or_else(|| (extremes(&lower[own.clone()]).0, extremes(&upper[own]).1))
        });
        let origin = along.bounds.map_or(0.0, |_| series.origin);
        (0..self.values.len())
            .for_each(|at| self.values[at] = self.clamped(origin + self.values[at]));
    }
}

impl Field for Trajectory {
    fn numbers(&self) -> &[f64] {
        &self.values
    }

    fn load(&mut self, family: &Family, values: &[f64]) {
        self.load_along(family, values, Along::default());
    }

    fn load_along(&mut self, family: &Family, values: &[f64], along: Along<'_>) {
        self.take_on(family, 0, values, along);
    }
}

impl Debug for Trajectory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Trajectory");
        fields.field("times", &self.times());
        fields.field("values", &self.values).finish()
    }
}

/// Functions of time, under the indices that they were declared with.
///
/// It is indexed and walked as [`Parts`] are, and each element is a [`Trajectory`].
///
/// ```
/// let best = vincolo::model! {
///     time t in 0..=1;
///     var x[0..2](t);
///     s.t. der(x) == [x[1], -x[0]];  x(0) == [0, 1];
/// }?.solve()?;
/// assert!((best.x[0].at(1.0) - 1.0_f64.sin()).abs() < 1e-6);
/// assert_eq!(best.x.at(1.0)[0], best.x[0].at(1.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct Trajectories(Parts<Trajectory>);

impl Trajectories {
    #[cfg(feature = "serde")]
    pub(crate) fn shape(&self) -> &super::shape::Shape {
        &self.0.heading.shape
    }

    /// The value of each at a time, as [`Trajectory::at`] gives it.
    pub fn at(&self, time: f64) -> Values {
        Values {
            heading: self.0.heading.clone(),
            values: self.iter().map(|element| element.at(time)).collect(),
        }
    }
}

impl Deref for Trajectories {
    type Target = Parts<Trajectory>;

    fn deref(&self) -> &Parts<Trajectory> {
        &self.0
    }
}

impl<'a> IntoIterator for &'a Trajectories {
    type Item = &'a Trajectory;
    type IntoIter = std::slice::Iter<'a, Trajectory>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl Field for Trajectories {
    fn numbers(&self) -> &[f64] {
        &[]
    }

    fn show(&self, visit: &mut dyn FnMut(&[f64])) {
        self.iter().for_each(|element| visit(&element.values));
    }

    fn load(&mut self, family: &Family, values: &[f64]) {
        self.load_along(family, values, Along::default());
    }

    fn load_along(&mut self, family: &Family, values: &[f64], along: Along<'_>) {
        self.0.take_on(family);
        for (at, element) in self.0.iter_mut().enumerate() {
            element.take_on(family, at, values, along);
        }
    }
}

impl Debug for Trajectories {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
