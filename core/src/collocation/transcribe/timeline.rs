//! The times of a mesh's points and the lengths of its intervals, as parts of a graph.

use super::sums::{Quantity, Sums};
use crate::collocation::knots::{BLUR, resolution};
use crate::collocation::switches::window;
use crate::graph::draft::Kind;
use crate::model::dynamics::{Clock, Moment, Pins};
use crate::model::limits::Limit;
use crate::model::mesh::{Grid, Pin};

/// The intervals between two pinned knots, which stretch together.
#[derive(Clone, Copy)]
pub struct Segment {
    /// Its distance from the start of the span.
    offset: Quantity,
    pub length: Quantity,
    /// As planned, in fractions of the span.
    from: f64,
    pub width: f64,
    is_rigid: bool,
}

/// The variable for the distance of a switch from the start.
pub struct Switch {
    pub bounds: (f64, f64),
    pub start: f64,
}

#[derive(Default)]
pub struct Timeline {
    /// That of each interval.
    pub segments: Vec<Segment>,
    /// The entry of the start, and each pinned knot with the entry of its distance from there.
    pub pins: Pins,
    /// The time of each point.
    pub times: Vec<Quantity>,
    pub switches: Vec<Switch>,
    /// The lengths that a row must keep from becoming negative.
    pub lengths: Vec<u32>,
}

impl Timeline {
    pub fn new(
        sums: &mut Sums,
        clock: &Clock,
        grid: &Grid,
        quantity: impl Fn(Limit) -> Quantity,
    ) -> Self {
        let (mesh, [start, end]) = (&grid.mesh, clock.ends.map(&quantity));
        let span = sums.sum(&[(end, 1.0), (start, -1.0)]);
        let mut timeline = Self::default();
        timeline.pins.0 = sums.entry(start);
        let (mut from, mut offset, mut before) = (0.0, Quantity::Constant(0.0), Pin::Fixed);
        for (k, interval) in mesh.intervals.iter().enumerate() {
            let next = match interval.pin {
                Pin::Loose if k + 1 < mesh.len() => continue,
                Pin::Moment(number) => match clock.moments[number] {
                    Moment::Moving(time) => sums.sum(&[(quantity(time), 1.0), (start, -1.0)]),
                    Moment::Fraction(fraction) => sums.sum(&[(span, fraction)]),
                },
                Pin::Switch => {
                    let (least, most) = window(mesh, k);
                    timeline.switches.push(Switch {
                        bounds: (least * grid.span, most * grid.span),
                        start: interval.end * grid.span,
                    });
                    Quantity::Active(sums.draft.add(Kind::Variable))
                }
                _ => sums.sum(&[(span, interval.end)]),
            };
            let (width, is_rigid) = (
                interval.end - from,
                !(before.moves() || interval.pin.moves()),
            );
            let length = match is_rigid {
                true => sums.sum(&[(span, width)]),
                false => sums.sum(&[(next, 1.0), (offset, -1.0)]),
            };
            let has_moment = [before, interval.pin]
                .iter()
                .any(|x| matches!(x, Pin::Moment(_)));
            let needs_row = has_moment || (clock.moves && (!is_rigid || from == 0.0));
            if let (Quantity::Active(entry), true) = (length, needs_row) {
                timeline.lengths.push(entry);
            }
            let segment = Segment {
                offset,
                length,
                from,
                width,
                is_rigid,
            };
            timeline.segments.resize(k + 1, segment);
            timeline.pins.1.push((k + 1, sums.entry(next)));
            (from, offset, before) = (interval.end, next, interval.pin);
        }
        timeline.place_points(sums, grid, [start, span]);
        timeline
    }

    fn place_points(&mut self, sums: &mut Sums, grid: &Grid, [start, span]: [Quantity; 2]) {
        let mesh = &grid.mesh;
        for ((k, i), fraction) in mesh.each_point().zip(mesh.fractions()) {
            let (segment, interval) = (self.segments[k], mesh.intervals[k]);
            let is_at_break = interval.pin == Pin::Break && i == interval.degree;
            let nudge = (
                Quantity::Constant(-2.0 * BLUR * resolution(grid) * grid.span),
                f64::from(is_at_break),
            );
            let along = (segment.length, (fraction - segment.from) / segment.width);
            self.times.push(match segment.is_rigid {
                true => sums.sum(&[(start, 1.0), (span, fraction), nudge]),
                false => sums.sum(&[(start, 1.0), (segment.offset, 1.0), along, nudge]),
            });
        }
    }

    pub fn stretches(&self) -> bool {
        self.segments.iter().any(|x| x.length.is_active())
    }
}
