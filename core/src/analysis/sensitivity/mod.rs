//! How an answer moves with the model's parameters.

mod moving;
mod written;

use std::fmt;
use std::ops::Deref;
use std::sync::PoisonError;

use self::written::{
    add_dropped_rows, add_fixed_duals, common, complete, no_derivative, slot_slopes,
};
use super::error::{AnalysisError, AnalysisErrorKind};
use super::local::{Local, differences, limits};
use crate::api::instance::settled::Settled;
use crate::api::solution::point::Point;
use crate::linalg::vector::{add_scaled, dot, greater};
use crate::model::family::Role;
use crate::nlp::problem::Problem;
use crate::{Schema, Solution, Values};

/// A limit with neither a slack nor a multiplier is left alone by a change that gives it less than
/// this fraction of the largest effect.
const UNTOUCHED: f64 = 1e-7;

/// The derivative of a [`Solution`] along a change of its parameters. Each variable and each `let`
/// is a field, as it is there.
///
/// ```
/// use vincolo::model;
///
/// let best = model! { param area = 9.0; var side >= 0 start 1; s.t. side^2 == area; }?.solve()?;
/// let slope = best.sensitivity(|change| change.area = 1.0)?;
/// assert!((slope.side - 1.0 / 6.0).abs() < 1e-8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Sensitivity<S: Schema>(Solution<S>);

impl<S: Schema> Solution<S> {
    /// The derivative of the answer along a change of the parameters, which `change` writes into
    /// fields that start as zeros. The constraints and bounds that are active stay so.
    ///
    /// The first call factorises the optimality conditions, and later ones reuse that.
    ///
    /// ```
    /// let model = vincolo::model! {
    ///     param length = 20.0;
    ///     var x >= 0, y >= 0;
    ///     max x * y;
    ///     s.t. fence: 2 * x + y <= length;
    /// }?;
    /// let slope = model.solve()?.sensitivity(|change| change.length = 1.0)?;
    /// assert!((slope.x - 0.25).abs() < 1e-8 && (slope.objective() - 5.0).abs() < 1e-6);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the answer is not unique, or has a kink along this change, as where a constraint is just
    /// becoming active. The error names the variables or the constraint.
    pub fn sensitivity(
        &self,
        change: impl FnOnce(&mut S::Parameters),
    ) -> Result<Sensitivity<S>, AnalysisError> {
        let (point, mut fields, mut direction) =
            (&self.point, S::Parameters::default(), Vec::new());
        let definition = &point.definition;
        definition.fill(&mut fields, &mut |family, field| {
            field.load(family, &vec![0.0; family.elements.len()]);
        });
        change(&mut fields);
        let invalid =
            |message: String| AnalysisError::new(AnalysisErrorKind::InvalidChange, message);
        (definition.gather_parameters(&fields, &mut direction)).map_err(invalid)?;
        if let Some(number) = direction.iter().position(|value| !value.is_finite()) {
            let name = definition.label(Role::Parameter, number);
            return Err(invalid(format!(
                "the change of `{name}` is {}",
                direction[number]
            )));
        }
        let kept = || self.factors.lock().unwrap_or_else(PoisonError::into_inner);
        let known = kept().take().and_then(|kept| kept.downcast::<Local>().ok());
        let mut local = known.map_or_else(|| Local::new(self).map(Box::new), Ok)?;
        let mut slopes = differentiate(&mut local, &point.parameters, &direction);
        if let Some(slopes) = slopes.as_mut().ok().filter(|_| !point.grids.is_empty()) {
            let tangents = slot_slopes(&mut local.settled, (&point.parameters, &direction), slopes);
            moving::hold_times(point, &tangents, slopes);
        }
        local.settled.set_parameters(&point.parameters);
        *kept() = Some(local);
        Ok(Sensitivity(Solution::new(slopes?)))
    }
}

