//! The feasible region as a product of factors, each with a linear oracle.

use std::ops::Range;

use crate::deadline::Deadline;
use crate::linalg::sort;
use crate::linalg::vector::{all_finite, worst};
use crate::nlp::failure::Failure;
use crate::nlp::problem::Problem;
use crate::nlp::scaling::Scales;
use crate::nlp::sets::Set;
use crate::nlp::sets::polytope::Polytope;
use crate::nlp::sets::simplex::NoVertex;

pub enum Body {
    /// The region's bounds alone.
    Box,
    Set(Set),
    Polytope(Box<Polytope>),
}

/// A run of variables that nothing ties to the others.
pub struct Factor {
    pub variables: Range<usize>,
    pub body: Body,
}

pub struct Region {
    /// In order, covering every variable. With linear rows there is a single polytope.
    pub factors: Vec<Factor>,
    /// The bounds of the variables, with the `x ≥ 0` that some sets imply.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The typical size of each variable. Empty if all are in sets, which state their own.
    pub typical: Vec<f64>,
}

impl From<NoVertex> for Failure {
    fn from(reason: NoVertex) -> Self {
        match reason {
            NoVertex::Empty => Self::Infeasible,
            NoVertex::Unbounded { variable } => Self::UnboundedSet { variable },
            NoVertex::OutOfTime => Self::TimeLimit,
            NoVertex::Numerical => Self::Stalled,
        }
    }
}

impl Region {
    /// The region of `problem`. Its linear programmes give up at `deadline`.
    pub fn of(
        problem: &mut dyn Problem,
        typical: &Scales,
        deadline: Deadline,
    ) -> Result<Self, Failure> {
        let domain = problem.domain();
        let count = domain.lower.len();
        let mut region = Self {
            factors: Vec::new(),
            lower: domain.lower.clone(),
            upper: domain.upper.clone(),
            typical: Vec::new(),
        };
        let in_sets: usize = domain
            .blocks
            .iter()
            .map(|block| block.variables.len())
            .sum();
        if in_sets < count || problem.row_count() > 0 {
            region.typical.clone_from(&typical.variables);
        }
        let mut blocks = domain.blocks.clone();
        sort::by_key(&mut blocks, |block| block.variables.start as u32);
        for block in blocks.iter().filter(|block| block.set.is_nonnegative()) {
            region.lower[block.variables.clone()].fill(0.0);
        }
        if problem.row_count() > 0 {
            let mut polytope = region.rows(problem)?;
            blocks.iter().for_each(|block| polytope.add_block(block));
            polytope.deadline = deadline;
            region.extend_to(count, Body::Polytope(Box::new(polytope)));
            return Ok(region);
        }
        for block in blocks {
            region.extend_to(block.variables.start, Body::Box);
            region.extend_to(block.variables.end, Body::Set(block.set));
        }
        region.extend_to(count, Body::Box);
        Ok(region)
    }

    fn extend_to(&mut self, end: usize, body: Body) {
        let variables = self.factors.last().map_or(0, |last| last.variables.end)..end;
        if !variables.is_empty() {
            self.factors.push(Factor { variables, body });
        }
    }

    /// Reads the affine rows off their values and slopes at the origin.
    fn rows(&self, problem: &mut dyn Problem) -> Result<Polytope, Failure> {
        let origin = vec![0.0; self.lower.len()];
        let pattern = problem.jacobian_pattern();
        let (mut constants, mut slopes) = (vec![0.0; pattern.height()], vec![0.0; pattern.len()]);
        problem.constraints(&origin, &mut constants);
        problem.jacobian(&origin, &mut slopes);
        if !(all_finite(&constants) && all_finite(&slopes)) {
            return Err(Failure::Evaluation { at: origin });
        }
        let domain = problem.domain();
        let limits = (constants.iter().enumerate()).map(|(i, constant)| {
            (
                domain.row_lower[i] - constant,
                domain.row_upper[i] - constant,
            )
        });
        let mut polytope = Polytope::new(&self.lower, &self.upper, &self.typical);
        polytope.add_rows(&pattern, &slopes, limits);
        Ok(polytope)
    }

    pub fn polytope(&self) -> Option<&Polytope> {
        match &self.factors.first()?.body {
            Body::Polytope(polytope) => Some(polytope),
            _ => None,
        }
    }

    /// The linear oracle: writes a vertex that minimises `direction · vertex`. Where a variable
    /// in a box is indifferent it takes the bound nearer to `x`.
    pub fn minimise(
        &self,
        direction: &[f64],
        x: &[f64],
        vertex: &mut [f64],
    ) -> Result<(), Failure> {
        (self.factors.iter()).try_for_each(|factor| self.minimise_in(factor, direction, x, vertex))
    }

    /// [`Region::minimise`] for the variables of one factor.
    pub fn minimise_in(
        &self,
        factor: &Factor,
        direction: &[f64],
        x: &[f64],
        vertex: &mut [f64],
    ) -> Result<(), Failure> {
        let span = factor.variables.clone();
        let variable = span.start;
        match &factor.body {
            Body::Polytope(polytope) => Ok(polytope.minimise(direction, vertex)?),
            Body::Set(set) => (set.minimise(&direction[span.clone()], &mut vertex[span]))
                .map_err(|source| Failure::Oracle { variable, source }),
            Body::Box => span.into_iter().try_for_each(|j| {
                vertex[j] = self.end_of_interval(j, direction[j], x[j])?;
                Ok(())
            }),
        }
    }

    fn end_of_interval(&self, variable: usize, slope: f64, x: f64) -> Result<f64, Failure> {
        let (lower, upper) = (self.lower[variable], self.upper[variable]);
        let downwards = slope > 0.0 || (slope == 0.0 && x - lower <= upper - x);
        match if downwards { lower } else { upper } {
            end if end.is_finite() => Ok(end),
            _ if slope == 0.0 => Ok(x),
            _ => Err(Failure::UnboundedSet { variable }),
        }
    }

    /// Removes what rounding has put beyond the bounds.
    pub fn clamp(&self, x: &mut [f64]) {
        for ((x, &lower), &upper) in x.iter_mut().zip(&self.lower).zip(&self.upper) {
            *x = x.max(lower).min(upper);
        }
    }

    /// The largest relative violation at `x` in a factor, where a formula gives it.
    pub fn violation(&self, factor: &Factor, x: &[f64]) -> Option<f64> {
        let span = factor.variables.clone();
        let beyond = |j: usize| worst(self.lower[j] - x[j], x[j] - self.upper[j]) / self.typical[j];
        let of_bounds = || span.clone().map(beyond).fold(0.0, worst);
        match &factor.body {
            Body::Box => Some(of_bounds()),
            Body::Set(set) => set.violation(&x[span]),
            Body::Polytope(polytope) => Some(worst(of_bounds(), polytope.violation(x))),
        }
    }
}
