//! Turns written expressions into checked ones.

use proc_macro2::Ident;
use quote::ToTokens;

use super::Checker;
use super::reference::{colon, identity};
use super::scope::Place;
use super::tree::{Degree, Id, Node};
use crate::diagnostic::{mistake, text_of};
use crate::parse::cursor::Tokens;
use crate::parse::syntax::{Expr, Factor, Kind};
use crate::parse::{MAX_DEPTH, rust, too_deep};
use crate::scan::Scan;

impl Checker<'_> {
    /// An expression in a place that takes one number.
    pub(super) fn expression(&mut self, expr: &Expr) -> Id {
        match self.rank(expr).has_axes() {
            true => self.refuse_vector(expr),
            false => self.scalar(expr),
        }
    }

    /// As [`Checker::expression`], for one that is not known to be a vector.
    pub(super) fn scalar(&mut self, expr: &Expr) -> Id {
        if let Some(error) = self.wrong_member(expr) {
            return self.fail(error);
        }
        if let Some(temporal) = self.temporal(expr) {
            return self.temporal_scalar(expr, &temporal);
        }
        match &expr.kind {
            Kind::Number(value) => self.tree.number(*value),
            Kind::Name(ident) => match self.declared(ident) {
                Some(number) => self.element(expr, ident, number, None),
                None => self.data(&expr.tokens),
            },
            Kind::Index(receiver, brackets) => self.indexed(expr, receiver, brackets),
            Kind::Field(receiver, member) => match self.whole_name(expr) {
                Some((ident, number)) => self.element(expr, ident, number, None),
                None => self.field(expr, receiver, member),
            },
            Kind::Method(receiver, name, _) if self.part_of(receiver).is_some() => {
                self.objective_of(receiver, name)
            }
            Kind::Method(receiver, ..) if self.starts_broken(receiver) => self.taint(),
            Kind::Rust => self.plain_rust(&expr.tokens),
            Kind::Array(_) | Kind::Each(..) | Kind::Reference(_) => self.data(&expr.tokens),
            Kind::Call(..) | Kind::Method(..) if self.is_users_call(expr) => match self
                .users_call(expr)
            {
                Some((call, degree, reads)) => self.tree.add(Node::Call(call), degree, reads, None),
                None => self.taint(),
            },
            Kind::Method(receiver, name, arguments) => self.method(expr, receiver, name, arguments),
            Kind::Call(callee, arguments) => self.call(expr, callee, arguments),
            Kind::Reduce(name, body, clauses) => {
                let id = self.reduction(name, body, clauses);
                self.tree.describe(id, &text_of(&expr.tokens))
            }
            Kind::If(condition, then, otherwise) => self.choice(condition, [then, otherwise]),
            Kind::Sum(terms) => {
                let terms = terms
                    .iter()
                    .map(|(negative, term)| (*negative, self.expression(term)))
                    .collect();
                self.tree.sum(terms)
            }
            Kind::Product(factors) => self.product(factors),
            Kind::Power(base, exponent) => {
                let base = self.elementary(base, |v| format!("{v}^{}", text_of(&exponent.tokens)));
                let exponent = self.elementary(exponent, |v| format!("b^{v}"));
                self.tree.power(base, exponent)
            }
            Kind::Invalid(error) => self.fail(error.clone()),
        }
    }

    /// Plain Rust that gives a number.
    pub(super) fn data(&mut self, tokens: &Tokens) -> Id {
        match rust(&without_parentheses(tokens)) {
            Ok(expr) => {
                let reads = self.rust(&expr, Place::Data);
                self.tree.add(
                    Node::Data(expr.to_token_stream()),
                    Degree::Data,
                    reads,
                    Some(format!("data {}", identity(&expr))),
                )
            }
            Err(error) => self.fail(error),
        }
    }

    /// The declaration that an expression names, with no index.
    pub(super) fn whole_name<'e>(&self, expr: &'e Expr) -> Option<(&'e proc_macro2::Ident, usize)> {
        match &expr.kind {
            Kind::Name(ident) => Some((ident, self.declared(ident)?)),
            Kind::Field(receiver, ident) => {
                Some((ident, self.member(self.part_of(receiver)?, ident)?))
            }
            Kind::Reference(inner) => self.whole_name(inner),
            _ => None,
        }
    }

    fn indexed(&mut self, expr: &Expr, receiver: &Expr, brackets: &proc_macro2::Group) -> Id {
        if let Some((ident, number)) = self.whole_name(receiver) {
            return self.element(expr, ident, number, Some(brackets));
        }
        if self.picks_from_vector(receiver, brackets) {
            let picked = self.pick(expr, receiver, brackets);
            return self.tree.scalar(picked);
        }
        if let Kind::Invalid(error) = &receiver.kind
            && receiver.tokens.len() == 1
            && matches!(receiver.tokens[0], proc_macro2::TokenTree::Literal(_))
        {
            return self.fail(error.clone());
        }
        match self.refuse_index(brackets) {
            true => self.taint(),
            false => self.data(&expr.tokens),
        }
    }

    /// Gives a mistake among the indices of data the same message as among a variable's.
    pub(super) fn refuse_index(&mut self, brackets: &proc_macro2::Group) -> bool {
        let inside = Tokens::inside(brackets);
        if let Some(error) = colon(&inside) {
            self.fail(error);
            return true;
        }
        let Ok(index) = rust(&inside) else {
            if inside.split_commas().len() > 1 {
                let help = "write `a[(i, j)]` for a nalgebra matrix, or `a[i][j]` for rows";
                self.fail(mistake(brackets, "data is indexed as in Rust", help));
                return true;
            }
            return false;
        };
        let is_declared = |ident: &Ident| self.declared(ident).is_some();
        let is_wrong = Scan::of(&index).free.iter().any(is_declared);
        if is_wrong {
            self.rust(&index, Place::Index);
        }
        is_wrong
    }

    fn product(&mut self, written: &[(Factor, Expr)]) -> Id {
        let mut factors = Vec::new();
        let mut remainders = 0;
        for (operator, factor) in written {
            let id = self.expression(factor);
            if *operator != Factor::Modulo {
                factors.push((*operator == Factor::Over, id));
                continue;
            }
            let dividend = self.tree.product(factors);
            remainders += 1;
            if remainders > MAX_DEPTH {
                return self.fail(too_deep(factor.tokens.span()));
            }
            if self.tree.joint(&[dividend, id]).0 != Degree::Data {
                return self.fail(mistake(
                    &factor.tokens,
                    "`%` is not continuous, so it takes only data",
                    "use `sin` or `cos` for what repeats",
                ));
            }
            factors = vec![(false, self.tree.remainder(dividend, id))];
        }
        self.tree.product(factors)
    }

    /// The error for what other languages do to a vector with a field or a method.
    pub(super) fn foreign_member(&self, vector: &Tokens, member: &Ident) -> syn::Error {
        let text = text_of(vector);
        let (message, help) = match member.to_string().as_str() {
            "T" | "t" | "transpose" => (
                "a vector of the model has no transpose".to_owned(),
                "write `dot(v, w)` for vᵀw, `quad(q, x)` for xᵀQx, and `a.transpose() * x` for Aᵀx"
                    .to_owned(),
            ),
            name => (
                format!("a vector of the model has no `.{name}`"),
                match name {
                    "dot" => format!("write `dot({text}, w)`"),
                    "norm_squared" => format!("write `dot({text}, {text})`"),
                    "sum" | "prod" | "norm" | "max" | "min" => format!("write `{name}({text})`"),
                    "len" | "size" | "shape" => "use the size that it was declared with".to_owned(),
                    _ => "loop over its indices, as in `sum(x[i] for i in 0..n)`".to_owned(),
                },
            ),
        };
        mistake(member, message, help)
    }

    /// A field of data, unless it is taken of a vector or of what a user's function gives.
    fn field(&mut self, expr: &Expr, receiver: &Expr, member: &Ident) -> Id {
        if self.rank(receiver).has_axes() && self.mentions_model(&receiver.tokens) {
            return self.fail(self.foreign_member(&receiver.tokens, member));
        }
        if self.is_users_call(receiver) {
            let message = "a model cannot read a field of what a function gives";
            return self.fail(mistake(
                member,
                message,
                "return a tuple or an array, and write `let (a, b) = f(…);`",
            ));
        }
        self.data(&expr.tokens)
    }

    /// Plain Rust, unless it is a numbered field of what a user's function gives.
    fn plain_rust(&mut self, tokens: &Tokens) -> Id {
        let mut field = without_parentheses(tokens);
        let receiver = crate::parse::whole(field.take(field.len().saturating_sub(2)));
        if field.eat_punct(".").is_some() && self.is_users_call(&receiver) {
            let help = format!(
                "write `{}[{}]`, or `let (a, b) = f(…);`",
                text_of(&receiver.tokens),
                text_of(&field)
            );
            return self.fail(mistake(field, "a model reads a tuple as a vector", help));
        }
        self.data(tokens)
    }
}

/// Parentheses around data were the model's, and rustc would call them unused.
pub fn without_parentheses(tokens: &Tokens) -> Tokens {
    match tokens.group(0, proc_macro2::Delimiter::Parenthesis) {
        Some(group) if tokens.len() == 1 => without_parentheses(&Tokens::inside(group)),
        _ if tokens.is_punct(0, "+") => {
            let mut rest = tokens.clone();
            rest.take(1);
            without_parentheses(&rest)
        }
        _ => tokens.clone(),
    }
}
