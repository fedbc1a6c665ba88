//! Scouts: short intervals with constant controls, which show the arcs without ringing.

use std::ops::Range;

use super::arcs::{Arcs, Control, Piece};
use super::{JUMP, without};
use crate::collocation::refine::{even_pieces, joined};
use crate::model::mesh::{Interval, Mesh, Pin};

/// The least number of intervals, each with constant controls, on which arcs are looked for.
const SCOUTS: f64 = 32.0;
/// A singular arc is short below this fraction of the span.
const SHORT: f64 = 0.03;
/// The degree of a singular arc that scouts have shown.
const ARC_DEGREE: usize = 4;

pub fn scouting_mesh(mesh: &Mesh) -> Mesh {
    let count = |k: usize| {
        ((SCOUTS * mesh.width(k) - 1e-9).ceil() as usize)
            .max(1 + usize::from(mesh.len() < SCOUTS as usize))
    };
    (0..mesh.len())
        .flat_map(|k| even_pieces(mesh, k, count(k), Interval::SCOUT))
        .collect()
}

pub fn is_scouting(mesh: &Mesh) -> bool {
    mesh.intervals.iter().all(|x| x.is_scout())
}

/// A mesh of the usual degree, with the same pins. The objective hardly changes with the time at which a
/// singular arc begins, so that the least error of the quadrature moves it. Then the degree is higher.
pub fn after_scouting(mesh: &Mesh, arcs: &Arcs) -> Mesh {
    let degree = if arcs.has_singular() { 8 } else { 5 };
    joined(
        mesh,
        4,
        |group| if group.len() > 1 { degree } else { degree - 1 },
    )
}

/// The mesh with each run of constant controls along a singular arc as one interval, if there is such a
/// run. The more intervals an arc has, the more it rings.
pub fn without_scouts(arcs: &Arcs, mesh: &Mesh) -> Option<Mesh> {
    let is_clear = |k: usize| {
        mesh.intervals[k].is_scout()
            && !arcs.unclear[k]
            && arcs.controls.iter().any(|own| !own.pieces[k].is_at_limit)
    };
    let is_alike = |k: usize| {
        arcs.controls
            .iter()
            .all(|own| own.pieces[k].is_at_limit == own.pieces[k + 1].is_at_limit)
    };
    let joins = |k: usize| {
        k + 1 < mesh.len()
            && is_clear(k)
            && is_clear(k + 1)
            && mesh.intervals[k].pin == Pin::Loose
            && is_alike(k)
    };
    let (mut intervals, dropped) = (
        mesh.intervals.clone(),
        Vec::from_iter((0..mesh.len()).map(joins)),
    );
    for k in (0..mesh.len()).filter(|&k| dropped[k]) {
        intervals[k + 1].degree = ARC_DEGREE;
    }
    dropped
        .contains(&true)
        .then(|| without(&intervals, &dropped))
}

/// The intervals of a short singular arc, with the shorter arcs on a limit that ringing has put in and
/// beside it. A long arc on a limit lies on either side.
fn short_arc(mesh: &Mesh, own: &Control) -> impl Iterator<Item = Range<usize>> {
    let width = |run: &Range<usize>| mesh.knot(run.end) - mesh.knot(run.start);
    let (mut first, mut anchors) = (0, Vec::<Range<usize>>::new());
    let is_alike = |a: &Piece, b: &Piece| {
        a.is_at_limit == b.is_at_limit
            && (!a.is_at_limit || (a.ends[1] - b.ends[0]).abs() < JUMP * own.width)
    };
    for pieces in own.pieces.chunk_by(is_alike) {
        let run = first..first + pieces.len();
        first = run.end;
        anchors.extend((pieces[0].is_at_limit && width(&run) > 0.25 * SHORT).then_some(run));
    }
    let gaps = Vec::from_iter(anchors.windows(2).map(|pair| pair[0].end..pair[1].start));
    let is_free = move |k: &usize| !own.pieces[*k].is_at_limit;
    gaps.into_iter()
        .filter(move |gap| gap.clone().filter(is_free).count() > 2 && width(gap) < SHORT)
}

/// The mesh with each short singular arc as one interval between two switches, if one is not yet so.
/// The objective can hardly tell finer controls apart, so they would only ring.
pub fn with_short_arcs(arcs: &Arcs, mesh: &Mesh) -> Option<Mesh> {
    let (mut intervals, mut dropped) = (mesh.intervals.clone(), vec![false; mesh.len()]);
    for arc in arcs.controls.iter().flat_map(|own| short_arc(mesh, own)) {
        let around = &mesh.intervals[arc.start - 1..arc.end];
        let is_movable = around
            .iter()
            .all(|x| matches!(x.pin, Pin::Loose | Pin::Switch));
        if is_movable && around[1..].iter().any(|x| x.is_scout()) {
            dropped[arc.start..arc.end - 1].fill(true);
            (intervals[arc.start - 1].pin, intervals[arc.end - 1].pin) = (Pin::Switch, Pin::Switch);
            intervals[arc.end - 1].degree = ARC_DEGREE;
        }
    }
    dropped
        .contains(&true)
        .then(|| without(&intervals, &dropped))
}
