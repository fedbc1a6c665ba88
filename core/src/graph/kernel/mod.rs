//! Kernels: the code for one algebraic pattern, run over a flat table of its instances.

pub(crate) mod builtin;
pub(crate) mod call;
pub(crate) mod compiled;
pub(crate) mod differenced;
pub(crate) mod formula;
mod sincos;
mod stencil;
pub(crate) mod taped;

use std::fmt;

use crate::graph::tape::Tape;

/// A position that no output has. What a kernel would add there is dropped.
pub const NOWHERE: u32 = u32::MAX;

/// Instances of a kernel. Each table holds a fixed number of entries a term.
#[derive(Clone, Copy, Debug)]
pub struct Terms<'a> {
    /// The node that each output is added to.
    pub targets: &'a [u32],
    /// Where each input stands among the values.
    pub slots: &'a [u32],
    pub coefficients: &'a [f64],
}

/// What a kernel takes and gives.
#[derive(Clone, Copy, Debug)]
pub struct Signature<'a> {
    pub outputs: usize,
    pub slots: usize,
    /// How many slots are differentiated. They come first; the rest hold parameters.
    pub active: usize,
    pub coefficients: usize,
    /// The second derivatives `(a, b)`, `a ≥ b`, that may not vanish. The slope in a slot that
    /// appears in no pair depends on no variable.
    pub pairs: &'a [(u8, u8)],
    /// Whether the output never falls as an input rises.
    pub increasing: bool,
    pub source: Source,
}

/// What a kernel computes, for explaining a failed evaluation.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    /// Steps separated by `;`, each an operation and its operands: `v0` is a slot, `c0` a
    /// coefficient, `t0` an earlier step, and anything else a number.
    Steps(&'static str),
    /// A user's function.
    Function(&'static str),
    /// What [`Kernel::tape`] gives.
    Tape,
}

/// Every method adds to `out`. `z` holds the values that slots refer to, and `weights` has an
/// entry for each target.
pub trait Kernel: Send + Sync {
    fn signature(&self) -> Signature<'_>;

    /// For each output, whether it has a slope in each slot, unless it has one in every active slot.
    fn incidence(&self) -> Option<&[bool]> {
        None
    }

    /// The operations of one term, if the kernel has a tape that holds for all values of its slots.
    fn tape(&self, _term: Terms<'_>, _z: &[f64]) -> Option<Tape> {
        None
    }

    /// Whether one term is a user's function that takes the plain value of a variable.
    fn reads_plain_value(&self, _term: Terms<'_>, _z: &[f64]) -> bool {
        false
    }

    /// As [`Kernel::values`], once for every term as a model is built, at a point that nobody asked
    /// for. The kernel may learn its sparsity from it, and may give NaN. `is_needed` is false for
    /// terms that are only read from a solution.
    fn rehearse(&self, terms: Terms<'_>, _is_needed: bool, z: &[f64], out: &mut [f64]) {
        self.values(terms, z, out);
    }

    /// Tells it that a solve begins, so that what a user's function reads may have changed.
    fn refresh(&self) {}

    /// Adds each output to its target.
    fn values(&self, terms: Terms<'_>, z: &[f64], out: &mut [f64]);

    /// Adds the weighted slope in each slot at that slot's entry of `positions`, and returns
    /// `total` plus the weighted outputs, which a call leaves out. With `terms.slots` for positions
    /// it is a reverse sweep.
    fn slopes(
        &self,
        terms: Terms<'_>,
        z: &[f64],
        weights: &[f64],
        positions: &[u32],
        out: &mut [f64],
        total: f64,
    ) -> f64;

    /// [`Kernel::values`], for terms that form a [stencil](stencil).
    fn stencil_values(&self, terms: Terms<'_>, z: &[f64], out: &mut [f64]) {
        self.values(terms, z, out);
    }

    /// A reverse sweep over terms that form a [stencil](stencil).
    fn stencil_slopes(
        &self,
        terms: Terms<'_>,
        z: &[f64],
        weights: &[f64],
        out: &mut [f64],
        total: f64,
    ) -> f64 {
        self.slopes(terms, z, weights, terms.slots, out, total)
    }

    /// Adds the slope of each output in each slot, at one position apiece.
    fn partials(
        &self,
        terms: Terms<'_>,
        z: &[f64],
        ones: &[f64],
        positions: &[u32],
        out: &mut [f64],
    ) {
        self.slopes(terms, z, ones, positions, out, 0.0);
    }

    /// Adds the weighted second derivative for each pair, at one position a pair. Unless `repeats`,
    /// the two slots of a mixed pair differ in every term.
    fn curvatures(
        &self,
        terms: Terms<'_>,
        repeats: bool,
        z: &[f64],
        weights: &[f64],
        positions: &[u32],
        out: &mut [f64],
    );
}

impl fmt::Debug for dyn Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.signature().source.fmt(f)
    }
}

/// Adds at a position that may be [`NOWHERE`], or a slot that holds no variable. The test stands
/// in for the bounds check, so dropping is free.
#[inline(always)]
pub fn deposit(out: &mut [f64], position: u32, amount: f64) {
    if let Some(entry) = out.get_mut(position as usize) {
        *entry += amount;
    }
}

/// How often a pair's second derivative counts. Two slots can hold the same variable, as in
/// `x[i] * x[j]` with `i == j`, and both mixed derivatives then land on the diagonal.
#[inline(always)]
fn multiplicity(slots: &[u32], (a, b): (u8, u8)) -> f64 {
    if a != b && slots[a as usize] == slots[b as usize] {
        2.0
    } else {
        1.0
    }
}
