//! A function whose path depends on its arguments, its parameters or its data.
//!
//! Each call remembers the path that it last took. The tape of a path checks the comparisons that
//! chose it, and a call for which one comes out otherwise is recorded again.

use std::ops::Range;

use super::invoker::{Invoker, call_of, calls_from, may_be_spoilt};
use crate::graph::kernel::taped::pass::{Passes, Request};
use crate::graph::tape::machine::{LANES, lanes_for};
use crate::graph::tape::op::Op;
use crate::graph::tape::recording::Path;

/// A function that takes more paths than this seldom takes one twice, so tapes would not pay.
const MOST_PATHS: usize = 64;
/// The most plain numbers that the calls remember between them, which take 128 MB.
const MOST_COEFFICIENTS: usize = 1 << 24;
/// Up to so many arguments, duals are faster than recording often.
const NARROW: usize = 4;
/// A path with more comparisons than this is likely a loop, and to be recorded often.
const FEW_GUARDS: usize = 8;

/// A set of the lanes of a block, as bits.
type Lanes = u32;

#[inline(always)]
fn among(count: usize, is_member: impl Fn(usize) -> bool) -> Lanes {
    (0..count).fold(0, |lanes, lane| {
        lanes | Lanes::from(is_member(lane)) << lane
    })
}

fn each(mut lanes: Lanes) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (lanes != 0).then(|| lanes.trailing_zeros() as usize);
        lanes &= lanes.wrapping_sub(1);
        lane
    })
}

/// How a call is differentiated.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    Unknown,
    Duals,
    Path {
        number: usize,
        read_parameters: bool,
    },
}

#[derive(Default)]
pub struct Branching {
    paths: Vec<(Path, Passes)>,
    ways: Vec<Way>,
    /// For each call, `stride` plain numbers, and the parameters at which it was recorded.
    coefficients: Vec<f64>,
    stride: usize,
    parameters: Vec<f64>,
}

impl Branching {
    /// Keeps the paths, but has each call recorded again.
    pub fn forget(&mut self) {
        self.ways.fill(Way::Unknown);
    }

    /// `rows` has room for the columns of [`LANES`] terms.
    pub fn answer(
        &mut self,
        request: &Request<'_>,
        invoker: &mut Invoker,
        rows: &mut [f64],
        out: &mut [f64],
    ) {
        let (calls, width) = (invoker.callee.calls(), request.width());
        self.ways.resize(calls, Way::Unknown);
        (self.parameters).resize(calls * (invoker.inputs.len() - invoker.active), 0.0);
        let lanes = lanes_for(request.count());
        for first in (0..request.count()).step_by(lanes) {
            let block = first..request.count().min(first + lanes);
            if self.run_paths(request, block.clone(), invoker, rows, out) {
                continue;
            }
            for (term, row) in block.zip(rows.chunks_exact_mut(width)) {
                if self.ways[call_of(request, term)] == Way::Duals
                    || may_be_spoilt(request, term, row)
                {
                    invoker.differentiate(request, term, row);
                }
                request.deposit(term, row.iter().copied().enumerate(), out);
            }
        }
    }

