//! Models whose variables are fixed and freed, and whose rows are switched, between solves.

use vincolo::{Model, Schema, Solution, SolveError, SolveErrorKind, Workspace, model};

use crate::draw::{Draw, bisect};
use crate::runner::{Verdict, family, refused, solved};

/// Solves a model after a change in any of the ways that a user can.
struct Resolver<S: Schema> {
    workspace: Workspace<S>,
    last: Option<Solution<S>>,
}

impl<S: Schema> Resolver<S> {
    fn new(model: &Model<S>) -> Self {
        Self {
            workspace: model.workspace(),
            last: None,
        }
    }

    fn solve(&mut self, model: &Model<S>, draw: &mut Draw) -> Result<Solution<S>, SolveError> {
        let best = match (draw.count(0..=5), &self.last) {
            (0, Some(last)) => model.solve_from(last),
            (1, Some(last)) => model.solve_near(&last.to_start()),
            (2, _) => model.solve(),
            _ => self.workspace.solve(model).cloned(),
        }?;
        Ok(self.last.insert(best).clone())
    }
}

family! {
    /// A budget is shared out, in any units. At the price λ each takes its target less λ, within what
    /// its rows allow. The floors are logarithms, which have no value where a free share may go.
    switched_budgets, 10, |draw| {
        let n = draw.count(2..=6);
        let [target, floor, pin] = [-1.5..=2.0, 0.1..=0.4, 0.5..=1.5].map(|range| draw.many(n, |draw| draw.real(range.clone())));
        let decades = draw.one_of(&[0.0, 5.0]);
        let (unit, money) = (draw.many(n, |draw| draw.unit(decades)), draw.unit(decades));
        let budget = draw.real(0.5..=1.5) * n as f64;
        let mut model = model! {
            var x[j in 0..n] start unit[j];
            let u[j in 0..n] = x[j] / unit[j];
            min money * sum((u[j] - target[j])^2 for j in 0..n);
            s.t.
                total: sum(u) <= budget;
                floors[j in 0..n]: ln(u[j]) >= floor[j].ln();
                pins[j in 0..n]: x[j] == pin[j] * unit[j];
        }.unwrap();
        model.disable(|c| &c.pins);
        let (mut has_total, mut has_floor, mut is_pinned, mut fixed) = (true, vec![true; n], vec![false; n], vec![None; n]);
        let mut resolver = Resolver::new(&model);
        for _ in 0..8 {
            let (j, on) = (draw.count(0..=n - 1), draw.chance(0.5));
            match draw.count(0..=3) {
                0 => has_total = on,
                1 => has_floor[j] = on && fixed[j].is_none_or(|value| value > 0.0),
                2 => is_pinned[j] = on && fixed[j].is_none(),
                _ => fixed[j] = (on && !is_pinned[j]).then(|| draw.real(0.5..=1.5) - if has_floor[j] { 0.0 } else { 2.0 }),
            }
            if has_total { model.enable(|c| &c.total) } else { model.disable(|c| &c.total) }
            if has_floor[j] { model.enable(|c| &c.floors[j]) } else { model.disable(|c| &c.floors[j]) }
            if is_pinned[j] { model.enable(|c| &c.pins[j]) } else { model.disable(|c| &c.pins[j]) }
            match fixed[j] {
                Some(value) => model.fix(|v| &v.x[j], value * unit[j]).unwrap(),
                None => model.free(|v| &v.x[j]),
            }
            let share = |j: usize, price: f64| {
                let least = if has_floor[j] { floor[j] } else { f64::NEG_INFINITY };
                fixed[j].or(is_pinned[j].then_some(pin[j])).unwrap_or((target[j] - price).max(least))
            };
            let excess = |price: f64| if has_total { (0..n).map(|j| share(j, price)).sum::<f64>() - budget } else { -1.0 };
            let price = bisect((0.0, 100.0), excess);
            let outcome = resolver.solve(&model, draw);
            let verdict = match excess(100.0) {
                least if least.abs() < 1e-3 => Verdict::Right,
                least if least > 0.0 => refused(outcome, SolveErrorKind::Infeasible),
                _ => solved(outcome, |best| {
                    // The slope of the best objective in a fixed share is 2 (u − target + λ).
                    let slope = |j: usize| best.bound_duals().x[j] * unit[j] / money - 2.0 * (share(j, price) - target[j] + price);
                    (0..n).all(|j| {
                        (best.u[j] - share(j, price)).abs() < 2e-3
                            && (fixed[j].is_none() || slope(j).abs() < 2e-2)
                            && (has_floor[j] || best.duals().floors[j] == 0.0)
                            && (is_pinned[j] || best.duals().pins[j] == 0.0)
                    }) && (has_total || best.duals().total == 0.0)
                }),
            };
            if !matches!(verdict, Verdict::Right) {
                return verdict;
            }
        }
        Verdict::Right
    }
}

