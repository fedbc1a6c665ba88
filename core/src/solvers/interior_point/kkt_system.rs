//! Newton's equations for the barrier problem, (13) in Wächter and Biegler (2006), with the rows'
//! slacks eliminated and the dual regularisation of Armand and Omheni (2017):
//!
//! ```text
//! [ H + Σx + δw        Jᵀ       ] [dx]
//! [      J       −(δc + 1/Σs)   ] [dy] = rhs
//! ```

use super::iterate::Iterate;
use super::step::Step;
use crate::linalg::memory::TooLarge;
use crate::linalg::vector::{add_scaled, fit, greater, max_norm};
use crate::nlp::kkt_matrix::{Blocks, Inertia, KktMatrix};
use crate::nlp::problem::Problem;

struct Parameters {
    /// The residual that a solve may leave in each block, as a fraction of its right-hand side.
    accuracy: f64,
    /// The variables' right-hand side counts as at least this fraction of the rows'.
    least_dual_side: f64,
    /// The rows' counts as at least this.
    least_primal_side: f64,
    /// Residuals below this may be rounding.
    rounding: f64,
    /// Σ of a slack that has no bound.
    least_sigma: f64,
    /// Steps are measured against each entry of `w`, or against this for one that is smaller.
    small_entry: f64,
    /// δc in the least-squares estimate of the multipliers (36) is this over m², since m rows that
    /// difference neighbours have a singular value near 1/m.
    estimate_regularisation: f64,
    /// λmax. An estimate beyond `max(λmax, 10·‖∇f‖₁)` comes from nearly dependent rows, and does more
    /// harm than zeros. Along a chain of rows, multipliers add up the gradient.
    largest_estimate: f64,
}

const PARAMETERS: Parameters = Parameters {
    accuracy: 1e-5,
    least_dual_side: 1e-3,
    least_primal_side: 1e-7,
    rounding: 1e-13,
    least_sigma: 1e-100,
    small_entry: 1e-6,
    estimate_regularisation: 1e-8,
    largest_estimate: 1e3,
};

/// The diagonal entry of a variable that must not move.
pub const RIGID: f64 = 1e30;

/// δc
#[derive(Clone, Copy, Debug)]
pub enum DualRegularisation {
    /// The same for every row: the inverse weight of a penalty.
    Penalty(f64),
    /// Tiny, and times the square of each row's gradient, so that all yield alike.
    Relative(f64),
}

#[derive(Debug)]
pub struct KktSystem {
    pub matrix: KktMatrix,
    /// Σ, the barrier's curvature in `w`.
    sigma: Vec<f64>,
    /// What the step is to remove from each row.
    pub row_targets: Vec<f64>,
    /// What each product of a bound slack and its multiplier is to become.
    pub complementarity_targets: Vec<f64>,
    /// The most that the variables' right-hand side counts for, when a solve is judged.
    pub dual_side: f64,
    /// The right-hand side for `w`, before the slacks are eliminated.
    forces: Vec<f64>,
    /// δw and δc of the factors.
    pub shift: f64,
    regularisation: DualRegularisation,
    pub step: Step,
    /// The plain step, while a correction of it is on trial.
    uncorrected: Step,
}

/// How strongly δw acts on a variable: less on a large one, which has further to go.
fn metric(x: f64) -> f64 {
    1.0 / x.abs().max(1.0)
}

impl KktSystem {
    pub fn new(problem: &dyn Problem) -> Result<Self, TooLarge> {
        let order = problem.variable_count() + problem.row_count();
        Ok(Self {
            matrix: KktMatrix::new(problem)?,
            sigma: vec![0.0; order],
            row_targets: vec![0.0; problem.row_count()],
            complementarity_targets: Vec::new(),
            forces: vec![0.0; order],
            dual_side: f64::INFINITY,
            shift: 0.0,
            regularisation: DualRegularisation::Relative(0.0),
            step: Step::default(),
            uncorrected: Step::default(),
        })
    }

