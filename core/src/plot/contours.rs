//! Contours of a model in two variables, with its feasible region and the paths of solvers.

use std::ops::RangeInclusive;

use plotters::prelude::*;

use super::landscape::{Landscape, Line, Sample, Window};
use super::scale::{Scale, Ticks, extent};
use super::style::{Area, Chart, SIZE, axes, clipped, colour, curve, frame, legend, render};
use super::{Drawn, PlotError};
use crate::api::model::Model;
use crate::model::schema::Schema;
use crate::solvers::driver::Trace;

const LEVELS: usize = 16;
/// A path of more iterates than this is drawn without a dot at each.
const MOST_DOTS: usize = 100;
const CONTOUR: RGBColor = RGBColor(110, 140, 170);
const INFEASIBLE: RGBColor = RGBColor(228, 228, 228);

/// The contours of the objective of a model in two variables. Points that break a bound or an
/// inequality are grey, and an equation is a black curve.
///
/// ```
/// use vincolo::{plot::ContourPlot, model};
///
/// let model = model! { var x, y; min (x - 1)^2 + 10 * (y - 2)^2; }?;
/// let svg = ContourPlot::new(&model, -1.0..=3.0, 0.0..=4.0).to_svg()?;
/// assert!(svg.starts_with("<svg"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct ContourPlot<'a> {
    title: String,
    landscape: Landscape,
    window: [RangeInclusive<f64>; 2],
    paths: Vec<(String, &'a Trace)>,
}

impl<'a> ContourPlot<'a> {
    /// A picture over these ranges of the first and the second variable.
    pub fn new<S: Schema>(
        model: &Model<S>,
        x: RangeInclusive<f64>,
        y: RangeInclusive<f64>,
    ) -> Self {
        Self {
            title: String::new(),
            landscape: Landscape::new(model),
            window: [x, y],
            paths: Vec::new(),
        }
    }

    /// Adds the path of a run that was recorded with [`Record::Iterates`](crate::Record::Iterates).
    #[must_use]
    pub fn path(mut self, name: impl Into<String>, trace: &'a Trace) -> Self {
        self.paths.push((name.into(), trace));
        self
    }

    /// A title above the picture.
    #[must_use]
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// The picture.
    ///
    /// # Errors
    ///
    /// If the model does not have two variables, a range is empty, or a run lacks its iterates.
    pub fn to_svg(&self) -> Result<String, PlotError> {
        self.landscape.require_variables(2)?;
        let window = Window {
            x: extent(&self.window[0])?,
            y: extent(&self.window[1])?,
        };
        let paths = self
            .paths
            .iter()
            .map(|(name, trace)| iterates(name, trace))
            .collect::<Result<Vec<Line>, _>>()?;
        let samples = self.landscape.sample_window(&window);
        let costs: Vec<f64> = samples.iter().map(|sample| sample.cost).collect();
        render(SIZE, &self.title, |area| {
            let mut chart = terrain(area, &self.landscape, &window, &samples, &costs)?;
            for (series, ((name, _), path)) in self.paths.iter().zip(&paths).enumerate() {
                draw_path(&mut chart, &window, name, colour(series), path)?;
            }
            if paths.is_empty() {
                Ok(())
            } else {
                legend(&mut chart)
            }
        })
    }
}

fn iterates(name: &str, trace: &Trace) -> Result<Line, PlotError> {
    let pair = |variables: &[f64]| <[f64; 2]>::try_from(variables).ok().map(|[x, y]| (x, y));
    let path: Option<Line> = trace
        .steps()
        .iter()
        .map(|progress| pair(progress.variables()))
        .collect();
    path.filter(|path| !path.is_empty())
        .ok_or_else(|| PlotError(format!("the run `{name}` has no iterates of two variables; give its solver `.record(Record::Iterates)`")))
}

fn draw_path<'a, 'b: 'a>(
    chart: &mut Chart<'a, 'b>,
    window: &Window,
    name: &str,
    colour: RGBColor,
    path: &[(f64, f64)],
) -> Drawn {
    curve(chart, name, colour, clipped(path, &window.x, &window.y))?;
    let dot = |(at, &point): (usize, &(f64, f64))| {
        let is_last = at + 1 == path.len();
        let shown = (is_last || at == 0 || path.len() <= MOST_DOTS)
            && window.x.contains(&point.0)
            && window.y.contains(&point.1);
        shown.then(|| Circle::new(point, if is_last { 5 } else { 3 }, colour.filled()))
    };
    chart
        .draw_series(path.iter().enumerate().filter_map(dot))
        .map(drop)
}

/// Levels that split the window into bands whose areas grow evenly, so that the curves are about
/// equally spaced round a minimum however steeply the function rises.
fn levels(values: &[f64]) -> Vec<f64> {
    let mut sorted: Vec<f64> = values
        .iter()
        .copied()
        .filter(|value| value.is_finite())
        .collect();
    sorted.sort_by(f64::total_cmp);
    let quantile = |k: usize| {
        sorted
            .get(sorted.len() * k * k / ((LEVELS + 1) * (LEVELS + 1)))
            .copied()
    };
    let mut levels: Vec<f64> = (1..=LEVELS).filter_map(quantile).collect();
    levels.dedup();
    levels
}

/// Draws the infeasible region, the contours of `heights` and the limits.
pub fn terrain<'a, 'b: 'a>(
    area: &'a Area<'b>,
    landscape: &Landscape,
    window: &Window,
    samples: &[Sample],
    heights: &[f64],
) -> Drawn<Chart<'a, 'b>> {
    let [x, y] = [&window.x, &window.y].map(|range| Scale(range.clone(), Ticks::Any));
    let mut chart = frame(area, x, y)?;
    let equations = landscape.equations();
    let worst_excess = |sample: &Sample| {
        let inequalities = sample
            .excesses
            .iter()
            .zip(&equations)
            .filter(|pair| !pair.1);
        inequalities.fold(f64::MIN, |most, pair| {
            crate::linalg::vector::worst(most, *pair.0)
        })
    };
    let excesses: Vec<f64> = samples.iter().map(worst_excess).collect();
    // Returning to the first point after each hole joins the rings into one outline.
    let outline = |rings: Vec<Line>| -> Line {
        rings
            .iter()
            .flat_map(|ring| ring.iter().chain(rings[0].first()))
            .copied()
            .collect()
    };
    chart.draw_series(
        window
            .regions(&excesses, 0.0)
            .into_iter()
            .map(|rings| Polygon::new(outline(rings), INFEASIBLE)),
    )?;

    let mut stroke = |lines: Vec<Line>, style: ShapeStyle| {
        chart
            .draw_series(lines.into_iter().map(|line| PathElement::new(line, style)))
            .map(drop)
    };
    for level in levels(heights) {
        stroke(window.level_curves(heights, level), CONTOUR.stroke_width(1))?;
    }
    stroke(window.level_curves(&excesses, 0.0), BLACK.stroke_width(1))?;
    for (entry, _) in equations.iter().enumerate().filter(|pair| *pair.1) {
        let residuals: Vec<f64> = samples
            .iter()
            .map(|sample| sample.excesses[entry])
            .collect();
        stroke(window.level_curves(&residuals, 0.0), BLACK.stroke_width(2))?;
    }
    axes(
        &mut chart,
        [&landscape.labels[0], &landscape.labels[1]],
        false,
    )?;
    Ok(chart)
}
