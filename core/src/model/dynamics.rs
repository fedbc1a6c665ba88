//! What a model says of time.
//!
//! A model with a time is built once, as a *template* that has one slot for each function of time. A
//! transcription repeats those slots at the points of a mesh.

use std::collections::HashMap;
use std::sync::Arc;

use super::limits::Limit;
use super::mesh::Grid;
use crate::graph::Graph;

/// A node of the template that a transcription gives its meaning. In the template itself it copies
/// its operand, so that it comes after it.
#[derive(Clone, Copy, Debug)]
pub enum Operator {
    Time { clock: usize },
    Derivative { variable: u32 },
    Integral { clock: usize, integrand: u32 },
    Sample { source: u32, time: Limit },
}

/// What the value of a slot depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dependence {
    /// No function of time.
    Static,
    /// Integrals, or values at single times.
    Sampled,
    /// It is a function of the time of this clock.
    Timed(usize),
}

impl Dependence {
    pub fn clock(self) -> Option<usize> {
        match self {
            Self::Timed(clock) => Some(clock),
            _ => None,
        }
    }
}

/// A time at which something is sampled.
#[derive(Clone, Copy, Debug)]
pub enum Moment {
    /// Of the span, whatever its ends.
    Fraction(f64),
    Moving(Limit),
}

/// A `time` statement, with all that depends on it. Slots and rows are the template's.
#[derive(Clone, Debug)]
pub struct Clock {
    pub family: usize,
    pub ends: [Limit; 2],
    /// Whether the ends have variables. Only then do kernels have slopes in the time.
    pub moves: bool,
    pub variables: Vec<u32>,
    /// Each state's place among `variables`, and the node of its derivative.
    pub states: Vec<(usize, u32)>,
    pub rows: Vec<u32>,
    /// The node of each integral, and its integrand.
    pub integrals: Vec<(u32, u32)>,
    pub moments: Vec<Moment>,
    /// The bounds, starts and limits that change with time.
    pub limits: Vec<u32>,
    /// Whether a row or an integrand reads the time.
    pub reads_time: bool,
    /// One instant. Its variables are `variables` and the states' derivatives, its parameters the time
    /// and `inputs`, and its rows `rows`, the integrands and `limits`.
    pub instant: Arc<Graph>,
    pub inputs: Vec<u32>,
    /// Each slot that kernels take as a parameter although it changes with time, and its slot in the instant.
    pub signals: Vec<(u32, u32)>,
}

#[derive(Debug, Default)]
pub struct Dynamics {
    pub clocks: Vec<Clock>,
    pub operators: HashMap<u32, Operator>,
    /// The number of each sample's moment in its clock.
    pub moments: HashMap<u32, usize>,
    pub slots: Vec<Dependence>,
    pub rows: Vec<Dependence>,
    /// Whether each row is an equation with a derivative, and so has limits of 0.
    pub is_differential: Vec<bool>,
    /// Whether anything reads a slot, other than as a linear term of such a row.
    pub is_read: Vec<bool>,
}

/// The slot of a clock's start, and each pinned knot with the slot of its distance from that.
pub type Pins = (u32, Vec<(usize, u32)>);

/// Where the parts of a template lie in its transcription.
#[derive(Debug, Default)]
pub struct Transcript {
    pub planned: Arc<[Grid]>,
    /// The first of the variables and of the rows for each of the template's, and one past the last.
    pub variables: Vec<usize>,
    pub rows: Vec<usize>,
    /// The slot of each of the template's. For a function of time, that at the start.
    pub slots: Vec<u32>,
    pub pins: Vec<Pins>,
    /// For each clock and integral, the integrand's slot at each point.
    pub integrands: Vec<Vec<Vec<u32>>>,
    /// For the first variables: the size of each or 0, and what it is measured from.
    pub sizes: Vec<f64>,
    pub origins: Vec<f64>,
}

impl Transcript {
    /// Writes where the meshes lie, given the value of every slot.
    pub fn write_grids(&self, z: &[f64], grids: &mut Vec<Grid>) {
        grids.resize_with(self.planned.len(), Grid::default);
        for ((grid, planned), (start, pins)) in grids.iter_mut().zip(&*self.planned).zip(&self.pins)
        {
            grid.clone_from(planned);
            grid.start = z[*start as usize];
            grid.span = pins.last().map_or(0.0, |pin| z[pin.1 as usize]);
            let mut before = (0, 0.0);
            for &(knot, slot) in pins {
                let (from, to) = (planned.mesh.knot(before.0), planned.mesh.knot(knot));
                let moves = planned.mesh.intervals[knot - 1].pin.moves() && grid.span > 0.0;
                let actual = match moves {
                    true => (z[slot as usize] / grid.span).max(before.1).min(1.0),
                    false => to.max(before.1),
                };
                if (from, to) != (before.1, actual) {
                    for interval in &mut grid.mesh.intervals[before.0..knot] {
                        interval.end =
                            actual - (to - interval.end) / (to - from) * (actual - before.1);
                    }
                }
                before = (knot, actual);
            }
        }
    }
}
