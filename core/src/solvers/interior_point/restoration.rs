//! The feasibility restoration phase: Wächter and Biegler (2006), section 3.3, with the squared
//! violation in place of their ℓ1 norm.

use super::context::Context;
use super::filter::{Entry, Filter};
use super::inertia_correction::InertiaCorrection;
use super::iterate::Iterate;
use super::kkt_system::KktSystem;
use super::line_search::NEARLY_FEASIBLE;
use super::merit::Merit;
use super::termination::Ending;
use crate::linalg::vector::{add_scaled, norm};
use crate::nlp::failure::Failure;

/// The most that a bound's multiplier is given when it is set afresh.
pub const LARGEST_MULTIPLIER: f64 = 1e3;

struct Parameters {
    /// κresto. Each restoration cuts the violation by one more power of it, up to the highest, so
    /// that the two phases cannot trade places for ever.
    gain: f64,
    highest_power: i32,
    /// The first δw is this times `min(‖r‖, 1/‖r‖)`.
    damping: f64,
    /// `p·μ·δ/‖r‖²` for p bounds: at first, and at the end.
    first_barrier: f64,
    last_barrier: f64,
    barrier_fall: f64,
    /// The violation is least after so many steps that promise less than this fraction of its square.
    settled_steps: usize,
    settled_gain: f64,
    /// The search has stalled after so many that together leave more than this fraction of it.
    creeping_steps: usize,
    creeping_fraction: f64,
    /// The violation is then least only if the last step promised less than this fraction.
    acceptable_gain: f64,
    /// Residuals that rounding leaves.
    rounding: f64,
    /// How often the rows are relaxed, and how often a feasible point's multipliers are estimated
    /// afresh, before the run has stalled.
    most_retries: usize,
}

const PARAMETERS: Parameters = Parameters {
    gain: 0.1,
    highest_power: 8,
    damping: 1e-3,
    first_barrier: 0.1,
    last_barrier: 1e-8,
    barrier_fall: 0.1,
    settled_steps: 3,
    settled_gain: 1e-9,
    creeping_steps: 50,
    creeping_fraction: 0.99,
    acceptable_gain: 1e-6,
    rounding: 1e-13,
    most_retries: 3,
};

/// What restoration has done in one attempt.
#[derive(Debug, Default)]
pub struct Restoration {
    calls: i32,
    relaxations: usize,
    feasible_calls: usize,
}

impl Restoration {
    /// Finds an iterate that the filter admits, from one where no step helps, or else the ending.
    pub fn restore(
        &mut self,
        context: &mut Context<'_, '_>,
        (iterate, kkt): (&mut Iterate, &mut KktSystem),
        filter: &mut Filter,
        mu: f64,
    ) -> Result<Option<Ending>, Failure> {
        // An offset in the variables makes the scaled residuals tiny, so the check has the last word.
        let has_retries = self.feasible_calls < PARAMETERS.most_retries;
        let is_feasible = iterate.is_feasible(NEARLY_FEASIBLE)
            && (has_retries || context.is_acceptably_feasible(iterate));
        let ending = if is_feasible {
            self.feasible_calls += 1;
            filter.clear();
            (self.feasible_calls > PARAMETERS.most_retries).then_some(Ending::Stalled)
        } else {
            filter.add(Entry::of(&iterate.point, mu));
            self.calls = (self.calls + 1).min(PARAMETERS.highest_power);
            let goal = PARAMETERS.gain.powi(self.calls) * iterate.point.violation;
            let is_enough = |iterate: &Iterate| {
                iterate.point.violation <= goal && filter.admits(Entry::of(&iterate.point, mu))
            };
            let ending = minimise_violation(context, iterate, kkt, is_enough)?
                .and_then(|ending| self.relax(context, iterate, filter, ending));
            iterate.centre_multipliers(mu, LARGEST_MULTIPLIER);
            ending
        };
        kkt.estimate_multipliers(&context.problem, iterate);
        Ok(ending)
    }

    /// Takes a least violation that is within tolerance for zero from now on. The check still
    /// judges the rows as written.
    fn relax(
        &mut self,
        context: &mut Context<'_, '_>,
        iterate: &mut Iterate,
        filter: &mut Filter,
        ending: Ending,
    ) -> Option<Ending> {
        if !context.is_acceptably_feasible(iterate) {
            return Some(ending);
        }
        self.relaxations += 1;
        add_scaled(
            &mut iterate.layout.relaxations,
            1.0,
            &iterate.point.residuals,
        );
        iterate
            .point
            .evaluate(&mut context.problem, &iterate.layout);
        filter.clear();
        (self.relaxations > PARAMETERS.most_retries).then_some(Ending::Stalled)
    }
}

/// Minimises the squared violation. `None` if it stopped early because that `is_enough`, and
/// `Infeasible` only if it converged to a violation well above rounding.
pub fn minimise_violation(
    context: &mut Context<'_, '_>,
    iterate: &mut Iterate,
    kkt: &mut KktSystem,
    is_enough: impl Fn(&Iterate) -> bool,
) -> Result<Option<Ending>, Failure> {
    // This δ gives multipliers of size one.
    let size = norm(&iterate.point.residuals).max(f64::MIN_POSITIVE);
    let bounds = iterate.layout.bounds.len() as f64;
    let fraction = PARAMETERS.first_barrier / bounds.max(1.0);
    let mut merit = Merit {
        weight: 0.0,
        delta: size,
        mu: fraction * size,
        estimates: &mut [],
        inertia: InertiaCorrection::default(),
    };
    merit.inertia.damping = PARAMETERS.damping * size.min(1.0 / size);
    iterate.centre_multipliers(merit.mu, f64::INFINITY);
    iterate.duals.y.fill(0.0);
    let (mut mark, mut creeping, mut settled) = (size, 0, 0);
    let mut has_levelled = false;
    while settled < PARAMETERS.settled_steps && creeping <= PARAMETERS.creeping_steps {
        let now = norm(&iterate.point.residuals);
        let squares = now * (now / size);
        merit.mu = merit.mu.min(fraction * squares).max(f64::MIN_POSITIVE);
        let fall = merit.descend(context, iterate, kkt)?;
        if is_enough(iterate) || iterate.is_feasible(PARAMETERS.rounding) {
            break;
        }
        let barrier = merit.mu * bounds;
        has_levelled = fall > 0.0 && fall + barrier <= PARAMETERS.acceptable_gain * squares;
        if fall <= barrier && barrier > PARAMETERS.last_barrier * squares {
            merit.mu *= PARAMETERS.barrier_fall;
        } else if fall <= PARAMETERS.settled_gain * squares {
            settled += 1;
            merit.inertia.damping *= PARAMETERS.damping;
        } else {
            settled = 0;
        }
        (mark, creeping) = if now < PARAMETERS.creeping_fraction * mark {
            (now, 0)
        } else {
            (mark, creeping + 1)
        };
    }
    let errors = iterate.errors(0.0);
    context.report(iterate, &errors, size);
    let is_least = (settled == PARAMETERS.settled_steps || has_levelled)
        && !iterate.is_feasible(PARAMETERS.rounding);
    Ok((!is_enough(iterate)).then_some(if is_least {
        Ending::Infeasible
    } else {
        Ending::Stalled
    }))
}
