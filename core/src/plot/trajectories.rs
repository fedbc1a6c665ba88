//! Functions of time.

use super::PlotError;
use super::scale::{Scale, Ticks, extent, span};
use super::style::{SIZE, axes, colour, curve, frame, legend, render};
use crate::model::trajectory::Trajectory;

/// The points drawn across the whole time, at least, and the height of a panel in pixels.
const POINTS: f64 = 600.0;
const PANEL: u32 = 220;

type Line = Vec<(f64, f64)>;

/// Functions of time as curves, in panels that share the time axis.
///
/// ```
/// let best = vincolo::model! {
///     time t in 0..=5;
///     var x(t), u(t);
///     min integral(x^2 + u^2);
///     s.t. der(x) == u;  x(0) == 1;
/// }?.solve()?;
/// let svg = vincolo::plot::TrajectoryPlot::default()
///     .curve("x", &best.x)
///     .panel()
///     .curve("u", &best.u)
///     .to_svg()?;
/// assert!(svg.starts_with("<svg"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct TrajectoryPlot {
    title: String,
    /// Each with the number of its panel.
    curves: Vec<(usize, String, Line)>,
    panel: usize,
}

/// Each interval is drawn from its own polynomial, so that a jump is upright.
fn line(path: &Trajectory) -> Line {
    let (grid, mut line) = (&path.grid, Line::new());
    for k in 0..grid.mesh.len() {
        let count = (POINTS * grid.mesh.width(k)).ceil().max(1.0);
        let fraction = |at: u32| grid.mesh.fraction(k, (f64::from(at) / count).max(1e-6));
        line.extend(
            (0..=count as u32)
                .map(fraction)
                .map(|x| (grid.time(x), path.at_fraction(x))),
        );
    }
    line
}

impl TrajectoryPlot {
    /// Adds a function to the last panel.
    #[must_use]
    pub fn curve(mut self, name: impl Into<String>, path: &Trajectory) -> Self {
        self.curves.push((self.panel, name.into(), line(path)));
        self
    }

    /// Begins another panel below, with a vertical axis of its own.
    #[must_use]
    pub fn panel(mut self) -> Self {
        self.panel += 1;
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
    /// If there is no curve, or one has a value that is not finite.
    pub fn to_svg(&self) -> Result<String, PlotError> {
        for (_, name, line) in &self.curves {
            if let Some((time, value)) = line.iter().find(|point| !point.1.is_finite()) {
                return Err(PlotError(format!("`{name}` is {value} at the time {time}")));
            }
        }
        let across = span(
            self.curves
                .iter()
                .flat_map(|own| &own.2)
                .map(|point| point.0),
        )?;
        let panels = Vec::from_iter(self.curves.chunk_by(|a, b| a.0 == b.0));
        let height = |curves: &&[(usize, String, Line)]| {
            let values = || curves.iter().flat_map(|own| &own.2).map(|point| point.1);
            let level = values().next().unwrap_or(0.0);
            let reach = if level == 0.0 { 1.0 } else { 0.1 * level.abs() };
            span(values()).or_else(|_| extent(&(level - reach..=level + reach)))
        };
        let heights: Vec<_> = panels.iter().map(height).collect::<Result<_, _>>()?;
        let size = (
            SIZE.0,
            SIZE.1.max(PANEL.saturating_mul(panels.len() as u32)),
        );
        render(size, &self.title, |area| {
            for ((area, curves), up) in area
                .split_evenly((panels.len(), 1))
                .iter()
                .zip(&panels)
                .zip(heights)
            {
                let mut chart = frame(
                    area,
                    Scale(across.clone(), Ticks::Any),
                    Scale(up, Ticks::Any),
                )?;
                axes(&mut chart, ["time", ""], true)?;
                for (series, (_, name, line)) in curves.iter().enumerate() {
                    curve(&mut chart, name, colour(series), vec![line.clone()])?;
                }
                legend(&mut chart)?;
            }
            Ok(())
        })
    }
}
