//! How reading or writing a .nl file fails.

use std::path::Path;
use std::{fmt, io};

/// Why a .nl file could not be read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NlErrorKind {
    /// The operating system's error, which is this one's `source()`.
    Io,
    /// The file is cut short, contradicts itself, or is not in the format.
    Malformed,
    /// The file has what vincolo cannot solve, or the model has what the format cannot hold.
    Unsupported,
    /// A coefficient or a parameter is not a finite number.
    NotFinite,
    /// A lower limit lies above an upper one, so the model is infeasible.
    EmptyDomain,
    /// The file is beyond the limit on its size.
    TooLarge,
}

/// A .nl file could not be read or written. The message gives the place and the cause.
///
/// ```
/// use vincolo::{Model, NlErrorKind};
///
/// let error = Model::parse_nl(b"var x;").unwrap_err();
/// assert_eq!(error.kind(), NlErrorKind::Malformed);
/// assert!(error.to_string().starts_with("line 1"));
/// ```
#[derive(thiserror::Error)]
#[error("{message}")]
pub struct NlError {
    kind: NlErrorKind,
    message: String,
    #[source]
    source: Option<io::Error>,
}

impl NlError {
    pub(super) fn new(kind: NlErrorKind, message: String) -> Self {
        Self {
            kind,
            message,
            source: None,
        }
    }

    /// `verb` completes "cannot …".
    pub(super) fn io(verb: &str, path: &Path, source: io::Error) -> Self {
        Self {
            kind: NlErrorKind::Io,
            message: format!("cannot {verb} {}: {source}", path.display()),
            source: Some(source),
        }
    }

    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.message = format!("{}: {}", path.display(), self.message);
        self
    }

    /// The kind of failure.
    pub fn kind(&self) -> NlErrorKind {
        self.kind
    }
}

// `main` and `unwrap` print errors with `Debug`, so it shows the message.
impl fmt::Debug for NlError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "NlError({:?}): {}", self.kind, self.message)
    }
}
