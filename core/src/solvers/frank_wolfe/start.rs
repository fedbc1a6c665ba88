//! Finds a feasible first iterate at which the objective can be evaluated.

use fastrand::Rng;

use super::Options;
use super::active::ActiveSet;
use super::active::atoms::nonzeros;
use super::active::low_rank::LowRank;
use super::active::mixture::Mixture;
use super::active::part::{Chart, Part};
use super::correction::shape::project_on_simplex;
use super::decomposition::Decomposition;
use crate::linalg::vector::{max_norm, norm};
use crate::line_search::evaluated::Evaluated;
use crate::nlp::failure::Failure;
use crate::nlp::problem::Problem;
use crate::nlp::region::{Body, Factor, Region};
use crate::nlp::sets::Set;
use crate::solvers::driver::State;

/// A start that violates its set by no more than this is a member, written with rounding.
const MEMBER: f64 = 1e-11;
/// The entries that the vertices of a start may take in one list. A box needs `n²` of them.
const LIST_LIMIT: usize = 1 << 22;
/// The search for the objective's domain ends after this many vertices in a row bring it no nearer.
const DOMAIN_TRIES: usize = 200;

/// The first iterate, evaluated, and its active set.
pub fn find(
    plan: Options,
    problem: &mut dyn Problem,
    region: &Region,
    state: &mut State,
) -> Result<(ActiveSet, Evaluated), Failure> {
    let mut start = FirstPoint {
        problem,
        region,
        point: Evaluated::new(state.x.clone()),
        vertex: vec![0.0; state.x.len()],
        active: ActiveSet { parts: Vec::new() },
    };
    let outcome = start.place(plan);
    if let (Err(Failure::Infeasible), Some(polytope)) = (&outcome, region.polytope()) {
        polytope.least_violation(&mut state.x)?;
    }
    outcome?;
    if !plan.by_factor {
        start.list_as_one();
    }
    Ok((start.active, start.point))
}

struct FirstPoint<'a> {
    problem: &'a mut dyn Problem,
    region: &'a Region,
    point: Evaluated,
    vertex: Vec<f64>,
    active: ActiveSet,
}

