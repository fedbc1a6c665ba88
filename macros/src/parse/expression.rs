//! Expressions, with the precedence of mathematics.

use proc_macro2::{Delimiter, Group, Literal, TokenTree};
use syn::{Lit, Result};

use super::cursor::Tokens;
use super::foreign::unexpected;
use super::syntax::{Expr, Factor, Kind};
use super::{MAX_DEPTH, clause, too_deep};
use crate::diagnostic::{mistake, text_of};

/// The expression at the front of `tokens`.
pub fn prefix(tokens: &mut Tokens) -> Result<Expr> {
    Parser { tokens, depth: 0 }.sum()
}

/// All of `tokens` as one expression.
pub fn whole(tokens: Tokens) -> Expr {
    nested(tokens, 0)
}

fn nested(tokens: Tokens, depth: usize) -> Expr {
    let mut rest = tokens.clone();
    let kind = match (Parser {
        tokens: &mut rest,
        depth,
    })
    .sum()
    {
        Ok(expr) if rest.is_empty() => expr.kind,
        Ok(_) => Kind::Invalid(unexpected(&rest)),
        Err(error) => Kind::Invalid(error),
    };
    Expr { kind, tokens }
}

struct Parser<'a> {
    tokens: &'a mut Tokens,
    depth: usize,
}

