//! Linear minimisation over bounds and linear rows.

use std::cell::{RefCell, RefMut};

use super::geometry::unit_scaled;
use super::simplex::programme::{Limits, Programme};
use super::simplex::{NoVertex, Simplex};
use super::{Block, Set};
use crate::deadline::Deadline;
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{add_scaled, max_norm};

/// A bound this far out leaves no digits of the variable's own size, and counts as none.
const UNSEEN: f64 = 1.0 / f64::EPSILON;
/// A price below this fraction of the largest price or cost is rounding.
const NO_PRICE: f64 = 1e-11;

/// Prices that bound a linear minimum from below, with the signs of `State`.
pub struct Prices {
    pub rows: Vec<f64>,
    pub bounds: Vec<f64>,
    /// The sum of each price times the slack of its limit: the gap, as the dual sees it.
    pub slackness: f64,
}

/// The points that satisfy some bounds and linear rows. The simplex method's tolerances are absolute,
/// so bounds and rows are kept in units of the variables' sizes.
#[derive(Debug)]
pub struct Polytope {
    sizes: Vec<f64>,
    programme: Programme,
    /// What each row has been divided by.
    units: Vec<f64>,
    /// Where the last minimisation ended.
    simplex: RefCell<Option<Simplex>>,
    /// When a linear programme gives up.
    pub deadline: Deadline,
}

impl Polytope {
    pub fn new(lower: &[f64], upper: &[f64], sizes: &[f64]) -> Self {
        let seen = |bound: f64| {
            if bound.abs() < UNSEEN {
                bound
            } else {
                bound * f64::INFINITY
            }
        };
        let bounds = |j: usize| (seen(lower[j] / sizes[j]), seen(upper[j] / sizes[j]));
        Self {
            sizes: sizes.to_vec(),
            programme: Programme::new((0..sizes.len()).map(bounds).collect()),
            units: Vec::new(),
            simplex: RefCell::default(),
            deadline: Deadline::Never,
        }
    }

    /// Adds the rows of a sparse matrix, between these limits.
    pub fn add_rows(
        &mut self,
        pattern: &Pattern,
        values: &[f64],
        limits: impl Iterator<Item = Limits>,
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

    fn add_row(&mut self, terms: impl Iterator<Item = (usize, f64)>, limits: Limits) {
        let mut terms: Vec<_> = terms
            .filter(|term| term.1 != 0.0)
            .map(|(j, factor)| (j, factor * self.sizes[j]))
            .collect();
        // A power of two scales the row without rounding.
        let largest = terms.iter().map(|term| term.1.abs()).reduce(f64::max);
        let unit = largest.map_or(1.0, |largest| largest.log2().floor().exp2());
        terms.iter_mut().for_each(|term| term.1 /= unit);
        (self.programme).add_row(&terms, (limits.0 / unit, limits.1 / unit));
        self.units.push(unit);
    }

    /// Writes a vertex that minimises `direction · vertex`.
    pub fn minimise(&self, direction: &[f64], vertex: &mut [f64]) -> Result<(), NoVertex> {
        self.read(
            &*self.solve(&self.costs(direction))?,
            &self.programme,
            vertex,
        );
        Ok(())
    }

    fn costs(&self, direction: &[f64]) -> Vec<f64> {
        let slopes = direction.iter().zip(&self.sizes);
        slopes.map(|(slope, size)| slope * size).collect()
    }

    fn solve(&self, costs: &[f64]) -> Result<RefMut<'_, Simplex>, NoVertex> {
        let mut simplex = RefMut::map(self.simplex.borrow_mut(), |kept| {
            kept.get_or_insert_with(|| Simplex::new(&self.programme))
        });
        let scaled = unit_scaled(costs);
        simplex.minimise(
            &self.programme,
            scaled.as_deref().unwrap_or(costs),
            self.deadline,
        )?;
        Ok(simplex)
    }

    fn read(&self, simplex: &Simplex, programme: &Programme, x: &mut [f64]) {
        for (j, (x, size)) in x.iter_mut().zip(&self.sizes).enumerate() {
            *x = simplex.value(programme, j) * size;
        }
    }

    /// Writes a point within the bounds whose violations of the rows have the least sum.
    pub fn least_violation(&self, point: &mut [f64]) -> Result<(), NoVertex> {
        let (n, m) = (self.sizes.len(), self.units.len());
        let mut bounds = self.programme.limits[..n].to_vec();
        bounds.resize(n + 2 * m, (0.0, f64::INFINITY));
        let mut relaxed = Programme::new(bounds);
        for i in 0..m {
            let excess = [(n + 2 * i, 1.0), (n + 2 * i + 1, -1.0)];
            let terms: Vec<_> = self.programme.row(i).chain(excess).collect();
            relaxed.add_row(&terms, self.programme.row_limits(i));
        }
        let costs: Vec<f64> = (0..n + 2 * m).map(|j| f64::from(j >= n)).collect();
        let mut simplex = Simplex::new(&relaxed);
        simplex.minimise(&relaxed, &costs, self.deadline)?;
        self.read(&simplex, &relaxed, point);
        Ok(())
    }

    /// The prices for minimising `direction`, and their complementarity with `x`. Only the rows'
    /// come from the simplex method, so a wrong basis cannot vouch for itself.
    pub fn prices(&self, direction: &[f64], x: &[f64]) -> Result<Prices, NoVertex> {
        let (costs, programme, n) = (self.costs(direction), &self.programme, x.len());
        let unit = max_norm(&costs);
        let mut y = self.solve(&costs)?.reduced_costs()[n..].to_vec();
        y.iter_mut().for_each(|price| *price *= unit);
        let mut reduced = vec![0.0; n + y.len()];
        programme.combine(&y, &mut reduced);
        add_scaled(&mut reduced[..n], 1.0, &costs);
        let rounding = NO_PRICE * max_norm(&y).max(unit);
        let scaled = |j: usize| x[j] / self.sizes[j];
        let mut slackness = 0.0;
        for (j, (cost, &(lower, upper))) in reduced.iter_mut().zip(&programme.limits).enumerate() {
            let value = match j.checked_sub(n) {
                None => scaled(j),
                Some(i) => programme
                    .row(i)
                    .map(|(j, factor)| -factor * scaled(j))
                    .sum(),
            };
            let slack = if *cost > 0.0 {
                value - lower
            } else {
                upper - value
            };
            if cost.abs() <= rounding && slack > 1.0 {
                *cost = 0.0;
            } else {
                slackness += cost.abs() * slack.max(0.0);
            }
        }
        if !slackness.is_finite() {
            return Err(NoVertex::Numerical);
        }
        Ok(Prices {
            rows: (reduced[n..].iter().zip(&self.units))
                .map(|(cost, unit)| cost / unit)
                .collect(),
            bounds: (reduced.iter().zip(&self.sizes))
                .map(|(cost, size)| 0.0 - cost / size)
                .collect(),
            slackness,
        })
    }

    /// The largest violation of a row, relative to its terms, or to its size if that is more.
    pub fn violation(&self, x: &[f64]) -> f64 {
        self.programme.violation(|j| x[j] / self.sizes[j])
    }
}
