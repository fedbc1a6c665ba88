//! The multipliers that best balance the gradient at a point: non-negative least squares over the
//! limits that are active, `min ½‖∇f + Σ uₖnₖ‖² + ½Σ (gapₖuₖ)²` with unit normals `nₖ`.

use std::sync::Arc;

use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{all_finite, dot, max_norm, norm};
use crate::line_search::{Bounds, Objective};
use crate::nlp::problem::Problem;
use crate::solvers::unconstrained::Newton;
use crate::solvers::unconstrained::descent::Descent;

/// A limit may have a multiplier if it lies within this distance, relative to its variables.
const NEAR: f64 = 1e-3;
/// Chooses the least multipliers where the normals are dependent, at no cost in the residual
/// that the check could see.
const RIDGE: f64 = 1e-14;
/// Each step settles the signs of many multipliers, so a few dozen are the rule.
const MOST_STEPS: usize = 500;

/// Writes the rows' multipliers, for a scaled problem. `None` if a value or a derivative that they need is not finite.
pub fn multipliers(problem: &mut dyn Problem, x: &[f64], multipliers: &mut [f64]) -> Option<()> {
    let mut balance = Balance::at(problem, x)?;
    if balance.rows.is_empty() {
        return Some(());
    }
    let zero = vec![0.0; balance.lower.len()];
    let mut descent = Descent::new(&Newton::default(), &mut balance, zero.len()).ok()?;
    descent
        .restart(&mut balance, &zero, |_| 1.0)
        .then_some(())?;
    for _ in 0..MOST_STEPS {
        if !descent.step(&mut balance) {
            break;
        }
    }
    for (&(row, factor), weight) in balance.rows.iter().zip(descent.lowest()) {
        multipliers[row] += factor * weight;
    }
    Some(())
}

struct Balance {
    /// `∇f`, scaled to a largest entry of 1.
    gradient: Vec<f64>,
    /// One outward unit normal for each limit: those of the rows, then those of the bounds.
    normals: Pattern,
    entries: Vec<f64>,
    /// The squared gap to each limit.
    charges: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// For the limits of rows: the row, and the multiplier that a unit of `u` stands for.
    rows: Vec<(usize, f64)>,
    /// The limits that each variable is in, with its entry in their normals.
    by_variable: Vec<Vec<(u32, f64)>>,
    pattern: Arc<Pattern>,
    work: Vec<f64>,
}

impl Balance {
    fn at(problem: &mut dyn Problem, x: &[f64]) -> Option<Self> {
        let pattern = problem.jacobian_pattern();
        let mut gradient = vec![0.0; x.len()];
        let (mut values, mut jacobian) = (vec![0.0; pattern.height()], vec![0.0; pattern.len()]);
        let objective = problem.gradient(x, &mut gradient);
        problem.constraints(x, &mut values);
        problem.jacobian(x, &mut jacobian);
        if !(objective.is_finite() && all_finite(&gradient) && all_finite(&values)) {
            return None;
        }
        let scale = max_norm(&gradient).max(f64::MIN_POSITIVE);
        let mut balance = Self {
            gradient: gradient.iter().map(|slope| slope / scale).collect(),
            normals: Pattern::new(x.len()),
            entries: Vec::new(),
            charges: Vec::new(),
            lower: Vec::new(),
            upper: Vec::new(),
            rows: Vec::new(),
            by_variable: vec![Vec::new(); x.len()],
            pattern: Arc::new(Pattern::new(0)),
            work: vec![0.0; x.len()],
        };
        let domain = problem.domain();
        for (i, value) in values.iter().enumerate() {
            let gaps = (value - domain.row_lower[i], domain.row_upper[i] - value);
            let factors = balance.add(x, pattern.row(i), &jacobian[pattern.span(i)], gaps);
            (balance.rows).extend(factors.into_iter().map(|factor| (i, factor * scale)));
        }
        for (j, value) in x.iter().enumerate() {
            let gaps = (value - domain.lower[j], domain.upper[j] - value);
            balance.add(x, &[j as u32], &[1.0], gaps);
        }
        Some(balance)
    }

