//! What `solve()` runs.

use super::{Instance, Start};
use crate::error::{SolveError, SolveErrorKind};
use crate::solvers::class::DefaultSolver;
use crate::solvers::driver::Stop;
use crate::{FrankWolfe, Newton, PenaltyBarrier};

/// The iterations that `Newton` and `PenaltyBarrier` get on norms as they stand. A run that needs
/// more is most likely circling a tip.
const SMOOTH_ITERATIONS: (usize, usize) = (30, 100);

impl Instance {
    /// A norm is smooth but for its tip, so it is rewritten only once a short run without that has
    /// failed.
    pub(super) fn run_default(
        &mut self,
        solver: DefaultSolver,
        start: Start<'_>,
    ) -> Result<Stop, SolveError> {
        if solver == DefaultSolver::OnlyFrankWolfe {
            return self.run(&FrankWolfe::default(), start);
        }
        if self.rewrites_norms || !self.leave_norms() {
            return self.run_suitable(solver, start, false);
        }
        let error = match self.run_suitable(solver, start, true) {
            Err(error) if error.kind != SolveErrorKind::Unbounded => error,
            outcome => return outcome,
        };
        self.find_epigraphs();
        let rewritten = self.run_suitable(solver, start, false);
        self.rewrites_norms = rewritten.is_ok();
        match rewritten {
            Err(_) if error.kind == SolveErrorKind::IterationLimit => {
                self.leave_norms();
                self.run_suitable(solver, start, false)
            }
            outcome => outcome.map_err(|_| error),
        }
    }

    /// Takes the norms off the kinks to rewrite, and tells whether there were any.
    fn leave_norms(&mut self) -> bool {
        let (kinks, epigraphs) = (&self.definition.graph.kinks, &mut self.recipe.epigraphs);
        let all = epigraphs.len();
        epigraphs.retain(|&kink| !kinks[kink as usize].function.is_norm());
        epigraphs.len() < all
    }

    fn run_suitable(
        &mut self,
        solver: DefaultSolver,
        start: Start<'_>,
        briefly: bool,
    ) -> Result<Stop, SolveError> {
        let (mut newton, mut barrier) = (Newton::default(), PenaltyBarrier::default());
        if briefly {
            newton = newton.max_iterations(SMOOTH_ITERATIONS.0);
            barrier = barrier.max_iterations(SMOOTH_ITERATIONS.1);
        }
        match (solver, self.recipe.epigraphs.is_empty()) {
            (DefaultSolver::Newton, true) => self.run(&newton, start),
            (DefaultSolver::FrankWolfe, true) => self.run(&FrankWolfe::default(), start),
            _ => self.run(&barrier, start),
        }
    }
}
