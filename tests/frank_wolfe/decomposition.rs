//! The vertices and weights that come with an answer.

use fastrand::Rng;
use vincolo::nalgebra::DMatrix;
use vincolo::{Decomposition, FrankWolfe, FrankWolfeStep, FrankWolfeVariant, model};

use crate::common::*;

#[track_caller]
fn assert_mixes_to(decomposition: &Decomposition, x: &[f64]) {
    let (mut mixed, mut total) = (vec![0.0; x.len()], 0.0);
    for vertex in decomposition.iter() {
        assert!(vertex.weight() > 0.0);
        total += vertex.weight();
        for &(at, value) in vertex.entries() {
            mixed[at] += vertex.weight() * value;
        }
    }
    assert_near(&[total], &[1.0], 1e-12);
    assert_near(&mixed, x, 1e-10);
}

#[test]
fn a_sparse_answer_has_few_vertices_and_exact_zeros() {
    let model = NearestInSimplex::new(&[0.6, -0.2, 0.4, 0.3, -0.5], 1.0, 0.0).unwrap();
    for solver in fast_solvers() {
        let best = model.solve_with(solver).unwrap();
        assert_eq!([best.x[1], best.x[4]], [0.0, 0.0]);
        assert_eq!(best.decomposition().unwrap().len(), 3);
        assert_mixes_to(best.decomposition().unwrap(), best.variables());
    }
}

#[test]
fn every_member_is_a_vertex_of_the_product() {
    let mut random = Rng::with_seed(17);
    for spread in [0.05, 1.0] {
        let t: Vec<f64> = draw(&mut random, 9).iter().map(|t| spread * t).collect();
        let model = model! {
            var fixed in 7..=7;
            var x[0..2] in -0.5..=1;
            var l[0..2] in l1_ball(1);
            var e[0..2] in l2_ball(1);
            var p[0..3, 0..3] in birkhoff() start 1 / 3;
            var m[0..2, 0..3] in nuclear_ball(1);
            min sum((x[j] - t[j])^2 + (l[j] - t[j])^2 + (e[j] - t[j])^2 for j in 0..2)
                + sum((p[(i, j)] - t[3 * i + j])^2 for i in 0..3 for j in 0..3)
                + sum((m[(i, j)] - t[3 * i + j])^2 for i in 0..2 for j in 0..3) + fixed;
        }
        .unwrap();
        let loose = VARIANTS.map(|variant| textbook(variant).tolerance(1e-2));
        for solver in loose.into_iter().chain([FrankWolfe::default()]) {
            let best = model.solve_with(solver).unwrap();
            assert_mixes_to(best.decomposition().unwrap(), best.variables());
            for vertex in best.decomposition().unwrap().iter() {
                let v = vertex.to_vec();
                assert_eq!(v[0], 7.0);
                assert!(v[1..3].iter().all(|&x| x == -0.5 || x == 1.0));
                assert_eq!([v[3].abs() + v[4].abs(), v[3] * v[4]], [1.0, 0.0]);
                assert_near(&[v[5].hypot(v[6])], &[1.0], 1e-12);
                let p = DMatrix::from_row_slice(3, 3, &v[7..16]);
                assert_eq!(&p * p.transpose(), DMatrix::identity(3, 3));
                let m = DMatrix::from_row_slice(2, 3, &v[16..]);
                assert_near(m.singular_values().as_slice(), &[1.0, 0.0], 1e-7);
            }
        }
    }
}

#[test]
fn a_long_classical_run_merges_its_lighter_vertices() {
    let model = model! {
        var x[0..3] in l2_ball(1);
        min (x[0] - 0.3)^2 + 3 * (x[1] + 0.2)^2 + 7 * (x[2] - 0.1)^2;
    };
    let solver = textbook(FrankWolfeVariant::Classical).step_rule(FrankWolfeStep::Short(1e5));
    let error = model
        .unwrap()
        .solve_with(solver.max_iterations(4300))
        .unwrap_err();
    let best = error.best().unwrap();
    assert!((2048..4096).contains(&best.decomposition().unwrap().len()));
    assert_mixes_to(best.decomposition().unwrap(), best.variables());
}
