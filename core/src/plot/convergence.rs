//! How fast runs converge.

use super::PlotError;
use super::scale::{Scale, Ticks};
use super::style::{SIZE, axes, colour, curve, frame, legend, render};
use crate::solvers::driver::{Progress, Trace};

/// The most points of one curve. A longer run is thinned, since no more could be seen.
const MOST_POINTS: usize = 2000;

/// What a [`ConvergencePlot`] shows of each iteration.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Measure {
    /// The solver's measure of stationarity.
    #[default]
    Stationarity,
    /// The largest violation of a constraint.
    Violation,
    /// The distance of the objective from this optimal value.
    ObjectiveError(f64),
}

impl Measure {
    fn of(self, progress: &Progress) -> f64 {
        match self {
            Self::Stationarity => progress.stationarity(),
            Self::Violation => progress.violation(),
            Self::ObjectiveError(optimum) => (progress.objective() - optimum).abs(),
        }
    }

    fn label(self) -> &'static str {
        match self {
            Self::Stationarity => "stationarity",
            Self::Violation => "violation",
            Self::ObjectiveError(_) => "error of the objective",
        }
    }
}

/// One run or several against the iteration, on a logarithmic scale. Zeros are left out.
///
/// ```
/// use vincolo::{Newton, Record, plot::ConvergencePlot, model};
///
/// let model = model! { var x start -1.2, y start 1; min 100 * (y - x^2)^2 + (1 - x)^2; }?;
/// let best = model.solve_with(Newton::default().record(Record::Figures))?;
/// let svg = ConvergencePlot::default().run("Newton", best.trace()).to_svg()?;
/// assert!(svg.contains("Newton"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct ConvergencePlot<'a> {
    title: String,
    measure: Measure,
    runs: Vec<(String, &'a Trace)>,
}

impl<'a> ConvergencePlot<'a> {
    /// Adds a run that was recorded with [`Record::Figures`](crate::Record::Figures) or more.
    #[must_use]
    pub fn run(mut self, name: impl Into<String>, trace: &'a Trace) -> Self {
        self.runs.push((name.into(), trace));
        self
    }

    /// What to show; stationarity by default.
    #[must_use]
    pub fn measure(mut self, measure: Measure) -> Self {
        self.measure = measure;
        self
    }

    /// A title above the picture.
    #[must_use]
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Each iteration with the common logarithm of its measure.
    fn points(&self, trace: &Trace) -> Vec<(f64, f64)> {
        let steps = trace.steps();
        let thinned = steps
            .iter()
            .step_by(steps.len().div_ceil(MOST_POINTS).max(1))
            .chain(steps.last());
        let points = thinned.map(|progress| {
            (
                progress.iteration() as f64,
                self.measure.of(progress).log10(),
            )
        });
        points.filter(|point| point.1.is_finite()).collect()
    }

    /// The picture.
    ///
    /// # Errors
    ///
    /// If a run was not recorded, or there is nothing positive to show.
    pub fn to_svg(&self) -> Result<String, PlotError> {
        if let Some((name, _)) = self.runs.iter().find(|run| run.1.steps().is_empty()) {
            return Err(PlotError(format!(
                "the run `{name}` has no trace; give its solver `.record(Record::Figures)`"
            )));
        }
        let curves: Vec<Vec<(f64, f64)>> = self.runs.iter().map(|run| self.points(run.1)).collect();
        let all = || curves.iter().flatten();
        let Some(least) = all().map(|point| point.1).reduce(f64::min) else {
            return Err(PlotError(format!(
                "no run has a positive {}",
                self.measure.label()
            )));
        };
        let (last, greatest) = all().fold((1.0, least), |most: (f64, f64), point| {
            (most.0.max(point.0), most.1.max(point.1))
        });
        render(SIZE, &self.title, |area| {
            let decades = least.ceil() - 1.0..greatest.floor() + 1.0;
            let iterations = Scale(0.0..last, Ticks::Whole);
            let mut chart = frame(area, iterations, Scale(decades, Ticks::Decades))?;
            axes(&mut chart, ["iteration", self.measure.label()], true)?;
            for (series, ((name, _), points)) in self.runs.iter().zip(&curves).enumerate() {
                curve(&mut chart, name, colour(series), vec![points.clone()])?;
            }
            legend(&mut chart)
        })
    }
}
