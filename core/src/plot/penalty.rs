//! The quadratic penalty function for a list of ε.

use std::ops::{Range, RangeInclusive};

use plotters::prelude::*;

use super::contours::terrain;
use super::landscape::{Landscape, Line, SAMPLES, Sample, Window, steps};
use super::scale::{NARROWEST, Scale, Ticks, extent, half_width};
use super::style::{Area, SIZE, axes, clipped, colour, curve, frame, legend, render};
use super::{Drawn, PlotError};
use crate::api::model::Model;
use crate::api::solution::number::significant;
use crate::model::schema::Schema;

const PANEL: (u32, u32) = (380, 370);
const PANELS_A_ROW: usize = 3;
const MOST_EPSILONS: usize = 12;

/// The penalty function P = f + q/ε, where q is the sum of the squared violations; under `max`,
/// f − q/ε. A dot marks the best sample of each.
///
/// ```
/// use vincolo::{plot::PenaltyPlot, model};
///
/// let model = model! { var x; min x^2; s.t. floor: x >= 1; }?;
/// let svg = PenaltyPlot::curves(&model, &[1.0, 0.1], 0.0..=2.0).to_svg()?;
/// assert!(svg.starts_with("<svg"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct PenaltyPlot {
    title: String,
    landscape: Landscape,
    epsilons: Vec<f64>,
    ranges: Vec<RangeInclusive<f64>>,
}

impl PenaltyPlot {
    /// For a model in one variable: the objective, and a curve for each ε.
    pub fn curves<S: Schema>(model: &Model<S>, epsilons: &[f64], x: RangeInclusive<f64>) -> Self {
        Self {
            title: String::new(),
            landscape: Landscape::new(model),
            epsilons: epsilons.to_vec(),
            ranges: vec![x],
        }
    }

    /// For a model in two variables: a panel of contours for each ε.
    pub fn contours<S: Schema>(
        model: &Model<S>,
        epsilons: &[f64],
        x: RangeInclusive<f64>,
        y: RangeInclusive<f64>,
    ) -> Self {
        Self {
            ranges: vec![x.clone(), y],
            ..Self::curves(model, epsilons, x)
        }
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
    /// If the model has another number of variables, a range is empty, or there are not from 1 to
    /// 12 values of ε, all positive.
    pub fn to_svg(&self) -> Result<String, PlotError> {
        self.landscape.require_variables(self.ranges.len())?;
        if !(1..=MOST_EPSILONS).contains(&self.epsilons.len())
            || !self.epsilons.iter().all(|&epsilon| epsilon > 0.0)
        {
            return Err(PlotError(format!(
                "there must be from 1 to {MOST_EPSILONS} values of ε, all positive, but they are {:?}",
                self.epsilons
            )));
        }
        let x = extent(&self.ranges[0])?;
        let Some(y) = self.ranges.get(1) else {
            return self.draw_curves(x);
        };
        let window = Window { x, y: extent(y)? };
        let (rows, columns) = (
            self.epsilons.len().div_ceil(PANELS_A_ROW),
            self.epsilons.len().min(PANELS_A_ROW),
        );
        let samples = self.landscape.sample_window(&window);
        render(
            (PANEL.0 * columns as u32, PANEL.1 * rows as u32 + 30),
            &self.title,
            |area| {
                let panels = area.split_evenly((rows, columns));
                panels
                    .iter()
                    .zip(&self.epsilons)
                    .try_for_each(|(panel, &epsilon)| {
                        self.draw_panel(panel, &window, &samples, epsilon)
                    })
            },
        )
    }

    /// The penalty function of the minimised objective at each sample.
    fn heights(&self, samples: &[Sample], epsilon: f64) -> Vec<f64> {
        let equations = self.landscape.equations();
        let square = |(&excess, &is_equation): (&f64, &bool)| {
            if is_equation || excess > 0.0 || excess.is_nan() {
                excess * excess
            } else {
                0.0
            }
        };
        samples
            .iter()
            .map(|sample| {
                sample.cost
                    + sample
                        .excesses
                        .iter()
                        .zip(&equations)
                        .map(square)
                        .sum::<f64>()
                        / epsilon
            })
            .collect()
    }

    fn draw_panel(
        &self,
        panel: &Area<'_>,
        window: &Window,
        samples: &[Sample],
        epsilon: f64,
    ) -> Drawn {
        let (panel, heights) = (
            panel.titled(&caption(epsilon), ("sans-serif", 17))?,
            self.heights(samples, epsilon),
        );
        let mut chart = terrain(&panel, &self.landscape, window, samples, &heights)?;
        let best = lowest(&heights).and_then(|at| {
            steps(&window.x)
                .nth(at % SAMPLES)
                .zip(steps(&window.y).nth(at / SAMPLES))
        });
        chart
            .draw_series(best.map(|point| Circle::new(point, 4, colour(0).filled())))
            .map(drop)
    }

    fn draw_curves(&self, x: Range<f64>) -> Result<String, PlotError> {
        let samples = self.landscape.sample(steps(&x).map(|x| vec![x]));
        let heights: Vec<Vec<f64>> = [f64::INFINITY]
            .iter()
            .chain(&self.epsilons)
            .map(|&epsilon| self.heights(&samples, epsilon))
            .collect();
        let line = |heights: &Vec<f64>| -> Line {
            steps(&x)
                .zip(heights.iter().map(|height| self.landscape.sense() * height))
                .collect()
        };
        let lines: Vec<Line> = heights.iter().map(line).collect();
        let best: Vec<Option<(f64, f64)>> = heights
            .iter()
            .zip(&lines)
            .map(|(heights, line)| Some(line[lowest(heights)?]))
            .collect();

        // The walls of a steep penalty are cut off: the window holds the objective and the dots.
        let shown = || {
            lines[0]
                .iter()
                .chain(best.iter().flatten())
                .map(|point| point.1)
                .filter(|height| height.is_finite())
        };
        let (low, high) = (
            shown().fold(f64::INFINITY, f64::min),
            shown().fold(f64::NEG_INFINITY, f64::max),
        );
        let margin = if high > low {
            (0.1 * half_width(&(low..high)))
                .max(NARROWEST * low.abs())
                .max(f64::MIN_POSITIVE)
        } else {
            low.abs().max(1.0)
        };
        let y = extent(&((low - margin).max(f64::MIN)..=(high + margin).min(f64::MAX)))
            .map_err(|_| PlotError("the objective is not finite on this range".to_owned()))?;
        render(SIZE, &self.title, |area| {
            let mut chart = frame(
                area,
                Scale(x.clone(), Ticks::Any),
                Scale(y.clone(), Ticks::Any),
            )?;
            axes(
                &mut chart,
                [&self.landscape.labels[0], "penalty function"],
                true,
            )?;
            curve(&mut chart, "objective", BLACK, clipped(&lines[0], &x, &y))?;
            for (series, epsilon) in self.epsilons.iter().enumerate() {
                curve(
                    &mut chart,
                    &caption(*epsilon),
                    colour(series),
                    clipped(&lines[series + 1], &x, &y),
                )?;
                chart.draw_series(
                    best[series + 1].map(|point| Circle::new(point, 4, colour(series).filled())),
                )?;
            }
            legend(&mut chart)
        })
    }
}

fn caption(epsilon: f64) -> String {
    format!("ε = {}", significant(epsilon, 6))
}

fn lowest(heights: &[f64]) -> Option<usize> {
    (0..heights.len())
        .filter(|&at| heights[at].is_finite())
        .min_by(|&a, &b| heights[a].total_cmp(&heights[b]))
}
