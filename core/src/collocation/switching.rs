//! The switching function: the dual of a control's limit, whose sign shows whether the minimum principle holds.

use super::context::System;
use super::kinks;
use super::path::{Hold, Limit, Path};
use crate::linalg::vector::{greater, max_norm};
use crate::model::mesh::{Mesh, Pin};
use crate::model::radau::{Nodal, combine};

/// A dual that is less than this fraction of its largest may be the trace of a barrier.
const PRESSING: f64 = 1e-7;
/// The samples of the switching function between two nodes.
const SAMPLES: usize = 4;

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
    let rows = system.inequalities_in(is_curved);
    let bounds = (0..path.values.len())
        .filter(|&j| is_curved(j))
        .map(Limit::Bound);
    for limit in bounds.chain(rows.map(Limit::Row)) {
        let Some(duals) = path.duals_of(limit) else {
            continue;
        };
        let least = PRESSING * max_norm(duals);
        for hold in [0, 1].map(|side| Hold { limit, side }) {
            let presses = |&k: &usize| {
                duals[path.mesh().nodes(k)][1..]
                    .iter()
                    .all(|dual| hold.sign(sense) * dual > least)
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

/// The index of the least of a function's samples, after one is added at the vertex of the parabola around it.
fn lowest(function: impl Fn(f64) -> f64, samples: &mut Vec<(f64, f64)>) -> Option<usize> {
    let least = |samples: &[(f64, f64)]| {
        (0..samples.len()).min_by(|&i, &j| samples[i].1.total_cmp(&samples[j].1))
    };
    let first = least(samples)?
        .saturating_sub(1)
        .min(samples.len().saturating_sub(3));
    if let [(a, fa), (b, fb), (c, fc), ..] = samples[first..] {
        let (left, right) = ((fb - fa) / (b - a), (fc - fb) / (c - b));
        let vertex = 0.5 * (a + b - left * (c - a) / (right - left));
        if a < vertex && vertex < c {
            samples.insert(
                first + 1 + usize::from(vertex > b),
                (vertex, function(vertex)),
            );
        }
    }
    least(samples)
}

impl Switching {
    /// From its `values` at the nodes of interval `k`. A wrong sign within `noise` counts as none.
    fn new(mesh: &Mesh, (k, hold, values): (usize, Hold, Nodal), noise: f64) -> Option<Self> {
        let rule = mesh.rule(k);
        let at = |tau: f64| combine(&rule.control.at(tau), &values[..=rule.degree()], 1.0);
        // At a switch it is 0 but for noise.
        let is_switch = |knot: usize| knot > 0 && mesh.intervals[knot - 1].pin == Pin::Switch;
        let inside = (SAMPLES * usize::from(is_switch(k)))
            ..=SAMPLES * rule.degree() - usize::from(is_switch(k + 1));
        let taus = inside.map(|x| rule.between_nodes(x as f64 / SAMPLES as f64));
        let mut samples = Vec::from_iter(taus.map(|tau| (tau, at(tau))));
        let worst = lowest(at, &mut samples)?;
        let least = samples[worst].1;
        let (tail, decay) = rule.tail(&Vec::from_iter(rule.nodes.iter().map(|&tau| at(tau))));
        let tail = if tail > 0.1 * least { tail } else { 0.0 };
        let wrong = if -least > greater(noise, tail) {
            -least
        } else {
            0.0
        };
        let is_right = |sample: &&(f64, f64)| wrong > 0.0 && sample.1 >= 0.0;
        let ends = [
            samples[..worst].iter().rfind(is_right),
            samples[worst..].iter().find(is_right),
        ];
        let stretch = [0, 1].map(|side| match ends[side] {
            Some(end) => mesh.fraction(k, root(at, [end.0, samples[worst].0])),
            None => mesh.knot(k + side),
        });
        Some(Self {
            interval: k,
            hold,
            stretch,
            wrong,
            tail: (tail, decay),
        })
    }
}

/// A control may leave its limit between two points, and only its dual shows that. A wrong sign within
/// `noise` is set to 0.
pub fn switching(
    system: &mut System<'_>,
    path: &mut Path,
    sense: f64,
    noise: f64,
) -> Vec<Switching> {
    let [bounds, rows] = [&path.bound_duals, &path.duals]
        .map(|list| Vec::from_iter(list.iter().map(|x| max_norm(x))));
    let kinks = kinks::derivatives(system, path, sense).into_iter();
    let (active, mesh, held) = (
        active(system, path, sense),
        &path.grid.mesh,
        path.holds.len(),
    );
    let mut found = Vec::from_iter(kinks.filter_map(|kink| Switching::new(mesh, kink, noise)));
    for (number, (k, hold)) in active.into_iter().enumerate() {
        let (duals, largest) = match hold.limit {
            Limit::Bound(j) => (&mut path.bound_duals[j], bounds[j]),
            Limit::Row(row) => (&mut path.duals[row], rows[row]),
        };
        let duals = &mut duals[mesh.nodes(k)];
        let values =
            std::array::from_fn(|i| duals.get(i).map_or(0.0, |x| hold.sign(sense) * x / largest));
        let Some(mut own) = Switching::new(mesh, (k, hold, values), noise) else {
            continue;
        };
        if own.wrong == 0.0 {
            (duals[1..].iter_mut())
                .filter(|x| hold.sign(sense) * **x < 0.0)
                .for_each(|x| *x = 0.0);
        }
        // A control that jumps moves the path by the length of its arc. Any other leaves its limit only in proportion.
        if number >= held {
            let effect = |wrong: f64| match system.structure.has_unpinned_jumps() {
                true => wrong.min(mesh.width(k)),
                false => wrong * mesh.width(k),
            };
            (own.wrong, own.tail.0) = (effect(own.wrong), effect(own.tail.0));
        }
        found.push(own);
    }
    found
}
