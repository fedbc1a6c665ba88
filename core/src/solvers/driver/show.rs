//! Showing a run as it goes.

use std::fmt;
use std::io::{IsTerminal, Write};

use super::{Progress, Trace};

/// What a solver writes to standard error while it runs.
///
/// ```
/// use vincolo::{Automatic, Show, model};
///
/// let model = model! { var x start -1.2, y start 1; min 100 * (y - x^2)^2 + (1 - x)^2; }?;
/// let best = model.solve_with(Automatic::default().show(Show::Table))?;
/// assert!((best.x - 1.0).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Show {
    /// Nothing.
    #[default]
    Nothing,
    /// A line for each iteration.
    Table,
    /// One line that is redrawn, with a bar for the digits of accuracy gained. It appears only on
    /// a terminal. Needs the `progress-bar` feature.
    #[cfg(feature = "progress-bar")]
    Bar,
}

impl Show {
    /// Whether anyone would hear [`Show::announce`].
    pub(crate) fn is_heard(self) -> bool {
        self != Self::Nothing || log::log_enabled!(target: "vincolo", log::Level::Debug)
    }

    /// Writes a line between two runs.
    pub(crate) fn announce(self, line: fmt::Arguments<'_>) {
        log::debug!(target: "vincolo", "{line}");
        if self == Self::Table || (self != Self::Nothing && std::io::stderr().is_terminal()) {
            let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
        }
    }
}

const HEADER: &str = " iter       objective  violation  stationarity       step    penalty";
/// The table repeats its header after this many lines.
const HEADER_PERIOD: usize = 25;

/// One line of the table that a [`Trace`] prints.
impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let optional =
            |figure: Option<f64>| figure.map_or("-".to_owned(), |figure| format!("{figure:.2e}"));
        let (iteration, objective, violation, stationarity) = (
            self.iteration(),
            self.objective(),
            self.violation(),
            self.stationarity(),
        );
        write!(
            f,
            "{iteration:>5} {objective:>15.7e} {violation:>10.2e} {stationarity:>13.2e} "
        )?;
        write!(
            f,
            "{:>10} {:>10}",
            optional(self.step()),
            optional(self.penalty())
        )
    }
}

/// The table that [`Show::Table`] writes.
impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(HEADER)?;
        self.steps()
            .iter()
            .try_for_each(|progress| write!(f, "\n{progress}"))
    }
}

/// The display of one run.
pub enum Screen {
    Nothing,
    Table,
    #[cfg(feature = "progress-bar")]
    Bar(super::bar::Bar),
}

impl Screen {
    #[cfg_attr(not(feature = "progress-bar"), expect(unused_variables))]
    pub fn new(show: Show, target: f64) -> Self {
        match show {
            Show::Nothing => Self::Nothing,
            Show::Table => Self::Table,
            #[cfg(feature = "progress-bar")]
            Show::Bar => Self::Bar(super::bar::Bar::new(target)),
        }
    }

    /// Whether anyone would see [`Screen::update`].
    pub fn is_watched(&self) -> bool {
        !matches!(self, Self::Nothing) || log::log_enabled!(target: "vincolo", log::Level::Debug)
    }

    pub fn update(&mut self, progress: &Progress) {
        log::debug!(
            target: "vincolo",
            "iteration {}: objective {:e}, violation {:.2e}, stationarity {:.2e}",
            progress.iteration(),
            progress.objective(),
            progress.violation(),
            progress.stationarity()
        );
        match self {
            Self::Nothing => {}
            Self::Table => {
                let header = if progress.iteration().is_multiple_of(HEADER_PERIOD) {
                    format!("{HEADER}\n")
                } else {
                    String::new()
                };
                // Standard error has no buffer, so it gets the line whole. A closed pipe is no reason
                // to give up the solve.
                let _ = std::io::stderr().write_all(format!("{header}{progress}\n").as_bytes());
            }
            #[cfg(feature = "progress-bar")]
            Self::Bar(bar) => bar.update(progress),
        }
    }
}
