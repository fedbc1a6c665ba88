//! Newton's equations on the active set, solved by conjugate gradients with a constraint
//! preconditioner (Dollar, Gould, Schilders and Wathen, 2006):
//!
//! ```text
//! [ H + Σ   Jᵀ ] [d]   [r]
//! [   J    −D  ] [w] = [0]
//! ```
//!
//! Every product with `H` is the model's own.

use super::active_set::ActiveSet;
use super::conditions::{Conditions, VariableTerms};
use super::criteria::PrimalDual;
use super::preconditioner::{Aid, Preconditioner, is_hessian_cheap};
use crate::linalg::vector::{add_scaled, dot, finite_magnitude, fit, greater, lesser};
use crate::nlp::problem::{Problem, unlifted};

/// The iterations with Jacobi's preconditioner, before a factorisation is tried and where none can be.
const JACOBI_ITERATIONS: [usize; 2] = [30, 200];
/// Those with factors, which take two or three unless they were shifted or lack the Hessian.
const FACTORED_ITERATIONS: usize = 20;
/// Newton's step is found once `rᵀP⁻¹r` has fallen by this factor: for Jacobi's `P`, and for factors.
const SOLVED: [f64; 2] = [1e-16, 1e-12];
/// With factors, the gain that remains is taken to be at most this multiple of `rᵀP⁻¹r`.
const REMAINING: f64 = 1e6;
/// A random residual's part along negative curvature never shrinks, so none is likely to be left
/// once `rᵀP⁻¹r` has fallen by `MISSED / n`.
const MISSED: f64 = 1e-8;
/// A solver's inverse is believed if `rᵀr`, in Jacobi's units, has fallen by this factor too.
const VERIFIED: f64 = 1e-6;
/// `dᵀHd` below this fraction of `dᵀd`, in Jacobi's units, is zero. The iteration would overflow on it.
const SINGULAR: f64 = f64::EPSILON * f64::EPSILON;

/// What a solve is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    /// Newton's step, whose gain need not be known to better than `accuracy`.
    Step { accuracy: f64 },
    /// To meet negative curvature. `Σ` is left out.
    Curvature,
}

#[derive(Debug, Default)]
pub struct Vectors {
    /// The right-hand side of a solve, and then its solution or a direction of negative curvature.
    pub solution: Vec<f64>,
    /// A direction that is wanted again after other solves.
    pub saved: Vec<f64>,
    rhs: Vec<f64>,
    residual: Vec<f64>,
    /// Two with an entry for each variable and each row, which are free between solves.
    pub work: [Vec<f64>; 2],
    /// A trial point, and the rows there.
    pub point: Vec<f64>,
    pub rows: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Inverse {
    Jacobi,
    Lent,
    Factors,
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Converged,
    /// At the iteration limit, with no sign of negative curvature.
    Unfinished,
    Overflow,
    /// The solution is a direction with this `dᵀHd`, which is not positive. The part of Newton's step
    /// that was found before it is saved.
    Curvature(f64),
}

pub struct System<'a, 'b> {
    /// The problem as the solver has it, which may be lifted.
    pub problem: &'a mut dyn Problem,
    candidate: PrimalDual<'a>,
    pub at: &'a Conditions,
    aid: &'a mut Aid<'b>,
    pub active: &'a mut ActiveSet,
    pub preconditioner: &'a mut Preconditioner,
    pub vectors: &'a mut Vectors,
    inverse: Inverse,
    /// False once a test could not be run, for lack of factors or by overflow.
    pub is_sound: bool,
}

impl<'a, 'b> System<'a, 'b> {
    /// The problem's Hessian products must be those of `at`.
    pub fn new(
        problem: &'a mut dyn Problem,
        candidate: PrimalDual<'a>,
        at: &'a Conditions,
        aid: &'a mut Aid<'b>,
        (active, preconditioner, vectors): (
            &'a mut ActiveSet,
            &'a mut Preconditioner,
            &'a mut Vectors,
        ),
    ) -> Self {
        let (n, m) = (at.variables.len(), at.rows.len());
        for vector in [
            &mut vectors.solution,
            &mut vectors.rhs,
            &mut vectors.residual,
            &mut vectors.point,
        ] {
            fit(vector, n);
        }
        vectors.work.iter_mut().for_each(|work| fit(work, n + m));
        vectors.rows.resize(m, 0.0);
        vectors.saved.clear();
        vectors.saved.reserve(n);
        unlifted(problem, |problem| {
            active.identify(at, problem, &mut vectors.rhs)
        });
        let mut system = Self {
            problem,
            candidate,
            at,
            aid,
            active,
            preconditioner,
            vectors,
            inverse: Inverse::Jacobi,
            is_sound: true,
        };
        system.prepare();
        system
    }

