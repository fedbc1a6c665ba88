//! An axis over any finite range. The backend's own overflow, or search for ticks without end, near
//! the limits of `f64`.

use std::ops::{Range, RangeInclusive};

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::PlotError;
use crate::api::solution::number::significant;

/// A range is at least this wide beside its ends, so that its samples differ.
pub const NARROWEST: f64 = 1e-9;
/// The room left at each end of an axis, as a fraction of what is shown.
const MARGIN: f64 = 0.04;
/// Enough digits to tell the ticks of the narrowest range apart.
const TICK_DIGITS: usize = 12;

pub fn extent(range: &RangeInclusive<f64>) -> Result<Range<f64>, PlotError> {
    let (start, end) = (*range.start(), *range.end());
    let half = half_width(&(start..end));
    if half.is_normal() && half > NARROWEST / 2.0 * start.abs() {
        Ok(start..end)
    } else {
        let [start, end] = [start, end].map(|value| significant(value, 17));
        Err(PlotError(format!(
            "the range {start}..={end} must be finite, and wide enough to draw"
        )))
    }
}

/// Unlike the width, it cannot overflow.
pub fn half_width(range: &Range<f64>) -> f64 {
    range.end / 2.0 - range.start / 2.0
}

/// The number that lies a fraction of the way along a range.
pub fn along(range: &Range<f64>, fraction: f64) -> f64 {
    let half = fraction * half_width(range);
    (range.start + half + half).clamp(f64::MIN, f64::MAX)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ticks {
    Any,
    Whole,
    /// A coordinate is the common logarithm of what it stands for.
    Decades,
}

pub struct Scale(pub Range<f64>, pub Ticks);

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let fraction = half_width(&(self.0.start..*value)) / half_width(&self.0);
        first + (fraction.clamp(0.0, 1.0) * f64::from(last - first)).round() as i32
    }

    /// The multiples of the least step of 1, 2 or 5 times a power of ten that has few enough.
    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let most = hint.max_num_points();
        let mut least = half_width(&self.0) / (most.max(2) as f64 / 2.0);
        if self.1 != Ticks::Any {
            least = least.max(1.0);
        }
        let power = 10f64.powf(least.log10().floor());
        let mut steps = [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power);
        let step = steps.find(|&step| step >= least).unwrap_or(10.0 * power);
        let first = (self.0.start / step).ceil();
        (0..=most)
            .map(|count| (first + count as f64) * step)
            .filter(|&tick| most > 0 && tick <= self.0.end)
            .collect()
    }

    fn range(&self) -> Range<f64> {
        self.0.clone()
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        match self.1 {
            Ticks::Decades if value.abs() <= 3.0 => significant(10f64.powf(*value), 1),
            Ticks::Decades => format!("1e{value}"),
            _ => significant(*value, TICK_DIGITS),
        }
    }
}

/// An axis for these values, with a margin.
pub fn span(values: impl Iterator<Item = f64>) -> Result<Range<f64>, PlotError> {
    let ends = values
        .map(|value| (value, value))
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let (least, greatest) = ends.ok_or_else(|| PlotError("there are no points".to_owned()))?;
    let tight = extent(&(least..=greatest))?;
    Ok(along(&tight, -MARGIN)..along(&tight, 1.0 + MARGIN))
}
