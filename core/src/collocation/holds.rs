//! Holds a control that enters linearly on the limit where it has been found.
//!
//! With the controls held, only the times of the switches are left to choose, and Newton's method
//! finds those in a few steps (Agamawi, Hager and Rao, 2020). The duals of what is held are then the
//! switching function, whose sign shows whether the minimum principle holds.

use super::context::System;
use super::path::{Hold, Limit, Path};
use crate::linalg::vector::{extremes, greater, max_norm};
use crate::model::mesh::Pin;
use crate::model::radau::combine;

/// A limit is reached within the first fraction of the control's range, and within the second if its
/// dual, as a fraction of the largest, is more than that distance.
const REACHED: [f64; 2] = [1e-4, 2e-3];
/// A dual that is less than this fraction of its largest may be the trace of a barrier.
const PRESSING: f64 = 1e-7;
/// The samples of the switching function between two nodes.
const SAMPLES: usize = 4;

impl Path {
    fn duals_of(&self, limit: Limit) -> Option<&Vec<f64>> {
        match limit {
            Limit::Bound(j) => self.bound_duals.get(j),
            Limit::Row(row) => self.duals.get(row),
        }
    }
}

/// The sign of a shadow price that presses on this side.
fn sign(sense: f64, hold: Hold) -> f64 {
    sense * [1.0, -1.0][hold.side]
}

/// How the controls that enter linearly lie on one interval.
#[derive(Clone, Debug, Default)]
pub struct Contact {
    /// The limits that are reached at every point, and the control that each then determines.
    pub limits: Vec<(Hold, usize)>,
    /// Whether some limit is reached at only some of the points.
    pub is_partial: bool,
}

impl Contact {
    pub fn holds(&self, column: usize) -> bool {
        self.limits.iter().any(|x| x.1 == column)
    }
}

/// Which of the `limits`, each with its largest dual, are reached on interval `k`.
fn contact(
    system: &mut System<'_>,
    path: &Path,
    k: usize,
    (limits, ranges): (&[(Limit, f64)], &[f64]),
) -> Contact {
    let (mesh, has_rows) = (
        path.mesh(),
        limits.iter().any(|x| matches!(x.0, Limit::Row(_))),
    );
    let columns =
        Vec::from_iter((0..system.instant.columns.len()).map(|j| path.column(system, j, k)));
    let mut counts = Vec::from_iter(
        limits
            .iter()
            .flat_map(|&(limit, largest)| [0, 1].map(|side| (Hold { limit, side }, largest, 0))),
    );
    for node in 1..=mesh.intervals[k].degree {
        let instant = &mut system.instant;
        (instant.columns.iter_mut().zip(&columns)).for_each(|(value, own)| *value = own[node]);
        if has_rows || !system.clock.limits.is_empty() {
            instant.evaluate(path.grid.time(mesh.fraction(k, mesh.rule(k).nodes[node])));
        }
        if has_rows && node == 1 {
            instant.differentiate();
        }
        for (hold, largest, count) in &mut counts {
            let (value, levels, range) = match hold.limit {
                Limit::Bound(j) => (instant.columns[j], system.bounds[j], ranges[j]),
                Limit::Row(row) => {
                    let range = instant
                        .slopes(row)
                        .map(|(j, slope)| slope.abs() * ranges[j])
                        .sum();
                    (instant.rows[row], system.limits[row], range)
                }
            };
            let dual = path
                .duals_of(hold.limit)
                .map_or(0.0, |x| x[mesh.point_at(k) + node].abs() / *largest);
            let reach = greater(dual, REACHED[0]).min(REACHED[1]) * range;
            *count += usize::from((value - levels[hold.side].value(&instant.rows)).abs() <= reach);
        }
    }
    let mut contact = Contact::default();
    for (hold, _, count) in counts.into_iter().filter(|x| x.2 > 0) {
        let is_own = |&&j: &&usize| match hold.limit {
            Limit::Bound(own) => j == own,
            Limit::Row(row) => system.instant.pattern.row(row).contains(&(j as u32)),
        };
        let control = system
            .structure
            .linear_controls
            .iter()
            .filter(is_own)
            .find(|&&j| !contact.holds(j));
        match count == mesh.intervals[k].degree {
            true => contact.limits.extend(control.map(|&j| (hold, j))),
            false => contact.is_partial = true,
        }
    }
    contact
}

