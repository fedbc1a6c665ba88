//! The matrix `[H Jᵀ; J 0]` over the free variables and the active rows, equilibrated and factorised.

use crate::api::instance::settled::Settled;
use crate::linalg::ldl::{Inertia, Ldl};
use crate::linalg::memory::TooLarge;
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{add_scaled, greater, max_norm, perturbation};
use crate::nlp::linearisation::Linearisation;
use crate::nlp::problem::Problem;

/// What the factors add to the diagonal for a variable, and take off it for a row. Refinement
/// removes both, but where rows repeat each other.
const REGULARISATION: [f64; 2] = [1e-14, 1e-11];
/// A direction is flat if the equilibrated matrix resists it less than this.
const FLAT: f64 = 1e-13;
const EQUILIBRATIONS: usize = 10;
const INVERSE_ITERATIONS: usize = 3;
const MOST_REFINEMENTS: usize = 30;
/// Equations have no solution if this fraction of their right-hand side is left.
const INCONSISTENT: f64 = 1e-6;

pub struct System {
    variables: usize,
    lower: Pattern,
    /// The whole matrix, whatever is active.
    values: Vec<f64>,
    /// The unit of each unknown, or zero for one that is given.
    units: Vec<f64>,
    ldl: Ldl,
}

impl System {
    pub fn new(problem: &dyn Problem) -> Result<Self, TooLarge> {
        problem.plan_hessian()?;
        let (hessian, jacobian) = (problem.hessian_pattern(), problem.jacobian_pattern());
        let (variables, order) = (hessian.height(), hessian.height() + jacobian.height());
        let mut lower = Pattern::new(order);
        for k in 0..order {
            let row = if k < variables {
                hessian.row(k)
            } else {
                jacobian.row(k - variables)
            };
            lower.push_row(&mut [row, &[k as u32]].concat());
        }
        Ok(Self {
            variables,
            values: vec![0.0; lower.len()],
            units: Vec::new(),
            ldl: Ldl::pivoting(&lower, problem.deadline())?,
            lower,
        })
    }

    pub fn load(&mut self, settled: &mut Settled, at: &Linearisation) {
        let pattern = settled.view.hessian_pattern();
        let mut hessian = vec![0.0; pattern.len()];
        settled
            .view
            .hessian(&at.x, 1.0, &settled.multipliers, &mut hessian);
        for k in 0..self.lower.height() {
            let row = self.values[self.lower.span(k)].iter_mut();
            match k.checked_sub(self.variables) {
                None => row
                    .zip(&hessian[pattern.span(k)])
                    .for_each(|(out, &entry)| *out = entry),
                Some(i) => row
                    .zip(at.row(i))
                    .for_each(|(out, (_, entry))| *out = entry),
            }
        }
    }

    /// The size of the terms in each equation, with every variable at its size.
    pub fn terms(&self, settled: &Settled, at: &Linearisation) -> Vec<f64> {
        let finite = |value: &f64| if value.is_finite() { value.abs() } else { 0.0 };
        let magnitudes =
            |parts: [&[f64]; 2]| -> Vec<f64> { parts.into_iter().flatten().map(finite).collect() };
        let mut terms = magnitudes([&at.gradient, &at.rows]);
        let unknowns = magnitudes([&settled.sizes, &settled.multipliers]);
        (self.lower).add_symmetric_product(&magnitudes([&self.values, &[]]), &unknowns, &mut terms);
        terms
    }

    pub fn add_to_diagonal(&mut self, k: usize, amount: f64) {
        self.values[self.lower.span(k).end - 1] += amount;
    }

    /// Factorises the matrix within the limits that are active.
    pub fn factor(&mut self, is_active: &[bool], sizes: &[f64], terms: &[f64]) -> Option<Inertia> {
        let n = self.variables;
        let root = (sizes.iter().zip(terms))
            .fold(f64::MIN_POSITIVE, |most, (size, terms)| {
                greater(size * terms, most)
            })
            .sqrt();
        let unit = |(k, is_active): (usize, &bool)| match (k < n, is_active) {
            (true, false) => sizes[k] / root,
            (false, true) if terms[k] > 0.0 => root / terms[k],
            _ => 0.0,
        };
        self.units = is_active.iter().enumerate().map(unit).collect();
        (0..EQUILIBRATIONS).for_each(|_| self.equilibrate());
        let mut scaled: Vec<f64> = self.scaled().map(|(_, entry)| entry).collect();
        for (k, &unit) in self.units.iter().enumerate() {
            let amount = if unit > 0.0 {
                REGULARISATION[usize::from(k >= n)]
            } else {
                1.0
            };
            scaled[self.lower.span(k).end - 1] += if k < n { amount } else { -amount };
        }
        self.ldl.factor(&scaled)
    }

