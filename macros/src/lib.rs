//! The procedural macro behind `vincolo::model!`. Depend on `vincolo`, not on this crate.
//!
//! A model passes through four stages: `parse` reads its tokens, `check` resolves its names and
//! classifies it, `lower` splits it into kernels and the code that fills their tables, and
//! `expand` puts those together with the model's types. Beside them, `print` writes each statement
//! as mathematics.

mod check;
mod diagnostic;
mod expand;
#[cfg(test)]
mod fuzz;
mod lower;
mod name;
mod parse;
mod print;
mod scan;
mod tokens;

use proc_macro2::{TokenStream, TokenTree};

/// Use `vincolo::model!`, which passes its own crate's path and a `;` before the model.
#[doc(hidden)]
#[proc_macro]
pub fn model(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    translate(input.into()).into()
}

fn translate(input: TokenStream) -> TokenStream {
    let mut tokens = input.into_iter();
    let is_path =
        |token: &TokenTree| !matches!(token, TokenTree::Punct(punct) if punct.as_char() == ';');
    let library: TokenStream = tokens.by_ref().take_while(is_path).collect();

    let mut errors = Vec::new();
    let syntax = parse::model(tokens.collect(), &mut errors);
    let model = check::model(&syntax, &mut errors);
    if errors.is_empty() {
        return expand::model(
            &library,
            syntax.header.as_ref(),
            &model,
            lower::model(&library, &model, false),
        );
    }
    // The sound statements are still expanded, so that rustc reports its share of the mistakes.
    let remainder = model
        .declarations_are_sound
        .then(|| lower::model(&library, &model, true));
    expand::failure(&syntax, remainder, &errors)
}
