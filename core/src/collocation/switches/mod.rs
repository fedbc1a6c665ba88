//! Controls that enter linearly, and so jump between their limits or follow singular arcs.
//!
//! A first mesh with constant controls shows the arcs. Each junction then gets a knot whose time is a
//! variable.

mod arcs;
mod jumps;
mod scouts;

pub use self::arcs::Arcs;
pub use self::jumps::{Jump, sharpen, with_new, with_reversals};
pub use self::scouts::{
    after_scouting, is_scouting, scouting_mesh, with_short_arcs, without_scouts,
};
use super::path::Path;
use crate::model::mesh::{Interval, Mesh, Pin};

/// As fractions of a control's range: the least jump that keeps a switch, and that gets one.
const FLAT: f64 = 0.01;
const JUMP: f64 = 0.02;
/// A switch may go this fraction of the way to a knot that stays, and half as far to one that moves.
const REACH: f64 = 0.94;

/// The fractions of the span between which the switch at the end of interval `k` may move.
pub fn window(mesh: &Mesh, k: usize) -> (f64, f64) {
    let (own, is_held) = (mesh.intervals[k].end, |&at: &usize| {
        mesh.intervals[at].pin != Pin::Loose
    });
    let towards = |other: Option<usize>, end: f64| match other.map(|at| mesh.intervals[at]) {
        Some(other) => own + REACH * (other.end - own) / if other.pin.moves() { 2.0 } else { 1.0 },
        None => own + REACH * (end - own),
    };
    (
        towards((0..k).rfind(is_held), 0.0),
        towards((k + 1..mesh.len()).find(is_held), 1.0),
    )
}

/// The mesh without the switches that an answer has no use for, if there are any: those without a
/// jump, and those that have gone as far as they may from where they were `planned`.
pub fn without_idle(arcs: &Arcs, path: &Path, planned: &Path) -> Option<Mesh> {
    let mesh = path.mesh();
    let (mut intervals, mut dropped) = (mesh.intervals.clone(), vec![false; mesh.len()]);
    for k in (0..mesh.len()).filter(|&k| mesh.intervals[k].pin == Pin::Switch) {
        let (least, most) = window(planned.mesh(), k);
        let (from, to) = (
            planned.mesh().intervals[k].end,
            mesh.intervals[k].end * path.grid.span / planned.grid.span,
        );
        let is_pressed = (to - from) / (if to < from { least } else { most } - from) > 0.99;
        if is_pressed
            || !arcs.controls.iter().any(|own| {
                (own.pieces[k].ends[1] - own.pieces[k + 1].ends[0]).abs() > FLAT * own.width
            })
        {
            intervals[k].pin = Pin::Loose;
        }
        let is_loose = |&at: &usize| mesh.intervals[at].pin == Pin::Loose && at + 1 < mesh.len();
        let squeezed = match to < from {
            true => Vec::from_iter((0..k).rev().take_while(is_loose)),
            false => (k + 1..mesh.len()).take_while(is_loose).collect(),
        };
        // An arc that is squeezed between two switches is not wanted at all.
        let beyond = match to < from {
            true => k.checked_sub(squeezed.len() + 1),
            false => Some(k + squeezed.len() + 1),
        };
        let beyond = beyond.and_then(|at| mesh.intervals.get(at));
        dropped[k] |= is_pressed && beyond.is_some_and(|x| x.pin == Pin::Switch);
        squeezed
            .into_iter()
            .for_each(|at| dropped[at] |= is_pressed);
    }
    (intervals != mesh.intervals).then(|| without(&intervals, &dropped))
}

/// The mesh without the knot at the end of each interval that is `dropped`.
fn without(intervals: &[Interval], dropped: &[bool]) -> Mesh {
    intervals
        .iter()
        .zip(dropped)
        .filter(|x| !x.1)
        .map(|x| *x.0)
        .collect()
}
