//! Frank-Wolfe's sets.

use vincolo::{FrankWolfe, model};

use crate::runner::{close, family, near};

/// `Σ min(vⱼ, τ)²` for the τ at which `Σ max(vⱼ − τ, 0) = total`: the squared distance to a simplex.
fn distance_to_simplex(v: &[f64], total: f64) -> f64 {
    let mut sorted = v.to_vec();
    sorted.sort_by(|a, b| b.total_cmp(a));
    let level = |k: usize| (sorted[..k].iter().sum::<f64>() - total) / k as f64;
    let tau = (1..=v.len()).map(level).fold(f64::NEG_INFINITY, f64::max);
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
            _ => (nearest!(l2_ball(size)), (crate::draw::product(&target, &target).sqrt() - size).powi(2)),
        };
        close(outcome, truth / size.powi(2))
    }
}

family! {
    /// By the inequality of the means. At the centre of the ball, the first n − 1 derivatives vanish.
    products_in_balls, 21, |draw| {
        let (n, side) = (draw.count(2..=5), draw.unit(1.0));
        let outcome = match draw.chance(0.5) {
            true => model! { var x[0..n] in l1_ball(side * n); max prod(x); }.unwrap().solve().map(|best| best.objective()),
            false => model! { var x[0..n] in l2_ball(side * sqrt(n)); max prod(x); }.unwrap().solve().map(|best| best.objective()),
        };
        near(outcome.map(|value| value / side.powi(n as i32)), 1.0, 1e-5)
    }
}
