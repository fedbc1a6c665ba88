//! The `time` statement, and `der`, `integral` and values at one time.

use proc_macro2::{Ident, Span};
use quote::quote;

use super::rank::Rank;
use super::tree::{Degree, Id, Operation};
use super::{Checker, Element, Role};
use crate::diagnostic::{mistake, text_of, wrong_count};
use crate::parse::cursor::Tokens;
use crate::parse::syntax::{Body, Domain, Expr, Kind, Statement};
use crate::parse::whole;

/// A call that the language of time gives a meaning.
pub enum Temporal<'e> {
    Derivative(&'e Ident, &'e [Expr]),
    Integral(&'e Ident, &'e [Expr]),
    /// What stands before the parentheses, and what in them.
    Sample(Expr, &'e [Expr]),
}

impl Temporal<'_> {
    pub fn operand(&self) -> Option<&Expr> {
        match self {
            Self::Derivative(_, [operand]) | Self::Integral(_, [operand]) => Some(operand),
            Self::Sample(operand, _) => Some(operand),
            _ => None,
        }
    }
}

impl Checker<'_> {
    /// Notes what a statement says of time. `number` is its declaration.
    pub(super) fn declare_time(&mut self, statement: &Statement, number: usize) {
        match &statement.body {
            Body::Variable { time: Some(_), .. } => {}
            Body::Time(_) if self.time.is_none() => self.time = Some(number),
            Body::Time(_) => self.errors.push(mistake(
                &statement.names[0],
                "a model has one `time` at most",
                "make each phase or experiment a model of its own, and this one's `part`",
            )),
            _ => return,
        }
        self.declarations[number].is_timed = true;
    }

    pub(super) fn name_of_time(&self) -> String {
        let name = |number: usize| self.declarations[number].ident.to_string();
        self.time.map_or("t".to_owned(), name)
    }

    /// Whether a call of this name is the model's, and not Rust's.
    pub(super) fn is_word_of_time(&self, ident: &Ident) -> bool {
        (self.time.is_some() && (ident == "der" || ident == "integral"))
            || (self.declared(ident)).is_some_and(|number| self.takes_a_time(number))
    }

    /// In a model with a time, to call any variable is to ask for its value at one.
    fn takes_a_time(&self, number: usize) -> bool {
        let declaration = &self.declarations[number];
        declaration.is_timed
            || (self.time.is_some() && matches!(declaration.role, Role::Variable | Role::Broken))
    }

    pub(super) fn time(&mut self, number: usize, ends: &[Expr; 2]) -> Element {
        let earlier = self.mentions.len();
        let ids = [0, 1].map(|at| self.expression(&ends[at]));
        let is_late = |(ident, degree): &&(Ident, Degree)| {
            self.declared(ident).is_some_and(|used| {
                degree.has_variables()
                    && (used > number || self.declarations[used].role == Role::Let)
            })
        };
        let both = &ends.each_ref().map(|end| &end.tokens);
        if let Some((ident, _)) = self.mentions[earlier..].iter().find(is_late) {
            let message = format!("the ends of a time come before it, but `{ident}` does not");
            let help = "declare the variable above the `time`, and write out a `let` of variables";
            self.fail(mistake(ident, message, help));
        } else if self.tree.joint(&ids).1.time && !self.tainted {
            let message = "the ends of a time cannot change with time";
            self.fail(mistake(
                quote!(#(#both)*),
                message,
                "write data, a parameter or a variable",
            ));
        } else if let [Some(from), Some(to)] = ids.map(|id| self.tree.literal(id))
            && from >= to
            && !self.tainted
        {
            let message = format!("this time ends at {to}, which is not after {from}");
            self.fail(mistake(
                quote!(#(#both)*),
                message,
                "put the earlier end first",
            ));
        }
        let moves = self.tree.joint(&ids).0.has_variables();
        let declaration = &mut self.declarations[number];
        declaration.degree = if moves {
            Degree::Linear
        } else {
            Degree::Parameter
        };
        Element::Time(ids)
    }

    /// The `(t)` of the variable with the declaration `number`.
    pub(super) fn check_function_of_time(&mut self, number: usize, time: &Ident, domain: &Domain) {
        let name = &self.declarations[number].ident;
        let (message, help) = match (self.time, domain) {
            _ if self.tainted => return,
            (None, _) => (
                format!("`{name}` is a function of `{time}`, but the model has no `time`"),
                format!("write `time {time} in 0..=10;` above this"),
            ),
            (own, _) if self.declared(time) != own => (
                format!("`{time}` is not the model's time"),
                format!("write `{}`", self.name_of_time()),
            ),
            (Some(own), _) if own > number => (
                format!("`{time}` is used before its `time`"),
                "move that `time` above this one".to_owned(),
            ),
            (_, Domain::Set { .. }) => (
                "a function of time cannot lie in a set".to_owned(),
                "write the set as bounds and constraints".to_owned(),
            ),
            _ => return,
        };
        self.fail(mistake(time, message, help));
    }

    /// Lets the mentions from `earlier` on use the time, even if its ends are variables.
    pub(super) fn excuse_time(&mut self, earlier: usize) {
        let mut recent = self.mentions.split_off(earlier);
        recent.retain(|(ident, _)| self.time.is_none() || self.declared(ident) != self.time);
        self.mentions.extend(recent);
    }

    pub(super) fn objective(&mut self, value: &Expr) -> Id {
        let id = self.expression(value);
        if !self.tree.reads(id).time || self.tainted {
            return id;
        }
        let text = text_of(&value.tokens);
        self.fail(mistake(
            &value.tokens,
            "the objective is one number, but this has a value at every time",
            format!("write `integral({text})`, or take each function at one time, as in `x(end)`"),
        ))
    }

    /// The declaration that a name or an element belongs to.
    fn declaration_under(&self, expr: &Expr) -> Option<usize> {
        let name = match &expr.kind {
            Kind::Index(name, _) => name,
            _ => expr,
        };
        Some(self.whole_name(name)?.1)
    }

    pub(super) fn temporal<'e>(&self, expr: &'e Expr) -> Option<Temporal<'e>> {
        let (callee, arguments) = match &expr.kind {
            Kind::Call(callee, arguments) => (callee.clone(), arguments),
            Kind::Method(part, name, arguments) if self.part_of(part).is_some() => {
                let part = &part.tokens;
                (
                    Tokens::new(quote!(#part.#name), Span::call_site()),
                    arguments,
                )
            }
            _ => return None,
        };
        let first = callee.ident(0)?;
        let is_operator = self.time.is_some() && self.declared(first).is_none();
        match &expr.kind {
            Kind::Call(own, _) if is_operator && own.len() == 1 && first == "der" => {
                return Some(Temporal::Derivative(own.ident(0)?, arguments));
            }
            Kind::Call(own, _) if is_operator && own.len() == 1 && first == "integral" => {
                return Some(Temporal::Integral(own.ident(0)?, arguments));
            }
            _ if is_operator && first == "der" => {
                return Some(Temporal::Sample(whole(callee), arguments));
            }
            _ => self.declared(first)?,
        };
        let operand = whole(callee);
        (self.takes_a_time(self.declaration_under(&operand)?))
            .then_some(Temporal::Sample(operand, arguments))
    }

    pub(super) fn rank_of_temporal(&self, temporal: &Temporal<'_>) -> Rank {
        match temporal.operand() {
            Some(operand) if self.rank(operand).has_axes() || self.is_open(operand) => {
                self.rank(operand)
            }
            _ => Rank::Scalar,
        }
    }

    pub(super) fn temporal_scalar(&mut self, expr: &Expr, temporal: &Temporal<'_>) -> Id {
        let vector = self.temporal_vector(expr, temporal);
        match self.tree.is_vector(vector) {
            true => self.tree.scalar(vector),
            false => vector,
        }
    }

    pub(super) fn temporal_vector(&mut self, expr: &Expr, temporal: &Temporal<'_>) -> Id {
        let (operation, operand, time) = match *temporal {
            Temporal::Derivative(_, [operand]) => match self.not_a_state(operand) {
                Some(error) => return self.fail(error),
                None => (Operation::Derivative, operand, None),
            },
            Temporal::Integral(_, [operand]) => (Operation::Integral, operand, None),
            Temporal::Derivative(name, given) => {
                return self.fail(wrong_count(name, 1, given.len(), "der(x)"));
            }
            Temporal::Integral(name, given) => {
                return self.fail(wrong_count(name, 1, given.len(), "integral(u^2)"));
            }
            Temporal::Sample(ref operand, [time]) => (Operation::Sample, operand, Some(time)),
            Temporal::Sample(ref operand, _) => {
                let help = format!(
                    "write `{}(0)`; indices go in square brackets",
                    text_of(&operand.tokens)
                );
                return self.fail(mistake(
                    &expr.tokens,
                    "a function of time takes one time",
                    help,
                ));
            }
        };
        let value = match self.rank_of_temporal(temporal) {
            Rank::Scalar => {
                let scalar = self.expression(operand);
                self.tree.one(scalar, text_of(&operand.tokens))
            }
            _ => self.vector(operand),
        };
        let mut operands = vec![value];
        if let Some(time) = time {
            let when = self.expression(time);
            if let Some(error) = self.wrong_sample((operand, value), (time, when)) {
                return self.fail(error);
            }
            if self.tree.reads(when).time {
                return value;
            }
            operands.push(self.tree.one(when, text_of(&time.tokens)));
        }
        let id = self
            .tree
            .operation(operation, operands, text_of(&expr.tokens));
        self.tree.measure(id, self.tree.length(value))
    }

    fn wrong_sample(
        &self,
        (operand, value): (&Expr, Id),
        (time, when): (&Expr, Id),
    ) -> Option<syn::Error> {
        let is_own_time = self.time.is_some() && self.declaration_under(time) == self.time;
        match (self.tree.reads(value).time, self.tree.reads(when).time) {
            _ if self.tainted => None,
            (false, _) => Some(self.not_of_time(operand)),
            (_, true) if !is_own_time => Some(mistake(
                &time.tokens,
                "a function can be read at one time or at all, but not at a delay",
                "write a number, data, a parameter or a variable; model a delay by a chain of lags",
            )),
            _ => None,
        }
    }

    fn not_of_time(&self, operand: &Expr) -> syn::Error {
        let text = text_of(&operand.tokens);
        let help = format!(
            "put `({})` after it where it is declared",
            self.name_of_time()
        );
        mistake(
            &operand.tokens,
            format!("`{text}` is not a function of time"),
            help,
        )
    }

    /// The error for an operand of `der` that is no variable of time.
    fn not_a_state(&self, operand: &Expr) -> Option<syn::Error> {
        let help = match (self.temporal(operand), &operand.kind) {
            (Some(Temporal::Sample(inner, [time])), _)
                if self.declaration_under(time) == self.time =>
            {
                return self.not_a_state(&inner);
            }
            (Some(Temporal::Sample(inner, times)), _) => {
                let times: Vec<String> = times.iter().map(|x| text_of(&x.tokens)).collect();
                format!(
                    "write `der({})({})`",
                    text_of(&inner.tokens),
                    times.join(", ")
                )
            }
            (Some(Temporal::Derivative(..)), _) => {
                "give the first derivative a variable: `der(x) == v; der(v) == …`".to_owned()
            }
            (_, Kind::Array(items)) => return items.iter().find_map(|x| self.not_a_state(x)),
            _ => match self
                .declaration_under(operand)
                .map(|x| &self.declarations[x])
            {
                Some(own) if own.role == Role::Broken => return None,
                Some(own) if own.role == Role::Variable => {
                    return (!own.is_timed).then(|| self.not_of_time(operand));
                }
                _ => "write out the chain rule, or give this a variable and an equation".to_owned(),
            },
        };
        let message = "`der` takes a variable that is a function of time";
        Some(mistake(&operand.tokens, message, help))
    }
}
