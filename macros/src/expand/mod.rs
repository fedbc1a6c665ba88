//! Puts a model's types and its building code together, as an expression or as an item.

mod schema;

use proc_macro2::TokenStream;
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
    let Some(header) = header else {
        let name = format_ident!("Anonymous");
        let types = schema::types(library, model, &name, &quote!(pub));
        return quote!({
            mod __model {
                pub struct #name;
                #types
            }
            #build
            __builder.finish::<__model::#name>()
        });
    };
    let Header {
        attributes,
        visibility,
        name,
        arguments,
    } = header;
    let types = schema::types(library, model, name, &quote!(#visibility));
    quote! {
        #attributes
        #[derive(::core::clone::Clone, ::core::fmt::Debug)]
        #visibility struct #name(#library::Model<#name>);

        #types

        impl #name {
            /// Builds the model from its data.
            ///
            /// # Errors
            ///
            /// If the data does not fit the model.
            #[allow(clippy::too_many_arguments)]
            #visibility fn new(#arguments) -> ::core::result::Result<Self, #library::ModelError> {
                #build
                __builder.finish().map(Self)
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

/// The errors. The model itself takes the type of an error, about which rustc says nothing more.
pub fn failure(
    syntax: &syntax::Model,
    remainder: Option<TokenStream>,
    errors: &[Error],
) -> TokenStream {
    let mut errors = errors
        .iter()
        .flatten()
        .map(|error| error.into_compile_error());
    let first = errors.next();
    match &syntax.header {
        None if syntax.is_item => quote!(#first #(#errors)*),
        None => quote!({
            let __mistake = #first;
            #(#errors)*
            #remainder
            __mistake
        }),
        Some(Header {
            visibility,
            name,
            arguments,
            ..
        }) => {
            let remainder = remainder.map(|remainder| quote!(const _: () = { #[allow(unused)] fn __check(#arguments) { #remainder } };));
            quote!(#visibility type #name = [(); #first]; #(#errors)* #remainder)
        }
    }
}