    /// Takes on the active set's diagonal. Without rows, factors wait until they are needed.
    pub fn prepare(&mut self) {
        self.preconditioner.equilibrate(self.at, self.active);
        self.inverse = match self.aid {
            Aid::Inverse(_) => Inverse::Lent,
            _ => Inverse::Jacobi,
        };
        if self.has_rows() || matches!(self.aid, Aid::Matrix(_)) {
            self.is_sound &= self.factor(true);
        }
    }

    /// Whether any row is in the system.
    pub fn has_rows(&self) -> bool {
        let n = self.at.variables.len();
        (self.preconditioner.units[n..].iter()).any(|&unit| unit > 0.0)
    }

    /// With no `hessian`, the factors project onto the constraints that are held.
    pub fn factor(&mut self, hessian: bool) -> bool {
        let (point, diagonal) = ((self.candidate, self.at), &self.active.diagonal[..]);
        let is_done =
            (self.preconditioner).factor(self.problem, point, (diagonal, hessian), self.aid);
        self.inverse = if is_done {
            Inverse::Factors
        } else {
            Inverse::Jacobi
        };
        is_done
    }

    /// Runs `work` with factors that keep the rows. A large shift of the Hessian makes them look soft.
    pub fn with_stiff_rows<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let is_soft = self.preconditioner.shift > 1.0 && self.has_rows();
        if is_soft {
            self.is_sound &= self.factor(false);
        }
        let found = work(self);
        if is_soft {
            self.prepare();
        }
        found
    }

    /// Overwrites the first of the work vectors with the preconditioner's inverse times it.
    pub fn precondition(&mut self) {
        let (n, v) = (self.at.variables.len(), &mut self.vectors.work[0]);
        let units = &self.preconditioner.units;
        let mask = |v: &mut [f64]| {
            (v.iter_mut().zip(units)).for_each(|(v, &unit)| *v = if unit > 0.0 { *v } else { 0.0 })
        };
        match (self.inverse, &mut *self.aid) {
            (Inverse::Factors, aid) => self.preconditioner.solve(n, aid, v),
            (Inverse::Lent, Aid::Inverse(inverse)) => {
                mask(v);
                inverse(&mut v[..n]);
                mask(v);
            }
            _ => {
                mask(v);
                (v.iter_mut().zip(units)).for_each(|(v, unit)| *v *= unit * unit);
            }
        }
    }

    /// Solves for the right-hand side in `solution`.
    pub fn solve(&mut self, purpose: Purpose) -> Outcome {
        self.vectors.rhs.copy_from_slice(&self.vectors.solution);
        let may_factor = self.inverse != Inverse::Factors && is_hessian_cheap(self.problem);
        let outcome = match self.iterate(purpose, may_factor) {
            Outcome::Unfinished | Outcome::Overflow if may_factor => {
                self.factor(true);
                self.iterate(purpose, false)
            }
            outcome => outcome,
        };
        self.is_sound &= outcome != Outcome::Overflow;
        outcome
    }

    fn iterate(&mut self, purpose: Purpose, is_brief: bool) -> Outcome {
        let (n, is_jacobi) = (self.at.variables.len(), self.inverse == Inverse::Jacobi);
        let limit = match is_jacobi {
            true => JACOBI_ITERATIONS[usize::from(!is_brief)],
            false => FACTORED_ITERATIONS,
        };
        let vectors = &mut *self.vectors;
        let given = vectors.rhs.iter().zip(&self.preconditioner.units);
        for (r, (&rhs, &unit)) in vectors.residual.iter_mut().zip(given) {
            *r = if unit > 0.0 { rhs } else { 0.0 };
        }
        vectors.solution.fill(0.0);
        vectors.work[1].fill(0.0);
        let (first, mut square, mut goal) = (self.jacobi_square(), f64::INFINITY, None);
        let (fraction, negligible) = match purpose {
            Purpose::Step { .. } if is_jacobi => (SOLVED[0], 0.0),
            Purpose::Step { accuracy } => (SOLVED[1], accuracy / REMAINING),
            Purpose::Curvature if self.is_shifted() => (f64::EPSILON.powi(2), 0.0),
            Purpose::Curvature => (MISSED / n as f64, 0.0),
        };
        for _ in 0..=limit.min(3 * n) {
            let Vectors {
                residual,
                work: [z, _],
                ..
            } = &mut *self.vectors;
            z[..n].copy_from_slice(residual);
            z[n..].fill(0.0);
            self.precondition();
            let Vectors { residual, work, .. } = &*self.vectors;
            let before = std::mem::replace(&mut square, dot(residual, &work[0][..n]));
            if square <= *goal.get_or_insert(greater(fraction * square, negligible))
                && (self.inverse != Inverse::Lent || self.jacobi_square() <= VERIFIED * first)
            {
                return Outcome::Converged;
            }
            if !square.is_finite() {
                return Outcome::Overflow;
            }
            if self.problem.deadline().has_passed() || square <= 0.0 {
                break;
            }
            let [z, p] = &mut self.vectors.work;
            (p.iter_mut().zip(&*z)).for_each(|(p, z)| *p = z + square / before * *p);
            let curvature = self.multiply(purpose != Purpose::Curvature);
            let Vectors {
                solution,
                saved,
                residual,
                work: [product, p],
                ..
            } = &mut *self.vectors;
            if curvature <= SINGULAR * square_in(&self.preconditioner.units, &p[..n]) {
                if purpose != Purpose::Curvature {
                    saved.clone_from(solution);
                }
                solution.copy_from_slice(&p[..n]);
                return Outcome::Curvature(match purpose {
                    Purpose::Curvature if curvature < 0.0 => self.steepen(curvature),
                    _ => lesser(curvature, 0.0),
                });
            }
            add_scaled(solution, square / curvature, &p[..n]);
            add_scaled(residual, -square / curvature, &product[..n]);
        }
        Outcome::Unfinished
    }

