//! Mehrotra's predictor-corrector method (1992) with Gondzio's centrality correctors (1996), for
//! linear rows and a convex quadratic objective. Newton's equations are then exact but for the
//! products of slacks and multipliers, so there is no line search.

use super::barrier_update::{Barrier, Errors};
use super::context::Context;
use super::ingredients::Ingredients;
use super::iterate::Iterate;
use super::kkt_system::{DualRegularisation, KktSystem};
use super::line_search::NEARLY_FEASIBLE;
use super::step::Step;
use super::termination::{Ending, Termination};
use crate::linalg::vector::{add_scaled, dot, greater, lesser, max_norm};
use crate::nlp::failure::Failure;
use crate::nlp::kkt_matrix::Inertia;
use crate::nlp::problem::Problem;
use crate::nlp::scaling::{REVISION_PERIOD, TOLERATED_DRIFT};

struct Parameters {
    /// `σ = (μ_aff/μ)³`
    centring_power: i32,
    /// The fraction to the boundary.
    least_tau: f64,
    greatest_tau: f64,
    /// A predictor this short says little of the second-order term, which is then scaled down.
    short: f64,
    /// A step this long needs no centrality corrector.
    long: f64,
    most_correctors: usize,
    /// A corrector aims at a step this much longer, and is kept if it gains this fraction of that.
    increment: f64,
    least_gain: f64,
    /// βmax and 1/βmin: products further than this factor from σμ are pulled back.
    outlier: f64,
    /// δw of a variable with no curvature, which rounding would throw far out along a face of optima.
    least_shift: f64,
    /// The first δw where rounding spoils the inertia, its growth, and the most that it may be.
    first_shift: f64,
    shift_rise: f64,
    greatest_shift: f64,
    /// The fraction of μ beyond which δw would hold the iterates back, so that pivoting is better.
    harmless_shift: f64,
    /// A solve's residual goes straight into the dual error. So it is judged against this multiple
    /// of that error, of μ, or of the least.
    dual_side: f64,
    least_error: f64,
    /// The multiple of the allowed residual at which a solve calls for pivoting.
    pivoting_error: f64,
    /// The run has stalled after so many iterations that fail to halve any error.
    patience: usize,
    /// A violation is least once the duality gap is this fraction of its square.
    last_gap: f64,
    /// The dual error below which the Lagrangian is compared with the objective cutoff.
    bounding_error: f64,
}

const PARAMETERS: Parameters = Parameters {
    centring_power: 3,
    least_tau: 0.99,
    greatest_tau: 1.0 - 1e-6,
    short: 0.1,
    long: 0.9,
    most_correctors: 2,
    increment: 0.3,
    least_gain: 0.1,
    outlier: 10.0,
    least_shift: 1e-13,
    first_shift: 1e-12,
    shift_rise: 100.0,
    greatest_shift: 1e-3,
    harmless_shift: 0.1,
    dual_side: 1e3,
    least_error: 1e-10,
    pivoting_error: 1e3,
    patience: 20,
    last_gap: 1e-8,
    bounding_error: 1e-4,
};

/// The lengths of a step in the primal and in the dual variables.
#[derive(Clone, Copy, Debug)]
struct Lengths {
    primal: f64,
    dual: f64,
}

