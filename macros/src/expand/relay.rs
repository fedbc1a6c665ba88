//! How a model learns the signatures of its parts, which lie outside its own tokens.
//!
//! A model with a name also defines a macro of that name, which is imported along with the type. That
//! macro adds the model's signature to its input, and calls the next in a list. The last is `model!`.

use std::hash::{DefaultHasher, Hash, Hasher};

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};

use crate::name::spelling;
use crate::parse::cursor::Tokens;
use crate::parse::syntax::Header;

/// `library; body`, or `library; @ { body } signatures` at the end of the relay.
pub struct Input {
    pub library: TokenStream,
    pub body: TokenStream,
    /// One for each type of part.
    pub signatures: Vec<String>,
}

impl Input {
    pub fn read(input: TokenStream) -> Self {
        let mut rest = Tokens::new(input, Span::call_site());
        let library = rest.take_until(|tokens, at| tokens.is_punct(at, ";"));
        rest.take(1);
        let text = |token: &TokenTree| {
            Some(
                syn::parse2::<syn::LitStr>(token.clone().into())
                    .ok()?
                    .value(),
            )
        };
        let relayed = (rest
            .group(1, Delimiter::Brace)
            .filter(|_| rest.is_punct(0, "@")))
        .and_then(|body| {
            Some((
                body.stream(),
                rest[2..].iter().map(text).collect::<Option<_>>()?,
            ))
        });
        let (body, signatures) = relayed.unwrap_or_else(|| (rest.to_token_stream(), Vec::new()));
        Self {
            library: library.into_token_stream(),
            body,
            signatures,
        }
    }
}

/// Sends a model's body round the macros of its parts.
pub fn ask(library: &TokenStream, types: &[&syn::Path], body: &TokenStream) -> TokenStream {
    let (first, others) = (types.first(), types.iter().skip(1));
    quote!(#first! { #([#others])* [#library::__private::model] #library; @ { #body } })
}

/// The macro that answers for a model.
pub fn answer(header: &Header, signature: &str) -> TokenStream {
    let Header {
        visibility, name, ..
    } = header;
    // An exported macro lies at the root of its crate. The span's text tells each expansion from the others.
    let mut hasher = DefaultHasher::new();
    format!("{:?} {:?} {signature}", Span::call_site(), name.span()).hash(&mut hasher);
    let unique = format_ident!("__vincolo_{}_{:x}", spelling(name), hasher.finish());
    let export = matches!(visibility, syn::Visibility::Public(_))
        .then(|| quote!(#[allow(non_local_definitions)] #[macro_export]));
    quote! {
        #[doc(hidden)]
        #[allow(unused_macros)]
        #export
        macro_rules! #unique {
            ([$($next:tt)*] $($rest:tt)*) => { $($next)*! { $($rest)* #signature } };
        }

        #[doc(hidden)]
        #[allow(unused_imports)]
        #visibility use #unique as #name;
    }
}
