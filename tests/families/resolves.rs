//! Solves from what an earlier one has left.

use vincolo::model;

use crate::draw::{bisect, product};
use crate::runner::{Verdict, family, solved};

family! {
    /// Each equation rises in its own variable and reads earlier ones, so there is one root. The start
    /// is the root of other data, in any units, with residue where that was zero.
    flowsheets, 20, |draw| {
        let n = draw.count(1..=8);
        let root = draw.many(n, |draw| draw.real(0.1..=3.0) * f64::from(draw.chance(0.8)));
        let [unit, weight] = [(); 2].map(|()| draw.many(n, |draw| draw.unit(6.0)));
        let feed: Vec<_> = (0..n).map(|i| draw.many(n, |draw| draw.integer(-2..=2)).into_iter().enumerate().map(|(j, a)| if j < i { a } else { 0.0 }).collect::<Vec<_>>()).collect();
        let first = draw.many(n, |draw| [1e-25, 0.0, draw.real(0.1..=3.0), draw.real(0.1..=3.0)][draw.count(0..=3)]);
        let floor = draw.one_of(&[0.0, f64::NEG_INFINITY]);
        let side: Vec<_> = (0..n).map(|i| root[i].exp() + root[i] * (1.0 + product(&feed[i], &root).powi(2))).collect();
        let model = model! {
            var x[j in 0..n] >= floor start first[j] * unit[j];
            let u[j in 0..n] = x[j] / unit[j];
            s.t. weight[i] * (exp(u[i]) + u[i] * (1 + dot(feed[i], u)^2)) == weight[i] * side[i] for i in 0..n;
        };
        let outcome = model.unwrap().solve().map(|best| best.variables().to_vec());
        solved(outcome, |x| (0..n).all(|j| (x[j] / unit[j] - root[j]).abs() < 1e-4))
    }
}

family! {
    /// A budget is shared out as bounds are closed and opened again, as in a tree search. At the price
    /// λ each takes its target less λ, within its bounds, and bisection finds λ.
    branchings, 20, |draw| {
        let n = draw.count(2..=7);
        let (target, budget) = (draw.many(n, |draw| draw.real(-0.5..=2.0)), draw.real(0.0..=2.0) + 0.5 * n as f64);
        let is_curved = draw.chance(0.5);
        let mut model = model! {
            param low[0..n] = 0; param high[0..n] = 1;
            var x[j in 0..n] in low[j]..=high[j];
            min sum(if is_curved { cosh(x[j] - target[j]) } else { (x[j] - target[j])^2 } for j in 0..n);
            s.t. sum(x) <= budget;
        }.unwrap();
        let mut workspace = model.workspace();
        for _ in 0..6 {
            let (j, (low, high)) = (draw.count(0..=n - 1), draw.one_of(&[(0.0, 0.0), (0.5, 0.5), (0.0, 1.0), (0.25, 1.0)]));
            (model.params_mut().low[j], model.params_mut().high[j]) = (low, high);
            let bounds = model.params();
            let taken = |price: f64| -> Vec<f64> { (0..n).map(|j| (target[j] - price).clamp(bounds.low[j], bounds.high[j])).collect() };
            let expected = taken(bisect((0.0, 3.0), |price| taken(price).iter().sum::<f64>() - budget));
            let outcome = workspace.solve(&model).map(|best| best.variables().to_vec());
            match solved(outcome, |x| x.iter().zip(&expected).all(|(x, y)| (x - y).abs() < 1e-3)) {
                Verdict::Right => {}
                verdict => return verdict,
            }
        }
        Verdict::Right
    }
}

family! {
    /// A small model keeps its buffers between solves, and its clone has none. The parameters take
    /// it through fits, kinks, fixed variables and conflicts.
    second_solves, 10, |draw| {
        let (n, rows, kinks) = (draw.count(1..=5), draw.count(0..=2), draw.count(0..=1) * draw.count(0..=1));
        let (waves, width) = (draw.count(0..=1), draw.one_of(&[2.0, f64::INFINITY]));
        let mut model = model! {
            param a[0..n] = 1; param high[0..n] = 1; param side = 1;
            var x[j in 0..n] in -width..=high[j] start 0.5;
            min sum((exp(a[j] * x[j]) - x[(j + 1) % n] - side)^2 for j in 0..n)
                + sum(sin(a[j] * x[j]) for j in 0..waves) + sum(side * abs(x[j] - 1) for j in 0..kinks);
            s.t. sum(a[j] * x[j]^(i + 1) for j in 0..n) <= side for i in 0..rows;
        }.unwrap();
        for _ in 0..4 {
            let parameters = model.params_mut();
            parameters.side = draw.real(-1.0..=3.0);
            for j in 0..n {
                parameters.a[j] = draw.real(-2.0..=2.0) * draw.one_of(&[1.0, 1.0, 1e-12]);
                parameters.high[j] = draw.one_of(&[width, width, width, (-width).max(-2.0)]);
            }
            let [kept, fresh] = [model.solve(), model.clone().solve()].map(|outcome| match outcome {
                Ok(best) => format!("{:?}", (best.variables(), best.attempts(), best.evaluations(), best.residuals())),
                Err(error) => error.to_string(),
            });
            if kept != fresh {
                return Verdict::False(format!("{kept} for {fresh}"));
            }
        }
        Verdict::Right
    }
}
