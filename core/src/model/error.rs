//! How building a model fails.

use std::fmt;

/// What was wrong with a model's data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ModelErrorKind {
    /// An index lies outside the declared range, or a key was never declared.
    Index,
    /// A key was declared twice.
    DuplicateKey,
    /// A coefficient is NaN or infinite, or a limit, a start or a parameter is NaN.
    NotFinite,
    /// A lower limit lies above an upper one, or a set is empty.
    EmptyDomain,
    /// Data or a variable has the wrong length, shape or keys for what it is used with.
    Shape,
    /// The model is beyond the limit on its size.
    TooLarge,
}

/// A model could not be built from its data. The message names the statement, its indices and
/// its source line.
///
/// ```
/// use vincolo::{ModelErrorKind, model};
///
/// let error = model! { var x[0..3]; min sum((x[i] - x[i - 1])^2 for i in 0..3); }.unwrap_err();
/// assert_eq!(error.kind(), ModelErrorKind::Index);
/// assert!(error.to_string().contains("x[-1]"));
/// ```
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct ModelError {
    pub(crate) kind: ModelErrorKind,
    pub(crate) line: u32,
    pub(crate) message: String,
}

impl ModelError {
    /// The kind of mistake.
    pub fn kind(&self) -> ModelErrorKind {
        self.kind
    }

    /// The source line of the statement at fault.
    pub fn line(&self) -> u32 {
        self.line
    }
}

// `main` and `unwrap` print errors with `Debug`, so it shows the message.
impl fmt::Debug for ModelError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ModelError({:?}): {}", self.kind, self.message)
    }
}
