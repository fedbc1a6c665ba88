//! Loops and conditions.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};

use super::scope::Scope;
use super::{Lowerer, rust};
use crate::check::tree::{Choice, Id};
use crate::diagnostic::text_of;
use crate::parse::syntax::Clause;
use crate::scan;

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
            Clause::If(condition) => {
                scope.repeats = false;
                quote!(if #condition)
            }
            Clause::For {
                pattern,
                items: source,
            } => {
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

    /// `if condition { … } else { … }`, each branch being the code that `branch` emits and then
    /// the expression that it gives.
    pub(super) fn branches(
        &mut self,
        choice: &Choice,
        mut branch: impl FnMut(&mut Self, Id) -> TokenStream,
    ) -> TokenStream {
        let [then, otherwise] = choice.branches.map(|id| {
            let scope = Scope {
                depth: self.scope().depth + usize::from(choice.is_clause),
                ..Scope::default()
            };
            let (code, value) = self.scoped(scope, |lowerer| branch(lowerer, id));
            quote!({ #code #value })
        });
        let condition = &choice.condition;
        quote!(if #condition #then else #otherwise)
    }
}
