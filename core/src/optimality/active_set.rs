//! Which bounds and rows hold a point, and the diagonal that says so in the KKT matrix.

use super::conditions::Conditions;
use super::first_order::violation;
use crate::linalg::vector::{finite_magnitude, greater, lesser, perturbation, zeroed};
use crate::nlp::problem::Problem;

/// A constraint is active within this fraction of the radii.
const ACTIVE: f64 = 1e-4;
/// A force on a variable is clear above this fraction of the terms in its derivative.
const BINDING: f64 = 1e-5;
/// Below this fraction of `|H·r|ⱼ`, negative curvature could overcome it within a short move.
const OUTWEIGHED: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Activity {
    Inactive,
    /// Active, with a multiplier that may be zero.
    Weak,
    /// Active with a clear multiplier, which curvature may outweigh.
    Binding,
    /// Active beyond doubt, or an equation.
    Strong,
}

impl Activity {
    /// Whether a direction of negative curvature may leave it.
    pub fn may_release(self) -> bool {
        matches!(self, Self::Weak | Self::Binding)
    }
}

/// Each vector has an entry for each variable, and then one for each row.
#[derive(Debug, Default)]
pub struct ActiveSet {
    pub activity: Vec<Activity>,
    /// `Σⱼ`, which is infinite for a variable that is held, and `Dᵢ`, which is infinite for a row
    /// that is left out.
    pub diagonal: Vec<f64>,
    /// `H·r`, for the radii `r` with random signs.
    pub coupling: Vec<f64>,
    /// The rows whose multipliers diverge.
    pub diverging: Vec<usize>,
}

impl ActiveSet {
    /// Classifies the constraints, and sets the diagonal of Coleman and Li's Newton step (1996):
    /// `Σⱼ = |∇ⱼL| / min(slack, sⱼ)` and `Dᵢ = slack / |yᵢ|`, where they are not binding.
    pub fn identify(&mut self, at: &Conditions, problem: &mut dyn Problem, spare: &mut [f64]) {
        let least_force = self.find_thresholds(at, problem, spare);
        let domain = problem.domain();
        self.activity.clear();
        self.diagonal.clear();
        self.activity
            .reserve_exact(at.variables.len() + at.rows.len());
        self.diagonal
            .reserve_exact(at.variables.len() + at.rows.len());
        for (j, terms) in at.variables.iter().enumerate() {
            let (x, force, slack) = (at.at.x[j], terms.partial.abs(), at.bound_slack(domain, j));
            let near = ACTIVE * terms.radius;
            let is_near = lesser(x - domain.lower[j], domain.upper[j] - x) <= near;
            self.push(match self.grade(at, j, force, least_force[j]) {
                held @ (Activity::Binding | Activity::Strong) if slack <= near => {
                    (held, f64::INFINITY)
                }
                _ => (
                    weak_if(is_near),
                    greater(force / slack.clamp(0.0, terms.size), 0.0),
                ),
            });
        }
        for i in 0..at.rows.len() {
            let (y, slack) = (at.multipliers[i].abs(), at.slack(domain, i));
            let is_active = slack <= ACTIVE * at.row_radius(i);
            let grades = at
                .at
                .row(i)
                .map(|(j, entry)| self.grade(at, j, y * entry.abs(), least_force[j]));
            self.push(match grades.filter(|_| is_active).max() {
                _ if domain.row_lower[i] == domain.row_upper[i] => (Activity::Strong, 0.0),
                Some(held @ (Activity::Binding | Activity::Strong)) => (held, 0.0),
                _ if violation(at, problem, i) > 0.0 => (Activity::Weak, 0.0),
                _ => (
                    weak_if(is_active),
                    lesser(greater(slack, 0.0) / y, f64::INFINITY),
                ),
            });
        }
    }

    /// The activity of an active constraint that exerts this force on variable `j`.
    fn grade(&self, at: &Conditions, j: usize, force: f64, least_force: f64) -> Activity {
        let curved = greater(
            at.hessian_diagonal[j] * at.variables[j].radius,
            finite_magnitude(self.coupling[j]),
        );
        match (force > least_force, force > OUTWEIGHED * curved) {
            (true, true) => Activity::Strong,
            (true, false) => Activity::Binding,
            (false, _) => Activity::Weak,
        }
    }

