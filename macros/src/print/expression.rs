//! Expressions and clauses as mathematics.
//!
//! Each operand is rendered once. Rendering it in two ways, to pick one, would double the time with
//! each level of nesting.

use super::notation::Notation;
use crate::name::spelling;
use crate::parse::cursor::Tokens;
use crate::parse::syntax::{Clause, Expr, Factor, Kind};
use crate::scan;

/// How tightly an expression holds together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Sum,
    /// A big operator, which takes in all factors to its right.
    Operator,
    Product,
    Power,
    Atom,
}

/// Whether it is only names and indices, as the path of a part is.
fn is_path(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Index(inner, _) | Kind::Field(inner, _) => is_path(inner),
        kind => matches!(kind, Kind::Name(_)),
    }
}

impl Notation {
    pub fn expression(self, expr: &Expr) -> String {
        self.bound(expr, Binding::Sum)
    }

    pub fn list(self, exprs: &[Expr]) -> String {
        exprs
            .iter()
            .map(|expr| self.expression(expr))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// An expression, in parentheses if it binds less tightly than `needed`.
    fn bound(self, expr: &Expr, needed: Binding) -> String {
        let (text, binding) = self.render(expr);
        if binding < needed {
            self.parentheses(&text)
        } else {
            text
        }
    }

    fn render(self, expr: &Expr) -> (String, Binding) {
        let atom = match &expr.kind {
            Kind::Sum(terms) => return (self.sum(terms), Binding::Sum),
            Kind::Product(factors) => return (self.product(factors), Binding::Product),
            Kind::Power(base, exponent) => {
                let exponent = match self {
                    Notation::Latex => format!("{{{}}}", self.expression(exponent)),
                    _ => self.bound(exponent, Binding::Power),
                };
                return (
                    format!("{}^{exponent}", self.bound(base, Binding::Atom)),
                    Binding::Power,
                );
            }
            Kind::Reduce(name, body, clauses) => {
                return self.reduction(&spelling(name), body, clauses);
            }
            Kind::Number(value) if self == Notation::Latex && self.number(*value).contains('^') => {
                return (self.number(*value), Binding::Product);
            }
            Kind::Number(value) => self.number(*value),
            Kind::Name(name) => self.name(&spelling(name)),
            Kind::Index(receiver, group) => {
                let indices = Tokens::inside(group);
                let indices = indices
                    .group(0, proc_macro2::Delimiter::Parenthesis)
                    .filter(|_| indices.len() == 1)
                    .map_or(indices.clone(), Tokens::inside);
                self.subscript(&self.bound(receiver, Binding::Atom), &self.rust(&indices))
            }
            Kind::Call(callee, arguments) => {
                let function = crate::tokens::text(quote::quote!(#callee));
                let is_product =
                    self == Notation::Latex && (function == "dot" || function == "quad");
                return (
                    self.call(&function, arguments),
                    if is_product {
                        Binding::Product
                    } else {
                        Binding::Atom
                    },
                );
            }
            Kind::Field(receiver, name) if is_path(receiver) => {
                self.member(receiver, &self.name(&spelling(name)))
            }
            Kind::Method(receiver, name, arguments)
                if name == "objective" && arguments.is_empty() && is_path(receiver) =>
            {
                self.member(receiver, &(self.operator("objective") + "()"))
            }
            Kind::Method(receiver, name, arguments)
                if !matches!(
                    receiver.kind,
                    Kind::Name(_) | Kind::Rust | Kind::Field(..) | Kind::Method(..)
                ) =>
            {
                let operands: Vec<String> = [&**receiver]
                    .into_iter()
                    .chain(arguments)
                    .map(|operand| self.expression(operand))
                    .collect();
                self.operator(&spelling(name)) + &self.parentheses(&operands.join(", "))
            }
            Kind::If(condition, then, otherwise) => {
                let (condition, then, otherwise) = (
                    self.rust(condition),
                    self.expression(then),
                    self.expression(otherwise),
                );
                let cases = format!(
                    "\\begin{{cases}} {then} & \\text{{if }} {condition} \\\\ {otherwise} & \\text{{otherwise}} \\end{{cases}}"
                );
                self.pick(format!("({then} if {condition}, else {otherwise})"), cases)
            }
            Kind::Array(items) => self.brackets(&self.list(items)),
            Kind::Each(body, clauses) => {
                let (body, over) = (self.expression(body), self.clauses(clauses));
                self.brackets(&format!("{body}{}{over}", self.pick(" for ", " \\mid ")))
            }
            Kind::Reference(inner) => return self.render(inner),
            _ => self.rust(&expr.tokens),
        };
        (atom, Binding::Atom)
    }

    fn member(self, receiver: &Expr, name: &str) -> String {
        format!("{}.{name}", self.bound(receiver, Binding::Atom))
    }

    pub fn subscript(self, name: &str, indices: &str) -> String {
        self.pick(
            format!("{name}[{indices}]"),
            format!("{{{name}}}_{{{indices}}}"),
        )
    }

    fn sum(self, terms: &[(bool, Expr)]) -> String {
        let term = |(at, (negative, term)): (usize, &(bool, Expr))| {
            let sign = [["", "-"], [" + ", " - "]][at.min(1)][usize::from(*negative)];
            let is_leading_sign =
                at == 0 && !negative && matches!(&term.kind, Kind::Sum(inner) if inner.len() == 1);
            sign.to_owned()
                + &self.bound(
                    term,
                    if is_leading_sign {
                        Binding::Sum
                    } else {
                        Binding::Operator
                    },
                )
        };
        terms.iter().enumerate().map(term).collect()
    }

    fn product(self, factors: &[(Factor, Expr)]) -> String {
        let mut text = String::new();
        for (at, (operator, factor)) in factors.iter().enumerate() {
            let is_last = at + 1 == factors.len() && *operator == Factor::Times;
            let is_leading_sign =
                at == 0 && matches!(&factor.kind, Kind::Sum(inner) if inner.len() == 1);
            let is_over = |at: usize| {
                self == Notation::Latex && matches!(factors.get(at), Some((Factor::Over, _)))
            };
            let tight = self.bound(
                factor,
                if is_leading_sign || is_over(at.max(1)) {
                    Binding::Sum
                } else if is_last {
                    Binding::Operator
                } else {
                    Binding::Power
                },
            );
            text = match operator {
                _ if at == 0 => tight,
                _ if is_over(at) => format!("\\frac{{{text}}}{{{tight}}}"),
                Factor::Over => text + " / " + &tight,
                Factor::Times => text + self.pick("·", " \\cdot ") + &tight,
                Factor::Modulo => text + self.pick(" mod ", " \\bmod ") + &tight,
            };
        }
        text
    }

    fn call(self, function: &str, arguments: &[Expr]) -> String {
        let atom = |at: usize| self.bound(&arguments[at], Binding::Atom);
        match (function, arguments.len(), self) {
            ("abs", 1, Notation::Latex) => format!("\\left|{}\\right|", self.list(arguments)),
            ("abs", 1, _) => format!("|{}|", self.list(arguments)),
            ("sqrt", 1, Notation::Latex) => format!("\\sqrt{{{}}}", self.list(arguments)),
            ("dot", 2, Notation::Latex) => format!("{{{}^\\top {}}}", atom(0), atom(1)),
            ("quad", 2, Notation::Latex) if matches!(arguments[1].kind, Kind::Name(_)) => {
                format!("{{{1}^\\top {0} \\, {1}}}", atom(0), atom(1))
            }
            _ => self.operator(function) + &self.parentheses(&self.list(arguments)),
        }
    }

    fn reduction(self, name: &str, body: &Expr, clauses: &[Clause]) -> (String, Binding) {
        let (sign, command) = match name {
            "sum" => ("Σ", "\\sum".to_owned()),
            "prod" => ("Π", "\\prod".to_owned()),
            _ => (name, format!("\\mathop{{{}}}", self.operator(name))),
        };
        let (over, body) = (
            self.clauses(clauses),
            self.bound(
                body,
                if sign == name {
                    Binding::Atom
                } else {
                    Binding::Operator
                },
            ),
        );
        (
            self.pick(
                format!("{sign}{{{over}}} {body}"),
                format!("{command}_{{{over}}} {body}"),
            ),
            Binding::Operator,
        )
    }

    /// What a `for` runs through.
    pub fn items(self, items: &syn::Expr) -> String {
        match scan::range(items) {
            Some((start, end, inclusive)) if self == Notation::Latex => {
                let last = match scan::integer(end) {
                    _ if inclusive => self.rust(end),
                    Some(end) => end.saturating_sub(1).to_string(),
                    None => self.rust(end) + " - 1",
                };
                format!("\\{{{}, \\dots, {last}\\}}", self.rust(start))
            }
            _ => self.rust(items),
        }
    }

    pub fn clauses(self, clauses: &[Clause]) -> String {
        let clause = |clause: &Clause| match clause {
            Clause::For {
                pattern: None,
                items,
            } => self.items(items),
            Clause::For { pattern, items } => format!(
                "{} {} {}",
                self.rust(pattern),
                self.pick("∈", "\\in"),
                self.items(items)
            ),
            Clause::If(condition) => self.rust(condition),
        };
        clauses
            .iter()
            .map(clause)
            .collect::<Vec<_>>()
            .join(self.pick(", ", ",\\; "))
    }
}