/// Iterates until the check is satisfied, the multipliers prove the rows to conflict, or the errors
/// stop falling.
pub fn minimise(
    method: &mut Ingredients,
    context: &mut Context<'_, '_>,
) -> Result<Ending, Failure> {
    let mut termination = Termination::new();
    let mut records = Records::new();
    loop {
        let errors = method.iterate.errors(1.0);
        let (mu, delta) = (errors.mean_product, method.dual_regularisation(&errors));
        context.report(&method.iterate, &errors, delta);
        if let Some(ending) = termination.test(context, method, (Barrier::new(mu), &errors), false)
        {
            return Ok(ending);
        }
        let Ingredients { iterate, kkt, .. } = method;
        if errors.primal > NEARLY_FEASIBLE
            && context.proves_conflict(iterate, iterate.duals.y.iter().copied())
        {
            return Ok(Ending::Conflict);
        }
        // For moves of up to max(|w|, 1), the Lagrangian bounds the optimum by
        // `f + yᵀr − zᵀs − ‖∇L‖∞·Σ max(|wⱼ|, 1)`.
        let Iterate { point, duals, .. } = &*iterate;
        let bound = || {
            let reach: f64 = point.w.iter().map(|w| greater(w.abs(), 1.0)).sum();
            point.objective + dot(&duals.y, &point.residuals)
                - dot(&duals.z, &point.slacks)
                - errors.dual * reach
        };
        let cutoff = context.monitor.cutoff / context.problem.scales().objective;
        if cutoff < f64::INFINITY && errors.dual <= PARAMETERS.bounding_error && bound() > cutoff {
            return Ok(Ending::AboveCutoff);
        }
        context.monitor.advance()?;
        kkt.load(&mut context.problem, iterate, 1.0, 0.0);
        let has_direction = !records.have_stalled([errors.primal, errors.dual, mu])
            && predict(kkt, iterate, &errors, DualRegularisation::Relative(delta));
        if !(has_direction && step(&mut context.problem, iterate, kkt, &errors)) {
            return Ok(Termination::give_up(context, method));
        }
        // Near an optimum a large iterate has drifted along a face, and larger scales would speed that.
        if context.monitor.iterations().is_multiple_of(REVISION_PERIOD)
            && termination.is_far()
            && max_norm(iterate.x()) > TOLERATED_DRIFT
            && context.follow_scales(iterate).is_some()
        {
            termination.rescale();
            records = Records::new();
        }
    }
}

/// Minimises `‖r‖²/2δ` for the rows' residuals `r`. Unlike the problem itself, this always has an
/// inside, and its multipliers `r/δ` prove any conflict. Tells whether they did.
pub fn minimise_violation(
    Ingredients { iterate, kkt, .. }: &mut Ingredients,
    context: &mut Context<'_, '_>,
) -> Result<bool, Failure> {
    let (mut records, mut delta, mut is_proved) = (Records::new(), 1.0, false);
    loop {
        // A new δ keeps the multipliers near 1, and changes nothing else.
        let size = (max_norm(&iterate.point.residuals) / delta).min(1.0);
        if size > 0.0 {
            (iterate.duals.y.iter_mut().chain(&mut iterate.duals.z)).for_each(|dual| *dual /= size);
            delta *= size;
        }
        let (errors, mu) = (iterate.errors(0.0), iterate.mean_product());
        context.report(iterate, &errors, delta);
        is_proved = is_proved || context.proves_conflict(iterate, iterate.duals.y.iter().copied());
        let gap = delta * mu * iterate.duals.z.len() as f64;
        let is_least = gap <= PARAMETERS.last_gap * errors.primal.powi(2);
        if is_proved && is_least
            || errors.primal <= NEARLY_FEASIBLE
            || records.have_stalled([errors.primal, delta * errors.dual, gap])
        {
            return Ok(is_proved);
        }
        context.monitor.advance()?;
        kkt.load(&mut context.problem, iterate, 0.0, 0.0);
        add_scaled(&mut kkt.row_targets, -delta, &iterate.duals.y);
        if !(predict(kkt, iterate, &errors, DualRegularisation::Penalty(delta))
            && step(&mut context.problem, iterate, kkt, &errors))
        {
            return Ok(is_proved);
        }
    }
}

/// The primal error, the dual error and μ when each last halved, and the iterations since.
struct Records {
    errors: [f64; 3],
    idle: usize,
}

impl Records {
    fn new() -> Self {
        Self {
            errors: [f64::INFINITY; 3],
            idle: 0,
        }
    }

    fn have_stalled(&mut self, errors: [f64; 3]) -> bool {
        self.idle += 1;
        for (record, error) in self.errors.iter_mut().zip(errors) {
            if error < 0.5 * *record && *record > f64::EPSILON.powi(2) {
                (*record, self.idle) = (error, 0);
            }
        }
        self.idle > PARAMETERS.patience
    }
}

