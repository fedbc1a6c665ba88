//! The round that may end a solve.

use super::{Next, Rounds};
use crate::api::paths::one_mesh::{Failed, Solved};
use crate::api::paths::words::Worst;
use crate::collocation::estimate::Subject;
use crate::collocation::path::Path;
use crate::collocation::simulate::retrace;
use crate::collocation::{refine, verify};

/// Halving cuts the violation of a limit on the states by this factor at least, if the new points meet
/// it. One that both meshes step over moves the path by far more than itself, and in both alike.
const HALVING_GAIN: f64 = 4.0;

impl Rounds<'_> {
    /// Solves again with each interval halved, and accepts that answer if the two agree.
    pub(super) fn verify(&mut self, coarse: Solved, round: usize) -> Result<Next, Box<Failed>> {
        let mut planned = self.moved(&coarse.iterate, |_, path| refine::bisected(path.mesh()));
        for &clock in &self.determined {
            retrace(
                &mut self.context.systems[clock],
                &mut planned.paths[clock],
                self.solver.request.signal.deadline(),
            );
        }
        let mut fine = self.solver.solve(&mut self.context, &planned, false)?;
        let mut revised = self.revise(&mut fine, &planned, true);
        if revised.iter().any(Option::is_some) {
            self.progress = (f64::INFINITY, round);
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
        let (defect, mut apart, mut locals) = (
            Self::worst(&fine, |x, k| x.intervals[k].defect),
            Worst::default(),
            Vec::new(),
        );
        for (clock, (old, new)) in coarse
            .iterate
            .paths
            .iter()
            .zip(&fine.iterate.paths)
            .enumerate()
        {
            let mut own = verify::compare(
                &self.context.systems[clock],
                [old, new],
                &fine.estimates[clock],
            );
            let drift =
                (new.grid.start - old.grid.start).abs() + (new.grid.span - old.grid.span).abs();
            let longest = fine
                .iterate
                .paths
                .iter()
                .fold(0.0, |most: f64, x| most.max(x.grid.span));
            own.worst.0.note(
                drift - new.grid.dust(),
                self.tolerance * longest,
                Subject::Span,
            );
            if own.worst.0.error > apart.finding.error {
                apart = Worst {
                    finding: own.worst.0,
                    clock,
                    time: new.grid.rounded_time(own.worst.1),
                };
            }
            locals.push(own.local);
        }
        self.differences.push(apart.finding.error);
        if defect.finding.error <= 1.0 && apart.finding.error <= 1.0 {
            let mut point = fine.point;
            point.path_error = Some(self.tolerance * apart.finding.or(defect.finding).error);
            return Ok(Next::Done(Box::new(point)));
        }
        // The intervals where most of the difference arises must remove all of it.
        let local = |clock: usize, k: usize| {
            locals[clock][k]
                .or(coarse.estimates[clock].finding(k))
                .error
        };
        let all = (locals.iter().enumerate())
            .flat_map(|(clock, own)| (0..own.len()).map(move |k| (clock, k)));
        let largest = all
            .map(|(clock, k)| local(clock, k))
            .fold(f64::MIN_POSITIVE, f64::max);
        let scale = if apart.finding.error > 1.0 {
            (2.0 * apart.finding.error / largest).max(1.0)
        } else {
            1.0
        };
        let next = self.moved(&fine.iterate, |clock, path| {
            let halves = &fine.estimates[clock].intervals;
            let error = |k: usize| {
                (scale * local(clock, k)).max(
                    4.0 * halves[2 * k].defect.or(halves[2 * k + 1].defect).error
                        * f64::from(defect.finding.error > 1.0),
                )
            };
            let (mut old, errors) = (
                coarse.iterate.paths[clock].clone(),
                Vec::from_iter((0..halves.len() / 2).map(error)),
            );
            (old.grid.mesh.intervals.iter_mut().enumerate())
                .for_each(|(k, x)| x.end = path.mesh().knot(2 * k + 2));
            let targeted = refine::refined(
                &old,
                &coarse.estimates[clock].intervals,
                &errors,
                &coarse.arcs[clock].unclear,
            );
            if apart.finding.error > 1.0 {
                refine::raised(&targeted)
            } else {
                targeted
            }
        });
        if self.differences.len() == 1 {
            self.progress = (f64::INFINITY, round);
            self.best = None;
        }
        self.note(
            if apart.finding.error > defect.finding.error {
                apart
            } else {
                defect
            },
            fine.point,
            round,
        );
        Ok(Next::Solve(next))
    }
}
