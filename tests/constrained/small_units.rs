//! Models whose variables are far below 1, as in SI units, where an absolute test passes anything.

use vincolo::{PenaltyBarrier, SolveErrorKind, model};

use crate::support::{Outcome, all_within, within};

const UNITS: [f64; 4] = [1.0, 1e-3, 1e-5, 1e-7];

/// The data are a decay plus a residual that is orthogonal to both of its derivatives, so the
/// least-squares fit is that decay. At times 0, 1 and 2 with rate k, (q², −2q, 1) for q = e⁻ᵏ is.
#[test]
fn a_fit_to_tiny_currents() -> Outcome {
    let q = (-0.7_f64).exp();
    for unit in UNITS {
        let residual = [q * q, -2.0 * q, 1.0];
        let current = [0, 1, 2].map(|t| unit * (2.0 * q.powi(t as i32) + 0.01 * residual[t]));
        for first in [1.0, unit] {
            let best = model! {
                var amplitude start first, rate start 0.1;
                min sum((amplitude * exp(-rate * t) - current[t])^2 for t in 0..3);
            }?
            .solve()?;
            all_within(1e-5, &[best.amplitude / unit, best.rate], &[2.0, 0.7]);
        }
        let best = model! {
            var amplitude >= 0, rate in 0..=3;
            min sum((amplitude * exp(-rate * t) - current[t])^2 for t in 0..3);
        }?
        .solve()?;
        all_within(1e-5, &[best.amplitude / unit, best.rate], &[2.0, 0.7]);
    }
    Ok(())
}

/// The can of least area is as tall as it is wide.
#[test]
fn a_tiny_can() -> Outcome {
    for unit in UNITS {
        let best = model! {
            var radius >= 0 start 3 * unit, height >= 0 start 3 * unit;
            min radius^2 + radius * height;
            s.t. radius^2 * height >= 2 * unit^3;
        }?
        .solve()?;
        all_within(1e-5, &[best.radius / unit, best.height / unit], &[1.0, 2.0]);
    }
    Ok(())
}

/// A decay has y₂² = y₁y₃ at equal intervals, which these data miss by the given share. A unit away from
/// its rate the exponential is astronomical, and that must not make the misfit look small.
#[test]
fn tiny_equations_with_a_steep_exponential() -> Outcome {
    for (unit, misfit) in [1.0, 1e-3, 1e-5]
        .into_iter()
        .flat_map(|u| [(u, 0.0), (u, 0.002)])
    {
        let data = [1.0, 0.5 * (1.0 + misfit), 0.25, 0.125];
        let outcome = model! {
            var amplitude start 1, rate start 0.01;
            s.t. unit * (amplitude * exp(-100 * t * rate) - data[t]) == 0 for t in 1..4;
        }?
        .solve();
        if misfit == 0.0 {
            within(1e-6, 100.0 * outcome?.rate, 2.0_f64.ln());
        } else {
            assert_eq!(outcome.unwrap_err().kind(), SolveErrorKind::Infeasible);
        }
    }
    Ok(())
}

#[test]
fn a_tiny_budget() -> Outcome {
    for unit in [1e-4, 1e-6, 1e-9] {
        let best = model! {
            var a >= 0, b >= 0;
            max a + 2 * b;
            s.t. a + b <= unit; b <= unit / 2;
        }?
        .solve()?;
        all_within(1e-4, &[best.a / unit, best.b / unit], &[0.5, 0.5]);
    }
    Ok(())
}

/// In water with 1e-7 mol/l of a strong acid, the ions stand in the golden ratio.
#[test]
fn the_ion_product_of_water() -> Outcome {
    let best = model! {
        var hydrogen >= 0, hydroxide >= 0;
        s.t. hydrogen * hydroxide == 1e-14; hydrogen - hydroxide == 1e-7;
    }?
    .solve()?;
    within(1e-5, best.hydrogen / 1e-7, (1.0 + 5.0_f64.sqrt()) / 2.0);
    Ok(())
}

#[test]
fn a_start_within_the_tolerance_of_a_tiny_answer_is_not_the_answer() -> Outcome {
    let best = model! { var x; min (x - 3e-12)^2; }?.solve()?;
    within(1e-6, best.x / 1e-12, 3.0);
    Ok(())
}

#[test]
fn a_tiny_limit_is_not_met_by_every_small_value() -> Outcome {
    let model = model! { var x start 1e-9; s.t. x^2 == 1e-14; }?;
    assert!(
        model
            .solve_with(PenaltyBarrier::default().max_iterations(0))
            .is_err()
    );
    Ok(())
}
