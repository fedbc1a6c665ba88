//! Holds a control that enters linearly on the limit where it has been found.
//!
//! With the controls held, only the times of the switches are left to choose, and Newton's method
//! finds those in a few steps (Agamawi, Hager and Rao, 2020). The duals of what is held are then the
//! [switching function](super::switching).

use super::context::System;
use super::path::{Hold, Limit, Path};
use crate::linalg::vector::{extremes, greater, max_norm};

/// A limit is reached within the first fraction of the control's range, and within the second if its
/// dual, as a fraction of the largest, is more than that distance.
const REACHED: [f64; 2] = [1e-4, 2e-3];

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
    let columns = path.columns(system, k);
    let mut counts = Vec::from_iter(
        limits
            .iter()
            .flat_map(|&(limit, largest)| [0, 1].map(|side| (Hold { limit, side }, largest, 0))),
    );
    for node in 1..=mesh.intervals[k].degree {
        let instant = &mut system.instant;
        instant.take_node(&columns, node);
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
    let rows = system
        .inequalities_in(|j| controls.contains(&j))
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
                .all(|dual| hold.sign(sense) * dual >= 0.0)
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
