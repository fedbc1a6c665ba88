//! The forward and the reverse mode, as transformations that write derivatives onto a tape.
//!
//! A derivative that vanishes by structure is never written, so it meets no infinite factor.

use super::op::{Binary, Node, Op, Unary};
use super::writer::Writer;
use crate::linalg::sort;

/// The slopes that may not vanish, each with its slot, in ascending order.
pub type Gradient = Vec<(u32, Node)>;

/// Where the second derivatives start in the jet of a binary function.
const SECOND_OF_PAIR: u8 = 3;

impl Writer {
    /// The gradient of each of `results` in the first `active` slots.
    pub fn forward(&mut self, results: &[Node], active: usize) -> Vec<Gradient> {
        let needed = self.needed(results, active);
        let mut gradients: Vec<Gradient> = Vec::with_capacity(needed.len());
        for (node, needed) in (0..).map(Node).zip(needed) {
            let of = |node: Node| &gradients[node.index()];
            let gradient = match self.ops()[node.index()] {
                _ if !needed => Vec::new(),
                Op::Input(slot) => vec![(slot, self.constant(1.0))],
                Op::Select(condition, a, b) => {
                    let zero = self.constant(0.0);
                    merge(of(a), of(b), |a, b| {
                        self.push(Op::Select(condition, a.unwrap_or(zero), b.unwrap_or(zero)))
                    })
                }
                _ => {
                    let mut total = Vec::new();
                    for (operand, partial) in self.partials(node) {
                        total = merge(&total, of(operand), |sum, slope| {
                            let term = slope.map(|slope| self.push(Op::Mul(partial, slope)));
                            self.sum(sum, term)
                        });
                    }
                    total
                }
            };
            gradients.push(gradient);
        }
        let gradient = |node: &Node| gradients[node.index()].clone();
        results.iter().map(gradient).collect()
    }

    /// The gradient of `Σ weight · result`, over pairs `(result, weight)`.
    pub fn reverse(&mut self, seeds: &[(Node, Node)], active: usize) -> Gradient {
        let results: Vec<Node> = seeds.iter().map(|seed| seed.0).collect();
        let needed = self.needed(&results, active);
        let mut ops = self.ops().iter().zip(&needed);
        if ops.any(|(op, &needed)| needed && matches!(op, Op::Select(..))) {
            return self.weighted_forward(seeds, &results, active);
        }
        let mut adjoints: Vec<Option<Node>> = vec![None; needed.len()];
        for &(result, weight) in seeds {
            adjoints[result.index()] = Some(self.sum(adjoints[result.index()], Some(weight)));
        }
        let mut gradient = Vec::new();
        for at in (0..needed.len()).rev().filter(|&at| needed[at]) {
            let Some(adjoint) = adjoints[at] else {
                continue;
            };
            if let Op::Input(slot) = self.ops()[at] {
                gradient.push((slot, adjoint));
            }
            for (operand, partial) in self.partials(Node(at as u32)) {
                let term = self.push(Op::Mul(adjoint, partial));
                adjoints[operand.index()] = Some(self.sum(adjoints[operand.index()], Some(term)));
            }
        }
        sort::by(&mut gradient, Ord::cmp);
        gradient
    }

    /// A reverse sweep would send a zero into the branch not taken, where it could meet a NaN.
    fn weighted_forward(
        &mut self,
        seeds: &[(Node, Node)],
        results: &[Node],
        active: usize,
    ) -> Gradient {
        let mut total = Vec::new();
        for (gradient, &(_, weight)) in self.forward(results, active).iter().zip(seeds) {
            total = merge(&total, gradient, |sum, slope| {
                let term = slope.map(|slope| self.push(Op::Mul(weight, slope)));
                self.sum(sum, term)
            });
        }
        total
    }

