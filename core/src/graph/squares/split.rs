//! Splits the tape of one term into its residuals and what it makes of them.

use rustc_hash::FxHashMap;

use super::BESIDE_ZERO;
use crate::graph::kernel::taped::TapeKernel;
use crate::graph::kernel::{Kernel, Source, Terms};
use crate::graph::tape::Tape;
use crate::graph::tape::op::{Binary, Node, Op, Unary};
use crate::graph::tape::sparsity::MOST_ACTIVE;
use crate::graph::tape::writer::Writer;
use crate::linalg::sort;

/// The most functions, sums and factors that may stand around a square.
const MOST_DEPTH: usize = 24;
/// The search may visit each operation this many times, since a tape can share them.
const VISITS_PER_OPERATION: usize = 16;

/// How a value depends on the variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dependence {
    None,
    /// Only through squares, or robust losses, of residuals.
    Squares,
    /// As the root of such a value.
    Norm,
    Other,
}

/// What an input of the outer tape reads.
#[derive(Clone, Copy, Debug)]
pub enum Input {
    Residual(usize),
    /// One of the term's own slots.
    Slot(usize),
}

pub struct Split {
    /// The residuals, from the term's own slots and coefficients.
    pub inner: Tape,
    /// The term from `inputs` and its own coefficients, or `None` if its kernel serves as it is.
    pub outer: Option<Tape>,
    /// Of which so many, the first ones, depend on the variables.
    pub inputs: Vec<Input>,
    pub active: usize,
    /// `Other` if summands had to be left out.
    pub dependence: Dependence,
}

/// A term, with the numbers of one instance of it.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    /// For each slot, its dependence and the first slot that holds the same value.
    pub slots: &'a [(Dependence, u32)],
    pub term: Terms<'a>,
    pub z: &'a [f64],
}

impl Split {
    /// `None` if no summand of the tape's one output is a square or a loss.
    pub fn new(tape: &Tape, sample: Sample<'_>) -> Option<Self> {
        let mut writer = Writer::default();
        let root = replay(
            &tape.ops,
            tape.outputs[0],
            &mut writer,
            |writer, _, op| match op {
                Op::Input(k) => Some(writer.push(Op::Input(sample.slots[k as usize].1))),
                _ => None,
            },
        );
        let mut search = Search::new(writer.ops(), sample);
        let (result, dependence) = match search.outer(root, Place::WHOLE) {
            Some(result) if search.is_norm(root) => (result, Dependence::Norm),
            Some(result) => (result, Dependence::Squares),
            None => (search.outer(root, Place::LENIENT)?, Dependence::Other),
        };
        let outer = search.outer.finish(&[result]);
        let mut read: Vec<usize> = (outer.ops.iter())
            .filter_map(|op| match *op {
                Op::Input(k) => Some(k as usize),
                _ => None,
            })
            .collect();
        let is_passive = |&k: &usize| {
            sample
                .slots
                .get(k)
                .is_some_and(|slot| slot.0 == Dependence::None)
        };
        sort::by(&mut read, |a, b| {
            (is_passive(a), a).cmp(&(is_passive(b), b))
        });
        let (active, mut residuals) = (read.partition_point(|k| !is_passive(k)), Vec::new());
        let input = |&k: &usize| match k.checked_sub(sample.slots.len()) {
            Some(cut) => {
                residuals.push(Node(cut as u32));
                Input::Residual(residuals.len() - 1)
            }
            None => Input::Slot(k),
        };
        let inputs = read.iter().map(input).collect();
        let renumber = |&op: &Op| match op {
            Op::Input(k) => Op::Input(
                read.iter()
                    .take_while(|&&other| other != k as usize)
                    .count() as u32,
            ),
            other => other,
        };
        (1..=MOST_ACTIVE).contains(&active).then(|| Self {
            inner: writer.finish(&residuals),
            outer: Some(Tape {
                ops: outer.ops.iter().map(renumber).collect(),
                ..outer
            }),
            inputs,
            active,
            dependence,
        })
    }

    /// Whether the outer tape is a constant plus fixed multiples of squares.
    pub fn is_plain(&self) -> bool {
        let Some(tape) = &self.outer else {
            return false;
        };
        // Bit k stands for a term of degree k in the residuals, and the fourth for anything else.
        let mut degrees = Vec::<u8>::with_capacity(tape.ops.len());
        for &op in &tape.ops {
            let of = |node: Node| degrees[node.index()];
            degrees.push(match op {
                Op::Input(k) if k as usize >= self.active => 0b1,
                Op::Input(k) if matches!(self.inputs[k as usize], Input::Residual(_)) => 0b10,
                Op::Input(_) => 0b101,
                Op::Mul(a, b) if a == b && of(a) == 0b10 => 0b100,
                Op::Mul(a, b) | Op::Mul(b, a) | Op::Div(a, b) if of(b) == 0b1 => of(a),
                Op::Neg(a) => of(a),
                Op::Add(a, b) | Op::Sub(a, b) => of(a) | of(b),
                _ if op.operands().all(|operand| of(operand) == 0b1) => 0b1,
                _ => 0b1000,
            });
        }
        degrees[tape.outputs[0].index()] & !0b101 == 0
    }

