//! An answer by name and key, as the start of any model.

#[cfg(feature = "serde")]
mod deserialise;

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use super::solution::Solution;
use super::solution::point::Point;
use crate::collocation::guess::{Given, Seed};
use crate::model::definition::Definition;
use crate::model::family::{Family, Role};
use crate::model::schema::Schema;
use crate::model::shape::Shape;
use crate::model::trajectory::Trajectory;

/// Primal and dual values by name and key, of no particular model.
///
/// It comes from [`Solution::to_start`], or, with the `serde` feature, from a serialised solution.
/// [`Model::solve_near`](crate::Model::solve_near) takes the values that the model has a place for.
///
/// ```
/// vincolo::model! {
///     struct Chain(n: usize);
///     var x[0..n];
///     min sum((x[i] - i)^4 + x[i]^2 for i in 0..n);
/// }
///
/// let start = Chain::new(10)?.solve()?.to_start();
/// assert_eq!(Chain::new(11)?.solve_near(&start)?.x.len(), 11);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct Start {
    variables: ByName,
    bound_duals: ByName,
    duals: ByName,
    /// The duals of the rows that a reformulation added, which have no names.
    added_duals: Vec<f64>,
    /// The functions of time among the first three, each under its name and indices.
    paths: [HashMap<String, Trajectory>; 3],
}

type ByName = HashMap<String, Stored>;

/// The numbers under one name.
#[derive(Clone)]
struct Stored {
    keys: Keys,
    numbers: Vec<f64>,
}

#[derive(Clone)]
enum Keys {
    Shape(Arc<Shape>),
    /// As [`Shape::stored_key`] gives them.
    #[cfg(feature = "serde")]
    Texts(Vec<String>),
}

/// How the keys of a family were found among stored ones.
#[derive(Clone, Copy, PartialEq)]
enum Found {
    InOrder,
    Otherwise,
}

impl Stored {
    /// Writes the finite numbers that it has for the elements of `shape`.
    fn write(&self, shape: &Shape, out: &mut [f64]) -> Found {
        let texts: Vec<String> = match &self.keys {
            Keys::Shape(own) if own.has_indices_of(shape) => {
                let pairs = out.iter_mut().zip(&self.numbers);
                (pairs.filter(|pair| pair.1.is_finite())).for_each(|(out, &number)| *out = number);
                return Found::InOrder;
            }
            Keys::Shape(own) => (0..own.len()).map(|at| own.stored_key(at)).collect(),
            #[cfg(feature = "serde")]
            Keys::Texts(texts) => texts.clone(),
        };
        let pairs = texts.into_iter().zip(self.numbers.iter().copied());
        let numbers: HashMap<String, f64> = pairs.filter(|pair| pair.1.is_finite()).collect();
        for (at, out) in out.iter_mut().enumerate() {
            *out = numbers.get(&shape.stored_key(at)).copied().unwrap_or(*out);
        }
        Found::Otherwise
    }
}

impl<S: Schema> Solution<S> {
    /// The variables and the duals as a [`Start`], for this model or another with some of its names.
    pub fn to_start(&self) -> Start {
        Start::of(&self.point)
    }
}

impl Start {
    pub(crate) fn of(point: &Point) -> Self {
        let paths = |(role, is_dual): (Role, bool)| {
            let families = point.definition.families(role);
            families
                .flat_map(|x| point.labelled_paths(x, is_dual))
                .collect()
        };
        let by_name = |role: Role, numbers: &[f64]| -> ByName {
            let stored = |family: &Family| Stored {
                keys: Keys::Shape(family.result_shape().clone()),
                numbers: numbers[family.elements.clone()].to_vec(),
            };
            let families = point.definition.static_families(role);
            families.map(|x| (x.stored_name(), stored(x))).collect()
        };
        Self {
            variables: by_name(Role::Variable, &point.variables),
            bound_duals: by_name(Role::Variable, &point.bound_duals),
            duals: by_name(Role::Constraint, &point.duals),
            added_duals: point.added_duals.clone(),
            paths: [
                (Role::Variable, false),
                (Role::Variable, true),
                (Role::Constraint, true),
            ]
            .map(paths),
        }
    }

    /// The start of a model, unless it has none of its variables. One that it lacks is NaN.
    pub(crate) fn paired_with(&self, definition: &Definition) -> Option<Point> {
        Some(self.numbers_for(definition))
            .filter(|point| point.variables.iter().any(|x| !x.is_nan()))
    }

    /// The start of a model with time. It has duals only if it has functions of time with those.
    pub(crate) fn seed_for(&self, template: &Definition) -> Seed<'_> {
        let given = |role: Role, at: usize, numbers: Vec<f64>| {
            let labels = template
                .families(role)
                .flat_map(|x| (0..x.elements.len()).map(|at| x.stored_label(at)));
            Given {
                numbers,
                paths: labels.map(|label| self.paths[at].get(&label)).collect(),
            }
        };
        let point = self.numbers_for(template);
        let mut seed = Seed {
            variables: given(Role::Variable, 0, point.variables),
            bound_duals: given(Role::Variable, 1, point.bound_duals),
            duals: given(Role::Constraint, 2, point.duals),
        };
        if seed.duals.paths.iter().all(Option::is_none) {
            (seed.bound_duals, seed.duals) = Default::default();
        }
        seed
    }

    fn numbers_for(&self, definition: &Definition) -> Point {
        let mut is_alike = true;
        let mut pair = |role: Role, stored: &ByName, mut numbers: Vec<f64>| {
            for family in definition.families(role) {
                let out = &mut numbers[family.elements.clone()];
                let found = (stored.get(&family.stored_name()))
                    .map(|x| x.write(family.result_shape(), out));
                is_alike &= found == Some(Found::InOrder);
            }
            numbers
        };
        let (n, m) = (definition.graph.variables, definition.graph.rows.len());
        let mut point = Point {
            variables: pair(Role::Variable, &self.variables, vec![f64::NAN; n]),
            bound_duals: pair(Role::Variable, &self.bound_duals, vec![0.0; n]),
            duals: pair(Role::Constraint, &self.duals, vec![0.0; m]),
            ..Point::default()
        };
        if is_alike {
            point.added_duals.clone_from(&self.added_duals);
        }
        point
    }
}

impl fmt::Debug for Start {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = |by_name: &ByName| by_name.values().map(|x| x.numbers.len()).sum::<usize>();
        f.debug_struct("Start")
            .field("variables", &(count(&self.variables) + self.paths[0].len()))
            .field("duals", &count(&self.duals))
            .finish_non_exhaustive()
    }
}
