//! Models with seeded data and index tables, against num-dual's full second-order duals.

use fastrand::Rng;
use vincolo::nalgebra::{Const, DMatrix, U1};
use vincolo::num_dual::{Dual2SVec64, DualNum};
use vincolo::{Oracle, Real, model};

use crate::evaluate;
use crate::support::{Outcome, all_within, within};

/// Enough for a dense run of variables.
const N: usize = 18;
const ROUNDS: u64 = 20;

type Full = Dual2SVec64<N>;

struct Data {
    /// Few distinct variables, so that the indices of one term often coincide.
    picks: Vec<[usize; 3]>,
    groups: Vec<Vec<usize>>,
    c: Vec<f64>,
    a: DMatrix<f64>,
}

impl Data {
    fn new(random: &mut Rng) -> Self {
        let pool = random.usize(2..=N);
        let picks = (0..random.usize(1..6))
            .map(|_| [(); 3].map(|()| random.usize(..pool)))
            .collect();
        let groups = (0..3)
            .map(|_| {
                (0..random.usize(..5))
                    .map(|_| random.usize(..pool))
                    .collect()
            })
            .collect();
        let c = (0..N).map(|_| random.f64() - 0.5).collect();
        let density = random.f64();
        let a = DMatrix::from_fn(5, N, |_, _| {
            if random.f64() < density {
                random.f64() - 0.5
            } else {
                0.0
            }
        });
        Self {
            picks,
            groups,
            c,
            a,
        }
    }

    fn row_times(&self, row: usize, x: &[Full]) -> Full {
        (0..N).map(|j| x[j] * self.a[(row, j)]).sum()
    }
}

/// Compares at two points, so that anything stale from the first shows at the second.
fn compare(mut oracle: Oracle, random: &mut Rng, reference: impl Fn(&[Full]) -> (Full, Vec<Full>)) {
    for _ in 0..2 {
        let x: Vec<f64> = (0..N).map(|_| 0.5 + random.f64()).collect();
        let seeded: Vec<Full> = (0..N).map(|k| Full::from_re(x[k]).derivative(k)).collect();
        let (objective, rows) = reference(&seeded);
        let mut weight = || {
            if random.u8(..5) == 0 {
                0.0
            } else {
                2.0 * random.f64() - 1.0
            }
        };
        let (sigma, weights) = (weight(), rows.iter().map(|_| weight()).collect::<Vec<_>>());
        let found = evaluate(&mut oracle, &x, sigma, &weights);

        let slopes = |value: &Full| value.v1.unwrap_generic(U1, Const::<N>);
        within(1e-11, found.objective, objective.re);
        all_within(1e-10, &found.gradient, slopes(&objective).as_slice());
        all_within(
            1e-11,
            &found.rows,
            &rows.iter().map(|row| row.re).collect::<Vec<_>>(),
        );
        for (i, row) in rows.iter().enumerate() {
            all_within(
                1e-10,
                found.jacobian.row(i).transpose().as_slice(),
                slopes(row).as_slice(),
            );
        }
        let lagrangian = rows
            .iter()
            .zip(&weights)
            .fold(objective * sigma, |total, (&row, &weight)| {
                total + row * weight
            });
        let hessian = lagrangian.v2.unwrap_generic(Const::<N>, Const::<N>);
        all_within(1e-9, found.hessian.as_slice(), hessian.as_slice());
        all_within(1e-9, found.products.as_slice(), hessian.as_slice());
    }
}

fn for_each_seed(test: impl Fn(&Data, &mut Rng) -> Outcome) -> Outcome {
    (0..ROUNDS)
        .map(Rng::with_seed)
        .try_for_each(|mut random| test(&Data::new(&mut random), &mut random))
}

