//! No choice of units, constant term or start may pass a wrong point, or refuse a right one.

use fastrand::Rng;
use vincolo::{FrankWolfe, model};

use crate::common::*;

#[test]
fn units_and_offsets_do_not_change_the_answer() {
    let inside = [0.4, 0.3, 0.2, 0.1];
    for target in [inside, [0.9, 0.5, -0.3, 0.1], [3.0, 0.0, 0.0, 0.0]] {
        for (unit, offset) in [
            (1e-30, 0.0),
            (1e-12, 1.0),
            (1.0, 1e15),
            (1e14, 0.0),
            (1e6, -1e12),
        ] {
            let model = NearestInSimplex::new(&target, unit, offset).unwrap();
            for solver in fast_solvers() {
                let best = model.solve_with(solver.clone());
                let best =
                    best.unwrap_or_else(|error| panic!("{unit} {offset} {solver:?}: {error}"));
                assert_near(best.x.as_slice(), &nearest_in_simplex(&target, 1.0), 1e-7);
            }
        }
    }
}

#[test]
fn neither_does_the_size_of_the_set() {
    for size in [0.0, 1e-9, 1.0, 1e9] {
        let model = model! {
            var s[0..2] in simplex(size);
            var e[0..2] in l2_ball(size);
            var l[0..2] in l1_ball(size);
            min (s[0] - size / 4)^2 + (l[0] + size)^2 + (l[1] - size)^2 + (e[0] - 3 * size)^2 + (e[1] - 4 * size)^2;
        }
        .unwrap();
        let expected = [0.25, 0.75, 0.6, 0.8, -0.5, 0.5].map(|x| size * x);
        assert_near(model.solve().unwrap().variables(), &expected, 1e-6 * size);
    }
}

#[test]
fn a_stiff_variable_or_a_bad_start_does_not_excuse_the_rest() {
    for (stiffness, width, from) in [(1e12, 1.0, 0.0), (1.0, 1e9, 1e9), (1e8, 1e4, -1e4)] {
        let model = model! {
            var x in -width..=width start from;
            var y in -width..=width start from;
            var z in 0..=1 start 1;
            min stiffness * ((x - 0.3)^2 + z) + (y - 0.7)^2 + (y - 0.7)^4 + 1e6;
        }
        .unwrap();
        let best = model.solve_with(FrankWolfe::default()).unwrap();
        assert_near(best.variables(), &[0.3, 0.7, 0.0], 1e-7);
    }
}

#[test]
fn cancellation_in_the_objective_does_not_stop_the_run() {
    let model = model! {
        var x[0..2] in l1_ball(5000);
        min x[0]^2 - 2000 * x[0] + 3 * x[1]^2 + 600 * x[1] + x[0] * x[1] + 100 * x[0] - 1000 * x[1] + 930000;
    }
    .unwrap();
    for solver in fast_solvers() {
        assert_near(
            model.solve_with(solver).unwrap().variables(),
            &[1000.0, -100.0],
            1e-6,
        );
    }
}

#[test]
fn columns_in_very_different_units() {
    let mut random = Rng::with_seed(18);
    let n = 20;
    let unit = |j: usize| 10_f64.powi(j as i32 % 5 - 2);
    let row = |_| (0..n).map(|j| unit(j) * (random.f64() - 0.5)).collect();
    let rows: Vec<Vec<f64>> = (0..3 * n).map(row).collect();
    let planted = vec![1.0 / n as f64; n];
    let y: Vec<f64> = rows.iter().map(|row| dot(row, &planted)).collect();
    let best = SimplexFit::new(&rows, &y, &vec![0.0; n])
        .unwrap()
        .solve()
        .unwrap();
    assert_near(best.x.as_slice(), &planted, 1e-5);
}