    /// Runs each path that a term of the block takes, for the whole block. If all take one and are
    /// finite, it adds to `out` and is true. Otherwise it writes the row of each term with a path.
    fn run_paths(
        &mut self,
        request: &Request<'_>,
        block: Range<usize>,
        invoker: &mut Invoker,
        rows: &mut [f64],
        out: &mut [f64],
    ) -> bool {
        let (mut taken, mut waiting, mut fresh): ([usize; LANES], Lanes, Lanes) =
            ([0; LANES], 0, 0);
        let (mut stale, mut done): (Lanes, Lanes) = (0, 0);
        for (lane, term) in block.clone().enumerate() {
            match self.current_way(request, term) {
                Way::Unknown => stale |= 1 << lane,
                Way::Duals => {}
                Way::Path { number, .. } => (taken[lane], waiting) = (number, waiting | 1 << lane),
            }
        }
        loop {
            for lane in each(std::mem::take(&mut stale)) {
                if let Some(number) = self.record(request, block.start + lane, invoker) {
                    (taken[lane], waiting, fresh) =
                        (number, waiting | 1 << lane, fresh | 1 << lane);
                }
            }
            let Some(number) = each(waiting).next().map(|lane| taken[lane]) else {
                return false;
            };
            // Those that are done run again, so that what follows does not depend on what was known.
            let has_path = waiting | done;
            let own = among(block.len(), |lane| taken[lane] == number) & has_path;
            let mut starts = [0; LANES];
            for (start, call) in starts.iter_mut().zip(calls_from(request, block.start)) {
                *start = call * self.stride;
            }
            let pass = self.paths[number].1.get(request);
            let coefficient = |k: usize, lanes: &mut [f64]| {
                for (lane, &start) in lanes.iter_mut().zip(&starts) {
                    *lane = self.coefficients[start + k];
                }
            };
            let is_added = pass.with_machine(request.count(), |machine| {
                pass.run(machine, request, block.clone(), coefficient);
                stale = own & !fresh & among(block.len(), |lane| !pass.holds(machine, lane));
                if (own & !stale).count_ones() as usize == block.len() && pass.is_finite(machine) {
                    pass.deposit(machine, request, block.clone(), true, out);
                    return true;
                }
                for lane in each(own & !stale) {
                    pass.copy(
                        machine,
                        lane,
                        &mut rows[lane * request.width()..][..request.width()],
                    );
                }
                false
            });
            if is_added {
                return true;
            }
            (waiting, done) = (waiting & !own, done | own & !stale);
        }
    }

    /// What a call remembers, unless it can be told without a run that this no longer holds.
    #[inline(always)]
    fn current_way(&self, request: &Request<'_>, term: usize) -> Way {
        let call = call_of(request, term);
        let has_same_parameters = || {
            let slots = &request.slots(term)[request.sparsity.active..];
            let mut recorded = slots.iter().zip(&self.parameters[call * slots.len()..]);
            recorded.all(|(&slot, then)| request.z[slot as usize].to_bits() == then.to_bits())
        };
        match self.ways[call] {
            Way::Path {
                read_parameters: true,
                ..
            } if !has_same_parameters() => Way::Unknown,
            way => way,
        }
    }

    /// Gives the number of the term's path, unless it is better left to duals.
    fn record(
        &mut self,
        request: &Request<'_>,
        term: usize,
        invoker: &mut Invoker,
    ) -> Option<usize> {
        invoker.load(request, term);
        let is_whole = invoker.record(request.order);
        let (path, coefficients) = (&invoker.recording.path, &invoker.recording.coefficients);
        let changes_often = path.is_exposed || path.guards.len() > FEW_GUARDS;
        let suits_a_tape = is_whole
            && !(invoker.active <= NARROW && changes_often)
            && coefficients.len() * self.ways.len() <= MOST_COEFFICIENTS;
        let Some(number) = suits_a_tape.then(|| self.number_of(path)).flatten() else {
            self.ways[invoker.call] = Way::Duals;
            return None;
        };
        self.widen(coefficients.len());
        self.coefficients[invoker.call * self.stride..][..coefficients.len()]
            .copy_from_slice(coefficients);
        let parameters = &invoker.inputs[invoker.active..];
        self.parameters[invoker.call * parameters.len()..][..parameters.len()]
            .copy_from_slice(parameters);
        let read_parameters = invoker.read_parameters;
        self.ways[invoker.call] = if path.is_exposed {
            Way::Unknown
        } else {
            Way::Path {
                number,
                read_parameters,
            }
        };
        Some(number)
    }

    fn number_of(&mut self, path: &Path) -> Option<usize> {
        let known = self.paths.iter().position(|known| known.0 == *path);
        if known.is_some() || self.paths.len() == MOST_PATHS {
            return known;
        }
        let passes = Passes::new(path.to_tape(Op::Coefficient));
        self.paths.push((path.clone(), passes));
        Some(self.paths.len() - 1)
    }

    /// Makes room for so many plain numbers a call.
    fn widen(&mut self, stride: usize) {
        if stride <= self.stride {
            return;
        }
        let mut wider = vec![0.0; stride * self.ways.len()];
        let old = self.coefficients.chunks_exact(self.stride.max(1));
        for (new, old) in wider.chunks_exact_mut(stride).zip(old) {
            new[..old.len()].copy_from_slice(old);
        }
        (self.coefficients, self.stride) = (wider, stride);
    }
}
