//! Fixing variables and switching constraints in a model that is built.
//!
//! The user's closure picks a field of a generated struct. In place of each value, that struct holds
//! a *handle*: a NaN whose last bits are the number of the variable or the row.

use super::vector::array::Array;
use super::vector::value::Cells;
use crate::api::model::Model;
use crate::model::changes::{Changes, held_at};
use crate::model::definition::Definition;
use crate::model::error::{ModelError, ModelErrorKind};
use crate::model::family::Role;
use crate::model::parts::Parts;
use crate::model::schema::{Fields, Member, Record, Schema};
use crate::model::shape::Shape;
use crate::model::trajectory::{Trajectories, Trajectory};
use crate::model::values::Values;

/// The first 32 bits of a handle.
const TAG: u64 = 0x7ffc_c010;

/// The struct of handles for the variables or the constraints, which is made once.
fn handles<T: Fields>(definition: &Definition, role: Role) -> &T {
    let kept = definition.handles[usize::from(role == Role::Constraint)].get_or_init(|| {
        let mut record = T::default();
        definition.fill(&mut record, &mut |family, field| {
            let handle = |number: usize| f64::from_bits(TAG << 32 | number as u64);
            field.load(family, &Vec::from_iter(family.elements.clone().map(handle)));
        });
        Box::new(record)
    });
    kept.downcast_ref().expect("a definition has one schema")
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a field of the model",
    label = "the closure must give a reference to one",
    note = "write `|v| &v.x` for a whole name, `|v| &v.x[3]` for an element, or `|v| &v.tank[1]` for a part"
)]
pub trait Selection {
    fn show(&self, visit: &mut dyn FnMut(&[f64]));

    /// The index set, if it is a whole name.
    fn shape(&self) -> Option<&Shape> {
        None
    }
}

#[diagnostic::do_not_recommend]
impl Selection for f64 {
    fn show(&self, visit: &mut dyn FnMut(&[f64])) {
        visit(&[*self]);
    }
}

#[diagnostic::do_not_recommend]
impl Selection for [f64] {
    fn show(&self, visit: &mut dyn FnMut(&[f64])) {
        visit(self);
    }
}

#[diagnostic::do_not_recommend]
impl Selection for Values {
    fn show(&self, visit: &mut dyn FnMut(&[f64])) {
        visit(self.as_slice());
    }

    fn shape(&self) -> Option<&Shape> {
        Some(&self.heading.shape)
    }
}

#[diagnostic::do_not_recommend]
impl Selection for Trajectory {
    fn show(&self, visit: &mut dyn FnMut(&[f64])) {
        visit(self.values());
    }
}

#[diagnostic::do_not_recommend]
impl Selection for Trajectories {
    fn show(&self, visit: &mut dyn FnMut(&[f64])) {
        self.iter().for_each(|element| visit(element.values()));
    }
}

#[diagnostic::do_not_recommend]
impl<T: Record> Selection for T {
    fn show(&self, visit: &mut dyn FnMut(&[f64])) {
        show_record(self, visit);
    }
}

#[diagnostic::do_not_recommend]
impl<T: Record> Selection for Parts<T> {
    fn show(&self, visit: &mut dyn FnMut(&[f64])) {
        self.iter().for_each(|part| show_record(part, visit));
    }
}

fn show_record(record: &dyn Record, visit: &mut dyn FnMut(&[f64])) {
    record.each(&mut |_, member| match member {
        Member::Numbers(field) => field.show(visit),
        Member::Part(part) => show_record(part, visit),
        Member::Parts(list) => {
            (0..list.heading().shape.len()).for_each(|at| show_record(list.at(at), visit));
        }
    });
}

/// The numbers of what is selected, or `None` if something is no handle.
fn numbers(selection: &(impl Selection + ?Sized)) -> Option<Vec<usize>> {
    let mut bits: Vec<u64> = Vec::new();
    selection.show(&mut |handles| bits.extend(handles.iter().map(|x| x.to_bits())));
    let number = |bits: u64| (bits >> 32 == TAG).then_some(bits as u32 as usize);
    bits.into_iter().map(number).collect()
}

/// Pairs each variable with the value that it is to have.
fn pair(
    definition: &Definition,
    (variables, shape): (Vec<usize>, Option<&Shape>),
    value: &dyn Array,
) -> Result<Vec<(usize, f64)>, ModelError> {
    let (Some(&first), vector) = (variables.first(), value.to_vector()) else {
        return Ok(Vec::new());
    };
    let refuse = |complaint: String| {
        let (family, element) = definition.locate(Role::Variable, first);
        let subject = family.describe(shape.is_none().then_some(element));
        ModelError {
            kind: ModelErrorKind::Shape,
            line: family.line,
            message: format!("{subject} {complaint}"),
        }
    };
    let Cells::Numbers(values) = &*vector.cells else {
        return Err(refuse(
            "cannot be fixed at sparse or uneven rows".to_owned(),
        ));
    };
    let order = match shape {
        _ if vector.is_scalar() => Some(vec![0; variables.len()]),
        Some(shape) => vector.shape.order_for(shape, "its value").map_err(refuse)?,
        None if values.len() == variables.len() => None,
        None => {
            let (wanted, given) = (variables.len(), values.len());
            return Err(refuse(format!(
                "begins a choice of {wanted} to fix, but {given} values are given"
            )));
        }
    };
    let value = |at: usize| values[order.as_ref().map_or(at, |order| order[at])];
    Ok((variables
        .into_iter()
        .enumerate()
        .map(|(at, j)| (j, value(at))))
    .collect())
}

