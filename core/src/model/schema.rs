//! How the structs that the macro generates are filled and read.

use std::fmt::Debug;

use super::family::Family;
use super::heading::Heading;
use super::mesh::Along;
use super::values::Values;
use crate::solvers::class::{Class, NonlinearConstraints};

/// The names and the class of a model, as a type. `model!` implements it.
///
/// Use it as a bound to write a function over any model:
///
/// ```
/// use vincolo::{Model, Schema, SolveError};
///
/// fn optimum<S: Schema>(model: &Model<S>) -> Result<f64, SolveError> {
///     Ok(model.solve()?.objective())
/// }
/// ```
pub trait Schema: 'static {
    /// What decides the solvers that take the model: write `impl Solver<S::Class>`.
    type Class: Class;
    /// A struct with a field for each variable and each `let`.
    type Values: Fields;
    /// A struct with a field for each variable.
    type Variables: Fields;
    /// A struct with a field for each named constraint.
    type Constraints: Fields;
    /// A struct with a field for each parameter.
    type Parameters: Fields;
}

/// The schema of a solution that is read by strings, since its model's type is not known.
impl Schema for () {
    type Class = NonlinearConstraints;
    type Values = ();
    type Variables = ();
    type Constraints = ();
    type Parameters = ();
}

/// A generated struct.
#[doc(hidden)]
pub trait Fields: Record + RecordMut + Clone + Debug + Default + Send + Sync + 'static {}

impl<T: Record + RecordMut + Clone + Debug + Default + Send + Sync + 'static> Fields for T {}

/// Shows each field of a generated struct, with the number of its family in the model that declares it.
#[doc(hidden)]
pub trait Record {
    fn each(&self, _visit: &mut dyn FnMut(usize, Member<'_>)) {}
}

/// A trait of its own, so that a user's crate compiles only the one that it needs.
#[doc(hidden)]
pub trait RecordMut {
    fn each_mut(&mut self, _visit: &mut dyn FnMut(usize, MemberMut<'_>)) {}
}

impl Record for () {}
impl RecordMut for () {}

/// The generated structs of the parts that one statement declares.
#[doc(hidden)]
pub trait Records {
    fn heading(&self) -> &Heading;
    fn at(&self, position: usize) -> &dyn Record;
}

#[doc(hidden)]
pub trait RecordsMut {
    /// Gives it a struct for each element of the family.
    fn resize(&mut self, family: &Family);
    fn at_mut(&mut self, position: usize) -> &mut dyn RecordMut;
}

#[doc(hidden)]
pub enum Member<'a> {
    Numbers(&'a dyn Field),
    Part(&'a dyn Record),
    Parts(&'a dyn Records),
}

#[doc(hidden)]
pub enum MemberMut<'a> {
    Numbers(&'a mut dyn Field),
    Part(&'a mut dyn RecordMut),
    Parts(&'a mut dyn RecordsMut),
}

/// A field that holds numbers: `f64`, [`Values`], or their kin for functions of time.
#[doc(hidden)]
pub trait Field {
    fn numbers(&self) -> &[f64];
    /// Writes its numbers in the order of a family's elements, or says why they do not fit it.
    fn arrange(&self, _: &Family, out: &mut [f64]) -> Result<(), String> {
        out.copy_from_slice(self.numbers());
        Ok(())
    }
    /// Takes on new values, in place if it has held this family's before.
    fn load(&mut self, family: &Family, values: &[f64]);
    /// The same, with what a function of time needs.
    fn load_along(&mut self, family: &Family, values: &[f64], _: Along<'_>) {
        self.load(family, values);
    }
    /// Shows all its numbers, in pieces if they do not lie together.
    fn show(&self, visit: &mut dyn FnMut(&[f64])) {
        visit(self.numbers());
    }
}

impl Field for f64 {
    fn numbers(&self) -> &[f64] {
        std::slice::from_ref(self)
    }

    fn load(&mut self, _: &Family, values: &[f64]) {
        *self = values[0];
    }
}

impl Field for Values {
    fn numbers(&self) -> &[f64] {
        &self.values
    }

    fn arrange(&self, family: &Family, out: &mut [f64]) -> Result<(), String> {
        match self.heading.order_for(family)? {
            Some(order) => (out.iter_mut().zip(order)).for_each(|(out, at)| *out = self.values[at]),
            None => out.copy_from_slice(&self.values),
        }
        Ok(())
    }

    fn load(&mut self, family: &Family, values: &[f64]) {
        self.heading.take_on(family);
        self.values.clear();
        self.values.extend_from_slice(values);
    }
}
