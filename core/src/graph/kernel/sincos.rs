//! Sines and cosines, computed ahead for a block of terms.
//!
//! Within a term the series is a long chain that all else waits for. Over a block it vectorises,
//! and what is left of each term is short.

use std::marker::PhantomData;

use super::Terms;
use super::formula::{Formula, Rows, SinCosCache, from_term, gather};
use crate::graph::functions::sin_cos;

/// The most angles of a block.
const CAPACITY: usize = 64;

/// The sines and cosines of the present block, or nothing for a formula without angles.
pub struct Ahead<F, const S: usize, const V: usize, const C: usize, const H: usize>(
    Option<[[f64; 2]; CAPACITY]>,
    PhantomData<F>,
);

impl<F: Formula<S, V, C, H>, const S: usize, const V: usize, const C: usize, const H: usize>
    Ahead<F, S, V, C, H>
{
    const TERMS: usize = CAPACITY / F::ANGLES.next_power_of_two();

    #[inline(always)]
    pub fn new() -> Self {
        Self(
            if F::ANGLES == 0 {
                None
            } else {
                Some([[0.0; 2]; CAPACITY])
            },
            PhantomData,
        )
    }

    /// Every term must be asked for, in order.
    #[inline(always)]
    pub fn sincos(&mut self, terms: &Terms<'_>, term: usize, z: &[f64]) -> SinCosCache<'_> {
        if const { F::ANGLES > 0 }
            && let Some(pairs) = &mut self.0
        {
            if term.is_multiple_of(Self::TERMS) {
                Self::fill(terms, term, z, pairs);
            }
            return &pairs[term % Self::TERMS * F::ANGLES..][..F::ANGLES];
        }
        &[]
    }

    #[inline(never)]
    fn fill(terms: &Terms<'_>, first: usize, z: &[f64], pairs: &mut [[f64; 2]; CAPACITY]) {
        let rest = from_term::<S, C>(*terms, first);
        let count = Self::TERMS.min(rest.targets.len());
        let slots = Rows::<_, S>::new(rest.slots, count);
        let coefficients = Rows::<_, C>::new(rest.coefficients, count);
        let (mut angles, mut term) = ([0.0; CAPACITY], 0);
        while term < count {
            let own = &mut angles[term * F::ANGLES..][..F::ANGLES];
            F::angles(gather(&slots.get(term), z), coefficients.get(term), own);
            term += 1;
        }
        sin_cos::values(&angles[..count * F::ANGLES], pairs);
    }
}
