//! Controls that enter linearly, and so jump between their limits or follow singular arcs.
//!
//! A first mesh with constant controls shows the arcs. Each junction then gets a knot whose time is a
//! variable.

use std::ops::Range;

use super::context::System;
use super::holds::{Contact, Switching, contacts, width};
use super::knots::with_pins;
use super::path::{Limit, Path};
use super::refine::{even_pieces, joined};
use crate::model::mesh::{Interval, Mesh, Pin};
use crate::model::radau::combine;

/// The least number of intervals, each with constant controls, on which arcs are looked for.
const SCOUTS: f64 = 32.0;
/// As fractions of a control's range: the least jump that keeps a switch, that gets one, and that no smooth
/// arc explains.
const FLAT: f64 = 0.01;
const JUMP: f64 = 0.02;
const ABRUPT: f64 = 0.25;
/// A switch may go this fraction of the way to a knot that stays, and half as far to one that moves.
const REACH: f64 = 0.94;
/// A singular arc is short below this fraction of the span.
const SHORT: f64 = 0.03;
/// Two switches are one if they are within this fraction of an interval.
const SIMULTANEOUS: f64 = 0.1;

pub fn scouting_mesh(mesh: &Mesh) -> Mesh {
    let count = |k: usize| {
        ((SCOUTS * mesh.width(k) - 1e-9).ceil() as usize)
            .max(1 + usize::from(mesh.len() < SCOUTS as usize))
    };
    (0..mesh.len())
        .flat_map(|k| even_pieces(mesh, k, count(k), 2))
        .collect()
}

pub fn is_scouting(mesh: &Mesh) -> bool {
    mesh.intervals.iter().all(|x| x.degree == 2)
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
        mesh.intervals[k].degree == 2
            && !arcs.unclear[k]
            && arcs.controls.iter().any(|own| !own.pieces[k].is_at_limit)
    };
    let is_alike = |k: usize| {
        arcs.controls
            .iter()
            .all(|own| own.pieces[k].is_at_limit == own.pieces[k + 1].is_at_limit)
    };
    let joins = |&k: &usize, &next: &usize| {
        is_clear(k) && is_clear(next) && mesh.intervals[k].pin == Pin::Loose && is_alike(k)
    };
    let run = |own: &[usize]| match own {
        [k] => mesh.intervals[*k],
        _ => Interval {
            degree: 4,
            ..mesh.intervals[own[own.len() - 1]]
        },
    };
    let joined: Mesh = Vec::from_iter(0..mesh.len())
        .chunk_by(joins)
        .map(run)
        .collect();
    (joined.len() < mesh.len()).then_some(joined)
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
        if is_movable && around[1..].iter().any(|x| x.degree == 2) {
            dropped[arc.start..arc.end - 1].fill(true);
            (intervals[arc.start - 1].pin, intervals[arc.end - 1].pin) = (Pin::Switch, Pin::Switch);
            intervals[arc.end - 1].degree = 4;
        }
    }
    let kept = intervals
        .iter()
        .zip(&dropped)
        .filter(|x| !x.1)
        .map(|x| *x.0);
    dropped.contains(&true).then(|| kept.collect())
}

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

/// A control on one interval.
#[derive(Clone, Copy)]
struct Piece {
    mean: f64,
    /// Extrapolated to the two knots.
    ends: [f64; 2],
    is_at_limit: bool,
}

/// A control that enters linearly, in an answer.
struct Control {
    column: usize,
    width: f64,
    pieces: Vec<Piece>,
}

/// How the controls that enter linearly lie in an answer.
pub struct Arcs {
    controls: Vec<Control>,
    /// Whether a control may jump somewhere in each interval.
    pub unclear: Vec<bool>,
}

