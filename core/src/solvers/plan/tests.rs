//! The prepared problem, as a tree search would call it.

use std::sync::Arc;

use super::{Effort, Request, Summary, solve};
use crate::model::definition::Definition;
use crate::nlp::failure::Failure;
use crate::solvers::automatic::{Automatic, DefaultSolver};
use crate::solvers::driver::{Stop, StopSignal, Tests};
use crate::solvers::prepared::{Candidate, Prepared, Start, WarmStart};

struct Search {
    problem: Prepared,
    tests: Tests,
    summary: Summary,
}

impl Search {
    fn new(definition: &Definition) -> Self {
        let mut problem = Prepared::new(&definition.graph, definition.goal(), &definition.restated);
        let (written, domain) = problem.edit();
        definition.write_domain(written, &Default::default(), domain);
        Self {
            problem,
            tests: Tests::default(),
            summary: Summary::default(),
        }
    }

    /// Solves with the present bounds, from the last candidate if there is one.
    fn solve(&mut self, cutoff: f64, effort: Effort) -> Result<Stop, Failure> {
        let Candidate {
            variables,
            duals,
            added_duals,
            bound_duals,
            ..
        } = &std::mem::take(&mut self.summary.best);
        let start = match variables.is_empty() {
            true => Start::Cold,
            false => Start::Warm(WarmStart {
                variables,
                duals,
                added_duals,
                bound_duals,
            }),
        };
        let (solver, signal) = (&Automatic::default(), &StopSignal::new(None));
        let request = Request {
            cutoff,
            effort,
            ..Request::new(solver, DefaultSolver::Smooth, start, signal)
        };
        self.problem.update();
        solve(
            &mut self.problem,
            request,
            &mut self.tests,
            &mut self.summary,
        )
    }
}

/// A knapsack's relaxation takes the items in order of value for weight.
fn knapsack() -> Arc<Definition> {
    let (value, weight) = ([9.0, 5.0, 6.0, 2.0], [3.0, 2.0, 3.0, 2.0]);
    let model = crate::model! {
        var x[0..4] in 0..=1;
        min -dot(value, x);
        s.t. dot(weight, x) <= 6;
    };
    model.unwrap().definition
}

#[test]
fn branching_and_backtracking_keep_the_analysis() {
    let definition = knapsack();
    let mut search = Search::new(&definition);
    let restated = || definition.restated.lock().unwrap().clone().unwrap();
    search.solve(f64::INFINITY, Effort::Full).unwrap();
    let first = restated();
    for (bounds, expected) in [
        ((1.0, 1.0), [1.0, 0.0, 1.0, 0.0]),
        ((0.0, 0.0), [1.0, 1.0, 0.0, 0.5]),
        ((0.0, 1.0), [1.0, 1.0, 1.0 / 3.0, 0.0]),
    ] {
        let (_, domain) = search.problem.edit();
        (domain.lower[2], domain.upper[2]) = bounds;
        search.solve(f64::INFINITY, Effort::Full).unwrap();
        let found = &search.summary.best.variables;
        assert!(
            found
                .iter()
                .zip(expected)
                .all(|(x, y)| (x - y).abs() < 1e-7),
            "{found:?}"
        );
        assert!(Arc::ptr_eq(&first, &restated()));
    }
}

/// The optimum is −16.
#[test]
fn only_a_cutoff_below_the_optimum_ends_a_solve() {
    let outcome = |cutoff: f64| Search::new(&knapsack()).solve(cutoff, Effort::Full);
    assert!(matches!(outcome(-16.1), Err(Failure::AboveCutoff)));
    assert!(matches!(outcome(-15.9), Ok(Stop::Optimal)));
}

/// The minimum is at a kink that no reformulation removes, so no point passes the check.
#[test]
fn at_low_effort_a_stall_is_final() {
    let model = crate::model! { var x start 1, y; min y; s.t. y == abs(x - 0.3) + 0.1 * x; };
    let definition = model.unwrap().definition;
    let attempts = |effort: Effort| {
        let mut search = Search::new(&definition);
        assert!(search.solve(f64::INFINITY, effort).is_err());
        search.summary.attempts.len()
    };
    assert_eq!(attempts(Effort::Low), 1);
    assert!(attempts(Effort::Full) > 1);
}
