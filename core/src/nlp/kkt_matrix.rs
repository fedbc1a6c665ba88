//! The augmented matrix, and solves with it:
//!
//! ```text
//! [ H + Dx   Jᵀ ]
//! [   J     −Dy ]
//! ```
//!
//! A large one is eliminated in one fixed order. Static regularisation makes it quasi-definite, so
//! that every order has pivots (Vanderbei, 1995), and iterative refinement takes that out again.

use std::sync::Arc;

use crate::deadline::Deadline;
use crate::linalg::ldl::Ldl;
use crate::linalg::memory::{TooLarge, filled};
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{add_scaled, dot, greater, lesser, max_norm, worst};
use crate::nlp::problem::Problem;

struct Parameters {
    /// The range of the static regularisation, relative to the squares of the Jacobian's entries.
    /// Too little lets rounding errors grow, and too much takes many rounds to remove.
    least_regularisation: f64,
    greatest_regularisation: f64,
    /// The factor by which it follows what refinement has seen.
    adjustment: f64,
    /// The fraction of a step's work beyond which regularisation has damped it.
    damped: f64,
    /// Refinement ends when a round leaves more than this fraction of the residual.
    least_gain: f64,
    /// The rounds of refinement that are cheap enough to leave the regularisation alone.
    cheap_rounds: usize,
    most_rounds: usize,
}

const PARAMETERS: Parameters = Parameters {
    least_regularisation: 1e-16,
    greatest_regularisation: 1e-8,
    adjustment: 30.0,
    damped: 1e-3,
    least_gain: 0.5,
    cheap_rounds: 2,
    most_rounds: 8,
};

/// What a factorisation's inertia says of the matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inertia {
    /// `H + Dx` is positive definite along the rows, so the step descends.
    Correct,
    Indefinite,
    /// A pivot vanished, or dependent rows were lost in rounding.
    Singular,
}

/// One figure for the variables' block of equations and one for the rows'.
pub type Blocks = [f64; 2];

#[derive(Debug)]
pub struct KktMatrix {
    jacobian: Arc<Pattern>,
    hessian: Arc<Pattern>,
    n: usize,
    /// The entries of `H`, then those of `J`, then the whole matrix's regularised diagonal.
    values: Vec<f64>,
    /// `Dx`, then `−Dy`.
    pub diagonal: Vec<f64>,
    /// The largest square in each column, then in each row, of `J`, up to one.
    pub squares: Vec<f64>,
    pub regularisation: Blocks,
    ldl: Ldl,
    /// The factorisation not in use, once the fixed order has failed and pivoting has stood in.
    other: Option<Ldl>,
    /// Whether pivoting may stand in, which allocates.
    pub may_allocate: bool,
    /// When a factorisation gives up, as if the matrix were singular.
    pub deadline: Deadline,
    has_stiffened: bool,
    /// The rows' regularisation, below every one that refinement has blamed in this run.
    harmless: f64,
    pub rhs: Vec<f64>,
    pub solution: Vec<f64>,
    residual: Vec<f64>,
}

impl KktMatrix {
    pub fn new(problem: &dyn Problem) -> Result<Self, TooLarge> {
        Self::with_hessian(problem.hessian_pattern(), problem)
    }

    /// A matrix whose `H` is zero.
    pub fn without_hessian(problem: &dyn Problem) -> Result<Self, TooLarge> {
        let n = problem.variable_count();
        let empty = Pattern::from_rows(n, vec![0; n + 1], Vec::new());
        Self::with_hessian(Arc::new(empty), problem)
    }