    /// The first direction `p` of negative curvature may have barely any. This takes a step of descent,
    /// `d = p − αP⁻¹Hp`, no longer than `p`, and returns `dᵀHd`. `Hp` is in the first work vector.
    fn steepen(&mut self, curvature: f64) -> f64 {
        let (n, vectors) = (self.at.variables.len(), &mut *self.vectors);
        vectors.residual.copy_from_slice(&vectors.work[0][..n]);
        vectors.work[0][n..].fill(0.0);
        self.precondition();
        self.vectors.work.swap(0, 1);
        let along = self.multiply(false);
        let Vectors {
            solution,
            residual,
            work: [_, z],
            ..
        } = &mut *self.vectors;
        let cross = dot(residual, &z[..n]);
        let units = &self.preconditioner.units;
        let alike = (square_in(units, solution) / square_in(units, &z[..n])).sqrt();
        let alpha = if along > 0.0 {
            lesser(cross / along, alike)
        } else {
            alike
        };
        if !(alpha > 0.0 && alpha.is_finite()) {
            return curvature;
        }
        add_scaled(solution, -alpha, &z[..n]);
        curvature - alpha * (2.0 * cross - alpha * along)
    }

    /// Whether the factors needed a shift, which is a sign of negative curvature.
    fn is_shifted(&self) -> bool {
        self.inverse == Inverse::Factors
            && self.preconditioner.shift > self.preconditioner.row_regularisation
    }

    fn jacobi_square(&self) -> f64 {
        let parts = self.vectors.residual.iter().zip(&self.preconditioner.units);
        parts.map(|(r, unit)| (r * unit).powi(2)).sum()
    }

    /// For `(d, w)` in the second work vector, writes `(H + Σ)d + Jᵀw` to the first, and returns
    /// `dᵀ(H + Σ)d + wᵀDw`.
    fn multiply(&mut self, sigma: bool) -> f64 {
        let (n, [product, p]) = (self.at.variables.len(), &mut self.vectors.work);
        let (units, diagonal) = (&self.preconditioner.units, &self.active.diagonal);
        unlifted(self.problem, |problem| {
            problem.uncounted_product(&p[..n], &mut product[..n])
        });
        for (j, product) in product[..n].iter_mut().enumerate() {
            *product = if units[j] > 0.0 && product.is_finite() {
                *product
            } else {
                0.0
            };
            *product += if sigma && units[j] > 0.0 {
                diagonal[j] * p[j]
            } else {
                0.0
            };
        }
        let mut curvature = dot(&p[..n], &product[..n]);
        for k in (n..p.len()).filter(|&k| p[k] != 0.0) {
            let regularisation = self.preconditioner.row_regularisation * (p[k] / units[k]).powi(2);
            curvature += diagonal[k] * p[k] * p[k] + regularisation;
            for (j, entry) in self.at.at.row(k - n).filter(|&(j, _)| units[j] > 0.0) {
                product[j] += entry * p[k];
            }
        }
        curvature
    }

    /// `dᵀHd` for the solution `d`.
    pub fn curvature(&mut self) -> f64 {
        let Vectors {
            solution,
            work: [_, p],
            ..
        } = &mut *self.vectors;
        p.fill(0.0);
        p[..solution.len()].copy_from_slice(solution);
        self.multiply(false)
    }

    /// Makes the solution one `unit` long, and returns what it was multiplied by.
    pub fn normalise(&mut self, unit: fn(&VariableTerms) -> f64) -> Option<f64> {
        let moves = self.vectors.solution.iter().zip(&self.at.variables);
        let factor = moves
            .map(|(d, terms)| d.abs() / unit(terms))
            .fold(0.0, greater)
            .recip();
        let is_usable = factor.is_normal();
        (self.vectors.solution.iter_mut())
            .for_each(|d| *d = if is_usable { factor * *d } else { 0.0 });
        is_usable.then_some(factor)
    }
}

/// `Σ (dⱼ/uⱼ)²` over the variables that are free.
fn square_in(units: &[f64], d: &[f64]) -> f64 {
    d.iter()
        .zip(units)
        .map(|(d, unit)| finite_magnitude(d / unit).powi(2))
        .sum()
}
