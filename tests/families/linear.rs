//! Linear and convex quadratic programmes.

use vincolo::{AugmentedLagrangian, FrankWolfe, SolveError, SolveErrorKind, WarningKind, model};

use crate::draw::{Draw, product};
use crate::runner::{Verdict, close, family, near, refused, solved};

const ENDLESS: f64 = f64::INFINITY;

#[derive(Clone, Copy, Default)]
enum Solver {
    #[default]
    Automatic,
    Penalty,
    Vertices,
}

/// `min constant + cᵀx + ½Σ qⱼxⱼ²` with `low ≤ Ax ≤ high` and `lower ≤ x ≤ upper`.
#[derive(Default)]
struct Programme {
    solver: Solver,
    constant: f64,
    c: Vec<f64>,
    q: Vec<f64>,
    a: Vec<Vec<f64>>,
    low: Vec<f64>,
    high: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    first: Vec<f64>,
    optimum: Vec<f64>,
}

impl Programme {
    /// Integer data around a KKT point. Many multipliers are zero, so optima are often not unique.
    fn planted(draw: &mut Draw, curved: f64) -> Self {
        let (n, m, free) = (
            draw.count(2..=9),
            draw.count(1..=6),
            draw.one_of(&[0.0, 0.4, 1.0]),
        );
        let sometimes = |draw: &mut Draw| draw.integer(-6..=7).max(0.0);
        let mut it = Self {
            optimum: draw.many(n, sometimes),
            first: vec![0.0; n],
            ..Self::default()
        };
        for &x in &it.optimum {
            let (is_free, q) = (
                draw.chance(free),
                sometimes(draw) * f64::from(draw.chance(curved)),
            );
            it.lower.push(if is_free { -ENDLESS } else { 0.0 });
            it.upper.push(if draw.chance(0.2) {
                x + 1.0 + sometimes(draw)
            } else {
                ENDLESS
            });
            it.c.push(if x == 0.0 && !is_free {
                sometimes(draw)
            } else {
                -q * x
            });
            it.q.push(q);
        }
        for _ in 0..m {
            let (row, y) = (draw.many(n, |draw| draw.integer(-7..=7)), sometimes(draw));
            let (value, is_equation) = (product(&row, &it.optimum), draw.chance(0.25));
            (it.c.iter_mut().zip(&row)).for_each(|(c, a)| *c += y * a);
            it.low.push(
                value
                    - if y > 0.0 || is_equation {
                        0.0
                    } else {
                        sometimes(draw)
                    },
            );
            it.high.push(if is_equation { value } else { ENDLESS });
            it.a.push(row);
        }
        it
    }

    /// With one more row, which contradicts a weighted sum of the others, and any objective.
    fn contradicted(mut self, draw: &mut Draw) -> Self {
        let weights = draw.many(self.a.len(), |draw| draw.integer(1..=3));
        let column = |j: usize| {
            -self
                .a
                .iter()
                .zip(&weights)
                .map(|(row, w)| w * row[j])
                .sum::<f64>()
        };
        self.a.push((0..self.c.len()).map(column).collect());
        self.low
            .push(draw.one_of(&[0.01, 1.0, 7.0]) - product(&weights, &self.low));
        self.high.push(ENDLESS);
        self.c = draw.many(self.c.len(), |draw| draw.integer(-7..=7));
        self
    }

    /// Within a box that is well clear of the planted point.
    fn boxed(mut self) -> Self {
        self.lower
            .iter_mut()
            .for_each(|lower| *lower = lower.max(-50.0));
        self.upper
            .iter_mut()
            .for_each(|upper| *upper = upper.min(50.0));
        self
    }

    fn cost(&self, x: &[f64]) -> f64 {
        (0..x.len())
            .map(|j| (self.c[j] + 0.5 * self.q[j] * x[j]) * x[j])
            .sum()
    }

