//! Builds arithmetic nodes: folds literals, gathers data into single coefficients, and turns the
//! formulas that people type into their numerically stable forms.

use super::tree::{Degree, Fold, Id, Node, Operation, Reads, Tree, Vector};
use crate::parse::syntax::Clause;

/// A product of more factors than this is built as a balanced tree, to keep it shallow.
const LONGEST_CHAIN: usize = 8;

impl Tree {
    pub fn number(&mut self, value: f64) -> Id {
        self.add(
            Node::Number(value),
            Degree::Data,
            Reads::default(),
            Some(format!("{value:?}")),
        )
    }

    fn arithmetic(&mut self, operator: &str, node: Node, degree: Degree) -> Id {
        let operands = node.operands();
        self.add(
            node,
            degree,
            self.joint(&operands).1,
            Some(format!("{operator}{operands:?}")),
        )
    }

    fn is_data(&self, id: Id) -> bool {
        self.degree(id) == Degree::Data
    }

    pub fn negated(&mut self, id: Id) -> Id {
        self.sum(vec![(true, id)])
    }

    pub fn sum(&mut self, terms: Vec<(bool, Id)>) -> Id {
        let (data, mut rest): (Vec<_>, Vec<_>) =
            terms.into_iter().partition(|term| self.is_data(term.1));
        let signed = |&(negative, id): &(bool, Id)| {
            self.literal(id)
                .map(|value| if negative { -value } else { value })
        };
        match data.iter().map(signed).sum::<Option<f64>>() {
            _ if data.is_empty() => {}
            Some(total) => rest.push((false, self.number(total))),
            None if rest.is_empty() => rest = data,
            None => rest.push((false, self.sum(data))),
        }
        match rest[..] {
            [(false, only)] => only,
            _ => {
                let signs: String = rest
                    .iter()
                    .map(|term| if term.0 { '-' } else { '+' })
                    .collect();
                let node = Node::Sum(rest);
                let degree = self.joint(&node.operands()).0;
                self.arithmetic(&signs, node, degree)
            }
        }
    }

    fn times(&mut self, a: Id, b: Id) -> Id {
        match (self.literal(a), self.literal(b)) {
            (Some(a), Some(b)) => self.number(a * b),
            (Some(1.0), _) => b,
            (_, Some(1.0)) => a,
            _ => self.arithmetic(
                "*",
                Node::Product(a, b),
                self.degree(a).times(self.degree(b)),
            ),
        }
    }

    fn over(&mut self, a: Id, b: Id) -> Id {
        match (self.literal(a), self.literal(b)) {
            (Some(a), Some(b)) => self.number(a / b),
            _ => self.arithmetic(
                "/",
                Node::Quotient(a, b),
                self.degree(a).times(self.degree(b).curved()),
            ),
        }
    }

    pub fn remainder(&mut self, a: Id, b: Id) -> Id {
        self.arithmetic("%", Node::Remainder(a, b), Degree::Data)
    }

    fn multiplied(&mut self, factors: &[Id]) -> Id {
        if factors.len() > LONGEST_CHAIN {
            let (left, right) = factors.split_at(factors.len() / 2);
            let (left, right) = (self.multiplied(left), self.multiplied(right));
            return self.times(left, right);
        }
        let one = self.number(1.0);
        factors
            .iter()
            .fold(one, |product, &factor| self.times(product, factor))
    }

    fn ratio(&mut self, above: &[Id], below: &[Id]) -> Id {
        let numerator = self.multiplied(above);
        if below.len() > LONGEST_CHAIN {
            let denominator = self.multiplied(below);
            return self.over(numerator, denominator);
        }
        below
            .iter()
            .fold(numerator, |ratio, &divisor| self.over(ratio, divisor))
    }

    /// The product of factors, each with whether it divides. Its data comes out in front.
    pub fn product(&mut self, factors: Vec<(bool, Id)>) -> Id {
        let (mut data, mut rest) = ([Vec::new(), Vec::new()], [Vec::new(), Vec::new()]);
        for (divides, mut id) in factors {
            let side = usize::from(divides);
            while let Some((coefficient, inner)) = self.peel(id) {
                data[side].push(coefficient);
                id = inner;
            }
            match self.exponent_in_one_plus_exp(id) {
                _ if self.is_data(id) => data[side].push(id),
                Some(exponent) if divides => {
                    let negated = self.negated(exponent);
                    rest[0].push(self.apply("sigmoid", vec![negated]));
                }
                _ => rest[side].push(id),
            }
        }
        self.pair_logarithms(&mut rest[0]);
        let (coefficient, rest) = (
            self.ratio(&data[0], &data[1]),
            self.ratio(&rest[0], &rest[1]),
        );
        self.times(coefficient, rest)
    }

