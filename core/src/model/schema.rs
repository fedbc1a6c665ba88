//! How the structs that the macro generates are filled and read.

use std::fmt::Debug;
use std::sync::Arc;

use super::family::Family;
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

/// A generated struct. It shows each field with the number of its family.
#[doc(hidden)]
pub trait Fields: Clone + Debug + Default + Send + Sync + 'static {
    fn each(&self, _visit: &mut dyn FnMut(usize, &dyn Field)) {}
    fn each_mut(&mut self, _visit: &mut dyn FnMut(usize, &mut dyn Field)) {}
}

impl Fields for () {}

/// A field of a generated struct: `f64` or [`Values`].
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
        match self.shape.order_for(&family.shape, "its value")? {
            Some(order) => (out.iter_mut().zip(order)).for_each(|(out, at)| *out = self.values[at]),
            None => {
                // The field would show one number under that index, and the solver use another.
                if let Some(index) = self.shape.displaced_in(&family.shape) {
                    return Err(format!(
                        "has the index [{index}] at another position than its value has; \
                         to pair them by position, copy the numbers into `as_mut_slice()`"
                    ));
                }
                out.copy_from_slice(&self.values);
            }
        }
        Ok(())
    }

    fn load(&mut self, family: &Family, values: &[f64]) {
        self.name = family.name;
        self.shape = Arc::clone(family.result_shape());
        self.values.clear();
        self.values.extend_from_slice(values);
    }
}
