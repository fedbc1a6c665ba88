//! The functions that users import. Tabulated values are mpmath's, at 80 digits, and SciPy's.

use std::f64::consts::{FRAC_PI_2, LN_2, PI, SQRT_2, TAU};

use vincolo::functions::{
    cauchy, huber, ln_gamma, ln_normal_cdf, normal_cdf, rk4, soft_l1, wrap_angle,
};
use vincolo::{External, Model, Real, Schema, Table, model};

use crate::branches::jet;
use crate::{Outcome, all_near, near};

/// Each row is a point, and the value and the two derivatives there, each to a share of itself.
#[track_caller]
fn tabulated<S: Schema>(model: &Model<S>, tolerance: f64, rows: &[[f64; 4]]) {
    for &[x, ref expected @ ..] in rows {
        let found = jet(model, x);
        let agrees = |(a, b): (&f64, &f64)| {
            (a - b).abs() <= tolerance * if *b == 0.0 { 1.0 } else { b.abs() }
        };
        assert!(
            found.iter().zip(expected).all(agrees),
            "at {x}: {found:?}, not {expected:?}"
        );
    }
}

#[test]
fn the_robust_losses() -> Outcome {
    let rows = [
        [0.0, 0.0, 0.0, 2.0],
        [1e-9, 1e-18, 2e-9, 2.0],
        [-1.5, 2.25, -3.0, 2.0],
        [2.0, 4.0, 4.0, 2.0],
        [-5.0, 16.0, -4.0, 0.0],
        [1e200, 4e200, 4.0, 0.0],
    ];
    tabulated(&model! { var r; min huber(r, 2.0); }?, 1e-14, &rows);
    // With u = r/d, the derivatives are 2r/(1 + u²) and 2(1 − u²)/(1 + u²)².
    let rows = [
        rows[0],
        rows[1],
        [1.0, 4.0 * 1.25f64.ln(), 1.6, 0.96],
        [-2.0, 4.0 * LN_2, -2.0, 0.0],
        [6.0, 4.0 * 10f64.ln(), 1.2, -0.16],
        [-2e100, 800.0 * 10f64.ln(), -4e-100, -2e-200],
    ];
    tabulated(&model! { var r; min cauchy(r, 2); }?, 1e-14, &rows);
    // They are 2r/√(1 + u²) and 2/√(1 + u²)³.
    let rows = [
        rows[0],
        rows[1],
        [1.5, 2.0, 2.4, 1.024],
        [2.0, 8.0 * (SQRT_2 - 1.0), 2.0 * SQRT_2, 1.0 / SQRT_2],
        [-4.8, 12.8, -9.6 / 2.6, 2.0 / 17.576],
        [2e60, 8e60, 4.0, 2e-180],
    ];
    tabulated(
        &model! { param d = 2; var r; min soft_l1(r, d); }?,
        1e-14,
        &rows,
    );
    assert_eq!((huber(3.0, f64::INFINITY), huber(-3.0, 1.0)), (9.0, 5.0));
    Ok(())
}

#[test]
#[allow(clippy::approx_constant, reason = "the table is another program's")]
#[rustfmt::skip]
fn the_functions_of_likelihoods() -> Outcome {
    tabulated(&model! { var x; min ln_gamma(x); }?, 1e-13, &[
        [1e-100, 230.25850929940458, -1e+100, 1e+200],
        [0.1, 2.252712651734206, -10.423754940411076, 101.43329915079275],
        [1.0, 0.0, -0.5772156649015329, 1.6449340668482264],
        [11.9, 17.25847745059552, 2.4339335368825377, 0.08766320119000419],
        [12.5, 18.734347511936445, 2.4851956512749123, 0.08328522460157838],
        [1e15, 3.3538776394910668e+16, 34.538776394910684, 1.0000000000000005e-15],
        [-0.3, 1.4648400508576025, 2.113309779635399, 13.945160267805722],
        [-20.25, -41.60096191534053, 6.174235633614484, 19.69102535100871],
    ]);
    tabulated(&model! { var x; min normal_cdf(x); }?, 1e-12, &[
        [-37.0, 5.725571222524577e-300, 2.1200065515246056e-298, 7.84402424064104e-297],
        [-1.0, 0.15865525393145705, 0.24197072451914334, 0.24197072451914334],
        [1.96, 0.9750021048517795, 0.05844094433345146, -0.11454425089356486],
        [8.0, 0.9999999999999993, 5.052271083536892e-15, -4.0418168668295136e-14],
    ]);
    tabulated(&model! { var x; min ln_normal_cdf(x); }?, 1e-12, &[
        [-1e8, -5000000000000019.0, 100000000.00000001, -0.9999999999999999],
        [-40.0, -804.6084420137538, 40.02496884720726, -0.9993773316214086],
        [-4.01, -10.402405227302365, 4.235141307340634, -0.9535052507069931],
        [-3.99, -10.317893078460454, 4.2160747672774495, -0.9531481218365758],
        [0.0, -0.6931471805599453, 0.7978845608028654, -0.6366197723675814],
        [9.0, -1.1285884059538405e-19, 1.0279773571668915e-18, -9.251796214502023e-18],
        [35.0, -1.1249107064724062e-268, 3.940396277136024e-267, -1.3791386969976086e-265],
    ]);
    Ok(())
}

