//! The intervals that a time is cut into, and where a family's values lie on them.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::radau::{Radau, combine};
use crate::linalg::vector::{greater, lesser};

/// What holds a knot. The knots between two that are held keep their proportions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pin {
    Loose,
    /// At its fraction of the span.
    Fixed,
    /// The same, where the model's data jumps. The interval before it reads the data from the left.
    Break,
    /// At the time of this moment of the clock, which moves with parameters or variables.
    Moment(usize),
    /// At a variable of its own, where a control jumps.
    Switch,
}

impl Pin {
    /// Whether a solve may move it to another fraction of the span.
    pub fn moves(self) -> bool {
        matches!(self, Self::Moment(_) | Self::Switch)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The knot at its end, as a fraction of the span.
    pub end: f64,
    pub pin: Pin,
    pub degree: usize,
}

/// Its points are numbered from 0, the start, to the last collocation point.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    pub intervals: Vec<Interval>,
    /// The point at each knot.
    firsts: Vec<usize>,
    /// Whether it halves each interval of a mesh that was fine enough.
    pub is_bisected: bool,
}

impl FromIterator<Interval> for Mesh {
    fn from_iter<I: IntoIterator<Item = Interval>>(intervals: I) -> Self {
        let (intervals, mut firsts) = (Vec::from_iter(intervals), vec![0]);
        for (k, interval) in intervals.iter().enumerate() {
            firsts.push(firsts[k] + interval.degree);
        }
        Self {
            intervals,
            firsts,
            is_bisected: false,
        }
    }
}

impl Interval {
    /// The degree at which a control that enters linearly is constant.
    pub const SCOUT: usize = 2;

    pub fn is_scout(&self) -> bool {
        self.degree == Self::SCOUT
    }

    pub fn loose(end: f64, degree: usize) -> Self {
        Self {
            end,
            pin: Pin::Loose,
            degree,
        }
    }
}

impl Mesh {
    pub fn even(count: usize, degree: usize) -> Self {
        let interval = |k: usize| Interval::loose(k as f64 / count as f64, degree);
        (1..=count).map(interval).collect()
    }

    /// The number of intervals.
    pub fn len(&self) -> usize {
        self.intervals.len()
    }

    pub fn points(&self) -> usize {
        self.firsts[self.len()] + 1
    }

    pub fn point_at(&self, knot: usize) -> usize {
        self.firsts[knot]
    }

    /// The points of an interval, from the knot before it.
    pub fn nodes(&self, k: usize) -> RangeInclusive<usize> {
        self.firsts[k]..=self.firsts[k + 1]
    }

    pub fn rule(&self, k: usize) -> &'static Radau {
        Radau::of(self.intervals[k].degree)
    }

    pub fn knot(&self, knot: usize) -> f64 {
        knot.checked_sub(1).map_or(0.0, |k| self.intervals[k].end)
    }

    pub fn width(&self, k: usize) -> f64 {
        self.intervals[k].end - self.knot(k)
    }

    /// The width of an interval over the way to its end. Much can happen early in a long span.
    pub fn relative_width(&self, k: usize) -> f64 {
        self.width(k) / self.intervals[k].end
    }

    /// The fraction of the span at `tau` of an interval.
    pub fn fraction(&self, k: usize, tau: f64) -> f64 {
        self.intervals[k].end - (1.0 - tau) * self.width(k)
    }

    /// The interval and the node of each point. A knot belongs to the interval before it.
    pub fn each_point(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        let own = |k: usize| (usize::from(k > 0)..=self.intervals[k].degree).map(move |i| (k, i));
        (0..self.len()).flat_map(own)
    }

    pub fn fractions(&self) -> impl Iterator<Item = f64> + '_ {
        (self.each_point()).map(|(k, i)| self.fraction(k, self.rule(k).nodes[i]))
    }

    /// The interval that holds a fraction of the span, and its `τ` there.
    pub fn locate(&self, fraction: f64) -> (usize, f64) {
        let k = (self.intervals.partition_point(|x| x.end < fraction)).min(self.len() - 1);
        let tau = (fraction - self.knot(k)) / self.width(k);
        (k, if tau < 1.0 { tau.max(0.0) } else { 1.0 })
    }

    pub fn nearest_knot(&self, fraction: f64) -> usize {
        let (k, tau) = self.locate(fraction);
        k + usize::from(tau > 0.5)
    }

    pub fn interpolate(&self, values: &[f64], is_state: bool, fraction: f64) -> f64 {
        let (k, tau) = self.locate(fraction);
        let basis = self.rule(k).basis(is_state).at(tau);
        combine(&basis, &values[self.nodes(k)], 1.0)
    }
}