impl FirstPoint<'_> {
    fn place(&mut self, plan: Options) -> Result<(), Failure> {
        let given = self.point.x.clone();
        for factor in &self.region.factors {
            let chart = self.chart(factor, &given)?;
            let variables = factor.variables.clone();
            self.active.parts.push(Part { variables, chart });
        }
        if !self.evaluate() {
            return self.enter_domain();
        }
        if !plan.by_factor || self.problem.gains_from_working_set() {
            self.prefer_vertices(&given)?;
        }
        Ok(())
    }

    fn evaluate(&mut self) -> bool {
        self.active.compose(self.region, &mut self.point.x);
        if self.problem.gains_from_working_set() {
            // The values are cheap on the working set, and the gradient then finds them ready.
            self.active.working_set(self.problem);
            self.problem.objective(&self.point.x);
            self.problem.working_set(None);
        }
        self.point.evaluate(self.problem)
    }

    /// The start's own point of a factor if it is a member, else a member chosen by it.
    fn chart(&mut self, factor: &Factor, given: &[f64]) -> Result<Chart, Failure> {
        let x = &given[factor.variables.clone()];
        let member = (self.region.violation(factor, given)).is_some_and(|off| off <= MEMBER);
        let mixture = match factor.body {
            Body::Box => return Ok(Chart::Box(x.to_vec())),
            Body::Set(Set::L2Ball { radius }) => {
                let shrink = if norm(x) > radius {
                    radius / norm(x)
                } else {
                    1.0
                };
                return Ok(Chart::Ball(x.iter().map(|x| shrink * x).collect(), radius));
            }
            Body::Set(Set::NuclearBall {
                radius,
                rows,
                columns,
            }) => {
                let shape = LowRank {
                    rows,
                    columns,
                    radius,
                };
                return Ok(Chart::LowRank(shape.factorise(x), shape));
            }
            Body::Set(Set::Simplex { total }) => on_simplex(x, total),
            Body::Set(Set::L1Ball { radius }) => in_l1_ball(x, radius),
            Body::Set(Set::Birkhoff { order }) if max_norm(x) == 0.0 => {
                return Ok(centre_of_birkhoff(order));
            }
            Body::Set(Set::Birkhoff { order }) => {
                let mut inside: Vec<f64> = x.iter().map(|x| x.max(0.0)).collect();
                if !member {
                    let towards: Vec<f64> = given.iter().map(|x| -x).collect();
                    self.vertex_for(factor, &towards)?;
                    inside.copy_from_slice(&self.vertex[factor.variables.clone()]);
                }
                return Ok(Chart::Birkhoff(inside, order));
            }
            Body::Polytope(_) if member => Mixture::single(x),
            Body::Polytope(_) => self.vertex_for(factor, &vec![0.0; given.len()])?,
            Body::Set(Set::Oracle(_)) => {
                let slopes = self.slopes_at_start();
                self.vertex_for(factor, &slopes)?
            }
        };
        Ok(Chart::Mixture(mixture))
    }

    /// The gradient at the start as given, with 1 for what is not finite.
    fn slopes_at_start(&mut self) -> Vec<f64> {
        if self.point.value.is_nan() {
            self.point.evaluate(self.problem);
        }
        let slopes = self.point.gradient.iter();
        slopes
            .map(|&slope| if slope.is_finite() { slope } else { 1.0 })
            .collect()
    }

    fn vertex_for(&mut self, factor: &Factor, direction: &[f64]) -> Result<Mixture, Failure> {
        (self.region).minimise_in(factor, direction, &self.point.x, &mut self.vertex)?;
        Ok(Mixture::single(&self.vertex[factor.variables.clone()]))
    }

    /// Where no start was given in a simplex or a Birkhoff polytope, leaves their centre for
    /// the oracle's vertex, so that the iterates are sparse. Not if that is outside the domain.
    fn prefer_vertices(&mut self, given: &[f64]) -> Result<(), Failure> {
        let (centres, gradient) = (self.active.clone(), self.point.gradient.clone());
        let mut moved = false;
        for (index, factor) in self.region.factors.iter().enumerate() {
            let unset = max_norm(&given[factor.variables.clone()]) == 0.0;
            if unset && matches!(&factor.body, Body::Set(set) if set.is_nonnegative()) {
                self.vertex_for(factor, &gradient)?;
                let part = &mut self.active.parts[index];
                part.move_towards(&self.vertex[factor.variables.clone()], 1.0);
                part.tidy();
                moved = true;
            }
        }
        if moved && !self.evaluate() {
            self.active = centres;
            self.evaluate();
        }
        Ok(())
    }

    /// Moves inwards from a start that lies outside the objective's domain, most often on a
    /// face where a logarithm's argument is zero.
    fn enter_domain(&mut self) -> Result<(), Failure> {
        let at = self.point.x.clone();
        for (part, factor) in self.active.parts.iter_mut().zip(&self.region.factors) {
            move_to_centre(part, factor, self.region);
        }
        let mut random = Rng::with_seed(0);
        let (mut tries, mut idle, mut fewest) = (0, 0, usize::MAX);
        while !self.evaluate() {
            let slopes = &self.point.gradient;
            let undefined = slopes.iter().filter(|slope| !slope.is_finite()).count();
            idle = if undefined < fewest { 0 } else { idle + 1 };
            (tries, fewest) = (tries + 1, fewest.min(undefined));
            if idle == DOMAIN_TRIES {
                return Err(Failure::Evaluation { at });
            }
            // Variables whose slopes are undefined are raised while that helps; then chance
            // takes every other turn, with long steps.
            let raise = |slope: &f64| if slope.is_finite() { 0.0 } else { -1.0 };
            let (direction, parts): (Vec<f64>, usize) = if undefined > 0 && idle % 2 == 0 {
                (slopes.iter().map(raise).collect(), tries + 1)
            } else {
                (
                    slopes.iter().map(|_| random.f64() - 0.5).collect(),
                    random.usize(2..10),
                )
            };
            self.mix_in(&direction, 1.0 / parts as f64)?;
        }
        Ok(())
    }

    /// Steps towards the vertex for `direction` in every factor where that is not zero.
    fn mix_in(&mut self, direction: &[f64], step: f64) -> Result<(), Failure> {
        for (part, factor) in self.active.parts.iter_mut().zip(&self.region.factors) {
            if max_norm(&direction[factor.variables.clone()]) == 0.0 {
                continue;
            }
            match (self.region).minimise_in(factor, direction, &self.point.x, &mut self.vertex) {
                Ok(()) => part.move_towards(&self.vertex[factor.variables.clone()], step),
                Err(Failure::TimeLimit) => return Err(Failure::TimeLimit),
                Err(_) => {}
            }
        }
        Ok(())
    }

    /// Restates the active set as a single list of vertices of the whole region.
    fn list_as_one(&mut self) {
        let variables = 0..self.point.x.len();
        let mixture = match &self.active.parts[..] {
            [
                Part {
                    chart: Chart::Mixture(_),
                    ..
                },
            ] => return,
            _ => Decomposition::new(self.active.clone(), self.region, self.problem)
                .listed(LIST_LIMIT)
                .unwrap_or_else(|| Mixture::single(&self.point.x)),
        };
        let chart = Chart::Mixture(mixture);
        self.active.parts = vec![Part { variables, chart }];
    }
}

