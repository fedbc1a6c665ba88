//! Users' own functions. Values come from the function itself, on `f64`. Derivatives come from a
//! recording of it, or from dual numbers where no recording would hold for long.

mod branching;
mod duals;
pub(crate) mod frame;
pub(crate) mod function;
mod invoker;
mod straight;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use branching::Branching;
use function::Callee;
use invoker::{Invoker, call_of};
use num_dual::DualNum;
use straight::{Calls, Straight};

use super::taped::Answer;
use super::taped::pass::{Order, Request};
use super::{Signature, Source};
use crate::graph::tape::Tape;
use crate::graph::tape::machine::LANES;
use crate::graph::tape::op::Op;
use crate::graph::tape::sparsity::Sparsity;
use crate::linalg::vector::all_finite;

/// The numbers that a function must accept to be used in a model: `f64`, num-dual's duals, and
/// a number that records what is done with it.
///
/// ```
/// use vincolo::{Real, model};
///
/// fn drag<T: Real>(speed: T, area: f64) -> T {
///     speed.powi(2) * (0.6 * area)
/// }
///
/// let best = model! { var v; max 12 * v - drag(v, 2.0); }?.solve()?;
/// assert!((best.v - 5.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// An `f64` stands on the right of an operator (`speed * 2.0`), or is converted (`T::from(2.0)`).
pub trait Real: DualNum<Primitive = f64> + Copy {}

impl<T: DualNum<Primitive = f64> + Copy> Real for T {}

/// One place where a model calls a function. A term's one coefficient numbers its data.
pub struct Call {
    name: &'static str,
    callee: Arc<dyn Callee>,
    outputs: usize,
    dense: Sparsity,
    sparsity_probe: Mutex<SparsityProbe>,
    /// Set as the model is built, if no call branches.
    straight: OnceLock<Straight>,
    /// Whether the function has since been seen to compute something else.
    has_changed: AtomicBool,
    /// Counts the solves. A function may read state that its owner changes between two of them.
    epoch: AtomicUsize,
    /// Those that no thread is using.
    #[allow(
        clippy::vec_box,
        reason = "they are large, and move at every evaluation"
    )]
    workers: Mutex<Vec<Box<Worker>>>,
}

/// What is known of the calls before the model is first evaluated.
#[derive(Default)]
struct SparsityProbe {
    calls: Option<Calls>,
    seen: usize,
    has_failed: bool,
}

/// All that an evaluation changes.
struct Worker {
    invoker: Invoker,
    rows: Vec<f64>,
    branching: Branching,
    /// Which calls of a straight function have been recorded again in this epoch.
    is_checked: Vec<bool>,
    epoch: usize,
}

/// No lock is held while a user's code can unwind through it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Call {
    /// The first `active` of its slots are differentiated.
    pub fn new(
        name: &'static str,
        callee: Arc<dyn Callee>,
        slots: usize,
        active: usize,
        outputs: usize,
    ) -> Self {
        Self {
            name,
            callee,
            outputs,
            dense: Sparsity::dense(outputs, slots, active),
            sparsity_probe: Mutex::default(),
            straight: OnceLock::new(),
            has_changed: AtomicBool::new(false),
            epoch: AtomicUsize::new(0),
            workers: Mutex::default(),
        }
    }

    fn with_worker<R>(&self, work: impl FnOnce(&mut Worker) -> R) -> R {
        let idle = lock(&self.workers).pop();
        let mut worker = idle.unwrap_or_else(|| {
            Box::new(Worker {
                invoker: Invoker::new(self.callee.clone(), &self.dense, self.outputs),
                rows: Vec::new(),
                branching: Branching::default(),
                is_checked: Vec::new(),
                epoch: 0,
            })
        });
        let result = work(&mut worker);
        lock(&self.workers).push(worker);
        result
    }

    fn add_derivatives(&self, request: &Request<'_>, worker: &mut Worker, out: &mut [f64]) {
        let epoch = self.epoch.load(Ordering::Relaxed);
        if std::mem::replace(&mut worker.epoch, epoch) != epoch {
            worker.branching.forget();
            worker.is_checked.fill(false);
        }
        let Some(straight) = self.straight.get() else {
            let rows = grown(&mut worker.rows, LANES * request.width());
            return (worker.branching).answer(request, &mut worker.invoker, rows, out);
        };
        let is_unchanged = self.is_unchanged(straight, request, worker);
        let row = grown(&mut worker.rows, request.width());
        if is_unchanged {
            return straight.answer(request, &mut worker.invoker, row, out);
        }
        for term in 0..request.count() {
            worker.invoker.differentiate(request, term, row);
            request.deposit(term, row.iter().copied().enumerate(), out);
        }
    }

    /// Records each call once in an epoch, and compares it with the tape. Calls without data are
    /// all alike.
    fn is_unchanged(
        &self,
        straight: &Straight,
        request: &Request<'_>,
        worker: &mut Worker,
    ) -> bool {
        let distinct = if self.callee.has_data() {
            request.count()
        } else {
            1
        };
        worker.is_checked.resize(self.callee.calls(), false);
        for term in 0..distinct.min(request.count()) {
            let is_checked = &mut worker.is_checked[call_of(request, term)];
            if !*is_checked && !self.has_changed.load(Ordering::Relaxed) {
                worker.invoker.load(request, term);
                let agrees =
                    worker.invoker.record(request.order) && straight.agrees_with(&worker.invoker);
                self.has_changed.fetch_or(!agrees, Ordering::Relaxed);
                *is_checked = true;
            }
        }
        !self.has_changed.load(Ordering::Relaxed)
    }

    /// Writes the outputs of the present term, and tells whether it took the one straight path.
    fn rehearse_term(&self, sparsity_probe: &mut SparsityProbe, invoker: &mut Invoker) -> bool {
        if sparsity_probe.calls.is_some() && !self.callee.has_data() {
            invoker.evaluate();
            return true;
        }
        all_finite(&invoker.inputs)
            && invoker.record(Order::Values)
            && invoker.is_straight()
            && !invoker.read_parameters
            && (sparsity_probe.calls)
                .get_or_insert_with(|| Calls::new(&invoker.recording))
                .add(&invoker.recording, invoker.call, self.callee.calls())
    }
}

