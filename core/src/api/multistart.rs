//! Many local solves from random starts.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;

use crate::api::error::{SolveError, SolveErrorKind};
use crate::api::model::Model;
use crate::api::oracle::Oracle;
use crate::api::solution::Solution;
use crate::api::solution::point::Point;
use crate::linalg::vector::max_norm;
use crate::model::family::Role;
use crate::model::schema::Schema;
use crate::nlp::failure::Failure;
use crate::parallel::map_in_order;
use crate::solvers::automatic::{Automatic, Choose};
use crate::solvers::class::Solver;
use crate::solvers::driver::StopSignal;
use crate::solvers::prepared::{Start, memory};

/// The most starts of one search, since every answer is held until all are in.
const MAX_STARTS: usize = 1_000_000;

/// The options of a search for several local optima, for [`Model::multistart`].
///
/// The first start is the model's own. The others are a Latin hypercube sample of the box that the
/// bounds give. With the `parallel` feature they run on all cores. The result depends on the seed,
/// and not on the number of threads.
///
/// ```
/// use vincolo::{Multistart, model};
///
/// let model = model! { var x in -3..=3; min (x^2 - 1)^2 + x / 10; }?;
/// let optima = model.multistart(Multistart::default().starts(16))?;
/// assert_eq!(optima.len(), 2);
/// assert!(optima[0].x < 0.0 && optima[1].x > 0.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Multistart {
    starts: usize,
    seed: u64,
    radius: f64,
    separation: f64,
}

impl Default for Multistart {
    fn default() -> Self {
        Self {
            starts: 32,
            seed: 0,
            radius: 10.0,
            separation: 1e-3,
        }
    }
}

impl Multistart {
    /// The number of local solves; 32 by default.
    #[must_use]
    pub fn starts(mut self, starts: usize) -> Self {
        self.starts = starts;
        self
    }

    /// The seed of the sample; 0 by default.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// How far to sample on a side where a variable has no bound: this many times the size of its
    /// start, or of 1 if that is larger. 10 by default.
    #[must_use]
    pub fn radius(mut self, radius: f64) -> Self {
        self.radius = radius;
        self
    }

    /// Two answers are the same optimum if no variable differs by more than this, relative to its
    /// value or to its typical size if that is larger. 1e-3 by default.
    #[must_use]
    pub fn separation(mut self, separation: f64) -> Self {
        self.separation = separation;
        self
    }

    fn validate(&self) -> Result<(), Failure> {
        Failure::require(
            (1..=MAX_STARTS).contains(&self.starts),
            "starts",
            "from 1 to 1000000",
            self.starts as f64,
        )?;
        Failure::require(
            self.radius > 0.0 && self.radius.is_finite(),
            "radius",
            "positive and finite",
            self.radius,
        )?;
        Failure::require(
            self.separation >= 0.0,
            "separation",
            "zero or more",
            self.separation,
        )
    }

    fn sample(&self, oracle: &Oracle) -> Vec<Vec<f64>> {
        let mut random = Rng::with_seed(self.seed);
        let mut points = vec![oracle.start().to_vec(); self.starts];
        let mut strata: Vec<usize> = (0..self.starts - 1).collect();
        let (lower, upper) = oracle.variable_bounds();
        for (j, &start) in oracle.start().iter().enumerate() {
            let reach = self.radius * start.abs().max(1.0);
            let low = if lower[j].is_finite() {
                lower[j]
            } else {
                start - reach
            };
            let high = if upper[j].is_finite() {
                upper[j]
            } else {
                start + reach
            };
            random.shuffle(&mut strata);
            for (point, &stratum) in points[1..].iter_mut().zip(&strata) {
                let fraction = (stratum as f64 + random.f64()) / strata.len() as f64;
                point[j] = low * (1.0 - fraction) + high * fraction;
            }
        }
        points
    }