/// Moves a part to the middle of its factor, if that is known.
fn move_to_centre(part: &mut Part, factor: &Factor, region: &Region) {
    let span = factor.variables.clone();
    part.chart = match factor.body {
        Body::Set(Set::Simplex { total }) => {
            Chart::Mixture(on_simplex(&vec![0.0; span.len()], total))
        }
        Body::Set(Set::Birkhoff { order }) => centre_of_birkhoff(order),
        // Logarithms and roots ask for the positive orthant.
        Body::Set(Set::L1Ball { radius }) => {
            Chart::Mixture(on_simplex(&vec![0.0; span.len()], radius))
        }
        Body::Box => {
            let middle = |(j, &x): (usize, &f64)| match (region.lower[j], region.upper[j]) {
                (lower, upper) if (upper - lower).is_finite() => 0.5 * (lower + upper),
                (lower, upper) => x
                    .max(lower + region.typical[j])
                    .min(upper - region.typical[j]),
            };
            Chart::Box(span.zip(part.coordinates()).map(middle).collect())
        }
        _ => return,
    };
}

/// The nearest point of a simplex.
fn on_simplex(x: &[f64], total: f64) -> Mixture {
    if total == 0.0 {
        return Mixture::single(&[]);
    }
    let mut weights: Vec<f64> = x.iter().map(|x| x / total).collect();
    project_on_simplex(&mut weights, |_| 1.0, 1.0);
    let mut mixture = Mixture::default();
    for (j, weight) in nonzeros(&weights) {
        mixture.push(weight, [(j, total)]);
    }
    mixture
}

/// `x`, shrunk into an l1 ball. Spare weight goes to a pair of opposite vertices.
fn in_l1_ball(x: &[f64], radius: f64) -> Mixture {
    if radius == 0.0 {
        return Mixture::single(&[]);
    }
    let length: f64 = x.iter().map(|x| x.abs()).sum();
    let spare = (1.0 - length / radius).max(0.0);
    let mut mixture = Mixture::default();
    for (j, value) in nonzeros(x) {
        mixture.push(
            value.abs() / length.max(radius),
            [(j, radius.copysign(value))],
        );
    }
    if spare > MEMBER {
        for end in [radius, -radius] {
            let atom = mixture.include(&[end]);
            mixture.weights[atom] += 0.5 * spare;
        }
    }
    mixture.tidy(x.len());
    mixture
}

fn centre_of_birkhoff(order: usize) -> Chart {
    Chart::Birkhoff(vec![1.0 / order as f64; order * order], order)
}