/// Factorises the loaded system, and solves for the affine-scaling step. The matrix is quasi-definite,
/// so a wrong inertia is rounding, which proximal terms for the variables and the rows cure.
fn predict(
    kkt: &mut KktSystem,
    iterate: &Iterate,
    errors: &Errors,
    dual: DualRegularisation,
) -> bool {
    let mu = iterate.mean_product();
    kkt.dual_side = PARAMETERS.dual_side * errors.dual.max(mu).max(PARAMETERS.least_error);
    kkt.damp_linear_variables(iterate, PARAMETERS.least_shift);
    let mut shift = 0.0;
    while shift <= PARAMETERS.greatest_shift && !kkt.matrix.deadline.has_passed() {
        let dual = match dual {
            DualRegularisation::Relative(delta) => DualRegularisation::Relative(delta.max(shift)),
            penalty => penalty,
        };
        let error = match kkt.factor(iterate, shift, dual) {
            Inertia::Correct => kkt.solve(iterate, 0.0),
            _ => f64::NAN,
        };
        if error <= PARAMETERS.pivoting_error {
            return true;
        }
        shift = greater(PARAMETERS.shift_rise * shift, PARAMETERS.first_shift);
        if (error.is_finite() || shift > PARAMETERS.harmless_shift * mu)
            && kkt.matrix.start_pivoting()
        {
            shift = 0.0;
        } else if error.is_finite() {
            return true;
        }
    }
    false
}

/// Corrects the affine-scaling step and takes it. `false` if a function is not finite there.
fn step(
    problem: &mut dyn Problem,
    iterate: &mut Iterate,
    kkt: &mut KktSystem,
    errors: &Errors,
) -> bool {
    let tau = (1.0 - errors.at(0.0)).clamp(PARAMETERS.least_tau, PARAMETERS.greatest_tau);
    let lengths = correct(kkt, iterate, tau);
    if !iterate.step_on_linear_rows(problem, &kkt.step, lengths.primal) {
        return false;
    }
    add_scaled(&mut iterate.duals.y, lengths.dual, &kkt.step.y);
    add_scaled(&mut iterate.duals.z, lengths.dual, &kkt.step.z);
    iterate.length = Some(lengths.primal);
    true
}

/// Turns the affine-scaling step into the corrected one, and returns its lengths.
fn correct(kkt: &mut KktSystem, iterate: &Iterate, tau: f64) -> Lengths {
    let mu = iterate.mean_product();
    let longest = |step: &Step, tau: f64| Lengths {
        primal: iterate.longest(step, tau),
        dual: step.longest_dual(&iterate.duals.z, tau),
    };
    let bounds = &iterate.layout.bounds;
    let product = |step: &Step, lengths: Lengths, k: usize| {
        (iterate.point.slacks[k] + lengths.primal * bounds[k].widening(&step.w))
            * (iterate.duals.z[k] + lengths.dual * step.z[k])
    };
    let affine = longest(&kkt.step, 1.0);
    if bounds.is_empty() {
        return affine;
    }
    let left: f64 = (0..bounds.len())
        .map(|k| product(&kkt.step, affine, k))
        .sum();
    let target = mu
        * (left / bounds.len() as f64 / mu)
            .min(1.0)
            .powi(PARAMETERS.centring_power);
    let weight = if affine.primal.min(affine.dual) < PARAMETERS.short {
        affine.primal * affine.dual
    } else {
        1.0
    };
    for (k, aim) in kkt.complementarity_targets.iter_mut().enumerate() {
        *aim = target - weight * bounds[k].widening(&kkt.step.w) * kkt.step.z[k];
    }
    kkt.solve_again(iterate, target);
    let mut lengths = longest(&kkt.step, tau);
    for _ in 0..PARAMETERS.most_correctors {
        if lengths.primal.min(lengths.dual) > PARAMETERS.long {
            break;
        }
        let wanted = Lengths {
            primal: (lengths.primal + PARAMETERS.increment).min(1.0),
            dual: (lengths.dual + PARAMETERS.increment).min(1.0),
        };
        let (least, most) = (target / PARAMETERS.outlier, target * PARAMETERS.outlier);
        for (k, aim) in kkt.complementarity_targets.iter_mut().enumerate() {
            let product = product(&kkt.step, wanted, k);
            *aim += greater(lesser(greater(product, least), most) - product, -most);
        }
        kkt.swap_steps();
        kkt.solve_again(iterate, target);
        let reached = longest(&kkt.step, tau);
        let gain = reached.primal + reached.dual - lengths.primal - lengths.dual;
        if gain > 0.0 {
            lengths = reached;
        } else {
            kkt.swap_steps();
        }
        if gain.is_nan() || gain < PARAMETERS.least_gain * PARAMETERS.increment {
            break;
        }
    }
    lengths
}
