//! Calls of the user's own generic functions.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::{Lowerer, rust};
use crate::check::tree::{Argument, Call, Id};
use crate::diagnostic::text_of;

/// What a call takes from the model, in the three ways that the library passes it.
#[derive(Default)]
struct Inputs {
    variables: Vec<Ident>,
    parameters: Vec<Ident>,
    data: Vec<Ident>,
}

impl Lowerer<'_> {
    fn pass_value(&mut self, inputs: &mut Inputs, id: Id, differentiated: bool) -> TokenStream {
        let slot = self.slot(id);
        if differentiated {
            inputs.variables.push(slot);
            let name = format_ident!("__argument{}", inputs.variables.len() - 1);
            return quote!(#name);
        }
        inputs.parameters.push(slot);
        let number = inputs.parameters.len() - 1;
        quote!(__parameters[#number])
    }

    /// The argument as it stands in the call. `generic` is whether any argument has a variable.
    fn pass(&mut self, inputs: &mut Inputs, argument: &Argument, generic: bool) -> TokenStream {
        let varies = |lowerer: &Self, ids: &[Id]| lowerer.tree.joint(ids).0.has_variables();
        // The function may want a parameter as an `f64` or as its own number type.
        let either = |value: TokenStream| {
            if generic {
                quote!(::core::convert::From::from(#value))
            } else {
                value
            }
        };
        match argument {
            Argument::Literal(tokens) | Argument::Closure(tokens) => tokens.clone(),
            &Argument::Value(id) if varies(self, &[id]) => self.pass_value(inputs, id, true),
            &Argument::Value(id) => either(self.pass_value(inputs, id, false)),
            Argument::Array { borrowed, items } => {
                let differentiated = varies(self, items);
                let items = items
                    .iter()
                    .map(|&id| self.pass_value(inputs, id, differentiated));
                let items = items.map(|item| if differentiated { item } else { either(item) });
                let borrow = borrowed.then(|| quote!(&));
                quote!(#borrow [#(#items),*])
            }
            Argument::Kept(tokens, reads) => {
                let place = rust::borrowed(tokens);
                let keep =
                    quote_spanned!(rust::around(tokens)=> (&&&__vincolo::Argument(#place)).keep());
                inputs
                    .data
                    .push(self.once(*reads, |lowerer| lowerer.bind("data", keep)));
                let field = syn::Index::from(inputs.data.len() - 1);
                quote_spanned!(rust::around(tokens)=> __data.#field.get())
            }
        }
    }

    /// Makes a node for each output. `array` is their number, if the function returns an array.
    pub(super) fn call(&mut self, call: &Call, array: Option<usize>) -> Vec<Ident> {
        let outputs = array.unwrap_or(1);
        let varies = |argument: &Argument| match argument {
            Argument::Value(id) => self.tree.degree(*id).has_variables(),
            Argument::Array { items, .. } => self.tree.joint(items).0.has_variables(),
            _ => false,
        };
        let generic = call.arguments.iter().any(varies);
        let mut inputs = Inputs::default();
        let arguments: Vec<TokenStream> = call
            .arguments
            .iter()
            .map(|argument| self.pass(&mut inputs, argument, generic))
            .collect();
        let Inputs {
            variables,
            parameters,
            data,
        } = inputs;

        let (callee, span) = (&call.callee, rust::around(&call.callee));
        let mut result = quote_spanned!(span=> #callee(#(#arguments),*));
        if array.is_none() {
            result = quote_spanned!(span=> [#result]);
        }
        if !generic {
            result = quote_spanned!(span=> <[::core::primitive::f64; #outputs]>::map(#result, ::core::convert::From::from));
        }
        let names = (0..variables.len()).map(|k| format_ident!("__argument{k}"));
        let closure = quote!(|[#(#names),*], __parameters, __data| #result);
        let slots: Vec<Ident> = (0..outputs).map(|_| self.fresh("slot")).collect();
        let (site, name, count) = (self.sites, text_of(callee), variables.len());
        self.sites += 1;
        // The number type is left for the function to decide, which gives the best error if it is
        // not generic. But a closure among the arguments cannot be checked without it.
        let has_closure = call
            .arguments
            .iter()
            .any(|argument| matches!(argument, Argument::Closure(_)));
        let number = if has_closure {
            quote!(__vincolo::Dual2SVec64<#count>)
        } else {
            quote!(_)
        };
        self.emit(quote_spanned! {span=>
            let [#(#slots),*] = {
                let __kept = (#(#data,)*);
                let __second = __vincolo::Second::<#number, _, #count, #outputs>::new(&__kept, #closure);
                let __instances = __second.with_lower_orders(#closure, #closure);
                __builder.call(#site, #name, &[#(#variables,)* #(#parameters,)*], __kept, __instances)
            };
        });
        slots
    }
}
