//! Turns a tape into instructions on registers, which are reused so that they stay in the cache.

use rustc_hash::FxHashMap;

use super::machine::{Instruction, JET, Register};
use super::op::{Node, Op, Unary};
use crate::linalg::sort;

/// Takes the results that nothing reads.
const DISCARD: Register = 0;
/// These hold the factor and the term that change no number.
const ONE: Register = 1;
const MINUS_ZERO: Register = 2;

/// Registers that are filled before a program runs: a leaf's number, and its register.
pub type Leaves = Vec<(u32, Register)>;

#[derive(Debug, Default)]
pub struct Program {
    pub inputs: Leaves,
    pub coefficients: Leaves,
    pub weights: Leaves,
    /// No instruction writes to these.
    pub constants: Vec<(f64, Register)>,
    pub instructions: Vec<Instruction>,
    /// Where each instruction that gives several results puts them.
    pub jets: Vec<[Register; JET]>,
    pub results: Vec<Register>,
    pub registers: usize,
}

impl Program {
    pub fn new(ops: &[Op], results: &[Node]) -> Self {
        let order = depth_first(ops, results);
        let mut compiler = Compiler {
            ops,
            readers: vec![0; ops.len()],
            is_fused: vec![false; ops.len()],
            jets: FxHashMap::default(),
            homes: vec![DISCARD; ops.len()],
            free: Vec::new(),
            program: Self {
                constants: vec![(1.0, ONE), (-0.0, MINUS_ZERO)],
                registers: MINUS_ZERO as usize + 1,
                ..Self::default()
            },
        };
        let reads = order.iter().flat_map(|node| ops[node.index()].operands());
        for node in reads.chain(results.iter().copied()) {
            compiler.readers[node.index()] += 1;
        }
        order.iter().for_each(|&node| compiler.prepare(node));
        order.iter().for_each(|&node| compiler.emit(node));
        let home = |node: &Node| compiler.homes[node.index()];
        Self {
            results: results.iter().map(home).collect(),
            ..compiler.program
        }
    }
}

/// The nodes that the results need, each as late as it can be, so that few are alive at once.
fn depth_first(ops: &[Op], results: &[Node]) -> Vec<Node> {
    let (mut order, mut seen) = (Vec::new(), vec![false; ops.len()]);
    let mut stack: Vec<(Node, bool)> = results.iter().rev().map(|&node| (node, false)).collect();
    while let Some((node, is_ready)) = stack.pop() {
        if is_ready {
            order.push(node);
        } else if !std::mem::replace(&mut seen[node.index()], true) {
            stack.push((node, true));
            stack.extend(ops[node.index()].operands().map(|node| (node, false)));
        }
    }
    order
}

/// What one instruction gives several results of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Angle(Node),
    Function(Node),
}

struct Compiler<'a> {
    ops: &'a [Op],
    /// How often each node is still to be read.
    readers: Vec<u32>,
    /// Whether a node is a product that the one sum which reads it computes.
    is_fused: Vec<bool>,
    /// The nodes that want each result of a source.
    jets: FxHashMap<Source, [Option<Node>; JET]>,
    homes: Vec<Register>,
    free: Vec<Register>,
    program: Program,
}

