//! Each linear oracle against brute force. One open-loop step of the classical method has length
//! 1, so it lands on the oracle's vertex.

use fastrand::Rng;
use vincolo::nalgebra::{DMatrix, Matrix3, Vector3};
use vincolo::{FrankWolfe, FrankWolfeStep, FrankWolfeVariant, model};

use crate::common::*;

const CASES: usize = 60;

fn one_step() -> FrankWolfe {
    let solver = textbook(FrankWolfeVariant::Classical);
    solver.step_rule(FrankWolfeStep::OpenLoop).max_iterations(1)
}

/// Random costs; in every other case small whole numbers, which tie.
fn costs(random: &mut Rng, count: usize, case: usize) -> Vec<f64> {
    let round = |cost: f64| {
        if case.is_multiple_of(2) {
            cost
        } else {
            (2.0 * cost).round()
        }
    };
    draw(random, count).into_iter().map(round).collect()
}

fn least(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::INFINITY, f64::min)
}

#[test]
fn simplex_balls_and_box() {
    let mut random = Rng::with_seed(3);
    for case in 0..CASES {
        let n = 1 + case % 6;
        let [a, b, c, d] = [(); 4].map(|()| costs(&mut random, n, case));
        let model = model! {
            var s[0..n] in simplex(3) start 1;
            var l[0..n] in l1_ball(2);
            var e[0..n] in l2_ball(0.5);
            var x[0..n] in -1..=4;
            min dot(a, s) + dot(b, l) + dot(c, e) + dot(d, x);
        }
        .unwrap();
        let best = model.solve_with(one_step()).unwrap();
        let corner = |bits: usize| (0..n).map(|j| d[j] * [-1.0, 4.0][bits >> j & 1]).sum();
        let expected = [
            least(a.iter().map(|a| 3.0 * a)),
            least(b.iter().flat_map(|b| [2.0 * b, -2.0 * b])),
            -0.5 * dot(&c, &c).sqrt(),
            least((0..1 << n).map(corner)),
        ];
        let pairs = [(&a, &best.s), (&b, &best.l), (&c, &best.e), (&d, &best.x)];
        assert_near(
            &pairs.map(|(cost, x)| dot(cost, x.as_slice())),
            &expected,
            1e-13,
        );
    }
}

/// The least cost of matching the rows from `row` on to the columns not in `taken`.
fn cheapest(costs: &[f64], n: usize, row: usize, taken: usize) -> f64 {
    if row == n {
        return 0.0;
    }
    let free = (0..n).filter(|column| taken >> column & 1 == 0);
    least(free.map(|j| costs[row * n + j] + cheapest(costs, n, row + 1, taken | 1 << j)))
}

#[test]
fn birkhoff() {
    let mut random = Rng::with_seed(4);
    for case in 0..CASES {
        let n = 1 + case % 7;
        let c = costs(&mut random, n * n, case);
        let model = model! {
            var p[0..n, 0..n] in birkhoff();
            min sum(c[i * n + j] * p[(i, j)] for i in 0..n for j in 0..n);
        }
        .unwrap();
        let best = model.solve_with(one_step()).unwrap();
        assert_near(&[best.objective()], &[cheapest(&c, n, 0, 0)], 1e-13);
        let p = best.p.to_dmatrix();
        assert_eq!(&p * p.transpose(), DMatrix::identity(n, n));
    }
}

#[test]
fn nuclear_ball() {
    let mut random = Rng::with_seed(5);
    let sizes = (0..CASES).map(|case| (1 + case % 5, 1 + case % 7));
    for (case, (m, n)) in sizes.chain([(40, 55), (55, 40)]).enumerate() {
        let c = DMatrix::from_vec(m, n, costs(&mut random, m * n, case));
        // Leading singular values that all but tie, as they do near an optimum.
        let mut close = c.clone().svd(true, true);
        let values = close
            .singular_values
            .iter_mut()
            .take(3)
            .zip([0.0, 1e-9, 2e-9]);
        values.for_each(|(value, less)| *value = 20.0 - less);
        for c in [c, close.recompose().unwrap()] {
            let model = model! {
                var x[0..m, 0..n] in nuclear_ball(2);
                min sum(c[(i, j)] * x[(i, j)] for i in 0..m for j in 0..n);
            }
            .unwrap();
            let best = model.solve_with(one_step()).unwrap();
            assert_near(
                &[best.objective()],
                &[-2.0 * c.singular_values().max()],
                1e-11,
            );
            assert!(best.x.to_dmatrix().singular_values().sum() <= 2.0 + 1e-11);
        }
    }
}

#[test]
fn polytope() {
    let mut random = Rng::with_seed(6);
    for case in 0..CASES {
        let c = costs(&mut random, 3, case);
        let cuts: Vec<Vec<f64>> = (0..4).map(|_| draw(&mut random, 3)).collect();
        let model = model! {
            var x[0..3] in -1..=1;
            min dot(c, x);
            s.t. dot(cuts[i], x) <= 0.5 for i in 0..4;
        }
        .unwrap();
        // Every feasible meeting point of three planes.
        let cuts = cuts.iter().map(|cut| 2.0 * Vector3::from_row_slice(cut));
        let sides = (0..6).map(|side| Vector3::ith(side / 2, [1.0, -1.0][side % 2]));
        let planes: Vec<Vector3<f64>> = cuts.chain(sides).collect();
        let meeting = |triple: usize| {
            let rows = [triple / 100, triple / 10 % 10, triple % 10].map(|i| planes[i].transpose());
            Some(Matrix3::from_rows(&rows).try_inverse()? * Vector3::repeat(1.0))
        };
        let feasible = |x: &Vector3<f64>| planes.iter().all(|plane| plane.dot(x) <= 1.0 + 1e-10);
        let vertices = (0..1000).filter_map(meeting).filter(feasible);
        let expected = least(vertices.map(|x| dot(&c, x.as_slice())));
        assert_near(
            &[model.solve_with(one_step()).unwrap().objective()],
            &[expected],
            1e-9,
        );
    }
}