    /// The cost at the answer, or NaN if that is infeasible, with each variable in its own unit.
    fn solve_in(&self, unit: &[f64], row_unit: &[f64]) -> Result<f64, SolveError> {
        let Self {
            constant,
            c,
            q,
            a,
            low,
            high,
            lower,
            upper,
            first,
            ..
        } = self;
        let (n, m) = (c.len(), a.len());
        let rows: Vec<Vec<f64>> = (0..m)
            .map(|i| (0..n).map(|j| row_unit[i] * a[i][j] * unit[j]).collect())
            .collect();
        let model = model! {
            var v[j in 0..n] in lower[j] / unit[j]..=upper[j] / unit[j] start first[j] / unit[j];
            min constant + sum(c[j] * unit[j] * v[j] + 0.5 * q[j] * (unit[j] * v[j])^2 for j in 0..n);
            s.t. row_unit[i] * low[i] <= dot(rows[i], v) <= row_unit[i] * high[i] for i in 0..m;
        };
        let best = match self.solver {
            Solver::Automatic => model.unwrap().solve(),
            Solver::Penalty => model.unwrap().solve_with(AugmentedLagrangian::default()),
            Solver::Vertices => model.unwrap().solve_with(FrankWolfe::default()),
        };
        let x: Vec<f64> = (best?.v.iter().zip(unit))
            .map(|(v, unit)| v * unit)
            .collect();
        let holds = |i: usize| {
            let allowed = 1e-5 * low[i].abs().max(10.0);
            (low[i] - allowed..=high[i] + allowed).contains(&product(&a[i], &x))
        };
        Ok(if (0..m).all(holds) {
            self.cost(&x)
        } else {
            f64::NAN
        })
    }

    fn solve(&self) -> Result<f64, SolveError> {
        self.solve_in(&vec![1.0; self.c.len()], &vec![1.0; self.a.len()])
    }

    fn judge(&self) -> Verdict {
        close(self.solve(), self.cost(&self.optimum))
    }
}

family! {
    /// The cheapest way to meet one need is to buy the best value.
    coverings, 78, |draw| {
        let n = draw.count(2..=10);
        let [worth, price] = [(); 2].map(|()| draw.many(n, |draw| draw.integer(1..=12)));
        let need = draw.integer(1..=60);
        let model = model! { var x[0..n] >= 0; min dot(price, x); s.t. dot(worth, x) >= need; };
        let cheapest = (0..n).map(|j| price[j] / worth[j]).fold(ENDLESS, f64::min);
        close(model.unwrap().solve().map(|best| best.objective()), need * cheapest)
    }
}

family! { degenerate_programmes, 120, |draw| Programme::planted(draw, 0.0).judge() }

family! { quadratic_programmes, 70, |draw| Programme::planted(draw, 0.7).judge() }

family! {
    large_constants, 60, |draw| {
        let (curved, constant) = (draw.one_of(&[0.0, 0.7]), 1e9 * draw.unit(3.0));
        Programme { constant, ..Programme::planted(draw, curved) }.judge()
    }
}

family! {
    /// Zeros in the right-hand sides, the coefficients or the start are a little off, or bounds are 1e20.
    untidy_programmes, 80, |draw| {
        let curved = draw.one_of(&[0.0, 0.7]);
        let mut it = Programme::planted(draw, curved);
        match draw.count(0..=3) {
            0 => for (low, high) in it.low.iter_mut().zip(&mut it.high) {
                let dust = draw.dust();
                (*low, *high) = (*low + dust, *high + dust);
            },
            1 => {
                // A coefficient is a speck only beside others in its row and its column.
                let is_used: Vec<bool> = (0..it.c.len()).map(|j| it.a.iter().any(|row| row[j] != 0.0)).collect();
                for row in it.a.iter_mut().filter(|row| row.iter().any(|&a| a != 0.0)) {
                    (row.iter_mut().zip(&is_used)).for_each(|(a, &is_used)| *a += f64::from(is_used) * 1e-3 * draw.dust());
                }
                it = it.boxed();
            }
            2 => it.first = draw.many(it.c.len(), |draw| draw.one_of(&[0.0, 1e-12, 3e-20, 2.0])),
            _ => {
                it.lower.iter_mut().for_each(|lower| *lower = lower.max(-1e20));
                (it.upper.iter_mut().chain(&mut it.high)).for_each(|upper| *upper = upper.min(1e20));
            }
        }
        it.judge()
    }
}

family! {
    /// The box gives the units a meaning even where every right-hand side is zero.
    programmes_in_units, 50, |draw| {
        let it = Programme::planted(draw, 0.3).boxed();
        let [unit, row_unit] = [it.c.len(), it.a.len()].map(|count| draw.many(count, |draw| draw.unit(6.0)));
        close(it.solve_in(&unit, &row_unit), it.cost(&it.optimum))
    }
}

