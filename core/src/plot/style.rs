//! What all pictures share: the canvas, the colours, the axes and the legend.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::scale::Scale;
use super::{Drawn, PlotError};

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>;

pub const SIZE: (u32, u32) = (640, 480);
const FONT: &str = "sans-serif";
/// The letters of a text that fit across a picture.
const LONGEST_TEXT: usize = 80;

/// Okabe and Ito's colours, which stay distinct to colour-blind readers.
const COLOURS: [RGBColor; 7] = [
    RGBColor(213, 94, 0),
    RGBColor(0, 114, 178),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

pub fn colour(series: usize) -> RGBColor {
    COLOURS[series % COLOURS.len()]
}

/// The backend escapes markup, but XML cannot hold control characters at all.
fn printable(text: &str) -> String {
    let is_barred = |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
    match text.char_indices().nth(LONGEST_TEXT) {
        Some((cut, _)) => text[..cut].replace(is_barred, " ") + "…",
        None => text.replace(is_barred, " "),
    }
}

pub fn render(
    size: (u32, u32),
    title: &str,
    draw: impl FnOnce(&Area<'_>) -> Drawn,
) -> Result<String, PlotError> {
    let mut svg = String::new();
    let drawn = || -> Drawn {
        let canvas = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        canvas.fill(&WHITE)?;
        let titled = if title.is_empty() {
            canvas.clone()
        } else {
            canvas
                .margin(8, 0, 0, 0)
                .titled(&printable(title), (FONT, 22))?
        };
        draw(&titled)?;
        canvas.present()
    };
    drawn().map_err(|error| PlotError(error.to_string()))?;
    Ok(svg)
}

pub fn frame<'a, 'b>(area: &'a Area<'b>, x: Scale, y: Scale) -> Drawn<Chart<'a, 'b>> {
    ChartBuilder::on(area)
        .margin(14)
        .x_label_area_size(42)
        .y_label_area_size(62)
        .build_cartesian_2d(x, y)
}

pub fn axes<'a, 'b: 'a>(chart: &mut Chart<'a, 'b>, labels: [&str; 2], grid: bool) -> Drawn {
    let mut mesh = chart.configure_mesh();
    if !grid {
        mesh.disable_mesh();
    }
    mesh.x_desc(printable(labels[0]))
        .y_desc(printable(labels[1]))
        .x_labels(8)
        .y_labels(8);
    mesh.label_style((FONT, 15)).axis_desc_style((FONT, 17));
    mesh.max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .draw()
}

/// Draws lines as one series of the legend.
pub fn curve<'a, 'b: 'a>(
    chart: &mut Chart<'a, 'b>,
    name: &str,
    colour: RGBColor,
    lines: Vec<Vec<(f64, f64)>>,
) -> Drawn {
    let stroke = colour.stroke_width(2);
    let series = chart.draw_series(lines.into_iter().map(|line| PathElement::new(line, stroke)))?;
    series
        .label(printable(name))
        .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], stroke));
    Ok(())
}

pub fn legend<'a, 'b: 'a>(chart: &mut Chart<'a, 'b>) -> Drawn {
    let mut labels = chart.configure_series_labels();
    labels
        .position(SeriesLabelPosition::UpperRight)
        .margin(14)
        .label_font((FONT, 15));
    labels
        .background_style(WHITE.mix(0.85))
        .border_style(BLACK.mix(0.3))
        .draw()
}

/// The parts of a line that lie in a window. The backend would flatten the rest on its edges.
pub fn clipped(points: &[(f64, f64)], x: &Range<f64>, y: &Range<f64>) -> Vec<Vec<(f64, f64)>> {
    let mut lines: Vec<Vec<(f64, f64)>> = Vec::new();
    for pair in points.windows(2) {
        let (from, to) = (pair[0], pair[1]);
        let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
        for (start, change, window) in [(from.0, to.0 - from.0, x), (from.1, to.1 - from.1, y)] {
            let (a, b) = (
                (window.start - start) / change,
                (window.end - start) / change,
            );
            let is_outside = !change.is_finite()
                || (change == 0.0 && !(window.start..=window.end).contains(&start));
            match change {
                _ if is_outside => leaves = -1.0,
                0.0 => {}
                _ => (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b))),
            }
        }
        let at = |fraction: f64| {
            (
                from.0 * (1.0 - fraction) + to.0 * fraction,
                from.1 * (1.0 - fraction) + to.1 * fraction,
            )
        };
        match lines.last_mut() {
            _ if enters > leaves => {}
            Some(line) if line.last() == Some(&at(enters)) => line.push(at(leaves)),
            _ => lines.push(vec![at(enters), at(leaves)]),
        }
    }
    lines
}
