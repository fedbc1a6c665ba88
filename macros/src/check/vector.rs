//! Turns written expressions into checked vectors.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use super::expression::without_parentheses;
use super::rank::Rank;
use super::reference::identity;
use super::scope::Place;
use super::tree::{Degree, Id, Operation, Reads, Vector};
use super::{Checker, Tail};
use crate::diagnostic::{mistake, text_of};
use crate::parse::rust;
use crate::parse::syntax::{Clause, Expr, Factor, Kind};

fn entries(count: usize) -> String {
    format!("{count} {}", if count == 1 { "entry" } else { "entries" })
}

impl Checker<'_> {
    /// An expression of any rank. Which it has may not be known until the model is built.
    pub(super) fn vector(&mut self, expr: &Expr) -> Id {
        let text = text_of(&expr.tokens);
        if let Some(error) = self.wrong_member(expr) {
            return self.fail(error);
        }
        if self.rank(expr) == Rank::Scalar {
            let scalar = self.expression(expr);
            return self.tree.one(scalar, text);
        }
        if let Some(temporal) = self.temporal(expr) {
            return self.temporal_vector(expr, &temporal);
        }
        match &expr.kind {
            Kind::Name(ident) => match self.declared(ident) {
                Some(number) => self.slice(expr, ident, number, None),
                None => self.vector_data(expr),
            },
            Kind::Field(..) => match self.whole_name(expr) {
                Some((ident, number)) => self.slice(expr, ident, number, None),
                None if self.mentions_model(&expr.tokens) => self.as_scalar(expr, text),
                None => self.vector_data(expr),
            },
            Kind::Index(receiver, brackets) => match self.whole_name(receiver) {
                Some((ident, number)) => self.slice(expr, ident, number, Some(brackets)),
                None if self.picks_from_vector(receiver, brackets) => {
                    self.pick(expr, receiver, brackets)
                }
                None if self.refuse_index(brackets) => self.taint(),
                None => self.vector_data(expr),
            },
            Kind::Reference(inner) if self.rank(inner).has_axes() => self.vector(inner),
            Kind::Reference(inner) if self.mentions_model(&inner.tokens) => self.vector(inner),
            Kind::Array(items) if !self.is_rust_array(expr) => self.list(items, text),
            Kind::Each(body, clauses) => self.comprehension(body, clauses, text),
            Kind::Sum(terms) => self.vector_sum(terms, text),
            Kind::Product(factors) if factors.iter().all(|x| x.0 != Factor::Modulo) => {
                self.vector_product(factors, text)
            }
            Kind::If(condition, then, otherwise) => {
                self.vector_choice(condition, [then, otherwise], text)
            }
            Kind::Call(..) | Kind::Method(..) if self.is_users_call(expr) => {
                match self.users_call(expr) {
                    Some((call, degree, reads)) => {
                        (self.tree).vector(Vector::Call(call), text, (degree, reads), None)
                    }
                    None => self.taint(),
                }
            }
            Kind::Product(_) | Kind::Invalid(_) => self.as_scalar(expr, text),
            _ if self.mentions_model(&expr.tokens) => self.as_scalar(expr, text),
            _ => self.vector_data(expr),
        }
    }

    fn as_scalar(&mut self, expr: &Expr, text: String) -> Id {
        let scalar = self.scalar(expr);
        self.tree.one(scalar, text)
    }

    /// Whether it is a `let` of a function's result, which no use has yet shown to be a vector.
    pub(super) fn is_undecided(&self, expr: &Expr) -> bool {
        let name = match &expr.kind {
            Kind::Index(receiver, _) if self.rank(expr) == Rank::Unknown => receiver,
            _ => expr,
        };
        self.whole_name(name).is_some_and(|(_, number)| {
            let declaration = &self.declarations[number];
            matches!(declaration.tail, Tail::Undecided { .. }) && !self.rank(expr).has_axes()
        })
    }

    /// As [`Checker::vector`], in a place that does not suggest that a `let` is one.
    pub(super) fn operand(&mut self, expr: &Expr) -> Id {
        match self.is_undecided(expr) {
            true => self.as_scalar(expr, text_of(&expr.tokens)),
            false => self.vector(expr),
        }
    }

    fn vector_data(&mut self, expr: &Expr) -> Id {
        match rust(&without_parentheses(&expr.tokens)) {
            Ok(data) => {
                let reads = self.rust(&data, Place::Data);
                let (node, key) = (Vector::Data(data.to_token_stream()), identity(&data));
                let text = text_of(&data);
                (self.tree).vector(node, text, (Degree::Data, reads), Some(key))
            }
            Err(error) => self.fail(error),
        }
    }

    /// `[a, b]`, or rows of those.
    fn list(&mut self, items: &[Expr], text: String) -> Id {
        let row = |item: &'_ Expr| match &item.kind {
            Kind::Array(row) => Some(row.len()),
            _ => None,
        };
        let columns = items.first().and_then(row);
        let mut cells = Vec::new();
        for item in items {
            match &item.kind {
                Kind::Array(cells_of_row) if row(item) == columns => {
                    cells.extend(self.expressions(cells_of_row));
                }
                _ if row(item) != columns => {
                    let message = "the rows of this matrix differ in length";
                    return self.fail(mistake(&item.tokens, message, "make them alike"));
                }
                _ if self.rank(item).has_axes() => {
                    let help = "list the elements, or give each vector a constraint of its own";
                    return self.fail(mistake(&item.tokens, "`[ … ]` does not join vectors", help));
                }
                _ => cells.push(self.expression(item)),
            }
        }
        let (joint, length) = (self.tree.joint(&cells), cells.len());
        let id = (self.tree).vector(Vector::List(cells, columns), text, joint, None);
        self.tree.measure(id, columns.is_none().then_some(length))
    }

    /// `[body for …]`
    fn comprehension(&mut self, body: &Expr, clauses: &[Clause], text: String) -> Id {
        let depth = self.binders.len();
        let reads = self.enter_clauses(clauses);
        let body = self.expression(body);
        self.binders.truncate(depth);
        let reads = reads.into_iter().fold(self.tree.reads(body), Reads::and);
        let joint = (self.tree.degree(body), reads.outside(depth));
        let id = (self.tree).vector(Vector::Each(body, clauses.to_vec()), text, joint, None);
        let length = super::layout(clauses, false).literal_length();
        self.tree.measure(id, length)
    }

    /// The length that is known of any of some vectors, or an error on the first that differs.
    pub(super) fn common_length(&mut self, vectors: &[(Id, &Expr)]) -> Option<usize> {
        let measured = |&(id, expr): &(Id, &'_ Expr)| {
            Some((
                self.tree.length(id)?,
                text_of(&expr.tokens),
                expr.tokens.clone(),
            ))
        };
        let mut known = vectors.iter().filter_map(measured);
        let (length, first, _) = known.next()?;
        let Some((other, second, tokens)) = known.find(|other| other.0 != length) else {
            for &(id, _) in vectors {
                self.demand_length(id, length);
            }
            return Some(length);
        };
        let message = format!(
            "`{first}` has {}, but `{second}` has {other}",
            entries(length)
        );
        let help = format!(
            "give both one length; `v[0..{}]` is a part of a vector",
            length.min(other)
        );
        self.fail(mistake(tokens, message, help));
        None
    }

    /// Lets rustc check the length of a vector that a user's function gives.
    pub(super) fn demand_length(&mut self, id: Id, length: usize) {
        if let Some(call) = self.tree.call_mut(id) {
            call.length = Some(length);
        }
    }

    fn vector_sum(&mut self, terms: &[(bool, Expr)], text: String) -> Id {
        let (mut scalars, mut vectors, mut signs) = (Vec::new(), Vec::new(), Vec::new());
        for (negative, term) in terms {
            if self.rank(term) == Rank::Scalar {
                scalars.push((*negative, self.expression(term)));
            } else {
                vectors.push((self.vector(term), term));
                signs.push(*negative);
            }
        }
        let length = self.common_length(&vectors);
        let mut operands: Vec<Id> = vectors.iter().map(|vector| vector.0).collect();
        if !scalars.is_empty() {
            let scalar = self.tree.sum(scalars);
            operands.push(self.tree.one(scalar, text.clone()));
            signs.push(false);
        }
        let id = self.tree.operation(Operation::Sum(signs), operands, text);
        self.tree.measure(id, length)
    }

    fn vector_product(&mut self, factors: &[(Factor, Expr)], text: String) -> Id {
        let ranks: Vec<Rank> = factors.iter().map(|x| self.rank(&x.1)).collect();
        if let Some(error) = self.misused_vector(factors, &ranks) {
            return self.fail(error);
        }
        // No matrix can stand on the right of a vector of the model.
        let is_rust = |at: usize| self.is_rust_array(&factors[at].1);
        let vector = (0..ranks.len()).rfind(|&at| ranks[at] == Rank::Vector && !is_rust(at));
        let (mut above, mut below, mut operands) = (Vec::new(), Vec::new(), Vec::new());
        let mut keeps_length = true;
        for (at, (operator, factor)) in factors.iter().enumerate() {
            let is_scalar = match ranks[at] {
                Rank::Scalar => true,
                Rank::Unknown => vector.is_some_and(|last| at > last || self.is_undecided(factor)),
                _ => false,
            };
            match operator {
                Factor::Over => below.push((false, self.expression(factor))),
                _ if is_scalar => above.push((false, self.expression(factor))),
                _ => {
                    keeps_length &= Some(at) == vector;
                    operands.push(self.vector(factor));
                }
            }
        }
        let length = operands.last().and_then(|&last| self.tree.length(last));
        if !above.is_empty() {
            let scalar = self.tree.product(above);
            operands.insert(0, self.tree.one(scalar, text.clone()));
        }
        let mut id = match operands[..] {
            [only] => only,
            _ => (self.tree).operation(Operation::Product, operands, text.clone()),
        };
        if !below.is_empty() {
            let divisor = self.tree.product(below);
            let operands = vec![id, self.tree.one(divisor, text.clone())];
            id = self.tree.operation(Operation::Quotient, operands, text);
        }
        self.tree.measure(id, length.filter(|_| keeps_length))
    }

    /// The error for a vector that divides, or that multiplies another.
    fn misused_vector(&self, factors: &[(Factor, Expr)], ranks: &[Rank]) -> Option<syn::Error> {
        let mut earlier: Option<&Expr> = None;
        for ((operator, factor), rank) in factors.iter().zip(ranks).filter(|x| x.1.has_axes()) {
            if *operator == Factor::Over {
                let help = "write the elements, as in `[v[i] / w[i] for i in 0..n]`";
                return Some(mistake(&factor.tokens, "a vector cannot divide", help));
            }
            if let Some(left) = earlier {
                let (a, b) = (&left.tokens, &factor.tokens);
                let both: TokenStream = quote!(#a #b);
                let (a, b) = (text_of(a), text_of(b));
                return Some(match rank {
                    Rank::Matrix => mistake(
                        both,
                        "a matrix stands on the left of the vector that it multiplies",
                        format!("write `{b} * {a}`, or `quad({b}, {a})` for a quadratic form"),
                    ),
                    _ => mistake(
                        both,
                        "`*` does not multiply two vectors",
                        format!(
                            "write `dot({a}, {b})`, or the elements, as in `[v[i] * w[i] for i in 0..n]`"
                        ),
                    ),
                });
            }
            // Plain Rust in brackets may be the rows of a matrix.
            earlier = (*rank == Rank::Vector && !self.is_rust_array(factor)).then_some(factor);
        }
        None
    }

    /// The error for a vector where one number is wanted.
    pub(super) fn refuse_vector(&mut self, expr: &Expr) -> Id {
        let earlier = self.errors.len();
        self.vector(expr);
        if self.errors.len() > earlier {
            return self.taint();
        }
        let text = text_of(&expr.tokens);
        let (what, element) = match (self.rank(expr), self.whole_name(expr)) {
            (Rank::Matrix, Some(_)) => ("a matrix", format!("`{text}[i, j]`")),
            (Rank::Matrix, None) => ("a matrix", "an element".to_owned()),
            (_, Some(_)) => ("a vector", format!("`{text}[i]`")),
            (_, None) => ("a vector", "an element".to_owned()),
        };
        self.fail(mistake(
            &expr.tokens,
            format!("`{text}` is {what}, but one number is wanted here"),
            format!("write {element}, or reduce it with `sum`, `norm` or `dot`"),
        ))
    }

    /// An operand of a power or a function, neither of which acts on a vector's elements.
    pub(super) fn elementary(&mut self, expr: &Expr, applied: impl Fn(&str) -> String) -> Id {
        if !self.rank(expr).has_axes() {
            return self.scalar(expr);
        }
        let (text, each) = (text_of(without_parentheses(&expr.tokens)), applied("v[i]"));
        let squares = match each == "v[i]^2" {
            true => format!("`dot({text}, {text})` for the sum of squares, or "),
            false => String::new(),
        };
        self.fail(mistake(
            &expr.tokens,
            format!("`{text}` is a vector, but powers and functions take one number"),
            format!("write {squares}the elements, as in `sum({each} for i in 0..n)`"),
        ))
    }
}
