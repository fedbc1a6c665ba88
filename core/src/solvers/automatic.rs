//! Options for a solve that still chooses its own solver.

use super::driver::{Configured, Method, Settings, shared_options, time_options};
use super::interior_point::PenaltyBarrier;

/// What `solve()` runs: the solver that suits the model, with the options that you set here.
///
/// The default limit on iterations is that of the solver chosen.
///
/// ```
/// use std::time::Duration;
/// use vincolo::{Automatic, model};
///
/// let model = model! { var x, y; min abs(x - 1) + (y - x)^2; }?;
/// let best = model.solve_with(Automatic::default().time_limit(Duration::from_secs(60)))?;
/// assert!((best.y - 1.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Automatic {
    settings: Settings,
}

impl Default for Automatic {
    fn default() -> Self {
        Self {
            settings: Settings::second_order(),
        }
    }
}

shared_options!(Automatic);
time_options!(Automatic);

/// What a model's class allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DefaultSolver {
    /// A method with second derivatives.
    Smooth,
    /// Frank-Wolfe, unless the model has kinks that are rewritten as constraints.
    FrankWolfe,
    /// Frank-Wolfe, since no other takes the model's sets.
    OnlyFrankWolfe,
}

/// Which steps of the plan a solve may take.
#[derive(Clone, Copy)]
pub enum Choice<'a> {
    Automatic(DefaultSolver),
    InteriorPoint,
    Given(&'a dyn Method),
}

impl<'a> Choice<'a> {
    pub fn method(self) -> Option<&'a dyn Method> {
        match self {
            Self::Given(method) => Some(method),
            _ => None,
        }
    }
}

/// A method, or the wish that one be chosen.
pub trait Choose: Configured {
    fn choice(&self, default: DefaultSolver) -> Choice<'_>;
}

impl<M: Method + Configured> Choose for M {
    fn choice(&self, _: DefaultSolver) -> Choice<'_> {
        Choice::Given(self)
    }
}

impl Choose for PenaltyBarrier {
    fn choice(&self, _: DefaultSolver) -> Choice<'_> {
        Choice::InteriorPoint
    }
}

impl Choose for Automatic {
    fn choice(&self, default: DefaultSolver) -> Choice<'_> {
        Choice::Automatic(default)
    }
}

/// A solver with other settings than its own. Where it would choose, it takes the interior-point method.
pub struct Adjusted<'a> {
    solver: &'a dyn Choose,
    pub settings: Settings,
}

impl<'a> Adjusted<'a> {
    pub fn new(solver: &'a dyn Choose) -> Self {
        let settings = solver.settings().clone();
        Self { solver, settings }
    }

    /// Whether it is another method than the interior-point one.
    pub fn is_given(&self) -> bool {
        self.choice(DefaultSolver::Smooth).method().is_some()
    }
}

impl Configured for Adjusted<'_> {
    fn name(&self) -> &'static str {
        self.solver.name()
    }

    fn settings(&self) -> &Settings {
        &self.settings
    }
}

impl Choose for Adjusted<'_> {
    fn choice(&self, default: DefaultSolver) -> Choice<'_> {
        match self.solver.choice(default) {
            Choice::Automatic(_) => Choice::InteriorPoint,
            given => given,
        }
    }
}
