//! Terms that form a stencil: they have one target, and each slot is one on from the previous term's, as
//! in `sum(f(x[i], x[i + 1]) for i in …)`. Their inputs are slices, so a block of them vectorises.

use super::Terms;
use super::formula::{Formula, Rows};
use crate::linalg::vector::dot;

/// The terms that are computed before their results are added up. With fewer, the additions wait
/// on the stores before them.
pub const BLOCK: usize = 256;

/// The sum of `value` over the block that starts at the term `first`. It is given each term's
/// place in the block, its inputs and its coefficients.
#[inline(always)]
pub fn block_total<const S: usize, const C: usize>(
    terms: Terms<'_>,
    first: usize,
    z: &[f64],
    mut value: impl FnMut(usize, [f64; S], [f64; C]) -> f64,
) -> f64 {
    let inputs: [&[f64]; S] =
        std::array::from_fn(|k| &z[terms.slots[k] as usize + first..][..BLOCK]);
    let inputs = inputs.map(|input| &input.as_chunks::<BLOCK>().0[0]);
    let coefficients = Rows::<_, C>::new(&terms.coefficients[first * C..], BLOCK);
    let mut values = [0.0; BLOCK];
    for (term, entry) in values.iter_mut().enumerate() {
        *entry = value(
            term,
            std::array::from_fn(|k| inputs[k][term]),
            coefficients.get(term),
        );
    }
    dot(&values, &[1.0; BLOCK])
}

/// The reverse sweep over all whole blocks.
#[inline(always)]
pub fn reverse_blocks<
    F: Formula<S, V, C, H>,
    const S: usize,
    const V: usize,
    const C: usize,
    const H: usize,
>(
    terms: Terms<'_>,
    z: &[f64],
    weight: f64,
    out: &mut [f64],
    mut total: f64,
) -> f64 {
    let mut slopes = [[0.0; BLOCK]; V];
    for first in (0..terms.targets.len() / BLOCK).map(|block| block * BLOCK) {
        total += weight
            * block_total(
                terms,
                first,
                z,
                #[inline(always)]
                |term, slots, coefficients| {
                    let (value, own) = F::first(slots, coefficients, &[]);
                    for k in 0..V {
                        slopes[k][term] = weight * own[k];
                    }
                    value
                },
            );
        for (&slot, slopes) in terms.slots.iter().zip(&slopes) {
            // A slot beyond `out` holds no variable, as in `deposit`.
            let entries = out.get_mut(slot as usize + first..).unwrap_or_default();
            for (entry, slope) in entries.iter_mut().zip(slopes) {
                *entry += slope;
            }
        }
    }
    total
}
