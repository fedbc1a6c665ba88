//! What an answer shows to be wrong with the bounds, the switches and the order of the knots.

use super::Rounds;
use crate::api::paths::one_mesh::Solved;
use crate::collocation::path::Iterate;
use crate::collocation::{knots, switches};
use crate::model::mesh::Mesh;

/// The times that new switches are looked for.
const MOST_SEARCHES: usize = 8;

impl Rounds<'_, '_> {
    /// The new mesh of each clock that has one, or `None` if nothing at all has changed.
    pub(super) fn revise(
        &mut self,
        solved: &mut Solved,
        planned: &Iterate,
        is_resolved: bool,
    ) -> Option<Vec<Option<Mesh>>> {
        let (mut meshes, mut has_searched, mut has_changed) = (Vec::new(), false, false);
        for (clock, path) in solved.iterate.paths.iter_mut().enumerate() {
            let (system, estimate, arcs) = (
                &self.context.systems[clock],
                &solved.estimates[clock],
                &solved.arcs[clock],
            );
            let allowed = |j: usize| match is_resolved {
                true => 0.25 * estimate.allowed[j],
                false => f64::INFINITY,
            };
            has_changed |= path.restore_bounds(system, allowed);
            let mut mesh = switches::without_idle(arcs, path, &planned.paths[clock]);
            if mesh.is_none() && self.searches < MOST_SEARCHES {
                let found = (switches::with_short_arcs(arcs, path.mesh()).map(|x| (x, Vec::new())))
                    .or_else(|| switches::with_new(arcs, path))
                    .or_else(|| switches::with_reversals(system, path, &estimate.reversals));
                if let Some(found) = found {
                    (mesh, self.jumps[clock], has_searched) = (Some(found.0), found.1, true);
                }
            }
            let mesh = match switches::is_scouting(path.mesh()) {
                true => Some(switches::after_scouting(
                    mesh.as_ref().unwrap_or(path.mesh()),
                    arcs,
                )),
                false => mesh.or_else(|| switches::without_scouts(arcs, path.mesh())),
            };
            let mesh = knots::reordered(mesh.as_ref().unwrap_or(path.mesh())).or(mesh);
            has_changed |= mesh.is_some();
            meshes.push(mesh.filter(|mesh| mesh.intervals != path.mesh().intervals));
        }
        self.searches += usize::from(has_searched);
        if has_changed {
            self.progress.restart();
        }
        has_changed.then_some(meshes)
    }
}
