//! Rows that leave no interior, and rows that bend on the way to infinity.

use vincolo::{SolveErrorKind, model};

use crate::runner::{close, family, near, refused};

family! {
    /// A store that cannot charge and discharge at once sees falling prices, a jump, and falling prices. It
    /// fills in the cheapest and empties in the dearest, for as long as that pays for the loss.
    stores, 5, |draw| {
        let (k, efficiency, is_equation) = (draw.count(1..=6), draw.real(0.6..=0.95), draw.chance(0.5));
        let (mut cheap, mut dear) = (draw.many(k, |draw| draw.real(10.0..=50.0)), draw.many(k, |draw| draw.real(50.0..=90.0)));
        cheap.sort_by(|a, b| b.total_cmp(a));
        dear.sort_by(|a, b| b.total_cmp(a));
        let (price, unit, n) = ([cheap.clone(), dear.clone()].concat(), draw.unit(3.0), 2 * k);
        let model = model! {
            var c[0..n] in 0..=unit, d[0..n] in 0..=efficiency * unit, e[0..=n] >= 0;
            max sum(price[t] * (d[t] - c[t]) for t in 0..n) / unit;
            s.t. e[0] == 0;
                 e[t + 1] == e[t] + efficiency * c[t] - d[t] for t in 0..n;
                 c[t] * d[t] <= 0 for t in 0..n if !is_equation;
                 c[t] * d[t] == 0 for t in 0..n if is_equation;
        };
        let profit: f64 = cheap.iter().rev().zip(&dear).map(|(buy, sell)| (efficiency * sell - buy).max(0.0)).sum();
        close(model.unwrap().solve().map(|best| best.objective()), profit)
    }
}

family! {
    /// Two discs touch, so their one common point has no multipliers.
    touching_discs, 5, failing 10 in 100, |draw| {
        let ([a, b], [p, q]) = ([(); 2].map(|()| draw.integer(1..=4)), [(); 2].map(|()| draw.integer(-2..=2)));
        let first = draw.one_of(&[0.0, 0.5]);
        let model = model! {
            var x start p + first, y start q;
            min y;
            s.t. (x - p - a)^2 + (y - q)^2 <= a^2; (x - p + b)^2 + (y - q)^2 <= b^2;
        };
        near(model.unwrap().solve().map(|best| best.y), q, 1e-2)
    }
}

family! {
    /// The objective falls for ever along a curve, unless a bound far out stops it.
    curved_rays, 5, failing 10 in 100, |draw| {
        let (a, power, first) = (draw.unit(1.0), draw.one_of(&[2, 3]), [draw.real(0.5..=3.0), draw.real(-3.0..=3.0)]);
        let far = draw.one_of(&[f64::INFINITY, 1e2, 1e4]);
        let model = model! {
            var x in 0..=far start first[0], y start first[1];
            max (1 + x)^2;
            s.t. y == a * x^power;
        };
        let outcome = model.unwrap().solve().map(|best| best.x);
        match far.is_finite() {
            true => close(outcome, far),
            false => refused(outcome, SolveErrorKind::Unbounded),
        }
    }
}