/// Bounds that depend on parameters are left for the solve to check.
fn check(definition: &Definition, variable: usize, value: f64) -> Result<(), ModelError> {
    let (lower, upper) = (
        definition.lower.constant(variable).max(f64::NEG_INFINITY),
        definition.upper.constant(variable).min(f64::INFINITY),
    );
    let after = (definition.sets)
        .partition_point(|x| definition.families[x.family].elements.end <= variable);
    let set = (definition.sets.get(after)).map(|set| &definition.families[set.family]);
    let (kind, flaw) = if set.is_some_and(|family| family.elements.contains(&variable)) {
        let flaw = "lies in a set, and so cannot be fixed; write the set as bounds and constraints";
        (ModelErrorKind::Shape, flaw.to_owned())
    } else if !value.is_finite() {
        (
            ModelErrorKind::NotFinite,
            format!("cannot be fixed at {value}"),
        )
    } else if held_at(value, lower, upper).is_none() {
        let bound = if value < lower { lower } else { upper };
        let flaw = format!("cannot be fixed at {value:?}, which is beyond its bound of {bound:?}");
        (ModelErrorKind::EmptyDomain, flaw)
    } else {
        return Ok(());
    };
    Err(definition.error(Role::Variable, variable, kind, &flaw))
}

fn fix(
    (definition, changes): (&Definition, &mut Changes),
    (variables, shape): (Option<Vec<usize>>, Option<&Shape>),
    value: &dyn Array,
) -> Result<(), ModelError> {
    let variables = variables.ok_or_else(|| ModelError {
        kind: ModelErrorKind::Index,
        line: 0,
        message: "`fix` was given no variable of the model; write `|v| &v.x`".to_owned(),
    })?;
    let pairs = pair(definition, (variables, shape), value)?;
    (pairs.iter()).try_for_each(|&(variable, value)| check(definition, variable, value))?;
    (pairs.into_iter()).for_each(|(variable, value)| changes.fix(variable, Some(value)));
    Ok(())
}

impl<S: Schema> Model<S> {
    /// Holds an element, a whole variable or all the variables of a part, until [`Model::free`].
    /// The bound dual of each is then the slope of the best objective in it. Nothing is rebuilt.
    ///
    /// `value` is one number for all, or one for each: an array, a slice, a `Vec`, a nalgebra vector
    /// or matrix, or the [`Values`] of a solution, which pair by key.
    ///
    /// ```
    /// let mut model = vincolo::model! { var x[0..2]; min dot(x, x); s.t. sum(x) == 4; }?;
    /// model.fix(|v| &v.x[0], 1.0)?;
    /// let best = model.solve()?;
    /// assert!((best.x[1] - 3.0).abs() < 1e-6 && (best.bound_duals().x[0] + 4.0).abs() < 1e-6);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a value is not finite or is beyond the variable's bounds, if the values do not pair with the
    /// variables, or if a variable lies in a set. The model is then as it was.
    pub fn fix<T: Selection + ?Sized>(
        &mut self,
        select: impl FnOnce(&S::Variables) -> &T,
        value: impl Array,
    ) -> Result<(), ModelError> {
        let selection = select(handles(&self.definition, Role::Variable));
        let chosen = (numbers(selection), selection.shape());
        fix((&self.definition, &mut self.changes), chosen, &value)
    }

    /// Undoes [`Model::fix`], so that the variables have their declared bounds.
    pub fn free<T: Selection + ?Sized>(&mut self, select: impl FnOnce(&S::Variables) -> &T) {
        let variables = numbers(select(handles(&self.definition, Role::Variable)));
        (variables.into_iter().flatten()).for_each(|variable| self.changes.fix(variable, None));
    }

    /// Switches off a row, a whole constraint or all the named constraints of a part, until
    /// [`Model::enable`]. A solution still has its value, which may be NaN, and its dual is 0.
    ///
    /// ```
    /// let mut model = vincolo::model! { var x; min (x - 3)^2; s.t. cap: x <= 1; }?;
    /// model.disable(|c| &c.cap);
    /// assert!((model.solve()?.constraints().cap - 3.0).abs() < 1e-6);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn disable<T: Selection + ?Sized>(&mut self, select: impl FnOnce(&S::Constraints) -> &T) {
        let rows = numbers(select(handles(&self.definition, Role::Constraint)));
        (rows.into_iter().flatten()).for_each(|row| self.changes.disable(row, true));
    }

    /// Undoes [`Model::disable`].
    pub fn enable<T: Selection + ?Sized>(&mut self, select: impl FnOnce(&S::Constraints) -> &T) {
        let rows = numbers(select(handles(&self.definition, Role::Constraint)));
        (rows.into_iter().flatten()).for_each(|row| self.changes.disable(row, false));
    }
}