    /// Loads the derivatives at the iterate, with the objective at this weight, and aims at a step
    /// that removes the residuals and reaches the central path at `mu`.
    pub fn load(&mut self, problem: &mut dyn Problem, iterate: &Iterate, weight: f64, mu: f64) {
        let Iterate {
            layout,
            point,
            duals,
            ..
        } = iterate;
        let hessian = self.matrix.hessian_mut();
        problem.hessian(iterate.x(), weight, &duals.y, hessian);
        // Inertia correction makes up for curvature that is undefined here.
        for entry in hessian {
            *entry = if entry.is_finite() { *entry } else { 0.0 };
        }
        self.matrix.set_jacobian(&iterate.jacobian);
        self.sigma[..layout.n].fill(0.0);
        self.sigma[layout.n..].fill(PARAMETERS.least_sigma);
        for ((bound, slack), z) in layout.bounds.iter().zip(&point.slacks).zip(&duals.z) {
            self.sigma[bound.index()] += z / slack;
        }
        self.row_targets.copy_from_slice(&point.residuals);
        self.dual_side = f64::INFINITY;
        // Steps that chase rounding errors never let large multipliers settle.
        for (i, target) in self
            .row_targets
            .iter_mut()
            .enumerate()
            .filter(|(_, target)| target.abs() < PARAMETERS.rounding)
        {
            let terms: f64 = iterate
                .row(i)
                .map(|(j, entry)| (entry * point.w[j]).abs())
                .sum();
            *target = if target.abs() <= f64::EPSILON * terms {
                0.0
            } else {
                *target
            };
        }
        fit(&mut self.complementarity_targets, layout.bounds.len());
        self.complementarity_targets.fill(mu);
        for step in [&mut self.step, &mut self.uncorrected] {
            fit(&mut step.w, layout.n + layout.m);
            fit(&mut step.y, layout.m);
            fit(&mut step.z, layout.bounds.len());
        }
    }

    /// Adds a proximal term for each variable whose diagonal entry in the loaded Hessian is zero.
    pub fn damp_linear_variables(&mut self, iterate: &Iterate, shift: f64) {
        for (j, &x) in iterate.x().iter().enumerate() {
            self.sigma[j] += f64::from(self.matrix.hessian_diagonal(j) == 0.0) * shift * metric(x);
        }
    }

    pub fn factor(
        &mut self,
        iterate: &Iterate,
        shift: f64,
        regularisation: DualRegularisation,
    ) -> Inertia {
        (self.shift, self.regularisation) = (shift, regularisation);
        let (layout, matrix) = (&iterate.layout, &mut self.matrix);
        matrix.diagonal[..layout.n].copy_from_slice(&self.sigma[..layout.n]);
        if shift > 0.0 {
            (matrix.diagonal.iter_mut().zip(iterate.x()))
                .for_each(|(entry, &x)| *entry += shift * metric(x));
        }
        for &(j, _) in &layout.pins {
            matrix.diagonal[j] += match regularisation {
                DualRegularisation::Penalty(_) => RIGID,
                DualRegularisation::Relative(_) => 1.0,
            };
        }
        layout.held.iter().for_each(|&j| matrix.diagonal[j] = RIGID);
        for (row, &is_fixed) in (layout.n..).zip(&layout.is_equation) {
            let own = match (regularisation, matrix.squares[row]) {
                (DualRegularisation::Penalty(delta), _)
                | (DualRegularisation::Relative(delta), 0.0) => delta,
                (DualRegularisation::Relative(delta), square) => delta * square,
            };
            matrix.diagonal[row] = -own - if is_fixed { 0.0 } else { 1.0 / self.sigma[row] };
        }
        matrix.factor()
    }

    /// Solves for the step that meets the targets. Returns the residual, as a multiple of what is
    /// allowed.
    pub fn solve(&mut self, iterate: &Iterate, mu: f64) -> f64 {
        self.write_rhs(iterate, mu);
        let error = self.matrix.solve(self.allowed_residuals());
        self.expand_solution(iterate);
        let moves = self.step.w.iter().zip(&iterate.point.w);
        self.step.size = moves.fold(0.0, |most, (d, w)| {
            greater(most, d.abs() / (w.abs() + PARAMETERS.small_entry))
        });
        error
    }

    /// Corrects the last solve for new targets. It leaves the step's size as it was.
    pub fn solve_again(&mut self, iterate: &Iterate, mu: f64) {
        self.matrix.set_rhs_aside();
        self.write_rhs(iterate, mu);
        self.matrix.solve_for_change(self.allowed_residuals());
        self.expand_solution(iterate);
    }

    fn write_rhs(&mut self, iterate: &Iterate, mu: f64) {
        let Iterate { layout, point, .. } = iterate;
        (self.forces.iter_mut().zip(&iterate.slopes)).for_each(|(force, slope)| *force = -slope);
        for ((bound, slack), target) in layout
            .bounds
            .iter()
            .zip(&point.slacks)
            .zip(&self.complementarity_targets)
        {
            self.forces[bound.index()] += bound.sign() * (target / slack - mu * bound.damping());
        }
        self.eliminate_slacks(iterate);
    }