fn grown(buffer: &mut Vec<f64>, len: usize) -> &mut [f64] {
    buffer.resize(len.max(buffer.len()), 0.0);
    &mut buffer[..len]
}

impl Answer for Call {
    fn describe(&self) -> Signature<'_> {
        Signature {
            outputs: self.outputs,
            slots: self.dense.slots,
            active: self.dense.active,
            coefficients: 1,
            pairs: &self.sparsity().pairs,
            increasing: false,
            source: Source::Function(self.name),
        }
    }

    fn sparsity(&self) -> &Sparsity {
        self.straight.get().map_or(&self.dense, |own| &own.sparsity)
    }

    /// The outputs of a call are nodes, whose values no reverse sweep adds up.
    fn answer(&self, request: &Request<'_>, out: &mut [f64], total: f64) -> f64 {
        self.with_worker(|worker| {
            if request.order != Order::Values {
                return self.add_derivatives(request, worker, out);
            }
            let Invoker {
                inputs, outputs, ..
            } = &mut worker.invoker;
            self.callee.values(request, inputs, outputs, out);
        });
        total
    }

    fn written(&self, term: &Request<'_>) -> Option<Tape> {
        self.with_worker(|Worker { invoker, .. }| {
            invoker.load(term, 0);
            let record = AssertUnwindSafe(|| invoker.record(Order::Values));
            let holds = catch_unwind(record).unwrap_or(false) && invoker.is_straight();
            let constant = |k: u32| Op::constant(invoker.recording.coefficients[k as usize]);
            holds.then(|| invoker.recording.path.to_tape(constant))
        })
    }

    fn is_exposed(&self, term: &Request<'_>) -> bool {
        self.with_worker(|Worker { invoker, .. }| {
            invoker.load(term, 0);
            invoker.record(term.order);
            invoker.recording.path.is_exposed
        })
    }

    fn try_out(&self, request: &Request<'_>, is_needed: bool, out: &mut [f64]) {
        let mut sparsity_probe = std::mem::take(&mut *lock(&self.sparsity_probe));
        sparsity_probe.has_failed |= !is_needed && sparsity_probe.calls.is_none();
        self.with_worker(|Worker { invoker, .. }| {
            for term in 0..request.count() {
                invoker.load(request, term);
                sparsity_probe.seen += 1;
                sparsity_probe.has_failed = sparsity_probe.has_failed || {
                    let attempt =
                        AssertUnwindSafe(|| self.rehearse_term(&mut sparsity_probe, invoker));
                    !catch_unwind(attempt).unwrap_or(false)
                };
                if sparsity_probe.has_failed {
                    invoker.outputs.fill(f64::NAN);
                }
                request.deposit(term, invoker.outputs.iter().copied().enumerate(), out);
            }
        });
        if !sparsity_probe.has_failed
            && sparsity_probe.seen == self.callee.calls()
            && let Some(calls) = sparsity_probe.calls.take()
        {
            (self.straight).get_or_init(|| Straight::new(calls, &self.dense));
        }
        *lock(&self.sparsity_probe) = sparsity_probe;
    }

    fn begin_epoch(&self) {
        self.epoch.fetch_add(1, Ordering::Relaxed);
    }
}
