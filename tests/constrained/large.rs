//! Models that take the sparse path.

use vincolo::{PenaltyBarrier, SolveErrorKind, model};

use crate::support::{Outcome, all_within, within};

#[test]
fn a_dense_row_and_a_long_sum_in_a_square_stay_sparse() -> Outcome {
    // A dense Hessian of this size would take 400 MB. With every x equal to t the objective is
    // n·t² + (n·t − n)², least at t = n/(n + 1).
    let n = 10_000;
    let model = model! {
        var x[0..n] >= 0;
        min sum(x[i]^2 for i in 0..n) + (sum(x) - n)^2;
        s.t. sum(x) <= 2 * n;
    }?;
    let share = n as f64 / (n + 1) as f64;
    all_within(1e-6, model.solve()?.x.as_slice(), &vec![share; n]);
    Ok(())
}

model! {
    /// The quickest way to cover a distance from rest to rest, with an acceleration of one at most.
    struct Dash(n: usize, longest: f64);
    var x[0..=n] >= 0;
    var v[0..=n] >= 0;
    var push[0..n] in -1..=1;
    var time in 0..=longest start 1;
    min time;
    s.t.
        x[0] == 0; v[0] == 0; x[n] == 9; v[n] == 0;
        x[t + 1] == x[t] + time / n * (v[t] + v[t + 1]) / 2 for t in 0..n;
        v[t + 1] == v[t] + time / n * push[t] for t in 0..n;
}

#[test]
fn a_fine_mesh_gives_the_bang_bang_time() -> Outcome {
    // Half the way at full push takes √9 seconds, and the trapezoid rule is exact for it.
    within(1e-6, Dash::new(200, 100.0)?.solve()?.time, 6.0);
    Ok(())
}

#[test]
fn a_fine_mesh_that_asks_too_much_is_infeasible() -> Outcome {
    let error = Dash::new(200, 5.0)?.solve().unwrap_err();
    assert_eq!(error.kind(), SolveErrorKind::Infeasible);
    Ok(())
}

#[test]
fn redundant_rows_and_free_variables_without_curvature_need_no_pivoting() -> Outcome {
    // The balances around a ring sum to zero. One unit goes to the opposite node, half each way.
    let n = 500;
    let supply = |i: usize| f64::from(i == 0) - f64::from(i == n / 2);
    let model = model! {
        var flow[0..n], loss[0..n];
        min sum(loss[i]^2 for i in 0..n);
        s.t.
            flow[i] - flow[(i + n - 1) % n] == { supply(i) } for i in 0..n;
            loss[i] == 2 * flow[i] for i in 0..n;
    }?;
    within(1e-7, model.solve()?.objective(), n as f64);
    Ok(())
}

#[test]
fn a_saddle_on_many_constraints_is_left() -> Outcome {
    let n = 400;
    let model = model! {
        var x[0..n];
        var y[0..n] start 1;
        min sum(y);
        s.t. x[i]^2 + y[i]^2 == 1 for i in 0..n;
    }?;
    within(1e-7, model.solve()?.objective(), -(n as f64));
    Ok(())
}

/// Chebyshev's theorem: no polynomial of lower degree is closer to tᵏ on [0, 1] than 2¹⁻²ᵏ. The
/// nodes include the extremes of that error. In powers of t, some directions have almost no curvature.
#[test]
fn a_minimax_fit_in_an_ill_conditioned_basis() -> Outcome {
    for k in [10, 11] {
        let n = 20 * k;
        let angle = |i: usize| std::f64::consts::FRAC_PI_2 * i as f64 / n as f64;
        let power = |i: usize, j: usize| angle(i).sin().powi(2 * j as i32);
        let gain = 0.5 * 4.0_f64.powi(k as i32) * 1e-3;
        let best = model! {
            var c[0..k];
            min max(abs(sum(c[j] * { power(i, j) } for j in 0..k) - gain * { power(i, k) }) for i in 0..=n);
        }?
        .solve()?;
        within(1e-4, best.objective() / 1e-3, 1.0);
    }
    Ok(())
}

/// A satellite at the circular speed keeps its radius with no push at all.
#[test]
fn an_orbit_in_metres() -> Outcome {
    let (n, step, gravity, radius) = (400, 10.0, 3.986e14_f64, 7e6);
    let speed = (gravity / radius).sqrt();
    let best = model! {
        var r[0..=n] >= 6.4e6 start 9e6;
        var climb[0..=n], along[0..=n] start 5e3, push[0..n];
        min sum(push[t]^2 for t in 0..n);
        s.t.
            r[0] == radius; climb[0] == 0; along[0] == speed; r[n] == radius; climb[n] == 0;
            r[t + 1] == r[t] + step * climb[t] for t in 0..n;
            climb[t + 1] == climb[t] + step * (along[t]^2 / r[t] - gravity / r[t]^2) for t in 0..n;
            along[t + 1] == along[t] + step * (push[t] - climb[t] * along[t] / r[t]) for t in 0..n;
    }?
    .solve_with(PenaltyBarrier::default().max_iterations(100))?;
    all_within(1e-6, best.r.as_slice(), &vec![radius; n + 1]);
    Ok(())
}

/// Targets of 0 and 2 become 0.5 and 1.5. Their Jacobian as written would have four million entries.
#[test]
fn a_mean_in_every_row_takes_memory_in_proportion() -> Outcome {
    let n = 2000;
    let near = model! {
        var x[0..n], gap in 0.5..=0.5;
        let mean = sum(x) / n;
        min sum((x[i] - 2 * (i % 2))^2 for i in 0..n) / n;
        s.t. x[i] - mean <= gap for i in 0..n;
    }?;
    let square = model! {
        var x[0..n];
        s.t. exp(x[i]) + sum(x) / n == exp(i % 2) + 0.5 for i in 0..n;
    }?;
    let memory = allocation_counter::measure(|| {
        within(1e-6, near.solve().unwrap().objective(), 0.25);
        let penalised = near.solve_with(vincolo::AugmentedLagrangian::default());
        within(1e-6, penalised.unwrap().objective(), 0.25);
        all_within(1e-7, &square.solve().unwrap().variables()[..2], &[0.0, 1.0]);
    });
    assert!(memory.bytes_max < 8 * (n * n) as u64 / 2, "{memory:?}");
    Ok(())
}
