//! Writes each term on a tape. Its numbers go in a table, so that terms of one shape share a kernel.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::footprint::Cuts;
use crate::graph::kernel::taped::TapeKernel;
use crate::graph::kernel::{Kernel, Source};
use crate::graph::tape::op::{Binary, Comparison, Node as Step, Op};
use crate::graph::tape::writer::Writer;
use crate::nl::tree::{Exact, Id, Node, Operator, Tree};

/// A whole exponent up to this is part of the shape, so that the tape can multiply the power out.
const LARGEST_FIXED_EXPONENT: f64 = 16.0;

/// The terms of one sum, with their tables end to end.
#[derive(Default)]
pub struct Terms {
    pub shapes: Vec<usize>,
    pub scales: Vec<f64>,
    pub slots: Vec<Id>,
    pub coefficients: Vec<f64>,
}

#[derive(Default)]
pub struct Shapes {
    /// The number of the kernel for each list of operations, the last of which is the result.
    numbers: FxHashMap<Vec<Op>, usize>,
    pub kernels: Vec<Arc<dyn Kernel>>,
    /// Buffers for the current term.
    ops: Vec<Op>,
    known: Vec<(Id, Step)>,
}

fn kernel(ops: &[Op], slots: usize, coefficients: usize) -> Arc<dyn Kernel> {
    let (mut writer, mut steps) = (Writer::default(), Vec::new());
    for op in ops {
        steps.push(writer.push(op.map(|step| steps[step.index()])));
    }
    let tape = writer.finish(&steps[steps.len() - 1..]);
    Arc::new(TapeKernel::new(
        tape,
        slots,
        slots,
        coefficients,
        Source::Tape,
    ))
}

impl Shapes {
    pub fn add_term(&mut self, tree: &Tree, cuts: &Cuts, scale: f64, id: Id, terms: &mut Terms) {
        self.ops.clear();
        self.known.clear();
        let mut term = Term {
            tree,
            cuts,
            is_whole: cuts.stays_whole(tree, id),
            ops: &mut self.ops,
            known: &mut self.known,
            terms,
            slots: 0,
            coefficients: 0,
        };
        let product = Op::Mul(term.steps(id), term.coefficient(scale));
        term.push(product);
        let (slots, coefficients) = (term.slots as usize, term.coefficients as usize);
        let shape = self.numbers.get(&self.ops).copied().unwrap_or_else(|| {
            self.numbers.insert(self.ops.clone(), self.kernels.len());
            self.kernels.push(kernel(&self.ops, slots, coefficients));
            self.kernels.len() - 1
        });
        terms.shapes.push(shape);
        terms.scales.push(scale);
    }
}

/// One term being written. [`Cuts`] keeps it small, so its lists are short and its recursion shallow.
struct Term<'a> {
    tree: &'a Tree,
    cuts: &'a Cuts,
    is_whole: bool,
    ops: &'a mut Vec<Op>,
    known: &'a mut Vec<(Id, Step)>,
    terms: &'a mut Terms,
    /// How many of each it has added to `terms`.
    slots: u32,
    coefficients: u32,
}

impl Term<'_> {
    fn push(&mut self, op: Op) -> Step {
        self.ops.push(op);
        Step(self.ops.len() as u32 - 1)
    }

    fn coefficient(&mut self, value: f64) -> Step {
        self.terms.coefficients.push(value);
        self.coefficients += 1;
        self.push(Op::Coefficient(self.coefficients - 1))
    }

    fn operand(&mut self, parent: Id, place: usize) -> Step {
        let id = self.tree[parent].operands()[place];
        let is_slot = match self.tree[id] {
            Node::Number(Exact(value)) => return self.coefficient(value),
            Node::Variable(_) | Node::Defined(_) => true,
            _ => !self.is_whole && self.cuts.is_slot(parent, place, id),
        };
        if let Some(&(_, step)) = self.known.iter().find(|known| known.0 == id) {
            return step;
        }
        let step = if is_slot {
            self.terms.slots.push(id);
            self.slots += 1;
            self.push(Op::Input(self.slots - 1))
        } else {
            self.steps(id)
        };
        self.known.push((id, step));
        step
    }

    /// Combines all operands of `id`, from the left.
    fn chain(&mut self, id: Id, pair: impl Fn(Step, Step) -> Op) -> Step {
        let first = self.operand(id, 0);
        (1..self.tree[id].operands().len()).fold(first, |total, place| {
            let next = self.operand(id, place);
            self.push(pair(total, next))
        })
    }

    fn steps(&mut self, id: Id) -> Step {
        let binary = |function: Binary| move |a: Step, b: Step| Op::Binary(function, a, b);
        let compare =
            |comparison: Comparison| move |a: Step, b: Step| Op::Compare(comparison, a, b);
        let op = match self.tree[id] {
            Node::Scaled(Exact(-1.0), _) => Op::Neg(self.operand(id, 0)),
            Node::Scaled(Exact(factor), _) => {
                Op::Mul(self.operand(id, 0), self.coefficient(factor))
            }
            Node::Apply(operator, ref operands) => match operator {
                Operator::Sum => return self.chain(id, Op::Add),
                Operator::Product => return self.chain(id, Op::Mul),
                Operator::Quotient => return self.chain(id, Op::Div),
                Operator::Max => return self.chain(id, binary(Binary::Max)),
                Operator::Min => return self.chain(id, binary(Binary::Min)),
                Operator::LogSumExp => return self.chain(id, binary(Binary::LogAddExp)),
                Operator::Atan2 => return self.chain(id, binary(Binary::Atan2)),
                Operator::Less => return self.chain(id, compare(Comparison::Less)),
                Operator::AtMost => return self.chain(id, compare(Comparison::LessOrEqual)),
                Operator::Equal => return self.chain(id, compare(Comparison::Equal)),
                Operator::Power => match self.tree.value(operands[1]) {
                    None => return self.chain(id, binary(Binary::Pow)),
                    Some(power)
                        if power.fract() == 0.0 && power.abs() <= LARGEST_FIXED_EXPONENT =>
                    {
                        Op::Binary(
                            Binary::Powf,
                            self.operand(id, 0),
                            self.push(Op::constant(power)),
                        )
                    }
                    Some(_) => return self.chain(id, binary(Binary::Powf)),
                },
                Operator::If => Op::Select(
                    self.operand(id, 0),
                    self.operand(id, 1),
                    self.operand(id, 2),
                ),
                Operator::Function(function) => Op::Unary(function, self.operand(id, 0)),
            },
            Node::Number(_) | Node::Variable(_) | Node::Defined(_) => {
                unreachable!("a leaf is a slot or a coefficient")
            }
        };
        self.push(op)
    }
}
