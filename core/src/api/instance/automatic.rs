//! Carries out the attempts that the strategy of `solve()` calls for.

use super::{Instance, Start};
use crate::nlp::failure::Failure;
use crate::solvers::driver::{Monitor, Stop};
use crate::solvers::frank_wolfe::FrankWolfe;
use crate::solvers::interior_point::PenaltyBarrier;
use crate::solvers::strategy::{self, DefaultSolver, Family, Formulation};
use crate::solvers::unconstrained::Newton;

impl Instance {
    pub(super) fn run_automatic(
        &mut self,
        solver: DefaultSolver,
        start: Start<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Result<Stop, Failure> {
        let has_untried_norms =
            solver != DefaultSolver::OnlyFrankWolfe && !self.rewrites_norms && self.leave_norms();
        self.run_stages(
            has_untried_norms,
            start,
            monitor,
            |instance, start, monitor| {
                instance.run_general(solver, has_untried_norms, start, monitor)
            },
        )
    }

    fn run_general(
        &mut self,
        solver: DefaultSolver,
        has_untried_norms: bool,
        start: Start<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Result<Stop, Failure> {
        let (mut outcome, mut was_cut_short) = (Err(Failure::Stalled), false);
        for &formulation in strategy::formulations(has_untried_norms) {
            match formulation {
                Formulation::Rewritten if has_untried_norms => self.find_epigraphs(),
                Formulation::Patient if was_cut_short => _ = self.leave_norms(),
                Formulation::Patient => break,
                _ => {}
            }
            let family = solver.family(self.has_limits(), !self.recipe.epigraphs.is_empty());
            let budget = formulation.budget(family);
            outcome = match family {
                Family::Newton => self.run(&Newton::default(), start, monitor, budget),
                Family::InteriorPoint => {
                    self.run(&PenaltyBarrier::default(), start, monitor, budget)
                }
                Family::FrankWolfe => self.run(&FrankWolfe::default(), start, monitor, budget),
            };
            self.rewrites_norms |=
                has_untried_norms && formulation == Formulation::Rewritten && outcome.is_ok();
            match outcome {
                Ok(_) | Err(Failure::Unbounded | Failure::TimeLimit | Failure::Interrupted) => {
                    break;
                }
                Err(Failure::IterationLimit)
                    if monitor.users_limit() == Some(monitor.iterations()) =>
                {
                    break;
                }
                Err(Failure::IterationLimit) => was_cut_short |= formulation == Formulation::Brief,
                Err(_) => {}
            }
        }
        outcome
    }

    /// Whether there is a row, a set, or a bound on a variable that is not fixed.
    fn has_limits(&self) -> bool {
        let domain = &self.domain;
        let is_bounded = |(lower, upper): (&f64, &f64)| {
            lower != upper && (lower.is_finite() || upper.is_finite())
        };
        !(domain.row_lower.is_empty() && domain.blocks.is_empty())
            || domain.lower.iter().zip(&domain.upper).any(is_bounded)
    }

    /// Takes the norms off the kinks to rewrite, and tells whether there were any.
    pub(super) fn leave_norms(&mut self) -> bool {
        let (kinks, epigraphs) = (&self.definition.graph.kinks, &mut self.recipe.epigraphs);
        let all = epigraphs.len();
        epigraphs.retain(|&kink| !kinks[kink as usize].function.is_norm());
        epigraphs.len() < all
    }
}
