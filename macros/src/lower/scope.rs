//! The blocks of the code that builds a model, while it is being written.

use std::collections::HashMap;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::Lowerer;
use super::scalar::Scalar;
use crate::check::tree::{Id, Reads};

#[derive(Default)]
pub struct Scope {
    /// Comes first, so that an index out of range is an error before the user's data can panic on it.
    pub lookups: TokenStream,
    pub may_miss: bool,
    pub code: TokenStream,
    /// The number of clauses around it.
    pub depth: usize,
    /// Whether it is the body of a loop.
    pub repeats: bool,
    /// Whether it runs once only, though loops may be around it.
    pub cached: bool,
    /// The name of its loop's integer, and the variable that holds it.
    pub index: Option<(String, Ident)>,
    pub scalars: HashMap<Id, Scalar>,
    pub slots: HashMap<Id, Ident>,
    pub vectors: HashMap<Id, Ident>,
}

impl Lowerer<'_> {
    pub(super) fn fresh(&mut self, stem: &str) -> Ident {
        self.locals += 1;
        format_ident!("__{stem}{}", self.locals)
    }

    pub(super) fn scope(&mut self) -> &mut Scope {
        self.scopes.last_mut().expect("a statement opens a scope")
    }

    pub(super) fn emit(&mut self, code: TokenStream) {
        self.scope().code.extend(code);
    }

    /// Emits `let name = value;` and gives the name.
    pub(super) fn bind(&mut self, stem: &str, value: TokenStream) -> Ident {
        let name = self.fresh(stem);
        self.emit(quote!(let #name = #value;));
        name
    }

    pub(super) fn in_loop(&self) -> bool {
        self.scopes.iter().any(|scope| scope.repeats)
    }

    /// The name and the value of the integer of each sum around the current scope.
    pub(super) fn indices(&self) -> Vec<TokenStream> {
        self.scopes
            .iter()
            .filter_map(|scope| scope.index.as_ref())
            .map(|(name, item)| quote!((#name, &#item)))
            .collect()
    }

    /// Leaves the build if the builder has failed, telling it where the loops stand.
    pub(super) fn check(&self) -> TokenStream {
        let indices = self.indices();
        let locate = (!indices.is_empty()).then(|| quote!(__builder.locate(&[#(#indices),*]);));
        quote!(if __builder.failed() { #locate break '__build; })
    }

    /// The code that `body` emits in a new scope, and its result.
    pub(super) fn scoped<T>(
        &mut self,
        scope: Scope,
        body: impl FnOnce(&mut Self) -> T,
    ) -> (TokenStream, T) {
        self.scopes.push(scope);
        let result = body(self);
        let check = self.check();
        let Scope {
            lookups,
            may_miss,
            code,
            repeats,
            ..
        } = self.scopes.pop().unwrap_or_default();
        let (first_check, last_check) = (may_miss.then_some(&check), repeats.then_some(&check));
        (quote!(#lookups #first_check #code #last_check), result)
    }

    /// A scope under one more clause than the current one.
    pub(super) fn deeper(&mut self) -> Scope {
        Scope {
            depth: self.scope().depth + 1,
            ..Scope::default()
        }
    }

    /// The outermost scope in which a value with these reads stays the same, if a loop lies
    /// between that one and the current one.
    pub(super) fn home_of(&self, reads: Reads) -> Option<usize> {
        let home = self
            .scopes
            .iter()
            .rposition(|scope| scope.depth <= reads.depth())?;
        let mut uncached = self.scopes[home + 1..]
            .iter()
            .rev()
            .take_while(|scope| !scope.cached);
        (!reads.effects && uncached.any(|scope| scope.repeats)).then_some(home)
    }

    /// The value of the expression that `body` gives. If loops would repeat it unchanged, it is
    /// computed on their first pass only: a mean inside a variance must not cost n².
    pub(super) fn once(&mut self, reads: Reads, body: impl FnOnce(&mut Self) -> Ident) -> Ident {
        let Some(home) = self.home_of(reads) else {
            return body(self);
        };
        let cache = self.fresh("cache");
        self.scopes[home]
            .code
            .extend(quote!(let mut #cache = ::core::option::Option::None;));
        let inner = Scope {
            depth: self.scope().depth,
            cached: true,
            ..Scope::default()
        };
        let (code, value) = self.scoped(inner, body);
        let kept = quote! {
            ::core::clone::Clone::clone(match #cache {
                ::core::option::Option::None => {
                    #code
                    &*::core::option::Option::insert(&mut #cache, #value)
                }
                ::core::option::Option::Some(ref __kept) => __kept,
            })
        };
        self.bind("kept", kept)
    }
}