    fn push(&mut self, (activity, diagonal): (Activity, f64)) {
        self.activity.push(activity);
        self.diagonal.push(diagonal);
    }

    /// The least force that is binding on each variable.
    fn find_thresholds<'a>(
        &mut self,
        at: &Conditions,
        problem: &mut dyn Problem,
        out: &'a mut [f64],
    ) -> &'a [f64] {
        let sizes = at.variables.iter().map(|terms| terms.radius);
        for (out, (j, s)) in out.iter_mut().zip(sizes.clone().enumerate()) {
            *out = perturbation(j, 0) * s;
        }
        let coupling = zeroed(&mut self.coupling, at.variables.len());
        problem.uncounted_product(out, coupling);
        let changes = sizes.clone().zip(&at.at.gradient);
        let steepest = changes.fold(0.0, |most, (s, &g)| greater(finite_magnitude(g * s), most));
        let least = |(j, s): (usize, f64)| {
            let curved = greater(at.hessian_diagonal[j] * s, finite_magnitude(coupling[j]));
            let terms = at.at.gradient[j].abs() + at.variables[j].multiplier_terms + curved;
            BINDING * greater(lesser(terms, at.partial_terms(j)), steepest / s)
        };
        (out.iter_mut().zip(sizes.enumerate())).for_each(|(out, size)| *out = least(size));
        out
    }

    /// Holds the constraints that `is_held`, and leaves out all others. There are `n` variables.
    pub fn hold_only(&mut self, n: usize, is_held: impl Fn(usize, Activity) -> bool) {
        for (k, (entry, &activity)) in self.diagonal.iter_mut().zip(&self.activity).enumerate() {
            *entry = match is_held(k, activity) == (k < n) {
                true => f64::INFINITY,
                false => 0.0,
            };
        }
    }

    pub fn hold(&mut self, n: usize, k: usize) {
        self.diagonal[k] = if k < n { f64::INFINITY } else { 0.0 };
    }

    pub fn is_held(&self, n: usize, k: usize) -> bool {
        self.diagonal[k] == if k < n { f64::INFINITY } else { 0.0 }
    }

    /// Holds the weakly active constraints that `sign · direction` would cross, and tells whether
    /// there are any.
    pub fn hold_blocking(
        &mut self,
        at: &Conditions,
        problem: &dyn Problem,
        (direction, sign): (&[f64], f64),
    ) -> bool {
        let (n, mut is_blocked) = (at.variables.len(), false);
        for k in 0..self.activity.len() {
            if self.activity[k] != Activity::Inactive
                && !self.is_held(n, k)
                && sign * outward_move(at, problem, direction, k) > 0.0
            {
                self.hold(n, k);
                is_blocked = true;
            }
        }
        is_blocked
    }
}

fn weak_if(is_active: bool) -> Activity {
    match is_active {
        true => Activity::Weak,
        false => Activity::Inactive,
    }
}

/// 1 if constraint `k` is nearer to its upper bound, and otherwise −1.
pub fn outward_sign(at: &Conditions, problem: &dyn Problem, k: usize) -> f64 {
    let domain = problem.domain();
    let (value, (lower, upper)) = match k.checked_sub(at.variables.len()) {
        None => (at.at.x[k], domain.bounds(k)),
        Some(i) => (at.at.rows[i], (domain.row_lower[i], domain.row_upper[i])),
    };
    if upper - value < value - lower {
        1.0
    } else {
        -1.0
    }
}

/// How far `direction` takes constraint `k` towards its nearer bound, in radii.
pub fn outward_move(at: &Conditions, problem: &dyn Problem, direction: &[f64], k: usize) -> f64 {
    let change = match k.checked_sub(at.variables.len()) {
        None => direction[k] / at.variables[k].radius,
        Some(i) => at.row_change(i, direction) / at.row_radius(i),
    };
    outward_sign(at, problem, k) * change
}
