//! Calls of the language's functions, in either form.

use proc_macro2::Ident;

use super::Checker;
use super::tree::{Fold, Id};
use crate::diagnostic::{mistake, nearest, text_of, wrong_count};
use crate::parse::cursor::Tokens;
use crate::parse::syntax::{Expr, Kind};

const UNARY: [&str; 25] = [
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
    "exp", "exp_m1", "ln", "ln_1p", "log2", "log10", "sqrt", "cbrt", "abs", "sigmoid", "softplus",
    "xlogx", "erf",
];
const BINARY: [&str; 4] = ["atan2", "hypot", "max", "min"];
/// Methods that are not also functions, with their numbers of operands.
const METHODS: [(&str, usize); 3] = [("powi", 2), ("powf", 2), ("recip", 1)];

/// A name, how it folds the terms of a `for`, and the library's kernel that folds a vector so.
pub type Reduction = (&'static str, Fold, &'static str);

pub const REDUCTIONS: [Reduction; 6] = [
    ("sum", Fold::Sum, "Linear"),
    ("prod", Fold::Product, "Product"),
    ("max", Fold::Max, "Max"),
    ("min", Fold::Min, "Min"),
    ("logsumexp", Fold::LogSumExp, "LogSumExp"),
    ("norm", Fold::Sum, "Root"),
];

pub fn reduction_named(name: &Ident) -> Option<Reduction> {
    REDUCTIONS.into_iter().find(|reduction| name == reduction.0)
}

fn is_contraction(name: &Ident) -> bool {
    name == "dot" || name == "quad" || reduction_named(name).is_some()
}

fn functions() -> impl Iterator<Item = (&'static str, usize)> {
    UNARY
        .into_iter()
        .map(|name| (name, 1))
        .chain(BINARY.map(|name| (name, 2)))
}

pub fn is_built_in(callee: &Tokens) -> bool {
    let name = callee.ident(0).filter(|_| callee.len() == 1);
    name.is_some_and(|name| {
        name == "log" || is_contraction(name) || functions().any(|x| name == x.0)
    })
}

pub fn is_built_in_method(name: &Ident, arguments: &[Expr]) -> bool {
    (functions().chain(METHODS)).any(|method| name == method.0 && method.1 == arguments.len() + 1)
}

fn ambiguous_log(name: &Ident) -> syn::Error {
    mistake(
        name,
        "`log` could mean more than one base",
        "write `ln`, `log10` or `log2`",
    )
}

impl Checker<'_> {
    pub(super) fn expressions<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Vec<Id> {
        exprs
            .into_iter()
            .map(|expr| self.expression(expr))
            .collect()
    }

    pub(super) fn method(
        &mut self,
        expr: &Expr,
        receiver: &Expr,
        name: &Ident,
        arguments: &[Expr],
    ) -> Id {
        let known = functions()
            .chain(METHODS)
            .find(|function| name == function.0);
        let Some((function, _)) = known.filter(|known| known.1 == arguments.len() + 1) else {
            if self.rank(receiver).has_axes() && self.mentions_model(&receiver.tokens) {
                return self.fail(self.foreign_member(&receiver.tokens, name));
            }
            if !self.mentions_model(&receiver.tokens) || self.is_plain_rust(receiver) {
                return self.data(&expr.tokens);
            }
            let error = match known {
                Some((_, 1)) => wrong_count(name, 0, arguments.len(), &format!("x.{name}()")),
                Some(_) => wrong_count(name, 1, arguments.len(), &format!("x.{name}(y)")),
                None if name == "log" => ambiguous_log(name),
                None => {
                    let similar = nearest(
                        &name.to_string(),
                        functions().chain(METHODS).map(|function| function.0),
                    );
                    let help = similar.map_or("use one of the model's functions, or your own that is generic over `vincolo::Real`".to_owned(), |similar| format!("write `{similar}`"));
                    mistake(
                        name,
                        format!("a model's expression has no method `{name}`"),
                        help,
                    )
                }
            };
            return self.fail(error);
        };
        let operands = self.operands(function, [receiver].into_iter().chain(arguments));
        let id = match function {
            "powi" | "powf" => self.tree.power(operands[0], operands[1]),
            "recip" => self.tree.product(vec![(true, operands[0])]),
            _ => self.tree.apply(function, operands),
        };
        self.tree.describe(id, &text_of(&expr.tokens))
    }

    fn operands<'e>(
        &mut self,
        function: &str,
        exprs: impl IntoIterator<Item = &'e Expr>,
    ) -> Vec<Id> {
        let operand = |expr: &Expr| self.elementary(expr, |v| format!("{function}({v})"));
        exprs.into_iter().map(operand).collect()
    }

    /// Whether a model's name in this expression would be misplaced anyway.
    fn is_plain_rust(&self, expr: &Expr) -> bool {
        match &expr.kind {
            Kind::Method(receiver, ..) => {
                !self.mentions_model(&receiver.tokens) || self.is_plain_rust(receiver)
            }
            Kind::Index(receiver, _) => self.whole_name(receiver).is_none(),
            Kind::Field(..) => self.whole_name(expr).is_none(),
            Kind::Rust | Kind::Array(_) | Kind::Invalid(_) => true,
            _ => false,
        }
    }

    pub(super) fn call(&mut self, expr: &Expr, callee: &Tokens, arguments: &[Expr]) -> Id {
        let name = callee.ident(0).filter(|_| callee.len() == 1);
        match name.and_then(|name| self.built_in(expr, name, arguments)) {
            Some(id) => self.tree.describe(id, &text_of(&expr.tokens)),
            None => self.data(&expr.tokens),
        }
    }

    fn built_in(&mut self, expr: &Expr, name: &Ident, arguments: &[Expr]) -> Option<Id> {
        if let Some(id) = self.contraction(expr, name, arguments) {
            return Some(id);
        }
        if name == "log" {
            self.expressions(arguments);
            return Some(self.fail(ambiguous_log(name)));
        }
        let (function, wanted) = functions().find(|function| name == function.0)?;
        let operands = self.operands(function, arguments);
        Some(
            if operands.len() == wanted
                || (operands.len() > wanted && matches!(function, "max" | "min"))
            {
                self.tree.apply(function, operands)
            } else {
                self.fail(wrong_count(
                    name,
                    wanted,
                    operands.len(),
                    &format!("{name}({})", ["a", "b"][..wanted].join(", ")),
                ))
            },
        )
    }
}