    /// Adds those limits of a row or a variable that are near, given the gaps to its lower and its
    /// upper one. Returns the factor that turns its gradient into each normal.
    fn add(&mut self, x: &[f64], columns: &[u32], slopes: &[f64], gaps: (f64, f64)) -> Vec<f64> {
        let length = norm(slopes);
        let size = (columns.iter()).fold(1.0, |size, &j| x[j as usize].abs().max(size));
        let equation = gaps.0 + gaps.1 == 0.0;
        let sides = [(gaps.1.max(0.0), 1.0), (gaps.0.max(0.0), -1.0)];
        let sides = if equation { &[(0.0, 1.0)][..] } else { &sides };
        let mut factors = Vec::new();
        for &(gap, sign) in sides {
            let distance = gap / (length * size);
            if !(distance <= NEAR && length.is_normal()) {
                continue;
            }
            for (&j, slope) in columns.iter().zip(slopes) {
                self.entries.push(sign * slope / length);
                self.by_variable[j as usize].push((self.lower.len() as u32, sign * slope / length));
            }
            self.normals.push_row(&mut columns.to_vec());
            self.charges.push(distance * distance + RIDGE);
            self.lower
                .push(if equation { f64::NEG_INFINITY } else { 0.0 });
            self.upper.push(f64::INFINITY);
            factors.push(sign / length);
        }
        factors
    }

    /// Adds `Nᵀu` to `work` and writes `N·work + charges·u`.
    fn apply(&mut self, u: &[f64], out: &mut [f64]) {
        (self.normals).add_transposed_product(&self.entries, u, &mut self.work);
        for ((out, charge), u) in out.iter_mut().zip(&self.charges).zip(u) {
            *out = charge * u;
        }
        self.normals.add_product(&self.entries, &self.work, out);
    }

    /// Visits the contributions to the lower triangle of the Hessian, `NNᵀ + charges`.
    fn contributions(&self, mut visit: impl FnMut(u32, u32, f64)) {
        (0..)
            .zip(&self.charges)
            .for_each(|(k, &charge)| visit(k, k, charge));
        for limits in &self.by_variable {
            for (count, &(k, a)) in (1..).zip(limits) {
                limits[..count]
                    .iter()
                    .for_each(|&(l, b)| visit(k, l, a * b));
            }
        }
    }
}

impl Objective for Balance {
    fn bounds(&self) -> Option<Bounds<'_>> {
        let (lower, upper) = (&self.lower, &self.upper);
        Some(Bounds { lower, upper })
    }

    fn is_quadratic(&self) -> bool {
        true
    }

    fn value(&mut self, u: &[f64]) -> f64 {
        self.gradient(u, &mut vec![0.0; u.len()])
    }

    fn gradient(&mut self, u: &[f64], gradient: &mut [f64]) -> f64 {
        self.work.copy_from_slice(&self.gradient);
        self.apply(u, gradient);
        let charged: f64 = self.charges.iter().zip(u).map(|(c, u)| c * u * u).sum();
        0.5 * (dot(&self.work, &self.work) + charged)
    }

    fn hessian_cost(&self) -> usize {
        let pairs = self
            .by_variable
            .iter()
            .map(|limits| limits.len().saturating_pow(2));
        pairs.fold(0, usize::saturating_add) / 2
    }

    fn hessian_pattern(&mut self) -> Arc<Pattern> {
        let order = self.lower.len();
        let pattern = Pattern::gather(order, order, |add| self.contributions(|k, l, _| add(k, l)));
        self.pattern = Arc::new(pattern);
        Arc::clone(&self.pattern)
    }

    fn hessian(&mut self, _: &[f64], values: &mut [f64]) {
        values.fill(0.0);
        self.contributions(|k, l, value| {
            if let Some(place) = self.pattern.position(k as usize, l as usize) {
                values[place] += value;
            }
        });
    }

    fn prepare_products(&mut self, _: &[f64]) {}

    fn hessian_product(&mut self, v: &[f64], out: &mut [f64]) {
        self.work.fill(0.0);
        self.apply(v, out);
    }
}