impl Compiler<'_> {
    fn entry_of_jet(&self, node: Node) -> Option<(Source, usize)> {
        Some(match self.ops[node.index()] {
            Op::Unary(Unary::Sin, angle) => (Source::Angle(angle), 0),
            Op::Unary(Unary::Cos, angle) => (Source::Angle(angle), 1),
            Op::Unary(..) | Op::Binary(..) => (Source::Function(node), 0),
            Op::Derivative(of, entry) => (Source::Function(of), entry.into()),
            _ => return None,
        })
    }

    /// Gives a leaf its register, and finds the nodes that share an instruction.
    fn prepare(&mut self, node: Node) {
        if let Some((source, entry)) = self.entry_of_jet(node) {
            self.jets.entry(source).or_default()[entry] = Some(node);
        }
        let op = self.ops[node.index()];
        if op.operands().next().is_none() {
            self.place(node);
        }
        let (home, program) = (self.homes[node.index()], &mut self.program);
        match op {
            Op::Input(slot) => program.inputs.push((slot, home)),
            Op::Coefficient(number) => program.coefficients.push((number, home)),
            Op::Weight(output) => program.weights.push((output, home)),
            Op::Constant(bits) => {
                program.constants.push((f64::from_bits(bits), home));
                // The next block of terms reads it too.
                self.readers[node.index()] += 1;
            }
            Op::Add(a, b) | Op::Sub(a, b) => {
                let is_lone_product = |node: &Node| {
                    matches!(self.ops[node.index()], Op::Mul(..)) && self.readers[node.index()] == 1
                };
                if let Some(product) = [a, b].into_iter().find(is_lone_product) {
                    self.is_fused[product.index()] = true;
                }
            }
            _ => {}
        }
    }

    fn place(&mut self, node: Node) -> Register {
        let home = self.free.pop().unwrap_or_else(|| {
            self.program.registers += 1;
            self.program.registers as Register - 1
        });
        self.homes[node.index()] = home;
        home
    }

    /// An instruction reads all its operands before it writes, so it may write to one of them.
    fn read(&mut self, node: Node) -> Register {
        self.readers[node.index()] -= 1;
        if self.readers[node.index()] == 0 {
            self.free.push(self.homes[node.index()]);
        }
        self.homes[node.index()]
    }

    /// The registers of the operands, and then that of the result.
    fn wire<const N: usize>(&mut self, operands: &[Node], node: Node) -> [Register; N] {
        std::array::from_fn(|k| match operands.get(k) {
            Some(&operand) => self.read(operand),
            None => self.place(node),
        })
    }

    /// `±first ± second`, where `first` is a product if either is.
    fn sum(&mut self, mut terms: [(Node, bool); 2], node: Node) -> Instruction {
        sort::by_key(&mut terms, |term| u32::from(!self.is_fused[term.0.index()]));
        let [(first, first_sign), (second, second_sign)] = terms;
        let [a, b] = match self.ops[first.index()] {
            Op::Mul(a, b) if self.is_fused[first.index()] => [self.read(a), self.read(b)],
            _ => [self.read(first), ONE],
        };
        let registers = [a, b, self.read(second), self.place(node)];
        Instruction::Arithmetic(registers, [first_sign, second_sign])
    }

    fn emit(&mut self, node: Node) {
        let instruction = match self.ops[node.index()] {
            Op::Neg(a) => {
                let registers = [self.read(a), ONE, MINUS_ZERO, self.place(node)];
                Instruction::Arithmetic(registers, [true, false])
            }
            Op::Add(a, b) => self.sum([(a, false), (b, false)], node),
            Op::Sub(a, b) => self.sum([(a, false), (b, true)], node),
            Op::Mul(a, b) if !self.is_fused[node.index()] => {
                let registers = [self.read(a), self.read(b), MINUS_ZERO, self.place(node)];
                Instruction::Arithmetic(registers, [false; 2])
            }
            Op::Div(a, b) => Instruction::Div(self.wire(&[a, b], node)),
            Op::Compare(test, a, b) => Instruction::Compare(test, self.wire(&[a, b], node)),
            Op::Select(condition, a, b) => Instruction::Select(self.wire(&[condition, a, b], node)),
            Op::Unary(..) | Op::Binary(..) | Op::Derivative(..) => return self.emit_function(node),
            _ => return,
        };
        self.program.instructions.push(instruction);
    }

    /// The first node of a source computes all of them.
    fn emit_function(&mut self, node: Node) {
        let op = self.ops[node.index()];
        let mut operands = [DISCARD; 2];
        for (register, operand) in operands.iter_mut().zip(op.operands()) {
            *register = self.read(operand);
        }
        let source = self.entry_of_jet(node);
        let Some(wanted) = source.and_then(|(source, _)| self.jets.remove(&source)) else {
            return;
        };
        let homes = wanted.map(|node| node.map_or(DISCARD, |node| self.place(node)));
        let ([a, b], jet) = (operands, self.program.jets.len() as u32);
        self.program.jets.push(homes);
        let is_plain = wanted[1..].iter().all(Option::is_none);
        self.program.instructions.push(match op {
            Op::Unary(Unary::Sin | Unary::Cos, _) => Instruction::SinCos([a, homes[0], homes[1]]),
            Op::Unary(function, _) if is_plain => Instruction::Unary(function, [a, homes[0]]),
            Op::Unary(function, _) => Instruction::UnaryJet(function, a, jet),
            Op::Binary(function, ..) if is_plain => Instruction::Binary(function, [a, b, homes[0]]),
            Op::Binary(function, ..) => Instruction::BinaryJet(function, [a, b], jet),
            _ => unreachable!("a function comes before its derivatives"),
        });
    }
}