#[test]
fn angles_wrap() -> Outcome {
    let rows = [
        [1e-20, 1e-20, 1.0, 0.0],
        [PI, PI, 1.0, 0.0],
        [3.0 * FRAC_PI_2, -FRAC_PI_2, 1.0, 0.0],
        [1.0 - 50.0 * TAU, 1.0, 1.0, 0.0],
    ];
    tabulated(&model! { var x; min wrap_angle(x); }?, 1e-13, &rows);
    Ok(())
}

/// On ẋ = x, one step multiplies by the exponential series up to h⁴.
#[test]
fn a_runge_kutta_step_of_fixed_or_variable_length() -> Outcome {
    fn grow<T: Real>(h: T) -> T {
        rk4(|x| x, [T::from(1.0)], h)[0]
    }
    near(rk4(|x| x, [24.0], 1.0)[0], 65.0);
    let rows = [[1.0, 65.0 / 24.0, 8.0 / 3.0, 2.5]];
    tabulated(&model! { var h; min grow(h); }?, 1e-14, &rows);
    Ok(())
}

#[test]
#[rustfmt::skip]
fn tables_of_one_axis() -> Outcome {
    let (xs, ys) = ([0.0, 0.5, 2.0, 2.2, 4.0, 7.0], vec![1.0, -1.0, 0.5, 3.0, 2.0, 2.5]);
    let (linear, cubic) = (Table::linear(&xs, &ys)?, Table::cubic(&xs, &ys)?);
    let rows = [[-1.0, 5.0, -4.0, 0.0], [1.0, -0.5, 1.0, 0.0], [10.0, 3.0, 1.0 / 6.0, 0.0]];
    tabulated(&model! { var x; min linear.at(x); }?, 1e-14, &rows);
    tabulated(&model! { var x; min cubic.at(x); }?, 1e-12, &[
        [0.2, 0.30098328267477154, -3.97112968591692, -3.830893279297521],
        [1.0, -2.9119596420128313, -2.5739192840256626, 7.3239192840256635],
        [2.1, 1.7448004263762242, 12.837125337723732, 1.0399147247551568],
        [6.5, -5.707082993264287, 11.319161249014964, 18.90361505122142],
    ]);
    // Three points give their parabola, which goes on along its tangents.
    let parabola = Table::cubic(&[0.0, 1.0, 3.0], &[0.0, 1.0, 9.0])?;
    let rows = [[2.0, 4.0, 4.0, 2.0], [1e9 + 3.0, 6e9 + 9.0, 6.0, 0.0], [-2.0, 0.0, 0.0, 0.0]];
    tabulated(&model! { var x; min parabola.at(x); }?, 1e-13, &rows);
    assert_eq!(Table::cubic(&[0.0, 2.0], &[1.0, 2.0])?.at(1.0), 1.5);
    Ok(())
}

/// Each kind of grid holds the polynomials of its degree exactly.
#[test]
fn tables_of_two_axes() -> Outcome {
    let (xs, ys) = ([-1.0, 0.0, 0.5, 2.0, 3.0], [0.0, 1.0, 2.5, 3.0]);
    let sample = |f: fn(f64, f64) -> f64| xs.map(|x| ys.map(|y| f(x, y)));
    let patches = Table::linear_grid(&xs, &ys, &sample(|x, y| x * y - 2.0 * y))?;
    near(patches.at(1.0, 2.0), -2.0);
    let bowl = |x: f64, y: f64| (x - 1.0).powi(2) * (1.0 + y.powi(3)) + (y - 2.0).powi(2);
    let spline = Table::cubic_grid(&xs, &ys, &sample(bowl))?;
    near(spline.at(0.3, 2.7), bowl(0.3, 2.7));
    let best = model! { var x in -1..=3, y in 0..=3; min spline.at(x, y); }?.solve()?;
    all_near([best.x, best.y], &[1.0, 2.0]);
    Ok(())
}

