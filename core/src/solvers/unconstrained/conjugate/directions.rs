//! Exact steps along directions that the user gives.

use std::sync::Arc;

use super::require_quadratic;
use crate::linalg::vector::{all_finite, dot};
use crate::line_search::{Objective, Point};
use crate::nlp::failure::Failure;
use crate::solvers::driver::Settings;
use crate::solvers::unconstrained::descent::{Recipe, Stepper};
use crate::solvers::unconstrained::{FIRST_ORDER_ITERATIONS, StopRule, unconstrained_solver};

/// The largest cosine, in the inner product of `Q`, between directions that count as conjugate.
/// It admits directions typed to a few digits, which take a few more rounds.
const CONJUGATE: f64 = 1e-3;

/// The method of conjugate directions, for a quadratic `½xᵀQx − qᵀx` with `Q` positive definite.
///
/// It takes an exact step `α = −∇fᵀd / dᵀQd`, of either sign, along each direction in turn, and
/// reaches `Q⁻¹q` after `n` of them.
///
/// ```
/// use vincolo::{ConjugateDirections, model};
///
/// let model = model! { var x, y; min (x - 1)^2 + 10 * (y - 2)^2; }?;
/// let best = model.solve_with(ConjugateDirections::new([[1.0, 0.0], [0.0, 1.0]]))?;
/// assert!((best.y - 2.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct ConjugateDirections {
    settings: Settings,
    stop_rule: Option<StopRule>,
    directions: Arc<[Vec<f64>]>,
}

impl ConjugateDirections {
    /// Steps along these directions, one for each variable, with entries in declaration order.
    /// Directions that are not `Q`-conjugate are an `InvalidOption`.
    pub fn new(directions: impl IntoIterator<Item = impl AsRef<[f64]>>) -> Self {
        let directions = directions.into_iter().map(|d| d.as_ref().to_vec());
        Self {
            settings: Settings::new(FIRST_ORDER_ITERATIONS),
            stop_rule: None,
            directions: directions.collect(),
        }
    }

    /// `dᵀQd` for each direction, provided that they are conjugate.
    fn curvatures(&self, f: &mut dyn Objective, size: usize) -> Result<Vec<f64>, String> {
        let fits = |d: &Vec<f64>| d.len() == size && all_finite(d);
        if self.directions.len() != size || !self.directions.iter().all(fits) {
            return Err(format!("must be {size} vectors of {size} finite entries"));
        }
        let mut product = vec![0.0; size];
        f.prepare_products(&product);
        let mut curvatures: Vec<f64> = Vec::with_capacity(size);
        for (k, direction) in self.directions.iter().enumerate() {
            f.hessian_product(direction, &mut product);
            let curvature = dot(direction, &product);
            if curvature <= 0.0 {
                return Err(format!(
                    "must have dᵀQd > 0, but number {k} has {curvature}"
                ));
            }
            for (j, (earlier, its_curvature)) in self.directions.iter().zip(&curvatures).enumerate()
            {
                let coupling = dot(earlier, &product);
                if coupling.abs() > CONJUGATE * (curvature * its_curvature).sqrt() {
                    return Err(format!(
                        "must be conjugate, but numbers {j} and {k} have dᵀQd′ = {coupling}"
                    ));
                }
            }
            curvatures.push(curvature);
        }
        Ok(curvatures)
    }
}

unconstrained_solver!(ConjugateDirections);

impl Recipe for ConjugateDirections {
    fn check(&self) -> Result<(), Failure> {
        Ok(())
    }

    fn stepper(&self, f: &mut dyn Objective, size: usize) -> Result<Box<dyn Stepper>, Failure> {
        require_quadratic(f, "ConjugateDirections")?;
        let refuse = |reason: String| Failure::InvalidOption {
            option: "directions",
            reason,
        };
        Ok(Box::new(Steps {
            curvatures: self.curvatures(f, size).map_err(refuse)?,
            directions: Arc::clone(&self.directions),
            turn: 0,
        }))
    }
}

struct Steps {
    directions: Arc<[Vec<f64>]>,
    curvatures: Vec<f64>,
    turn: usize,
}

impl Stepper for Steps {
    fn step(&mut self, f: &mut dyn Objective, from: &Point, to: &mut Point) -> Option<f64> {
        let direction = &self.directions[self.turn];
        let step = -dot(&from.gradient, direction) / self.curvatures[self.turn];
        self.turn = (self.turn + 1) % self.directions.len();
        to.place(f, &from.x, step, direction);
        to.evaluate(f).then_some(step)
    }

    fn forget(&mut self) {}

    fn patience(&self) -> usize {
        self.directions.len()
    }
}
