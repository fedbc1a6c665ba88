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

/// The solver that `solve()` calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DefaultSolver {
    /// Newton's method, unless the model has kinks that are rewritten as constraints.
    Newton,
    FrankWolfe,
    PenaltyBarrier,
}

pub trait Class {
    const DEFAULT: DefaultSolver;
    /// How a printed model names its class.
    const WORDS: &'static str;
}

macro_rules! classes {
    ($($class:ty: $words:literal, $solver:ident;)*) => {$(
        impl Class for $class {
            const DEFAULT: DefaultSolver = DefaultSolver::$solver;
            const WORDS: &'static str = $words;
        }
    )*};
}

classes! {
    Unconstrained: "unconstrained", Newton;
    Sets: "over sets", FrankWolfe;
    OracleSets: "over sets", FrankWolfe;
    LinearConstraints: "bounds and linear constraints", PenaltyBarrier;
    NonlinearConstraints: "nonlinear constraints", PenaltyBarrier;
}

/// A solver that takes models of the class `Class`. Only vincolo's own solvers implement it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot solve this class of model",
    label = "this solver does not take `{Class}` models"
)]
pub trait Solver<Class>: Method {}
