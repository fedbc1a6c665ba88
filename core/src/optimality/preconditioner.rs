//! An approximate inverse of the KKT matrix. It decides how fast the check's iterations converge,
//! and not what they converge to, so a solver's may stand in.

use super::active_set::ActiveSet;
use super::conditions::Conditions;
use super::criteria::PrimalDual;
use crate::linalg::vector::{finite_magnitude, greater, lesser, zeroed};
use crate::nlp::kkt_matrix::{Inertia, KktMatrix};
use crate::nlp::problem::Problem;

/// δ on the diagonal of the equilibrated matrix, for factors in a fixed order and with pivoting.
const REGULARISATION: [f64; 2] = [1e-8, 1e-11];
/// The least factor by which δ rises until the inertia is right, and the most that it may be.
const SHIFT_RISE: f64 = 100.0;
const GREATEST_SHIFT: f64 = 1e100;
/// The Hessian is formed if that takes at most max(2e6, 100·(n + m)) multiplications.
const CHEAP_HESSIAN: usize = 2_000_000;
const COST_PER_UNKNOWN: usize = 100;
/// The objective's unit is at least this fraction of its largest change over one scale factor.
const LEAST_UNIT: f64 = 1e-6;
/// A variable's stiffness is at least this fraction of `|H·r|ⱼ / rⱼ`.
const COUPLED: f64 = 1e-4;

