//! Data, and fitted curves with their bands of uncertainty.

use plotters::prelude::*;

use super::PlotError;
use super::scale::{Scale, Ticks, span};
use super::style::{SIZE, axes, colour, curve, frame, legend, render};

/// `(x, y, reach)` along a curve.
type Band = Vec<(f64, f64, f64)>;

/// Measurements as dots, and fitted curves with a band around each.
///
/// ```
/// let svg = vincolo::plot::FitPlot::default()
///     .data([(0.0, 1.1), (1.0, 1.9)])
///     .band("line", [(0.0, 1.0, 0.2), (1.0, 2.0, 0.2)])
///     .to_svg()?;
/// assert!(svg.contains("line"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct FitPlot {
    title: String,
    labels: [String; 2],
    data: Vec<(f64, f64)>,
    bands: Vec<(String, Band)>,
}

impl FitPlot {
    /// Adds measurements, as `(x, y)`.
    #[must_use]
    pub fn data(mut self, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.data.extend(points);
        self
    }

    /// Adds a curve, as `(x, y, reach)` in order. Its band is `y ± reach`, where the reach is usually
    /// a standard error times a [coverage factor](crate::Covariance::coverage_factor).
    #[must_use]
    pub fn band(
        mut self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64, f64)>,
    ) -> Self {
        self.bands.push((name.into(), points.into_iter().collect()));
        self
    }

    /// The names of the two axes.
    #[must_use]
    pub fn axes(mut self, x: impl Into<String>, y: impl Into<String>) -> Self {
        self.labels = [x.into(), y.into()];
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
    /// If a number is not finite, or the points do not spread along both axes.
    pub fn to_svg(&self) -> Result<String, PlotError> {
        let outlines: Vec<Vec<(f64, f64)>> =
            self.bands.iter().map(|band| outline(&band.1)).collect();
        let all = || self.data.iter().chain(outlines.iter().flatten());
        if let Some((x, y)) = all().find(|(x, y)| !(x.is_finite() && y.is_finite())) {
            return Err(PlotError(format!("the point ({x}, {y}) is not finite")));
        }
        let (across, up) = (
            span(all().map(|point| point.0))?,
            span(all().map(|point| point.1))?,
        );
        render(SIZE, &self.title, |area| {
            let mut chart = frame(area, Scale(across, Ticks::Any), Scale(up, Ticks::Any))?;
            axes(&mut chart, [&self.labels[0], &self.labels[1]], true)?;
            for (series, ((name, points), outline)) in self.bands.iter().zip(&outlines).enumerate()
            {
                chart.draw_series([Polygon::new(outline.clone(), colour(series).mix(0.25))])?;
                let line = points.iter().map(|&(x, y, _)| (x, y)).collect();
                curve(&mut chart, name, colour(series), vec![line])?;
            }
            chart.draw_series(
                self.data
                    .iter()
                    .map(|&point| Circle::new(point, 3, BLACK.filled())),
            )?;
            if self.bands.is_empty() {
                Ok(())
            } else {
                legend(&mut chart)
            }
        })
    }
}

/// Out along the top of a band, and back along its bottom.
fn outline(points: &[(f64, f64, f64)]) -> Vec<(f64, f64)> {
    let top = points.iter().map(|&(x, y, reach)| (x, y + reach));
    top.chain(points.iter().rev().map(|&(x, y, reach)| (x, y - reach)))
        .collect()
}
