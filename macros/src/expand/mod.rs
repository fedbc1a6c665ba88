//! Puts a model's types and its building code together, as an expression or as an item.

pub mod relay;
mod schema;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::Error;

use crate::check::Model;
use crate::parse::syntax::{self, Header};

pub fn model(
    library: &TokenStream,
    header: Option<&Header>,
    model: &Model,
    build: TokenStream,
) -> TokenStream {
    let builder = new_builder(library);
    let Some(header) = header else {
        let name = format_ident!("Anonymous");
        // The module cannot see the types of the parts, so its own are generic in them.
        let paths = schema::part_types(model);
        let generics = Vec::from_iter((0..paths.len()).map(|at| format_ident!("Part{at}")));
        let types = schema::types(library, model, &name, &quote!(pub), &generics);
        let parts = (!paths.is_empty()).then(|| quote!((#(#generics),*)));
        return quote!({
            mod __model {
                pub struct #name<#(#generics),*> #parts;
                #types
            }
            #builder
            #build
            __builder.finish::<__model::#name<#(#paths),*>>()
        });
    };
    let Header {
        attributes,
        visibility,
        name,
        arguments,
        typed,
    } = header;
    let types = schema::types(library, model, name, &quote!(#visibility), &[]);
    let answer = relay::answer(header, &model.signature(header));
    let names: Vec<Ident> = typed.iter().enumerate().map(argument_name).collect();
    let kinds = typed.iter().map(|argument| &argument.ty);
    quote! {
        #attributes
        #[derive(::core::clone::Clone, ::core::fmt::Debug)]
        #visibility struct #name(#library::Model<#name>);

        #types
        #answer

        impl #name {
            /// Builds the model from its data.
            ///
            /// # Errors
            ///
            /// If the data does not fit the model.
            #[allow(dead_code, clippy::too_many_arguments)]
            #visibility fn new(#(#names: #kinds),*) -> ::core::result::Result<Self, #library::ModelError> {
                #builder
                let __early = Self::__build(&mut __builder, #(#names),*);
                if !__builder.has_ended() {
                    return __early;
                }
                __builder.finish().map(Self)
            }

            #[doc(hidden)]
            #[allow(clippy::too_many_arguments)]
            #visibility fn __build(__builder: &mut #library::__private::Builder, #arguments)
                -> ::core::result::Result<Self, #library::ModelError>
            {
                #build
                ::core::result::Result::Err(__builder.end())
            }
        }

        impl ::core::ops::Deref for #name {
            type Target = #library::Model<#name>;

            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }

        impl ::core::fmt::Display for #name {
            fn fmt(&self, __formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                ::core::fmt::Display::fmt(&self.0, __formatter)
            }
        }

        impl ::core::ops::DerefMut for #name {
            fn deref_mut(&mut self) -> &mut Self::Target {
                &mut self.0
            }
        }
    }
}

fn new_builder(library: &TokenStream) -> TokenStream {
    quote!(let mut __builder = <#library::__private::Builder as ::core::default::Default>::default();)
}

/// The name under which `new` hands on an argument, which may be a pattern.
fn argument_name((at, argument): (usize, &syn::PatType)) -> Ident {
    match &*argument.pat {
        syn::Pat::Ident(plain) => plain.ident.clone(),
        _ => format_ident!("argument_{at}"),
    }
}

/// The errors. The model itself takes the type of an error, about which rustc says nothing more. If it
/// has none of its own, that is the type of its `broken` part.
pub fn failure(
    library: &TokenStream,
    syntax: &syntax::Model,
    remainder: Option<TokenStream>,
    (errors, broken): (&[Error], Option<&syn::Path>),
) -> TokenStream {
    let mut errors = errors
        .iter()
        .flatten()
        .map(|error| error.into_compile_error());
    let (first, builder) = (errors.next(), new_builder(library));
    let remainder = remainder.map(|remainder| quote!(#builder #remainder));
    match &syntax.header {
        None if syntax.is_item => quote!(#first #(#errors)*),
        None => {
            let first = first.unwrap_or_else(|| quote!(#broken::new()));
            quote!({
                let __mistake = #first;
                #(#errors)*
                #remainder
                __mistake
            })
        }
        Some(header) => {
            let Header {
                visibility,
                name,
                arguments,
                ..
            } = header;
            let remainder = remainder.map(|remainder| quote!(const _: () = { #[allow(unused)] fn __check(#arguments) { #remainder } };));
            let kind = first.map_or_else(|| quote!(#broken), |first| quote!([(); #first]));
            let answer = relay::answer(header, "");
            quote!(#visibility type #name = #kind; #answer #(#errors)* #remainder)
        }
    }
}