    /// Splits data, or a sign, off the front of an expression that is not all data.
    fn peel(&mut self, id: Id) -> Option<(Id, Id)> {
        match &self[id] {
            _ if self.is_data(id) => None,
            &Node::Product(data, rest) if self.is_data(data) => Some((data, rest)),
            Node::Sum(terms) if terms.len() == 1 => {
                let inner = terms[0].1;
                Some((self.number(-1.0), inner))
            }
            _ => None,
        }
    }

    /// Replaces `u · ln(u)` by `xlogx(u)`, which is defined at zero.
    fn pair_logarithms(&mut self, factors: &mut Vec<Id>) {
        let mut at = 0;
        while at < factors.len() {
            let partner = self
                .argument_of("ln", factors[at])
                .and_then(|u| factors.iter().position(|&factor| factor == u));
            if let Some(partner) = partner {
                factors[at] = self.apply("xlogx", vec![factors[partner]]);
                factors.remove(partner);
            } else {
                at += 1;
            }
        }
    }

    fn argument_of(&self, function: &str, id: Id) -> Option<Id> {
        match &self[id] {
            Node::Apply(name, arguments) if *name == function => Some(arguments[0]),
            _ => None,
        }
    }

    pub fn is_sum_of_squares(&self, id: Id) -> bool {
        match &self[id] {
            Node::Apply("powf", operands) => self.literal(operands[1]) == Some(2.0),
            &Node::Product(a, b) => {
                a == b || (self.literal(a) > Some(0.0) && self.is_sum_of_squares(b))
            }
            Node::Sum(terms) => terms
                .iter()
                .all(|&(negative, term)| !negative && self.is_sum_of_squares(term)),
            &Node::Reduce(Fold::Sum, body, _) => self.is_sum_of_squares(body),
            _ => false,
        }
    }

    /// 1 if a term is plainly convex, as a convex function of affine arguments, and −1 if it is
    /// plainly concave.
    pub fn bend(&self, id: Id) -> Option<f64> {
        let (function, arguments) = match &self[id] {
            Node::Apply(function, arguments) => (*function, arguments.clone()),
            &Node::Reduce(Fold::LogSumExp, body, _) => ("logaddexp", vec![body]),
            &Node::Product(a, b) if a == b => ("square", vec![a]),
            &Node::Scalar(vector) => match &self[vector] {
                Node::Vector(Vector::Operation(operation, operands)) => match operation {
                    Operation::Dot if operands[0] == operands[1] => ("square", operands.clone()),
                    Operation::Reduce("LogSumExp") => ("logaddexp", operands.clone()),
                    _ => return None,
                },
                _ => return None,
            },
            _ => return None,
        };
        match function {
            _ if self.joint(&arguments).0 > Degree::Linear => None,
            "powf" => self
                .literal(arguments[1])
                .filter(|&exponent| exponent > 0.0 && exponent % 2.0 == 0.0)
                .map(|_| 1.0),
            "square" | "exp" | "exp_m1" | "cosh" | "softplus" | "xlogx" | "logaddexp" | "abs"
            | "max" | "hypot" => Some(1.0),
            "ln" | "ln_1p" | "log2" | "log10" | "sqrt" | "min" => Some(-1.0),
            _ => None,
        }
    }

    fn two_terms(&self, id: Id) -> Option<[Id; 2]> {
        match &self[id] {
            Node::Sum(terms) => match terms[..] {
                [(false, a), (false, b)] => Some([a, b]),
                _ => None,
            },
            _ => None,
        }
    }

    /// The `u` of `1 + exp(u)`.
    fn exponent_in_one_plus_exp(&self, id: Id) -> Option<Id> {
        let [a, b] = self.two_terms(id)?;
        [(a, b), (b, a)]
            .into_iter()
            .find(|&(one, _)| self.literal(one) == Some(1.0))
            .and_then(|(_, other)| self.argument_of("exp", other))
    }

