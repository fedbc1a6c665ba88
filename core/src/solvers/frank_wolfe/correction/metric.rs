//! A diagonal that equilibrates the Hessian, from products alone.
//!
//! The product with a vector of random signs has, in each entry, the norm of that row as its root
//! mean square (Bradley and Murray, 2011). That is exact for a separable objective. Otherwise it
//! is noisy, and only rows far from the typical one are given a scale of their own.

use std::ops::Range;

use fastrand::Rng;

use super::local::{Local, Piece, Position};
use super::shape::{Shape, remove_normal};
use crate::linalg::vector::add_scaled;

/// Products in one pass.
const PROBES: usize = 4;
/// The most passes; each takes the square root of the spread that is left.
const PASSES: usize = 8;
/// A row within this factor of the typical one differs by no more than the probes' noise.
const SPREAD: f64 = 8.0;
/// A row this many times the typical one may have leaked into the estimates of all the others.
const EXTREME: f64 = 1e4;
/// A row is ruled by its diagonal if the mean of its signed probes is this fraction of their norm.
const DOMINANCE: f64 = 0.99;
/// Another pass is made while more than this fraction of the rows are off scale.
const OUTLIERS: f64 = 0.05;
/// Where there is no curvature, a unit step still goes no more than this many widths.
const WIDTHS: f64 = 100.0;
/// The largest probe that can be squared.
const LARGEST: f64 = 1e150;

pub struct Metric {
    /// Positive, and near the magnitude of the Hessian's diagonal.
    pub diagonal: Vec<f64>,
    /// Whether vertices are measured from the softest among them rather than from the point.
    /// The point keeps a separable Hessian diagonal; in any other it hides the soft rows.
    from_softest: bool,
    random: Rng,
}

/// Estimates for each row of the Hessian as the metric scales it.
struct Rows {
    norms: Vec<f64>,
    diagonal: Vec<f64>,
}

/// What a pass found.
#[derive(Default)]
struct Tally {
    dominant: usize,
    outliers: usize,
    extreme: bool,
}

impl Metric {
    pub fn new(count: usize, seed: u64) -> Self {
        Self {
            diagonal: vec![1.0; count],
            from_softest: false,
            random: Rng::with_seed(seed),
        }
    }

    /// Fits the metric to the Hessian prepared `at` this position.
    pub fn refresh(&mut self, local: &mut Local<'_>, at: &Position<'_>) {
        let count = self.diagonal.len();
        let is_simplex = |piece: &&Piece<'_>| matches!(piece.shape, Shape::Simplex);
        let simplices = local.pieces.iter().filter(is_simplex);
        let simplices: Vec<_> = simplices.map(|piece| piece.span.clone()).collect();
        for pass in 0..PASSES {
            let rows = self.probe(local, at, if self.from_softest { &simplices } else { &[] });
            let mut tally = Tally::default();
            for piece in &local.pieces {
                let metric = &mut self.diagonal[piece.span.clone()];
                rescale(metric, &rows, piece.span.clone(), &mut tally);
                keep_positive(piece, at, metric);
                if !self.from_softest && is_simplex(&piece) {
                    soften_heaviest(&at.w[piece.span.clone()], metric);
                }
            }
            let coupled = !tally.extreme && 2 * tally.dominant < count;
            let changed = coupled && !std::mem::replace(&mut self.from_softest, true);
            let uneven = tally.extreme || tally.outliers as f64 > OUTLIERS * count as f64;
            if !(uneven || (changed && pass > 0)) {
                return;
            }
        }
    }

    /// Probes in all directions, except across these simplices.
    fn probe(
        &mut self,
        local: &mut Local<'_>,
        at: &Position<'_>,
        simplices: &[Range<usize>],
    ) -> Rows {
        let inverse: Vec<f64> = self.diagonal.iter().map(|entry| entry.recip()).collect();
        let count = inverse.len();
        let [mut change, mut product, mut norms, mut diagonal] = [(); 4].map(|()| vec![0.0; count]);
        for _ in 0..PROBES {
            let bits: Vec<u64> = (0..count.div_ceil(64))
                .map(|_| self.random.u64(..))
                .collect();
            let sign = |i: usize| 1.0 - 2.0 * (bits[i / 64] >> (i % 64) & 1) as f64;
            for (i, change) in change.iter_mut().enumerate() {
                *change = sign(i) * inverse[i].sqrt();
            }
            for span in simplices {
                let (change, inverse) = (&mut change[span.clone()], &inverse[span.clone()]);
                add_scaled(
                    change,
                    -change.iter().sum::<f64>() / inverse.iter().sum::<f64>(),
                    inverse,
                );
            }
            local.multiply(at, &change, &mut product);
            for span in simplices {
                remove_normal(&mut product[span.clone()], &inverse[span.clone()], |_| 1.0);
            }
            for i in 0..count {
                let scaled = (sign(i) * inverse[i].sqrt() * product[i]).clamp(-LARGEST, LARGEST);
                norms[i] += scaled * scaled / PROBES as f64;
                diagonal[i] += scaled / PROBES as f64;
            }
        }
        norms.iter_mut().for_each(|norm| *norm = norm.sqrt());
        // A weight with most of the give only takes up the slack of the others, and shows nothing.
        for span in simplices {
            let half = 0.5 * inverse[span.clone()].iter().sum::<f64>();
            (span.clone().filter(|&i| inverse[i] > half)).for_each(|i| norms[i] = 0.0);
        }
        Rows { norms, diagonal }
    }
}

/// Applies one pass to the metric of a piece.
fn rescale(metric: &mut [f64], rows: &Rows, span: Range<usize>, tally: &mut Tally) {
    let (norms, diagonal) = (&rows.norms[span.clone()], &rows.diagonal[span]);
    let mut known: Vec<f64> = norms
        .iter()
        .copied()
        .filter(|norm| norm.is_normal())
        .collect();
    if known.is_empty() {
        return metric.fill(0.0);
    }
    let middle = known.len() / 2;
    let typical = *known.select_nth_unstable_by(middle, f64::total_cmp).1;
    for ((metric, &norm), diagonal) in metric.iter_mut().zip(norms).zip(diagonal) {
        let dominant = diagonal.abs() >= DOMINANCE * norm;
        let outlier = norm > SPREAD * typical || SPREAD * norm < typical;
        let trusted = norm.is_normal() && (dominant || outlier);
        *metric *= if trusted { norm } else { typical };
        tally.dominant += usize::from(dominant);
        tally.outliers += usize::from(trusted && !dominant);
        tally.extreme |= norm > EXTREME * typical;
    }
}

/// A vertex with most of the weight is too near the point to show a scale. It takes up the slack
/// of the others, so it is made as soft as the softest, and in proportion to its weight.
fn soften_heaviest(w: &[f64], metric: &mut [f64]) {
    let Some(heaviest) = w.iter().position(|&weight| weight > 0.5) else {
        return;
    };
    let others = (0..w.len()).filter(|&i| i != heaviest && w[i] > 0.0);
    let softest = others.clone().map(|i| metric[i]).fold(f64::MAX, f64::min);
    let in_proportion = others.map(|i| metric[i] * w[i]).fold(0.0, f64::max);
    if in_proportion.is_normal() {
        metric[heaviest] = softest.min(in_proportion);
    }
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
