//! Linear minimisation over bounds and linear rows, by microlp's simplex method.

use std::time::Instant;

use microlp::{ComparisonOp, LinearExpr, OptimizationDirection, Problem as Programme, Variable};

use super::geometry::unit_scaled;
use super::{Block, Set, least};
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{max_norm, worst};

/// Why a linear programme has no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoVertex {
    Empty,
    Unbounded { variable: usize },
    OutOfTime,
    Numerical,
}

/// `limits.0 ≤ Σ coefficient·x[variable] ≤ limits.1`, divided through by `unit`.
#[derive(Clone, Debug)]
struct Row {
    terms: Vec<(usize, f64)>,
    limits: (f64, f64),
    unit: f64,
}

/// Prices that bound a linear minimum from below, with the signs of `State`.
pub struct Prices {
    pub rows: Vec<f64>,
    pub bounds: Vec<f64>,
    /// The sum of each price times the slack of its limit: the gap, as the dual sees it.
    pub slackness: f64,
}

/// The points that satisfy some bounds and linear rows.
#[derive(Clone, Debug)]
pub struct Polytope {
    bounds: Vec<(f64, f64)>,
    rows: Vec<Row>,
    /// When a linear programme gives up.
    pub deadline: Option<Instant>,
}

impl Polytope {
    pub fn new(lower: &[f64], upper: &[f64]) -> Self {
        Self {
            bounds: lower.iter().copied().zip(upper.iter().copied()).collect(),
            rows: Vec::new(),
            deadline: None,
        }
    }

    /// Adds the rows of a sparse matrix, between these limits.
    pub fn add_rows(
        &mut self,
        pattern: &Pattern,
        values: &[f64],
        limits: impl Iterator<Item = (f64, f64)>,
    ) {
        for (row, limits) in limits.enumerate() {
            self.add_row(pattern.row_entries(row, values), limits);
        }
    }

    /// Adds the equations of a simplex or a Birkhoff polytope, whose bounds are already here.
    pub fn add_block(&mut self, block: &Block) {
        let variables = block.variables.clone();
        let one = |variable: usize| (variable, 1.0);
        match block.set {
            Set::Simplex { total } => self.add_row(variables.map(one), (total, total)),
            Set::Birkhoff { order } => {
                for line in 0..order {
                    let row = variables.clone().skip(line * order).take(order);
                    self.add_row(row.map(one), (1.0, 1.0));
                    let column = variables.clone().skip(line).step_by(order);
                    self.add_row(column.map(one), (1.0, 1.0));
                }
            }
            _ => unreachable!("a model with rows and any other set is not linear"),
        }
    }

    fn add_row(&mut self, terms: impl Iterator<Item = (usize, f64)>, limits: (f64, f64)) {
        let mut terms: Vec<_> = terms.filter(|term| term.1 != 0.0).collect();
        // The solver's tolerance is absolute. A power of two scales the row without rounding.
        let largest = terms.iter().map(|term| term.1.abs()).reduce(f64::max);
        let unit = largest.map_or(1.0, |largest| largest.log2().floor().exp2());
        terms.iter_mut().for_each(|term| term.1 /= unit);
        let limits = (limits.0 / unit, limits.1 / unit);
        self.rows.push(Row {
            terms,
            limits,
            unit,
        });
    }

    /// Writes a vertex that minimises `direction · vertex`.
    pub fn minimise(&self, direction: &[f64], vertex: &mut [f64]) -> Result<(), NoVertex> {
        let costs = unit_scaled(direction).unwrap_or_else(|| direction.to_vec());
        match self.solve_primal(&costs, vertex) {
            Err(NoVertex::Unbounded { .. }) => Err(self.runaway(&costs, vertex)),
            outcome => outcome,
        }
    }

    fn solve_primal(&self, costs: &[f64], vertex: &mut [f64]) -> Result<(), NoVertex> {
        let (mut programme, variables) = self.columns(costs);
        for row in &self.rows {
            constrain(&mut programme, row.expression(&variables), row.limits);
        }
        self.read_vertex(programme, &variables, vertex)
    }

    /// Finds the variable that moves most along a ray on which the costs fall without limit.
    fn runaway(&self, costs: &[f64], ray: &mut [f64]) -> NoVertex {
        let through_origin = |(lower, upper): (f64, f64), open: f64| {
            let end = |limit: f64, open: f64| if limit.is_finite() { 0.0 } else { open };
            (end(lower, -open), end(upper, open))
        };
        let mut cone = self.clone();
        for bounds in &mut cone.bounds {
            *bounds = through_origin(*bounds, 1.0);
        }
        for row in &mut cone.rows {
            row.limits = through_origin(row.limits, f64::INFINITY);
        }
        match cone.solve_primal(costs, ray) {
            Ok(()) if max_norm(ray) > 0.0 => NoVertex::Unbounded {
                variable: least(ray.iter().map(|entry| -entry.abs())).0,
            },
            Err(NoVertex::OutOfTime) => NoVertex::OutOfTime,
            _ => NoVertex::Numerical,
        }
    }

