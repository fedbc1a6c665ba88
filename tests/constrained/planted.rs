//! Random convex problems built around a chosen KKT point.

use fastrand::Rng;
use vincolo::model;

use crate::support::{Outcome, all_within};

const INFINITY: f64 = f64::INFINITY;

/// `scale · (curve·‖x − x*‖² + normalᵀ(x − x*))` within `scale` times the limits.
#[derive(Clone)]
struct Row {
    curve: f64,
    normal: Vec<f64>,
    limits: (f64, f64),
    multiplier: f64,
    scale: f64,
}

/// The objective is `scale · (‖F(x − x*)‖² + ‖x − x*‖² + slopeᵀ(x − x*))`, and the model's
/// variables are `x / units`.
#[derive(Clone)]
struct Problem {
    optimum: Vec<f64>,
    bounds: Vec<(f64, f64)>,
    factor: Vec<Vec<f64>>,
    slope: Vec<f64>,
    rows: Vec<Row>,
    scale: f64,
    units: Vec<f64>,
}

fn draws(rng: &mut Rng, len: usize) -> Vec<f64> {
    (0..len).map(|_| 4.0 * rng.f64() - 2.0).collect()
}

impl Row {
    fn random(rng: &mut Rng, n: usize, active: bool) -> Self {
        let (curve, pull) = (rng.f64(), 0.5 + rng.f64());
        let (curve, limits, multiplier) = match (active, rng.u8(..3)) {
            (true, 0) => (0.0, (0.0, 0.0), if rng.bool() { pull } else { -pull }),
            (true, 1) => (-curve, (0.0, INFINITY), -pull),
            (true, _) => (curve, (-INFINITY, 0.0), pull),
            (false, 0) => (0.0, (-pull, pull), 0.0),
            (false, _) => (curve, (-INFINITY, pull), 0.0),
        };
        Self {
            curve,
            normal: draws(rng, n),
            limits,
            multiplier,
            scale: 1.0,
        }
    }
}

impl Problem {
    /// Fewer limits are active than there are variables, so the multipliers are unique. Every
    /// fortieth problem is large enough for the sparse factorisation.
    fn random(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let n = if seed % 40 == 9 { 25 } else { rng.usize(3..9) };
        let optimum = draws(rng, n);
        let rows: Vec<Row> = (0..n).map(|i| Row::random(rng, n, i < n / 2)).collect();
        let balance = |j: usize| {
            -rows
                .iter()
                .map(|row| row.multiplier * row.normal[j])
                .sum::<f64>()
        };
        let mut slope: Vec<f64> = (0..n).map(balance).collect();
        let mut bounds = vec![(-INFINITY, INFINITY); n];
        for (j, &x) in optimum.iter().enumerate() {
            if j < n / 3 {
                bounds[j].0 = x;
                slope[j] += 0.5 + rng.f64();
            } else if rng.bool() {
                bounds[j] = (x - 0.5 - rng.f64(), x + 0.5 + rng.f64());
            }
        }
        let factor = (0..2).map(|_| draws(rng, n)).collect();
        Self {
            optimum,
            bounds,
            factor,
            slope,
            rows,
            scale: 1.0,
            units: vec![1.0; n],
        }
    }

    #[track_caller]
    fn assert_solved(&self) -> Outcome {
        let best = Planted::new(self)?.solve()?;
        let x: Vec<f64> = best
            .v
            .iter()
            .zip(&self.units)
            .map(|(v, unit)| v * unit)
            .collect();
        all_within(1e-5, &x, &self.optimum);
        Ok(())
    }
}

model! {
    struct Planted(p: &Problem);
    var v[j in 0..p.units.len()] in p.bounds[j].0 / p.units[j]..=p.bounds[j].1 / p.units[j];
    let d[j in 0..p.units.len()] = p.units[j] * v[j] - p.optimum[j];
    min p.scale * (
        sum(sum(f[j] * d[j] for j in 0..f.len())^2 for f in &p.factor)
        + sum(d[j]^2 + p.slope[j] * d[j] for j in 0..p.units.len())
    );
    s.t. rows: row.scale * row.limits.0
        <= row.scale * sum(row.curve * d[j]^2 + row.normal[j] * d[j] for j in 0..p.units.len())
        <= row.scale * row.limits.1 for row in &p.rows;
}

#[test]
fn the_planted_point_and_its_multipliers_are_found() -> Outcome {
    for problem in (0..100).map(Problem::random) {
        let best = Planted::new(&problem)?.solve()?;
        let prices: Vec<f64> = problem.rows.iter().map(|row| -row.multiplier).collect();
        all_within(1e-6, best.v.as_slice(), &problem.optimum);
        all_within(1e-4, best.duals().rows.as_slice(), &prices);
        let mut placed = best.v.iter().zip(&problem.bounds);
        assert!(placed.all(|(x, (lower, upper))| (lower..=upper).contains(&x)));
    }
    Ok(())
}

#[test]
fn rescaling_the_objective_a_row_or_a_variable_changes_nothing() -> Outcome {
    for seed in 120..140 {
        let problem = Problem::random(seed);
        let pick = Rng::with_seed(seed).usize(..problem.units.len());
        for factor in [1e-6, 1e-3, 1e3, 1e6] {
            let mut rescaled = [problem.clone(), problem.clone(), problem.clone()];
            rescaled[0].scale = factor;
            rescaled[1].rows[pick].scale = factor;
            rescaled[2].units[pick] = factor;
            rescaled.iter().try_for_each(Problem::assert_solved)?;
        }
    }
    Ok(())
}

#[test]
fn repeating_rows_changes_nothing() -> Outcome {
    for mut problem in (200..240).map(Problem::random) {
        problem.rows.push(problem.rows[0].clone());
        problem.assert_solved()?;
        problem.rows.extend_from_within(..);
        problem.assert_solved()?;
    }
    Ok(())
}

#[test]
fn duals_are_the_slopes_of_the_best_value_under_min_and_max() -> Outcome {
    const STEP: f64 = 1e-4;
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        let (target, normal) = (draws(rng, 4), draws(rng, 4));
        macro_rules! assert_prices {
            ($($objective:tt)*) => {{
                let mut model = model! {
                    param limit[i in 0..3] = [1.0, 0.3, 0.1][i];
                    var x[0..4];
                    let cost = sum((x[j] - 3 * target[j])^2 + exp(x[j]) for j in 0..4);
                    $($objective)* cost;
                    s.t.
                        ball: sum(x[j]^2 for j in 0..4) <= limit[0];
                        plane: dot(normal, x) == limit[1];
                        order: x[0] - x[1] >= limit[2];
                }?;
                let best = model.solve()?;
                let mut slopes = [0.0; 3];
                for (i, slope) in slopes.iter_mut().enumerate() {
                    for side in [1.0, -1.0] {
                        model.params_mut().limit[i] += side * STEP;
                        *slope += side * model.solve()?.objective() / (2.0 * STEP);
                        model.params_mut().limit[i] -= side * STEP;
                    }
                }
                let duals = best.duals();
                all_within(1e-3, &[duals.ball, duals.plane, duals.order], &slopes);
            }};
        }
        assert_prices!(min);
        assert_prices!(max -);
    }
    Ok(())
}
