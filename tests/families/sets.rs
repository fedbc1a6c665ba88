//! Frank-Wolfe's sets.

use vincolo::{AugmentedLagrangian, FrankWolfe, model};

use crate::curved::is_lowest_nearby;
use crate::draw::{Draw, product};
use crate::runner::{close, family, near, solved};

/// The τ at which `Σ max(vⱼ − τ, 0) = total`. Those terms are the nearest point of a simplex.
fn threshold(v: &[f64], total: f64) -> f64 {
    let mut sorted = v.to_vec();
    sorted.sort_by(|a, b| b.total_cmp(a));
    let level = |k: usize| (sorted[..k].iter().sum::<f64>() - total) / k as f64;
    (1..=v.len()).map(level).fold(f64::NEG_INFINITY, f64::max)
}

/// The squared distance, `Σ min(vⱼ, τ)²`.
fn distance_to_simplex(v: &[f64], total: f64) -> f64 {
    let tau = threshold(v, total);
    v.iter().map(|v| v.min(tau).powi(2)).sum()
}

family! {
    projections, 30, |draw| {
        let (n, size, constant) = (draw.count(2..=10), draw.unit(4.0), draw.one_of(&[0.0, 1e3]));
        let mut target = draw.many(n, |draw| size * draw.integer(-4..=4) / 2.0);
        target[0] = 1.5 * size;
        let magnitudes: Vec<f64> = target.iter().map(|t| t.abs()).collect();
        macro_rules! nearest {
            ($($set:tt)*) => {{
                let model = model! {
                    var x[0..n] in $($set)*;
                    min constant + sum((x[j] - target[j])^2 for j in 0..n) / size^2;
                };
                model.unwrap().solve_with(FrankWolfe::default()).map(|best| best.objective() - constant)
            }};
        }
        let (outcome, truth) = match draw.count(0..=2) {
            0 => (nearest!(simplex(size)), distance_to_simplex(&target, size)),
            1 => (nearest!(l1_ball(size)), distance_to_simplex(&magnitudes, size)),
            _ => (nearest!(l2_ball(size)), (product(&target, &target).sqrt() - size).powi(2)),
        };
        close(outcome, truth / size.powi(2))
    }
}

family! {
    /// By the inequality of the means. At the centre of the ball, the first n − 1 derivatives vanish.
    products_in_balls, 21, |draw| {
        let (n, side) = (draw.count(2..=8), draw.unit(1.0));
        let outcome = match draw.count(0..=2) {
            0 => model! { var x[0..n]; max prod(x); s.t. dot(x, x) <= n * side^2; }.unwrap().solve().map(|best| best.objective()),
            1 => model! { var x[0..n] in l1_ball(side * n); max prod(x); }.unwrap().solve().map(|best| best.objective()),
            _ => model! { var x[0..n] in l2_ball(side * sqrt(n)); max prod(x); }.unwrap().solve().map(|best| best.objective()),
        };
        near(outcome.map(|value| value / side.powi(n as i32)), 1.0, 1e-5)
    }
}

/// `cᵀx + xᵀQx`. Whole coefficients make ties, and so saddles at centres, on edges and at vertices.
struct Quadratic {
    c: Vec<f64>,
    q: Vec<Vec<f64>>,
}

impl Quadratic {
    fn new(draw: &mut Draw, n: usize) -> Self {
        let entry =
            |draw: &mut Draw, chance: f64| draw.integer(-2..=2) * f64::from(draw.chance(chance));
        let q = draw.many(n, |draw| draw.many(n, |draw| entry(draw, 0.6)));
        Self {
            c: draw.many(n, |draw| entry(draw, 0.3)),
            q,
        }
    }

    fn is_least_nearby(&self, set: usize, x: &[f64]) -> bool {
        let rows = |x: &[f64]| {
            self.q
                .iter()
                .zip(x)
                .map(|(row, x_i)| x_i * product(row, x))
                .sum::<f64>()
        };
        // A row holds only within the tolerance, and scaling makes it exact without leaving a face.
        let length = if set == 0 {
            x.iter().sum()
        } else {
            product(x, x).sqrt().max(1.0)
        };
        let x: Vec<f64> = x.iter().map(|x| x / length).collect();
        (length - 1.0).abs() < 1e-5
            && is_lowest_nearby(
                |x| product(&self.c, x) + rows(x),
                &x,
                |near| project(set, near),
            )
    }
}

/// The nearest point of the unit simplex, ℓ1 ball or ℓ2 ball.
fn project(set: usize, v: &[f64]) -> Vec<f64> {
    let magnitudes: Vec<f64> = v.iter().map(|v| v.abs()).collect();
    let nearest = |v_j: &f64| match set {
        0 => (v_j - threshold(v, 1.0)).max(0.0),
        1 => (v_j.abs() - threshold(&magnitudes, 1.0).max(0.0))
            .max(0.0)
            .copysign(*v_j),
        _ => v_j / product(v, v).sqrt().max(1.0),
    };
    v.iter().map(nearest).collect()
}

family! {
    nonconvex_in_sets, 30, |draw| {
        let (n, set, size) = (draw.count(2..=4), draw.count(0..=2), draw.one_of(&[1.0, 1e-4, 3e3]));
        let (f, constant) = (Quadratic::new(draw, n), draw.one_of(&[0.0, 1e3]));
        macro_rules! lowest {
            ($($set:tt)*) => {{
                let model = model! {
                    var x[0..n] in $($set)*;
                    min constant + dot(f.c, x) / size + sum(x[i] * dot(f.q[i], x) for i in 0..n) / size^2;
                };
                model.unwrap().solve().map(|best| best.variables().iter().map(|x| x / size).collect::<Vec<f64>>())
            }};
        }
        let outcome = match set {
            0 => lowest!(simplex(size)),
            1 => lowest!(l1_ball(size)),
            _ => lowest!(l2_ball(size)),
        };
        solved(outcome, |x| f.is_least_nearby(set, x))
    }
}

family! {
    /// The same with the simplex or the ℓ2 ball written as rows, about an origin.
    nonconvex_in_rows, 20, |draw| {
        let (n, set, size) = (draw.count(2..=4), draw.one_of(&[0, 2]), draw.one_of(&[1.0, 1e-4, 3e3]));
        let (f, origin) = (Quadratic::new(draw, n), size * draw.one_of(&[0.0, 0.0, 7.0, 4e4]));
        let model = model! {
            var v[0..n] >= if set == 0 { origin } else { f64::NEG_INFINITY } start origin;
            let x[j in 0..n] = (v[j] - origin) / size;
            min dot(f.c, x) + sum(x[i] * dot(f.q[i], x) for i in 0..n);
            s.t. sum(x) == 1 if set == 0;
                 dot(x, x) <= 1 if set == 2;
        }.unwrap();
        let outcome = if draw.chance(0.1) { model.solve_with(AugmentedLagrangian::default()) } else { model.solve() };
        let outcome = outcome.map(|best| best.variables().iter().map(|v| (v - origin) / size).collect::<Vec<f64>>());
        solved(outcome, |x| f.is_least_nearby(set, x))
    }
}
