//! Loops and conditions.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::scope::Scope;
use super::{Lowerer, rust};
use crate::check::scan;
use crate::check::tree::{Clause, Id, Operand};
use crate::diagnostic::text_of;
use crate::parse::syntax;

/// Emits the inside of some clauses, given the variables that hold each loop's item.
pub type Inside<'i, 'a> = &'i mut dyn FnMut(&mut Lowerer<'a>, &[Ident]);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Loops {
    /// Those of a sum, whose integers an error should name.
    Terms,
    /// Those of a statement, whose items the builder is told of.
    Axes,
    /// Those of a statement whose items are keys, and must outlive their patterns.
    Keys,
}

impl<'a> Lowerer<'a> {
    pub(super) fn clauses(
        &mut self,
        clauses: &[Clause],
        loops: Loops,
        items: &mut Vec<Ident>,
        inside: Inside<'_, 'a>,
    ) {
        let Some((clause, rest)) = clauses.split_first() else {
            return inside(self, items);
        };
        let mut scope = Scope {
            repeats: true,
            ..self.deeper()
        };
        let head = match clause {
            Clause::Written(syntax::Clause::If(condition)) => {
                scope.repeats = false;
                quote!(if #condition)
            }
            Clause::Written(syntax::Clause::For {
                pattern,
                items: source,
            }) => {
                let item = self.fresh("item");
                if let Some(pattern) = pattern {
                    let value = if loops == Loops::Keys {
                        quote!(::core::clone::Clone::clone(&#item))
                    } else {
                        quote!(#item)
                    };
                    scope.lookups = quote!(#[allow(unused_variables)] let #pattern = #value;);
                    if loops == Loops::Terms && scan::range(source).is_some() {
                        scope.index = Some((text_of(pattern), item.clone()));
                    }
                }
                items.push(item.clone());
                let (span, source) = (rust::around(source), rust::items(source));
                quote_spanned!(span=> for #item in __builder.admit(::core::iter::IntoIterator::into_iter(#source)))
            }
            Clause::Entries(method, operands) => {
                let (method, operands) = (
                    format_ident!("{method}"),
                    operands.iter().map(|operand| self.operand(operand)),
                );
                quote!(for __entry in __builder.#method(#(#operands),*))
            }
        };
        let (body, ()) = self.scoped(scope, |lowerer| lowerer.clauses(rest, loops, items, inside));
        self.emit(quote!(#head { #body }));
    }

    /// Emits the inside of a sum or one of its relatives.
    pub(super) fn each_term(&mut self, clauses: &[Clause], mut inside: impl FnMut(&mut Self)) {
        self.clauses(clauses, Loops::Terms, &mut Vec::new(), &mut |lowerer, _| {
            inside(lowerer)
        });
    }

    fn operand(&self, operand: &Operand) -> TokenStream {
        match operand {
            Operand::Declared(number) => {
                let family = self.families[*number];
                quote!(__builder.family_operand(#family))
            }
            Operand::Data(expr) => {
                let (array, text) = (rust::borrowed(expr), text_of(expr));
                quote_spanned!(rust::around(expr)=> __vincolo::data_operand(#array, #text))
            }
        }
    }

    /// `if condition { … } else { … }`, each branch being the code that `branch` emits and then
    /// the expression that it gives.
    pub(super) fn branches(
        &mut self,
        condition: &syn::Expr,
        ids: [Id; 2],
        mut branch: impl FnMut(&mut Self, Id) -> TokenStream,
    ) -> TokenStream {
        let [then, otherwise] = ids.map(|id| {
            let scope = self.deeper();
            let (code, value) = self.scoped(scope, |lowerer| branch(lowerer, id));
            quote!({ #code #value })
        });
        quote!(if #condition #then else #otherwise)
    }
}
