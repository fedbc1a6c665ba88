//! The kernel of a tape.

pub(super) mod pass;
#[cfg(test)]
mod tests;

use pass::{Order, Passes, Request};

use super::{Kernel, Signature, Source, Terms};
use crate::graph::tape::Tape;
use crate::graph::tape::sparsity::{MOST_ACTIVE, Sparsity};

/// A kernel that answers all four methods in one way.
pub trait Answer: Send + Sync {
    fn describe(&self) -> Signature<'_>;

    fn sparsity(&self) -> &Sparsity;

    /// Adds to `out`. For slopes, it gives `total` plus the weighted outputs.
    fn answer(&self, request: &Request<'_>, out: &mut [f64], total: f64) -> f64;

    /// As [`Kernel::tape`].
    fn written(&self, term: &Request<'_>) -> Option<Tape>;

    /// As [`Kernel::reads_plain_value`].
    fn is_exposed(&self, _term: &Request<'_>) -> bool {
        false
    }

    /// As [`Kernel::rehearse`].
    fn try_out(&self, request: &Request<'_>, _is_needed: bool, out: &mut [f64]) {
        self.answer(request, out, 0.0);
    }

    /// As [`Kernel::refresh`].
    fn begin_epoch(&self) {}
}

fn request<'a>(
    kernel: &'a impl Answer,
    order: Order,
    terms: Terms<'a>,
    z: &'a [f64],
    weights: &'a [f64],
    positions: &'a [u32],
) -> Request<'a> {
    Request {
        order,
        sparsity: kernel.sparsity(),
        outputs: kernel.describe().outputs,
        terms,
        z,
        weights,
        positions,
        repeats: false,
    }
}

impl<A: Answer> Kernel for A {
    fn signature(&self) -> Signature<'_> {
        self.describe()
    }

    fn incidence(&self) -> Option<&[bool]> {
        Some(&self.sparsity().incidence)
    }

    fn tape(&self, term: Terms<'_>, z: &[f64]) -> Option<Tape> {
        self.written(&request(self, Order::Values, term, z, &[], term.targets))
    }

    fn reads_plain_value(&self, term: Terms<'_>, z: &[f64]) -> bool {
        self.is_exposed(&request(self, Order::Slopes, term, z, &[], term.targets))
    }

    fn rehearse(&self, terms: Terms<'_>, is_needed: bool, z: &[f64], out: &mut [f64]) {
        let request = request(self, Order::Values, terms, z, &[], terms.targets);
        self.try_out(&request, is_needed, out);
    }

    fn refresh(&self) {
        self.begin_epoch();
    }

    fn values(&self, terms: Terms<'_>, z: &[f64], out: &mut [f64]) {
        let request = request(self, Order::Values, terms, z, &[], terms.targets);
        self.answer(&request, out, 0.0);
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
        let request = request(self, Order::Slopes, terms, z, weights, positions);
        self.answer(&request, out, total)
    }

    fn partials(&self, terms: Terms<'_>, z: &[f64], _: &[f64], positions: &[u32], out: &mut [f64]) {
        let request = request(self, Order::Partials, terms, z, &[], positions);
        self.answer(&request, out, 0.0);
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
        let request = request(self, Order::Curvatures, terms, z, weights, positions);
        if request.width() > 0 {
            self.answer(&Request { repeats, ..request }, out, 0.0);
        }
    }
}

#[derive(Debug)]
pub struct TapeKernel {
    passes: Passes,
    sparsity: Sparsity,
    coefficients: usize,
    source: Source,
}

impl TapeKernel {
    /// For terms with these numbers of slots and coefficients, of which the tape need not read
    /// all. There must be a slot and an output, and at most [`MOST_ACTIVE`] slots are `active`.
    pub fn new(
        tape: Tape,
        slots: usize,
        active: usize,
        coefficients: usize,
        source: Source,
    ) -> Self {
        assert!(slots > 0 && active <= slots.min(MOST_ACTIVE) && !tape.outputs.is_empty());
        Self {
            sparsity: Sparsity::of(&tape, slots, active),
            passes: Passes::new(tape),
            coefficients,
            source,
        }
    }
}

impl Answer for TapeKernel {
    fn describe(&self) -> Signature<'_> {
        Signature {
            outputs: self.passes.tape.outputs.len(),
            slots: self.sparsity.slots,
            active: self.sparsity.active,
            coefficients: self.coefficients,
            pairs: &self.sparsity.pairs,
            increasing: false,
            source: self.source,
        }
    }

    fn sparsity(&self) -> &Sparsity {
        &self.sparsity
    }

    fn answer(&self, request: &Request<'_>, out: &mut [f64], mut total: f64) -> f64 {
        let (pass, count) = (self.passes.get(request), request.count());
        pass.with_machine(count, |machine| {
            for first in (0..count).step_by(machine.lanes) {
                let block = first..count.min(first + machine.lanes);
                pass.run(machine, request, block.clone(), |k, lanes| {
                    for (lane, term) in lanes.iter_mut().zip(first..) {
                        *lane = request.terms.coefficients[term * self.coefficients + k];
                    }
                });
                let is_finite = request.order == Order::Curvatures && pass.is_finite(machine);
                pass.deposit(machine, request, block.clone(), is_finite, out);
                for (lane, term) in block.enumerate() {
                    for (output, &value) in pass.values.iter().enumerate() {
                        total += request.weight(term, output) * machine.get(value, lane);
                    }
                }
            }
        });
        total
    }

    fn written(&self, _: &Request<'_>) -> Option<Tape> {
        Some(self.passes.tape.clone())
    }
}
