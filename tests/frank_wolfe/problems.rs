//! Whole problems over every set, at default settings, against closed forms.

use fastrand::Rng;
use vincolo::nalgebra::{DMatrix, DVector};
use vincolo::{FrankWolfe, PenaltyBarrier, model};

use crate::common::*;

#[test]
fn nearest_points_of_a_product_of_sets() {
    let mut random = Rng::with_seed(7);
    for (n, spread) in [(1, 3.0), (3, 0.1), (3, 2.0), (200, 0.001), (200, 2.0)] {
        let t: Vec<f64> = draw(&mut random, n).iter().map(|t| spread * t).collect();
        let model = model! {
            var s[0..n] in simplex(2);
            var x[0..n] in -0.5..=1;
            var l[0..n] in l1_ball(1);
            var e[0..n] in l2_ball(1);
            min sum((s[j] - t[j])^2 + (x[j] - t[j])^2 + (l[j] - t[j])^2 + (e[j] - t[j])^2 for j in 0..n);
        }
        .unwrap();
        let mut sizes: Vec<f64> = t.iter().map(|t| t.abs()).collect();
        if sizes.iter().sum::<f64>() > 1.0 {
            sizes = nearest_in_simplex(&sizes, 1.0);
        }
        let each = |f: &dyn Fn(usize) -> f64| (0..n).map(f).collect::<Vec<f64>>();
        let length = dot(&t, &t).sqrt().max(1.0);
        let best = model.solve().unwrap();
        assert_near(best.s.as_slice(), &nearest_in_simplex(&t, 2.0), 1e-7);
        assert_near(best.x.as_slice(), &each(&|j| t[j].clamp(-0.5, 1.0)), 1e-7);
        assert_near(best.l.as_slice(), &each(&|j| sizes[j].copysign(t[j])), 1e-7);
        assert_near(best.e.as_slice(), &each(&|j| t[j] / length), 1e-7);
    }
}

#[test]
fn an_answer_with_thousands_of_vertices() {
    let target = draw(&mut Rng::with_seed(8), 20_000);
    let target: Vec<f64> = target.iter().map(|t| 1e-4 * t).collect();
    let best = NearestInSimplex::new(&target, 1.0, 0.0)
        .unwrap()
        .solve()
        .unwrap();
    assert_near(best.x.as_slice(), &nearest_in_simplex(&target, 1.0), 1e-11);
    assert!(best.decomposition().unwrap().len() > 10_000 && best.iterations() < 20);
}

#[test]
fn entropy_gives_the_softmax_from_any_start() {
    let mut random = Rng::with_seed(9);
    for (n, spread, first) in [
        (4, 1.0, 0.0),
        (4, 1.0, 1.0),
        (300, 15.0, 0.0),
        (50, 100.0, 0.0),
        (50, 500.0, 1.0),
    ] {
        let c: Vec<f64> = draw(&mut random, n).iter().map(|c| spread * c).collect();
        let model = model! {
            var x[j in 0..n] in simplex(1) start if j == 0 { first } else { 0.0 };
            min sum(x[j] * ln(x[j]) + c[j] * x[j] for j in 0..n);
        }
        .unwrap();
        let total: f64 = c.iter().map(|c| (-c).exp()).sum();
        let softmax: Vec<f64> = c.iter().map(|c| (-c).exp() / total).collect();
        assert_near(model.solve().unwrap().x.as_slice(), &softmax, 1e-6);
    }
}

#[test]
fn dense_regression_recovers_a_planted_sparse_answer() {
    let mut random = Rng::with_seed(10);
    let (m, n) = (80, 600);
    let rows: Vec<Vec<f64>> = (0..m).map(|_| draw(&mut random, n)).collect();
    let mut planted = vec![0.0; n];
    (planted[3], planted[200], planted[599]) = (0.5, 0.3, 0.2);
    let y: Vec<f64> = rows.iter().map(|row| dot(row, &planted)).collect();
    let best = SimplexFit::new(&rows, &y, &vec![0.0; n])
        .unwrap()
        .solve()
        .unwrap();
    assert_near(best.x.as_slice(), &planted, 1e-7);

    let model = model! {
        var shift in 2..=2;
        var w[0..n] in l1_ball(1);
        var bias in -5..=5;
        min sum((dot(rows[i], w) + bias + shift + y[i])^2 for i in 0..m);
    }
    .unwrap();
    let best = model.solve().unwrap();
    let negated: Vec<f64> = planted.iter().map(|x| -x).collect();
    assert_near(best.w.as_slice(), &negated, 1e-7);
    assert_near(&[best.bias], &[-2.0], 1e-7);
}

