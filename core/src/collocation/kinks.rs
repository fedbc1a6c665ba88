//! The switching function of a control that rests in a kink, such as 0 in `abs(u)`.
//!
//! No dual belongs to a kink. The Hamiltonian's directional derivatives take its place: neither may be negative.

use super::context::System;
use super::holds::width;
use super::path::{Hold, Limit, Path};
use crate::linalg::vector::{greater, max_norm};
use crate::model::radau::Nodal;

/// The derivatives are taken this fraction of the control's range to each side.
const ASIDE: f64 = 1e-4;
/// At a kink they differ by at least this fraction of the largest.
const BENT: f64 = 1e-3;

/// At each node of an interval, the derivatives of `sense·H` as control `j` rises and as it falls.
fn directional(
    system: &mut System<'_>,
    path: &Path,
    (j, k): (usize, usize),
    (step, sense): (f64, f64),
) -> [Nodal; 2] {
    let (mesh, mut slopes) = (path.mesh(), [Nodal::default(); 2]);
    let columns = path.columns(system, k);
    for node in 1..=mesh.intervals[k].degree {
        let time = path
            .grid
            .time(mesh.fraction(k, mesh.rule(k).nodes[node].min(1.0 - 1e-9)));
        let duals = path.duals.iter().map(|x| -x[mesh.point_at(k) + node]);
        let weights = duals.chain(path.prices.iter().copied()).enumerate();
        for (slopes, direction) in slopes.iter_mut().zip([1.0, -1.0]) {
            let instant = &mut system.instant;
            instant.take_node(&columns, node);
            instant.columns[j] += direction * step;
            instant.evaluate(time);
            instant.differentiate();
            let term = |(row, weight): (usize, f64)| {
                Some(weight * instant.slopes(row).find(|x| x.0 == j)?.1)
            };
            slopes[node] = sense * direction * weights.clone().filter_map(term).sum::<f64>();
        }
    }
    slopes
}

/// For each interval on which a control rests in a kink, and each way that its bounds let it go: the
/// derivative at the nodes, over its largest value. The kink counts as a bound that holds it back.
pub fn derivatives(system: &mut System<'_>, path: &Path, sense: f64) -> Vec<(usize, Hold, Nodal)> {
    let (mesh, mut found) = (path.mesh(), Vec::new());
    let mut controls = system.structure.unpinned_controls.clone();
    controls.retain(|&j| j < path.values.len() && path.prices.len() == path.integrands.len());
    for j in controls {
        let step = ASIDE * width(system, path, j);
        let all = Vec::from_iter(
            (0..mesh.len()).map(|k| directional(system, path, (j, k), (step, sense))),
        );
        let largest = all.iter().flatten().map(|x| max_norm(x)).fold(0.0, greater);
        for (k, slopes) in all.into_iter().enumerate() {
            let everywhere =
                |test: &dyn Fn(usize) -> bool| (1..=mesh.intervals[k].degree).all(test);
            let is_kink = everywhere(&|i| slopes[0][i] + slopes[1][i] > BENT * largest);
            // The solve has left none negative at a node, unless a bound is in the way.
            for side in (0..2).filter(|&side| is_kink && everywhere(&|i| slopes[side][i] > 0.0)) {
                let hold = Hold {
                    limit: Limit::Bound(j),
                    side,
                };
                found.push((k, hold, slopes[side].map(|x| x / largest)));
            }
        }
    }
    found
}