/// The values of a column at the collocation points.
fn collocated<'a>(
    system: &'a System<'_>,
    path: &'a Path,
    column: usize,
) -> impl Iterator<Item = f64> {
    let own = move |k: usize| {
        path.column(system, column, k)
            .into_iter()
            .take(path.mesh().intervals[k].degree + 1)
            .skip(1)
    };
    (0..path.mesh().len()).flat_map(own)
}

/// A control's range, or the width between its bounds if it hardly moves.
pub fn width(system: &System<'_>, path: &Path, column: usize) -> f64 {
    let bounds = (column < path.values.len()).then(|| system.constant_bounds(column));
    let (least, most) = extremes(&Vec::from_iter(collocated(system, path, column)));
    let own = if least < most {
        most - least
    } else {
        most.abs()
    };
    bounds
        .map(|(lower, upper)| upper - lower)
        .filter(|width| width.is_finite())
        .map_or(own, |width| {
            if own < REACHED[0] * width {
                width
            } else {
                own.min(width)
            }
        })
}

pub fn contacts(system: &mut System<'_>, path: &Path) -> Vec<Contact> {
    let controls = &system.structure.linear_controls;
    if controls.is_empty() {
        return vec![Contact::default(); path.mesh().len()];
    }
    let mut ranges = vec![0.0; system.instant.columns.len()];
    controls
        .iter()
        .for_each(|&j| ranges[j] = width(system, path, j));
    let is_inequality = |&row: &usize| system.limits[row][0] != system.limits[row][1];
    let has_control = |&row: &usize| {
        system
            .instant
            .pattern
            .row(row)
            .iter()
            .any(|&j| controls.contains(&(j as usize)))
    };
    let rows = (0..system.limits.len())
        .filter(is_inequality)
        .filter(has_control)
        .map(Limit::Row);
    let limits = controls
        .iter()
        .filter(|&&j| j < path.values.len())
        .map(|&j| Limit::Bound(j))
        .chain(rows);
    let limits = Vec::from_iter(
        limits.map(|limit| (limit, path.duals_of(limit).map_or(0.0, |x| max_norm(x)))),
    );
    Vec::from_iter((0..path.mesh().len()).map(|k| contact(system, path, k, (&limits, &ranges))))
}

/// Holds each limit on the intervals where it is reached and its dual has no wrong sign. A control that
/// stays free is of one degree less, since the solver would otherwise gain from the error of the
/// quadrature: by ringing on a singular arc, or by moving a switch.
pub fn hold(system: &mut System<'_>, path: &mut Path, sense: f64) {
    (path.holds, path.reduced) = Default::default();
    for (k, mut contact) in contacts(system, path).into_iter().enumerate() {
        let nodes = *path.mesh().nodes(k).start() + 1..=*path.mesh().nodes(k).end();
        let presses = |hold: Hold, duals: &[f64]| {
            duals[nodes.clone()]
                .iter()
                .all(|dual| sign(sense, hold) * dual >= 0.0)
        };
        (contact.limits)
            .retain(|&(hold, _)| path.duals_of(hold.limit).is_some_and(|x| presses(hold, x)));
        let free = system
            .structure
            .linear_controls
            .iter()
            .filter(|&&j| !contact.holds(j));
        path.reduced.extend(free.map(|&j| (k, j)));
        path.holds
            .extend(contact.limits.into_iter().map(|(hold, _)| (k, hold)));
    }
}

/// What the dual of a limit shows on an interval where that is active throughout, over its largest value.
pub struct Switching {
    pub interval: usize,
    pub hold: Hold,
    /// How far it has the wrong sign, at the points or between them.
    pub wrong: f64,
    /// The fractions of the span between which it does so, around its worst.
    pub stretch: [f64; 2],
    /// The uncertainty of its polynomial and the decay of that, if this leaves its sign in doubt.
    pub tail: (f64, f64),
}

