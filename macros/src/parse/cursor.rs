//! A shared slice of tokens that can be consumed from the front.

use std::ops::{Deref, Range};
use std::rc::Rc;

use proc_macro2::{Delimiter, Group, Ident, Spacing, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::Error;

#[derive(Clone)]
pub struct Tokens {
    all: Rc<[TokenTree]>,
    range: Range<usize>,
    /// Where to point if there is no token at all.
    fallback: Span,
}

impl Tokens {
    pub fn new(stream: TokenStream, fallback: Span) -> Self {
        let all: Rc<[TokenTree]> = stream.into_iter().collect();
        Self {
            range: 0..all.len(),
            all,
            fallback,
        }
    }

    pub fn inside(group: &Group) -> Self {
        Self::new(group.stream(), group.span())
    }

    /// The span of the next token, or of the last one consumed.
    pub fn span(&self) -> Span {
        let previous = || self.all[..self.range.start].last();
        self.first()
            .or_else(previous)
            .map_or(self.fallback, TokenTree::span)
    }

    /// An error on the next token.
    pub fn error(&self, message: &str, help: &str) -> Error {
        Error::new(self.span(), format!("{message}\nhelp: {help}"))
    }

    /// Consumes and returns the next `count` tokens.
    pub fn take(&mut self, count: usize) -> Self {
        let start = self.range.start;
        self.range.start += count.min(self.len());
        Self {
            range: start..self.range.start,
            ..self.clone()
        }
    }

    /// What has been consumed since `self` was `earlier`.
    pub fn since(&self, earlier: &Self) -> Self {
        Self {
            range: earlier.range.start..self.range.start,
            ..self.clone()
        }
    }

    pub fn is_punct(&self, at: usize, text: &str) -> bool {
        text.chars().enumerate().all(|(k, wanted)| {
            let joined = |spacing: Spacing| k + 1 == text.len() || spacing == Spacing::Joint;
            matches!(self.get(at + k), Some(TokenTree::Punct(punct)) if punct.as_char() == wanted && joined(punct.spacing()))
        })
    }

    pub fn ident(&self, at: usize) -> Option<&Ident> {
        match self.get(at) {
            Some(TokenTree::Ident(ident)) => Some(ident),
            _ => None,
        }
    }

    pub fn is_word(&self, at: usize, word: &str) -> bool {
        self.ident(at).is_some_and(|ident| ident == word)
    }

    pub fn group(&self, at: usize, delimiter: Delimiter) -> Option<&Group> {
        match self.get(at) {
            Some(TokenTree::Group(group)) if group.delimiter() == delimiter => Some(group),
            _ => None,
        }
    }

    pub fn eat_punct(&mut self, text: &str) -> Option<Self> {
        self.is_punct(0, text).then(|| self.take(text.len()))
    }

    pub fn eat_word(&mut self, word: &str) -> Option<Self> {
        self.is_word(0, word).then(|| self.take(1))
    }

    pub fn eat_ident(&mut self) -> Option<Ident> {
        let ident = self.ident(0).cloned()?;
        self.take(1);
        Some(ident)
    }

    pub fn eat_group(&mut self, delimiter: Delimiter) -> Option<Group> {
        let group = self.group(0, delimiter).cloned()?;
        self.take(1);
        Some(group)
    }

    /// The length of the `::<…>` at `at`, or 0 if there is none.
    pub fn turbofish(&self, at: usize) -> usize {
        if !(self.is_punct(at, "::") && self.is_punct(at + 2, "<")) {
            return 0;
        }
        let mut depth = 0;
        for k in at + 2..self.len() {
            if self.is_punct(k, "<") {
                depth += 1;
            } else if self.is_punct(k, ">") && !self.is_punct(k - 1, "->") {
                depth -= 1;
            }
            if depth == 0 {
                return k + 1 - at;
            }
        }
        self.len() - at
    }

    /// Consumes and returns the tokens before the first place where `stop` holds.
    pub fn take_until(&mut self, stop: impl Fn(&Self, usize) -> bool) -> Self {
        let mut at = 0;
        while at < self.len() && !stop(self, at) {
            at += self.turbofish(at).max(1);
        }
        self.take(at)
    }

    /// The parts between commas. A comma at the end starts no part.
    pub fn split_commas(mut self) -> Vec<Self> {
        let mut parts = Vec::new();
        while !self.is_empty() {
            // The commas between a closure's bars separate its parameters.
            let start = self.clone();
            if self.eat_punct("|").is_some() {
                self.take_until(|tokens, at| tokens.is_punct(at, "|"));
            }
            self.take_until(|tokens, at| tokens.is_punct(at, ","));
            parts.push(self.since(&start));
            self.take(1);
        }
        parts
    }

    /// Looks through the invisible group that a `macro_rules!` puts around a fragment.
    pub fn unwrapped(self) -> Self {
        match self.group(0, Delimiter::None) {
            Some(group) if self.len() == 1 => Self::inside(group).unwrapped(),
            _ => self,
        }
    }
}

impl Deref for Tokens {
    type Target = [TokenTree];

    fn deref(&self) -> &[TokenTree] {
        &self.all[self.range.clone()]
    }
}

impl ToTokens for Tokens {
    fn to_tokens(&self, stream: &mut TokenStream) {
        stream.extend(self.iter().cloned());
    }
}
