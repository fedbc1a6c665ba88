//! The classes that the macro sorts models into, and which solvers take which.

use super::driver::Method;

/// No bounds, sets or constraints.
#[derive(Debug)]
pub struct Unconstrained;

/// Every variable in a box or in a set that can be written as constraints, and nothing else.
#[derive(Debug)]
pub struct Sets;

/// Every variable in a box or a set, one of which has no algebraic form.
#[derive(Debug)]
pub struct OracleSets;

/// Bounds and linear constraints.
#[derive(Debug)]
pub struct LinearConstraints;

/// Anything else.
#[derive(Debug)]
pub struct NonlinearConstraints;

/// A solver that takes models of the class `Class`. Only vincolo's own solvers implement it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot solve this class of model",
    label = "this solver does not take `{Class}` models"
)]
pub trait Solver<Class>: Method {}
