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
