//! Single values at build time: a number for data, and a slot for anything else.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::argument::with_real_arithmetic;
use super::scalar::{Scalar, Target};
use super::straight::literal;
use super::{Lowerer, rust};
use crate::check::tree::{Degree, Fold, Id, Named, Node, Subscript};
use crate::diagnostic::text_of;
use crate::parse::syntax::Clause;

fn infix(operator: TokenStream, operands: &[Scalar]) -> TokenStream {
    let (a, b) = (&operands[0], &operands[1]);
    quote!(#a #operator #b)
}

fn function_value(name: &str, arguments: &[Scalar]) -> TokenStream {
    let name = format_ident!("{name}");
    quote!(__vincolo::functions::#name::value(#(#arguments),*))
}

/// The library's kernel that folds operands as this function of the table does.
pub fn folding_kernel(function: &str) -> Option<&'static str> {
    [
        ("abs", "Abs"),
        ("max", "Max"),
        ("min", "Min"),
        ("logaddexp", "LogSumExp"),
        ("hypot", "Hypot"),
        ("sqrt", "Root"),
    ]
    .iter()
    .find(|pair| pair.0 == function)
    .map(|pair| pair.1)
}

impl Lowerer<'_> {
    fn local(&mut self, value: TokenStream) -> Scalar {
        Scalar::Local(self.bind("number", value))
    }

    pub(super) fn multiply(&mut self, a: &Scalar, b: &Scalar) -> Scalar {
        match (a, b) {
            (Scalar::Literal(a), Scalar::Literal(b)) => Scalar::Literal(a * b),
            (Scalar::Literal(1.0), other) | (other, Scalar::Literal(1.0)) => other.clone(),
            _ => self.local(quote!(#a * #b)),
        }
    }

    /// The value of an expression that is all data.
    pub(super) fn scalar(&mut self, id: Id) -> Scalar {
        if let Some(known) = self.scope().scalars.get(&id) {
            return known.clone();
        }
        let scalar = self.compute(id);
        self.scope().scalars.insert(id, scalar.clone());
        scalar
    }

    fn compute(&mut self, id: Id) -> Scalar {
        let node = &self.tree[id];
        let operands: Vec<Scalar> = node
            .operands()
            .into_iter()
            .map(|operand| self.scalar(operand))
            .collect();
        let value = match node {
            Node::Number(value) => return Scalar::Literal(*value),
            Node::Data(tokens) => {
                let number = rust::converted("Number", "to_f64", &with_real_arithmetic(tokens));
                let text = text_of(tokens);
                quote!(__builder.datum(#number, #text))
            }
            &Node::Scalar(vector) => {
                return Scalar::Local(self.once(self.tree.reads(id), |lowerer| {
                    let vector = lowerer.vector(vector);
                    lowerer.bind("number", quote!(__builder.number_of(&#vector)))
                }));
            }
            Node::Vector(_) => {
                unreachable!("the checker refuses a vector where a number is wanted")
            }
            Node::Element(..) | Node::Call(_) => {
                let slot = self.slot(id);
                quote!(__builder.constant_of(#slot))
            }
            Node::Sum(terms) => {
                return terms.iter().zip(&operands).fold(
                    Scalar::Literal(0.0),
                    |total, (term, operand)| {
                        self.local(if term.0 {
                            quote!(#total - #operand)
                        } else {
                            quote!(#total + #operand)
                        })
                    },
                );
            }
            Node::Product(..) => infix(quote!(*), &operands),
            Node::Quotient(..) => infix(quote!(/), &operands),
            Node::Remainder(..) => infix(quote!(%), &operands),
            Node::Apply(name, _) if operands.len() == 1 || name.starts_with("if_") => {
                function_value(name, &operands)
            }
            Node::Apply(name, _) => {
                let fold = |left: Scalar, right: &Scalar| {
                    self.local(function_value(name, &[left, right.clone()]))
                };
                return operands[1..].iter().fold(operands[0].clone(), fold);
            }
            Node::Reduce(fold, body, clauses) => {
                return Scalar::Local(self.once(self.tree.reads(id), |lowerer| {
                    lowerer.reduce_data(*fold, *body, clauses)
                }));
            }
            Node::Choice(choice) => {
                self.branches(choice, |lowerer, id| lowerer.scalar(id).into_token_stream())
            }
        };
        self.local(value)
    }

    fn reduce_data(&mut self, fold: Fold, body: Id, clauses: &[Clause]) -> Ident {
        let total = self.fresh("total");
        let identity = literal(match fold {
            Fold::Sum => 0.0,
            Fold::Product => 1.0,
            Fold::Min => f64::INFINITY,
            Fold::Max | Fold::LogSumExp => f64::NEG_INFINITY,
        });
        self.emit(quote!(let mut #total = #identity;));
        self.each_term(clauses, |lowerer| {
            let (so_far, next) = (Scalar::Local(total.clone()), lowerer.scalar(body));
            let value = match fold {
                Fold::Sum => quote!(#so_far + #next),
                Fold::Product => quote!(#so_far * #next),
                Fold::Max => function_value("max", &[so_far, next]),
                Fold::Min => function_value("min", &[so_far, next]),
                Fold::LogSumExp => function_value("logaddexp", &[so_far, next]),
            };
            lowerer.emit(quote!(#total = #value;));
        });
        total
    }

    /// A slot that holds the value of an expression.
    pub(super) fn slot(&mut self, id: Id) -> Ident {
        self.slot_opened_by(id, "open")
    }

    /// A bound, a limit, a start or a size, or `default` if there is none.
    pub(super) fn limit(&mut self, id: Option<Id>, default: f64) -> TokenStream {
        let constant = match id {
            None => Scalar::Literal(default),
            Some(id) if self.tree.degree(id) == Degree::Data => self.scalar(id),
            Some(id) => {
                let slot = self.slot_opened_by(id, "open_limit");
                return quote!(__vincolo::Limit::Slot(#slot));
            }
        };
        quote!(__vincolo::Limit::Constant(#constant))
    }

    fn slot_opened_by(&mut self, id: Id, open: &str) -> Ident {
        if let Some(known) = self.scope().slots.get(&id) {
            return known.clone();
        }
        let slot = match &self.tree[id] {
            &Node::Element(named, ref subscript) => self.look_up(named, subscript),
            _ => self.once(self.tree.reads(id), |lowerer| lowerer.node(id, open)),
        };
        self.scope().slots.insert(id, slot.clone());
        slot
    }

    /// The builder's number for a family. That of a member is known once its part has been found.
    pub(super) fn family_of(&mut self, Named(number, part): Named) -> TokenStream {
        match part.zip(self.declarations[number].owner) {
            Some((part, (_, family))) => {
                let part = self.slot(part);
                (self.look_up_with(quote!(member(#part, #family)), false)).into_token_stream()
            }
            None => self.families[number].to_token_stream(),
        }
    }

    fn look_up(&mut self, named: Named, subscript: &Subscript) -> Ident {
        let family = self.family_of(named);
        let lookup = match subscript {
            Subscript::Position(position) => quote!(nth(#family, #position)),
            Subscript::Integers(indices) => {
                let indices = indices.iter().map(rust::index);
                quote!(at(#family, &[#(#indices),*]))
            }
            Subscript::Key(parts) => {
                let key = rust::key(parts);
                match self.families[named.0] > self.family {
                    true => quote!(ahead(#family, #key)),
                    false => quote!(at_key(#family, #key)),
                }
            }
        };
        self.look_up_with(lookup, !matches!(subscript, Subscript::Position(_)))
    }

    /// Calls a method of the builder before the scope reads any data.
    pub(super) fn look_up_with(&mut self, method: TokenStream, may_miss: bool) -> Ident {
        let found = self.fresh("found");
        let scope = self.scope();
        scope.may_miss |= may_miss;
        scope
            .lookups
            .extend(quote!(let #found = __builder.#method;));
        found
    }

    /// Adds to the open fold each quantity that is squared in `weight` times a sum of squares.
    fn add_components(&mut self, id: Id, weight: f64) {
        let tree = self.tree;
        let base = match &tree[id] {
            Node::Sum(terms) => {
                return (terms.iter()).for_each(|term| self.add_components(term.1, weight));
            }
            Node::Reduce(_, body, clauses) => {
                return self.each_term(clauses, |lowerer| lowerer.add_components(*body, weight));
            }
            &Node::Product(factor, rest) if factor != rest => {
                return self.add_components(rest, weight * tree.literal(factor).unwrap_or(1.0));
            }
            square => square.operands()[0],
        };
        let mut slot = self.slot(base);
        if weight != 1.0 {
            let root = literal(weight.sqrt());
            self.emit(quote!(__builder.open(); __builder.add_linear(#slot, #root);));
            slot = self.bind("slot", quote!(__builder.close()));
        }
        self.emit(quote!(__builder.add_operand(#slot);));
    }

    /// Makes a node for an expression.
    fn node(&mut self, id: Id, open: &str) -> Ident {
        let add_operand = |lowerer: &mut Self, operand: Id| {
            let slot = lowerer.slot(operand);
            lowerer.emit(quote!(__builder.add_operand(#slot);));
        };
        let kernel = match &self.tree[id] {
            Node::Call(call) => return self.call_for_number(call),
            &Node::Scalar(vector) if open == "open" => {
                let vector = self.vector(vector);
                return self.bind("slot", quote!(__builder.slot_of(&#vector)));
            }
            Node::Reduce(fold, body, clauses)
                if *fold != Fold::Sum && self.tree.degree(id) != Degree::Data =>
            {
                self.emit(quote!(__builder.open_fold();));
                self.each_term(clauses, |lowerer| add_operand(lowerer, *body));
                format!("{fold:?}")
            }
            Node::Apply("sqrt", operands) if self.is_folded(id) => {
                self.emit(quote!(__builder.open_fold();));
                self.add_components(operands[0], 1.0);
                "Root".to_owned()
            }
            Node::Apply(name, operands) if self.is_folded(id) => {
                self.emit(quote!(__builder.open_fold();));
                operands
                    .iter()
                    .for_each(|&operand| add_operand(self, operand));
                folding_kernel(name).unwrap_or_default().to_owned()
            }
            _ => {
                let open = format_ident!("{open}");
                self.emit(quote!(__builder.#open();));
                self.add_whole(id, Target::Entry);
                return self.bind("slot", quote!(__builder.close()));
            }
        };
        let kernel = format_ident!("{kernel}");
        let (text, indices) = (self.tree.text(id), self.indices());
        let fold = quote!(__vincolo::Builtin::#kernel, #text, &[#(#indices),*]);
        self.bind("slot", quote!(__builder.close_fold(#fold)))
    }
}
