//! `var`, `param`, `time` and `let`.

use proc_macro2::{Delimiter, Ident};
use quote::ToTokens;
use syn::Result;

use super::cursor::Tokens;
use super::syntax::{Body, Clause, Domain, Expr, Kind};
use super::{Reader, clause, expression, foreign};
use crate::diagnostic::mistake;

/// The items between commas. No tokens are one item, so that its missing name is reported.
pub fn items(tokens: Tokens) -> Vec<Tokens> {
    if tokens.is_empty() {
        vec![tokens]
    } else {
        tokens.split_commas()
    }
}

pub fn name(tokens: &mut Tokens) -> Result<Ident> {
    let help = "write a name that is not one of Rust's keywords";
    let error = tokens.error("expected a name", help);
    syn::parse2(tokens.take(1).into_token_stream()).map_err(|_| error)
}

pub fn optional_axes(tokens: &mut Tokens) -> Result<Vec<Clause>> {
    let axes = tokens
        .eat_group(Delimiter::Bracket)
        .map(|group| clause::axes(&group))
        .transpose()?;
    match tokens.group(0, Delimiter::Bracket) {
        Some(second) => Err(mistake(
            second,
            "all axes go in one pair of brackets",
            "write `[0..n, 0..m]`",
        )),
        None => Ok(axes.unwrap_or_default()),
    }
}

/// The `(t)` after a variable's name and axes.
fn optional_time(tokens: &mut Tokens, variable: &Ident) -> Result<Option<Ident>> {
    let Some(group) = tokens.eat_group(Delimiter::Parenthesis) else {
        return Ok(None);
    };
    if let Some(axes) = tokens.group(0, Delimiter::Bracket) {
        let help = format!("write `{variable}{axes}{group}`");
        return Err(mistake(axes, "the indices come before the time", help));
    }
    let inside = Tokens::inside(&group);
    match inside.ident(0).filter(|_| inside.len() == 1) {
        Some(time) => Ok(Some(time.clone())),
        None => Err(mistake(
            group,
            "expected the name of the model's time",
            format!(
                "write `{variable}(t)` for a function of time, or `{variable}[0..n]` for indices"
            ),
        )),
    }
}

/// What follows the name of a time.
fn span(mut tokens: Tokens) -> Result<Body> {
    let error = tokens.error(
        "a time runs from one end to the other",
        "write `time t in 0..=10;`; an end may be a parameter or a variable",
    );
    if tokens.eat_word("in").is_none() {
        return Err(error);
    }
    let from = expression::prefix(&mut tokens).map_err(|_| error.clone())?;
    if tokens.eat_punct("..=").is_some() {
        return Ok(Body::Time(Box::new([from, expression::whole(tokens)])));
    }
    Err(match tokens.eat_punct("..") {
        Some(dots) if !tokens.is_empty() => {
            mistake(dots, "a time includes both of its ends", "write `..=`")
        }
        _ => error,
    })
}

fn value(tokens: &mut Tokens, usage: &str) -> Result<Expr> {
    if tokens.eat_punct("=").is_none() {
        return Err(tokens.error("expected `=` and a value", usage));
    }
    Ok(expression::whole(tokens.take(usize::MAX)))
}

impl Reader<'_> {
    /// Records a declaration, or only its names if the rest of it has a mistake.
    pub(super) fn declare(&mut self, names: Vec<Ident>, rest: Result<(Vec<Clause>, Body)>) {
        let (axes, body) = rest.unwrap_or_else(|error| {
            self.errors.push(error);
            (Vec::new(), Body::Broken)
        });
        self.push(names[0].span(), names, axes, body);
    }

    /// `var` or `param`, and its items between commas.
    pub(super) fn declarations(&mut self, mut tokens: Tokens) -> Result<()> {
        let is_variable = tokens.take(1).is_word(0, "var");
        // The item before this one if it had nothing after its name and axes.
        let mut bare: Option<(Ident, Option<String>, bool)> = None;
        for mut item in items(tokens) {
            if is_variable
                && item.ident(0).is_none()
                && item
                    .iter()
                    .any(|token| matches!(token, proc_macro2::TokenTree::Ident(_)))
            {
                self.model.incomplete = true;
                return Err(mistake(
                    &item,
                    "a variable's name comes before its bounds",
                    "write `var x in 0..=1`",
                ));
            }
            let name = name(&mut item).inspect_err(|_| self.model.incomplete = true)?;
            let brackets = item.group(0, Delimiter::Bracket).map(|x| x.to_string());
            let rest = optional_axes(&mut item).and_then(|axes| {
                if !is_variable {
                    return Ok((
                        axes,
                        Body::Parameter(value(&mut item, "write `param p = 1.0`")?),
                    ));
                }
                let time = optional_time(&mut item, &name)?;
                let could_share = |(_, earlier, is_timed): &(Ident, Option<String>, bool)| {
                    *is_timed == time.is_some()
                        && match item.is_word(0, "in") {
                            true => *earlier == brackets,
                            false => earlier.is_some() == brackets.is_some(),
                        }
                };
                match bare.take().filter(could_share) {
                    _ if item.is_empty() => bare = Some((name.clone(), brackets, time.is_some())),
                    Some((earlier, ..)) if !item.is_word(0, "start") => {
                        return Err(ambiguous(&item, &earlier, &name));
                    }
                    _ => {}
                }
                Ok((axes, variable(item, time)?))
            });
            // What follows a missing `;` may have declared more.
            self.model.incomplete |= rest.is_err();
            self.declare(vec![name], rest);
        }
        Ok(())
    }

    pub(super) fn time(&mut self, mut tokens: Tokens) -> Result<()> {
        tokens.take(1);
        let name = name(&mut tokens).inspect_err(|_| self.model.incomplete = true)?;
        let rest = span(tokens).map(|body| (Vec::new(), body));
        self.model.incomplete |= rest.is_err();
        self.declare(vec![name], rest);
        Ok(())
    }

    pub(super) fn binding(&mut self, mut tokens: Tokens) -> Result<()> {
        tokens.take(1);
        let group = (tokens.eat_group(Delimiter::Bracket))
            .or_else(|| tokens.eat_group(Delimiter::Parenthesis));
        let names = match &group {
            Some(group) => destructured(Tokens::inside(group)),
            None => name(&mut tokens).map(|name| vec![name]),
        };
        let names = names.inspect_err(|_| self.model.incomplete = true)?;
        let rest = optional_axes(&mut tokens).and_then(|axes| {
            let value = value(&mut tokens, "write `let r = …` or `let r[i in 0..m] = …`")?;
            Ok((
                axes,
                Body::Let {
                    value,
                    destructures: group.is_some(),
                },
            ))
        });
        self.declare(names, rest);
        Ok(())
    }
}

