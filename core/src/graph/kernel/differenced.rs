//! A kernel whose parameters have come to depend on variables.
//!
//! The time in a model with fixed ends is a parameter, so that a plain `fn(f64) -> f64` can take it. It
//! moves only with a switch, or a sample at a variable time. Its derivatives then come from the term's tape, or
//! else from central differences.

use std::sync::Arc;

use super::taped::TapeKernel;
use super::{Kernel, Signature, Source, Terms, deposit, multiplicity};
use crate::graph::tape::Tape;
use crate::graph::tape::op::Op;
use crate::graph::tape::sparsity::MOST_ACTIVE;

/// The steps for first and for second differences, as fractions of a slot's range.
const STEPS: [f64; 2] = [2e-6, 1e-4];

/// The same kernel with exact derivatives in every slot. A function of parameters alone has none, since
/// data may well end where its slope is infinite, as `sqrt(1 - t)` does.
pub fn all_active(kernel: &dyn Kernel) -> Option<TapeKernel> {
    let Signature {
        slots,
        active,
        coefficients,
        source,
        ..
    } = kernel.signature();
    let Source::Steps(steps) = source else {
        return None;
    };
    let tape = Tape::from_steps(steps)?;
    let is_function = |op: &Op| matches!(op, Op::Unary(..) | Op::Binary(..));
    let is_safe = active > 0 || !tape.ops.iter().any(is_function);
    (is_safe && (1..=MOST_ACTIVE).contains(&slots))
        .then(|| TapeKernel::new(tape, slots, slots, coefficients, source))
}

pub struct Differenced {
    inner: Arc<dyn Kernel>,
    /// Each slot that moves, and its range.
    moving: Vec<(usize, f64)>,
    /// The inner kernel's pairs come first.
    pairs: Vec<(u8, u8)>,
    incidence: Vec<bool>,
    /// `0, 1, 2, …`, for the slots, the targets and the positions of one term alone.
    numbers: Vec<u32>,
}

impl Differenced {
    /// `None` if there are too many slots for a pair to name them.
    pub fn new(inner: Arc<dyn Kernel>, moving: Vec<(usize, f64)>) -> Option<Self> {
        let Signature {
            outputs,
            slots,
            active,
            pairs,
            ..
        } = inner.signature();
        let (mut pairs, mut others) = (pairs.to_vec(), Vec::from_iter(0..active));
        for &(slot, _) in &moving {
            others.push(slot);
            let slot = u8::try_from(slot).ok()?;
            pairs.extend(others.iter().map(|&other| (slot, other as u8)));
        }
        let has_slope = |at: usize| match at % slots {
            slot if slot < active => inner.incidence().is_none_or(|has| has[at]),
            slot => others.contains(&slot),
        };
        Some(Self {
            incidence: (0..outputs * slots).map(has_slope).collect(),
            numbers: (0..outputs.max(slots) as u32).collect(),
            inner,
            moving,
            pairs,
        })
    }

