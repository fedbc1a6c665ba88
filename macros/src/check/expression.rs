//! Turns written expressions into checked ones.

use quote::ToTokens;

use super::Checker;
use super::reference::identity;
use super::scan::Scan;
use super::scope::Place;
use super::tree::{Degree, Id, Node};
use crate::diagnostic::mistake;
use crate::parse::cursor::Tokens;
use crate::parse::syntax::{Expr, Factor, Kind};
use crate::parse::{MAX_DEPTH, rust, too_deep};

impl Checker<'_> {
    pub(super) fn expression(&mut self, expr: &Expr) -> Id {
        match &expr.kind {
            Kind::Number(value) => self.tree.number(*value),
            Kind::Name(ident) => match self.declared(ident) {
                Some(number) => self.element(ident, number, None),
                None => self.data(&expr.tokens),
            },
            Kind::Index(receiver, brackets) => self.indexed(expr, receiver, brackets),
            Kind::Rust | Kind::Array(_) | Kind::Reference(_) => self.data(&expr.tokens),
            Kind::Method(receiver, name, arguments) => self.method(expr, receiver, name, arguments),
            Kind::Call(callee, arguments) => self.call(expr, callee, arguments),
            Kind::Reduce(name, body, clauses) => self.reduction(name, body, clauses),
            Kind::If(condition, then, otherwise) => self.choice(condition, then, otherwise),
            Kind::Sum(terms) => {
                let terms = terms
                    .iter()
                    .map(|(negative, term)| (*negative, self.expression(term)))
                    .collect();
                self.tree.sum(terms)
            }
            Kind::Product(factors) => self.product(factors),
            Kind::Power(base, exponent) => {
                let (base, exponent) = (self.expression(base), self.expression(exponent));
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
            Kind::Reference(inner) => self.whole_name(inner),
            _ => None,
        }
    }

    fn indexed(&mut self, expr: &Expr, receiver: &Expr, brackets: &proc_macro2::Group) -> Id {
        if let Some((ident, number)) = self.whole_name(receiver) {
            return self.element(ident, number, Some(brackets));
        }
        if let Kind::Index(inner, _) = &receiver.kind
            && let Some((ident, _)) = self.whole_name(inner)
        {
            return self.fail(mistake(
                brackets,
                "all indices go in one pair of brackets",
                format!("write `{ident}[i, j]`"),
            ));
        }
        if let Kind::Invalid(error) = &receiver.kind
            && receiver.tokens.len() == 1
            && matches!(receiver.tokens[0], proc_macro2::TokenTree::Literal(_))
        {
            return self.fail(error.clone());
        }
        // A variable among the indices of data deserves the same message as among a variable's.
        if let Ok(index) = rust(&Tokens::inside(brackets))
            && Scan::of(&index)
                .free
                .iter()
                .any(|ident| self.declared(ident).is_some())
        {
            self.rust(&index, Place::Index);
            return self.taint();
        }
        self.data(&expr.tokens)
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

    fn choice(&mut self, condition: &syn::Expr, then: &Expr, otherwise: &Expr) -> Id {
        let (depth, reads) = (self.binders.len(), self.rust(condition, Place::Condition));
        let mut branch = |names: &[proc_macro2::Ident], expr: &Expr| -> Id {
            let id = if self.enter(names, condition) {
                self.expression(expr)
            } else {
                self.taint()
            };
            self.binders.truncate(depth);
            id
        };
        let branches = [
            branch(&Scan::of(condition).bound, then),
            branch(&[], otherwise),
        ];
        let (degree, inner) = self.tree.joint(&branches);
        let node = Node::Choice(Box::new(condition.clone()), branches[0], branches[1]);
        self.tree
            .add(node, degree, reads.and(inner).outside(depth), None)
    }
}

/// Parentheses around data were the model's, and rustc would call them unused.
fn without_parentheses(tokens: &Tokens) -> Tokens {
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
