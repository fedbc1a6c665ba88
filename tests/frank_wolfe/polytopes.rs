//! Linear constraints, through the LP solver.

use fastrand::Rng;
use vincolo::{FrankWolfe, PenaltyBarrier, Record, SolveErrorKind, model};

use crate::common::*;

#[test]
fn duals_are_shadow_prices() {
    // The nearest point to (3, 3) on x + 2y = b is at a squared distance of (9 − b)²/5.
    let model = model! {
        var x >= 0;
        var y >= 0;
        var z in 0..=2;
        max -(x - 3)^2 - (y - 3)^2 + 5 * z;
        s.t.
            budget: x + 2 * y + 1 <= 5;
            slack: x - y >= -10;
    }
    .unwrap();
    for solver in fast_solvers() {
        let best = model.solve_with(solver).unwrap();
        assert_near(best.variables(), &[2.0, 1.0, 2.0], 1e-7);
        let duals = [
            best.duals().budget,
            best.duals().slack,
            best.bound_duals().z,
        ];
        assert_near(&duals, &[2.0, 0.0, 5.0], 1e-6);
    }
}

#[test]
fn random_programmes_agree_with_the_barrier_method_and_stay_feasible() {
    let mut random = Rng::with_seed(16);
    for case in 0..12 {
        let n = 3 + case;
        let t = draw(&mut random, n);
        let cuts: Vec<Vec<f64>> = (0..4).map(|_| draw(&mut random, n)).collect();
        let centre = vec![1.0 / n as f64; n];
        let limits: Vec<f64> = cuts.iter().map(|cut| dot(cut, &centre)).collect();
        let model = model! {
            var x[0..n] in simplex(1) start 7;
            var free;
            min sum((x[j] - t[j])^2 + exp(x[j]) for j in 0..n) + free^2;
            s.t.
                cut[i in 1..4]: dot(cuts[i], x) <= limits[i] + 0.05;
                tie: dot(cuts[0], x) - free == 1;
        }
        .unwrap();
        let peer = model
            .solve_with(PenaltyBarrier::default().tolerance(1e-10))
            .unwrap();
        let best = model
            .solve_with(FrankWolfe::default().record(Record::Iterates))
            .unwrap();
        assert_near(best.variables(), peer.variables(), 1e-6);
        assert_near(
            best.duals().cut.as_slice(),
            peer.duals().cut.as_slice(),
            1e-5,
        );
        assert_near(&[best.duals().tie], &[peer.duals().tie], 1e-5);
        for step in best.trace().steps() {
            let (x, free) = step.variables().split_at(n);
            assert_near(
                &[x.iter().sum(), dot(&cuts[0], x) - free[0]],
                &[1.0, 1.0],
                1e-10,
            );
            assert!((1..4).all(|i| dot(&cuts[i], x) <= limits[i] + 0.05 + 1e-10));
        }
    }
}

#[test]
fn a_start_is_found_where_no_vertex_is_in_the_domain() {
    let model = model! {
        var x[0..6] >= 0;
        max sum(ln(x[j]) for j in 0..6);
        s.t. budget: sum((j + 1) * x[j] for j in 0..6) == 12;
    }
    .unwrap();
    let best = model.solve_with(FrankWolfe::default()).unwrap();
    assert_near(
        best.variables(),
        &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0].map(|price| 2.0 / price),
        1e-6,
    );
    assert_near(&[best.duals().budget], &[0.5], 1e-6);
}

#[test]
fn an_empty_polytope_is_infeasible() {
    let model = model! {
        var x in 0..=1;
        var y in 0..=1;
        min x^2 + y^2;
        s.t. demand: x + y >= 3;
    }
    .unwrap();
    let error = model.solve_with(FrankWolfe::default()).unwrap_err();
    assert_eq!(error.kind(), SolveErrorKind::Infeasible);
    assert!(error.to_string().contains("demand"), "{error}");
    assert_eq!(error.best().unwrap().variables(), [1.0, 1.0]);
}

#[test]
fn an_unbounded_subproblem_names_its_variable() {
    let with_rows = model! {
        var fixed in 1..=1;
        var x in 0..=1;
        var loose[0..2] >= 0;
        min (x - fixed)^2 + loose[0] + (loose[1] - 2)^2;
        s.t. x - loose[1] <= 4;
    };
    let without = model! {
        var x in 0..=1;
        var loose[0..2] >= 0;
        min x + loose[0] + (loose[1] - 2)^2;
    };
    for error in [
        with_rows
            .unwrap()
            .solve_with(FrankWolfe::default())
            .unwrap_err(),
        without
            .unwrap()
            .solve_with(FrankWolfe::default())
            .unwrap_err(),
    ] {
        let message = error.to_string();
        assert!(
            message.contains("needs a bounded") && message.contains("loose[1]"),
            "{message}"
        );
    }
}
