//! Pictures of runs, of fits, of functions of time and of small models, as SVG. Needs the `plot` feature.
//!
//! ```
//! use vincolo::plot::{ContourPlot, ConvergencePlot};
//! use vincolo::{Newton, Record, model};
//!
//! let model = model! { var x start -1.2, y start 1; min 100 * (y - x^2)^2 + (1 - x)^2; }?;
//! let best = model.solve_with(Newton::default().record(Record::Iterates))?;
//!
//! let convergence = ConvergencePlot::default().run("Newton", best.trace()).to_svg()?;
//! let contours = ContourPlot::new(&model, -2.0..=2.0, -1.0..=3.0).path("Newton", best.trace()).to_svg()?;
//! assert!(convergence.starts_with("<svg") && contours.starts_with("<svg"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod contours;
mod convergence;
mod fit;
mod landscape;
mod penalty;
mod scale;
mod style;
mod trajectories;

pub use contours::ContourPlot;
pub use convergence::{ConvergencePlot, Measure};
pub use fit::FitPlot;
pub use penalty::PenaltyPlot;
use plotters::drawing::DrawingAreaErrorKind;
pub use trajectories::TrajectoryPlot;

/// A picture could not be drawn from what it was given.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cannot plot: {0}")]
pub struct PlotError(String);

/// The result of drawing something.
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;
