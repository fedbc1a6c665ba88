//! Fits by squares, and by functions with kinks.

use vincolo::model;

use crate::runner::{close, family, near};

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