impl Arcs {
    pub fn of(system: &mut System<'_>, path: &Path) -> Self {
        let (mesh, contacts) = (path.mesh(), contacts(system, path));
        let control = |&column: &usize| {
            let piece = |(k, contact): (usize, &Contact)| {
                let (rule, own) = (
                    mesh.rule(k),
                    &path.column(system, column, k)[..=mesh.intervals[k].degree],
                );
                Piece {
                    mean: rule.mean(own),
                    ends: [combine(&rule.control.at(0.0), own, 1.0), own[rule.degree()]],
                    is_at_limit: contact.holds(column),
                }
            };
            Control {
                column,
                width: width(system, path, column),
                pieces: contacts.iter().enumerate().map(piece).collect(),
            }
        };
        let controls: Vec<Control> = system
            .structure
            .linear_controls
            .iter()
            .map(control)
            .collect();
        let is_unclear = |k: usize| {
            let beside = (k.saturating_sub(1)..(k + 1).min(mesh.len() - 1))
                .filter(|&at| mesh.intervals[at].pin == Pin::Loose);
            let jumps_at = |own: &Control, at: usize| {
                (own.pieces[at].ends[1] - own.pieces[at + 1].ends[0]).abs() > ABRUPT * own.width
            };
            let mut free = controls.iter().filter(|own| !own.pieces[k].is_at_limit);
            contacts[k].is_partial || free.any(|own| beside.clone().any(|at| jumps_at(own, at)))
        };
        Self {
            unclear: (0..mesh.len()).map(is_unclear).collect(),
            controls,
        }
    }

    /// Whether some control is off its limits on two intervals in a row.
    pub fn has_singular(&self) -> bool {
        let mut pairs = self.controls.iter().flat_map(|own| own.pieces.windows(2));
        pairs.any(|pair| !pair[0].is_at_limit && !pair[1].is_at_limit)
    }
}

/// Where a control seems to jump, as a fraction of the span.
#[derive(Clone, Copy)]
pub struct Jump {
    at: f64,
    column: usize,
    /// The stretch over which the mesh has smeared it, and the control's levels on either side.
    smear: [f64; 2],
    levels: [f64; 2],
}

/// A jump inside an interval is where it leaves the control's integral as it is.
fn jumps(
    mesh: &Mesh,
    Control {
        column,
        width,
        pieces,
    }: &Control,
    unclear: &[bool],
    found: &mut Vec<Jump>,
) {
    let mut between = |inside: Range<usize>| {
        let levels @ [before, after] =
            [pieces[inside.start - 1].ends[1], pieces[inside.end].ends[0]];
        let has_pin = (inside.start - 1..inside.end).any(|k| mesh.intervals[k].pin == Pin::Switch);
        let stays = |k: usize| {
            mesh.width(k) * ((pieces[k].mean - after) / (before - after)).clamp(0.0, 1.0)
        };
        // A polynomial that rings says little of where the jump is.
        let is_blurred = inside
            .clone()
            .any(|k| mesh.intervals[k].degree > 2 && unclear[k]);
        if (before - after).abs() > JUMP * width && !has_pin && !is_blurred {
            let smear = [inside.start, inside.end].map(|knot| mesh.knot(knot));
            let at = smear[0] + inside.map(stays).sum::<f64>();
            found.push(Jump {
                at,
                column: *column,
                smear,
                levels,
            });
        }
    };
    let limited = Vec::from_iter(
        (0..pieces.len())
            .filter(|&k| pieces[k].is_at_limit)
            .map(Some),
    );
    for pair in [&[None][..], &limited, &[None]].concat().windows(2) {
        let (first, end) = (
            pair[0].map_or(0, |k| k + 1),
            pair[1].unwrap_or(pieces.len()),
        );
        match (pair[0], pair[1]) {
            (Some(_), Some(_)) if end - first <= 2 => between(first..end),
            _ if end - first < 2 => {}
            (a, b) => {
                a.into_iter().for_each(|_| between(first..first + 1));
                b.into_iter().for_each(|_| between(end - 1..end));
            }
        }
    }
}

