//! New switches: where a control seems to jump, and where its switching function says that it should.

use std::ops::Range;

use super::JUMP;
use super::arcs::{Arcs, Control};
use crate::collocation::context::System;
use crate::collocation::knots::with_pins;
use crate::collocation::path::{Limit, Path};
use crate::collocation::switching::Switching;
use crate::model::mesh::{Mesh, Pin};

/// Two switches are one if they are within this fraction of an interval.
const SIMULTANEOUS: f64 = 0.1;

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
            .any(|k| !mesh.intervals[k].is_scout() && unclear[k]);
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
            let rows = path.duals.iter_mut().enumerate();
            let rows = rows.filter(|x| system.is_inequality(x.0)).map(|x| x.1);
            rows.chain(path.bound_duals.get_mut(jump.column))
                .for_each(|duals| duals[point] = 0.0);
        }
    }
}
