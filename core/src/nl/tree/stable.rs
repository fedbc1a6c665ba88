//! The formulas that `model!` rewrites, since as typed they overflow or are not defined at zero.

use super::{Id, Operator, Tree};
use crate::graph::tape::op::Unary;

impl Tree {
    fn argument_of(&self, function: Unary, id: Id) -> Option<Id> {
        Some(self.operands_of(Operator::Function(function), id)?[0])
    }

    /// `xlogx(u)`, if the two factors are `u` and `ln(u)`.
    pub(super) fn entropy(&mut self, a: Id, b: Id) -> Option<Id> {
        let (_, u) = [(a, b), (b, a)]
            .into_iter()
            .find(|&(logarithm, u)| self.argument_of(Unary::Ln, logarithm) == Some(u))?;
        Some(self.function(Unary::Xlogx, u))
    }

    /// The `u` of `1 + exp(u)`.
    fn exponent_in_one_plus_exp(&self, id: Id) -> Option<Id> {
        match *self.operands_of(Operator::Sum, id)? {
            [power, one] if self.value(one) == Some(1.0) => self.argument_of(Unary::Exp, power),
            _ => None,
        }
    }

    /// `sigmoid(−u)`, if the divisor is `1 + exp(u)`.
    pub(super) fn stable_reciprocal(&mut self, divisor: Id) -> Option<Id> {
        let exponent = self.exponent_in_one_plus_exp(divisor)?;
        let negated = self.scaled(-1.0, exponent);
        Some(self.function(Unary::Sigmoid, negated))
    }

    /// A form of `ln(argument)` that cannot overflow on the way, if there is one.
    pub(super) fn stable_logarithm(&mut self, argument: Id) -> Option<Id> {
        if let Some(exponent) = self.exponent_in_one_plus_exp(argument) {
            return Some(self.function(Unary::Softplus, exponent));
        }
        if let Some(inner) = self.argument_of(Unary::Sigmoid, argument) {
            let negated = self.scaled(-1.0, inner);
            let softplus = self.function(Unary::Softplus, negated);
            return Some(self.scaled(-1.0, softplus));
        }
        let exponents: Vec<Id> = self
            .summands(argument)
            .map(|(scale, part)| self.argument_of(Unary::Exp, part).filter(|_| scale == 1.0))
            .collect::<Option<_>>()?;
        Some(self.apply(Operator::LogSumExp, &exponents))
    }

    /// The components `√c·u`, if `id` is the square root of a sum of `c·u²`.
    pub fn components_of_norm(&mut self, id: Id) -> Option<Vec<Id>> {
        let squares: Vec<(f64, Id)> = self
            .summands(self.argument_of(Unary::Sqrt, id)?)
            .map(|(scale, part)| Some((scale, self.base_of_square(part).filter(|_| scale > 0.0)?)))
            .collect::<Option<_>>()?;
        let component = |(scale, base): (f64, Id)| self.scaled(scale.sqrt(), base);
        Some(squares.into_iter().map(component).collect())
    }
}
