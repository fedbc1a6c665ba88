//! The Newton system, with the slacks and the limits' multipliers eliminated:
//!
//! ```text
//! [ H + Σx + shift        Jᵀ      ] [dx]
//! [       J         −(δ + 1/Σs)   ] [dy] = rhs
//! ```

use std::ops::Range;
use std::sync::Arc;

use crate::linalg::ldl::Ldl;
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{add_scaled, dot, max_norm, worst};
use crate::problem::Problem;
use crate::solvers::verify::{greater, lesser};

/// The range of the padding that keeps pivots away from zero in a fixed order of elimination,
/// relative to the squares of the Jacobian's entries. Too little lets rounding errors grow, and
/// too much takes many rounds of refinement to remove.
const PADDING: Range<f64> = 1e-16..1e-8;
/// The rows' padding may rise to this if refinement fails. Rounding errors grow as the step over
/// that padding, and a step in metres along an orbit is 1e6 long.
const SOFTEST_ROWS: f64 = 1e-2;
/// The factor by which padding follows what refinement has seen.
const PADDING_STEP: f64 = 30.0;
/// The share of a step's work beyond which padding has damped it.
const DAMPED: f64 = 1e-3;
/// Refinement ends when a round leaves more than this share of the residual.
const LEAST_GAIN: f64 = 0.5;
/// The rounds of refinement that are cheap enough to leave the padding alone, and the most.
const REFINEMENTS: (usize, usize) = (2, 8);

/// What a factorisation says of the matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Curvature {
    /// Positive along the rows, so the step descends.
    Positive,
    Indefinite,
    /// A pivot vanished, or dependent rows were lost in rounding.
    Singular,
}

/// One figure for the variables' block of equations and one for the rows'.
pub type Blocks = [f64; 2];

#[derive(Debug)]
pub struct Kkt {
    pub jacobian: Arc<Pattern>,
    hessian: Arc<Pattern>,
    n: usize,
    /// The entries of `H`, then those of `J`, then the whole matrix's padded diagonal.
    values: Vec<f64>,
    /// What the caller adds to the diagonal.
    pub diagonal: Vec<f64>,
    /// The largest square in each column, then in each row, of `J`, up to one.
    pub sizes: Vec<f64>,
    pub padding: Blocks,
    ldl: Ldl,
    /// The factorisation not in use, once the fixed order has failed and pivoting has stood in.
    other: Option<Ldl>,
    pub rhs: Vec<f64>,
    pub solution: Vec<f64>,
    residual: Vec<f64>,
}

impl Kkt {
    pub fn new(problem: &dyn Problem) -> Self {
        let (jacobian, hessian) = (problem.jacobian_pattern(), problem.hessian_pattern());
        let order = hessian.height() + jacobian.height();
        let lower = lower_triangle(&hessian, &jacobian);
        let ldl = Ldl::analyse(&lower).taking(positions(&lower, &hessian, &jacobian));
        drop(lower);
        let vector = || vec![0.0; order];
        Self {
            n: hessian.height(),
            values: vec![0.0; hessian.len() + jacobian.len() + order],
            diagonal: vector(),
            sizes: vector(),
            padding: [PADDING.end; 2],
            ldl,
            other: None,
            rhs: vector(),
            solution: vector(),
            residual: vector(),
            jacobian,
            hessian,
        }
    }

    /// Whether the analysis holds for `problem`.
    pub fn fits(&self, problem: &dyn Problem) -> bool {
        Arc::ptr_eq(&self.jacobian, &problem.jacobian_pattern())
            && Arc::ptr_eq(&self.hessian, &problem.hessian_pattern())
    }

    /// Forgets what it has adapted to, so that a run does not depend on the one before.
    pub fn reset(&mut self) {
        if let Some(other) = self.other.as_mut().filter(|other| !other.pivots()) {
            std::mem::swap(&mut self.ldl, other);
        }
        self.padding = [PADDING.end; 2];
    }

    pub fn pivots(&self) -> bool {
        self.ldl.pivots()
    }

    /// Changes to a factorisation that pivots. `false` if there is none to change to.
    pub fn start_pivoting(&mut self) -> bool {
        if self.pivots() || !Ldl::can_pivot(self.rhs.len()) {
            return false;
        }
        let other = self.other.get_or_insert_with(|| {
            let lower = lower_triangle(&self.hessian, &self.jacobian);
            Ldl::pivoting(&lower).taking(positions(&lower, &self.hessian, &self.jacobian))
        });
        std::mem::swap(&mut self.ldl, other);
        true
    }