/// The derivatives, laid out as an answer is.
fn differentiate(
    local: &mut Local,
    parameters: &[f64],
    change: &[f64],
) -> Result<Point, AnalysisError> {
    let (n, order) = (local.at.x.len(), local.terms.len());
    let partial = partial_derivatives(local, parameters, change);
    let (equations, targets) = (&partial[..order], &partial[order..2 * order]);
    let goal = |(k, limit): (usize, &limits::Limit)| match (k < n, limit.is_active) {
        (true, true) => targets[k],
        (true, false) => -equations[k],
        (false, true) => targets[k] - equations[k],
        (false, false) => 0.0,
    };
    let mut unknowns: Vec<f64> = local.limits.iter().enumerate().map(goal).collect();
    if let Some(k) = unknowns.iter().rposition(|goal| !goal.is_finite()) {
        let part = if k < n && !local.limits[k].is_active {
            "the model's slope in "
        } else {
            ""
        };
        return Err(no_derivative(format!(
            "{part}{} has none in these parameters",
            name(&local.settled, k, part.is_empty())
        )));
    }
    if let Some(k) = local.system.solve(&mut unknowns) {
        return Err(no_derivative(format!(
            "{} cannot stay active together with the others",
            name(&local.settled, k, true)
        )));
    }
    let mut totals = local.system.product(&unknowns);
    add_scaled(&mut totals, 1.0, equations);
    let effect = |(k, limit): (usize, &limits::Limit)| match (k < n, limit.is_active) {
        (true, true) => local.fraction_of_multiplier(k, totals[k]),
        (true, false) => (unknowns[k] - targets[k]) / local.reach(k),
        (false, true) => local.fraction_of_multiplier(k, unknowns[k]),
        (false, false) => (totals[k] - targets[k]) / local.reach(k),
    };
    let effects: Vec<f64> = local
        .limits
        .iter()
        .enumerate()
        .map(effect)
        .map(f64::abs)
        .collect();
    let moves = (0..n).map(|j| (unknowns[j] / local.reach(j)).abs());
    let largest = effects
        .iter()
        .copied()
        .chain(moves)
        .fold(0.0, |most, effect| greater(effect, most));
    if let Some(k) = (0..order).find(|&k| local.is_weak[k] && effects[k] > UNTOUCHED * largest) {
        let limit = name(&local.settled, k, true);
        return Err(no_derivative(format!(
            "{limit} is only just active, so it binds on one side and not on the other"
        )));
    }

    let definition = local.settled.definition.clone();
    let sense = definition.sense;
    let prices: Vec<f64> = (0..n)
        .map(|j| {
            if local.limits[j].is_active {
                sense * totals[j]
            } else {
                0.0
            }
        })
        .collect();
    let mut slopes = Point {
        objective: sense * (partial[2 * order] + dot(&local.at.gradient, &unknowns[..n])),
        variables: local.settled.spread(&unknowns),
        bound_duals: local.settled.spread(&prices),
        constraints: local.settled.spread_rows(&totals[n..]),
        duals: (local.settled.spread_rows(&unknowns[n..]))
            .iter()
            .map(|change| 0.0 - sense * change)
            .collect(),
        definition,
        ..Point::default()
    };
    complete(&mut local.settled, parameters, change, &mut slopes)?;
    add_fixed_duals(
        &mut local.settled,
        (parameters, change),
        &unknowns,
        &mut slopes,
    );
    add_dropped_rows(&mut local.settled, parameters, change, &mut slopes);
    Ok(slopes)
}

/// With the answer held still, the derivatives of the Lagrangian's slopes and of the rows, then
/// those of their limits, and last that of the objective.
fn partial_derivatives(local: &mut Local, parameters: &[f64], change: &[f64]) -> Vec<f64> {
    let (n, order) = (local.at.x.len(), local.terms.len());
    let variation: f64 = (0..n).map(|j| local.terms[j] * local.reach(j)).sum();
    let reaches = (0..order).map(|k| local.reach(k));
    let terms: Vec<f64> = local
        .terms
        .iter()
        .copied()
        .chain(reaches)
        .chain([variation])
        .collect();
    let Local {
        settled, limits, ..
    } = local;
    differences::along(parameters, change, &terms, |parameters| {
        settled.set_parameters(parameters);
        let at = limits::linearise(settled);
        let target =
            |(k, limit): (usize, &limits::Limit)| match limits::range(settled.view.domain(), k) {
                (lower, _) if limit.side < 0.0 => lower,
                (_, upper) if limit.side > 0.0 => upper,
                (lower, upper) if limit.is_active => common(lower, upper),
                _ => 0.0,
            };
        let mut values = limits::slopes(&at, &settled.multipliers);
        values.extend(
            at.rows
                .iter()
                .copied()
                .chain(limits.iter().enumerate().map(target))
                .chain([at.objective]),
        );
        values
    })
}

/// A variable, or its bound, or a row of the view, in the user's terms.
fn name(settled: &Settled, k: usize, is_bound: bool) -> String {
    let definition = &settled.definition;
    match (
        k.checked_sub(settled.x.len())
            .and_then(|row| settled.kept_rows().nth(row)),
        settled.view.free_variables().nth(k),
    ) {
        (Some(row), _) => {
            let (family, element) = definition.locate(Role::Constraint, row);
            family.describe(Some(element))
        }
        (None, Some(j)) => format!(
            "{}`{}`",
            if is_bound { "the bound of " } else { "" },
            definition.label(Role::Variable, j)
        ),
        _ => "a set, or a side of an `abs`, `max` or `min`,".to_owned(),
    }
}

impl<S: Schema> Sensitivity<S> {
    /// The derivative of the best objective.
    pub fn objective(&self) -> f64 {
        self.0.objective()
    }

    /// The derivatives of the named constraints' duals. Where active constraints repeat each
    /// other, neither the duals nor these are unique.
    pub fn duals(&self) -> &S::Constraints {
        self.0.duals()
    }

    /// The derivatives of the bounds' duals.
    pub fn bound_duals(&self) -> &S::Variables {
        self.0.bound_duals()
    }

    /// The derivatives of the named constraints' values.
    pub fn constraints(&self) -> &S::Constraints {
        self.0.constraints()
    }

    /// The derivatives of all variables, in declaration order.
    pub fn variables(&self) -> &[f64] {
        self.0.variables()
    }

    /// The derivatives of the variable, `let` or constraint with this name.
    pub fn get(&self, name: &str) -> Option<Values> {
        self.0.get(name)
    }
}

impl<S: Schema> Deref for Sensitivity<S> {
    type Target = S::Values;

    fn deref(&self) -> &S::Values {
        &self.0
    }
}

impl<S: Schema> Clone for Sensitivity<S> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<S: Schema> fmt::Debug for Sensitivity<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sensitivity")
            .field("objective", &self.objective())
            .field("values", &**self)
            .field("duals", self.duals())
            .finish_non_exhaustive()
    }
}
