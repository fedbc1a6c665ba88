//! Standard errors and sensitivities, against their closed forms.

use vincolo::{AnalysisError, Fit, model};

use crate::draw::{Draw, product};
use crate::runner::{Verdict, family, solved};

/// Each figure must be within 1e-3 of its truth, and none may be refused.
fn agrees<const N: usize>(found: Result<[f64; N], AnalysisError>, truth: [f64; N]) -> Verdict {
    let is_near = |(found, truth): (&f64, f64)| (found - truth).abs() <= 1e-3 * truth.abs();
    match found {
        Ok(found) if found.iter().zip(truth).all(is_near) => Verdict::Right,
        found => Verdict::False(format!("{found:?} for {truth:?}")),
    }
}

/// A dose decays by up to e⁻⁶⁰, so that its states come as near their limit as rounding allows.
/// Beside it is a baseline that its bound holds at zero.
fn decay(draw: &mut Draw) -> Verdict {
    let (n, amount, pace) = (draw.count(5..=30), draw.unit(6.0), draw.unit(4.0));
    let last = draw.real(5.0..=60.0);
    let t: Vec<f64> = (0..n)
        .map(|k| (1.0 + last * (k as f64 / n as f64).powi(2)) / pace)
        .collect();
    let deviation = 0.01 * amount;
    let seen: Vec<f64> = (t.iter())
        .map(|t| amount * (-pace * t).exp() + deviation * draw.real(-3.0..=-1.0))
        .collect();
    let (by_rows, by_steps) = (draw.chance(0.5), draw.chance(0.5));
    let floor = if by_rows { f64::NEG_INFINITY } else { 0.0 };
    let model = model! {
        param dose = amount;
        var rate start 0.8 * pace, baseline >= 0 start deviation;
        var c[0..n] >= floor start 0.5 * amount;
        min sum(((c[k] + baseline - seen[k]) / deviation)^2 for k in 0..n);
        s.t. c[k] == dose * exp(-rate * t[k]) for k in 0..n if k == 0 || !by_steps;
             c[k] == c[k - 1] * exp(-rate * (t[k] - t[k - 1])) for k in 1..n if by_steps;
             c[k] >= 0 for k in 0..n if by_rows;
    };
    let best = match model.unwrap().solve() {
        Ok(best) => best,
        failure => return solved(failure, |_| false),
    };
    // With c = dose·exp(−rate·t), the residual r has the slope −t·c in the rate.
    let total = |term: &dyn Fn(f64, f64, f64) -> f64| -> f64 {
        let states = t.iter().map(|t| amount * (-best.rate * t).exp());
        (states.zip(&t).zip(&seen))
            .map(|((c, &t), seen)| term(t, c, c - seen))
            .sum()
    };
    let curvature = total(&|t, c, r| t * t * c * (c + r));
    let gain = (total(&|t, c, r| t * c * r) / deviation).powi(2) / curvature;
    if gain.abs() > 1e-5 * best.objective() {
        return Verdict::False(format!("a step in the rate gains {gain}"));
    }
    let truth = [
        deviation / total(&|t, c, _| (t * c).powi(2)).sqrt(),
        deviation / (2.0 * curvature).sqrt(),
        total(&|t, c, r| t * c * (c + r)) / amount / curvature,
        0.0,
    ];
    let found = || {
        let squares = best.covariance(Fit::ChiSquared)?;
        Ok([
            squares.standard_errors().rate,
            best.covariance(Fit::LogLikelihood)?.standard_errors().rate,
            best.sensitivity(|change| change.dose = 1.0)?.rate,
            squares.standard_errors().baseline,
        ])
    };
    agrees(found(), truth)
}

