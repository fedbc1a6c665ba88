//! `part name[axes] = Type(arguments)`

use proc_macro2::Delimiter;
use quote::ToTokens;
use syn::Result;
use syn::parse::Parser;

use super::cursor::Tokens;
use super::declaration::{items, name, optional_axes};
use super::syntax::{Body, Part};
use super::{Reader, clause, foreign};
use crate::diagnostic::{mistake, text_of};

const USAGE: &str = "write `part tank = Tank(rate);`, where `Tank` is a model with a `struct` line";

impl Reader<'_> {
    /// `part`, and its items between commas.
    pub(super) fn parts(&mut self, mut tokens: Tokens) -> Result<()> {
        tokens.take(1);
        for mut item in items(tokens) {
            let name = name(&mut item).inspect_err(|_| self.model.incomplete = true)?;
            let rest =
                optional_axes(&mut item).and_then(|axes| Ok((axes, Body::Part(part(item)?))));
            // What follows a missing `;` may have declared more.
            self.model.incomplete |= rest.is_err();
            self.declare(vec![name], rest);
        }
        Ok(())
    }
}

/// What follows a part's name and axes.
fn part(mut tokens: Tokens) -> Result<Part> {
    if tokens.eat_punct("=").is_none() {
        return Err(tokens.error("expected `=` and a model", USAGE));
    }
    let is_arguments =
        |tokens: &Tokens, at: usize| tokens.group(at, Delimiter::Parenthesis).is_some();
    let written = tokens.take_until(is_arguments).unwrapped();
    let path = syn::Path::parse_mod_style
        .parse2(written.to_token_stream())
        .map_err(|_| written.error("expected the name of a model", USAGE))?;
    if let [.., owner, last] = Vec::from_iter(&path.segments)[..]
        && last.ident == "new"
    {
        let help = format!("write `{}(…)`", owner.ident);
        return Err(mistake(last, "a part is written without `::new`", help));
    }
    let Some(parentheses) = tokens.eat_group(Delimiter::Parenthesis) else {
        let help = format!("write `{}()` if it takes none", text_of(&path));
        return Err(mistake(
            path,
            "expected the model's arguments after this",
            help,
        ));
    };
    if tokens.is_punct(0, "?") {
        return Err(tokens.error(
            "a part needs no `?`",
            "its errors are those of the whole model",
        ));
    }
    if tokens.is_word(0, "for") {
        let help = "write `part tank[k in 0..n] = Tank(rate[k]);`";
        return Err(tokens.error("a part's indices go in brackets after its name", help));
    }
    if !tokens.is_empty() {
        return Err(foreign::unexpected(&tokens));
    }
    let arguments = Tokens::inside(&parentheses).split_commas();
    Ok(Part {
        path,
        arguments: arguments.iter().map(clause::rust).collect::<Result<_>>()?,
        parentheses,
    })
}
