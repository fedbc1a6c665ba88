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

use proc_macro2::TokenStream;

use check::signature::Signature;
use expand::relay::Input;

/// Use `vincolo::model!`, which passes its own crate's path and a `;` before the model.
#[doc(hidden)]
#[proc_macro]
pub fn model(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    translate(input.into()).into()
}

fn translate(input: TokenStream) -> TokenStream {
    let Input {
        library,
        body,
        signatures,
    } = Input::read(input);
    let mut errors = Vec::new();
    let syntax = parse::model(body.clone(), &mut errors);
    let types = syntax.part_types();
    if signatures.is_empty() && !types.is_empty() {
        return expand::relay::ask(&library, &types, &body);
    }
    let read = |at: usize| Signature::read(signatures.get(at)?);
    let signatures: Vec<_> = types.into_iter().zip((0..).map(read)).collect();
    let model = check::model(&syntax, &signatures, &mut errors);
    let broken = signatures.iter().find(|x| x.1.is_none()).map(|x| x.0);
    if errors.is_empty() && broken.is_none() {
        let build = lower::model(&library, &model, syntax.is_item);
        return expand::model(&library, syntax.header.as_ref(), &model, build);
    }
    // The sound statements are still expanded, so that rustc reports its share of the mistakes.
    let remainder = (model.declarations_are_sound).then(|| lower::model(&library, &model, true));
    expand::failure(&library, &syntax, remainder, (&errors, broken))
}
