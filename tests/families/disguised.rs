//! Problems around a planted optimum, under several disguises at once, for every solver.

use vincolo::{
    AugmentedLagrangian, Bfgs, ConjugateGradient, FrankWolfe, Lbfgs, Newton, SolveError,
    SolveErrorKind, model,
};

use crate::draw::{Draw, product};
use crate::runner::{Verdict, family, refused, solved};

/// A variable `v` that the model sees as `d = unit·v − origin`, at a cost of
/// `cd + qd² + e(exp d − d) + k|d| + d²(w₀ + w₁d + w₂d²)`.
#[derive(Clone, Copy, Debug, Default)]
struct Variable {
    c: f64,
    q: f64,
    e: f64,
    k: f64,
    w: [f64; 3],
    unit: f64,
    origin: f64,
    /// The bounds and the start of `v`.
    lower: f64,
    upper: f64,
    first: f64,
}

impl Variable {
    fn at(&self, d: f64) -> f64 {
        (self.origin + d) / self.unit
    }

    /// The cost above that at `d = 0`.
    fn cost(&self, d: f64) -> f64 {
        let smooth =
            (self.c + self.q * d) * d + d * d * (self.w[0] + d * (self.w[1] + d * self.w[2]));
        smooth + self.e * (d.exp_m1().min(f64::MAX) - d) + self.k * d.abs()
    }
}

/// `low ≤ aᵀd + ρdᵀd ≤ high`, written in a unit.
#[derive(Clone, Debug)]
struct Row {
    a: Vec<f64>,
    rho: f64,
    low: f64,
    high: f64,
    unit: f64,
}

/// `min constant + worth·Σ cost`, which is least at `d = 0`.
#[derive(Debug)]
struct Disguised {
    constant: f64,
    worth: f64,
    variables: Vec<Variable>,
    rows: Vec<Row>,
}

fn sometimes(draw: &mut Draw) -> f64 {
    draw.real(0.2..=5.0) * f64::from(draw.chance(0.6))
}

impl Disguised {
    /// With `m` rows of at most this `curvature`, and bounds at a distance of `width`.
    fn new(draw: &mut Draw, m: usize, curvature: f64, width: f64) -> Self {
        let (n, decades) = (draw.count(1..=6), draw.one_of(&[0.0, 4.0]));
        let (offset, is_near) = (draw.one_of(&[0.0, 0.0, 4e5, 1.8e9]), draw.chance(0.7));
        let mut variables = draw.many(n, |draw| {
            let mut it = Variable {
                q: sometimes(draw) + 0.1 * f64::from(width > 1e4),
                e: sometimes(draw) * f64::from(width < 10.0 || is_near),
                unit: draw.unit(decades),
                origin: draw.one_of(&[0.0, 1.0, 1.0]) * offset
                    + draw.integer(-1..=1) * sometimes(draw),
                ..Variable::default()
            };
            (it.lower, it.upper) = (it.at(-width), it.at(width));
            it.first = if is_near {
                it.at(draw.real(-3.0..=3.0))
            } else {
                draw.dust()
            };
            if width.is_finite() && draw.chance(0.3) {
                (it.lower, it.c) = (it.at(0.0), sometimes(draw));
            }
            it
        });
        let rows = draw.many(m, |draw| {
            let (mut a, high) = (draw.many(n, |draw| draw.integer(-4..=4)), sometimes(draw));
            // Every row falls along one direction, so that some point is strictly inside.
            a[0] -= (a.iter().sum::<f64>() + 1.0).max(0.0);
            let y = sometimes(draw) * f64::from(high == 0.0);
            (variables.iter_mut().zip(&a)).for_each(|(it, a)| it.c -= y * a);
            let is_equation = curvature == 0.0 && high == 0.0 && draw.chance(0.4) && n > m;
            let low = if is_equation { 0.0 } else { f64::NEG_INFINITY };
            Row {
                a,
                rho: curvature * sometimes(draw),
                low,
                high,
                unit: draw.unit(decades),
            }
        });
        Self {
            constant: draw.one_of(&[0.0, 0.0, 1e3, -1e7]),
            worth: draw.unit(decades),
            variables,
            rows,
        }
    }

