//! Reads a model's tokens. A mistake ends its own statement and no other.

mod clause;
pub mod condition;
mod constraint;
pub mod cursor;
mod declaration;
mod expression;
mod foreign;
mod part;
pub mod syntax;

use std::collections::HashSet;

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::{Error, Result};

pub use clause::rust;
use cursor::Tokens;
pub use expression::whole;
use syntax::{Body, Header, Model, Statement};

use crate::diagnostic::{mistake, nearest};
use crate::name::spelling;

/// The deepest nesting of brackets, operators or loops. The stages recurse that deep, and so
/// does rustc.
pub const MAX_DEPTH: usize = 100;

pub fn too_deep(span: Span) -> Error {
    let message =
        format!("this is nested more than {MAX_DEPTH} deep\nhelp: name its inner parts with `let`");
    Error::new(span, message)
}

pub fn model(stream: TokenStream, errors: &mut Vec<Error>) -> Model {
    let mut model = Model::default();
    let mut tokens = Tokens::new(stream, Span::call_site());
    let (mut constraining, mut docs) = (false, TokenStream::new());
    while !tokens.is_empty() {
        docs.extend(attributes(&mut tokens));
        if let marker @ 1.. = constraints_marker(&tokens, 0) {
            tokens.take(marker);
            constraining = true;
            continue;
        }
        let ends = |tokens: &Tokens, at: usize| {
            let after_operand = at > 0 && !matches!(tokens[at - 1], TokenTree::Punct(_));
            tokens.is_punct(at, ";") || (after_operand && constraints_marker(tokens, at) > 0)
        };
        let statement = tokens.take_until(ends);
        tokens.eat_punct(";");
        if !statement.is_empty() {
            let mut reader = Reader {
                model: &mut model,
                errors,
                docs: std::mem::take(&mut docs),
            };
            if let Err(error) = reader.statement(statement, constraining) {
                errors.push(error);
            }
        }
    }
    model
}

/// The length of the `s.t.` or `subject to` at `at`, or 0.
fn constraints_marker(tokens: &Tokens, at: usize) -> usize {
    if tokens.is_word(at, "s")
        && tokens.is_punct(at + 1, ".")
        && tokens.is_word(at + 2, "t")
        && tokens.is_punct(at + 3, ".")
    {
        4
    } else if tokens.is_word(at, "subject") && tokens.is_word(at + 1, "to") {
        2
    } else {
        0
    }
}

fn attributes(tokens: &mut Tokens) -> TokenStream {
    let start = tokens.clone();
    while tokens.is_punct(0, "#") && tokens.group(1, Delimiter::Bracket).is_some() {
        tokens.take(2);
    }
    tokens.since(&start).into_token_stream()
}

/// Notes what is called, and refuses what is nested too deeply, without recursing itself.
fn survey(tokens: &Tokens, callees: &mut HashSet<String>) -> Result<()> {
    let mut open = vec![tokens.to_token_stream().into_iter()];
    let (mut operators, mut previous) = (0, None);
    while let Some(innermost) = open.last_mut() {
        let Some(token) = innermost.next() else {
            open.pop();
            continue;
        };
        operators = if matches!(token, TokenTree::Punct(_)) {
            operators + 1
        } else {
            0
        };
        if let TokenTree::Group(group) = &token {
            open.push(group.stream().into_iter());
            if let (Delimiter::Parenthesis, Some(TokenTree::Ident(name))) =
                (group.delimiter(), &previous)
            {
                callees.insert(spelling(name));
            }
        }
        previous = Some(token);
        if open.len().max(operators) > MAX_DEPTH {
            return Err(too_deep(tokens.span()));
        }
    }
    Ok(())
}

struct Reader<'a> {
    model: &'a mut Model,
    errors: &'a mut Vec<Error>,
    docs: TokenStream,
}