impl Parser<'_> {
    fn finish(&self, start: &Tokens, kind: Kind) -> Expr {
        Expr {
            kind,
            tokens: self.tokens.since(start),
        }
    }

    fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            Err(too_deep(self.tokens.span()))
        } else {
            Ok(())
        }
    }

    /// Operands with operators of one precedence between them. A long chain stays flat.
    fn chain<T: Copy>(
        &mut self,
        operators: &[(&str, T)],
        operand: fn(&mut Self) -> Result<Expr>,
        join: fn(Vec<(T, Expr)>) -> Kind,
    ) -> Result<Expr> {
        let start = self.tokens.clone();
        let mut parts = vec![(operators[0].1, operand(self)?)];
        while let Some(&(_, operator)) = operators
            .iter()
            .find(|(text, _)| self.tokens.eat_punct(text).is_some())
        {
            parts.push((operator, operand(self)?));
        }
        Ok(if parts.len() == 1 {
            parts.swap_remove(0).1
        } else {
            self.finish(&start, join(parts))
        })
    }

    fn sum(&mut self) -> Result<Expr> {
        self.chain(&[("+", false), ("-", true)], Self::product, Kind::Sum)
    }

    fn product(&mut self) -> Result<Expr> {
        self.chain(
            &[
                ("*", Factor::Times),
                ("/", Factor::Over),
                ("%", Factor::Modulo),
            ],
            Self::signed,
            Kind::Product,
        )
    }

    /// A sign binds less tightly than `^`, which groups to the right.
    fn signed(&mut self) -> Result<Expr> {
        let (start, depth) = (self.tokens.clone(), self.depth);
        self.descend()?;
        let kind = if self.tokens.eat_punct("-").is_some() {
            Kind::Sum(vec![(true, self.signed()?)])
        } else if self.tokens.eat_punct("+").is_some() {
            self.signed()?.kind
        } else {
            let base = self.cast()?;
            if self.tokens.eat_punct("^").is_some() {
                Kind::Power(Box::new(base), Box::new(self.signed()?))
            } else if let Some(stars) = self.tokens.eat_punct("**") {
                self.signed()?;
                Kind::Invalid(mistake(
                    stars,
                    "`**` is not an operator of a model",
                    "write `^` for a power",
                ))
            } else {
                base.kind
            }
        };
        self.depth = depth;
        Ok(self.finish(&start, kind))
    }

    fn cast(&mut self) -> Result<Expr> {
        let start = self.tokens.clone();
        let mut expr = self.operand()?;
        while self.tokens.eat_word("as").is_some() {
            self.descend()?;
            if self.tokens.eat_group(Delimiter::None).is_none() {
                self.path();
            }
            expr = self.finish(&start, Kind::Rust);
        }
        Ok(expr)
    }

    fn operand(&mut self) -> Result<Expr> {
        let start = self.tokens.clone();
        if let Some(sign) = self
            .tokens
            .eat_punct("&")
            .or_else(|| self.tokens.eat_punct("*"))
        {
            self.descend()?;
            let inner = Box::new(self.operand()?);
            return Ok(self.finish(
                &start,
                if sign.is_punct(0, "&") {
                    Kind::Reference(inner)
                } else {
                    Kind::Rust
                },
            ));
        }
        let kind = self.primary()?;
        let mut expr = self.finish(&start, kind);
        while self.has_suffix() {
            self.descend()?;
            let kind = self.suffix(expr);
            expr = self.finish(&start, kind);
        }
        Ok(expr)
    }

    fn has_suffix(&self) -> bool {
        let tokens = &*self.tokens;
        let is_member = tokens.is_punct(0, ".")
            && matches!(
                tokens.get(1),
                Some(TokenTree::Ident(_) | TokenTree::Literal(_))
            );
        is_member
            || tokens.is_punct(0, "?")
            || [Delimiter::Bracket, Delimiter::Parenthesis]
                .iter()
                .any(|&kind| tokens.group(0, kind).is_some())
    }

    fn suffix(&mut self, receiver: Expr) -> Kind {
        if let Some(group) = self.tokens.eat_group(Delimiter::Bracket) {
            return Kind::Index(Box::new(receiver), group);
        }
        if let Some(group) = self.tokens.eat_group(Delimiter::Parenthesis) {
            return match receiver.kind {
                Kind::Number(_) | Kind::Sum(_) | Kind::Product(_) | Kind::Power(..) => {
                    Kind::Invalid(mistake(
                        group,
                        "expected an operator before this",
                        "write `*` to multiply",
                    ))
                }
                _ => self.call(receiver.tokens.unwrapped(), &group),
            };
        }
        if self.tokens.take(1).is_punct(0, "?") {
            return Kind::Rust;
        }
        let member = self.tokens.take(1);
        let turbofish = self.tokens.turbofish(0);
        self.tokens.take(turbofish);
        match (
            member.ident(0),
            self.tokens.eat_group(Delimiter::Parenthesis),
        ) {
            (Some(name), Some(group)) if turbofish == 0 => {
                Kind::Method(Box::new(receiver), name.clone(), self.list(&group))
            }
            (Some(name), None) if turbofish == 0 => Kind::Field(Box::new(receiver), name.clone()),
            _ => Kind::Rust,
        }
    }

    fn list(&self, group: &Group) -> Vec<Expr> {
        Tokens::inside(group)
            .split_commas()
            .into_iter()
            .map(|part| nested(part, self.depth - 1))
            .collect()
    }

    /// `[a, b]` or `[body for …]`
    fn array(&self, group: &Group) -> Kind {
        let mut inside = Tokens::inside(group);
        let body = inside.take_until(|tokens, at| tokens.is_word(at, "for"));
        if inside.is_empty() {
            return Kind::Array(self.list(group));
        }
        let each = |clauses: Vec<_>| Kind::Each(Box::new(nested(body, self.depth - 1)), clauses);
        clause::clauses(inside).map_or_else(Kind::Invalid, each)
    }

    fn call(&self, callee: Tokens, group: &Group) -> Kind {
        let mut inside = Tokens::inside(group);
        let body = inside.take_until(|tokens, at| tokens.is_word(at, "for"));
        match callee.ident(0) {
            Some(name) if callee.len() == 1 && !inside.is_empty() => {
                if inside.is_punct(inside.len() - 1, ",") {
                    inside = inside.take(inside.len() - 1);
                }
                let reduce = |clauses: Vec<_>| {
                    Kind::Reduce(
                        name.clone(),
                        Box::new(nested(body, self.depth - 1)),
                        clauses,
                    )
                };
                clause::clauses(inside).map_or_else(Kind::Invalid, reduce)
            }
            _ => Kind::Call(callee, self.list(group)),
        }
    }

    /// Consumes a path such as `f64::consts::PI`, and says whether it was more than one name.
    fn path(&mut self) -> bool {
        let before = self.tokens.len();
        self.tokens.eat_ident();
        while self.tokens.is_punct(0, "::") {
            let length = match self.tokens.turbofish(0) {
                0 => 3,
                turbofish => turbofish,
            };
            self.tokens.take(length);
        }
        before - self.tokens.len() > 1
    }

    fn primary(&mut self) -> Result<Kind> {
        let expected = |tokens: &Tokens| {
            tokens.error(
                "expected an expression",
                "write a number, a name, a function or `( … )`",
            )
        };
        match self.tokens.first().cloned() {
            Some(TokenTree::Literal(literal)) => {
                self.tokens.take(1);
                Ok(number(literal))
            }
            Some(TokenTree::Group(group)) => {
                self.tokens.take(1);
                Ok(match group.delimiter() {
                    Delimiter::Brace => Kind::Rust,
                    Delimiter::Bracket => self.array(&group),
                    Delimiter::Parenthesis | Delimiter::None => parenthesised(&group, self.depth),
                })
            }
            Some(TokenTree::Ident(word)) if word == "if" => self.choice(),
            Some(TokenTree::Ident(word)) if word == "match" => {
                self.tokens
                    .take_until(|tokens, at| tokens.group(at, Delimiter::Brace).is_some());
                self.tokens.take(1);
                Ok(Kind::Rust)
            }
            Some(TokenTree::Ident(word)) if word == "for" || word == "in" => {
                Err(expected(self.tokens))
            }
            Some(TokenTree::Ident(word)) => Ok(if self.path() | self.macro_call() {
                Kind::Rust
            } else {
                Kind::Name(word)
            }),
            Some(_) if self.tokens.is_punct(0, "::") => {
                self.path();
                self.macro_call();
                Ok(Kind::Rust)
            }
            _ => Err(expected(self.tokens)),
        }
    }

    fn macro_call(&mut self) -> bool {
        let found =
            self.tokens.is_punct(0, "!") && matches!(self.tokens.get(1), Some(TokenTree::Group(_)));
        self.tokens.take(if found { 2 } else { 0 });
        found
    }

    /// `if condition { a } else { b }`
    fn choice(&mut self) -> Result<Kind> {
        self.descend()?;
        let keyword = self.tokens.take(1);
        let condition = self
            .tokens
            .take_until(|tokens, at| tokens.group(at, Delimiter::Brace).is_some());
        let then = self.tokens.eat_group(Delimiter::Brace);
        let (Some(then), Some(_)) = (then, self.tokens.eat_word("else")) else {
            return Err(mistake(
                keyword,
                "an `if` in an expression needs a value either way",
                "write `if condition { a } else { b }`",
            ));
        };
        let start = self.tokens.clone();
        let otherwise = match self.tokens.eat_group(Delimiter::Brace) {
            Some(group) => nested(Tokens::inside(&group), self.depth),
            None if self.tokens.is_word(0, "if") => {
                let kind = self.choice()?;
                self.finish(&start, kind)
            }
            None => {
                return Err(self
                    .tokens
                    .error("expected `{` after `else`", "write `else { b }`"));
            }
        };
        Ok(Kind::If(
            condition,
            Box::new(nested(Tokens::inside(&then), self.depth)),
            Box::new(otherwise),
        ))
    }
}

fn parenthesised(group: &Group, depth: usize) -> Kind {
    nested(Tokens::inside(group), depth).kind
}

fn number(literal: Literal) -> Kind {
    const TYPES: [&str; 15] = [
        "", "f32", "f64", "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64",
        "u128", "usize",
    ];
    let parsed = Lit::new(literal.clone());
    let (digits, suffix) = match &parsed {
        Lit::Int(number) => (number.base10_digits(), number.suffix()),
        Lit::Float(number) => (number.base10_digits(), number.suffix()),
        _ => return Kind::Rust,
    };
    match digits.parse::<f64>() {
        _ if !TYPES.contains(&suffix) => {
            let message = format!(
                "`{}` has no operator between the number and the name",
                text_of(&literal)
            );
            Kind::Invalid(mistake(
                literal,
                message,
                format!("write `{digits} * {suffix}`"),
            ))
        }
        Ok(value) if value.is_finite() => Kind::Number(value),
        _ => Kind::Invalid(mistake(
            literal,
            "this number is too large for an `f64`",
            "write `f64::INFINITY` for no limit",
        )),
    }
}
