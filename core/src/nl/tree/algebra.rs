//! Builds nodes: works out what has no variable, and moves numbers to the front of products.

use super::{Exact, Id, Node, Operands, Operator, Tree};
use crate::graph::functions;
use crate::graph::tape::op::Unary;

/// The value of an operator, for any number of operands that it takes.
fn evaluate(operator: Operator, values: &[f64]) -> f64 {
    let fold = |pair: fn(f64, f64) -> f64| values[1..].iter().copied().fold(values[0], pair);
    match operator {
        Operator::Sum => fold(|a, b| a + b),
        Operator::Max => fold(functions::max::value),
        Operator::Min => fold(functions::min::value),
        Operator::LogSumExp => fold(functions::logaddexp::value),
        Operator::Product => fold(|a, b| a * b),
        Operator::Quotient => fold(|a, b| a / b),
        Operator::Power => fold(functions::pow::value),
        Operator::Atan2 => fold(f64::atan2),
        Operator::Less => f64::from(values[0] < values[1]),
        Operator::AtMost => f64::from(values[0] <= values[1]),
        Operator::Equal => f64::from(values[0] == values[1]),
        Operator::If => values[if values[0] != 0.0 { 1 } else { 2 }],
        Operator::Function(function) => function.value()(values[0]),
    }
}

impl Tree {
    pub fn number(&mut self, value: f64) -> Id {
        self.add(Node::Number(Exact(value)))
    }

    pub fn variable(&mut self, number: u32) -> Id {
        self.add(Node::Variable(number))
    }

    /// Makes an expression safe to use many times over.
    pub fn defined(&mut self, id: Id) -> Id {
        match self[id] {
            Node::Number(_) | Node::Variable(_) | Node::Defined(_) => id,
            _ => self.add(Node::Defined(id)),
        }
    }

    /// The number in front of an expression, and the rest.
    fn peeled(&self, id: Id) -> (f64, Id) {
        match self[id] {
            Node::Scaled(Exact(factor), inner) => (factor, inner),
            _ => (1.0, id),
        }
    }

    pub fn scaled(&mut self, factor: f64, id: Id) -> Id {
        let (own, inner) = self.peeled(id);
        match (factor * own, self.value(inner)) {
            (factor, Some(value)) => self.number(factor * value),
            (0.0, None) => self.number(0.0),
            (1.0, None) => inner,
            (factor, None) => self.add(Node::Scaled(Exact(factor), inner)),
        }
    }

    pub fn difference(&mut self, a: Id, b: Id) -> Id {
        let negated = self.scaled(-1.0, b);
        self.sum(&[a, negated])
    }

    pub fn sum(&mut self, parts: &[Id]) -> Id {
        let constant: f64 = parts.iter().filter_map(|&part| self.value(part)).sum();
        let varying = parts.iter().filter(|&&part| self.value(part).is_none());
        let mut parts: Operands = varying.copied().collect();
        if constant != 0.0 || parts.is_empty() {
            parts.push(self.number(constant + 0.0));
        }
        match parts[..] {
            [only] => only,
            _ => self.add(Node::Apply(Operator::Sum, parts)),
        }
    }

    pub fn function(&mut self, function: Unary, argument: Id) -> Id {
        self.apply(Operator::Function(function), &[argument])
    }

    /// `operands` are as many as the operator takes, and at least one.
    pub fn apply(&mut self, operator: Operator, operands: &[Id]) -> Id {
        if operands.iter().all(|&operand| self.degree(operand) == 0) {
            let values: Vec<f64> = operands
                .iter()
                .filter_map(|&operand| self.value(operand))
                .collect();
            return self.number(evaluate(operator, &values));
        }
        let simpler = match (operator, operands) {
            (Operator::Sum, _) => Some(self.sum(operands)),
            (Operator::Max | Operator::Min | Operator::LogSumExp, &[only]) => Some(only),
            (Operator::Product, &[a, b]) => Some(self.product(a, b)),
            (Operator::Quotient, &[a, b]) => Some(self.quotient(a, b)),
            (Operator::Power, &[base, exponent]) => self.plain_power(base, exponent),
            (Operator::Function(Unary::Ln), &[argument]) => self.stable_logarithm(argument),
            (Operator::If, &[condition, then, otherwise]) => self
                .value(condition)
                .map(|truth| if truth != 0.0 { then } else { otherwise }),
            _ => None,
        };
        simpler.unwrap_or_else(|| self.add(Node::Apply(operator, operands.into())))
    }

    fn product(&mut self, a: Id, b: Id) -> Id {
        if let Some(factor) = self.value(a) {
            return self.scaled(factor, b);
        }
        if let Some(factor) = self.value(b) {
            return self.scaled(factor, a);
        }
        if let Some(entropy) = self.entropy(a, b) {
            return entropy;
        }
        let ((left, a), (right, b)) = (self.peeled(a), self.peeled(b));
        let product = if a == b {
            let two = self.number(2.0);
            self.apply(Operator::Power, &[a, two])
        } else {
            self.entropy(a, b)
                .unwrap_or_else(|| self.add(Node::Apply(Operator::Product, [a, b][..].into())))
        };
        self.scaled(left * right, product)
    }

    fn quotient(&mut self, a: Id, b: Id) -> Id {
        if let Some(divisor) = self.value(b) {
            return self.scaled(divisor.recip(), a);
        }
        if let Some(sigmoid) = self.stable_reciprocal(b) {
            return self.product(a, sigmoid);
        }
        let (factor, a) = self.peeled(a);
        let quotient = self.add(Node::Apply(Operator::Quotient, [a, b][..].into()));
        self.scaled(factor, quotient)
    }

    fn plain_power(&mut self, base: Id, exponent: Id) -> Option<Id> {
        match self.value(exponent)? {
            0.0 => Some(self.number(1.0)),
            0.5 => Some(self.function(Unary::Sqrt, base)),
            1.0 => Some(base),
            _ => None,
        }
    }
}