#[test]
fn an_ill_conditioned_quadratic_on_a_ball() {
    // With this linear term, `answer` satisfies the optimality conditions with multiplier 1.
    let n = 40;
    let answer = DVector::from_vec(draw(&mut Rng::with_seed(11), n)).normalize();
    let curvature = |j: usize| 10_f64.powf(6.0 * j as f64 / n as f64 - 2.0);
    let model = model! {
        var x[0..n] in l2_ball(1);
        min sum(0.5 * { curvature(j) } * x[j]^2 - ({ curvature(j) } + 1) * answer[j] * x[j] for j in 0..n);
    }
    .unwrap();
    assert_near(model.solve().unwrap().x.as_slice(), answer.as_slice(), 1e-6);
}

#[test]
fn the_nearest_matrix_of_a_nuclear_ball_has_thresholded_singular_values() {
    let mut random = Rng::with_seed(12);
    for (m, n, radius) in [
        (1, 4, 0.5),
        (6, 4, 0.1),
        (8, 10, 5.0),
        (4, 3, 50.0),
        (3, 3, 0.0),
    ] {
        let target = DMatrix::from_vec(m, n, draw(&mut random, m * n));
        let model = model! {
            var x[0..m, 0..n] in nuclear_ball(radius);
            min sum((x[(i, j)] - target[(i, j)])^2 for i in 0..m for j in 0..n);
        }
        .unwrap();
        let mut svd = target.svd(true, true);
        if svd.singular_values.sum() > radius {
            svd.singular_values = nearest_in_simplex(svd.singular_values.as_slice(), radius).into();
        }
        let best = model.solve().unwrap();
        assert_near(
            best.x.to_dmatrix().as_slice(),
            svd.recompose().unwrap().as_slice(),
            1e-7,
        );
        assert!(model.solve_from(&best).unwrap().iterations() <= 2);
    }
}

#[test]
fn a_matrix_of_rank_one_is_completed() {
    let mut random = Rng::with_seed(13);
    let side = |random: &mut Rng| DVector::from_fn(14, |_, _| 1.0 + random.f64());
    let truth = side(&mut random) * side(&mut random).transpose();
    let cells = (0..14).flat_map(|i| (0..14).map(move |j| (i, j)));
    let seen: Vec<(usize, usize)> = cells.filter(|_| random.f64() < 0.7).collect();
    let model = model! {
        var x[0..14, 0..14] in nuclear_ball(truth.norm());
        min sum((x[(i, j)] - truth[(i, j)])^2 for &(i, j) in &seen);
    }
    .unwrap();
    assert_near(
        model.solve().unwrap().x.to_dmatrix().as_slice(),
        truth.as_slice(),
        1e-5,
    );
}

#[test]
fn entropic_transport_agrees_with_sinkhorn() {
    let n = 6;
    let c = DMatrix::from_vec(n, n, draw(&mut Rng::with_seed(14), n * n));
    let model = model! {
        var p[0..n, 0..n] in birkhoff();
        min sum(c[(i, j)] * p[(i, j)] + 0.5 * xlogx(p[(i, j)]) for i in 0..n for j in 0..n);
    }
    .unwrap();
    let mut scaled = c.map(|c| (-2.0 * c).exp());
    for _ in 0..400 {
        scaled
            .column_iter_mut()
            .for_each(|mut line| line /= line.sum());
        scaled.transpose_mut();
    }
    assert_near(
        model.solve().unwrap().p.to_dmatrix().as_slice(),
        scaled.as_slice(),
        1e-7,
    );
}

#[test]
fn sets_with_an_algebraic_form_agree_with_the_barrier_method() {
    let t = draw(&mut Rng::with_seed(15), 25);
    let model = model! {
        var p[0..5, 0..5] in birkhoff();
        var s[0..5] in simplex(1);
        min sum((p[(i, j)] - t[5 * i + j])^2 + 0.1 * (p[(i, j)] - s[j])^2 for i in 0..5 for j in 0..5)
            + sum(0.3 * j * s[j] for j in 0..5);
    }
    .unwrap();
    let peer = model.solve_with(PenaltyBarrier::default()).unwrap();
    for solver in fast_solvers() {
        let best = model.solve_with(solver).unwrap();
        assert_near(best.variables(), peer.variables(), 1e-5);
        assert_near(
            best.bound_duals().s.as_slice(),
            peer.bound_duals().s.as_slice(),
            1e-5,
        );
    }
}

