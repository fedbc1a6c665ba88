//! Finds the operation of a tape that spoils a value or a derivative.

use super::Tape;
use super::op::{Node, Op};
use crate::linalg::vector::all_finite;

pub struct Fault {
    /// An operator, or a function of the table.
    pub name: &'static str,
    pub arguments: Vec<f64>,
    pub value: f64,
}

impl Tape {
    /// The first operation that the outputs need and whose value is not finite, or, if
    /// `derivatives` count, one of those.
    pub fn fault(&self, inputs: &[f64], coefficients: &[f64], derivatives: bool) -> Option<Fault> {
        let (mut values, mut varies) = (Vec::new(), Vec::new());
        for &op in &self.ops {
            values.push(match op {
                Op::Input(k) => inputs[k as usize],
                Op::Coefficient(k) => coefficients[k as usize],
                _ => op.evaluate(|node| Some(values[node.index()]))?,
            });
            varies
                .push(matches!(op, Op::Input(_)) || op.operands().any(|node| varies[node.index()]));
        }
        let needed = self.taken(&values);
        (0..self.ops.len()).filter(|&at| needed[at]).find_map(|at| {
            let arguments: Vec<f64> = self.ops[at]
                .operands()
                .map(|node| values[node.index()])
                .collect();
            let (name, is_smooth) = match (self.ops[at], &arguments[..]) {
                (Op::Add(..), _) => ("+", true),
                (Op::Sub(..), _) => ("-", true),
                (Op::Mul(..), _) => ("*", true),
                (Op::Div(..), &[a, b]) => ("/", (a / b / b / b).is_finite()),
                (Op::Unary(function, _), &[x]) => (function.name(), all_finite(&function.jet()(x))),
                (Op::Binary(function, ..), &[a, b]) => {
                    (function.name(), all_finite(&function.jet()(a, b)))
                }
                _ => return None,
            };
            let value = values[at];
            (!value.is_finite() || (derivatives && varies[at] && !is_smooth)).then_some(Fault {
                name,
                arguments,
                value,
            })
        })
    }

    /// Which operations the outputs need, given the way that each choice went.
    fn taken(&self, values: &[f64]) -> Vec<bool> {
        let mut needed = vec![false; self.ops.len()];
        self.outputs
            .iter()
            .for_each(|node| needed[node.index()] = true);
        for (at, &op) in self.ops.iter().enumerate().rev() {
            let is_needed = needed[at];
            let mut need = |node: Node| needed[node.index()] |= is_needed;
            match op {
                Op::Select(condition, a, b) => need(if values[condition.index()] != 0.0 {
                    a
                } else {
                    b
                }),
                _ => op.operands().for_each(need),
            }
        }
        needed
    }
}