/// Makes the jumps clean, in a path whose mesh has knots at them.
pub fn sharpen(system: &System<'_>, path: &mut Path, jumps: &[Jump]) {
    let fractions = Vec::from_iter(path.mesh().fractions());
    for jump in jumps {
        let [first, end] = jump
            .smear
            .map(|x| fractions.partition_point(|&own| own <= x));
        let knot = path.mesh().point_at(path.mesh().nearest_knot(jump.at));
        for point in first.min(knot + 1)..end.max(knot + 1) {
            if let Some(values) = path.values.get_mut(jump.column) {
                values[point] = jump.levels[usize::from(point > knot)];
            }
            let is_inequality = system.limits.iter().map(|[lower, upper]| lower != upper);
            let rows = path
                .duals
                .iter_mut()
                .zip(is_inequality)
                .filter(|x| x.1)
                .map(|x| x.0);
            rows.chain(path.bound_duals.get_mut(jump.column))
                .for_each(|duals| duals[point] = 0.0);
        }
    }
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
    let kept = intervals.iter().zip(dropped).filter(|x| !x.1).map(|x| *x.0);
    (intervals != mesh.intervals).then(|| kept.collect())
}

/// The mesh with a switch at each jump that has none, if there is such a jump.
pub fn with_new(arcs: &Arcs, path: &Path) -> Option<(Mesh, Vec<Jump>)> {
    let (mesh, mut found) = (path.mesh(), Vec::new());
    (arcs.controls.iter()).for_each(|own| jumps(mesh, own, &arcs.unclear, &mut found));
    crate::linalg::sort::by(&mut found, |a, b| a.at.total_cmp(&b.at));
    let (reach, mut pins) = (
        |at: f64| SIMULTANEOUS * mesh.width(mesh.locate(at).0),
        Vec::new(),
    );
    for jump in &mut found {
        let knot = mesh.nearest_knot(jump.at);
        let is_held = knot == 0 || knot == mesh.len() || mesh.intervals[knot - 1].pin != Pin::Loose;
        match pins.last() {
            Some(&(at, _)) if jump.at - at < reach(at) => jump.at = at,
            _ if is_held && (mesh.knot(knot) - jump.at).abs() < 0.1 * reach(jump.at) => {}
            _ => pins.push((jump.at, Pin::Switch)),
        }
    }
    (!pins.is_empty()).then(|| (with_pins(&path.grid, pins), found))
}

/// The mesh with an arc on the other bound wherever a held control's dual has the wrong sign, if there is
/// such a stretch. One that reaches a junction is left to refinement, for a singular arc hides there.
pub fn with_reversals(
    system: &System<'_>,
    path: &Path,
    reversals: &[Switching],
) -> Option<(Mesh, Vec<Jump>)> {
    let (mesh, mut found) = (path.mesh(), Vec::new());
    for own in reversals.chunk_by(|a, b| a.hold == b.hold && a.stretch[1] == b.stretch[0]) {
        let (first, last) = (&own[0], &own[own.len() - 1]);
        let (hold, stretch) = (first.hold, [first.stretch[0], last.stretch[1]]);
        let Limit::Bound(column) = hold.limit else {
            continue;
        };
        let is_held = |k: usize| path.holds.contains(&(k, hold));
        let is_inside = |knot: usize| {
            knot == 0
                || knot == mesh.len()
                || mesh.intervals[knot - 1].pin != Pin::Switch && is_held(knot - 1) && is_held(knot)
        };
        let knots = [first.interval, last.interval + 1];
        let smear = knots.map(|knot| mesh.knot(knot));
        let bounds: [f64; 2] = system.constant_bounds(column).into();
        let levels = [bounds[hold.side], bounds[1 - hold.side]];
        if is_held(first.interval)
            && levels[1].is_finite()
            && (0..2).all(|side| stretch[side] != smear[side] || is_inside(knots[side]))
        {
            found.push(Jump {
                at: stretch[0],
                column,
                smear,
                levels,
            });
            found.push(Jump {
                at: stretch[1],
                column,
                smear: [stretch[1], smear[1]],
                levels: [levels[1], levels[0]],
            });
        }
    }
    let pins = Vec::from_iter(found.iter().map(|jump| (jump.at, Pin::Switch)));
    (!pins.is_empty()).then(|| (with_pins(&path.grid, pins), found))
}