/// The holds, and the limits of other controls whose duals press on one side at every point of an interval.
fn active(system: &System<'_>, path: &Path, sense: f64) -> Vec<(usize, Hold)> {
    let (structure, mut active) = (&system.structure, path.holds.clone());
    let is_curved = |j: usize| structure.is_free(j) && !structure.linear_controls.contains(&j);
    let has_control = |&row: &usize| {
        system
            .instant
            .pattern
            .row(row)
            .iter()
            .any(|&j| is_curved(j as usize))
    };
    let rows = (0..path.duals.len()).filter(|&row| system.limits[row][0] != system.limits[row][1]);
    let bounds = (0..path.values.len())
        .filter(|&j| is_curved(j))
        .map(Limit::Bound);
    for limit in bounds.chain(rows.filter(has_control).map(Limit::Row)) {
        let Some(duals) = path.duals_of(limit) else {
            continue;
        };
        let least = PRESSING * max_norm(duals);
        for hold in [0, 1].map(|side| Hold { limit, side }) {
            let presses = |&k: &usize| {
                duals[path.mesh().nodes(k)][1..]
                    .iter()
                    .all(|dual| sign(sense, hold) * dual > least)
            };
            active.extend((0..path.mesh().len()).filter(presses).map(|k| (k, hold)));
        }
    }
    active
}

/// By bisection, for a function that is negative at the second end only.
fn root(function: impl Fn(f64) -> f64, mut ends: [f64; 2]) -> f64 {
    for _ in 0..40 {
        let middle = f64::midpoint(ends[0], ends[1]);
        ends[usize::from(function(middle) < 0.0)] = middle;
    }
    ends[0]
}

/// A control may leave its limit between two points, and only its dual shows that. A wrong sign within
/// `noise` is set to 0.
pub fn switching(system: &System<'_>, path: &mut Path, sense: f64, noise: f64) -> Vec<Switching> {
    let [bounds, rows] = [&path.bound_duals, &path.duals]
        .map(|list| Vec::from_iter(list.iter().map(|x| max_norm(x))));
    let (active, mesh, mut found) = (active(system, path, sense), &path.grid.mesh, Vec::new());
    let held = path.holds.len();
    for (number, (k, hold)) in active.into_iter().enumerate() {
        let (duals, largest) = match hold.limit {
            Limit::Bound(j) => (&mut path.bound_duals[j], bounds[j]),
            Limit::Row(row) => (&mut path.duals[row], rows[row]),
        };
        let (own, rule) = (&mut duals[mesh.nodes(k)], mesh.rule(k));
        let at = |tau: f64| sign(sense, hold) * combine(&rule.control.at(tau), own, 1.0) / largest;
        // At a switch it is 0 but for noise.
        let is_switch = |knot: usize| knot > 0 && mesh.intervals[knot - 1].pin == Pin::Switch;
        let inside = (SAMPLES * usize::from(is_switch(k)))
            ..=SAMPLES * rule.degree() - usize::from(is_switch(k + 1));
        let tau = |x: usize| rule.between_nodes(x as f64 / SAMPLES as f64);
        let (least, worst) = (inside.clone().map(|x| (at(tau(x)), x)))
            .fold((f64::INFINITY, 0), |a, b| if b.0 < a.0 { b } else { a });
        let (tail, decay) = rule.tail(&Vec::from_iter(rule.nodes.iter().map(|&tau| at(tau))));
        let tail = if tail > 0.1 * least { tail } else { 0.0 };
        let wrong = if -least > greater(noise, tail) {
            -least
        } else {
            0.0
        };
        let is_right = |&x: &usize| wrong == 0.0 || at(tau(x)) >= 0.0;
        let ends = [
            (*inside.start()..=worst).rfind(is_right),
            (worst..=*inside.end()).find(is_right),
        ];
        let stretch = [0, 1].map(|side| match ends[side] {
            Some(x) if x != worst => mesh.fraction(k, root(at, [tau(x), tau(worst)])),
            _ => mesh.knot(k + side),
        });
        if wrong == 0.0 {
            (own[1..].iter_mut())
                .filter(|x| sign(sense, hold) * **x < 0.0)
                .for_each(|x| *x = 0.0);
        }
        // A control that is not held would leave its limit only in proportion, and for a part of the interval.
        let share = if number < held { 1.0 } else { mesh.width(k) };
        found.push(Switching {
            interval: k,
            hold,
            stretch,
            wrong: share * wrong,
            tail: (share * tail, decay),
        });
    }
    found
}