    /// For a kernel of `slots` that is as a whole a loss of its first.
    pub fn of_loss(slots: usize) -> Self {
        Self {
            inner: Tape {
                ops: vec![Op::Input(0)],
                outputs: vec![Node(0)],
                guard: None,
            },
            outer: None,
            inputs: [Input::Residual(0)]
                .into_iter()
                .chain((1..slots).map(Input::Slot))
                .collect(),
            active: 1,
            dependence: Dependence::Squares,
        }
    }
}

/// Writes `node`, and what it needs of `ops`, to `writer`. `replace` may stand in for any of them.
fn replay(
    ops: &[Op],
    node: Node,
    writer: &mut Writer,
    mut replace: impl FnMut(&mut Writer, Node, Op) -> Option<Node>,
) -> Node {
    let (mut done, mut pending) = (FxHashMap::<Node, Node>::default(), vec![node]);
    while let Some(&next) = pending.last() {
        let op = ops[next.index()];
        let replacement = replace(writer, next, op);
        match op.operands().find(|operand| !done.contains_key(operand)) {
            Some(operand) if replacement.is_none() => pending.push(operand),
            _ => {
                done.insert(
                    next,
                    replacement.unwrap_or_else(|| writer.push(op.map(|operand| done[&operand]))),
                );
                pending.pop();
            }
        }
    }
    done[&node]
}

/// Where an operation stands in a term.
#[derive(Clone, Copy)]
struct Place {
    depth: usize,
    /// Whether a summand that is no square may be left out.
    is_lenient: bool,
}

impl Place {
    const WHOLE: Self = Self {
        depth: 0,
        is_lenient: false,
    };
    const LENIENT: Self = Self {
        depth: 0,
        is_lenient: true,
    };

    fn in_function(self) -> Self {
        Self {
            is_lenient: false,
            ..self
        }
    }
}

struct Search<'a> {
    ops: &'a [Op],
    sample: Sample<'a>,
    varies: Vec<bool>,
    /// The latest operation that all of each one's dependence on the variables passes through.
    dominators: Vec<Option<Node>>,
    /// Its inputs beyond the term's slots stand for operations of `ops`, as residuals.
    outer: Writer,
    visits: usize,
}

impl<'a> Search<'a> {
    fn new(ops: &'a [Op], sample: Sample<'a>) -> Self {
        let (mut varies, mut dominators) = (Vec::<bool>::new(), Vec::<Option<Node>>::new());
        for &op in ops {
            // Cooper, Harvey and Kennedy's intersection (2001).
            let common = |mut a: Option<Node>, mut b: Option<Node>| {
                while a != b {
                    (a, b) = (a.min(b), dominators[a.max(b)?.index()]);
                }
                a
            };
            let varying = op.operands().filter(|operand| varies[operand.index()]);
            let dominator = varying.map(Some).reduce(common);
            let is_variable =
                matches!(op, Op::Input(k) if sample.slots[k as usize].0 != Dependence::None);
            varies.push(is_variable || dominator.is_some());
            dominators.push(dominator.flatten());
        }
        Self {
            ops,
            sample,
            varies,
            dominators,
            outer: Writer::default(),
            visits: VISITS_PER_OPERATION * ops.len(),
        }
    }

    /// `node` on the outer tape, if it depends on the variables only through squares and losses.
    fn outer(&mut self, node: Node, mut place: Place) -> Option<Node> {
        if !self.varies[node.index()] {
            return Some(self.copy(node, None));
        }
        (self.visits, place.depth) = (self.visits.checked_sub(1)?, place.depth + 1);
        let (op, varies) = (self.ops[node.index()], |node: Node| {
            self.varies[node.index()]
        });
        match op {
            _ if place.depth > MOST_DEPTH => None,
            Op::Input(k) => {
                (self.sample.slots[k as usize].0 != Dependence::Other).then(|| self.outer.push(op))
            }
            Op::Neg(_) | Op::Add(..) | Op::Sub(..) => {
                self.sum(node, place).or_else(|| self.loss(node, place))
            }
            Op::Mul(a, b) if a == b => {
                let residual = self.residual(a, place);
                Some(self.outer.push(Op::Mul(residual, residual)))
            }
            Op::Mul(a, factor) | Op::Mul(factor, a) | Op::Div(a, factor) if !varies(factor) => {
                let scaled = self.outer(a, place)?;
                Some(self.copy(node, Some((a, scaled))))
            }
            Op::Binary(Binary::Hypot, ..) => {
                let op = op.map(|side| self.residual(side, place));
                Some(self.outer.push(op))
            }
            _ => self.loss(node, place).or_else(|| {
                let argument = self.dominators[node.index()]?;
                let squares = self.outer(argument, place.in_function())?;
                Some(self.copy(node, Some((argument, squares))))
            }),
        }
    }

