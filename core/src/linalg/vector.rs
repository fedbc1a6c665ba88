//! Operations on dense vectors, written so that the compiler vectorises them.

use super::simd::vectorised;

/// Independent partial sums in a dot product: enough to fill the vector units and hide the
/// latency of an addition.
const LANES: usize = 8;

/// The memory of a shorter vector matters less than the time to allocate it.
pub const LONG: usize = 2048;

/// `aᵀb`
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    debug_assert_eq!(a.len(), b.len());
    let (a_blocks, a_rest) = a.as_chunks::<LANES>();
    let (b_blocks, b_rest) = b.as_chunks::<LANES>();
    let mut total: f64 = a_rest
        .iter()
        .zip(b_rest)
        .fold(0.0, |sum, (a, b)| sum + a * b);
    if !a_blocks.is_empty() {
        let mut lanes = [0.0; LANES];
        for (a, b) in a_blocks.iter().zip(b_blocks) {
            for lane in 0..LANES {
                lanes[lane] += a[lane] * b[lane];
            }
        }
        total += lanes.iter().sum::<f64>();
    }
    total
}

/// The product of each row with `v`.
#[inline(always)]
pub fn dots<const N: usize>(rows: [&[f64]; N], v: &[f64]) -> [f64; N] {
    let (blocks, rest) = v.as_chunks::<4>();
    let mut sums = [[0.0; 4]; N];
    let mut parts: [&[[f64; 4]]; N] = [&[]; N];
    for (part, row) in parts.iter_mut().zip(rows) {
        *part = &row.as_chunks().0[..blocks.len()];
    }
    for (at, block) in blocks.iter().enumerate() {
        for (sum, part) in sums.iter_mut().zip(&parts) {
            for lane in 0..4 {
                sum[lane] += part[at][lane] * block[lane];
            }
        }
    }
    // Seeing the sums below, the compiler would vectorise across the rows, and shuffle every load.
    let sums = std::hint::black_box(sums);
    let mut totals = [0.0; N];
    for ((total, [a, b, c, d]), row) in totals.iter_mut().zip(sums).zip(rows) {
        let ends = row[4 * blocks.len()..].iter().zip(rest);
        *total = ends.fold((a + c) + (b + d), |sum, (a, b)| sum + a * b);
    }
    totals
}

/// `out += factor · v`
#[inline(always)]
pub fn add_scaled(out: &mut [f64], factor: f64, v: &[f64]) {
    debug_assert_eq!(out.len(), v.len());
    for (out, v) in out.iter_mut().zip(v) {
        *out += factor * v;
    }
}

/// The Euclidean norm.
pub fn norm(v: &[f64]) -> f64 {
    dot(v, v).sqrt()
}

/// The largest magnitude, or NaN if there is one among the entries.
pub fn max_norm(v: &[f64]) -> f64 {
    // Magnitudes are ordered as their bits are, with NaN above infinity, and integers vectorise.
    #[inline(always)]
    fn largest(v: &[f64]) -> f64 {
        let bits = v.iter().map(|entry| entry.abs().to_bits() as i64);
        f64::from_bits(bits.fold(0, i64::max) as u64)
    }
    match v.len() < 2 * LANES {
        true => largest(v),
        false => vectorised(
            #[inline(always)]
            || largest(v),
        ),
    }
}

/// The larger of two residuals. Unlike `f64::max` it keeps a NaN, which must fail every test.
#[inline]
pub fn worst(a: f64, b: f64) -> f64 {
    if b > a || b.is_nan() { b } else { a }
}

/// The least and the greatest entry, passing over NaN.
pub fn extremes(v: &[f64]) -> (f64, f64) {
    let widen = |(least, most): (f64, f64), &x: &f64| (lesser(x, least), greater(x, most));
    v.iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}

/// Whether no entry is NaN or infinite.
pub fn all_finite(v: &[f64]) -> bool {
    max_norm(v).is_finite()
}

/// `f64::max` without its care for NaN, which costs more than the comparison. A NaN gives `b`.
#[inline]
pub fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The counterpart of [`greater`].
#[inline]
pub fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// `|value|`, or zero if it is NaN or infinite.
#[inline]
pub fn finite_magnitude(value: f64) -> f64 {
    if value.is_finite() { value.abs() } else { 0.0 }
}

/// `buffer` as `len` zeros.
pub fn zeroed(buffer: &mut Vec<f64>, len: usize) -> &mut [f64] {
    buffer.clear();
    fit(buffer, len);
    buffer
}

/// Gives `buffer` this length, and any content. A new one takes no memory until it is written.
pub fn fit(buffer: &mut Vec<f64>, len: usize) {
    if buffer.capacity() < len && len >= LONG {
        *buffer = vec![0.0; len];
    }
    buffer.resize(len, 0.0);
}

/// Frees a long buffer, so that the allocator can hand its pages to the next one.
pub fn shed(buffer: &mut Vec<f64>) {
    if buffer.capacity() >= LONG {
        *buffer = Vec::new();
    }
}

/// Fixed pseudo-random numbers of magnitude ½ to 1, which no model's symmetry is likely to share.
#[inline]
pub fn perturbation(index: usize, round: usize) -> f64 {
    let mut rng = fastrand::Rng::with_seed(((round as u64) << 40) + index as u64);
    let draw = rng.f64() - 0.5;
    draw + 0.5_f64.copysign(draw)
}

/// The relative error of a value that took a few operations to compute.
pub const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The lesser of two magnitudes, where zero stands for none.
pub fn least_positive([a, b]: [f64; 2]) -> f64 {
    if a > 0.0 && b > 0.0 {
        a.min(b)
    } else {
        a.max(b)
    }
}