#[test]
fn a_flawed_table_names_its_entry() {
    let refused = |xs: &[f64], ys: &[f64]| Table::cubic(xs, ys).unwrap_err().to_string();
    let (fine, nan) = ([0.0, 1.0, 2.0], [0.0, f64::NAN, 2.0]);
    let grid = Table::linear_grid(&fine[..2], &fine, &[fine, nan]).unwrap_err();
    for (message, part) in [
        (
            refused(&[0.0, 2.0, 1.0], &fine),
            "`xs[2]` = 1 is less than `xs[1]` = 2",
        ),
        (
            refused(&[0.0, 0.0, 1.0], &fine),
            "`xs[1]` = 0 repeats `xs[0]`",
        ),
        (refused(&nan, &fine), "`xs[1]` is NaN"),
        (refused(&fine, &nan), "`ys[1]` is NaN"),
        (
            refused(&fine, &fine[1..]),
            "`xs` has 3 entries, but `ys` has 2",
        ),
        (refused(&[], &[]), "needs two points, but `xs` has 0"),
        (grid.to_string(), "`values[1][1]` is NaN"),
    ] {
        assert!(message.contains(part), "{message}");
    }
}

fn rosenbrock() -> External {
    External::new(|x: &[f64]| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2))
}

#[test]
fn plain_code_is_solved_with_the_derivatives_that_it_has() -> Outcome {
    let with_gradient = rosenbrock().gradient(|x, g| {
        g[1] = 200.0 * (x[1] - x[0] * x[0]);
        g[0] = -2.0 * (x[0] * g[1] + 1.0 - x[0]);
    });
    let with_both = with_gradient.clone().hessian(|x, h| {
        h[0] = 1200.0 * x[0] * x[0] - 400.0 * x[1] + 2.0;
        (h[2], h[3]) = (-400.0 * x[0], 200.0);
    });
    for (outside, differs) in [
        (rosenbrock(), true),
        (with_gradient, true),
        (with_both, false),
    ] {
        let model = model! { var x[0..2] start [-1.2, 1]; min outside.call(x); }?;
        let mut column = [0.0; 2];
        (model.oracle()).hessian_product(&[2.0, 1.0], 1.0, &[], &[1.0, 0.0], &mut column);
        all_near(column, &[4402.0, -800.0]);
        let best = model.solve()?;
        all_near(&best.x, &[1.0, 1.0]);
        let says_so = best.to_string().contains("finite differences");
        assert_eq!(
            (best.uses_finite_differences(), says_so),
            (differs, differs)
        );
    }
    Ok(())
}

#[test]
fn plain_code_inside_a_users_function_is_noticed() -> Outcome {
    fn doubled<T: Real>(a: T, b: T, inner: &External) -> T {
        inner.call([a, b]) * 2.0
    }
    let inner = rosenbrock();
    let best = model! { var a, b; min doubled(a, b, &inner); }?.solve()?;
    assert!(best.uses_finite_differences());
    Ok(())
}

#[test]
fn finite_differences_find_the_scale_and_the_edge_of_a_function() -> Outcome {
    let fast = External::new(|x: &[f64]| (1e9 * x[0]).sin());
    let rows = [[1e-9, 1f64.sin(), 1e9 * 1f64.cos(), -1e18 * 1f64.sin()]];
    tabulated(&model! { var t; min fast.call([t]); }?, 1e-5, &rows);
    let late = External::new(|x: &[f64]| (x[0] - 1.7e9).sin());
    let rows = [[1.7e9 + 1.0, 1f64.sin(), 1f64.cos(), -(1f64.sin())]];
    tabulated(&model! { var t; min late.call([t]); }?, 1e-5, &rows);
    let root = External::new(|x: &[f64]| x[0].sqrt());
    tabulated(
        &model! { var x; min root.call([x]); }?,
        1e-5,
        &[[1e-8, 1e-4, 5e3, -2.5e11]],
    );
    let edged = External::new(|x: &[f64]| x[0].sqrt().powi(2).exp());
    tabulated(
        &model! { var x; min edged.call([x]); }?,
        1e-4,
        &[[0.0, 1.0, 1.0, 1.0]],
    );
    Ok(())
}
