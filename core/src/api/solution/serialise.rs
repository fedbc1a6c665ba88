//! Solutions, traces and values for serde, by name. `docs/results.md` describes the layout.

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::point::Point;
use super::{FORMAT, Solution};
use crate::model::family::{Family, Role};
use crate::model::schema::Schema;
use crate::model::shape::{Axis, Shape};
use crate::model::trajectory::{Trajectories, Trajectory};
use crate::model::values::Values;
use crate::solvers::driver::{Attempt, Progress, Trace};

struct Shaped<'a>(&'a Shape, &'a [f64]);

/// Arrays within arrays, one level an axis.
struct Nested<'a>(&'a [Axis], &'a [f64]);

impl Serialize for Nested<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Some((axis, inner)) = self.0.split_first() else {
            return serializer.serialize_f64(self.1[0]);
        };
        let width = self.1.len() / axis.len.max(1);
        serializer
            .collect_seq((0..axis.len).map(|row| Nested(inner, &self.1[row * width..][..width])))
    }
}

impl Serialize for Shaped<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Shape::Grid(axes) if axes.iter().all(|axis| axis.start == 0) => {
                Nested(axes, self.1).serialize(serializer)
            }
            shape => serializer.collect_map(
                self.1
                    .iter()
                    .enumerate()
                    .map(|(at, value)| (shape.stored_key(at), value)),
            ),
        }
    }
}

impl Serialize for Values {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Shaped(&self.heading.shape, &self.values).serialize(serializer)
    }
}

/// The named families of one role.
struct Named<'a>(&'a Point, Role, Reader);

type Reader = for<'a> fn(&'a Point, &Family) -> Option<&'a [f64]>;

/// The functions of time of one role, or their duals, each under its name and indices.
struct Paths<'a>(&'a Point, Role, bool);

impl Serialize for Paths<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(point, role, is_dual) = *self;
        let named = point
            .definition
            .families(role)
            .filter(|x| !x.name.is_empty());
        serializer.collect_map(Vec::from_iter(
            named.flat_map(|x| point.labelled_paths(x, is_dual)),
        ))
    }
}

impl Serialize for Named<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(point, role, read) = *self;
        let families: Vec<&Family> = point
            .definition
            .static_families(role)
            .filter(|family| !family.name.is_empty())
            .collect();
        serializer.collect_map(families.iter().map(|family| {
            (
                family.whole_name(),
                Shaped(
                    family.result_shape(),
                    read(point, family).unwrap_or_default(),
                ),
            )
        }))
    }
}

/// Writes a map of these entries.
macro_rules! entries {
    ($serializer:ident; $($name:literal: $value:expr),* $(,)? $(; $last:literal: $option:expr)?) => {{
        let mut map = $serializer.serialize_map(Some([$($name),*].len() $(+ usize::from($option.is_some()))?))?;
        $(map.serialize_entry($name, &$value)?;)*
        $($option.map_or(Ok(()), |value| map.serialize_entry($last, &value))?;)?
        map.end()
    }};
}

impl<M: Schema> Serialize for Solution<M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let point = &self.point;
        entries! { serializer;
            "format": FORMAT,
            "stop": format!("{:?}", point.stop),
            "objective": point.objective,
            "iterations": point.iterations,
            "attempts": point.attempts,
            "variables": Named(point, Role::Variable, Point::values_of),
            "lets": Named(point, Role::Let, Point::values_of),
            "constraints": Named(point, Role::Constraint, Point::values_of),
            "duals": Named(point, Role::Constraint, Point::duals_of),
            "bound_duals": Named(point, Role::Variable, Point::duals_of),
            "feasibility": point.residuals.feasibility(),
            "stationarity": point.residuals.stationarity(),
            "complementarity": point.residuals.complementarity(),
            "gap": point.gap,
            "trace": point.trace;
            "paths": (!point.grids.is_empty()).then_some(AllPaths(point))
        }
    }
}

struct AllPaths<'a>(&'a Point);

impl Serialize for AllPaths<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        entries! { serializer;
            "error": self.0.path_error,
            "variables": Paths(self.0, Role::Variable, false),
            "lets": Paths(self.0, Role::Let, false),
            "constraints": Paths(self.0, Role::Constraint, false),
            "duals": Paths(self.0, Role::Constraint, true),
            "bound_duals": Paths(self.0, Role::Variable, true),
        }
    }
}

impl Serialize for Trajectory {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        entries! { serializer; "times": self.times(), "values": self.values() }
    }
}

impl Serialize for Trajectories {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let shape = self.shape();
        serializer.collect_map(
            self.iter()
                .enumerate()
                .map(|(at, own)| (shape.stored_key(at), own)),
        )
    }
}

impl Serialize for Attempt {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        entries! { serializer;
            "name": self.name(),
            "iterations": self.iterations(),
            "outcome": self.outcome().map_or_else(|kind| format!("{kind:?}"), |stop| format!("{stop:?}")),
        }
    }
}

impl Serialize for Trace {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.steps())
    }
}

impl Serialize for Progress {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        entries! { serializer;
            "iteration": self.iteration(),
            "seconds": self.elapsed().as_secs_f64(),
            "objective": self.objective(),
            "violation": self.violation(),
            "stationarity": self.stationarity(),
            "step": self.step(),
            "angle": self.angle(),
            "penalty": self.penalty(),
            "variables": self.variables(),
        }
    }
}
