//! The derivatives of one call by num-dual's numbers, which need no recording. A function of more
//! arguments than they have directions is called for a few arguments at a time.

use std::ops::Range;

use nalgebra::{Const, U1};
use num_dual::{Dual2SVec64, DualSVec64};

use crate::graph::kernel::taped::pass::{Order, Request};

/// One term of a request.
pub struct Job<'a> {
    pub request: &'a Request<'a>,
    pub term: usize,
    /// The value in each slot.
    pub inputs: &'a [f64],
    /// Takes the term's columns, and starts at zero.
    pub row: &'a mut [f64],
}

type Instance<'a, T> = &'a dyn Fn(&[T], &mut [T]);

/// The arguments and then the outputs, at each order.
pub struct Duals<const W: usize> {
    first: Vec<DualSVec64<W>>,
    second: Vec<Dual2SVec64<W>>,
}

impl<const W: usize> Duals<W> {
    pub fn new(active: usize, outputs: usize) -> Self {
        Self {
            first: vec![DualSVec64::from_re(0.0); active + outputs],
            second: vec![Dual2SVec64::from_re(0.0); active + outputs],
        }
    }

    pub fn differentiate(
        &mut self,
        mut job: Job<'_>,
        first: Instance<'_, DualSVec64<W>>,
        second: Instance<'_, Dual2SVec64<W>>,
    ) {
        let active = job.request.sparsity.active;
        let block = |start: usize, len: usize| start..active.min(start + len);
        if job.request.order != Order::Curvatures {
            for start in (0..active).step_by(W) {
                self.slopes(&mut job, block(start, W), first);
            }
        } else if active <= W {
            self.curvatures(&mut job, [0..active, 0..0], second);
        } else {
            for high in (0..active).step_by(W / 2) {
                for low in (0..high).step_by(W / 2) {
                    self.curvatures(&mut job, [block(low, W / 2), block(high, W / 2)], second);
                }
            }
        }
    }

    fn slopes(&mut self, job: &mut Job<'_>, chosen: Range<usize>, f: Instance<'_, DualSVec64<W>>) {
        let Job { request, term, .. } = *job;
        let sparsity = request.sparsity;
        let (arguments, outputs) = self.first.split_at_mut(sparsity.active);
        for (argument, &value) in arguments.iter_mut().zip(job.inputs) {
            *argument = DualSVec64::from_re(value);
        }
        for (direction, slot) in chosen.clone().enumerate() {
            arguments[slot] = arguments[slot].derivative(direction);
        }
        f(arguments, outputs);
        for (output, result) in outputs.iter().enumerate() {
            let slopes = result.eps.unwrap_generic(Const::<W>, U1);
            let (weight, start) = match request.order {
                Order::Partials => (1.0, output * sparsity.slots),
                _ => (request.weight(term, output), 0),
            };
            // Nothing reads such an output. Where it is finite, 0·∞ could be any slope.
            if weight == 0.0 && !result.re.is_finite() {
                continue;
            }
            for (slot, &slope) in chosen.clone().zip(slopes.as_slice()) {
                if sparsity.incidence[output * sparsity.slots + slot] {
                    job.row[start + slot] += weight * slope;
                } else if slope.abs() > 0.0 {
                    // The function is no longer the one that the model was built with.
                    job.row.fill(f64::NAN);
                }
            }
        }
    }

    /// Writes the second derivatives among the slots of two blocks, of which the lower is first.
    fn curvatures(
        &mut self,
        job: &mut Job<'_>,
        [low, high]: [Range<usize>; 2],
        f: Instance<'_, Dual2SVec64<W>>,
    ) {
        let Job { request, term, .. } = *job;
        let (arguments, outputs) = self.second.split_at_mut(request.sparsity.active);
        for (argument, &value) in arguments.iter_mut().zip(job.inputs) {
            *argument = Dual2SVec64::from_re(value);
        }
        let (mut chosen, count) = ([0; W], low.len() + high.len());
        for (direction, slot) in low.chain(high).enumerate() {
            arguments[slot] = arguments[slot].derivative(direction);
            chosen[direction] = slot;
        }
        f(arguments, outputs);
        let mut total = [[0.0; W]; W];
        for (output, result) in outputs.iter().enumerate() {
            let weight = request.weight(term, output);
            if weight != 0.0 {
                let own = result.v2.unwrap_generic(Const::<W>, Const::<W>).data.0;
                for (total, own) in total.as_flattened_mut().iter_mut().zip(own.as_flattened()) {
                    *total += weight * own;
                }
            }
        }
        for i in 0..count {
            for j in 0..=i {
                if let Some(column) = request.sparsity.column(chosen[i], chosen[j]) {
                    job.row[column] = total[j][i];
                }
            }
        }
    }
}
