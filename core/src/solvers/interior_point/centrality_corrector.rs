//! Gondzio's centrality corrector (1996): lengthens a step that a few bounds cut short, by aiming
//! their products back at the central path. It pays where a factorisation costs much more than a
//! solve.

use super::barrier_update::Barrier;
use super::iterate::Iterate;
use super::kkt_system::KktSystem;
use crate::linalg::vector::{greater, lesser};

struct Parameters {
    /// A step that the bounds cut below this length is worth correcting, and a corrected one is
    /// kept if it has this fraction of the length.
    short: f64,
    /// The corrector aims at the length `growth·α + increment`.
    growth: f64,
    increment: f64,
    /// βmax and 1/βmin: products further than this factor from the path are pulled back to it.
    outlier: f64,
    /// The multiple of the allowed residual beyond which a corrected step is not trusted.
    inaccurate: f64,
    /// With more violation than this, a step need not lower the barrier function.
    infeasible: f64,
}

const PARAMETERS: Parameters = Parameters {
    short: 0.9,
    growth: 2.0,
    increment: 0.1,
    outlier: 10.0,
    inaccurate: 1e3,
    infeasible: 1e-6,
};

pub fn correct(kkt: &mut KktSystem, iterate: &Iterate, Barrier { mu, tau, .. }: Barrier) {
    if kkt.matrix.pivots() || kkt.shift > 0.0 {
        return;
    }
    let length = iterate.longest(&kkt.step, tau);
    if length > PARAMETERS.short {
        return;
    }
    let wanted = (PARAMETERS.growth * length + PARAMETERS.increment).min(1.0);
    for (k, bound) in iterate.layout.bounds.iter().enumerate() {
        let (slack, z, step) = (iterate.point.slacks[k], iterate.duals.z[k], &kkt.step);
        let product = (slack + wanted * bound.widening(&step.w)) * (z + wanted * step.z[k]);
        let central = (1.0 - wanted) * slack * z + wanted * mu;
        let tamed = lesser(
            greater(product, central / PARAMETERS.outlier),
            central * PARAMETERS.outlier,
        );
        kkt.complementarity_targets[k] +=
            greater(tamed - product, -PARAMETERS.outlier * central) / wanted;
    }
    kkt.swap_steps();
    let is_accurate = kkt.solve(iterate, mu) < PARAMETERS.inaccurate;
    let is_useful =
        iterate.point.violation > PARAMETERS.infeasible || iterate.slope(&kkt.step, 1.0, mu) < 0.0;
    if !(is_accurate && is_useful && iterate.longest(&kkt.step, tau) >= PARAMETERS.short * length) {
        kkt.swap_steps();
        kkt.complementarity_targets.fill(mu);
    }
}