/// A line through the origin, some of whose observations are at the origin, in each way to write it.
fn blanks(draw: &mut Draw) -> Verdict {
    let (n, across, up) = (draw.count(4..=40), draw.unit(5.0), draw.unit(5.0));
    let mut t = draw.many(n, |draw| across * draw.integer(0..=3));
    (t[0], t[1]) = (0.0, across);
    let y: Vec<f64> = t
        .iter()
        .map(|t| up * (t / across + draw.real(-0.3..=0.3)))
        .collect();
    let a: Vec<[f64; 1]> = t.iter().map(|&t| [t]).collect();
    let slope = product(&t, &y) / product(&t, &t);
    let left: f64 = t.iter().zip(&y).map(|(t, y)| (y - slope * t).powi(2)).sum();
    let truth = [
        (left / (n - 1) as f64 / product(&t, &t)).sqrt(),
        (n - 1) as f64,
    ];
    macro_rules! judged {
        ($($statements:tt)*) => {
            match model! { $($statements)* }.unwrap().solve() {
                Ok(best) => agrees(
                    best.covariance(Fit::LeastSquares).map(|covariance| {
                        let freedom = covariance.degrees_of_freedom().unwrap_or(0);
                        [covariance.matrix()[(0, 0)].sqrt(), freedom as f64]
                    }),
                    truth,
                ),
                failure => solved(failure, |_| false),
            }
        };
    }
    use vincolo::functions::huber;
    match draw.count(0..=8) {
        0 => judged! { var b[0..1]; let r = a * b - y; min dot(r, r); },
        1 => judged! { var b[0..1]; min 3 * dot(a * b - y, a * b - y) + up * up; },
        2 => judged! { var b[0..1]; min norm(a * b - y); },
        3 => {
            judged! { var b[0..1]; let r = a * b - y; min sum(huber(r[i], 9.0 * up) for i in 0..n); }
        }
        4 => {
            judged! { var b[0..1]; let r = a * b - y; let each[i in 0..n] = r[i]^2; max -sum(each) / 2; }
        }
        5 => {
            judged! { var b; min sum(if t[i] > 0.0 { (b * t[i] - y[i])^2 } else { y[i]^2 } for i in 0..n); }
        }
        6 => {
            judged! { var b; var level in 0..=0; min (level - y[0])^2 + sum((level + b * t[i] - y[i])^2 for i in 1..n); }
        }
        7 => judged! {
            param level = 0;
            param weight = 4;
            var b;
            min weight * (level - y[0])^2 + sum(weight * (b * t[i] - y[i])^2 for i in 1..n) - level^2;
        },
        _ => judged! {
            param deviation = up;
            var b;
            let variance = deviation^2;
            let fitted[i in 0..n] = if t[i] > 0.0 { b * t[i] } else { 0 };
            min sum((fitted[i] - y[i])^2 / variance for i in 0..n);
        },
    }
}

/// An answer that follows a pulse in a parameter, which may be a Unix time or a wavelength.
fn pulse(draw: &mut Draw) -> Verdict {
    let centre = draw.one_of(&[0.0, 1.0, 1e6, 1.7e9, 5e-7]);
    let width = if centre == 0.0 {
        draw.unit(12.0)
    } else {
        centre * 1e-5 * draw.unit(4.0)
    };
    let (now, height) = (
        centre + width * draw.one_of(&[-1.0, 0.3, 0.5]),
        0.1 * draw.unit(2.0),
    );
    let (now, centre) = if centre == 0.0 {
        (0.0, -now)
    } else {
        (now, centre)
    };
    let model = model! {
        param p = now;
        var x;
        min (x - 1 - height * exp(-((p - centre) / width)^2))^2;
    };
    let u = (now - centre) / width;
    match model.unwrap().solve() {
        Ok(best) => agrees(
            best.sensitivity(|change| change.p = 1.0)
                .map(|slope| [slope.x]),
            [-2.0 * u * height * (-u * u).exp() / width],
        ),
        failure => solved(failure, |_| false),
    }
}

family! {
    /// The solve often stalls where a state is below 1e-15 of the first.
    states_near_a_limit_that_is_not_active, 10, failing 6 in 100, decay
}
family!(observations_with_no_variable, 15, blanks);
family!(narrow_features_in_a_parameter, 15, pulse);

/// Here a run comes to a point that a violation of 2e-20 holds, under a multiplier of 9e19.
#[test]
fn dust_under_a_diverging_multiplier_passes_no_point() {
    assert!(!matches!(decay(&mut Draw::new(9370)), Verdict::False(_)));
}

/// Here most attempts stall almost at a feasible point, and one far off ends at a least violation.
#[test]
fn a_finding_far_from_the_best_point_is_no_verdict() {
    assert!(!matches!(decay(&mut Draw::new(25838)), Verdict::False(_)));
}
