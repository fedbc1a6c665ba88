//! Many local solves from scattered starts.

use fastrand::Rng;

use super::instance::{Choice, Start};
use crate::error::{SolveError, SolveErrorKind};
use crate::model::Model;
use crate::model::schema::Schema;
use crate::oracle::Oracle;
use crate::parallel::map_in_order;
use crate::solution::Solution;
use crate::solvers::class::{Class, Solver};
use crate::solvers::driver::Failure;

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
    /// size or to 1 if that is larger. 1e-3 by default.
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
                let share = (stratum as f64 + random.f64()) / strata.len() as f64;
                point[j] = low * (1.0 - share) + high * share;
            }
        }
        points
    }

    fn coincide(&self, a: &[f64], b: &[f64]) -> bool {
        a.iter()
            .zip(b)
            .all(|(a, b)| (a - b).abs() <= self.separation * a.abs().max(1.0))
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
        self.search(options, &|start| {
            self.run(Choice::Default(S::Class::DEFAULT), start)
        })
    }

    /// As [`Model::multistart`], with a solver of your choice.
    ///
    /// # Errors
    ///
    /// As [`Model::multistart`].
    pub fn multistart_with(
        &self,
        solver: impl Solver<S::Class> + Sync,
        options: Multistart,
    ) -> Result<Vec<Solution<S>>, SolveError> {
        self.search(options, &|start| self.run(Choice::Given(&solver), start))
    }

    fn search(
        &self,
        options: Multistart,
        solve: &(dyn Fn(Start<'_>) -> Result<Solution<S>, SolveError> + Sync),
    ) -> Result<Vec<Solution<S>>, SolveError> {
        if let Err(Failure::InvalidOption { option, reason }) = options.validate() {
            return Err(SolveError::invalid_option(option, &reason));
        }
        let (mut found, mut first_error) = (Vec::new(), None);
        for outcome in map_in_order(&options.sample(&self.oracle()), |x| solve(Start::At(x))) {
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
        let cost = |solution: &Solution<S>| self.definition.sense * solution.objective();
        found.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
        let mut distinct: Vec<Solution<S>> = Vec::new();
        for solution in found {
            if !distinct
                .iter()
                .any(|kept| options.coincide(kept.variables(), solution.variables()))
            {
                distinct.push(solution);
            }
        }
        first_error
            .filter(|_| distinct.is_empty())
            .map_or(Ok(distinct), Err)
    }
}
