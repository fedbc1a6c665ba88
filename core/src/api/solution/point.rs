//! A solution apart from its type: flat vectors in declaration order.

use std::sync::Arc;

use super::warning::Warning;
use crate::model::changes::Changes;
use crate::model::definition::Definition;
use crate::model::family::{Family, Role};
use crate::model::mesh::{Along, Grid};
use crate::model::schema::Field;
use crate::model::trajectory::{Trajectories, Trajectory};
use crate::nlp::evaluations::Evaluations;
use crate::nlp::problem::Domain;
use crate::optimality::Residuals;
use crate::solvers::driver::{Attempt, Stop, Trace};
use crate::solvers::frank_wolfe::Decomposition;
use crate::solvers::prepared::{Start, WarmStart};

#[derive(Clone, Debug, Default)]
pub struct Point {
    pub definition: Arc<Definition>,
    pub parameters: Vec<f64>,
    pub changes: Changes,
    pub variables: Vec<f64>,
    pub lets: Vec<f64>,
    pub constraints: Vec<f64>,
    pub duals: Vec<f64>,
    /// The duals of the rows that a reformulation added, kept for a warm start.
    pub added_duals: Vec<f64>,
    pub bound_duals: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub row_lower: Vec<f64>,
    pub row_upper: Vec<f64>,
    /// The typical size of each variable, then of each row. Empty if no solver has run.
    pub sizes: Vec<f64>,
    /// Where the mesh of each clock lies, and the error that was verified for those.
    pub grids: Vec<Grid>,
    pub path_error: Option<f64>,
    pub objective: f64,
    pub stop: Stop,
    pub iterations: usize,
    pub attempts: Vec<Attempt>,
    pub residuals: Residuals,
    pub evaluations: Evaluations,
    pub trace: Trace,
    pub warnings: Vec<Warning>,
    pub gap: Option<f64>,
    pub decomposition: Option<Decomposition>,
}

impl Point {
    pub fn as_start(&self) -> Start<'_> {
        Start::Warm(WarmStart {
            variables: &self.variables,
            duals: &self.duals,
            added_duals: &self.added_duals,
            bound_duals: &self.bound_duals,
        })
    }

    pub fn set_limits(&mut self, domain: &Domain) {
        self.lower.clone_from(&domain.lower);
        self.upper.clone_from(&domain.upper);
        self.row_lower.clone_from(&domain.row_lower);
        self.row_upper.clone_from(&domain.row_upper);
    }

    /// The values of a variable, a `let` or a constraint.
    pub fn values_of(&self, family: &Family) -> Option<&[f64]> {
        let all = match family.role {
            Role::Variable => &self.variables,
            Role::Let => &self.lets,
            Role::Constraint => &self.constraints,
            Role::Parameter | Role::Objective | Role::Part => return None,
        };
        Some(&all[family.elements.clone()])
    }

    /// The duals of a constraint, or of a variable's bounds.
    pub fn duals_of(&self, family: &Family) -> Option<&[f64]> {
        match family.role {
            Role::Variable => Some(&self.bound_duals[family.elements.clone()]),
            Role::Constraint => Some(&self.duals[family.elements.clone()]),
            _ => None,
        }
    }

    /// Gives a field the values or the duals of its family, if that has such.
    pub fn load(&self, field: &mut dyn Field, family: &Family, is_dual: bool) -> Option<()> {
        let numbers = if is_dual {
            self.duals_of(family)
        } else {
            self.values_of(family)
        }?;
        let has_bounds = family.role == Role::Variable && !is_dual && !self.lower.is_empty();
        let bounds =
            has_bounds.then(|| [&self.lower, &self.upper].map(|x| &x[family.elements.clone()]));
        field.load_along(
            family,
            numbers,
            Along {
                grids: &self.grids,
                bounds,
                is_dual,
            },
        );
        Some(())
    }

    /// The values or the duals of a family as functions of time, if it has such.
    pub fn trajectories(&self, family: &Family, is_dual: bool) -> Option<Trajectories> {
        let mut own = Trajectories::default();
        family.timing.as_ref()?;
        self.load(&mut own, family, is_dual).map(|()| own)
    }

    /// The same, each under the text that finds it in another model.
    pub fn labelled_paths(&self, family: &Family, is_dual: bool) -> Vec<(String, Trajectory)> {
        let paths = self.trajectories(family, is_dual).unwrap_or_default();
        Vec::from_iter(
            paths
                .iter()
                .enumerate()
                .map(|(at, own)| (family.stored_label(at), own.clone())),
        )
    }

    /// What a difference in the value of a variable or a row is measured against.
    pub fn size(&self, role: Role, number: usize) -> f64 {
        let before = if role == Role::Variable {
            0
        } else {
            self.variables.len()
        };
        self.sizes.get(before + number).copied().unwrap_or(0.0)
    }

    /// How far a row is from its nearer limit; negative if it is beyond it.
    pub fn slack(&self, row: usize) -> f64 {
        (self.constraints[row] - self.row_lower[row])
            .min(self.row_upper[row] - self.constraints[row])
    }
}