/// What a solver lends to the check, to spare it work.
pub enum Aid<'a> {
    None,
    /// A matrix of the problem's pattern. The check overwrites its values and factors.
    Matrix(&'a mut KktMatrix),
    /// Multiplies by an approximate inverse of the Hessian, which is positive semidefinite.
    Inverse(&'a mut dyn FnMut(&mut [f64])),
}

#[derive(Debug, Default)]
pub struct Preconditioner {
    /// The unit of each variable and row, or zero if it is not in the system.
    pub units: Vec<f64>,
    /// The number of variables that lifting has added to the matrix.
    lifted: usize,
    /// δ of the variables and of the rows, in the last factors.
    pub shift: f64,
    pub row_regularisation: f64,
    /// The check's own matrix, once it has needed one, and whether that has the whole Hessian.
    own: Option<(KktMatrix, bool)>,
}

pub fn is_hessian_cheap(problem: &dyn Problem) -> bool {
    let unknowns = problem.variable_count() + problem.row_count();
    problem.hessian_cost() <= CHEAP_HESSIAN.max(COST_PER_UNKNOWN.saturating_mul(unknowns))
}

impl Preconditioner {
    /// Chooses units in which `|Hⱼⱼ| + Σⱼ` is at most 1, and the largest entry of each row is 1.
    pub fn equilibrate(&mut self, at: &Conditions, active: &ActiveSet) {
        let (n, objective, diagonal) = (at.variables.len(), objective_unit(at), &active.diagonal);
        self.units.clear();
        for (j, terms) in at.variables.iter().enumerate() {
            // These are roots of stiffnesses, whose squares may overflow.
            let own = (at.hessian_diagonal[j] + diagonal[j]).sqrt();
            // With little curvature of its own, it would dwarf the variables in its products and its rows.
            let coupled = (COUPLED * finite_magnitude(active.coupling[j] / terms.radius)).sqrt();
            let partial =
                finite_magnitude(at.at.gradient[j]) * f64::from(at.hessian_diagonal[j] == 0.0);
            let least = greater(objective.sqrt() / terms.radius, partial / objective.sqrt());
            // Without rows, Jacobi's units leave each variable's own curvature visible.
            let is_alone = terms.column_norm == 0.0 && own > f64::EPSILON * least;
            let root = if is_alone { own } else { greater(own, least) };
            self.units
                .push(finite_magnitude(greater(root, coupled).recip()));
        }
        self.equilibrate_rows(at, &diagonal[n..], objective);
    }

    /// Takes the scale factors for units, as a projection needs.
    pub fn equilibrate_by_scales(&mut self, at: &Conditions, diagonal: &[f64]) {
        let sizes = at.variables.iter().zip(diagonal);
        self.units.clear();
        (self.units).extend(sizes.map(|(terms, sigma)| terms.size * f64::from(sigma.is_finite())));
        self.equilibrate_rows(at, &diagonal[at.variables.len()..], 1.0);
    }

    fn equilibrate_rows(&mut self, at: &Conditions, diagonal: &[f64], objective: f64) {
        for (i, terms) in at.rows.iter().enumerate() {
            let entries = at
                .at
                .row(i)
                .map(|(j, a)| finite_magnitude(a * self.units[j]));
            let norm = match greater(entries.fold(0.0, greater), diagonal[i].sqrt()) {
                0.0 => terms.scaled_terms / objective.sqrt(),
                norm => norm,
            };
            self.units.push(finite_magnitude(norm.recip()));
        }
    }

    /// Factorises `[H + Σ, Jᵀ; J, −D]`, shifted until it has the inertia of a minimum. With no
    /// `hessian` it takes the identity for `H + Σ`. `false` if there is no room or no time.
    pub fn factor(
        &mut self,
        problem: &mut dyn Problem,
        (candidate, at): (PrimalDual<'_>, &Conditions),
        (diagonal, hessian): (&[f64], bool),
        aid: &mut Aid<'_>,
    ) -> bool {
        if !matches!(aid, Aid::Matrix(_)) && self.own.is_none() {
            self.own = analyse(problem);
        }
        let (matrix, is_whole) = match (aid, &mut self.own) {
            (Aid::Matrix(matrix), _) => (&mut **matrix, true),
            (_, Some((matrix, is_whole))) => (matrix, *is_whole),
            (_, None) => return false,
        };
        let (n, lifted_n) = (at.variables.len(), problem.variable_count());
        let PrimalDual { x, multipliers } = candidate;
        matrix.deadline = problem.deadline();
        matrix.hessian_mut().fill(0.0);
        let mut room = std::mem::take(&mut matrix.solution);
        if hessian && is_whole {
            let weights = &mut room[..multipliers.len()];
            weights.copy_from_slice(multipliers);
            weights[..at.rows.len()].copy_from_slice(&at.multipliers);
            problem.uncounted_hessian(x, weights, matrix.hessian_mut());
        }
        match lifted_n > n {
            true => problem.jacobian(x, matrix.jacobian_mut()),
            false => matrix.jacobian_mut().copy_from_slice(at.at.jacobian()),
        }
        let units = zeroed(&mut room, lifted_n + problem.row_count());
        units[..n].copy_from_slice(&self.units[..n]);
        units[lifted_n..][..at.rows.len()].copy_from_slice(&self.units[n..]);
        for (j, i) in (n..lifted_n).zip(at.rows.len()..) {
            // Row i defines the lifted variable j, with a coefficient of 1.
            let entries = matrix.row(i).map(|(k, a)| finite_magnitude(a * units[k]));
            units[j] = entries.fold(f64::MIN_POSITIVE.sqrt(), greater);
            units[lifted_n + i] = units[j].recip();
        }
        matrix.scale(units);
        (matrix.solution, self.lifted) = (room, lifted_n - n);
        let least = REGULARISATION[usize::from(matrix.pivots())];
        let mut shifts = [least; 2];
        while shifts[0] <= GREATEST_SHIFT && !matrix.deadline.has_passed() {
            matrix.diagonal[..lifted_n].fill(shifts[0]);
            matrix.diagonal[lifted_n..].fill(-shifts[1]);
            for (k, &unit) in self.units.iter().enumerate() {
                let (place, sign) = if k < n {
                    (k, 1.0)
                } else {
                    (k - n + lifted_n, -1.0)
                };
                matrix.diagonal[place] += sign
                    * match unit {
                        0.0 => 1.0,
                        _ if k < n && !hessian => 1.0,
                        _ if k < n && !is_whole => {
                            (at.hessian_diagonal[k] + diagonal[k]) * unit * unit
                        }
                        _ => diagonal[k] * unit * unit,
                    };
            }
            [self.shift, self.row_regularisation] = shifts;
            match matrix.factor() {
                Inertia::Correct => return true,
                Inertia::Indefinite => shifts[0] *= greater(shifts[0], SHIFT_RISE),
                Inertia::Singular => shifts = shifts.map(|shift| shift * SHIFT_RISE),
            }
        }
        false
    }

    /// Overwrites `v`, for `n` variables and the rows, with the last factors' inverse times it.
    pub fn solve(&mut self, n: usize, aid: &mut Aid<'_>, v: &mut [f64]) {
        let matrix = match (aid, &mut self.own) {
            (Aid::Matrix(matrix), _) => &mut **matrix,
            (_, Some((matrix, _))) => matrix,
            (_, None) => return,
        };
        let place = |k: usize| if k < n { k } else { k + self.lifted };
        let weighted = |unit: f64, v: f64| if unit > 0.0 { unit * v } else { 0.0 };
        matrix.rhs.fill(0.0);
        for (k, (&v, &unit)) in v.iter().zip(&self.units).enumerate() {
            matrix.rhs[place(k)] = weighted(unit, v);
        }
        matrix.solve_roughly();
        for (k, (v, &unit)) in v.iter_mut().zip(&self.units).enumerate() {
            *v = weighted(unit, matrix.solution[place(k)]);
        }
    }
}

/// With the whole Hessian if that is cheap, and otherwise with its diagonal.
fn analyse(problem: &dyn Problem) -> Option<(KktMatrix, bool)> {
    let is_affordable = is_hessian_cheap(problem) && problem.plan_hessian().is_ok();
    let whole = is_affordable
        .then(|| KktMatrix::new(problem).ok())
        .flatten();
    let diagonal = || Some((KktMatrix::without_hessian(problem).ok()?, false));
    whole.map(|matrix| (matrix, true)).or_else(diagonal)
}

/// The size that gains are judged against, so that δ can hide none within the scale factors.
fn objective_unit(at: &Conditions) -> f64 {
    let change = |j: usize| {
        let size = at.variables[j].radius;
        finite_magnitude(at.at.gradient[j] * size) + at.hessian_diagonal[j] * size * size
    };
    let largest = (0..at.variables.len()).map(change).fold(0.0, greater);
    let largest = lesser(
        largest,
        greater(at.objective.first_order, at.typical_objective),
    );
    match greater(at.objective.value, LEAST_UNIT * largest) {
        unit if unit.is_normal() => unit,
        _ => 1.0,
    }
}
