//! Records what a user's function does with its arguments, by calling it on [`Traced`] numbers.

mod field;
mod number;
mod operators;

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicU32, Ordering};

pub use number::Traced;

use super::Tape;
use super::op::{Comparison, Node, Op};
use super::writer::Writer;

/// The operations of one call, apart from the plain numbers that entered them. Calls that differ
/// only in their data take the same path.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Path {
    /// Each use of a plain number is a new `Op::Coefficient`.
    pub ops: Vec<Op>,
    pub outputs: Vec<Node>,
    /// Each comparison that the function made, and how it came out.
    pub guards: Vec<(Node, bool)>,
    /// Whether the function took the plain value of a number, and so may have done anything with it.
    pub is_exposed: bool,
}

impl Path {
    /// `coefficient` gives the operation that stands for each plain number.
    pub fn to_tape(&self, mut coefficient: impl FnMut(u32) -> Op) -> Tape {
        let (mut writer, mut nodes) = (Writer::default(), Vec::<Node>::new());
        for op in &self.ops {
            nodes.push(writer.push(match *op {
                Op::Coefficient(number) => coefficient(number),
                _ => op.map(|node| nodes[node.index()]),
            }));
        }
        let (mut all_hold, one) = (None, writer.constant(1.0));
        // An exposed path is valid at one point only, so nothing is gained by checking it.
        for &(comparison, outcome) in self.guards.iter().filter(|_| !self.is_exposed) {
            let mut holds = nodes[comparison.index()];
            if !outcome {
                holds = writer.push(Op::Sub(one, holds));
            }
            all_hold = Some(writer.push(Op::Mul(all_hold.unwrap_or(one), holds)));
        }
        let outputs: Vec<Node> = self.outputs.iter().map(|at| nodes[at.index()]).collect();
        writer.finish_guarded(&outputs, all_hold)
    }
}

/// What a recording is for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Purpose {
    /// The highest derivative that will be taken of an exposed path.
    pub order: usize,
    pub most_ops: usize,
    /// Whether nobody asked for this point, so that a loop which does not end there may be unwound.
    pub is_sparsity_probe: bool,
}

/// Its buffers are kept from call to call.
#[derive(Debug, Default)]
pub struct Recording {
    pub path: Path,
    pub coefficients: Vec<f64>,
    /// Tells its numbers from those of any other recording.
    session: u32,
    purpose: Purpose,
}

thread_local! {
    static CURRENT: RefCell<Recording> = RefCell::default();
    static ORDER: Cell<usize> = const { Cell::new(usize::MAX) };
}

static SESSIONS: AtomicU32 = AtomicU32::new(0);
/// Counts the uses of a number outside its recording, as on another thread.
static STRAYS: AtomicU32 = AtomicU32::new(0);

/// The highest derivative that a function of `T` need get right in the present call.
pub fn order_wanted<T: num_dual::DualNum>() -> usize {
    let is_traced = std::any::TypeId::of::<T>() == std::any::TypeId::of::<Traced>();
    T::NDERIV.min(if is_traced { ORDER.get() } else { usize::MAX })
}

/// Makes a recording the thread's own, and gives back the one before it, even after a panic.
struct Turn<'a>(&'a mut Recording, usize);

impl<'a> Turn<'a> {
    fn take(recording: &'a mut Recording) -> Self {
        let order = ORDER.replace(recording.purpose.order);
        CURRENT.with_borrow_mut(|current| std::mem::swap(current, recording));
        Self(recording, order)
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        ORDER.set(self.1);
        CURRENT.with_borrow_mut(|current| std::mem::swap(current, self.0));
    }
}

impl Recording {
    /// Lets `function` turn the `inputs` into outputs. `numbers` has room for both, in that order.
    /// It is false if the path is too long or was not seen in full.
    pub fn record(
        &mut self,
        inputs: &[f64],
        numbers: &mut [Traced],
        purpose: Purpose,
        function: impl FnOnce(&[Traced], &mut [Traced]),
    ) -> bool {
        // Odd, since zero stands for no recording.
        self.session = SESSIONS.fetch_add(2, Ordering::Relaxed) | 1;
        self.purpose = purpose;
        self.coefficients.clear();
        self.path.ops.clear();
        self.path.outputs.clear();
        self.path.guards.clear();
        self.path.is_exposed = false;
        let (traced, outputs) = numbers.split_at_mut(inputs.len());
        for ((number, &value), slot) in traced.iter_mut().zip(inputs).zip(0..) {
            *number = self.result(Op::Input(slot), value);
        }
        let strays = STRAYS.load(Ordering::Relaxed);
        {
            let _turn = Turn::take(self);
            function(traced, outputs);
        }
        for &output in &*outputs {
            let node = self.node_of(output);
            self.path.outputs.push(node);
        }
        !self.is_full() && strays == STRAYS.load(Ordering::Relaxed)
    }

    fn is_full(&self) -> bool {
        self.path.ops.len() > self.purpose.most_ops
    }

    #[inline(always)]
    fn push(&mut self, op: Op) -> Node {
        self.path.ops.push(op);
        Node(self.path.ops.len() as u32 - 1)
    }

    #[inline(always)]
    fn result(&mut self, op: Op, value: f64) -> Traced {
        Traced {
            value,
            node: self.push(op),
            session: self.session,
        }
    }

    #[inline(always)]
    fn node_of(&mut self, number: Traced) -> Node {
        if number.session == self.session {
            return number.node;
        }
        if !number.is_plain() {
            STRAYS.fetch_add(1, Ordering::Relaxed);
        }
        self.coefficients.push(number.value);
        self.push(Op::Coefficient(self.coefficients.len() as u32 - 1))
    }

    /// Whether an operation on these numbers is to be written down.
    #[inline(always)]
    fn admits(&self, operands: &[Traced]) -> bool {
        if self.session == 0 || !operands.iter().any(|each| each.session == self.session) {
            STRAYS.fetch_add(1, Ordering::Relaxed);
            return false;
        }
        if self.is_full() && self.purpose.is_sparsity_probe && cfg!(panic = "unwind") {
            std::panic::resume_unwind(Box::new(()));
        }
        !self.is_full()
    }
}

/// The number `value`, as the result of an operation.
#[inline(always)]
fn apply<const N: usize>(
    operands: [Traced; N],
    value: f64,
    op: impl FnOnce([Node; N], &mut Recording) -> Op,
) -> Traced {
    if operands.iter().all(Traced::is_plain) {
        return value.into();
    }
    CURRENT.with_borrow_mut(|recording| {
        if !recording.admits(&operands) {
            return value.into();
        }
        let op = op(operands.map(|each| recording.node_of(each)), recording);
        recording.result(op, value)
    })
}

/// The outcome of a comparison as a number, on which the path does not depend.
fn indicator(comparison: Comparison, a: Traced, b: Traced) -> Traced {
    let value = comparison.holds(a.value, b.value).into();
    apply([a, b], value, |[a, b], _| Op::Compare(comparison, a, b))
}

/// The outcome of a comparison, on which the rest of the path depends.
fn guard(comparison: Comparison, a: Traced, b: Traced) -> bool {
    let indicator = indicator(comparison, a, b);
    let outcome = indicator.value != 0.0;
    if !indicator.is_plain() {
        CURRENT.with_borrow_mut(|own| own.path.guards.push((indicator.node, outcome)));
    }
    outcome
}

/// The plain value of a number, whose use no recording can see.
fn expose(number: Traced) -> f64 {
    if !number.is_plain() {
        CURRENT.with_borrow_mut(|own| own.path.is_exposed |= own.admits(&[number]));
    }
    number.value
}