    /// Visits each term alone, with its number, its own targets and slots, and its inputs.
    fn each(
        &self,
        terms: Terms<'_>,
        z: &[f64],
        mut visit: impl FnMut(usize, [Terms<'_>; 2], &mut [f64]),
    ) {
        let Signature {
            outputs,
            slots,
            coefficients,
            ..
        } = self.signature();
        let mut inputs = vec![0.0; slots];
        for term in 0..terms.slots.len() / slots {
            let own = Terms {
                targets: &terms.targets[term * outputs..][..outputs],
                slots: &terms.slots[term * slots..][..slots],
                coefficients: &terms.coefficients[term * coefficients..][..coefficients],
            };
            (inputs.iter_mut().zip(own.slots)).for_each(|(input, &slot)| *input = z[slot as usize]);
            let alone = Terms {
                targets: &self.numbers[..outputs],
                slots: &self.numbers[..slots],
                ..own
            };
            visit(term, [own, alone], &mut inputs);
        }
    }

    /// Calls `add` with the term, the output, the slot and the slope, for each slot that moves.
    fn each_slope(
        &self,
        terms: Terms<'_>,
        z: &[f64],
        mut add: impl FnMut(usize, usize, usize, f64),
    ) {
        let mut slopes = vec![0.0; self.signature().outputs];
        self.each(terms, z, |term, [_, alone], inputs| {
            for &(slot, range) in &self.moving {
                difference(inputs, (slot, STEPS[0] * range), &mut slopes, |z, out| {
                    self.inner.values(alone, z, out)
                });
                (slopes.iter().enumerate())
                    .for_each(|(output, &slope)| add(term, output, slot, slope));
            }
        });
    }
}

/// Writes the slope in one input of what `function` adds to its second argument. Where that has no
/// value on one side, as at the end of its domain, the difference is one-sided.
fn difference(
    inputs: &mut [f64],
    (slot, step): (usize, f64),
    out: &mut [f64],
    mut function: impl FnMut(&[f64], &mut [f64]),
) {
    let centre = inputs[slot];
    let step = step
        .max(16.0 * f64::EPSILON * centre.abs())
        .max(f64::MIN_POSITIVE);
    for [below, above] in [
        [centre - step, centre + step],
        [centre, centre + step],
        [centre - step, centre],
    ] {
        out.fill(0.0);
        inputs[slot] = below;
        function(inputs, out);
        out.iter_mut().for_each(|value| *value = -*value);
        inputs[slot] = above;
        function(inputs, out);
        out.iter_mut().for_each(|value| *value /= above - below);
        if out.iter().all(|value| value.is_finite()) {
            break;
        }
    }
    inputs[slot] = centre;
}

impl Kernel for Differenced {
    fn signature(&self) -> Signature<'_> {
        let inner = self.inner.signature();
        Signature {
            active: inner.slots,
            pairs: &self.pairs,
            increasing: false,
            ..inner
        }
    }

    fn incidence(&self) -> Option<&[bool]> {
        Some(&self.incidence)
    }

    fn refresh(&self) {
        self.inner.refresh();
    }

    fn values(&self, terms: Terms<'_>, z: &[f64], out: &mut [f64]) {
        self.inner.values(terms, z, out);
    }

    fn slopes(
        &self,
        terms: Terms<'_>,
        z: &[f64],
        weights: &[f64],
        positions: &[u32],
        out: &mut [f64],
        total: f64,
    ) -> f64 {
        let Signature { outputs, slots, .. } = self.signature();
        self.each_slope(terms, z, |term, output, slot, slope| {
            let weight = weights[terms.targets[term * outputs + output] as usize];
            deposit(
                out,
                positions[term * slots + slot],
                if weight == 0.0 { 0.0 } else { weight * slope },
            );
        });
        self.inner.slopes(terms, z, weights, positions, out, total)
    }

    fn partials(
        &self,
        terms: Terms<'_>,
        z: &[f64],
        ones: &[f64],
        positions: &[u32],
        out: &mut [f64],
    ) {
        let Signature { outputs, slots, .. } = self.signature();
        self.each_slope(terms, z, |term, output, slot, slope| {
            deposit(
                out,
                positions[(term * outputs + output) * slots + slot],
                slope,
            );
        });
        self.inner.partials(terms, z, ones, positions, out);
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
        let (known, slots) = (self.inner.signature().pairs.len(), self.signature().slots);
        let inner = positions
            .chunks_exact(self.pairs.len())
            .flat_map(|own| &own[..known]);
        if known > 0 {
            (self.inner).curvatures(
                terms,
                repeats,
                z,
                weights,
                &Vec::from_iter(inner.copied()),
                out,
            );
        }
        let (mut column, mut own_weights) = (vec![0.0; slots], Vec::new());
        self.each(terms, z, |term, [own, alone], inputs| {
            own_weights.clear();
            own_weights.extend(own.targets.iter().map(|&target| weights[target as usize]));
            let mut pairs = self
                .pairs
                .iter()
                .zip(&positions[term * self.pairs.len()..])
                .skip(known)
                .peekable();
            for &(slot, range) in &self.moving {
                difference(inputs, (slot, STEPS[1] * range), &mut column, |z, out| {
                    self.slopes(alone, z, &own_weights, alone.slots, out, 0.0);
                });
                while let Some((&pair, &position)) =
                    pairs.next_if(|pair| usize::from(pair.0.0) == slot)
                {
                    deposit(
                        out,
                        position,
                        multiplicity(own.slots, pair) * column[usize::from(pair.1)],
                    );
                }
            }
        });
    }
}
