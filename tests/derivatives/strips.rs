//! Objectives over enough dense data to be evaluated a strip of samples at a time.

use vincolo::nalgebra::{DMatrix, DVector};
use vincolo::{Real, model};

use crate::support::{Outcome, all_within, within};

fn product_and_sum<T: Real>(a: T, b: T) -> [T; 2] {
    [a * b, a + b]
}

/// With a = Au and b = Av, the objective is Σ p²·aᵢbᵢ + sin(aᵢ + bᵢ), plus ‖u‖² + Σv + 7.
#[test]
fn strips_add_up_to_the_closed_form() -> Outcome {
    let (m, n) = (4001, 70);
    let data = DMatrix::from_fn(m, n, |i, j| ((i * 31 + j * j) % 19) as f64 / 19.0 - 0.45);
    let mut model = model! {
        param p = 1;
        var u[0..n], v[0..n];
        let weight = p^2;
        let [product, total][i in 0..m] = product_and_sum(dot(data.row(i), u), dot(data.row(i), v));
        min sum(weight * product[i] + sin(total[i]) for i in 0..m) + dot(u, u) + sum(v) + 7;
    }?;
    model.params_mut().p = 3.0;
    let wave = |rate: f64| DVector::from_fn(n, |j, _| (rate * j as f64).cos() / 4.0);
    let stack =
        |top: &DVector<f64>, bottom: &DVector<f64>| [top.as_slice(), bottom.as_slice()].concat();
    let (mut oracle, mut found) = (model.oracle(), vec![f64::NAN; 2 * n]);
    for rate in [1.0, 2.0] {
        let (u, v, du, dv) = (wave(rate), wave(rate + 0.3), wave(5.0), wave(0.1));
        let (x, [a, b, da, db]) = (stack(&u, &v), [&u, &v, &du, &dv].map(|w| &data * w));
        let (sin, cos) = ((&a + &b).map(f64::sin), (&a + &b).map(f64::cos));
        let value = oracle.objective_and_gradient(&x, &mut found);
        assert_eq!(value, oracle.objective(&x));
        within(
            1e-11,
            value,
            9.0 * a.dot(&b) + sin.sum() + u.dot(&u) + v.sum() + 7.0,
        );
        let slopes = [&b, &a].map(|other| data.tr_mul(&(9.0 * other + &cos)));
        all_within(
            1e-10,
            &found,
            &stack(&(&slopes[0] + 2.0 * &u), &slopes[1].add_scalar(1.0)),
        );

        oracle.hessian_product(&x, 1.0, &[], &stack(&du, &dv), &mut found);
        let bend = sin.component_mul(&(&da + &db));
        let turns = [&db, &da].map(|other| data.tr_mul(&(9.0 * other - &bend)));
        all_within(1e-10, &found, &stack(&(&turns[0] + 2.0 * &du), &turns[1]));
    }
    Ok(())
}

/// The data fit exactly, and a re-solve must see the new parameter in every strip.
#[test]
fn a_workspace_passes_new_parameters_to_the_strips() -> Outcome {
    let (m, n) = (9000, 60);
    let mut random = fastrand::Rng::with_seed(1);
    let data = DMatrix::from_fn(m, n, |_, _| random.f64() - 0.5);
    let totals = data.column_sum();
    let mut model = model! {
        param level = 1;
        var x[0..n];
        min sum((dot(data.row(i), x) - level * totals[i])^2 for i in 0..m);
    }?;
    let mut workspace = model.workspace();
    for level in [1.0, -2.0] {
        model.params_mut().level = level;
        all_within(1e-7, workspace.solve(&model)?.x.as_slice(), &vec![level; n]);
    }
    Ok(())
}

/// The objective is Σ exp(aᵢ·w + 2b) + b·w₀, with and without enough samples for strips.
#[test]
fn a_fit_has_the_products_of_its_formula_at_each_point_and_weight() -> Outcome {
    for (m, n) in [(23, 17), (9001, 60)] {
        let mut random = fastrand::Rng::with_seed(2);
        let data = DMatrix::from_fn(m, n, |_, _| random.f64() - 0.5);
        let model = model! {
            var w[0..n], spacer, b;
            let score[i in 0..m] = dot(data.row(i), w) + 2 * b;
            min sum(exp(score[i]) for i in 0..m) + b * w[0] + spacer;
        }?;
        let whole = data.clone().insert_column(n, 0.0).insert_column(n + 1, 2.0);
        let (mut oracle, mut found) = (model.oracle(), vec![f64::NAN; n + 2]);
        let v = DVector::from_fn(n + 2, |_, _| random.f64());
        for (level, sigma) in [(0.1, 1.0), (0.1, -2.0), (0.2, -2.0)] {
            let x = DVector::repeat(n + 2, level);
            oracle.hessian_product(x.as_slice(), sigma, &[], v.as_slice(), &mut found);
            let mut expected =
                whole.tr_mul(&(&whole * x).map(f64::exp).component_mul(&(&whole * &v)));
            expected[0] += v[n + 1];
            expected[n + 1] += v[0];
            all_within(1e-10, &found, (expected * sigma).as_slice());
        }
    }
    Ok(())
}
