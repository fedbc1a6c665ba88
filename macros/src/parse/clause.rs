//! The plain Rust in a model: `for` and `if` clauses, and the axes of a declaration.

use proc_macro2::{Group, TokenTree};
use quote::ToTokens;
use syn::parse::Parser;
use syn::{Error, Pat, Result};

use super::cursor::Tokens;
use super::syntax::Clause;

/// The most axes of one declaration, which is the longest tuple that Rust can hash.
const MAX_AXES: usize = 12;

/// Parses a Rust expression.
pub fn rust(tokens: &Tokens) -> Result<syn::Expr> {
    if tokens.is_empty() {
        return Err(Error::new(tokens.span(), "expected an expression here"));
    }
    let end = tokens[tokens.len() - 1].span();
    syn::parse2(tokens.to_token_stream()).map_err(|error| {
        // syn blames the whole macro for input that ends early.
        if error.to_string().contains("end of input") {
            Error::new(end, error)
        } else {
            error
        }
    })
}

fn starts_clause(tokens: &Tokens, at: usize) -> bool {
    let after_operand =
        at > 0 && !matches!(tokens[at - 1], TokenTree::Punct(_)) && !tokens.is_word(at - 1, "else");
    tokens.is_word(at, "for") || (tokens.is_word(at, "if") && after_operand)
}

/// `pattern in items`, or in an axis also `items` alone.
fn generator(mut tokens: Tokens, needs_pattern: bool) -> Result<Clause> {
    let whole = tokens.clone();
    let pattern = tokens.take_until(|tokens, at| tokens.is_word(at, "in"));
    if tokens.eat_word("in").is_none() && !needs_pattern {
        return Ok(Clause::For {
            pattern: None,
            items: Box::new(rust(&whole)?),
        });
    }
    if pattern.is_empty() || tokens.is_empty() {
        return Err(whole.error(
            "expected a pattern, `in`, and what to loop over",
            "write `for i in 0..n`",
        ));
    }
    if let Some(comma) =
        (0..tokens.len()).find(|&at| tokens.is_punct(at, ",") && tokens.is_word(at + 2, "in"))
    {
        tokens.take(comma);
        return Err(tokens.error(
            "each loop has its own `for`",
            "write `for i in 0..n for j in 0..m`",
        ));
    }
    let pattern = Pat::parse_single
        .parse2(pattern.to_token_stream())
        .map_err(|error| Error::new_spanned(&pattern, error))?;
    Ok(Clause::For {
        pattern: Some(Box::new(pattern)),
        items: Box::new(rust(&tokens)?),
    })
}

/// Any number of `for … in …` and `if …`.
pub fn clauses(mut tokens: Tokens) -> Result<Vec<Clause>> {
    let mut clauses = Vec::new();
    while !tokens.is_empty() {
        let is_loop = tokens.take(1).is_word(0, "for");
        let rest = tokens.take_until(starts_clause);
        clauses.push(if is_loop {
            generator(rest, true)?
        } else {
            Clause::If(Box::new(rust(&rest)?))
        });
    }
    Ok(clauses)
}

/// `[i in 0..n, j in 0..n if i < j]`
pub fn axes(group: &Group) -> Result<Vec<Clause>> {
    let mut axes = Vec::new();
    for mut part in Tokens::inside(group).split_commas() {
        let start = part.clone();
        part.take_until(|tokens, at| tokens.is_word(at, "in") || starts_clause(tokens, at));
        part.eat_word("in");
        part.take_until(starts_clause);
        axes.push(generator(part.since(&start), false)?);
        axes.extend(clauses(part)?);
    }
    match axes
        .iter()
        .filter(|axis| matches!(axis, Clause::For { .. }))
        .count()
    {
        0 => Err(Error::new(
            group.span(),
            "expected an index set\nhelp: write `[0..n]`, or leave out the brackets",
        )),
        1..=MAX_AXES => Ok(axes),
        _ => Err(Error::new(
            group.span(),
            format!("a declaration has at most {MAX_AXES} axes\nhelp: use a tuple as one key"),
        )),
    }
}