fn destructured(tokens: Tokens) -> Result<Vec<Ident>> {
    let usage = "write `let [a, b] = f(…)`, or with indices `let [a, b][t in 0..n] = f(…)`";
    if tokens.is_empty() {
        return Err(tokens.error("expected names", usage));
    }
    let one = |mut part: Tokens| -> Result<Ident> {
        let name = name(&mut part)?;
        if part.is_empty() {
            Ok(name)
        } else {
            Err(part.error("expected only a name", usage))
        }
    };
    tokens.split_commas().into_iter().map(one).collect()
}

/// `var x, y >= 0` reads as a bound on both in mathematics, and on one in a list.
fn ambiguous(domain: &Tokens, earlier: &Ident, name: &Ident) -> syn::Error {
    let help =
        format!("repeat it after `{earlier}`, or declare `{earlier}` with a `var` of its own");
    mistake(
        domain,
        format!("it is unclear whether this holds for `{earlier}` as well as `{name}`"),
        help,
    )
}

/// What follows a variable's name and axes.
fn variable(mut tokens: Tokens, time: Option<Ident>) -> Result<Body> {
    let mut start = None;
    let mut read_start = |tokens: &mut Tokens| -> Result<()> {
        if start.is_none() && tokens.eat_word("start").is_some() {
            start = Some(Box::new(expression::prefix(tokens)?));
        }
        Ok(())
    };
    read_start(&mut tokens)?;
    let domain = if tokens.eat_word("in").is_some() {
        membership(&mut tokens)?
    } else {
        inequalities(&mut tokens)?
    };
    read_start(&mut tokens)?;
    if tokens.is_empty() {
        Ok(Body::Variable {
            domain,
            start,
            time,
        })
    } else if tokens.is_punct(0, "=") {
        Err(tokens.error(
            "a variable is not assigned a value",
            "write `start 2` for a first guess, or `in 2..=2` to fix it",
        ))
    } else {
        Err(tokens.error(
            "expected `;` after the variable",
            "write `var x in 0..=1 start 0.5;`, with one domain and one start at most",
        ))
    }
}

/// `>= lower`, `<= upper`, both or neither.
fn inequalities(tokens: &mut Tokens) -> Result<Domain> {
    let (mut lower, mut upper) = (None, None);
    loop {
        if lower.is_none() && tokens.eat_punct(">=").is_some() {
            lower = Some(expression::prefix(tokens)?);
        } else if upper.is_none() && tokens.eat_punct("<=").is_some() {
            upper = Some(expression::prefix(tokens)?);
        } else if let Some(strict) = ["<", ">"]
            .into_iter()
            .find(|sign| tokens.is_punct(0, sign) && !tokens.is_punct(1, "="))
        {
            return Err(foreign::strict(tokens, strict));
        } else {
            return Ok(Domain::Bounds { lower, upper });
        }
    }
}

/// What follows `in`: a range, either end of which may be missing, or a set.
fn membership(tokens: &mut Tokens) -> Result<Domain> {
    let ends = |tokens: &Tokens, at: usize| {
        at == tokens.len() || (tokens.is_word(at, "start") && at + 1 < tokens.len())
    };
    if tokens.group(0, Delimiter::None).is_some() && ends(tokens, 1) {
        return membership(&mut tokens.take(1).unwrapped());
    }
    let lower = if tokens.is_punct(0, "..") {
        None
    } else {
        Some(expression::prefix(tokens)?)
    };
    if tokens.eat_punct("..=").is_some() {
        return Ok(Domain::Bounds {
            lower,
            upper: Some(expression::prefix(tokens)?),
        });
    }
    if let Some(dots) = tokens.eat_punct("..") {
        if ends(tokens, 0) {
            return Ok(Domain::Bounds { lower, upper: None });
        }
        return Err(mistake(
            dots,
            "a variable's range includes both of its ends",
            "write `..=`",
        ));
    }
    let help = "write a range such as `0..=1`, or a set such as `simplex(1)`";
    match lower {
        Some(Expr {
            kind: Kind::Call(mut path, arguments),
            ..
        }) if path.len() == 1 => Ok(Domain::Set {
            name: name(&mut path)?,
            arguments,
        }),
        Some(other) => Err(mistake(other.tokens, "expected a range or a set", help)),
        None => Err(tokens.error("expected a range or a set", help)),
    }
}
