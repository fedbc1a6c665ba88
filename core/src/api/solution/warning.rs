//! What deserves a second look in an answer that is optimal.

use std::fmt;

use crate::optimality::Caveat;

/// What a [`Warning`] says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// The scale factor changes neither the objective nor a constraint, so the value is arbitrary.
    NoEffect,
    /// It has gone far from its start, to where the objective levels off.
    RunOff,
    /// The constraint's gradient vanishes or repeats those of others, so that errors in it too
    /// small to remove change the objective by more than the tolerance.
    Degenerate,
    /// The constraint's gradient depends on those of other active constraints and bounds. Its dual
    /// and theirs are then one choice among many, and need not be shadow prices.
    NonUniqueDual,
}

/// A variable or a constraint that deserves a second look. `{}` explains it.
///
/// ```
/// use vincolo::{WarningKind, model};
///
/// let best = model! { var x; min x^2; s.t. x == 1; 2 * x == 2; }?.solve()?;
/// assert_eq!(best.warnings()[0].kind(), WarningKind::NonUniqueDual);
/// println!("{}", best.warnings()[0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    kind: WarningKind,
    name: String,
}

impl Warning {
    pub(crate) fn new(name: String, caveat: Caveat) -> Self {
        let kind = match caveat {
            Caveat::NoEffect => WarningKind::NoEffect,
            Caveat::RunOff => WarningKind::RunOff,
            Caveat::Degenerate => WarningKind::Degenerate,
            Caveat::NonUniqueDual => WarningKind::NonUniqueDual,
        };
        Self { kind, name }
    }

    /// What is doubtful.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// The name of the variable or the constraint, with its indices.
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self.kind {
            WarningKind::NoEffect => "has no effect at this point, so its value is arbitrary",
            WarningKind::RunOff => {
                "has run far off, to where the objective levels out; there may be no finite optimum"
            }
            WarningKind::Degenerate => {
                "is degenerate here, so the objective has fewer right digits than usual, and duals mean little"
            }
            WarningKind::NonUniqueDual => {
                "repeats other active constraints or bounds, so its dual and theirs are not unique"
            }
        };
        write!(f, "`{}` {what}", self.name)
    }
}
