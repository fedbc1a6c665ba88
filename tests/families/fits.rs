//! Fits by squares, and by functions with kinks.

use vincolo::model;

use crate::runner::{close, family, near, solved};

family! {
    /// With q = e⁻ᵏ, the stencil (q², −2q, 1) is orthogonal to both derivatives of a decay.
    decays, 40, |draw| {
        let (height, rate, tick) = (draw.unit(9.0), draw.real(0.1..=1.0), draw.unit(9.0));
        let (n, q) = (draw.count(3..=12), (-rate).exp());
        let mut data: Vec<f64> = (0..n).map(|t| height * q.powi(t as i32)).collect();
        let (noise, place) = (draw.one_of(&[0.0, 0.01]) * height, draw.count(0..=n - 3));
        (data[place..].iter_mut().zip([q * q, -2.0 * q, 1.0])).for_each(|(y, weight)| *y += noise * weight);
        let first = [height * draw.real(0.3..=3.0), rate / tick * draw.real(0.3..=2.0)];
        let model = model! {
            var a start first[0], k start first[1];
            min sum((a * exp(-k * tick * t) - data[t])^2 for t in 0..n);
        };
        close(model.unwrap().solve().map(|best| best.k * tick), rate)
    }
}

family! {
    /// A straight line through exact readings, whose clock may have begun long ago.
    trends, 20, |draw| {
        let (n, epoch, trend) = (draw.count(3..=30), draw.one_of(&[0.0, 2026.0, 1.8e9]), draw.real(-2.0..=2.0));
        let model = model! {
            var level, rise;
            min sum((level + rise * (epoch + 60 * k) - 5 - trend * 60 * k)^2 for k in 0..n);
        };
        near(model.unwrap().solve().map(|best| best.rise), trend, 1e-5)
    }
}

family! {
    /// The median, the midrange, and a mean shrunk by an absolute value.
    kinks, 40, |draw| {
        let (n, unit) = (2 * draw.count(1..=6) + 1, draw.unit(5.0));
        let mut data = draw.many(n, |draw| unit * draw.integer(-9..=9));
        data.sort_by(f64::total_cmp);
        let (outcome, truth) = match draw.count(0..=2) {
            0 => (model! { var x; min sum(abs(x - y) for y in &data); }.unwrap().solve().map(|best| best.x), data[n / 2]),
            1 => (model! { var x; min max(abs(x - y) for y in &data); }.unwrap().solve().map(|best| best.x), 0.5 * (data[0] + data[n - 1])),
            _ => {
                let (y, weight) = (data[0], unit * (draw.integer(0..=9) + 0.5));
                let model = model! { var x; min 0.5 * (x - y)^2 + weight * abs(x); };
                (model.unwrap().solve().map(|best| best.x), (y.abs() - weight).max(0.0).copysign(y))
            }
        };
        near(outcome, truth, 1e-5 * unit)
    }
}

family! {
    /// A matrix of rank 1 from factors that start at zero, which is a saddle. Every minimum is exact.
    factors, 10, |draw| {
        let (m, n, unit) = (draw.count(1..=4), draw.count(1..=4), draw.unit(4.0));
        let [left, right] = [m, n].map(|count| draw.many(count, |draw| draw.one_of(&[-2.0, -1.0, 1.0, 3.0])));
        let (first, constant) = (draw.dust(), draw.one_of(&[0.0, 1e3]));
        let model = model! {
            var u[0..m] start first, v[0..n];
            min constant + sum((u[i] * v[j] / unit - left[i] * right[j])^2 for i in 0..m for j in 0..n);
        };
        near(model.unwrap().solve().map(|best| best.objective()), constant, 1e-5)
    }
}

/// Both rise with `a`, and the second with `b`.
fn misses<T: vincolo::Real>(a: T, b: T, [at_a, at_b, lean]: [f64; 3]) -> [T; 2] {
    [(a - at_a).sinh(), (b - at_b) + (a - at_a) * lean]
}

family! {
    /// The residuals are the outputs of calls, each taken once and in another order. They join
    /// variables up to ten apart, and a pair at ±1 leaves the optimum where it is.
    fits_of_calls, 10, |draw| {
        let (n, gap, constant) = (draw.count(2..=40), draw.count(1..=10), draw.one_of(&[0.0, 5.0]));
        let root = draw.many(n, |draw| draw.real(-1.0..=1.0));
        let weight = draw.many(n, |draw| draw.unit(2.0));
        let far = |i: usize| (i + gap).min(n - 1);
        let data: Vec<_> = (0..n).map(|i| [root[i], root[far(i)], draw.real(0.0..=2.0)]).collect();
        let (pairs, power) = (draw.count(0..=1), draw.one_of(&[1.0, 3.0]));
        let model = model! {
            param gain = power;
            var x[0..n];
            let [p, q][i in 0..n] = misses(x[i], x[{ far(i) }], data[i]);
            min constant + sum(weight[i] * q[n - 1 - i]^2 for i in 0..n) + gain * dot(p, p)
                + sum((x[0] - root[0] - 1)^2 + (x[0] - root[0] + 1)^2 for _i in 0..pairs);
        }.unwrap();
        let outcome = model.solve_with(vincolo::LevenbergMarquardt::default());
        solved(outcome.map(|best| best.variables().to_vec()), |x| (0..n).all(|j| (x[j] - root[j]).abs() < 1e-3))
    }
}
