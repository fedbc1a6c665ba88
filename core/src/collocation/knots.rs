//! Puts pinned knots into a mesh.

use super::context::Context;
use crate::linalg::sort;
use crate::linalg::vector::greater;
use crate::model::dynamics::Moment;
use crate::model::mesh::{Grid, Interval, Mesh, Pin};

/// A loose knot gives way to a pinned one that is within this fraction of the intervals beside it.
const CROWDED: f64 = 0.3;
/// A time that is a variable starts this far from any other, so that the two have an order.
const APART: f64 = 1e-6;

/// A jump in the data is found to within this many times the resolution.
pub const BLUR: f64 = 16.0;

/// The fraction of the span within which two knots are one.
pub fn resolution(grid: &Grid) -> f64 {
    grid.dust() / grid.span + 1e-12
}

/// The mesh with these knots. Of two that coincide, the one with the stronger pin stays.
pub fn with_pins(grid: &Grid, mut pins: Vec<(f64, Pin)>) -> Mesh {
    let (mesh, resolution) = (&grid.mesh, resolution(grid));
    let held = mesh.intervals.iter().filter(|x| x.pin != Pin::Loose);
    pins.extend(held.map(|x| (x.end, x.pin)).chain([(1.0, Pin::Fixed)]));
    pins.retain(|pin| pin.0 > resolution * if pin.1 == Pin::Fixed { 1.0 } else { BLUR });
    sort::by(&mut pins, |a, b| a.0.total_cmp(&b.0));
    let strength = |pin: Pin| (pin == Pin::Fixed, pin != Pin::Loose && pin != Pin::Break);
    pins.dedup_by(|next, kept| {
        let is_break = next.1 == Pin::Break || kept.1 == Pin::Break;
        let is_same = next.0 - kept.0 <= resolution * if is_break { BLUR } else { 1.0 };
        if is_same && (next.0 == 1.0 || strength(next.1) > strength(kept.1)) {
            *kept = *next;
        }
        if is_same && is_break {
            kept.1 = Pin::Break;
        }
        is_same
    });
    let is_clear = |&k: &usize| {
        let end = mesh.intervals[k].end;
        let after = pins.partition_point(|pin| pin.0 < end);
        let mut near = pins[after.saturating_sub(1)..].iter().take(2);
        let room = CROWDED * mesh.width(k).min(mesh.width(k + 1));
        mesh.intervals[k].pin == Pin::Loose
            && near.all(|pin| (pin.0 - end).abs() > room.max(resolution))
    };
    let loose = Vec::from_iter((0..mesh.len() - 1).filter(is_clear));
    pins.extend(
        loose
            .into_iter()
            .map(|k| (mesh.intervals[k].end, Pin::Loose)),
    );
    sort::by(&mut pins, |a, b| a.0.total_cmp(&b.0));
    let mut from = 0.0;
    let interval = |(end, pin): (f64, Pin)| {
        let middle = f64::midpoint(std::mem::replace(&mut from, end), end);
        Interval {
            end,
            pin,
            ..mesh.intervals[mesh.locate(middle).0]
        }
    };
    pins.into_iter().map(interval).collect()
}

/// A knot for each time at which a clock is sampled, given the template's slots. The error is a
/// moment that parameters have put outside the span, and its time.
pub fn of_moments(
    context: &Context<'_>,
    clock: usize,
    grid: &Grid,
    z: &[f64],
) -> Result<Vec<(f64, Pin)>, (usize, f64)> {
    let (own, graph) = (&context.dynamics.clocks[clock], &context.template.graph);
    let (mut pins, mut variables) = (Vec::new(), Vec::new());
    for (number, moment) in own.moments.iter().enumerate() {
        match *moment {
            Moment::Fraction(fraction) => pins.push((fraction, Pin::Fixed)),
            Moment::Moving(time)
                if own.moves || time.slot().is_some_and(|x| graph.is_active(x)) =>
            {
                let fraction = (time.among(z) - grid.start) / grid.span;
                variables.push((
                    greater(fraction, APART).min(1.0 - APART),
                    Pin::Moment(number),
                ));
            }
            Moment::Moving(time) => {
                let fraction = grid
                    .fraction_at(time.among(z))
                    .ok_or((number, time.among(z)))?;
                pins.push((fraction, Pin::Moment(number)));
            }
        }
    }
    for (mut fraction, pin) in variables {
        let step = APART.copysign(0.5 - fraction);
        while pins
            .iter()
            .any(|pin| (pin.0 - fraction).abs() < 0.5 * APART)
        {
            fraction += step;
        }
        pins.push((fraction, pin));
    }
    Ok(pins)
}

/// The mesh with two moments exchanged, if a solve has pressed them together. The mesh fixes their order,
/// and the model does not.
pub fn reordered(mesh: &Mesh) -> Option<Mesh> {
    let held = (0..mesh.len() - 1).filter(|&k| mesh.intervals[k].pin != Pin::Loose);
    let held: Vec<usize> = held.collect();
    let is_pressed = |pair: &&[usize]| {
        let [a, b] = [pair[0], pair[1]].map(|k| mesh.intervals[k]);
        b.end - a.end < 0.1 * APART && [a, b].iter().any(|x| matches!(x.pin, Pin::Moment(_)))
    };
    let (a, b) = held.windows(2).find(is_pressed).map(|x| (x[0], x[1]))?;
    let mut intervals = mesh.intervals.clone();
    let (mover, other, side) = match intervals[a].pin {
        Pin::Moment(_) => (a, b, 1),
        _ => (b, a, 0),
    };
    let end = f64::midpoint(intervals[other].end, mesh.knot([a, b + 2][side]));
    let moved = Interval {
        end,
        ..intervals[mover]
    };
    intervals.splice(
        a..=b,
        [[moved, intervals[other]], [intervals[other], moved]][side],
    );
    Some(intervals.into_iter().collect())
}