#[test]
fn terms_with_repeated_indices() -> Outcome {
    for_each_seed(|Data { picks, c, .. }, random| {
        let model = model! {
            param p = 1.5;
            var x[0..N];
            min sum(c[i] * x[i] * x[j] + x[i]^2 / (p + x[j] * x[k]) - 3 * x[k] + p * x[j] for &[i, j, k] in picks);
            s.t.
                x[i] * sin(x[j] - x[k]) * cos(x[i] + x[k]) + x[j]^x[k] - x[i]^-3 == x[j] for &[i, j, k] in picks;
                atan2(x[i], x[j]) * hypot(x[j], x[k]) + x[i]^p - 2^x[k] <= 0 for &[i, j, k] in picks;
        }?;
        compare(model.oracle(), random, |x| {
            let objective = |&[i, j, k]: &[usize; 3]| {
                x[i] * x[j] * c[i] + x[i] * x[i] / (x[j] * x[k] + 1.5) - x[k] * 3.0 + x[j] * 1.5
            };
            let first = |&[i, j, k]: &[usize; 3]| {
                x[i] * (x[j] - x[k]).sin() * (x[i] + x[k]).cos() + x[j].powd(x[k])
                    - x[i].powi(-3)
                    - x[j]
            };
            let second = |&[i, j, k]: &[usize; 3]| {
                (x[i] / x[j]).atan() * (x[j] * x[j] + x[k] * x[k]).sqrt() + x[i].powf(1.5)
                    - (x[k] * 2f64.ln()).exp()
            };
            (
                picks.iter().map(objective).sum(),
                picks
                    .iter()
                    .map(first)
                    .chain(picks.iter().map(second))
                    .collect(),
            )
        });
        Ok(())
    })
}

#[test]
fn nested_sums() -> Outcome {
    for_each_seed(|data @ Data { groups, c, a, .. }, random| {
        let model = model! {
            var x[0..N];
            min sqrt(1 + sum(tanh(sum(x[j]^2 * c[j] for &j in group) + x[0])^2 for group in groups))
                + sum(dot(a.row(i), x)^2 * x[i] for i in 0..3) + dot(c, x);
            s.t.
                sum(x[j] for &j in group) * sum(exp(x[j] * x[1]) for &j in group) >= 0 for group in groups;
                dot(a.row(0), x) + x[3] * sin(sum(x[i] * dot(a.row(i), x) for i in 0..3)) <= 1;
                prod(x[j] for &j in &groups[0]) + ln(sum(exp(x[j] * c[j]) for j in 0..5)) <= 1;
        }?;
        compare(model.oracle(), random, |x| {
            let over = |group: &[usize], term: &dyn Fn(usize) -> Full| -> Full {
                group.iter().map(|&j| term(j)).sum()
            };
            let inner: Full = groups
                .iter()
                .map(|group| (over(group, &|j| x[j] * x[j] * c[j]) + x[0]).tanh().powi(2))
                .sum();
            let linear = [0, 1, 2].map(|i| data.row_times(i, x));
            let squares = over(&[0, 1, 2], &|i| linear[i].powi(2) * x[i]);
            let objective =
                (inner + 1.0).sqrt() + squares + (0..N).map(|j| x[j] * c[j]).sum::<Full>();
            let mut rows: Vec<Full> = groups
                .iter()
                .map(|group| over(group, &|j| x[j]) * over(group, &|j| (x[j] * x[1]).exp()))
                .collect();
            rows.push(linear[0] + x[3] * over(&[0, 1, 2], &|i| x[i] * linear[i]).sin());
            rows.push(
                groups[0].iter().map(|&j| x[j]).product::<Full>()
                    + over(&[0, 1, 2, 3, 4], &|j| (x[j] * c[j]).exp()).ln(),
            );
            (objective, rows)
        });
        Ok(())
    })
}

fn swirl<T: Real>(a: T, b: T, twist: f64) -> [T; 2] {
    [(a * b * twist).sin(), a / (b * b + 1.0)]
}

