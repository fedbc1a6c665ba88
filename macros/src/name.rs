//! Identifiers compared as Rust compares local variables: by spelling and by hygiene.

use proc_macro2::{Ident, Span};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    pub text: String,
    context: String,
}

impl Name {
    pub fn of(ident: &Ident) -> Self {
        // Stable Rust cannot compare hygiene, but two spans at one place print alike only if they
        // have the same. Were that to change, names would match by spelling alone.
        let context = format!("{:?}", Span::call_site().resolved_at(ident.span()));
        Self {
            text: spelling(ident),
            context,
        }
    }
}

/// An identifier without any `r#`.
pub fn spelling(ident: &Ident) -> String {
    ident.to_string().trim_start_matches("r#").to_owned()
}

/// A span that points at the user's token, but is the macro's own to hygiene and to lints.
pub fn near(span: Span) -> Span {
    Span::call_site().located_at(span)
}