    fn with_hessian(hessian: Arc<Pattern>, problem: &dyn Problem) -> Result<Self, TooLarge> {
        let jacobian = problem.jacobian_pattern();
        let order = hessian.height() + jacobian.height();
        let lower = lower_triangle(&hessian, &jacobian);
        let ldl = Ldl::analyse(&lower, problem.deadline())?
            .taking(positions(&lower, &hessian, &jacobian));
        drop(lower);
        let vector = || vec![0.0; order];
        Ok(Self {
            n: hessian.height(),
            values: filled(0.0, hessian.len() + jacobian.len() + order)?,
            diagonal: vector(),
            squares: vector(),
            regularisation: [PARAMETERS.greatest_regularisation; 2],
            ldl,
            other: None,
            deadline: Deadline::Never,
            may_allocate: true,
            has_stiffened: false,
            harmless: PARAMETERS.greatest_regularisation,
            rhs: vector(),
            solution: vector(),
            residual: vector(),
            jacobian,
            hessian,
        })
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
        self.regularisation = [PARAMETERS.greatest_regularisation; 2];
        self.has_stiffened = false;
        self.harmless = PARAMETERS.greatest_regularisation;
    }

    pub fn pivots(&self) -> bool {
        self.ldl.pivots()
    }

    /// Regularises the variables beyond the usual range, which often spares a factorisation that
    /// pivots, and its memory. `false` if that has been done in this run, or it pivots already.
    pub fn regularise_variables(&mut self) -> bool {
        let is_possible = !self.pivots()
            && self.regularisation[0] == PARAMETERS.greatest_regularisation
            && !self.has_stiffened;
        if is_possible {
            self.regularisation[0] *= PARAMETERS.adjustment;
            self.has_stiffened = true;
        }
        is_possible
    }

    /// Raises the rows' static regularisation. `false` if it has none, or the most.
    pub fn regularise_rows(&mut self) -> bool {
        let before = self.regularisation[1];
        self.regularisation[1] =
            (PARAMETERS.adjustment * before).min(PARAMETERS.greatest_regularisation);
        !self.pivots() && self.regularisation[1] > before
    }

    /// Factorises an indefinite matrix again with the rows' regularisation where it did no harm, and
    /// keeps that if the inertia is then correct. Beside the small singular values of a fine mesh, more
    /// makes the rows soft, so that curvature across them shows.
    pub fn factor_with_stiff_rows(&mut self) -> Inertia {
        let before = self.regularisation[1];
        if !self.pivots() && before > self.harmless {
            self.regularisation[1] = self.harmless;
            if self.factor() == Inertia::Correct {
                return Inertia::Correct;
            }
            self.regularisation[1] = before;
        }
        Inertia::Indefinite
    }

    /// Changes to a factorisation that pivots. `false` if it has one already, or no room for it.
    pub fn start_pivoting(&mut self) -> bool {
        if self.pivots() || !self.may_allocate || self.deadline.has_passed() {
            return false;
        }
        let other = self.other.take().or_else(|| {
            let lower = lower_triangle(&self.hessian, &self.jacobian);
            let positions = positions(&lower, &self.hessian, &self.jacobian);
            Some(
                self.ldl
                    .with_pivoting(&lower, self.deadline)
                    .ok()?
                    .taking(positions),
            )
        });
        let Some(other) = other else { return false };
        self.other = Some(std::mem::replace(&mut self.ldl, other));
        true
    }

    /// Whether the Hessian that it holds is positive semidefinite, but for rounding.
    pub fn is_convex(&mut self) -> bool {
        let (hessian, rest) = self.values.split_at_mut(self.hessian.len());
        let mut is_diagonal = true;
        for j in 0..self.n {
            self.diagonal[j] = f64::MIN_POSITIVE.sqrt();
            for (k, entry) in self.hessian.row_entries(j, hessian) {
                is_diagonal &= k == j && entry >= 0.0;
                self.diagonal[j] += if k == j {
                    PARAMETERS.greatest_regularisation * entry
                } else {
                    0.0
                };
            }
        }
        is_diagonal || {
            rest.fill(0.0);
            self.squares.fill(0.0);
            self.diagonal[self.n..].fill(-1.0);
            self.factor() == Inertia::Correct
        }
    }

    pub fn hessian_mut(&mut self) -> &mut [f64] {
        &mut self.values[..self.hessian.len()]
    }

    pub fn hessian_diagonal(&self, j: usize) -> f64 {
        match self.hessian.row(j).last() == Some(&(j as u32)) {
            true => self.values[self.hessian.span(j).end - 1],
            false => 0.0,
        }
    }

    pub fn jacobian_mut(&mut self) -> &mut [f64] {
        &mut self.values[self.hessian.len()..][..self.jacobian.len()]
    }

