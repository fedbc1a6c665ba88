//! Calls a user's function for one term, on any of its numbers.

use std::any::Any;
use std::sync::Arc;

use super::duals::Job;
use super::function::{Callee, Parameters};
use crate::graph::kernel::taped::pass::{Order, Passes, Request};
use crate::graph::tape::op::Op;
use crate::graph::tape::recording::{Path, Purpose, Recording, Traced};
use crate::graph::tape::sparsity::Sparsity;
use crate::linalg::vector::all_finite;

/// A path's operations times its arguments, to which the tape of its Hessian is proportional.
/// Beyond this the tape would take hundreds of megabytes.
const LARGEST_PATH: usize = 1 << 21;
/// So many operations are recorded for any number of arguments, since duals would be far slower.
const SHORT_PATH: usize = 1 << 15;

/// The function, with the buffers of one thread.
pub struct Invoker {
    pub callee: Arc<dyn Callee>,
    pub active: usize,
    /// The number of the present term's data, and the value in each of its slots.
    pub call: usize,
    pub inputs: Vec<f64>,
    pub outputs: Vec<f64>,
    pub recording: Recording,
    /// Whether the recorded call took a parameter as a plain number.
    pub read_parameters: bool,
    traced: Vec<Traced>,
    duals: Box<dyn Any + Send>,
    /// The path on which dual numbers last failed.
    last_path: Option<Box<(Path, Passes)>>,
}

impl Invoker {
    pub fn new(callee: Arc<dyn Callee>, sparsity: &Sparsity, outputs: usize) -> Self {
        Self {
            duals: callee.duals(sparsity.active, outputs),
            last_path: None,
            callee,
            active: sparsity.active,
            call: 0,
            inputs: vec![0.0; sparsity.slots],
            outputs: vec![0.0; outputs],
            recording: Recording::default(),
            read_parameters: false,
            traced: vec![Traced::default(); sparsity.slots + outputs],
        }
    }

    /// Makes a term the present one.
    #[inline]
    pub fn load(&mut self, request: &Request<'_>, term: usize) {
        self.call = call_of(request, term);
        for (input, &slot) in self.inputs.iter_mut().zip(request.slots(term)) {
            *input = request.z[slot as usize];
        }
    }

    /// Writes the outputs.
    #[inline]
    pub fn evaluate(&mut self) {
        let (x, parameters) = self.inputs.split_at(self.active);
        let parameters = Parameters::new(parameters, &[]);
        (self.callee).plain(self.call, x, &parameters, &mut self.outputs);
    }

    /// Writes the recording and the outputs, and tells whether the recording is whole. An order of
    /// `Values` makes it a sparsity probe.
    pub fn record(&mut self, order: Order) -> bool {
        let purpose = Purpose {
            order: match order {
                Order::Values => 0,
                Order::Slopes | Order::Partials => 1,
                Order::Curvatures => 2,
            },
            most_ops: (LARGEST_PATH / self.active.max(1)).max(SHORT_PATH),
            is_sparsity_probe: order == Order::Values,
        };
        let function = |traced: &[Traced], out: &mut [Traced]| {
            let (x, rest) = traced.split_at(self.active);
            let parameters = Parameters::new(&self.inputs[self.active..], rest);
            self.callee.traced(self.call, x, &parameters, out);
            self.read_parameters = parameters.were_read.get();
        };
        let is_whole = (self.recording).record(&self.inputs, &mut self.traced, purpose, function);
        for (output, traced) in (self.outputs.iter_mut()).zip(&self.traced[self.inputs.len()..]) {
            *output = traced.value();
        }
        is_whole
    }

    /// Whether the recorded path is the one that the function takes at any value of its slots.
    pub fn is_straight(&self) -> bool {
        let path = &self.recording.path;
        !path.is_exposed && path.guards.is_empty()
    }

    /// Writes a term's columns by dual numbers, or from a recording where those are not finite.
    pub fn differentiate(&mut self, request: &Request<'_>, term: usize, row: &mut [f64]) {
        row.fill(0.0);
        if request.order == Order::Curvatures && request.is_weightless(term) {
            return;
        }
        self.load(request, term);
        let job = Job {
            request,
            term,
            inputs: &self.inputs,
            row,
        };
        self.callee.dual(self.call, &mut *self.duals, job);
        if !all_finite(row) {
            self.differentiate_recording(request, term, row);
        }
    }

    /// Dual numbers fail on parts of some functions' domains, as in `tanh(1000)`. A tape has the
    /// guards of the table of functions. `row` stays as it is unless the tape's is finite.
    #[cold]
    fn differentiate_recording(&mut self, request: &Request<'_>, term: usize, row: &mut [f64]) {
        if !self.record(request.order) {
            return;
        }
        let Recording {
            path, coefficients, ..
        } = &self.recording;
        self.last_path.take_if(|last| last.0 != *path);
        let make = || Box::new((path.clone(), Passes::new(path.to_tape(Op::Coefficient))));
        let pass = self.last_path.get_or_insert_with(make).1.get(request);
        pass.with_machine(1, |machine| {
            pass.run(machine, request, term..term + 1, |k, lanes| {
                lanes.fill(coefficients[k])
            });
            let mut guarded = vec![0.0; row.len()];
            pass.copy(machine, 0, &mut guarded);
            if all_finite(&guarded) {
                row.copy_from_slice(&guarded);
            }
        });
    }
}

/// A term's one coefficient numbers its data.
#[inline(always)]
pub fn call_of(request: &Request<'_>, term: usize) -> usize {
    request.terms.coefficients[term] as u32 as usize
}

/// [`call_of`] each term from one on.
#[inline(always)]
pub fn calls_from<'a>(request: &Request<'a>, first: usize) -> impl Iterator<Item = usize> + 'a {
    let numbers = request.terms.coefficients[first..].iter();
    numbers.map(|&number| number as u32 as usize)
}

/// Whether a weight of zero may have met an infinite derivative of its output, and so spoilt those
/// of the others, which dual numbers keep apart.
#[inline(always)]
pub fn may_be_spoilt(request: &Request<'_>, term: usize, row: &[f64]) -> bool {
    request.order != Order::Partials
        && (0..request.outputs).any(|output| request.weight(term, output) == 0.0)
        && !all_finite(row)
}