#[test]
fn shared_lets_and_calls() -> Outcome {
    for_each_seed(|data @ Data { picks, c, a, .. }, random| {
        let m = picks.len();
        let model = model! {
            var x[0..N];
            let r[t in 0..m] = x[picks[t][0]] * x[picks[t][1]] - c[t] * dot(a.row(t), x);
            let s[t in 0..m] = if t == 0 { r[0] } else { sin(s[t - 1]) * r[t] + x[t] };
            let [u, v][t in 0..m] = swirl(r[t], x[picks[t][2]], c[t]);
            let [same, unused] = swirl(x[0], x[0], 1.0);
            let total = sum(r[t] * r[picks[t][2] % m] for t in 0..m);
            min total^2 + total * x[0] + sum(u) + same;
            s.t.
                s[t] * v[t] + r[0] == total for t in 0..m;
                s[m - 1] <= 1;
        }?;
        compare(model.oracle(), random, |x| {
            let r: Vec<Full> = (0..m)
                .map(|t| x[picks[t][0]] * x[picks[t][1]] - data.row_times(t, x) * c[t])
                .collect();
            let mut s = vec![r[0]];
            (1..m).for_each(|t| s.push(s[t - 1].sin() * r[t] + x[t]));
            let outputs: Vec<[Full; 2]> =
                (0..m).map(|t| swirl(r[t], x[picks[t][2]], c[t])).collect();
            let total: Full = (0..m).map(|t| r[t] * r[picks[t][2] % m]).sum();
            let objective = total * total
                + total * x[0]
                + outputs.iter().map(|pair| pair[0]).sum::<Full>()
                + (x[0] * x[0]).sin();
            (
                objective,
                (0..m)
                    .map(|t| s[t] * outputs[t][1] + r[0] - total)
                    .chain([s[m - 1]])
                    .collect(),
            )
        });
        Ok(())
    })
}

/// Too many slots for one kernel, so the macro has to cut these.
#[test]
fn wide_terms_written_by_hand() -> Outcome {
    for_each_seed(|_, random| {
        let model = model! {
            var x[0..18];
            min x[0] * x[1] * x[2] * x[3] * x[4] * x[5] * x[6] * x[7] * x[8] * x[9] * x[0] / x[10] / x[11]
                + (x[0] + 2 * x[1] - x[2] + x[3] + x[4] - x[5] + x[6] + x[17]^2 - 1)^2 * x[3];
            s.t. exp(x[0] * x[1] - x[2] * x[3]) * cos(x[4] * x[5] - x[6] * x[0]) / (x[7] + x[8] * x[9]) <= 1;
        }?;
        compare(model.oracle(), random, |x| {
            let sum = x[0] + x[1] * 2.0 - x[2] + x[3] + x[4] - x[5] + x[6] + x[17] * x[17] - 1.0;
            let objective =
                x[..10].iter().copied().product::<Full>() * x[0] / x[10] / x[11] + sum * sum * x[3];
            (
                objective,
                vec![
                    (x[0] * x[1] - x[2] * x[3]).exp() * (x[4] * x[5] - x[6] * x[0]).cos()
                        / (x[7] + x[8] * x[9]),
                ],
            )
        });
        Ok(())
    })
}

/// Long enough for whole blocks of sliding terms and some left over. With dᵢ = xᵢ₊₁ − cᵢxᵢ, the
/// slope of Σ dᵢ³ in xᵢ is 3dᵢ₋₁² − 3cᵢdᵢ².
#[test]
fn sliding_terms() -> Outcome {
    let mut random = Rng::with_seed(0);
    let [x, c] = [(); 2].map(|()| (0..300).map(|_| random.f64()).collect::<Vec<f64>>());
    let model = model! { var y[0..300]; min sum((y[i + 1] - c[i] * y[i])^3 for i in 0..299); }?;
    let d = |i: usize| x.get(i + 1).map_or(0.0, |next| next - c[i] * x[i]);
    let slope =
        |i: usize| 3.0 * i.checked_sub(1).map_or(0.0, d).powi(2) - 3.0 * c[i] * d(i).powi(2);
    let found = evaluate(&mut model.oracle(), &x, 1.0, &[]);
    all_within(
        1e-13,
        &found.gradient,
        &(0..300).map(slope).collect::<Vec<_>>(),
    );
    Ok(())
}