    /// Writes a point within the bounds whose violations of the rows have the least sum.
    pub fn least_violation(&self, point: &mut [f64]) -> Result<(), NoVertex> {
        let (mut programme, variables) = self.columns(&vec![0.0; point.len()]);
        for row in &self.rows {
            let mut relaxed = row.expression(&variables);
            for sign in [1.0, -1.0] {
                relaxed.add(programme.add_var(1.0, (0.0, f64::INFINITY)), sign);
            }
            constrain(&mut programme, relaxed, row.limits);
        }
        self.read_vertex(programme, &variables, point)
    }

    /// Solves the dual of minimising `direction`, which microlp does not report with the primal,
    /// and measures its complementarity with `x`.
    pub fn prices(&self, direction: &[f64], x: &[f64]) -> Result<Prices, NoVertex> {
        let mut programme = Programme::new(OptimizationDirection::Minimize);
        let mut balances = vec![LinearExpr::empty(); x.len()];
        // One price for each finite limit, costing its slack at `x`: (owner, sign, slack, price).
        let mut limits: Vec<(usize, f64, f64, Variable)> = Vec::new();
        let mut price = |owner: usize, terms: &[(usize, f64)], (lower, upper): (f64, f64)| {
            let value: f64 = terms.iter().map(|&(j, factor)| factor * x[j]).sum();
            for (sign, slack) in [(-1.0, value - lower), (1.0, upper - value)] {
                if slack.is_finite() {
                    let price = programme.add_var(slack.max(0.0), (0.0, f64::INFINITY));
                    for &(j, factor) in terms {
                        balances[j].add(price, sign * factor);
                    }
                    limits.push((owner, sign, slack.max(0.0), price));
                }
            }
        };
        for (j, &bounds) in self.bounds.iter().enumerate() {
            price(j, &[(j, 1.0)], bounds);
        }
        for (i, row) in self.rows.iter().enumerate() {
            price(x.len() + i, &row.terms, row.limits);
        }
        let unit = max_norm(direction).max(f64::MIN_POSITIVE);
        for (balance, slope) in balances.into_iter().zip(direction) {
            programme.add_constraint(balance, ComparisonOp::Eq, -slope / unit);
        }
        let solution = solve(programme, None)?;
        let mut bounds = vec![0.0; x.len() + self.rows.len()];
        let mut slackness = 0.0;
        for (owner, sign, slack, price) in limits {
            let price = unit * solution.var_value(price).max(0.0);
            bounds[owner] += sign * price;
            slackness += price * slack;
        }
        let rows = bounds.drain(x.len()..).zip(&self.rows);
        Ok(Prices {
            rows: rows.map(|(price, row)| price / row.unit).collect(),
            bounds,
            slackness,
        })
    }

    /// The largest violation of a row, relative to the size of its terms where they exceed 1.
    pub fn violation(&self, x: &[f64]) -> f64 {
        self.rows.iter().fold(0.0, |most, row| {
            let terms = row.terms.iter().map(|&(j, factor)| factor * x[j]);
            let value: f64 = terms.clone().sum();
            let size = terms
                .map(f64::abs)
                .sum::<f64>()
                .max(row.unit.recip().min(1.0));
            worst(
                most,
                worst(row.limits.0 - value, value - row.limits.1) / size,
            )
        })
    }

    fn columns(&self, costs: &[f64]) -> (Programme, Vec<Variable>) {
        let mut programme = Programme::new(OptimizationDirection::Minimize);
        let variables = (costs.iter().zip(&self.bounds))
            .map(|(&cost, &bounds)| programme.add_var(cost, bounds))
            .collect();
        (programme, variables)
    }

    fn read_vertex(
        &self,
        programme: Programme,
        variables: &[Variable],
        vertex: &mut [f64],
    ) -> Result<(), NoVertex> {
        let solution = solve(programme, self.deadline)?;
        for ((entry, &variable), bounds) in vertex.iter_mut().zip(variables).zip(&self.bounds) {
            *entry = solution.var_value(variable).max(bounds.0).min(bounds.1);
        }
        Ok(())
    }
}

impl Row {
    fn expression(&self, variables: &[Variable]) -> LinearExpr {
        let terms = self.terms.iter();
        terms.map(|&(j, factor)| (variables[j], factor)).collect()
    }
}

fn constrain(programme: &mut Programme, expression: LinearExpr, (lower, upper): (f64, f64)) {
    if lower == upper {
        return programme.add_constraint(expression, ComparisonOp::Eq, lower);
    }
    for (comparison, limit) in [(ComparisonOp::Ge, lower), (ComparisonOp::Le, upper)] {
        if limit.is_finite() {
            programme.add_constraint(expression.clone(), comparison, limit);
        }
    }
}

fn solve(
    mut programme: Programme,
    deadline: Option<Instant>,
) -> Result<microlp::Solution, NoVertex> {
    if let Some(deadline) = deadline {
        programme.set_time_limit(deadline.saturating_duration_since(Instant::now()));
    }
    let outcome = programme.solve().map_err(|error| match error {
        microlp::Error::Infeasible => NoVertex::Empty,
        microlp::Error::Unbounded => NoVertex::Unbounded { variable: 0 },
        _ => NoVertex::Numerical,
    })?;
    let optimal = outcome.is_optimal();
    let solution = outcome.into_solution().ok().filter(|_| optimal);
    solution.ok_or(NoVertex::OutOfTime)
}
