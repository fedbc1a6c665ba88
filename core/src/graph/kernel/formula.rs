//! What the macro generates for a pattern of term, and how its inputs are read from the tables.

#![allow(missing_docs, reason = "only the expansion reaches these")]

use super::Terms;

/// The sine and the cosine of each of a term's angles.
pub type SinCosCache<'a> = &'a [[f64; 2]];

/// Straight-line code for a term with `S` slots, of which the first `V` are differentiated,
/// `C` coefficients and `H` second derivatives. `Signature` explains the constants.
pub trait Formula<const S: usize, const V: usize, const C: usize, const H: usize>: 'static {
    const PAIRS: [(u8, u8); H];
    const STEPS: &'static str;
    const INCREASING: bool = false;
    /// Whether it is the term of a sum over a range and is plain arithmetic, so that vector instructions pay.
    const VECTORISES: bool = false;
    /// How many angles have their sines and cosines computed ahead. None if it vectorises.
    const ANGLES: usize = 0;

    fn angles(_slots: [f64; S], _coefficients: [f64; C], _out: &mut [f64]) {}
    fn value(slots: [f64; S], coefficients: [f64; C], sincos: SinCosCache<'_>) -> f64;
    fn first(slots: [f64; S], coefficients: [f64; C], sincos: SinCosCache<'_>) -> (f64, [f64; V]);
    fn second(slots: [f64; S], coefficients: [f64; C], sincos: SinCosCache<'_>) -> [f64; H];
}

/// A flat table seen as `count` rows of `N`, so that one check up front covers every row.
pub(super) struct Rows<'a, T, const N: usize>(&'a [[T; N]]);

impl<'a, T: Copy + Default, const N: usize> Rows<'a, T, N> {
    #[inline(always)]
    pub(super) fn new(table: &'a [T], count: usize) -> Self {
        Self(if N == 0 {
            &[]
        } else {
            &table.as_chunks().0[..count]
        })
    }

    #[inline(always)]
    pub(super) fn get(&self, row: usize) -> [T; N] {
        if N == 0 {
            [T::default(); N]
        } else {
            self.0[row]
        }
    }
}

/// Every slot is within `z`. A check that cannot panic is dropped with an input that goes unused.
#[inline(always)]
pub(super) fn gather<const S: usize>(slots: &[u32; S], z: &[f64]) -> [f64; S] {
    let mut inputs = [0.0; S];
    let mut k = 0;
    while k < S {
        let slot = slots[k] as usize;
        inputs[k] = if slot < z.len() { z[slot] } else { f64::NAN };
        k += 1;
    }
    inputs
}

/// The terms from the one numbered `first` on.
pub fn from_term<const S: usize, const C: usize>(terms: Terms<'_>, first: usize) -> Terms<'_> {
    Terms {
        targets: &terms.targets[first..],
        slots: &terms.slots[first * S..],
        coefficients: &terms.coefficients[first * C..],
    }
}
