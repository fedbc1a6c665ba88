//! Models as engineers write them, in amperes, farads and seconds, with bounds at zero.

use vincolo::{Automatic, FrankWolfe, FrankWolfeVariant, Real, SolveErrorKind, WarningKind, model};

use crate::support::{Outcome, within};

/// A curve's values with a ripple of half a percent, and the sum of the squares of that ripple,
/// which the best fit cannot exceed.
fn measured(at: &[f64], curve: impl Fn(f64) -> f64) -> (Vec<f64>, f64) {
    let ripple = |i: usize| 0.005 * (2.3 * (i * i) as f64).cos() * curve(at[i]);
    let values = (0..at.len()).map(|i| curve(at[i]) + ripple(i));
    (
        values.collect(),
        (0..at.len()).map(|i| ripple(i).powi(2)).sum(),
    )
}

fn grid(first: f64, step: f64) -> Vec<f64> {
    (0..24).map(|i| first + step * f64::from(i)).collect()
}

/// The concentrations are chosen, and the constants follow from them.
#[test]
fn a_weak_base_in_water() -> Outcome {
    let (hydrogen, hydroxide, base) = (2e-12, 5e-3, 0.045);
    let ion = hydroxide - hydrogen;
    let (total, strength) = (base + ion, hydrogen * base / ion);
    let best = model! {
        var h >= 0 start 1e-7, oh >= 0 start 1e-7, b >= 0 start total, bh >= 0;
        s.t. b + bh - total == 0;
             h + bh - oh == 0;
             h * oh - 1e-14 == 0;
             h * b - strength * bh == 0;
    }?
    .solve()?;
    within(1e-5, best.h / hydrogen, 1.0);
    Ok(())
}

#[test]
fn a_good_tiny_start_is_not_thrown_off_its_bound() -> Outcome {
    let dose = grid(0.0, 4e17);
    let (signal, most) = measured(&dose, |d| 12.0 + 70.0 * (-3e-19 * d).exp());
    let best = model! {
        var section >= 0 start 5e-19, height start 50, floor start 10;
        min sum((floor + height * exp(-section * dose[i]) - signal[i])^2 for i in 0..24);
    }?
    .solve()?;
    assert!(best.objective() <= most);
    within(0.02, best.section / 3e-19, 1.0);
    Ok(())
}

#[test]
fn a_diode_with_a_prefactor_of_femtoamperes() -> Outcome {
    let volts = grid(0.4, 0.012);
    let (amperes, most) = measured(&volts, |v| 6e-15 * (v / 0.029).exp_m1());
    let best = model! {
        var leak >= 0 start 1e-11, thermal in 0.025..=0.05 start 0.04;
        min sum((leak * (exp(volts[i] / thermal) - 1) - amperes[i])^2 for i in 0..24);
    }?
    .solve()?;
    assert!(best.objective() <= most);
    Ok(())
}

#[test]
fn a_peak_that_is_faint_or_brief() -> Outcome {
    for (height, time) in [(7e-21, 1.0), (300.0, 1e-10), (7e-21, 1e-12)] {
        let at = grid(-3.0 * time, 0.4 * time);
        let (signal, most) = measured(&at, |t| height * (-(t / time - 1.5).powi(2)).exp());
        let best = model! {
            var a >= 0 start 0.7 * height, centre start 1.9 * time, width >= 0 start 1.3 * time;
            min sum((a * exp(-((at[i] - centre) / width)^2) - signal[i])^2 for i in 0..24);
        }?
        .solve()?;
        assert!(best.objective() <= most);
        within(0.01, best.centre / time, 1.5);
    }
    Ok(())
}

#[test]
fn a_filter_of_megohms_and_picofarads() -> Outcome {
    let frequency: Vec<f64> = grid(8.0, 0.3).into_iter().map(f64::exp).collect();
    let (ohms, most) = measured(&frequency, |w| 2.2e6 / (w * 2.2e6 * 3.3e-12).hypot(1.0));
    let best = model! {
        var r start 1e6, c start 1e-12;
        min sum((r / sqrt(1 + (frequency[i] * r * c)^2) - ohms[i])^2 for i in 0..24);
    }?
    .solve()?;
    assert!(best.objective() <= most);
    within(0.02, best.c / 3.3e-12, 1.0);
    Ok(())
}

/// The data are exact: each junction voltage gives a current, and the two a terminal voltage.
#[test]
fn all_five_parameters_of_a_solar_cell() -> Outcome {
    let current = |u: f64| 5.1 - 7e-10 * (u / 0.028).exp_m1() - u / 25.0;
    let amperes: Vec<f64> = grid(0.08, 0.024).into_iter().map(current).collect();
    let volts: Vec<f64> = (grid(0.08, 0.024).iter().zip(&amperes))
        .map(|(u, j)| u - 0.015 * j)
        .collect();
    let best = model! {
        var light >= 0 start 5, leak >= 0 start 2e-9, thermal >= 0 start 0.03;
        var series >= 0 start 0.005, shunt >= 0 start 80;
        let u[i in 0..24] = volts[i] + series * amperes[i];
        min sum((light - leak * (exp(u[i] / thermal) - 1) - u[i] / shunt - amperes[i])^2 for i in 0..24);
    }?
    .solve()?;
    within(1e-4, best.shunt, 25.0);
    within(1e-4, best.leak / 7e-10, 1.0);
    Ok(())
}