    /// After a factorisation with this result, fails with the fraction that each variable has in a
    /// direction that nothing resists.
    pub fn require_determined(&mut self, inertia: Option<Inertia>) -> Result<(), Vec<f64>> {
        let n = self.variables;
        let Some(inertia) = inertia else {
            let mut shares = vec![0.0; self.units.len()];
            self.scaled()
                .filter(|(_, entry)| !entry.is_finite())
                .for_each(|((_, j), _)| shares[j] = 1.0);
            return Err(shares);
        };
        let draw = |(k, &unit): (usize, &f64)| {
            if k < n && unit > 0.0 {
                perturbation(k, 2)
            } else {
                0.0
            }
        };
        let (mut direction, mut growth): (Vec<f64>, f64) =
            (self.units.iter().enumerate().map(draw).collect(), 0.0);
        for _ in 0..INVERSE_ITERATIONS {
            self.ldl.solve(&mut direction);
            direction[n..].fill(0.0);
            growth = greater(max_norm(&direction), f64::MIN_POSITIVE);
            direction.iter_mut().for_each(|entry| *entry /= growth);
        }
        if inertia.positive == n && growth * FLAT < 1.0 {
            Ok(())
        } else {
            Err(direction)
        }
    }

    fn scaled(&self) -> impl Iterator<Item = ((usize, usize), f64)> {
        self.lower
            .entries()
            .zip(&self.values)
            .map(|((i, j), value)| {
                let is_kept = self.units[i] > 0.0 && self.units[j] > 0.0;
                (
                    (i, j),
                    if is_kept {
                        self.units[i] * value * self.units[j]
                    } else {
                        0.0
                    },
                )
            })
    }

    /// One round of Ruiz's scaling (2001).
    fn equilibrate(&mut self) {
        let mut largest = vec![0.0; self.units.len()];
        for ((i, j), entry) in self.scaled() {
            [i, j]
                .into_iter()
                .for_each(|k| largest[k] = greater(entry.abs(), largest[k]));
        }
        for (unit, largest) in self
            .units
            .iter_mut()
            .zip(largest)
            .filter(|pair| pair.1.is_normal())
        {
            *unit /= largest.sqrt();
        }
    }

    /// The whole matrix times `v`.
    pub fn product(&self, v: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; v.len()];
        for ((i, j), value) in self.lower.entries().zip(&self.values) {
            // A variable that its bound holds may have an infinite curvature there.
            out[i] += if v[j] == 0.0 { 0.0 } else { value * v[j] };
            out[j] += if v[i] == 0.0 || i == j {
                0.0
            } else {
                value * v[i]
            };
        }
        out
    }

    /// `goals` holds the move of each variable on a bound, the change of each slack row's multiplier,
    /// and for the others the right-hand side. It is overwritten with all the unknowns. If the
    /// equations contradict each other, the result is the one that is furthest from holding.
    pub fn solve(&mut self, goals: &mut [f64]) -> Option<usize> {
        let sides = goals.to_vec();
        (goals.iter_mut().zip(&self.units))
            .for_each(|(goal, &unit)| *goal = if unit > 0.0 { 0.0 } else { *goal });
        let (mut first, mut before) = (None, f64::INFINITY);
        for round in 0.. {
            let mut left = self.product(goals);
            for ((left, side), &unit) in left.iter_mut().zip(&sides).zip(&self.units) {
                *left = if unit > 0.0 {
                    unit * (side - *left)
                } else {
                    0.0
                };
            }
            let error = max_norm(&left);
            let first = *first.get_or_insert(error);
            if error <= f64::EPSILON * first || error > 0.9 * before || round == MOST_REFINEMENTS {
                return left
                    .iter()
                    .position(|left| error > INCONSISTENT * first && left.abs() == error);
            }
            before = error;
            self.ldl.solve(&mut left);
            left.iter_mut()
                .zip(&self.units)
                .for_each(|(left, unit)| *left *= unit);
            add_scaled(goals, 1.0, &left);
        }
        None
    }
}