    /// Which nodes lie on a path from a differentiated slot to a result.
    fn needed(&self, results: &[Node], active: usize) -> Vec<bool> {
        let end = results.iter().map(|node| node.index() + 1).max();
        let ops = &self.ops()[..end.unwrap_or(0)];
        let mut varies: Vec<bool> = Vec::with_capacity(ops.len());
        for op in ops {
            varies.push(match *op {
                Op::Input(slot) => (slot as usize) < active,
                _ => op.operands().any(|node| varies[node.index()]),
            });
        }
        let mut needed = vec![false; ops.len()];
        for node in results {
            needed[node.index()] = varies[node.index()];
        }
        for (at, op) in ops.iter().enumerate().rev() {
            if needed[at] {
                op.operands()
                    .for_each(|node| needed[node.index()] = varies[node.index()]);
            }
        }
        needed
    }

    fn sum(&mut self, a: Option<Node>, b: Option<Node>) -> Node {
        match (a, b) {
            (Some(a), Some(b)) => self.push(Op::Add(a, b)),
            (Some(only), None) | (None, Some(only)) => only,
            (None, None) => self.constant(0.0),
        }
    }

    /// Each operand of a node, with the node's slope in it.
    fn partials(&mut self, node: Node) -> Vec<(Node, Node)> {
        let (one, minus_one) = (self.constant(1.0), self.constant(-1.0));
        match self.ops()[node.index()] {
            Op::Neg(a) => vec![(a, minus_one)],
            Op::Add(a, b) => vec![(a, one), (b, one)],
            Op::Sub(a, b) => vec![(a, one), (b, minus_one)],
            Op::Mul(a, b) if a == b => vec![(a, self.push(Op::Add(a, a)))],
            Op::Mul(a, b) => vec![(a, b), (b, a)],
            Op::Div(a, b) => {
                let reciprocal = self.push(Op::Div(one, b));
                let ratio = self.push(Op::Mul(node, reciprocal));
                vec![(a, reciprocal), (b, self.push(Op::Neg(ratio)))]
            }
            Op::Unary(Unary::Sin, a) => vec![(a, self.push(Op::Unary(Unary::Cos, a)))],
            Op::Unary(Unary::Cos, a) => {
                let sine = self.push(Op::Unary(Unary::Sin, a));
                vec![(a, self.push(Op::Neg(sine)))]
            }
            Op::Unary(Unary::Exp, a) => vec![(a, node)],
            Op::Unary(Unary::Floor | Unary::Signum, _) => Vec::new(),
            Op::Unary(..) | Op::Binary(..) => self.entries_of_jet(node, 1),
            Op::Derivative(of, entry) => match self.ops()[of.index()] {
                Op::Unary(Unary::Abs, _) | Op::Binary(Binary::Max | Binary::Min, ..) => Vec::new(),
                Op::Unary(..) => self.entries_of_jet(of, entry + 1),
                _ => self.entries_of_jet(of, SECOND_OF_PAIR + entry - 1),
            },
            _ => Vec::new(),
        }
    }

    /// The operands of a function, with the entries of its jet from `first` on.
    fn entries_of_jet(&mut self, function: Node, first: u8) -> Vec<(Node, Node)> {
        let op = self.ops()[function.index()];
        let is_power = matches!(op, Op::Binary(Binary::Powf, ..));
        let differentiated = op.operands().take(if is_power { 1 } else { 2 });
        differentiated
            .zip(first..)
            .map(|(operand, entry)| (operand, self.push(Op::Derivative(function, entry))))
            .collect()
    }
}

/// Combines two gradients, slot by slot.
fn merge(
    left: &[(u32, Node)],
    right: &[(u32, Node)],
    mut combine: impl FnMut(Option<Node>, Option<Node>) -> Node,
) -> Gradient {
    let mut merged = Vec::with_capacity(left.len().max(right.len()));
    let (mut left, mut right) = (left.iter().peekable(), right.iter().peekable());
    while let Some(&&(slot, _)) = left.peek().into_iter().chain(right.peek()).min() {
        let [a, b] = [&mut left, &mut right]
            .map(|side| side.next_if(|entry| entry.0 == slot).map(|entry| entry.1));
        merged.push((slot, combine(a, b)));
    }
    merged
}