    /// The `(variable, entry)` pairs in row `i` of `J`.
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        (self.jacobian).row_entries(i, &self.values[self.hessian.len()..])
    }

    /// Multiplies `H` and `J` on both sides by `units`, and leaves the whole regularisation to
    /// [`KktMatrix::diagonal`]. An entry that is not finite becomes zero.
    pub fn scale(&mut self, units: &[f64]) {
        let (hessian, jacobian) = self.values.split_at_mut(self.hessian.len());
        for (pattern, values, first) in [
            (&self.hessian, hessian, 0),
            (&self.jacobian, jacobian, self.n),
        ] {
            for (row, unit) in units[first..][..pattern.height()].iter().enumerate() {
                for (value, &j) in values[pattern.span(row)].iter_mut().zip(pattern.row(row)) {
                    let scaled = unit * *value * units[j as usize];
                    *value = if scaled.is_finite() { scaled } else { 0.0 };
                }
            }
        }
        self.squares.fill(0.0);
    }

    pub fn set_jacobian(&mut self, values: &[f64]) {
        self.values[self.hessian.len()..][..values.len()].copy_from_slice(values);
        let (of_columns, of_rows) = self.squares.split_at_mut(self.n);
        of_columns.fill(0.0);
        for (of_row, (columns, entries)) in of_rows.iter_mut().zip(self.jacobian.rows(values)) {
            let mut most = 0.0;
            for (j, entry) in columns.iter().map(|&j| j as usize).zip(entries) {
                let square = lesser(entry * entry, 1.0);
                (most, of_columns[j]) = (greater(most, square), greater(of_columns[j], square));
            }
            *of_row = most;
        }
    }

    pub fn factor(&mut self) -> Inertia {
        let [upper, lower] = if self.pivots() {
            [0.0; 2]
        } else {
            self.regularisation
        };
        let entries = self.hessian.len() + self.jacobian.len();
        for j in 0..self.n {
            self.values[entries + j] =
                self.diagonal[j] + upper * self.squares[j] + self.hessian_diagonal(j);
        }
        let whole = &mut self.values[entries..];
        let rows = self.diagonal[self.n..].iter().zip(&self.squares[self.n..]);
        for (whole, (diagonal, square)) in whole[self.n..].iter_mut().zip(rows) {
            *whole = diagonal - lower * square;
        }
        let deadline = self.deadline;
        match (self.ldl).factor_until(&self.values, &|| deadline.has_passed()) {
            Some(inertia) if inertia.positive == self.n => Inertia::Correct,
            Some(inertia) if inertia.positive < self.n => Inertia::Indefinite,
            _ => Inertia::Singular,
        }
    }

    /// Solves for `rhs` into `solution`, without refinement.
    pub fn solve_roughly(&mut self) {
        self.solution.copy_from_slice(&self.rhs);
        self.ldl.solve(&mut self.solution);
    }

    /// Keeps the right-hand side of the last solve, for [`KktMatrix::solve_for_change`].
    pub fn set_rhs_aside(&mut self) {
        std::mem::swap(&mut self.rhs, &mut self.residual);
    }

    /// As [`KktMatrix::solve`], from the last solution. A solve for the change in `rhs` errs by a
    /// fraction of that alone, which often leaves nothing to refine.
    pub fn solve_for_change(&mut self, allowed: Blocks) -> f64 {
        add_scaled(&mut self.residual, -1.0, &self.rhs);
        self.ldl.solve(&mut self.residual);
        add_scaled(&mut self.solution, -1.0, &self.residual);
        self.refine(allowed)
    }

    /// Solves for `rhs` into `solution`, and refines until the residuals are `allowed`. Returns
    /// the multiple of that which remains.
    pub fn solve(&mut self, allowed: Blocks) -> f64 {
        self.solve_roughly();
        self.refine(allowed)
    }

    fn refine(&mut self, allowed: Blocks) -> f64 {
        let mut error = self.find_residual(allowed);
        let is_damped = !self.pivots() && self.is_damped();
        if max_norm(&error) <= 1.0 && !is_damped {
            return max_norm(&error);
        }
        let mut blamed = blame(self.regularising_forces(&self.solution), error, allowed);
        let (mut rounds, mut before) = (0, f64::INFINITY);
        while rounds < PARAMETERS.most_rounds
            && max_norm(&error) > 1.0
            && max_norm(&error) <= PARAMETERS.least_gain * before
        {
            self.ldl.solve(&mut self.residual);
            add_scaled(&mut self.solution, -1.0, &self.residual);
            let forces = (blamed == [false; 2]).then(|| self.regularising_forces(&self.residual));
            before = max_norm(&error);
            error = self.find_residual(allowed);
            rounds += 1;
            // Rounding may have hidden the regularisation's part in the first error.
            if let Some(forces) = forces
                && max_norm(&error) > PARAMETERS.least_gain * before
            {
                blamed = blame(forces, error, allowed);
            }
        }
        let is_slow = rounds > PARAMETERS.cheap_rounds || max_norm(&error) > 1.0;
        let shows_rounding = rounds > 0 && blamed == [false; 2];
        if !self.pivots() {
            self.adjust(
                [is_slow && blamed[0] || is_damped, is_slow && blamed[1]],
                shows_rounding,
            );
        }
        max_norm(&error)
    }

    /// Whether the variables' regularisation takes a good fraction of the work that the solution does.
    /// Along a direction of very little curvature it can cut the step short and leave no residual.
    fn is_damped(&self) -> bool {
        let (dx, dy) = self.solution.split_at(self.n);
        let squares = dx
            .iter()
            .zip(&self.squares)
            .map(|(dx, square)| square * dx * dx);
        let work = dot(dx, &self.rhs[..self.n]).abs() + dot(dy, &self.rhs[self.n..]).abs();
        self.regularisation[0] * squares.sum::<f64>() > PARAMETERS.damped * work
    }

    /// The largest residual that each block's regularisation leaves in a solve that gave `v`.
    fn regularising_forces(&self, v: &[f64]) -> Blocks {
        [(0, 0..self.n), (1, self.n..v.len())].map(|(block, span)| {
            let terms = self.squares[span.clone()].iter().zip(&v[span]);
            self.regularisation[block]
                * terms.fold(0.0, |most, (square, v)| greater(most, square * v.abs()))
        })
    }

    /// Sets the regularisation for the next factorisation: less where it is to blame, and otherwise
    /// more if rounding has shown.
    fn adjust(&mut self, blamed: [bool; 2], shows_rounding: bool) {
        for (amount, is_blamed) in self.regularisation.iter_mut().zip(blamed) {
            if is_blamed {
                *amount = (*amount / PARAMETERS.adjustment).max(PARAMETERS.least_regularisation);
            } else if shows_rounding && *amount < PARAMETERS.greatest_regularisation {
                *amount = (*amount * PARAMETERS.adjustment).min(PARAMETERS.greatest_regularisation);
            }
        }
        if blamed[1] {
            self.harmless = lesser(self.regularisation[1], self.harmless);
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
        let (upper, rows) = (&mut upper[..dx.len()], self.jacobian.rows(jacobian));
        let terms = lower.iter_mut().zip(dy).zip(&self.diagonal[self.n..]);
        for (((residual, &dy), diagonal), (columns, entries)) in terms.zip(rows) {
            let mut sum = *residual;
            for (&j, &entry) in columns.iter().zip(entries) {
                sum += entry * dx[j as usize];
                upper[j as usize] += entry * dy;
            }
            *residual = sum;
            // The equation of a slack row is huge, and its error is really one in the multiplier.
            in_rows = worst(in_rows, sum.abs() / (allowed[1] - diagonal * allowed[0]));
        }
        [max_norm(upper) / allowed[0], in_rows]
    }
}

/// Which blocks' regularising `forces` account for their `error`.
fn blame(forces: Blocks, error: Blocks, allowed: Blocks) -> [bool; 2] {
    [0, 1].map(|block| error[block] > 1.0 && forces[block] > 0.5 * error[block] * allowed[block])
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

/// Where each of [`KktMatrix::values`] stands in the [`lower_triangle`].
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
