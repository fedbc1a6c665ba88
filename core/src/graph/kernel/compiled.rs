//! The loops that turn a generated formula into a kernel.

use std::marker::PhantomData;
use std::sync::Arc;

use super::formula::{Formula, Rows, from_term, gather};
use super::sincos::Ahead;
use super::stencil::{BLOCK, block_total, reverse_blocks};
use super::{Kernel, Signature, Source, Terms, deposit, multiplicity};
use crate::linalg::simd::vectorised;

/// The kernel for a formula.
pub fn compile<
    F: Formula<S, V, C, H>,
    const S: usize,
    const V: usize,
    const C: usize,
    const H: usize,
>() -> Arc<dyn Kernel> {
    Arc::new(Compiled::<F, S, V, C, H> {
        pairs: F::PAIRS,
        formula: PhantomData,
    })
}

struct Compiled<F, const S: usize, const V: usize, const C: usize, const H: usize> {
    pairs: [(u8, u8); H],
    formula: PhantomData<fn() -> F>,
}

// The inner loops are `while` loops because iterators make debug builds several times slower.
impl<F: Formula<S, V, C, H>, const S: usize, const V: usize, const C: usize, const H: usize> Kernel
    for Compiled<F, S, V, C, H>
{
    fn signature(&self) -> Signature<'_> {
        Signature {
            outputs: 1,
            slots: S,
            active: V,
            coefficients: C,
            pairs: &self.pairs,
            increasing: F::INCREASING,
            source: Source::Steps(F::STEPS),
        }
    }

    fn values(&self, terms: Terms<'_>, z: &[f64], out: &mut [f64]) {
        let targets = terms.targets;
        let slots = Rows::<_, S>::new(terms.slots, targets.len());
        let coefficients = Rows::<_, C>::new(terms.coefficients, targets.len());
        let (mut ahead, mut term) = (Ahead::<F, S, V, C, H>::new(), 0);
        while term < targets.len() {
            // Neighbours with one target are summed in a register.
            let target = targets[term];
            let mut total = out[target as usize];
            while term < targets.len() && targets[term] == target {
                let sincos = ahead.sincos(&terms, term, z);
                total += F::value(gather(&slots.get(term), z), coefficients.get(term), sincos);
                term += 1;
            }
            out[target as usize] = total;
        }
    }

    fn slopes(
        &self,
        terms: Terms<'_>,
        z: &[f64],
        weights: &[f64],
        positions: &[u32],
        out: &mut [f64],
        mut total: f64,
    ) -> f64 {
        let targets = terms.targets;
        let slots = Rows::<_, S>::new(terms.slots, targets.len());
        let coefficients = Rows::<_, C>::new(terms.coefficients, targets.len());
        let positions = Rows::<_, S>::new(positions, targets.len());
        let (mut ahead, mut term) = (Ahead::<F, S, V, C, H>::new(), 0);
        while term < targets.len() {
            let weight = weights[targets[term] as usize];
            let sincos = ahead.sincos(&terms, term, z);
            let (value, slopes) =
                F::first(gather(&slots.get(term), z), coefficients.get(term), sincos);
            total += weight * value;
            let (places, mut k) = (positions.get(term), 0);
            while k < V {
                deposit(out, places[k], weight * slopes[k]);
                k += 1;
            }
            term += 1;
        }
        total
    }

    fn stencil_values(&self, terms: Terms<'_>, z: &[f64], out: &mut [f64]) {
        let mut done = 0;
        if F::VECTORISES {
            done = terms.targets.len() / BLOCK * BLOCK;
            for first in (0..done).step_by(BLOCK) {
                let value = |_: usize, slots: [f64; S], coefficients: [f64; C]| {
                    F::value(slots, coefficients, &[])
                };
                out[terms.targets[0] as usize] += block_total(terms, first, z, value);
            }
        }
        self.values(from_term::<S, C>(terms, done), z, out);
    }

    fn stencil_slopes(
        &self,
        terms: Terms<'_>,
        z: &[f64],
        weights: &[f64],
        out: &mut [f64],
        mut total: f64,
    ) -> f64 {
        let mut done = 0;
        if F::VECTORISES && terms.targets.len() >= BLOCK {
            done = terms.targets.len() / BLOCK * BLOCK;
            let weight = weights[terms.targets[0] as usize];
            total = vectorised(
                #[inline(always)]
                || reverse_blocks::<F, S, V, C, H>(terms, z, weight, out, total),
            );
        }
        let rest = from_term::<S, C>(terms, done);
        self.slopes(rest, z, weights, rest.slots, out, total)
    }

    fn curvatures(
        &self,
        terms: Terms<'_>,
        repeats: bool,
        z: &[f64],
        weights: &[f64],
        positions: &[u32],
        out: &mut [f64],
    ) {
        if H == 0 {
            return;
        }
        let targets = terms.targets;
        let slots = Rows::<_, S>::new(terms.slots, targets.len());
        let coefficients = Rows::<_, C>::new(terms.coefficients, targets.len());
        let positions = Rows::<_, H>::new(positions, targets.len());
        let (mut ahead, mut term) = (Ahead::<F, S, V, C, H>::new(), 0);
        while term < targets.len() {
            let weight = weights[targets[term] as usize];
            let sincos = ahead.sincos(&terms, term, z);
            if weight != 0.0 {
                let inputs = slots.get(term);
                let mut curvatures = F::second(gather(&inputs, z), coefficients.get(term), sincos);
                if repeats {
                    let mut k = 0;
                    while k < H {
                        curvatures[k] *= multiplicity(&inputs, F::PAIRS[k]);
                        k += 1;
                    }
                }
                let (places, mut k) = (positions.get(term), 0);
                while k < H {
                    deposit(out, places[k], weight * curvatures[k]);
                    k += 1;
                }
            }
            term += 1;
        }
    }
}
