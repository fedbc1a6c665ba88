//! Algorithm IC of Wächter and Biegler (2006), section 3.1: finds a δw that gives the KKT system
//! the inertia of a minimum, and so a step that descends.

use super::iterate::Iterate;
use super::kkt_system::{DualRegularisation, KktSystem};
use crate::nlp::kkt_matrix::Inertia;

struct Parameters {
    /// δw⁰, δwᵐⁱⁿ and δwᵐᵃˣ.
    first: f64,
    least: f64,
    greatest: f64,
    /// δw⁰ once μ is below it. Σ then spans so many decades that rounding spoils the inertia of factors
    /// that do not pivot, and the usual δw⁰ would damp the next ten steps.
    slight: f64,
    /// κw⁻: a search starts from the last δw times this.
    fall: f64,
    /// κw⁺, and κ̄w⁺ for when there is no last δw.
    rise: f64,
    first_rise: f64,
    /// A relative step beyond this comes from a pivot that is zero but for rounding.
    wild_step: f64,
    /// Multiples of the allowed residual at which a solve calls for other static regularisation or
    /// else for pivoting, and at which it is of no use.
    poor_error: f64,
    useless_error: f64,
    most_adjustments: usize,
    /// δc grows by this factor at a time, and at most, for rows that rounding makes singular.
    dual_rise: f64,
    greatest_dual_rise: f64,
}

const PARAMETERS: Parameters = Parameters {
    first: 1e-4,
    least: 1e-200,
    greatest: 1e200,
    slight: 1e-8,
    fall: 1.0 / 3.0,
    rise: 8.0,
    first_rise: 100.0,
    wild_step: 1e18,
    poor_error: 1e3,
    useless_error: 1e6,
    most_adjustments: 6,
    dual_rise: 100.0,
    greatest_dual_rise: 1e6,
};

#[derive(Clone, Copy, Debug, Default)]
pub struct InertiaCorrection {
    /// δwˡᵃˢᵗ, the latest that was needed.
    last: f64,
    /// The least δw to use, which damps steps that the model cannot be trusted with.
    pub damping: f64,
}

impl InertiaCorrection {
    /// The δw to try after `refused`.
    fn next(&self, refused: f64, first: f64) -> f64 {
        match (refused, self.last) {
            (0.0, 0.0) => first,
            (_, 0.0) => PARAMETERS.first_rise * refused,
            (_, last) if refused < PARAMETERS.fall * last => {
                (PARAMETERS.fall * last).max(PARAMETERS.least)
            }
            _ => PARAMETERS.rise * refused,
        }
    }

    /// Factorises the loaded system and solves for its step. `false` if no δw gives one.
    pub fn find_step(
        &mut self,
        kkt: &mut KktSystem,
        iterate: &Iterate,
        mu: f64,
        dual: DualRegularisation,
    ) -> bool {
        let mut shift = self.damping;
        let first = match mu < PARAMETERS.slight && !kkt.matrix.pivots() {
            true => PARAMETERS.slight,
            false => PARAMETERS.first,
        };
        let (mut dual_factor, mut adjustments) = (1.0, 0);
        while shift <= PARAMETERS.greatest && !kkt.matrix.deadline.has_passed() {
            let dual = match dual {
                DualRegularisation::Relative(delta) => {
                    DualRegularisation::Relative(dual_factor * delta)
                }
                penalty => penalty,
            };
            let inertia = match kkt.factor(iterate, shift, dual) {
                Inertia::Indefinite if shift == 0.0 && adjustments == 0 => {
                    kkt.matrix.factor_with_stiff_rows()
                }
                inertia => inertia,
            };
            let mut blames_rows = inertia == Inertia::Singular;
            // Dependent rows that were lost in rounding call for their own regularisation, and no δw.
            if blames_rows
                && adjustments < PARAMETERS.most_adjustments
                && kkt.matrix.regularise_rows()
            {
                adjustments += 1;
                continue;
            }
            if inertia == Inertia::Correct {
                let before = kkt.matrix.regularisation;
                let error = kkt.solve(iterate, mu);
                let beyond = |limit: f64| error > limit || error.is_nan();
                let has_adjusted = kkt.matrix.regularisation != before
                    && adjustments < PARAMETERS.most_adjustments;
                if beyond(PARAMETERS.poor_error)
                    && (has_adjusted
                        || kkt.matrix.regularise_variables()
                        || kkt.matrix.start_pivoting())
                {
                    adjustments += 1;
                    continue;
                }
                let is_best_possible = kkt.matrix.pivots() || dual_factor > 1.0;
                blames_rows = beyond(if is_best_possible {
                    f64::MAX
                } else {
                    PARAMETERS.useless_error
                });
                if !blames_rows && kkt.step.size < PARAMETERS.wild_step {
                    if shift > self.damping {
                        self.last = shift;
                    }
                    return true;
                }
            }
            if blames_rows {
                dual_factor =
                    (dual_factor * PARAMETERS.dual_rise).min(PARAMETERS.greatest_dual_rise);
            }
            shift = self.next(shift, first);
        }
        false
    }
}