    pub fn hessian_values_mut(&mut self) -> &mut [f64] {
        &mut self.values[..self.hessian.len()]
    }

    pub fn jacobian_values(&self) -> &[f64] {
        &self.values[self.hessian.len()..][..self.jacobian.len()]
    }

    pub fn jacobian_values_mut(&mut self) -> &mut [f64] {
        &mut self.values[self.hessian.len()..][..self.jacobian.len()]
    }

    /// Row `i` of `J` times `v`.
    #[inline]
    pub fn row_product(&self, i: usize, v: &[f64]) -> f64 {
        self.row(i).map(|(j, entry)| entry * v[j]).sum()
    }

    /// The `(column, value)` pairs of row `i` of `J`.
    #[inline]
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        self.jacobian
            .row_entries(i, &self.values[self.hessian.len()..])
    }

    /// Multiplies each row of `J` by its scale, and measures `sizes`.
    pub fn scale_jacobian(&mut self, scales: &[f64]) {
        let (column_sizes, row_sizes) = self.sizes.split_at_mut(self.n);
        column_sizes.fill(0.0);
        let values = &mut self.values[self.hessian.len()..];
        for (i, (row_size, scale)) in row_sizes.iter_mut().zip(scales).enumerate() {
            let mut most = 0.0;
            for (&j, entry) in self
                .jacobian
                .row(i)
                .iter()
                .zip(&mut values[self.jacobian.span(i)])
            {
                *entry *= scale;
                let (square, size) = (lesser(*entry * *entry, 1.0), &mut column_sizes[j as usize]);
                (most, *size) = (greater(most, square), greater(*size, square));
            }
            *row_size = most;
        }
    }

    pub fn factor(&mut self) -> Curvature {
        let [upper, lower] = if self.pivots() {
            [0.0; 2]
        } else {
            self.padding
        };
        let (entries, whole) = self
            .values
            .split_at_mut(self.hessian.len() + self.jacobian.len());
        for (j, whole) in whole[..self.n].iter_mut().enumerate() {
            *whole = self.diagonal[j] + upper * self.sizes[j];
            if self.hessian.row(j).last() == Some(&(j as u32)) {
                *whole += entries[self.hessian.span(j).end - 1];
            }
        }
        let rows = self.diagonal[self.n..].iter().zip(&self.sizes[self.n..]);
        for (whole, (diagonal, size)) in whole[self.n..].iter_mut().zip(rows) {
            *whole = diagonal - lower * size;
        }
        match self.ldl.factor(&self.values) {
            Some(inertia) if inertia.positive == self.n => Curvature::Positive,
            Some(inertia) if inertia.positive < self.n => Curvature::Indefinite,
            _ => Curvature::Singular,
        }
    }

    /// Solves for `rhs` into `solution`, without refinement.
    pub fn solve_roughly(&mut self) {
        self.solution.copy_from_slice(&self.rhs);
        self.ldl.solve(&mut self.solution);
    }

    /// Solves for `rhs` into `solution`, and refines until the residuals are `allowed`. Returns
    /// the multiple of that which remains.
    pub fn solve(&mut self, allowed: Blocks) -> f64 {
        self.solve_roughly();
        let mut error = self.find_residual(allowed);
        let damped = !self.pivots() && self.padding_damps_step();
        if max_norm(&error) <= 1.0 && !damped {
            return max_norm(&error);
        }
        let mut blamed = self.blame_padding(self.padding_forces(&self.solution), error, allowed);
        let mut rounds = 0;
        let mut before = f64::INFINITY;
        while rounds < REFINEMENTS.1
            && max_norm(&error) > 1.0
            && max_norm(&error) <= LEAST_GAIN * before
        {
            self.ldl.solve(&mut self.residual);
            add_scaled(&mut self.solution, -1.0, &self.residual);
            let forces = (blamed == [false; 2]).then(|| self.padding_forces(&self.residual));
            before = max_norm(&error);
            error = self.find_residual(allowed);
            rounds += 1;
            // Rounding may have hidden the padding's part in the first error.
            if let Some(forces) = forces
                && max_norm(&error) > LEAST_GAIN * before
            {
                blamed = self.blame_padding(forces, error, allowed);
            }
        }
        let failed = max_norm(&error) > 1.0;
        let most = [PADDING.end, if failed { SOFTEST_ROWS } else { PADDING.end }];
        let rounding = (rounds > 0 && blamed == [false; 2]).then_some(most);
        let slow = rounds > REFINEMENTS.0 || failed;
        if !self.pivots() {
            self.adapt_padding([slow && blamed[0] || damped, slow && blamed[1]], rounding);
        }
        max_norm(&error)
    }

    /// Whether the variables' padding takes a good share of the work that the solution does. Along
    /// a direction of very little curvature it can cut the step short and leave no large residual.
    fn padding_damps_step(&self) -> bool {
        let (dx, dy) = self.solution.split_at(self.n);
        let squares = dx.iter().zip(&self.sizes).map(|(dx, size)| size * dx * dx);
        let work = dot(dx, &self.rhs[..self.n]).abs() + dot(dy, &self.rhs[self.n..]).abs();
        self.padding[0] * squares.sum::<f64>() > DAMPED * work
    }

    /// The largest residual that each block's padding leaves in a solve that gave `v`.
    fn padding_forces(&self, v: &[f64]) -> Blocks {
        [(0, 0..self.n), (1, self.n..v.len())].map(|(block, span)| {
            let terms = self.sizes[span.clone()].iter().zip(&v[span]);
            self.padding[block] * terms.fold(0.0, |most, (size, v)| greater(most, size * v.abs()))
        })
    }

    /// Which blocks' padding `forces` account for their `error`.
    fn blame_padding(&self, forces: Blocks, error: Blocks, allowed: Blocks) -> [bool; 2] {
        [0, 1]
            .map(|block| error[block] > 1.0 && forces[block] > 0.5 * error[block] * allowed[block])
    }

    /// Sets the padding for the next factorisation: less where it is to blame, and otherwise more
    /// if `rounding` has shown, by as much as that may call for.
    fn adapt_padding(&mut self, blamed: [bool; 2], rounding: Option<Blocks>) {
        for (block, padding) in self.padding.iter_mut().enumerate() {
            if blamed[block] {
                *padding = (*padding / PADDING_STEP).max(PADDING.start);
            } else if let Some(most) = rounding {
                *padding = (*padding * PADDING_STEP).min(most[block]).max(*padding);
            }
        }
    }

    /// Writes `K·solution − rhs`, and returns its norms as multiples of what is `allowed`.
    fn find_residual(&mut self, allowed: Blocks) -> Blocks {
        let terms = self.diagonal.iter().zip(&self.solution).zip(&self.rhs);
        for (residual, ((diagonal, v), rhs)) in self.residual.iter_mut().zip(terms) {
            *residual = diagonal * v - rhs;
        }
        let (upper, lower) = self.residual.split_at_mut(self.n);
        let (dx, dy) = self.solution.split_at(self.n);
        let (hessian, jacobian) = self.values.split_at(self.hessian.len());
        self.hessian.add_symmetric_product(hessian, dx, upper);
        let mut in_rows = 0.0;
        for (i, (residual, dy)) in lower.iter_mut().zip(dy).enumerate() {
            for (j, entry) in self.jacobian.row_entries(i, jacobian) {
                *residual += entry * dx[j];
                upper[j] += entry * dy;
            }
            // The equation of a slack row is huge, and its error is really one in the multiplier.
            let allowed = allowed[1] - self.diagonal[self.n + i] * allowed[0];
            in_rows = worst(in_rows, residual.abs() / allowed);
        }
        [max_norm(upper) / allowed[0], in_rows]
    }
}

/// The pattern of the whole matrix. Each row is that of `H` or `J`, and ends on the diagonal.
fn lower_triangle(hessian: &Pattern, jacobian: &Pattern) -> Pattern {
    let mut lower = Pattern::new(hessian.height() + jacobian.height());
    let mut columns = Vec::with_capacity(hessian.height() + 1);
    for block in [hessian, jacobian] {
        for row in 0..block.height() {
            columns.clear();
            columns.extend_from_slice(block.row(row));
            columns.push(lower.height() as u32);
            lower.push_row(&mut columns);
        }
    }
    lower
}

/// Where each of [`Kkt::values`] stands in the [`lower_triangle`].
fn positions(
    lower: &Pattern,
    hessian: &Pattern,
    jacobian: &Pattern,
) -> impl Iterator<Item = usize> {
    let n = hessian.height();
    let of_hessian = (0..n).flat_map(|j| lower.span(j).take(hessian.row(j).len()));
    let of_jacobian =
        (n..lower.height()).flat_map(move |row| lower.span(row).take(jacobian.row(row - n).len()));
    let of_diagonal = (0..lower.height()).map(|row| lower.span(row).end - 1);
    of_hessian.chain(of_jacobian).chain(of_diagonal)
}
