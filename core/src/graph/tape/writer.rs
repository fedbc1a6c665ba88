//! Writes a tape, folding constants and writing no operation twice.

use rustc_hash::FxHashMap;

use super::Tape;
use super::op::{Binary, Node, Op, Unary};

/// Whole powers up to this one are multiplied out, which is faster and loses a few bits at most.
const LARGEST_PRODUCT: f64 = 16.0;

/// No simplification changes a value, but for the sign of a zero. So `0 · x` stays, for a NaN.
#[derive(Debug, Default)]
pub struct Writer {
    ops: Vec<Op>,
    written: FxHashMap<Op, Node>,
}

impl Writer {
    /// Goes on from the end of a tape, whose nodes keep their meaning.
    pub fn after(tape: &Tape) -> Self {
        Self {
            ops: tape.ops.clone(),
            written: tape.ops.iter().copied().zip((0..).map(Node)).collect(),
        }
    }

    pub fn ops(&self) -> &[Op] {
        &self.ops
    }

    pub fn constant(&mut self, value: f64) -> Node {
        self.intern(Op::constant(value))
    }

    /// The value of a node that is a constant.
    pub fn known(&self, node: Node) -> Option<f64> {
        match self.ops[node.index()] {
            Op::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// A node with the value of `op`.
    pub fn push(&mut self, op: Op) -> Node {
        if let Some(value) = op.evaluate(|node| self.known(node)) {
            return self.constant(value);
        }
        if let Some(simpler) = self.without_identity(op).or_else(|| self.without_sign(op)) {
            return simpler;
        }
        self.intern(match op {
            Op::Add(a, b) => Op::Add(a.min(b), a.max(b)),
            Op::Mul(a, b) => Op::Mul(a.min(b), a.max(b)),
            _ => op,
        })
    }

    fn intern(&mut self, op: Op) -> Node {
        *self.written.entry(op).or_insert_with(|| {
            self.ops.push(op);
            Node(self.ops.len() as u32 - 1)
        })
    }

    /// Uses what is known of one operand.
    fn without_identity(&mut self, op: Op) -> Option<Node> {
        let is = |node: Node, value: f64| self.known(node) == Some(value);
        Some(match op {
            Op::Add(a, b) | Op::Add(b, a) | Op::Sub(a, b) if is(b, 0.0) => a,
            Op::Mul(a, b) | Op::Mul(b, a) | Op::Div(a, b) if is(b, 1.0) => a,
            Op::Mul(a, b) | Op::Mul(b, a) if is(b, -1.0) => self.push(Op::Neg(a)),
            Op::Select(_, a, b) if a == b => a,
            Op::Select(condition, a, b) => [b, a][usize::from(self.known(condition)? != 0.0)],
            Op::Binary(Binary::Pow | Binary::Powf, base, exponent) => {
                self.power(base, self.known(exponent)?)
            }
            _ => return None,
        })
    }

    /// Moves a negation outwards, until a sum takes it in.
    fn without_sign(&mut self, op: Op) -> Option<Node> {
        let negated = |node: Node| match self.ops[node.index()] {
            Op::Neg(inner) => Some(inner),
            _ => None,
        };
        let (positive, is_negated) = match op {
            Op::Neg(a) => return negated(a),
            Op::Add(a, b) => match (negated(a), negated(b)) {
                (Some(a), Some(b)) => (Op::Add(a, b), true),
                (Some(a), None) => (Op::Sub(b, a), false),
                (None, b) => (Op::Sub(a, b?), false),
            },
            Op::Sub(a, b) => match (negated(a), negated(b)) {
                (Some(a), None) => (Op::Add(a, b), true),
                (_, b) => (Op::Add(a, b?), false),
            },
            Op::Mul(a, b) => match negated(a) {
                Some(a) => (Op::Mul(a, b), true),
                None => (Op::Mul(a, negated(b)?), true),
            },
            _ => return None,
        };
        let node = self.push(positive);
        Some(if is_negated {
            self.push(Op::Neg(node))
        } else {
            node
        })
    }

    fn power(&mut self, base: Node, exponent: f64) -> Node {
        if exponent == 0.5 {
            return self.push(Op::Unary(Unary::Sqrt, base));
        }
        if exponent.fract() != 0.0 || exponent.abs() > LARGEST_PRODUCT {
            let exponent = self.constant(exponent);
            return self.intern(Op::Binary(Binary::Powf, base, exponent));
        }
        let mut product = self.constant(1.0);
        let mut square = if exponent < 0.0 {
            self.push(Op::Div(product, base))
        } else {
            base
        };
        let mut rest = exponent.abs() as u32;
        while rest > 0 {
            if rest % 2 == 1 {
                product = self.push(Op::Mul(product, square));
            }
            (square, rest) = (self.push(Op::Mul(square, square)), rest / 2);
        }
        product
    }

    /// The tape of all that the outputs need.
    pub fn finish(&self, outputs: &[Node]) -> Tape {
        self.finish_guarded(outputs, None)
    }

    pub fn finish_guarded(&self, outputs: &[Node], guard: Option<Node>) -> Tape {
        let mut needed = vec![false; self.ops.len()];
        for node in outputs.iter().chain(&guard) {
            needed[node.index()] = true;
        }
        for (at, op) in self.ops.iter().enumerate().rev() {
            if needed[at] {
                op.operands().for_each(|node| needed[node.index()] = true);
            }
        }
        let (mut ops, mut places) = (Vec::new(), Vec::with_capacity(self.ops.len()));
        for (op, needed) in self.ops.iter().zip(needed) {
            places.push(Node(ops.len() as u32));
            if needed {
                ops.push(op.map(|node| places[node.index()]));
            }
        }
        Tape {
            ops,
            outputs: outputs.iter().map(|node| places[node.index()]).collect(),
            guard: guard.map(|node| places[node.index()]),
        }
    }
}