/// A mesh as it lies on the time axis.
#[derive(Debug, Default)]
pub struct Grid {
    pub mesh: Mesh,
    pub start: f64,
    pub span: f64,
}

// A workspace copies grids at each solve, and must not allocate for that.
impl Clone for Grid {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, source: &Self) {
        self.mesh.intervals.clone_from(&source.mesh.intervals);
        self.mesh.firsts.clone_from(&source.mesh.firsts);
        self.mesh.is_bisected = source.mesh.is_bisected;
        (self.start, self.span) = (source.start, source.span);
    }
}

impl Grid {
    pub fn time(&self, fraction: f64) -> f64 {
        self.start + self.span * fraction
    }

    /// The time with few digits, for a message: to 1e-4 of its distance from the start.
    pub fn rounded_time(&self, fraction: f64) -> f64 {
        let time = self.time(fraction);
        let digits = 4.0 + (time / (self.span * fraction)).abs().log10();
        let decimals = if digits < 16.0 {
            digits.max(0.0) as usize
        } else {
            16
        };
        format!("{time:.decimals$e}").parse().unwrap_or(time)
    }

    /// The distance within which two times are taken for one.
    pub fn dust(&self) -> f64 {
        8.0 * f64::EPSILON * greater(self.start.abs(), self.time(1.0).abs())
    }

    /// The fraction of the span at a time, unless that lies outside by more than rounding.
    pub fn fraction_at(&self, time: f64) -> Option<f64> {
        let (offset, slack) = (time - self.start, self.dust() + 1e-12 * self.span);
        (offset >= -slack && offset <= self.span + slack).then(|| match self.span > 0.0 {
            true => lesser(greater(offset / self.span, 0.0), 1.0),
            false => 1.0,
        })
    }

    /// The time that each point stands for in an integral.
    pub fn weights(&self) -> impl Iterator<Item = f64> + '_ {
        let mesh = &self.mesh;
        (mesh.each_point()).map(|(k, i)| self.span * mesh.width(k) * mesh.rule(k).weights[i])
    }
}

/// One element of a family that has functions of time.
#[derive(Clone, Copy, Debug)]
pub struct Series {
    /// `None` if this element is one number.
    pub clock: Option<usize>,
    /// Where its values stand among the family's. A row may have none at the start.
    pub first: usize,
    pub len: usize,
    pub is_state: bool,
    /// Whether it is a row that is scaled by the length of its interval over the planned length.
    pub is_stretched: bool,
    /// What a variable is measured from, and its declared bounds if the transcription has others.
    pub origin: f64,
    pub bounds: Option<(f64, f64)>,
}

#[derive(Debug)]
pub struct Timing {
    pub series: Vec<Series>,
    /// Of each clock, as the transcription planned them.
    pub planned: Arc<[Grid]>,
}

impl Timing {
    /// The element that a value belongs to, and its planned time.
    pub fn place(&self, value: usize) -> (usize, Option<f64>) {
        let element = (self.series.partition_point(|x| x.first <= value)).saturating_sub(1);
        let time = self.series.get(element).and_then(|series| {
            let grid = &self.planned[series.clock?];
            let point = value - series.first + grid.mesh.points() - series.len;
            let k = grid
                .mesh
                .firsts
                .partition_point(|&x| x < point)
                .saturating_sub(1);
            let tau = *grid.mesh.rule(k).nodes.get(point - grid.mesh.firsts[k])?;
            Some(grid.rounded_time(grid.mesh.fraction(k, tau)))
        });
        (element, time)
    }
}

/// What turns a family's values into functions of time.
#[derive(Clone, Copy, Default)]
pub struct Along<'a> {
    pub grids: &'a [Grid],
    /// The lower and the upper bound of each value, if they are those of variables and not changes.
    pub bounds: Option<[&'a [f64]; 2]>,
    /// Whether they are duals, which are given per unit of time.
    pub is_dual: bool,
}
