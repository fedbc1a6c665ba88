//! Errors that say what to write.

use std::fmt::Display;

use quote::ToTokens;
use syn::Error;

/// An error on `tokens`, with a line of advice.
pub fn mistake(tokens: impl ToTokens, message: impl Display, help: impl Display) -> Error {
    Error::new_spanned(tokens, format!("{message}\nhelp: {help}"))
}

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let allowed = word.len().max(3) / 3;
    let distances = candidates.map(|candidate| (strsim::osa_distance(word, candidate), candidate));
    distances
        .filter(|&(distance, candidate)| {
            distance <= allowed && distance < word.len().max(candidate.len())
        })
        .min()
        .map(|found| found.1)
}

/// Tokens as text that is short enough for a message.
pub fn text_of(tokens: impl ToTokens) -> String {
    const LONGEST: usize = 60;
    let text = crate::tokens::text(tokens.to_token_stream());
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

/// `i, j`, for an example of a name with so many axes.
pub fn sample_indices(arity: usize) -> String {
    ["i", "j", "k", "…"][..arity.min(4)].join(", ")
}

pub fn wrong_count(name: &syn::Ident, wanted: usize, given: usize, usage: &str) -> syn::Error {
    let plural = if wanted == 1 { "" } else { "s" };
    mistake(
        name,
        format!("`{name}` takes {wanted} argument{plural}, but has {given} here"),
        format!("write `{usage}`"),
    )
}