    fn allowed_residuals(&self) -> Blocks {
        let primal = max_norm(&self.row_targets);
        let sides = [
            max_norm(&self.forces)
                .min(self.dual_side)
                .max(PARAMETERS.least_dual_side * primal),
            primal.max(PARAMETERS.least_primal_side),
        ];
        sides.map(|side| (PARAMETERS.accuracy * side).max(f64::MIN_POSITIVE))
    }

    fn eliminate_slacks(&mut self, iterate: &Iterate) {
        let n = iterate.layout.n;
        self.matrix.rhs[..n].copy_from_slice(&self.forces[..n]);
        for (i, &is_fixed) in iterate.layout.is_equation.iter().enumerate() {
            let yielded = if is_fixed {
                0.0
            } else {
                self.forces[n + i] / self.sigma[n + i]
            };
            self.matrix.rhs[n + i] = yielded - self.row_targets[i];
        }
    }

    /// Recovers what the system left out.
    fn expand_solution(&mut self, iterate: &Iterate) {
        let (
            Iterate {
                layout,
                point,
                duals,
                ..
            },
            step,
        ) = (iterate, &mut self.step);
        let n = layout.n;
        step.w[..n].copy_from_slice(&self.matrix.solution[..n]);
        layout.pins.iter().for_each(|&(j, _)| step.w[j] = 0.0);
        layout.held.iter().for_each(|&j| step.w[j] = 0.0);
        step.y.copy_from_slice(&self.matrix.solution[n..]);
        let delta = match self.regularisation {
            DualRegularisation::Penalty(delta) => delta,
            DualRegularisation::Relative(_) => 0.0,
        };
        for (i, &is_fixed) in layout.is_equation.iter().enumerate() {
            // Of a slack's two equations, the one that does not magnify the solve's error.
            step.w[n + i] = match self.sigma[n + i] {
                _ if is_fixed => 0.0,
                sigma @ 1.0.. => (self.forces[n + i] + step.y[i]) / sigma,
                _ => {
                    let change: f64 = iterate.row(i).map(|(j, entry)| entry * step.w[j]).sum();
                    change + self.row_targets[i] - delta * step.y[i]
                }
            };
        }
        for (k, bound) in layout.bounds.iter().enumerate() {
            let target = self.complementarity_targets[k] - duals.z[k] * bound.widening(&step.w);
            step.z[k] = target / point.slacks[k] - duals.z[k];
        }
    }

    /// Exchanges the step for the one set aside.
    pub fn swap_steps(&mut self) {
        std::mem::swap(&mut self.step, &mut self.uncorrected);
    }

    /// Sets the rows' multipliers to those that best balance the gradient (36).
    pub fn estimate_multipliers(&mut self, problem: &dyn Problem, iterate: &mut Iterate) {
        let (
            Iterate {
                layout,
                duals,
                jacobian,
                gradient,
                ..
            },
            matrix,
        ) = (iterate, &mut self.matrix);
        duals.y.fill(0.0);
        // They matter only through the Hessian.
        if (0..layout.m).all(|i| problem.is_linear_row(i)) {
            return;
        }
        let n = layout.n;
        matrix.hessian_mut().fill(0.0);
        matrix.set_jacobian(jacobian);
        matrix.diagonal[..n].fill(1.0);
        for (entry, &is_fixed) in matrix.diagonal[n..].iter_mut().zip(&layout.is_equation) {
            *entry = if is_fixed {
                -PARAMETERS.estimate_regularisation / (layout.m as f64).powi(2)
            } else {
                -1.0
            };
        }
        matrix.rhs.fill(0.0);
        add_scaled(&mut matrix.rhs[..n], -1.0, gradient);
        for (bound, z) in layout.bounds.iter().zip(&duals.z) {
            matrix.rhs[bound.index()] += bound.sign() * z;
        }
        let (largest, total) = (
            max_norm(&matrix.rhs),
            matrix.rhs.iter().map(|g| g.abs()).sum::<f64>(),
        );
        let allowed = [1e-3 * largest, 1e-3 * largest / layout.m as f64];
        while largest > 0.0 && matrix.factor() == Inertia::Correct {
            let before = matrix.regularisation;
            let error = matrix.solve(allowed);
            if max_norm(&matrix.solution[n..]) > PARAMETERS.largest_estimate.max(10.0 * total) {
                break;
            }
            if error <= 1.0 || matrix.regularisation[1] >= before[1] {
                duals.y.copy_from_slice(&matrix.solution[n..]);
                break;
            }
        }
    }
}
