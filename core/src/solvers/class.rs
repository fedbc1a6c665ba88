//! The classes that the macro sorts models into, and which solvers take which.

use super::automatic::{Automatic, Choose, DefaultSolver};
use super::frank_wolfe::FrankWolfe;
use super::interior_point::PenaltyBarrier;
use super::least_squares::LevenbergMarquardt;
use super::penalty::{AugmentedLagrangian, QuadraticPenalty};
use super::unconstrained::{
    Bfgs, ConjugateDirections, ConjugateGradient, GradientDescent, Lbfgs, LinearConjugateGradient,
    Newton,
};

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
    Unconstrained: "unconstrained", Smooth;
    Sets: "over sets", FrankWolfe;
    OracleSets: "over sets", OnlyFrankWolfe;
    LinearConstraints: "bounds and linear constraints", Smooth;
    NonlinearConstraints: "nonlinear constraints", Smooth;
}

/// A solver that takes models of the class `Class`. Only vincolo's own solvers implement it.
///
/// | Model | Solvers |
/// |---|---|
/// | Any | [`Automatic`] |
/// | No bounds, sets or constraints | All but [`FrankWolfe`] |
/// | Every variable in a set or a box | [`FrankWolfe`], and the penalty solvers unless a set is `nuclear_ball` or `oracle` |
/// | Bounds and linear constraints | [`FrankWolfe`] and the penalty solvers |
/// | A sum of squares, with bounds at most | Also [`LevenbergMarquardt`] |
/// | Nonlinear constraints | The penalty solvers: [`PenaltyBarrier`], [`AugmentedLagrangian`] and [`QuadraticPenalty`] |
pub trait Solver<Class>: Choose {}

/// A trait for each class, so that each refusal has its own words. It is implemented on the class,
/// since rustc passes over the message of a trait on the solver itself.
macro_rules! takes {
    ($($class:ty: $takes:ident [$($solver:ty),*] $message:literal, $note:literal;)*) => {$(
        #[diagnostic::on_unimplemented(message = $message, label = "not a solver for this model", note = $note)]
        pub trait $takes<M> {}

        #[diagnostic::do_not_recommend] impl $takes<Automatic> for $class {}
        $(#[diagnostic::do_not_recommend] impl $takes<$solver> for $class {})*

        impl<M: Choose> Solver<$class> for M where $class: $takes<M> {}
    )*};
}

takes! {
    Unconstrained: TakesUnconstrained [
        GradientDescent, ConjugateDirections, LinearConjugateGradient, ConjugateGradient, Bfgs, Lbfgs, Newton,
        LevenbergMarquardt, QuadraticPenalty, AugmentedLagrangian, PenaltyBarrier
    ]
    "`{M}` cannot solve a model with no bounds, sets or constraints",
    "call `solve()`, or choose `Newton` or `Lbfgs`; Frank-Wolfe needs a bounded set";

    Sets: TakesSets [FrankWolfe, LevenbergMarquardt, QuadraticPenalty, AugmentedLagrangian, PenaltyBarrier]
    "`{M}` cannot keep variables in their sets",
    "call `solve()`, or choose `FrankWolfe` or `PenaltyBarrier`";

    OracleSets: TakesOracleSets [FrankWolfe]
    "`{M}` cannot solve over `nuclear_ball` or `oracle`, which cannot be written as constraints",
    "call `solve()`, or choose `FrankWolfe`";

    LinearConstraints: TakesLinearConstraints [FrankWolfe, LevenbergMarquardt, QuadraticPenalty, AugmentedLagrangian, PenaltyBarrier]
    "`{M}` cannot solve a model with bounds or constraints",
    "call `solve()`, or choose `PenaltyBarrier`, `AugmentedLagrangian`, `QuadraticPenalty` or `FrankWolfe`";

    NonlinearConstraints: TakesNonlinearConstraints [QuadraticPenalty, AugmentedLagrangian, PenaltyBarrier]
    "`{M}` cannot solve a model with nonlinear constraints",
    "call `solve()`, or choose `PenaltyBarrier`, `AugmentedLagrangian` or `QuadraticPenalty`; a ball counts as a nonlinear constraint beside other constraints or an unbounded variable";
}
