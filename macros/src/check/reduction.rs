//! Sums and their relatives, over an iterator or over a whole vector.

use proc_macro2::Ident;

use super::Checker;
use super::function::{REDUCTIONS, reduction_named};
use super::rank::Rank;
use super::tree::{Id, Operation, Reads};
use crate::diagnostic::{mistake, nearest, text_of, wrong_count};
use crate::parse::syntax::{self, Expr};

impl Checker<'_> {
    /// `name(body for …)`
    pub(super) fn reduction(
        &mut self,
        name: &Ident,
        body: &Expr,
        clauses: &[syntax::Clause],
    ) -> Id {
        let depth = self.binders.len();
        let reads = self
            .enter_clauses(clauses)
            .into_iter()
            .fold(Reads::default(), Reads::and);
        let body = self.expression(body);
        self.binders.truncate(depth);
        let Some((_, fold, _)) = reduction_named(name) else {
            let similar = nearest(
                &name.to_string(),
                REDUCTIONS.iter().map(|reduction| reduction.0),
            );
            let help = similar.map_or(
                "write `sum`, `prod`, `max`, `min`, `norm` or `logsumexp`".to_owned(),
                |similar| format!("write `{similar}`"),
            );
            return self.fail(mistake(
                name,
                format!("`{name}` does not take a `for`"),
                help,
            ));
        };
        let clauses = clauses.to_vec();
        let reads = reads.and(self.tree.reads(body)).outside(self.binders.len());
        if name != "norm" {
            return self.tree.reduce(fold, body, clauses, reads);
        }
        let two = self.tree.number(2.0);
        let square = self.tree.power(body, two);
        let total = self.tree.reduce(fold, square, clauses, reads);
        self.tree.apply("sqrt", vec![total])
    }

    /// `dot(a, b)`, `quad(q, x)`, or a reduction of one vector, if this call is any of them.
    pub(super) fn contraction(
        &mut self,
        expr: &Expr,
        name: &Ident,
        arguments: &[Expr],
    ) -> Option<Id> {
        let is_scalar = |argument: &Expr| self.rank(argument) == Rank::Scalar;
        let operation = match (name.to_string().as_str(), arguments) {
            ("dot", [_, _]) => Operation::Dot,
            ("quad", [_, _]) => Operation::Quad,
            ("dot", _) => {
                return Some(self.fail(wrong_count(name, 2, arguments.len(), "dot(c, x)")));
            }
            ("quad", _) => {
                return Some(self.fail(wrong_count(name, 2, arguments.len(), "quad(q, x)")));
            }
            (_, [only]) if !is_scalar(only) => Operation::Reduce(reduction_named(name)?.2),
            ("max" | "min", _) => return None,
            _ => {
                reduction_named(name)?;
                let errors = self.errors.len();
                self.operands_of(arguments);
                if self.errors.len() > errors {
                    return Some(self.taint());
                }
                let message = format!("`{name}` needs a `for`, or one vector");
                let help = format!("write `{name}(x[i] for i in 0..n)` or `{name}(x)`");
                return Some(self.fail(mistake(name, message, help)));
            }
        };
        let errors = self.errors.len();
        let operands = self.operands_of(arguments);
        let scalar = arguments.iter().find(|x| self.rank(x) == Rank::Scalar);
        if let Some(scalar) = scalar.filter(|_| self.errors.len() == errors) {
            let message = format!(
                "`{name}` takes vectors, but `{}` is one number",
                text_of(&scalar.tokens)
            );
            let help = "write a whole name such as `x`, a slice such as `x[k, ..]`, or `[a, b]`";
            return Some(self.fail(mistake(&scalar.tokens, message, help)));
        }
        if matches!(operation, Operation::Dot) {
            self.common_length(&[(operands[0], &arguments[0]), (operands[1], &arguments[1])]);
        }
        let vector = (self.tree).operation(operation, operands, text_of(&expr.tokens));
        Some(self.tree.scalar(vector))
    }

    fn operands_of(&mut self, arguments: &[Expr]) -> Vec<Id> {
        let operand = |argument: &Expr| {
            if let Some((_, number)) = self.whole_name(argument)
                && self.declarations[number].arity == 0
            {
                self.promote(number);
            }
            let id = self.vector(argument);
            if let Some(call) = self.tree.call_mut(id) {
                call.is_reduced = true;
            }
            id
        };
        arguments.iter().map(operand).collect()
    }
}
