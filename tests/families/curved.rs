//! Nonconvex problems, which start on a saddle or far down a steep side.

use vincolo::model;

use crate::draw::product;
use crate::runner::{close, family, near, solved};

family! {
    /// On a sphere, every eigenvector but the first is a saddle.
    saddles_on_spheres, 8, |draw| {
        let (n, growth) = (draw.count(2..=30), draw.real(1.05..=1.6));
        let eigenvalue: Vec<f64> = (0..n).map(|j| growth.powi(j as i32)).collect();
        let (first, radius) = (draw.count(1..=(n - 1).min(3)), draw.unit(2.0));
        let model = model! {
            var x[j in 0..n] start if j == first { radius } else { 0.0 };
            min sum(eigenvalue[j] * x[j]^2 for j in 0..n);
            s.t. dot(x, x) == radius^2;
        };
        close(model.unwrap().solve().map(|best| best.objective() / radius.powi(2)), 1.0)
    }
}

/// Whether no point of a grid around `x`, projected onto the feasible set, is clearly lower. One that
/// lies beyond a ridge says nothing of a local minimum.
pub fn is_lowest_nearby(
    f: impl Fn(&[f64]) -> f64,
    x: &[f64],
    project: impl Fn(&[f64]) -> Vec<f64>,
) -> bool {
    const STEP: f64 = 1e-3;
    const CLEAR: f64 = 2e-7;
    (0..5_usize.pow(x.len() as u32)).all(|code| {
        let digit = |j: usize| (code / 5_usize.pow(j as u32) % 5) as f64 - 2.0;
        let rise = |step: f64| {
            let near: Vec<f64> = (0..x.len()).map(|j| x[j] + step * digit(j)).collect();
            f(&project(&near)) - f(x)
        };
        rise(STEP) > -CLEAR || rise(0.25 * STEP) > CLEAR
    })
}

family! {
    /// Most have a stationary point at the origin, which is often a corner of the box.
    nonconvex_quadratics, 60, |draw| {
        let n = draw.count(1..=4);
        let q = draw.many(n, |draw| draw.many(n, |draw| draw.integer(-3..=4)));
        let c = draw.many(n, |draw| draw.integer(-2..=2) * f64::from(draw.chance(0.3)));
        let lower = draw.many(n, |draw| draw.one_of(&[-1.0, 0.0]));
        let mut model = model! {
            param weight = 0.0;
            var x[j in 0..n] in lower[j]..=1;
            min (1 - weight) * dot(x, x) + weight * (dot(c, x) + sum(x[i] * dot(q[i], x) for i in 0..n));
        }.unwrap();
        let at_origin = model.solve().ok().filter(|_| draw.chance(0.5));
        model.params_mut().weight = 1.0;
        let outcome = at_origin.map_or_else(|| model.solve(), |first| model.solve_from(&first));
        let f = |x: &[f64]| product(&c, x) + (0..n).map(|i| x[i] * product(&q[i], x)).sum::<f64>();
        let project = |x: &[f64]| x.iter().zip(&lower).map(|(x, &lower)| x.clamp(lower, 1.0)).collect();
        solved(outcome.map(|best| best.variables().to_vec()), |x| is_lowest_nearby(f, x, project))
    }
}

family! {
    /// The ridge between two wells, under a constant, in any unit and about any origin.
    ridges, 20, |draw| {
        let (constant, width) = (draw.one_of(&[0.0, 1e3, 1e9]), draw.unit(2.0));
        let middle = draw.one_of(&[0.0, 1e-19, 7.0 * width, 1e5 * width]);
        let model = model! { var x start middle; min constant + (((x - middle) / width)^2 - 1)^2; };
        near(model.unwrap().solve().map(|best| ((best.x - middle) / width).abs()), 1.0, 1e-2)
    }
}

family! {
    /// Likelihoods as products, which rise by up to a hundred decades.
    steep_peaks, 20, |draw| {
        let (a, b, first) = (draw.integer(1..=100), draw.integer(1..=100), draw.real(0.03..=0.97));
        if draw.chance(0.5) {
            let model = model! { var p in 0..=1 start first; max p^a * (1 - p)^b; };
            return close(model.unwrap().solve().map(|best| best.p), a / (a + b));
        }
        let model = model! { var rate >= 0 start 3 * first; max rate^a * exp(-b * rate); };
        close(model.unwrap().solve().map(|best| best.rate), a / b)
    }
}

