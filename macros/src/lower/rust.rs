//! The user's own Rust, wrapped so that it is borrowed and never moved.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{BinOp, Expr, UnOp};

use crate::name::near;
use crate::scan::{bare, integer};

/// A span for code around the user's, so that rustc's errors about it point at theirs.
pub fn around(tokens: &impl ToTokens) -> Span {
    near(tokens.span())
}

pub fn borrowed(tokens: &impl ToTokens) -> TokenStream {
    quote_spanned!(around(tokens)=> &(#tokens))
}

/// `Trait::method(&(tokens))`, for a trait of the library. If the user's type lacks it, the error
/// then quotes none of the library's code.
pub fn converted(owner: &str, method: &str, tokens: &impl ToTokens) -> TokenStream {
    let [owner, method] = [owner, method].map(|name| proc_macro2::Ident::new(name, around(tokens)));
    let argument = borrowed(tokens);
    quote_spanned!(around(tokens)=> __vincolo::#owner::#method(#argument))
}

pub fn option(value: Option<impl ToTokens>) -> TokenStream {
    match value {
        Some(value) => quote!(::core::option::Option::Some(#value)),
        None => quote!(::core::option::Option::None),
    }
}

/// Whether using the expression by value would move out of something that the user has named.
pub fn is_place(expr: &Expr) -> bool {
    matches!(
        bare(expr),
        Expr::Path(_)
            | Expr::Field(_)
            | Expr::Index(_)
            | Expr::Unary(syn::ExprUnary {
                op: UnOp::Deref(_),
                ..
            })
    )
}

/// What a `for` loops over.
pub fn items(expr: &Expr) -> TokenStream {
    let place = borrowed(expr);
    if is_place(expr) {
        quote_spanned!(around(expr)=> (&__vincolo::Named(#place)).items())
    } else {
        expr.to_token_stream()
    }
}

/// An index that is arithmetic, done in integers that cannot wrap.
fn arithmetic(expr: &Expr) -> Option<TokenStream> {
    if let Some(value) = integer(expr) {
        return Some(quote!(__vincolo::Whole(#value)));
    }
    match bare(expr) {
        Expr::Binary(binary)
            if matches!(
                binary.op,
                BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_) | BinOp::Rem(_)
            ) =>
        {
            let (left, operator, right) = (index(&binary.left), binary.op, index(&binary.right));
            Some(quote!((#left #operator #right)))
        }
        Expr::Unary(syn::ExprUnary {
            op: UnOp::Neg(_),
            expr,
            ..
        }) => {
            let operand = index(expr);
            Some(quote!((-#operand)))
        }
        _ => None,
    }
}

pub fn index(expr: &Expr) -> TokenStream {
    arithmetic(expr).unwrap_or_else(|| converted("Integer", "to_whole", bare(expr)))
}

/// A reference to the key that these indices make together.
pub fn key<'e>(parts: impl IntoIterator<Item = &'e Expr>) -> TokenStream {
    let part = |expr: &Expr| match (bare(expr), arithmetic(expr)) {
        (Expr::Tuple(tuple), _) if tuple.elems.len() > 1 => key(&tuple.elems),
        (_, Some(whole)) => quote!(&#whole),
        (expr, None) => borrowed(expr),
    };
    tuple(parts.into_iter().map(part).collect())
}

/// A reference to a tuple of references, or the only one.
pub fn tuple(references: Vec<TokenStream>) -> TokenStream {
    if references.len() == 1 {
        quote!(#(#references)*)
    } else {
        quote!(&(#(#references),*))
    }
}
