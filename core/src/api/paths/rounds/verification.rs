//! The round that may end a solve.

use super::{Next, Rounds};
use crate::api::paths::one_mesh::{Failed, Solved};
use crate::api::paths::words::Worst;
use crate::collocation::estimate::{Finding, Subject};
use crate::collocation::path::{Iterate, Path};
use crate::collocation::simulate::retrace;
use crate::collocation::{refine, verify};

/// Halving cuts a defect by this factor at least. The finer answer must show that gain on a limit of the
/// states: a violation that both meshes step over moves the path by far more than itself, and in both alike.
const HALVING_GAIN: f64 = 4.0;

impl Rounds<'_, '_> {
    /// Solves again with each interval halved, and accepts that answer if the two agree.
    pub(super) fn verify(&mut self, coarse: Solved) -> Result<Next, Box<Failed>> {
        let mut planned = self.moved(&coarse.iterate, |_, path| refine::bisected(path.mesh()));
        for &clock in &self.determined {
            let deadline = self.solver.request.signal.deadline();
            retrace(
                &mut self.context.systems[clock],
                &mut planned.paths[clock],
                deadline,
            );
        }
        let mut fine = self.solver.solve(&mut self.context, &planned, false)?;
        if let Some(mut revised) = self.revise(&mut fine, &planned, true) {
            let remesh = |clock: usize, path: &Path| {
                revised[clock].take().unwrap_or_else(|| path.mesh().clone())
            };
            return Ok(Next::Solve(self.moved(&fine.iterate, remesh)));
        }
        let paths = fine.iterate.paths.iter().zip(&self.context.systems);
        for (estimate, (path, system)) in fine.estimates.iter_mut().zip(paths) {
            if path.has_limited_state(system) {
                let defects = estimate.intervals.iter_mut().map(|x| &mut x.defect);
                defects
                    .filter(|x| matches!(x.subject, Subject::Bound(_) | Subject::Inequality(_)))
                    .for_each(|x| x.error *= HALVING_GAIN);
            }
        }
        let defect = Self::worst(&fine, |x, k| x.intervals[k].defect);
        let (apart, locals) = self.compare(&coarse, &fine);
        let worst = if apart.finding.error > defect.finding.error {
            apart
        } else {
            defect
        };
        if worst.finding.error <= 1.0 {
            fine.point.path_error = Some(self.tolerance * worst.finding.error);
            return Ok(Next::Done(Box::new(fine.point)));
        }
        let next = self.refined(
            [&coarse, &fine],
            &locals,
            [apart, defect].map(|x| x.finding.error),
        );
        self.progress.note_difference(apart.finding.error);
        self.note(worst, fine.point);
        Ok(Next::Solve(next))
    }

    /// The largest difference of two answers, and what arises on each coarse interval of each clock.
    fn compare(&self, coarse: &Solved, fine: &Solved) -> (Worst, Vec<Vec<Finding>>) {
        let (mut apart, mut locals, paths) = (Worst::default(), Vec::new(), &fine.iterate.paths);
        let longest = paths.iter().map(|x| x.grid.span).fold(0.0, f64::max);
        for (clock, (old, new)) in coarse.iterate.paths.iter().zip(paths).enumerate() {
            let own = verify::compare(
                &self.context.systems[clock],
                [old, new],
                &fine.estimates[clock],
            );
            let (mut finding, fraction) = own.worst;
            let drift =
                (new.grid.start - old.grid.start).abs() + (new.grid.span - old.grid.span).abs();
            finding.note(
                drift - new.grid.dust(),
                self.tolerance * longest,
                Subject::Span,
            );
            if finding.error > apart.finding.error {
                apart = Worst {
                    finding,
                    clock,
                    time: new.grid.rounded_time(fraction),
                };
            }
            locals.push(own.local);
        }
        (apart, locals)
    }

    /// The finer answer on a refinement of the coarser meshes. The intervals where most of the difference
    /// arises must remove all of it.
    fn refined(
        &mut self,
        [coarse, fine]: [&Solved; 2],
        locals: &[Vec<Finding>],
        [apart, defect]: [f64; 2],
    ) -> Iterate {
        let local = |clock: usize, k: usize| {
            locals[clock][k]
                .or(coarse.estimates[clock].finding(k))
                .error
        };
        let all = (0..locals.len())
            .flat_map(|clock| (0..locals[clock].len()).map(move |k| local(clock, k)));
        let largest = all.fold(f64::MIN_POSITIVE, f64::max);
        let scale = if apart > 1.0 {
            (2.0 * apart / largest).max(1.0)
        } else {
            1.0
        };
        let gain = if defect > 1.0 { HALVING_GAIN } else { 0.0 };
        self.moved(&fine.iterate, |clock, path| {
            let halves = fine.estimates[clock].intervals.chunks(2).enumerate();
            let errors = Vec::from_iter(halves.map(|(k, own)| {
                (scale * local(clock, k)).max(gain * own[0].defect.or(own[1].defect).error)
            }));
            let mut old = coarse.iterate.paths[clock].clone();
            (old.grid.mesh.intervals.iter_mut().enumerate())
                .for_each(|(k, x)| x.end = path.mesh().knot(2 * k + 2));
            let (estimate, arcs) = (&coarse.estimates[clock], &coarse.arcs[clock]);
            let targeted = refine::refined(&old, &estimate.intervals, &errors, &arcs.unclear);
            if apart > 1.0 {
                refine::raised(&targeted)
            } else {
                targeted
            }
        })
    }
}