#[test]
fn a_concave_objective_with_infinite_slopes_ends_at_a_vertex() {
    let model = model! {
        var x[0..200] in simplex(1);
        min sum((j + 1) * sqrt(x[j]) for j in 0..200);
    };
    let best = model.unwrap().solve().unwrap();
    assert_near(
        &[best.x.as_slice().iter().copied().fold(0.0, f64::max)],
        &[1.0],
        1e-9,
    );
}

#[test]
fn the_leading_eigenvector_of_a_path() {
    let n = 100;
    let model = model! {
        var x[0..n] in l2_ball(1);
        max sum((x[j] - x[j + 1])^2 for j in 0..n - 1);
    };
    let best = model.unwrap().solve().unwrap();
    let largest = 2.0 + 2.0 * (std::f64::consts::PI / n as f64).cos();
    assert_near(&[best.objective()], &[largest], 1e-9);
}

#[test]
fn logarithms_that_are_undefined_at_every_vertex() {
    let n = 120;
    let unit = |i: usize| (0..n).map(|j| f64::from(i == j)).collect();
    let model = model! {
        var l[0..n] in l1_ball(1);
        var h[0..n] in oracle(Hull((0..n).map(unit).collect()));
        max sum(ln(l[j]) + ln(h[j]) for j in 0..n);
    };
    let best = model.unwrap().solve().unwrap();
    assert_near(best.variables(), &vec![1.0 / n as f64; 2 * n], 1e-8);
}

#[test]
fn a_users_set() {
    let triangle = Hull(vec![vec![1.0, 1.0], vec![4.0, 1.0], vec![1.0, 4.0]]);
    let model = model! {
        var x[0..2] in oracle(triangle);
        max ln(x[0]) + 2 * ln(x[1]);
    }
    .unwrap();
    for solver in fast_solvers() {
        let best = model.solve_with(solver).unwrap();
        assert_near(best.x.as_slice(), &[5.0 / 3.0, 10.0 / 3.0], 1e-6);
    }
}

#[test]
fn a_start_at_a_maximum_or_a_saddle_is_left() {
    let bowl = NearestInSimplex::new(&[0.0; 4], -1.0, 0.0).unwrap();
    assert_near(&[bowl.solve().unwrap().objective()], &[-1.0], 1e-9);
    let model = model! {
        var e[0..3] in l2_ball(1);
        var l[0..2] in l1_ball(2);
        var m[0..2, 0..2] in nuclear_ball(2);
        var p[0..3, 0..3] in birkhoff();
        var a in -1..=1;
        var b in 0..=1;
        var c in 0..=1;
        min e[0]^2 - e[1]^2 - 3 * e[2]^2 + l[0] * l[1] + m[(0, 0)] * m[(1, 1)]
            - sum(p[(i, j)]^2 for i in 0..3 for j in 0..3) + a^3 - b * c;
    }
    .unwrap();
    let best = model.solve_with(FrankWolfe::default()).unwrap();
    assert_near(
        &[best.objective()],
        &[-3.0 - 1.0 - 1.0 - 3.0 - 1.0 - 1.0],
        1e-7,
    );
}

/// The check cannot write these sets as rows, so only the solver's own search leaves their saddles.
#[test]
fn a_saddle_in_a_users_set_or_a_nuclear_ball_is_left() {
    for n in 2..=6 {
        // Each maximum is 1, by the inequality of the means. A trace is at most the nuclear norm.
        let corner = |i: usize| (0..n).map(|j| f64::from(i == j) * n as f64).collect();
        let simplex = Hull((0..n).map(corner).collect());
        let model = model! { var x[0..n] in oracle(simplex); max prod(x[j] for j in 0..n); };
        assert_near(&[model.unwrap().solve().unwrap().objective()], &[1.0], 1e-7);
        for sign in [1.0, -1.0] {
            let model = model! {
                var m[0..n, 0..n] in nuclear_ball(n as f64);
                max sign * prod(m[(j, j)] for j in 0..n);
            };
            assert_near(&[model.unwrap().solve().unwrap().objective()], &[1.0], 1e-6);
        }
    }
}
