//! Options for a solve that still chooses its own solver.

use super::driver::{Method, Settings, shared_options};
use super::strategy::DefaultSolver;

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
            settings: Settings::second_order(usize::MAX),
        }
    }
}

shared_options!(Automatic);

#[derive(Clone, Copy)]
pub enum Choice<'a> {
    Automatic(DefaultSolver, &'a Settings),
    Given(&'a dyn Method),
}

impl<'a> Choice<'a> {
    pub fn settings(self) -> &'a Settings {
        match self {
            Self::Automatic(_, settings) => settings,
            Self::Given(method) => method.settings(),
        }
    }
}

/// A method, or the wish that one be chosen.
pub trait Choose {
    fn choice(&self, default: DefaultSolver) -> Choice<'_>;
}

impl<M: Method> Choose for M {
    fn choice(&self, _: DefaultSolver) -> Choice<'_> {
        Choice::Given(self)
    }
}

impl Choose for Automatic {
    fn choice(&self, default: DefaultSolver) -> Choice<'_> {
        Choice::Automatic(default, &self.settings)
    }
}