    fn sum(&mut self, node: Node, place: Place) -> Option<Node> {
        let (mut total, mut pending) = (self.outer.constant(0.0), vec![(node, false)]);
        while let Some((next, is_negated)) = pending.pop() {
            self.visits = self.visits.checked_sub(1)?;
            match self.ops[next.index()] {
                Op::Neg(a) => pending.push((a, !is_negated)),
                Op::Add(a, b) => pending.extend([(b, is_negated), (a, is_negated)]),
                Op::Sub(a, b) => pending.extend([(b, !is_negated), (a, is_negated)]),
                _ => match self.outer(next, place) {
                    Some(part) if is_negated => total = self.outer.push(Op::Sub(total, part)),
                    Some(part) => total = self.outer.push(Op::Add(total, part)),
                    None if place.is_lenient => {}
                    None => return None,
                },
            }
        }
        Some(total)
    }

    /// `node` on the outer tape, if it is a function of one value that is like a square near zero.
    fn loss(&mut self, node: Node, place: Place) -> Option<Node> {
        let argument = self.dominators[node.index()]?;
        let (Sample { term, z, .. }, mut alone) = (self.sample, Writer::default());
        let value = replay(self.ops, node, &mut alone, |writer, node, op| match op {
            _ if node == argument => Some(writer.push(Op::Input(0))),
            Op::Input(k) => Some(writer.constant(z[term.slots[k as usize] as usize])),
            Op::Coefficient(k) => Some(writer.constant(term.coefficients[k as usize])),
            _ => None,
        });
        let kernel = TapeKernel::new(alone.finish(&[value]), 1, 1, 0, Source::Tape);
        let at_zero = Terms {
            targets: &[0],
            slots: &[0],
            coefficients: &[],
        };
        let (mut slope, mut curvature) = ([0.0], [0.0]);
        kernel.slopes(at_zero, &[0.0], &[1.0], &[0], &mut slope, 0.0);
        if slope[0] == 0.0 {
            kernel.curvatures(at_zero, false, &[BESIDE_ZERO], &[1.0], &[0], &mut curvature);
        }
        (curvature[0].abs() > BESIDE_ZERO.sqrt() && curvature[0].is_finite()).then(|| {
            let residual = self.residual(argument, place);
            self.copy(node, Some((argument, residual)))
        })
    }

    /// What stands for the argument of a square or a loss. A norm is smooth only as its own squares.
    fn residual(&mut self, node: Node, place: Place) -> Node {
        if let Op::Unary(Unary::Abs, signed) = self.ops[node.index()]
            && self.varies[node.index()]
        {
            let residual = self
                .outer
                .push(Op::Input(self.sample.slots.len() as u32 + signed.0));
            return self.outer.push(Op::Unary(Unary::Abs, residual));
        }
        let is_whole = self.is_norm(node) || !self.varies[node.index()];
        let whole = is_whole
            .then(|| self.outer(node, place.in_function()))
            .flatten();
        whole.unwrap_or_else(|| {
            self.outer
                .push(Op::Input(self.sample.slots.len() as u32 + node.0))
        })
    }

    /// Whether it is a multiple of a root.
    fn is_norm(&self, mut node: Node) -> bool {
        loop {
            match self.ops[node.index()] {
                Op::Mul(a, factor) | Op::Mul(factor, a) | Op::Div(a, factor)
                    if !self.varies[factor.index()] =>
                {
                    node = a
                }
                Op::Input(k) => return self.sample.slots[k as usize].0 == Dependence::Norm,
                op => {
                    return matches!(
                        op,
                        Op::Unary(Unary::Sqrt, _) | Op::Binary(Binary::Hypot, ..)
                    );
                }
            }
        }
    }

    /// Writes `node` on the outer tape, with one operation replaced by a node of that.
    fn copy(&mut self, node: Node, replaced: Option<(Node, Node)>) -> Node {
        replay(self.ops, node, &mut self.outer, |_, node, _| {
            replaced.filter(|pair| pair.0 == node).map(|pair| pair.1)
        })
    }
}