family! {
    infeasible_programmes, 40, |draw| {
        refused(Programme::planted(draw, 0.0).contradicted(draw).solve(), SolveErrorKind::Infeasible)
    }
}

family! {
    /// The same kinds in a box, for the solvers that `solve()` does not choose here.
    other_solvers, 20, |draw| {
        let (curved, solver) = (draw.one_of(&[0.0, 0.7]), draw.one_of(&[Solver::Penalty, Solver::Vertices]));
        let mut it = Programme { solver, constant: draw.one_of(&[0.0, 1e6]), ..Programme::planted(draw, curved).boxed() };
        it.first = draw.many(it.c.len(), |draw| draw.one_of(&[0.0, 3e-20, 2.0]));
        match draw.chance(0.3) {
            true => refused(it.contradicted(draw).solve(), SolveErrorKind::Infeasible),
            false => it.judge(),
        }
    }
}

family! {
    /// The first two variables can rise together, which changes no row and lowers the cost.
    unbounded_programmes, 30, |draw| {
        let mut it = Programme::planted(draw, 0.0);
        for (i, row) in it.a.iter_mut().enumerate() {
            let change = (-row[0] - row[1]) * it.optimum[1];
            (row[1], it.low[i], it.high[i]) = (-row[0], it.low[i] + change, it.high[i] + change);
        }
        it.upper[..2].fill(ENDLESS);
        it.c[1] = -it.c[0] - draw.integer(1..=5);
        it.constant = draw.one_of(&[0.0, 1e12]);
        refused(it.solve(), SolveErrorKind::Unbounded)
    }
}

family! {
    /// Tanks in series, whose balances have dust for zero. The narrowest pipe decides what arrives.
    dusty_balances, 10, |draw| {
        let n = draw.count(2..=20);
        let (width, dust) = (draw.many(n, |draw| draw.real(1e3..=1e6)), draw.many(n, Draw::dust));
        let model = model! {
            var flow[i in 0..n] in 0..=width[i], spill[0..n] in 0..=1e7;
            max flow[n - 1];
            s.t. flow[i - 1] - flow[i] - spill[i] == dust[i] for i in 1..n;
        };
        close(model.unwrap().solve().map(|best| best.objective()), width.iter().copied().fold(ENDLESS, f64::min))
    }
}

family! {
    /// A row's price is 2, unless it is written twice or repeats a bound.
    shadow_prices, 20, |draw| {
        let (n, need, scale) = (draw.count(1..=5), draw.real(1.0..=50.0), draw.unit(3.0));
        let (is_twice, is_bound) = (draw.chance(0.3), draw.chance(0.3));
        let model = model! {
            var x >= if is_bound { need } else { 0.0 }, y[0..n];
            min 2 * x + sum((y[j] - x)^2 for j in 0..n);
            s.t. floor: x >= need;
                 scale * x >= scale * need if is_twice;
        };
        let is_warned = |kind: WarningKind| kind == WarningKind::NonUniqueDual;
        let outcome = model.unwrap().solve().map(|best| (best.duals().floor, best.warnings().iter().any(|w| is_warned(w.kind()))));
        solved(outcome, |&(price, is_warned)| match is_warned {
            true => is_twice || is_bound,
            false => (price - 2.0).abs() < 1e-4,
        })
    }
}

family! {
    /// The nearest point of a box to a target, from the answer for another target and another box.
    warm_starts, 40, |draw| {
        let n = draw.count(1..=8);
        let before = draw.many(n, |draw| draw.integer(-3..=3));
        let mut model = model! {
            param target[j in 0..n] = before[j];
            param cap = 2.0;
            var x[0..n] >= 0, total;
            min sum((x[j] - target[j])^2 for j in 0..n);
            s.t. x[j] <= cap for j in 0..n;
                 total == sum(x);
        }.unwrap();
        let (change, cap) = (draw.unit(2.0) / 30.0, draw.real(0.5..=3.0));
        let outcome = model.solve().and_then(|first| {
            model.params_mut().cap = cap;
            (0..n).for_each(|j| model.params_mut().target[j] += change * draw.real(-1.0..=1.0));
            model.solve_from(&first)
        });
        let truth: f64 = model.params().target.iter().map(|t| (t - t.clamp(0.0, cap)).powi(2)).sum();
        near(outcome.map(|best| best.objective()), truth, 1e-5 * truth + 1e-10)
    }
}
