//! A function that does not branch: one tape serves all its calls at every point.

use super::invoker::{Invoker, calls_from, may_be_spoilt};
use crate::graph::kernel::taped::pass::{Passes, Request};
use crate::graph::tape::op::Op;
use crate::graph::tape::recording::{Path, Recording};
use crate::graph::tape::sparsity::Sparsity;

/// One of a path's plain numbers, over the calls.
enum Column {
    Shared(f64),
    Each(Vec<f64>),
}

impl Column {
    #[inline(always)]
    fn at(&self, call: usize) -> f64 {
        match self {
            Self::Shared(value) => *value,
            Self::Each(values) => values[call],
        }
    }
}

/// The calls that have been recorded so far, which all took one path.
pub struct Calls {
    path: Path,
    columns: Vec<Column>,
}

impl Calls {
    pub fn new(first: &Recording) -> Self {
        let shared = |&value: &f64| Column::Shared(value);
        Self {
            path: first.path.clone(),
            columns: first.coefficients.iter().map(shared).collect(),
        }
    }

    /// Adds one call of `count`, unless it took another path.
    pub fn add(&mut self, recording: &Recording, call: usize, count: usize) -> bool {
        if recording.path != self.path {
            return false;
        }
        for (column, &value) in self.columns.iter_mut().zip(&recording.coefficients) {
            match column {
                Column::Shared(shared) if shared.to_bits() == value.to_bits() => continue,
                Column::Shared(shared) => *column = Column::Each(vec![*shared; count]),
                Column::Each(_) => {}
            }
            if let Column::Each(values) = column {
                values[call] = value;
            }
        }
        true
    }
}

pub struct Straight {
    calls: Calls,
    passes: Passes,
    pub sparsity: Sparsity,
}

impl Straight {
    pub fn new(calls: Calls, dense: &Sparsity) -> Self {
        let tape = calls.path.to_tape(|k| match calls.columns[k as usize] {
            Column::Shared(value) => Op::constant(value),
            Column::Each(_) => Op::Coefficient(k),
        });
        Self {
            calls,
            sparsity: Sparsity::of(&tape, dense.slots, dense.active),
            passes: Passes::new(tape),
        }
    }

    /// Whether a call that has just been recorded is as it was when the model was built.
    pub fn agrees_with(&self, invoker: &Invoker) -> bool {
        let mut columns = (self.calls.columns.iter()).zip(&invoker.recording.coefficients);
        invoker.recording.path == self.calls.path
            && !invoker.read_parameters
            && columns.all(|(column, value)| column.at(invoker.call).to_bits() == value.to_bits())
    }

    /// `row` has room for a term's columns.
    pub fn answer(
        &self,
        request: &Request<'_>,
        invoker: &mut Invoker,
        row: &mut [f64],
        out: &mut [f64],
    ) {
        let (pass, count) = (self.passes.get(request), request.count());
        pass.with_machine(count, |machine| {
            for first in (0..count).step_by(machine.lanes) {
                let block = first..count.min(first + machine.lanes);
                pass.run(machine, request, block.clone(), |k, lanes| {
                    if let Column::Each(values) = &self.calls.columns[k] {
                        for (lane, call) in lanes.iter_mut().zip(calls_from(request, first)) {
                            *lane = values[call];
                        }
                    }
                });
                if pass.is_finite(machine) {
                    pass.deposit(machine, request, block, true, out);
                    continue;
                }
                for (lane, term) in block.enumerate() {
                    pass.copy(machine, lane, row);
                    if may_be_spoilt(request, term, row) {
                        invoker.differentiate(request, term, row);
                    }
                    request.deposit(term, row.iter().copied().enumerate(), out);
                }
            }
        });
    }
}
