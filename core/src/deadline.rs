//! The end of a time limit.

use std::time::{Duration, Instant};

/// On bare WebAssembly, reading the time panics.
pub const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

/// Any loop may give up once it has passed, whatever that leaves: the driver then returns no verdict.
#[derive(Clone, Copy, Debug, Default)]
pub enum Deadline {
    #[default]
    Never,
    At(Instant),
    Passed,
}

impl Deadline {
    pub fn after(limit: Duration) -> Self {
        let now = HAS_CLOCK.then(Instant::now);
        (now.and_then(|now| now.checked_add(limit))).map_or(Self::Never, Self::At)
    }

    /// `None` if there is no limit.
    pub fn remaining(self) -> Option<Duration> {
        match self {
            Self::Never => None,
            Self::At(end) => Some(end.saturating_duration_since(Instant::now())),
            Self::Passed => Some(Duration::ZERO),
        }
    }

    pub fn has_passed(self) -> bool {
        self.remaining() == Some(Duration::ZERO)
    }
}
