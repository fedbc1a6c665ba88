//! What public sets of real size hold: degenerate vertices, rounding in the data, dependent rows
//! and constraints without an inside.

use fastrand::Rng;
use vincolo::{SolveErrorKind, model};

use crate::support::{Outcome, all_within, within};

/// Sparse rows with entries over six decades. The last five repeat sums of earlier ones.
fn sparse_rows(rng: &mut Rng, m: usize, n: usize) -> Vec<Vec<f64>> {
    let mut entry = || match rng.u8(..8) {
        0 => (rng.f64() - 0.5) * 10.0_f64.powi(rng.i32(-3..=3)),
        _ => 0.0,
    };
    let mut rows: Vec<Vec<f64>> = (0..m - 5)
        .map(|_| (0..n).map(|_| entry()).collect())
        .collect();
    for i in 0..5 {
        rows.push((0..n).map(|j| rows[i][j] + rows[i + 1][j]).collect());
    }
    rows
}

fn product(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A complementary primal and dual pair is chosen, in which a third of the variables have neither
/// a value nor a reduced cost.
#[test]
fn degenerate_linear_programmes_take_few_iterations() -> Outcome {
    let (m, n) = (45, 90);
    for seed in 0..6 {
        let rng = &mut Rng::with_seed(seed);
        let a = sparse_rows(rng, m, n);
        let point: Vec<f64> = (0..n)
            .map(|j| if j % 3 == 0 { rng.f64() } else { 0.0 })
            .collect();
        let duals: Vec<f64> = (0..m).map(|_| rng.f64() - 0.5).collect();
        let cost =
            |j: usize| (0..m).map(|i| duals[i] * a[i][j]).sum::<f64>() + f64::from(j % 3 == 1);
        let cost: Vec<f64> = (0..n).map(cost).collect();
        let best = model! {
            var x[0..n] in 0..=50;
            min dot(cost, x);
            s.t. dot(a[i], x) == { product(&a[i], &point) } for i in 0..m;
        }?
        .solve()?;
        within(1e-6, best.objective(), product(&cost, &point));
        assert!(best.iterations() <= 50, "{} iterations", best.iterations());
    }
    Ok(())
}

/// A flow along a chain, whose balances have 1e-16 for zero. One of them has only a fixed variable.
#[test]
fn rounding_in_the_data_is_no_conflict() -> Outcome {
    let dust = |i: usize| [2.2e-16, -1.1e-16, 4.4e-16][i % 3];
    let best = model! {
        var flow[0..30] >= 0, spill[0..30] >= 0, shut in 0..=0;
        min sum((flow[i] - 9)^2 + spill[i] for i in 0..30);
        s.t. flow[0] + shut <= 4;
             flow[i - 1] - flow[i] - spill[i] == { dust(i) } for i in 1..30;
             spill[7] + spill[8] <= -2.2e-16;
             shut == -2.2e-16;
    }?
    .solve()?;
    within(1e-6, best.objective(), 30.0 * 25.0);
    Ok(())
}

/// Each step may rise by 1, so that the end cannot reach 40 and a little, whatever the objective.
#[test]
fn a_slight_conflict_along_a_chain_is_proved() -> Outcome {
    for (end, power) in [(40.001, 1.0), (40.001, 4.0), (39.999, 4.0)] {
        let outcome = model! {
            var x[0..=40];
            min sum((x[i] - 3)^2 for i in 0..=40)^power;
            s.t. x[0] <= 0; x[40] >= end;
                 x[i + 1] - x[i] <= 1 for i in 0..40;
        }?
        .solve();
        let expected = (end > 40.0).then_some(SolveErrorKind::Infeasible);
        assert_eq!(outcome.err().map(|error| error.kind()), expected);
    }
    Ok(())
}

#[test]
fn rows_that_disagree_within_the_tolerance_are_met() -> Outcome {
    let best = model! { var x, y; min x^2 + y; s.t. x + y == 1; x + y == 1 + 1e-7; }?.solve()?;
    within(1e-6, best.objective(), 0.75);
    Ok(())
}

/// With `dust` at zero the origin is feasible. A local search cannot tell such a miss from rounding in the data.
#[test]
fn dust_in_a_curved_row_is_no_conflict() -> Outcome {
    for (dust, is_conflict) in [(1e-13, false), (1e-12, false), (1e-3, true)] {
        let outcome = model! {
            var x >= 0, y >= 0, z >= 0;
            min (x - 1)^2 + (y - 1)^2 + z;
            s.t. x * y + z == -dust; x + y <= 3;
        }?
        .solve();
        let kind = outcome.err().map(|error| error.kind());
        assert_eq!(
            kind == Some(SolveErrorKind::Infeasible),
            is_conflict,
            "{dust}"
        );
    }
    Ok(())
}

/// The convex function nearest to concave data is their least-squares line. Tiny violations of
/// many second differences would buy a much better fit.
#[test]
fn many_tiny_violations_buy_nothing() -> Outcome {
    let n = 600;
    let data: Vec<f64> = (0..=n)
        .map(|i| -(2.0 * i as f64 / n as f64 - 1.0).powi(2))
        .collect();
    let mean = data.iter().sum::<f64>() / data.len() as f64;
    let best = model! {
        var x[0..=n];
        min sum((x[i] - data[i])^2 for i in 0..=n);
        s.t. x[i - 1] - 2 * x[i] + x[i + 1] >= 0 for i in 1..n;
    }?
    .solve()?;
    within(
        1e-6,
        best.objective(),
        data.iter().map(|d| (d - mean).powi(2)).sum(),
    );
    Ok(())
}

/// Entries of 1e-20 do not make their variables huge. The least norm solution is a / ‖a‖².
#[test]
fn a_row_whose_entries_fade_away() -> Outcome {
    let a: Vec<f64> = (0..60).map(|j| 0.4_f64.powi(j)).collect();
    let best = model! { var x[0..60] >= 0; min dot(x, x); s.t. dot(a, x) == 1; }?.solve()?;
    within(1e-7, best.objective(), product(&a, &a).recip());
    assert!(best.iterations() <= 40, "{} iterations", best.iterations());
    Ok(())
}

/// No point is strictly inside these bounds, so the barrier problems have no multipliers.
#[test]
fn bilinear_rows_that_leave_no_inside() -> Outcome {
    let best = model! {
        var share[0..20] in 0..=1, flow[0..20] in 0..=10, mixed[0..20] >= 0;
        min sum((flow[i] - 4)^2 + share[i] - mixed[i] for i in 0..20);
        s.t. mixed[i] == share[i] * flow[i] for i in 0..20;
             mixed[i] + share[i] <= 0 for i in 0..20;
    }?
    .solve()?;
    all_within(1e-5, best.flow.as_slice(), &[4.0; 20]);
    Ok(())
}

/// A row that has no free variable keeps its size when the others' change by many decades.
#[test]
fn a_rounded_constant_row_survives_a_change_of_sizes() -> Outcome {
    let best = model! {
        var angle in 0.1..=0.1, x start 1, y start 1;
        min (ln(x) - 20)^2 + 100 * (ln(y) - ln(x)^2 / 20)^2;
        s.t. 3 * angle == 0.3; y <= 2 * x^2;
    }?
    .solve()?;
    all_within(1e-5, &[best.x.ln(), best.y.ln()], &[20.0, 20.0]);
    Ok(())
}