    /// With one more variable, which starts at `d = 1`: on the ridge between two wells, or on an inflection.
    /// Among rows the check can miss an inflection, as docs/optimality.md says.
    fn add_ridge(&mut self, draw: &mut Draw) {
        let Variable { unit, origin, .. } = self.variables[0];
        let is_inflection = draw.chance(0.5) && self.rows.is_empty();
        let shape = if is_inflection {
            [6.0, -8.0, 3.0]
        } else {
            [4.0, -4.0, 1.0]
        };
        let height = draw.real(0.2..=5.0);
        let mut it = Variable {
            w: shape.map(|w| height * w),
            unit,
            origin,
            ..Variable::default()
        };
        (it.lower, it.first, it.upper) = (it.at(-4.0), it.at(1.0), it.at(6.0));
        self.variables.push(it);
        self.rows.iter_mut().for_each(|row| row.a.push(0.0));
    }

    /// With one more row, which contradicts the first.
    fn contradict(&mut self, draw: &mut Draw) {
        let low = self.rows[0].high + draw.real(0.1..=5.0);
        self.rows.push(Row {
            rho: 0.0,
            low,
            high: f64::INFINITY,
            ..self.rows[0].clone()
        });
    }

    /// An answer is right if it is feasible and no dearer, to what the digits of the origins and the
    /// constant allow. Beside an origin, only the absolute gate tells how large the objective is.
    fn judge(&self, outcome: Result<Vec<f64>, SolveError>) -> Verdict {
        let errors = |v: Vec<f64>| {
            let parts = self.variables.iter().zip(v);
            let d: Vec<f64> = parts.map(|(it, v)| it.unit * v - it.origin).collect();
            let costs = self.variables.iter().zip(&d).map(|(it, &d)| it.cost(d));
            let violations = self.rows.iter().map(|row| {
                let value = product(&row.a, &d) + row.rho * product(&d, &d);
                (value - row.high).max(row.low - value)
            });
            [costs.sum(), violations.fold(0.0, f64::max)]
        };
        let far = self
            .variables
            .iter()
            .fold(0.0, |far, it| it.origin.max(far));
        let gate = 1e-13 * self.constant.abs() + 1e-5 * f64::from(far > 10.0);
        let allowed = 1e-3 + 1e-11 * far + gate / self.worth;
        solved(outcome.map(errors), |errors| {
            errors.iter().all(|&error| error <= allowed)
        })
    }
}

/// The model of `$it`, with these bounds, further costs and rows.
macro_rules! disguised {
    ($it:ident, |$p:ident, $d:ident, $j:ident| [$($bounds:tt)*] [$($costs:tt)*] [$($rows:tt)*]) => {{
        let ($p, n) = (&$it.variables, $it.variables.len());
        model! {
            var v[$j in 0..n] $($bounds)* start $p[$j].first;
            let $d[$j in 0..n] = $p[$j].unit * v[$j] - $p[$j].origin;
            min $it.constant + $it.worth * (
                sum(($p[$j].c + $p[$j].q * $d[$j]) * $d[$j] for $j in 0..n)
                + sum($p[$j].e * (exp($d[$j]) - $d[$j]) for $j in 0..n if $p[$j].e > 0.0)
                + sum($d[$j]^2 * ($p[$j].w[0] + $p[$j].w[1] * $d[$j] + $p[$j].w[2] * $d[$j]^2) for $j in 0..n if $p[$j].w[0] > 0.0)
                $($costs)*
            );
            $($rows)*
        }.unwrap()
    }};
}

family! {
    disguised_with_curved_rows, 20, failing 9 in 100, |draw| {
        let (m, width) = (draw.count(1..=4), draw.one_of(&[5.0, 1e4, 1e20, f64::INFINITY]));
        let (mut it, is_penalty) = (Disguised::new(draw, m, 0.2, width), draw.chance(0.1));
        let is_infeasible = draw.chance(0.2);
        if is_infeasible {
            it.contradict(draw);
        }
        let model = disguised!(it, |p, d, j| [in p[j].lower..=p[j].upper] []
            [s.t. r.unit * r.low <= r.unit * (dot(r.a, d) + r.rho * dot(d, d)) <= r.unit * r.high for r in &it.rows;]);
        let outcome = if is_penalty { model.solve_with(AugmentedLagrangian::default()) } else { model.solve() };
        let outcome = outcome.map(|best| best.variables().to_vec());
        if is_infeasible { refused(outcome, SolveErrorKind::Infeasible) } else { it.judge(outcome) }
    }
}

