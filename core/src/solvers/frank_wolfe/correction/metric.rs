//! A diagonal that equilibrates the Hessian, from products alone.
//!
//! The product with a vector of random signs has, in each entry, the norm of that row as its root
//! mean square (Bradley and Murray, 2011). That is exact for a separable objective. Otherwise it
//! is noisy, and only rows far from the typical one are given a scale of their own.

use fastrand::Rng;

use super::local::{Local, Piece, Position};

/// Products in one pass.
const PROBES: usize = 4;
/// The most passes; each takes the square root of the spread that is left.
const PASSES: usize = 5;
/// A row within this factor of the typical one differs by no more than the probes' noise.
const SPREAD: f64 = 8.0;
/// A row is ruled by its diagonal if the mean of its signed probes is this share of their norm.
const DOMINANCE: f64 = 0.99;
/// Another pass is made while more than this share of the rows are off scale.
const OUTLIERS: f64 = 0.05;
/// Where there is no curvature, a unit step still goes no more than this many widths.
const WIDTHS: f64 = 100.0;

/// Brings `metric` near the magnitude of the diagonal of the Hessian, prepared `at` this position.
pub fn refresh(local: &mut Local<'_>, at: &Position<'_>, metric: &mut [f64], random: &mut Rng) {
    for _ in 0..PASSES {
        let (norms, diagonal) = probe(local, at, metric, random);
        let mut outliers = 0;
        for Piece { span, .. } in &local.pieces {
            let (norms, diagonal) = (&norms[span.clone()], &diagonal[span.clone()]);
            outliers += rescale(&mut metric[span.clone()], norms, diagonal);
        }
        for piece in &local.pieces {
            keep_positive(piece, at, &mut metric[piece.span.clone()]);
        }
        if outliers as f64 <= OUTLIERS * metric.len() as f64 {
            return;
        }
    }
}

/// Estimates the row norms and the diagonal of the Hessian as `metric` scales it.
fn probe(
    local: &mut Local<'_>,
    at: &Position<'_>,
    metric: &[f64],
    random: &mut Rng,
) -> (Vec<f64>, Vec<f64>) {
    let mut signs: Vec<f64> = metric.iter().map(|entry| entry.sqrt().recip()).collect();
    let [mut product, mut norms, mut diagonal] = [(); 3].map(|()| vec![0.0; metric.len()]);
    for _ in 0..PROBES {
        for signs in signs.chunks_mut(u64::BITS as usize) {
            let bits = random.u64(..);
            for (bit, sign) in signs.iter_mut().enumerate() {
                *sign *= 1.0 - 2.0 * ((bits >> bit) & 1) as f64;
            }
        }
        local.multiply(at, &signs, &mut product);
        for i in 0..metric.len() {
            let scaled = signs[i] * product[i];
            norms[i] += scaled * scaled / PROBES as f64;
            diagonal[i] += scaled / PROBES as f64;
        }
    }
    norms.iter_mut().for_each(|norm| *norm = norm.sqrt());
    (norms, diagonal)
}

/// Applies one pass to a piece, and counts the rows that another pass would change.
fn rescale(metric: &mut [f64], norms: &[f64], diagonal: &[f64]) -> usize {
    let mut known: Vec<f64> = norms
        .iter()
        .copied()
        .filter(|norm| norm.is_normal())
        .collect();
    if known.is_empty() {
        metric.fill(0.0);
        return 0;
    }
    let middle = known.len() / 2;
    let typical = *known.select_nth_unstable_by(middle, f64::total_cmp).1;
    let mut outliers = 0;
    for ((metric, &norm), diagonal) in metric.iter_mut().zip(norms).zip(diagonal) {
        let dominant = diagonal.abs() >= DOMINANCE * norm;
        let outlier = norm > SPREAD * typical || SPREAD * norm < typical;
        let trusted = norm.is_normal() && (dominant || outlier);
        *metric *= if trusted { norm } else { typical };
        outliers += usize::from(trusted && !dominant);
    }
    outliers
}

fn keep_positive(piece: &Piece<'_>, at: &Position<'_>, metric: &mut [f64]) {
    let (w, gradient) = (&at.w[piece.span.clone()], &at.gradient[piece.span.clone()]);
    let mut largest = 0.0;
    for (i, metric) in metric.iter_mut().enumerate() {
        *metric = metric.max(gradient[i].abs() / (WIDTHS * piece.shape.width(i, w[i])));
        if metric.is_normal() {
            largest = metric.max(largest);
        }
    }
    let fallback = if largest > 0.0 { largest } else { 1.0 };
    let unknown = metric.iter_mut().filter(|metric| !metric.is_normal());
    unknown.for_each(|metric| *metric = fallback);
}
