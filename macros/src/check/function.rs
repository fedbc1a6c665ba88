//! Calls: of the language's functions, in either form, and of the user's own.

use proc_macro2::Ident;
use quote::ToTokens;

use super::Checker;
use super::scan::bare;
use super::scope::Place;
use super::tree::{Argument, Call, Degree, Id, Node, Reads};
use crate::diagnostic::{mistake, nearest, text_of};
use crate::parse::cursor::Tokens;
use crate::parse::rust;
use crate::parse::syntax::{Expr, Kind};

const UNARY: [&str; 25] = [
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
    "exp", "exp_m1", "ln", "ln_1p", "log2", "log10", "sqrt", "cbrt", "abs", "sigmoid", "softplus",
    "xlogx", "erf",
];
const BINARY: [&str; 4] = ["atan2", "hypot", "max", "min"];
/// Methods that are not also functions, with their numbers of operands.
const METHODS: [(&str, usize); 3] = [("powi", 2), ("powf", 2), ("recip", 1)];
/// The most values that one call of a user's function may take from the model. Its dual numbers
/// grow with the square of this.
const MAX_ARGUMENTS: usize = 64;

fn functions() -> impl Iterator<Item = (&'static str, usize)> {
    UNARY
        .into_iter()
        .map(|name| (name, 1))
        .chain(BINARY.map(|name| (name, 2)))
}

fn count(arguments: usize) -> String {
    if arguments == 1 {
        "1 argument".to_owned()
    } else {
        format!("{arguments} arguments")
    }
}

pub fn wrong_count(name: &Ident, wanted: usize, given: usize, usage: &str) -> syn::Error {
    mistake(
        name,
        format!("`{name}` takes {}, but has {given} here", count(wanted)),
        format!("write `{usage}`"),
    )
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
        let operands = self.expressions([receiver].into_iter().chain(arguments));
        match function {
            "powi" | "powf" => self.tree.power(operands[0], operands[1]),
            "recip" => self.tree.product(vec![(true, operands[0])]),
            _ => self.tree.apply(function, operands),
        }
    }

    /// Whether a model's name in this expression would be misplaced anyway.
    fn is_plain_rust(&self, expr: &Expr) -> bool {
        match &expr.kind {
            Kind::Method(receiver, ..) => {
                !self.mentions_model(&receiver.tokens) || self.is_plain_rust(receiver)
            }
            Kind::Index(receiver, _) => self.whole_name(receiver).is_none(),
            Kind::Rust | Kind::Array(_) | Kind::Invalid(_) => true,
            _ => false,
        }
    }

    pub(super) fn call(&mut self, expr: &Expr, callee: &Tokens, arguments: &[Expr]) -> Id {
        if let Some(name) = callee.ident(0).filter(|_| callee.len() == 1)
            && let Some(id) = self.built_in(name, arguments)
        {
            return id;
        }
        if !arguments
            .iter()
            .any(|argument| self.mentions_model(&argument.tokens))
        {
            return self.data(&expr.tokens);
        }
        match self.users_call(callee, arguments) {
            Some((call, degree, reads)) => self.tree.add(Node::Call(call), degree, reads, None),
            None => self.taint(),
        }
    }

    fn built_in(&mut self, name: &Ident, arguments: &[Expr]) -> Option<Id> {
        if let Some(id) = self.contraction(name, arguments) {
            return Some(id);
        }
        if name == "log" {
            self.expressions(arguments);
            return Some(self.fail(ambiguous_log(name)));
        }
        let (function, wanted) = functions().find(|function| name == function.0)?;
        let operands = self.expressions(arguments);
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

    /// A call of a user's function with some of the model's names among its arguments.
    pub(super) fn users_call(
        &mut self,
        callee: &Tokens,
        arguments: &[Expr],
    ) -> Option<(Call, Degree, Reads)> {
        let is_path = rust(callee).is_ok_and(|callee| matches!(callee, syn::Expr::Path(_)));
        if !is_path {
            self.fail(mistake(
                callee,
                "only a named function can take the model's values",
                "write `*` if this is a product",
            ));
            return None;
        }
        let arguments: Vec<Argument> = arguments
            .iter()
            .map(|argument| self.argument(argument))
            .collect();
        let (mut values, mut reads) = (Vec::new(), Reads::default());
        for argument in &arguments {
            match argument {
                Argument::Value(id) => values.push(*id),
                Argument::Array { items, .. } => values.extend(items),
                Argument::Kept(_, kept) => reads = reads.and(*kept),
                Argument::Literal(_) | Argument::Closure(_) => {}
            }
        }
        if values.len() > MAX_ARGUMENTS {
            let message = format!(
                "`{}` is given more than {MAX_ARGUMENTS} of the model's values",
                text_of(callee)
            );
            self.fail(mistake(callee, message, "split it into smaller functions"));
        }
        let (degree, inner) = self.tree.joint(&values);
        let call = Call {
            callee: callee.to_token_stream(),
            arguments,
        };
        (!values.is_empty()).then_some((
            call,
            degree.curved().max(Degree::Parameter),
            reads.and(inner),
        ))
    }

    fn argument(&mut self, argument: &Expr) -> Argument {
        if self.mentions_model(&argument.tokens) {
            let (borrowed, inner) = match &argument.kind {
                Kind::Reference(inner) => (true, &**inner),
                _ => (false, argument),
            };
            return match &inner.kind {
                Kind::Array(items) => Argument::Array {
                    borrowed,
                    items: self.expressions(items),
                },
                _ => Argument::Value(self.expression(argument)),
            };
        }
        match rust(&argument.tokens) {
            Ok(expr) if matches!(bare(&expr), syn::Expr::Closure(_)) => {
                Argument::Closure(expr.into_token_stream())
            }
            Ok(expr) if is_literal(&expr) => Argument::Literal(expr.into_token_stream()),
            Ok(expr) => Argument::Kept(expr.to_token_stream(), self.rust(&expr, Place::Data)),
            Err(error) => Argument::Value(self.fail(error)),
        }
    }
}

fn is_literal(expr: &syn::Expr) -> bool {
    match bare(expr) {
        syn::Expr::Lit(_) => true,
        syn::Expr::Unary(unary) => is_literal(&unary.expr),
        syn::Expr::Reference(reference) => is_literal(&reference.expr),
        syn::Expr::Array(array) => array.elems.iter().all(is_literal),
        _ => false,
    }
}
