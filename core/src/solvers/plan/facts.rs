//! What the plan's conditions ask about the problem.

use crate::nlp::problem::Problem;
use crate::solvers::automatic::{Choice, DefaultSolver};
use crate::solvers::driver::{Method, Monitor};
use crate::solvers::interior_point;
use crate::solvers::least_squares::{Fit, LevenbergMarquardt};
use crate::solvers::prepared::{Prepared, Restatement};

/// The most multiplications that are spent on a Gauss-Newton matrix. It saturates at 32 bits.
const DEAREST_FIT: usize = 1e10 as usize;

/// The method for any objective.
#[derive(Clone, Copy, PartialEq)]
pub enum General {
    Newton,
    FrankWolfe,
    InteriorPoint,
}

impl General {
    pub fn of(problem: &Prepared, choice: Choice<'_>, keeps_norms: bool) -> Self {
        match choice {
            Choice::Automatic(DefaultSolver::OnlyFrankWolfe) => Self::FrankWolfe,
            _ if problem.traits.rewrites_kinks(keeps_norms) => Self::InteriorPoint,
            Choice::Automatic(DefaultSolver::FrankWolfe) => Self::FrankWolfe,
            Choice::Automatic(_) if problem.is_unconstrained() => Self::Newton,
            _ => Self::InteriorPoint,
        }
    }
}

/// The problem as the interior-point method sees it.
#[derive(Clone, Copy)]
pub struct Structure {
    pub rows: usize,
    pub unknowns: usize,
    pub has_linear_rows: bool,
    pub is_quadratic_programme: bool,
}

impl Structure {
    pub fn of(problem: &mut Prepared, how: Restatement, monitor: &mut Monitor<'_>) -> Self {
        let view = problem.view(how, monitor);
        let has_linear_rows = (0..view.row_count()).all(|i| view.is_linear_row(i));
        Self {
            rows: view.row_count(),
            unknowns: view.variable_count() + view.row_count(),
            has_linear_rows,
            is_quadratic_programme: has_linear_rows && view.is_quadratic(),
        }
    }
}

/// What is known of the objective's squares, if Levenberg-Marquardt may take the problem.
pub fn fit(problem: &mut Prepared, keeps_norms: bool, monitor: &mut Monitor<'_>) -> Option<Fit> {
    let has_sets = !problem.domain.blocks.is_empty();
    if problem.traits.rewrites_kinks(keeps_norms) || has_sets || problem.sense() == 0.0 {
        return None;
    }
    if problem.fit.is_none() {
        let how = Restatement {
            // Only a lifted problem's rows are sure to have a Jacobian of modest size.
            form: match problem.traits.has_rows {
                true => interior_point::FORM,
                false => LevenbergMarquardt::thrifty().form(),
            },
            keeps_norms,
            holds_fixed: false,
        };
        problem.fit = Some(LevenbergMarquardt::survey(problem.view(how, monitor)));
    }
    problem.fit?.filter(|fit| fit.cost < DEAREST_FIT)
}