family! {
    /// Of each pair only one may be positive, and both would like to be.
    complementary_pairs, 10, |draw| {
        let n = draw.count(1..=4);
        let [a, b] = [(); 2].map(|()| draw.many(n, |draw| draw.real(0.5..=3.0)));
        let model = model! {
            var u[0..n] >= 0, v[0..n] >= 0;
            min sum((u[k] - a[k])^2 + (v[k] - b[k])^2 for k in 0..n);
            s.t. u[k] * v[k] <= 0 for k in 0..n;
        };
        let is_on_branch = |x: &[f64], k: usize| {
            [(a[k], 0.0), (0.0, b[k])].iter().any(|(u, v)| (x[k] - u).hypot(x[n + k] - v) < 1e-3)
        };
        solved(model.unwrap().solve().map(|best| best.variables().to_vec()), |x| (0..n).all(|k| is_on_branch(x, k)))
    }
}

family! {
    /// A convex objective on an ellipsoid, which touches it at a planted point.
    convex_programmes, 50, |draw| {
        let n = draw.count(1..=6);
        let [at, normal] = [(); 2].map(|()| draw.many(n, |draw| draw.real(0.3..=2.0) * draw.one_of(&[-1.0, 1.0])));
        let decades = draw.one_of(&[0.0, 6.0]);
        let unit = draw.many(n, |draw| draw.unit(decades));
        let (of_row, of_cost, price) = (draw.unit(decades), draw.unit(decades), draw.one_of(&[0.0, 0.1, 5.0]));
        let first = draw.one_of(&[0.0, 1e-15, 1.0]);
        let model = model! {
            var v[j in 0..n] start first / unit[j];
            let d[j in 0..n] = unit[j] * v[j] - at[j];
            min of_cost * (sum(exp(d[j]) - d[j] for j in 0..n) - price * dot(normal, d));
            s.t. of_row * (dot(d, d) + dot(normal, d)) <= 0;
        };
        close(model.unwrap().solve().map(|best| best.objective() / of_cost), n as f64)
    }
}

family! {
    /// The equilibrium of a mixture. With the costs `−Aᵀy − ln x* − 1`, the amounts are `x*`.
    equilibria, 10, |draw| {
        let (n, unit) = (draw.count(2..=7), draw.unit(4.0));
        let amounts = draw.many(n, |draw| 10_f64.powf(draw.real(-6.0..=1.0)));
        let m = draw.count(1..=(n - 1).min(3));
        let (a, y) = (draw.many(m, |draw| draw.many(n, |draw| draw.integer(0..=3))), draw.many(m, |draw| draw.real(-5.0..=5.0)));
        let cost: Vec<f64> = (0..n).map(|j| -(0..m).map(|i| y[i] * a[i][j]).sum::<f64>() - amounts[j].ln() - 1.0).collect();
        let (first, totals) = (draw.one_of(&[0.0, 1e-20, unit]), a.iter().map(|row| unit * product(row, &amounts)).collect::<Vec<f64>>());
        let model = model! {
            var x[0..n] >= 0 start first;
            min sum(x[j] / unit * (cost[j] + ln(x[j] / unit)) for j in 0..n);
            s.t. dot(a[i], x) == totals[i] for i in 0..m;
        };
        let least = (0..n).map(|j| amounts[j] * (cost[j] + amounts[j].ln())).sum();
        close(model.unwrap().solve().map(|best| best.objective()), least)
    }
}

family! {
    /// A square system whose Jacobian has a positive definite symmetric part, and so one root.
    monotone_systems, 10, |draw| {
        let (n, origin) = (draw.count(1..=6), draw.one_of(&[0.0, 0.0, 300.0, 4e5]));
        let (root, skew) = (draw.many(n, |draw| draw.integer(-2..=2)), draw.many(n, |draw| draw.many(n, |draw| draw.integer(-3..=3))));
        let [unit, weight] = [(); 2].map(|()| draw.many(n, |draw| draw.unit(4.0)));
        let first: Vec<f64> = unit.iter().map(|unit| unit * (origin + draw.dust())).collect();
        let model = model! {
            var v[j in 0..n] start first[j];
            let d[j in 0..n] = v[j] / unit[j] - origin - root[j];
            s.t. weight[i] * (d[i] + exp(d[i]) + sum((skew[i][j] - skew[j][i]) * d[j] for j in 0..n)) == weight[i] for i in 0..n;
        };
        let error = |v: &[f64]| (0..n).map(|j| (v[j] / unit[j] - origin - root[j]).abs()).fold(0.0, f64::max);
        near(model.unwrap().solve().map(|best| error(best.variables())), 0.0, 1e-4 + 1e-7 * origin)
    }
}