impl Reader<'_> {
    fn push(
        &mut self,
        span: Span,
        names: Vec<proc_macro2::Ident>,
        axes: Vec<syntax::Clause>,
        body: Body,
    ) {
        self.model.statements.push(Statement {
            docs: self.docs.clone(),
            span,
            names,
            axes,
            body,
        });
    }

    fn statement(&mut self, mut tokens: Tokens, constraining: bool) -> Result<()> {
        if let Err(error) = survey(&tokens, &mut self.model.callees) {
            self.model.incomplete = true;
            return Err(error);
        }
        if (0..3).any(|at| tokens.is_word(at, "struct")) {
            return self
                .header(tokens)
                .inspect_err(|_| self.model.incomplete = true);
        }
        self.keep_only_docs();
        let keyword = tokens.ident(0).map(ToString::to_string).unwrap_or_default();
        let declares = tokens.ident(1).is_some()
            || matches!(tokens.get(1), None | Some(TokenTree::Literal(_)));
        let related = constraint::has_relation(&tokens);
        let span = tokens.span();
        match keyword.as_str() {
            "var" | "param" if declares || !constraining => self.declarations(tokens),
            "part" if !constraining || (tokens.ident(1).is_some() && !tokens.is_word(1, "as")) => {
                self.parts(tokens)
            }
            "time" if tokens.ident(1).is_some() && (!constraining || tokens.is_word(2, "in")) => {
                self.time(tokens)
            }
            "let" => self.binding(tokens),
            "min" | "max" if !(constraining && related) => {
                tokens.take(1);
                let value = expression::whole(tokens);
                self.push(
                    span,
                    Vec::new(),
                    Vec::new(),
                    Body::Objective {
                        maximises: keyword == "max",
                        value,
                    },
                );
                Ok(())
            }
            _ if constraining => self.constraint(tokens),
            _ => {
                self.model.incomplete |= tokens.ident(1).is_some();
                Err(stray(&tokens, &keyword, related))
            }
        }
    }

    fn keep_only_docs(&mut self) {
        let mut attributes = Tokens::new(std::mem::take(&mut self.docs), Span::call_site());
        while let Some(group) = attributes.group(1, Delimiter::Bracket) {
            let is_doc = Tokens::inside(group).unwrapped().is_word(0, "doc");
            let attribute = attributes.take(2);
            if is_doc {
                attribute.to_tokens(&mut self.docs);
            } else {
                self.errors.push(mistake(
                    attribute,
                    "a statement can carry only doc comments",
                    "remove this attribute",
                ));
            }
        }
    }

    fn header(&mut self, mut tokens: Tokens) -> Result<()> {
        let usage = "write `pub struct Name(data: &[f64], size: usize);` as the first statement";
        if self.model.header.is_some() || !self.model.statements.is_empty() {
            return Err(tokens.error("a model has one `struct` line, and it comes first", usage));
        }
        self.model.is_item = true;
        let visibility = syn::parse2(
            tokens
                .take_until(|tokens, at| tokens.is_word(at, "struct"))
                .into_token_stream(),
        )?;
        tokens.take(1);
        let name = declaration::name(&mut tokens)?;
        let arguments = tokens
            .eat_group(Delimiter::Parenthesis)
            .map(|group| group.stream())
            .unwrap_or_default();
        let typed =
            Punctuated::<syn::PatType, syn::Token![,]>::parse_terminated.parse2(arguments.clone());
        self.model.header = Some(Header {
            attributes: std::mem::take(&mut self.docs),
            visibility,
            name,
            arguments,
            typed: typed.iter().flatten().cloned().collect(),
        });
        match typed {
            Err(error) => Err(Error::new(error.span(), format!("{error}\nhelp: {usage}"))),
            Ok(_) if tokens.is_empty() => Ok(()),
            Ok(_) => Err(tokens.error(
                "expected the arguments of `new` in parentheses, then `;`",
                usage,
            )),
        }
    }
}

/// The error for a statement before `s.t.` that begins with no keyword.
fn stray(tokens: &Tokens, word: &str, related: bool) -> Error {
    let keyword = match word {
        "minimize" | "minimise" => Some("min"),
        "maximize" | "maximise" => Some("max"),
        "variable" | "variables" => Some("var"),
        "parameter" => Some("param"),
        "st" | "subject" => Some("s.t."),
        _ if tokens.ident(1).is_some() => nearest(
            word,
            ["var", "param", "part", "time", "let", "min", "max"].into_iter(),
        ),
        _ => None,
    };
    match keyword {
        Some(keyword) => tokens.error(
            &format!("`{word}` does not begin a statement"),
            &format!("write `{keyword}`"),
        ),
        None if related => mistake(
            tokens,
            "constraints come after `s.t.`",
            "write `s.t.` before the first constraint",
        ),
        None => tokens.error(
            "expected a statement",
            "begin with `var`, `param`, `part`, `let`, `min`, `max` or `s.t.`",
        ),
    }
}