/// At the least free energy, amounts stand as the exponentials of minus their energies.
#[test]
fn trace_species_have_digits_of_their_own() -> Outcome {
    let energy = [0.0_f64, 18.0, 47.0];
    let best = model! {
        var n[0..3] >= 0 start 0.3;
        min sum(n[i] * (energy[i] + ln(n[i])) for i in 0..3);
        s.t. sum(n) == 1;
    }?
    .solve()?;
    for (amount, energy) in best.n.iter().zip(energy) {
        within(1e-3, amount / best.n[0] * energy.exp(), 1.0);
    }
    Ok(())
}

/// Chebyshev: on an interval of width 8, no monic polynomial of degree k stays below 2·2ᵏ. In powers
/// of x the higher degrees are beyond double precision, where only an error is honest.
#[test]
fn a_minimax_fit_is_right_or_refused() -> Outcome {
    for k in [6, 10, 14] {
        let angle = |i: usize| std::f64::consts::PI * i as f64 / (4 * k) as f64;
        let x: Vec<f64> = (0..=4 * k).map(|i| 6.0 + 4.0 * angle(i).cos()).collect();
        let as_kinks = model! {
            var c[0..k];
            min max(abs(t^k - sum(c[j] * t^j for j in 0..k)) for t in &x);
        }?;
        let as_rows = model! {
            var c[0..k], e;
            min e;
            s.t. t^k - sum(c[j] * t^j for j in 0..k) <= e for t in &x;
                 sum(c[j] * t^j for j in 0..k) - t^k <= e for t in &x;
        }?;
        let solver = Automatic::default().max_iterations(150);
        for outcome in [
            as_kinks
                .solve_with(solver.clone())
                .map(|best| best.objective()),
            as_rows.solve_with(solver).map(|best| best.objective()),
        ] {
            match outcome {
                Ok(error) => within(1e-2, error, 2.0 * 2.0_f64.powi(k as i32)),
                Err(error) => assert!(
                    k > 6 && error.kind() != SolveErrorKind::Infeasible,
                    "{error}"
                ),
            }
        }
    }
    Ok(())
}

fn forgetful<T: Real>(x: T) -> T {
    T::from((x.re() + 2.0).cosh())
}

#[test]
fn a_function_that_drops_its_derivative_is_named() -> Outcome {
    let model = model! { var x start 1; min forgetful(x) + x^2; }?;
    let error = model.solve().unwrap_err();
    assert!(error.to_string().contains("forgetful"), "{error}");
    Ok(())
}

#[test]
fn idle_and_runaway_variables_are_named() -> Outcome {
    let best = model! {
        var x, idle start 2, rate start 1;
        min 1 + (x - 1)^2 + 0 * idle + 1 / (1 + rate^2);
    }?
    .solve()?;
    let found: Vec<_> = best
        .warnings()
        .iter()
        .map(|w| (w.name(), w.kind()))
        .collect();
    assert_eq!(
        found,
        [
            ("idle", WarningKind::NoEffect),
            ("rate", WarningKind::RunOff)
        ]
    );
    assert!(best.to_string().contains("`rate` has run far off"));
    Ok(())
}

#[test]
fn no_variant_of_frank_wolfe_stops_at_a_maximum() -> Outcome {
    use FrankWolfeVariant::{AwayStep, Classical, Pairwise};
    let model = model! { var x[0..4] in l2_ball(3); min 5 - 2 * dot(x, x); }?;
    for variant in [Classical, AwayStep, Pairwise] {
        let best = model.solve_with(FrankWolfe::default().variant(variant))?;
        within(1e-6, best.objective(), -13.0);
    }
    Ok(())
}

/// A vertex 1e19 away leaves no digits of a point near 5, so such a bound counts as none.
#[test]
fn frank_wolfe_names_a_huge_bound_and_sees_a_tiny_conflict() -> Outcome {
    let solve_within = |width: f64| {
        let model = model! {
            var x in 0..=width, y in 0..=2;
            min (x - 5)^2 + (y - 3)^2;
            s.t. y <= x + 1;
        };
        let outcome = model.unwrap().solve_with(FrankWolfe::default());
        outcome.map(|best| best.objective())
    };
    within(1e-6, solve_within(1e7)?, 1.0);
    let error = solve_within(3e19).unwrap_err();
    assert_eq!(error.kind(), SolveErrorKind::UnboundedSet);
    assert!(error.to_string().contains("`x`"), "{error}");
    let narrow = model! {
        var x in 0..=2e-9, y in 0..=1e-9;
        min x^2 + y^2;
        s.t. x + 2 * y >= 5e-9;
    }?;
    let error = narrow.solve_with(FrankWolfe::default()).unwrap_err();
    assert_eq!(error.kind(), SolveErrorKind::Infeasible);
    Ok(())
}