    fn coincide(&self, kept: &Point, other: &Point) -> bool {
        let is_near = |a: f64, b: f64, j: usize| {
            (a - b).abs() <= self.separation * a.abs().max(kept.size(Role::Variable, j))
        };
        let [own, others] = [kept, other].map(|x| x.definition.written_families());
        (own.iter()
            .zip(others)
            .filter(|x| x.0.role == Role::Variable))
        .all(|(own, others)| {
            match kept
                .trajectories(own, false)
                .zip(other.trajectories(others, false))
            {
                None => (own.elements.clone().zip(others.elements.clone()))
                    .all(|(j, k)| is_near(kept.variables[j], other.variables[k], j)),
                // The meshes differ, and a control may jump a little earlier in one.
                Some((a, b)) => (a.iter().zip(&b).filter(|pair| pair.0.is_state)).all(|(a, b)| {
                    let size = max_norm(a.values());
                    (a.grid.mesh.fractions()).all(|x| {
                        (a.at_fraction(x) - b.at_fraction(x)).abs() <= self.separation * size
                    })
                }),
            }
        })
    }
}

impl<S: Schema> Model<S> {
    /// The distinct local optima that the default solver reaches from many starts, best first.
    /// The best of them need not be the global optimum.
    ///
    /// # Errors
    ///
    /// If any start shows the model to be unbounded, or the observer interrupts. If no start
    /// reaches an optimum, the error of the model's own start.
    pub fn multistart(&self, options: Multistart) -> Result<Vec<Solution<S>>, SolveError> {
        self.search(options, &Automatic::default())
    }

    /// As [`Model::multistart`], with a solver of your choice. Its time limit is for the whole
    /// search, which then returns the optima found so far.
    ///
    /// # Errors
    ///
    /// As [`Model::multistart`].
    pub fn multistart_with(
        &self,
        solver: impl Solver<S::Class> + Sync,
        options: Multistart,
    ) -> Result<Vec<Solution<S>>, SolveError> {
        self.search(options, &solver)
    }

    fn search(
        &self,
        options: Multistart,
        solver: &(dyn Choose + Sync),
    ) -> Result<Vec<Solution<S>>, SolveError> {
        if let Err(Failure::InvalidOption { option, reason }) = options.validate() {
            return Err(SolveError::invalid_option(option, &reason));
        }
        memory::for_solutions(&self.definition.graph, options.starts).map_err(|refusal| {
            SolveError::too_large("the solutions of all the starts", refusal.entries)
        })?;
        let signal = StopSignal::new(solver.settings().time_limit);
        let starts: Vec<_> = (0..)
            .zip(options.sample(&self.oracle_of(&self.definition, &self.changes)))
            .collect();
        // Earlier starts still run, so that the error does not depend on the threads.
        let first_unbounded = AtomicUsize::new(usize::MAX);
        let solve = |(number, x): &(usize, Vec<f64>)| {
            // The model's own start always runs, so that there is a point to report.
            if *number > first_unbounded.load(Relaxed) || *number > 0 && signal.check().is_err() {
                return None;
            }
            let outcome = self.run_until(&signal, solver, Start::At(x));
            if matches!(&outcome, Err(error) if error.kind() == SolveErrorKind::Unbounded) {
                first_unbounded.fetch_min(*number, Relaxed);
            }
            Some(outcome)
        };
        let (mut found, mut first_error) = (Vec::new(), None::<SolveError>);
        for outcome in map_in_order(&starts, solve).into_iter().flatten() {
            match outcome {
                Ok(solution) => found.push(solution),
                Err(error)
                    if matches!(
                        error.kind(),
                        SolveErrorKind::Unbounded | SolveErrorKind::Interrupted
                    ) =>
                {
                    return Err(error);
                }
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        if signal.is_interrupted() {
            let message = "stopped by the observer".to_owned();
            return Err(SolveError::new(SolveErrorKind::Interrupted, message));
        }
        if let (Err(Failure::TimeLimit), Some(error)) = (signal.check(), &mut first_error)
            && error.kind() != SolveErrorKind::TimeLimit
            && error.best.is_some()
        {
            error.kind = SolveErrorKind::TimeLimit;
            error.message = format!(
                "reached the time limit with no optimum. From the model's own start: {error}"
            );
        }
        let cost = |solution: &Solution<S>| self.definition.sense * solution.objective();
        found.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
        let mut distinct: Vec<Solution<S>> = Vec::new();
        for solution in found {
            if !distinct
                .iter()
                .any(|kept| options.coincide(&kept.point, &solution.point))
            {
                distinct.push(solution);
            }
        }
        first_error
            .filter(|_| distinct.is_empty())
            .map_or(Ok(distinct), Err)
    }
}