family! {
    disguised_with_kinks, 20, failing 12 in 100, |draw| {
        let (m, width) = (draw.count(0..=4), draw.one_of(&[5.0, 1e4, 1e20, f64::INFINITY]));
        let mut it = Disguised::new(draw, m, 0.0, width);
        if draw.chance(0.5) {
            it.variables.iter_mut().for_each(|it| it.k = sometimes(draw));
        }
        if draw.chance(0.3) {
            it.add_ridge(draw);
        }
        let is_infeasible = m > 0 && draw.chance(0.2);
        if is_infeasible {
            it.contradict(draw);
        }
        let model = disguised!(it, |p, d, j| [in p[j].lower..=p[j].upper]
            [+ sum(p[j].k * abs(d[j]) for j in 0..p.len() if p[j].k > 0.0)]
            [s.t. r.unit * r.low <= r.unit * dot(r.a, d) <= r.unit * r.high for r in &it.rows;]);
        let outcome = model.solve().map(|best| best.variables().to_vec());
        if is_infeasible { refused(outcome, SolveErrorKind::Infeasible) } else { it.judge(outcome) }
    }
}

family! {
    /// One more variable earns at a steady rate, and loosens every row as it grows.
    disguised_without_a_floor, 10, |draw| {
        let (m, width) = (draw.count(0..=3), draw.one_of(&[5.0, 1e4, f64::INFINITY]));
        let mut it = Disguised::new(draw, m, 0.0, width);
        let Variable { unit, origin, .. } = it.variables[0];
        let mut earner = Variable { c: -draw.unit(2.0), unit, origin, upper: f64::INFINITY, ..Variable::default() };
        (earner.lower, earner.first) = (earner.at(draw.one_of(&[0.0, f64::NEG_INFINITY])), earner.at(sometimes(draw)));
        it.variables.push(earner);
        it.rows.iter_mut().for_each(|row| row.a.push(-sometimes(draw) * f64::from(row.low < 0.0)));
        let model = disguised!(it, |p, d, j| [in p[j].lower..=p[j].upper] []
            [s.t. r.unit * r.low <= r.unit * dot(r.a, d) <= r.unit * r.high for r in &it.rows;]);
        let outcome = if draw.chance(0.1) { model.solve_with(AugmentedLagrangian::default()) } else { model.solve() };
        refused(outcome.map(|best| best.variables().to_vec()), SolveErrorKind::Unbounded)
    }
}

family! {
    disguised_for_frank_wolfe, 10, failing 8 in 100, |draw| {
        let (m, width) = (draw.count(0..=4), draw.one_of(&[5.0, 1e4]));
        let mut it = Disguised::new(draw, m, 0.0, width);
        if draw.chance(0.3) {
            it.add_ridge(draw);
        }
        let is_infeasible = m > 0 && draw.chance(0.2);
        if is_infeasible {
            it.contradict(draw);
        }
        let model = disguised!(it, |p, d, j| [in p[j].lower..=p[j].upper] []
            [s.t. r.unit * r.low <= r.unit * dot(r.a, d) <= r.unit * r.high for r in &it.rows;]);
        let outcome = model.solve_with(FrankWolfe::default()).map(|best| best.variables().to_vec());
        if is_infeasible { refused(outcome, SolveErrorKind::Infeasible) } else { it.judge(outcome) }
    }
}

family! {
    disguised_without_constraints, 20, failing 9 in 100, |draw| {
        let mut it = Disguised::new(draw, 0, 0.0, f64::INFINITY);
        if draw.chance(0.3) {
            it.add_ridge(draw);
        }
        let model = disguised!(it, |p, d, j| [] [] []);
        let outcome = match draw.count(0..=4) {
            0 => model.solve_with(Newton::default()),
            1 => model.solve_with(Bfgs::default().max_iterations(1000)),
            2 => model.solve_with(Lbfgs::default().max_iterations(1000)),
            3 => model.solve_with(ConjugateGradient::default().max_iterations(1000)),
            _ => model.solve(),
        };
        it.judge(outcome.map(|best| best.variables().to_vec()))
    }
}