    /// A form of `ln(argument)` that cannot overflow on the way, if there is one.
    fn stable_logarithm(&mut self, argument: Id) -> Option<Id> {
        if let Some(exponent) = self.exponent_in_one_plus_exp(argument) {
            return Some(self.apply("softplus", vec![exponent]));
        }
        match self[argument].clone() {
            Node::Apply("sigmoid", arguments) => {
                let negated = self.negated(arguments[0]);
                let softplus = self.apply("softplus", vec![negated]);
                Some(self.negated(softplus))
            }
            Node::Sum(terms) if terms.len() > 1 => {
                let exponent = |&(negative, term): &(bool, Id)| {
                    self.argument_of("exp", term).filter(|_| !negative)
                };
                let exponents = terms.iter().map(exponent).collect::<Option<_>>()?;
                Some(self.apply("logaddexp", exponents))
            }
            Node::Reduce(Fold::Sum, body, clauses) => {
                let exponent = self.argument_of("exp", body)?;
                Some(self.reduce(Fold::LogSumExp, exponent, clauses, self.reads(argument)))
            }
            _ => None,
        }
    }

    pub fn apply(&mut self, function: &'static str, arguments: Vec<Id>) -> Id {
        let stable = match function {
            "ln" => self.stable_logarithm(arguments[0]),
            "ln_1p" => self
                .argument_of("exp", arguments[0])
                .map(|exponent| self.apply("softplus", vec![exponent])),
            _ => None,
        };
        let degree = self.joint(&arguments).0.curved();
        stable
            .unwrap_or_else(|| self.arithmetic(function, Node::Apply(function, arguments), degree))
    }

    pub fn power(&mut self, base: Id, exponent: Id) -> Id {
        let degree = match (self.literal(base), self.literal(exponent)) {
            (Some(base), Some(exponent)) => return self.number(base.powf(exponent)),
            (_, Some(1.0)) => return base,
            (_, Some(0.5)) => return self.apply("sqrt", vec![base]),
            (_, Some(0.0)) => self.degree(base).min(Degree::Linear),
            (_, Some(2.0)) => self.degree(base).times(self.degree(base)),
            _ => self.joint(&[base, exponent]).0.curved(),
        };
        let function = if self.degree(exponent).has_variables() {
            "pow"
        } else {
            "powf"
        };
        self.arithmetic(
            function,
            Node::Apply(function, vec![base, exponent]),
            degree,
        )
    }

    /// `then` where two sides compare as `function` says, and `otherwise` elsewhere.
    pub fn select(&mut self, function: &'static str, operands: [Id; 4]) -> Id {
        let (sides, branches) = (self.joint(&operands[..2]).0, self.joint(&operands[2..]).0);
        let node = Node::Apply(function, operands.into());
        self.arithmetic(function, node, sides.curved().max(branches))
    }

    /// A scalar among vectors.
    pub fn one(&mut self, scalar: Id, text: String) -> Id {
        let key = Some(format!("one {scalar:?}"));
        self.vector(Vector::One(scalar), text, self.joint(&[scalar]), key)
    }

    /// The number in a vector that has no axis.
    pub fn scalar(&mut self, vector: Id) -> Id {
        let (degree, reads) = self.joint(&[vector]);
        let key = Some(format!("scalar {vector:?}"));
        self.add(Node::Scalar(vector), degree, reads, key)
    }

    pub fn operation(&mut self, operation: Operation, operands: Vec<Id>, text: String) -> Id {
        let (highest, reads) = self.joint(&operands);
        let degrees: Vec<Degree> = operands.iter().map(|&id| self.degree(id)).collect();
        let degree = match operation {
            Operation::Sum(_) | Operation::Reduce("Linear") => highest,
            Operation::Product | Operation::Dot => {
                degrees.into_iter().fold(Degree::Data, Degree::times)
            }
            Operation::Quotient => degrees[0].times(degrees[1].curved()),
            Operation::Quad => degrees[0].times(degrees[1]).times(degrees[1]),
            Operation::Reduce(_) => highest.curved(),
            // The mesh may have variables of its own, and a transcription finds the true degree.
            Operation::Derivative | Operation::Integral | Operation::Sample => {
                highest.max(Degree::Linear)
            }
        };
        let time = reads.time && !matches!(operation, Operation::Integral | Operation::Sample);
        let reads = Reads { time, ..reads };
        let key = Some(format!("{operation:?}{operands:?}"));
        self.vector(
            Vector::Operation(operation, operands),
            text,
            (degree, reads),
            key,
        )
    }

    pub fn reduce(&mut self, fold: Fold, body: Id, clauses: Vec<Clause>, reads: Reads) -> Id {
        let degree = if fold == Fold::Sum {
            self.degree(body)
        } else {
            self.degree(body).curved()
        };
        self.add(Node::Reduce(fold, body, clauses), degree, reads, None)
    }
}