family! {
    /// A chain of equations with one root is specified at its start, or at any later link in its place.
    /// Only one of the specifications holds at a time, as a fixed variable or as a row.
    respecified_chains, 5, |draw| {
        let n = draw.count(2..=7);
        let gain = draw.many(n, |draw| draw.real(0.7..=1.3));
        let mut model = model! {
            param goal = 1.0;
            var x[0..=n];
            s.t.
                x[k + 1] == gain[k] * x[k] + 0.3 * sin(x[k]) for k in 0..n;
                spec[k in 0..=n]: x[k] == goal;
        }.unwrap();
        let mut resolver = Resolver::new(&model);
        for _ in 0..5 {
            let mut root = vec![draw.real(-2.0..=2.0)];
            (0..n).for_each(|k| root.push(gain[k] * root[k] + 0.3 * root[k].sin()));
            let k = draw.count(0..=n);
            model.free(|v| &v.x);
            model.disable(|c| &c.spec);
            model.params_mut().goal = root[k];
            if draw.chance(0.5) { model.enable(|c| &c.spec[k]) } else { model.fix(|v| &v.x[k], root[k]).unwrap() }
            match solved(resolver.solve(&model, draw), |best| best.x.iter().zip(&root).all(|(x, root)| (x - root).abs() < 1e-4)) {
                Verdict::Right => {}
                verdict => return verdict,
            }
        }
        Verdict::Right
    }
}

family! {
    /// A convex model with rows switched off is the model that was written without them. The origin is
    /// feasible, but for one row that is never on.
    switched_rows, 10, |draw| {
        let (n, m, form) = (draw.count(2..=20), draw.count(1..=8), draw.count(0..=4));
        let a = draw.many(m, |draw| draw.many(n, |draw| draw.integer(-2..=2)));
        let (target, kind) = (draw.many(n, |draw| draw.real(-2.0..=2.0)), draw.many(m, |draw| draw.count(0..=if form < 2 { 1 } else { 4 })));
        let (limit, reach) = (draw.many(m, |draw| draw.real(0.2..=2.0)), if form == 0 || draw.chance(0.5) { 3.0 } else { f64::INFINITY });
        let build = |is_written: &[bool]| model! {
            var x[0..n] in -reach..=reach;
            let y[i in 0..m] = dot(a[i], x);
            min sum(if form == 0 { target[j] * x[j] } else if form == 1 { (x[j] - target[j])^2 } else if form == 2 { abs(x[j] - target[j]) }
                else if form == 3 { sinh(x[j] - target[j])^2 } else { cosh(x[j] - target[j]) } for j in 0..n);
            s.t.
                never: sum(x) >= 4 * n if is_written[m];
                row[i in 0..m if is_written[i]]: if kind[i] == 1 { 0 } else { f64::NEG_INFINITY } <= if kind[i] < 2 { y[i] } else if kind[i] == 2 { abs(y[i]) }
                    else if kind[i] == 3 { y[i]^2 } else { norm([y[i], x[0]]) } <= if kind[i] == 1 { 0 } else { limit[i] };
        }.unwrap();
        let mut model = build(&vec![true; m + 1]);
        model.disable(|c| &c.never);
        let mut resolver = Resolver::new(&model);
        for _ in 0..4 {
            let is_on: Vec<bool> = (0..=m).map(|i| i < m && draw.chance(0.6)).collect();
            model.disable(|c| &c.row);
            (0..m).filter(|&i| is_on[i]).for_each(|i| model.enable(|c| &c.row[i]));
            let both = resolver.solve(&model, draw).and_then(|best| Ok((best.objective(), build(&is_on).solve()?.objective())));
            match solved(both, |(found, plain)| (found - plain).abs() <= 1e-5 * plain.abs().max(1.0)) {
                Verdict::Right => {}
                verdict => return verdict,
            }
        }
        Verdict::Right
    }
}

family! {
    /// The best objective is convex in a fixed variable, so its dual lies between the slopes of the
    /// chords on either side. The answer is often on a kink that holds the variable.
    slopes_in_fixed_variables, 5, |draw| {
        let n = draw.count(1..=4);
        let [weight, target, gain] = [0.2..=3.0, -2.0..=2.0, -2.0..=2.0].map(|range| draw.many(n, |draw| draw.real(range.clone())));
        let form = draw.many(n, |draw| draw.count(0..=2));
        let mut model = model! {
            var d, y[0..n], z;
            let gap[i in 0..n] = y[i] - gain[i] * d;
            min d^2 + z^2 + sum((y[i] - target[i])^2 for i in 0..n)
                + sum(weight[i] * if form[i] == 0 { abs(gap[i]) } else if form[i] == 1 { max(gap[i], z) } else { norm([gap[i], z]) } for i in 0..n);
            s.t. cap: abs(gap[0]) + z <= 0.5;
        }.unwrap();
        let (mut resolver, at, step) = (Resolver::new(&model), draw.real(-1.0..=1.0), 0.02);
        let first = resolver.solve(&model, draw);
        if draw.chance(0.5) { model.disable(|c| &c.cap) }
        let outcome = first.and_then(|_| [at, at - step, at + step].into_iter().map(|value| {
            model.fix(|v| &v.d, value).unwrap();
            resolver.solve(&model, draw).map(|best| (best.objective(), best.bound_duals().d))
        }).collect::<Result<Vec<_>, _>>());
        solved(outcome, |found| {
            let [(middle, slope), (left, _), (right, _)] = found[..] else { return false };
            ((middle - left) / step - 2e-3..=(right - middle) / step + 2e-3).contains(&slope)
        })
    }
}
