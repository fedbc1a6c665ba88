//! The method of multipliers as a way towards the feasible set, which lets the objective steer.

use super::context::Context;
use super::inertia_correction::InertiaCorrection;
use super::iterate::Iterate;
use super::kkt_system::KktSystem;
use super::merit::Merit;
use crate::linalg::vector::{add_scaled, max_norm, norm};
use crate::nlp::failure::Failure;

struct Parameters {
    /// The first δ for a violation of one, and its factor at each stage.
    first_delta: f64,
    fall: f64,
    stages: usize,
    steps_per_stage: usize,
    /// The estimates move when a stage leaves this fraction of the violation.
    gain: f64,
    /// The residual at which the path ends.
    near: f64,
    /// A stage ends when a variable passes this size, since a soft penalty can be unbounded.
    runaway: f64,
}

const PARAMETERS: Parameters = Parameters {
    first_delta: 0.1,
    fall: 0.1,
    stages: 12,
    steps_per_stage: 15,
    gain: 0.25,
    near: 1e-4,
    runaway: 1e12,
};

/// Follows the minimisers of ever stiffer penalties until the iterate is nearly feasible.
pub fn follow(
    context: &mut Context<'_, '_>,
    iterate: &mut Iterate,
    kkt: &mut KktSystem,
    mu: f64,
) -> Result<(), Failure> {
    let mut merit = Merit {
        weight: 1.0,
        delta: PARAMETERS.first_delta * norm(&iterate.point.residuals).max(1.0),
        mu,
        estimates: &mut vec![0.0; iterate.layout.m],
        inertia: InertiaCorrection::default(),
    };
    iterate.duals.y.fill(0.0);
    let mut last = f64::INFINITY;
    for _ in 0..PARAMETERS.stages {
        for _ in 0..PARAMETERS.steps_per_stage {
            if merit.descend(context, iterate, kkt)? <= mu
                || max_norm(iterate.x()) > PARAMETERS.runaway
            {
                break;
            }
        }
        let now = max_norm(&iterate.point.residuals);
        if now < PARAMETERS.near {
            break;
        }
        if now < PARAMETERS.gain * last {
            add_scaled(merit.estimates, 1.0 / merit.delta, &iterate.point.residuals);
            last = now;
        }
        merit.delta *= PARAMETERS.fall;
    }
    Ok(())
}
