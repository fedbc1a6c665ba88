//! Constraints: a name, sides with relations between them, and trailing clauses.

use proc_macro2::Delimiter;
use syn::Result;

use super::cursor::Tokens;
use super::syntax::{Body, Constraint, Relation};
use super::{Reader, clause, declaration, expression, foreign};
use crate::diagnostic::mistake;

pub fn has_relation(tokens: &Tokens) -> bool {
    let mut rest = tokens.clone();
    rest.take_until(|tokens, at| {
        tokens.is_word(at, "for")
            || tokens.is_word(at, "if")
            || ["<", ">", "="].iter().any(|sign| tokens.is_punct(at, sign))
    });
    !rest.is_empty()
        && !rest.is_word(0, "for")
        && (!rest.is_word(0, "if") || tokens.is_punct(1, ":"))
}

/// The next relation, if one is next.
fn relation(tokens: &mut Tokens) -> Result<Option<(Relation, Tokens)>> {
    for (text, relation) in [
        ("<=", Relation::AtMost),
        (">=", Relation::AtLeast),
        ("==", Relation::Equal),
    ] {
        if let Some(sign) = tokens.eat_punct(text) {
            return Ok(Some((relation, sign)));
        }
    }
    let mistakes = [
        (
            "!=",
            "`!=` leaves a set with no boundary for a minimiser to lie on",
            "choose a side with `<=` or `>=`, or solve once for each",
        ),
        ("=<", "this is not a relation", "write `<=`"),
        ("=>", "this is not a relation", "write `>=`"),
        ("=", "`=` assigns, but a constraint compares", "write `==`"),
        (
            "&&",
            "a constraint is one relation",
            "write two constraints, with `;` between them",
        ),
    ];
    for (text, message, help) in mistakes {
        if let Some(sign) = tokens.eat_punct(text) {
            return Err(mistake(sign, message, help));
        }
    }
    match ["<", ">"].into_iter().find(|sign| tokens.is_punct(0, sign)) {
        Some(sign) => Err(foreign::strict(tokens, sign)),
        None => Ok(None),
    }
}

impl Reader<'_> {
    pub(super) fn constraint(&mut self, mut tokens: Tokens) -> Result<()> {
        let span = tokens.span();
        let colon = 1 + usize::from(tokens.group(1, Delimiter::Bracket).is_some());
        let (mut names, mut axes) = (Vec::new(), Vec::new());
        if tokens.ident(0).is_some() && tokens.is_punct(colon, ":") && !tokens.is_punct(colon, "::")
        {
            names.push(declaration::name(&mut tokens)?);
            if let Some(group) = tokens.eat_group(Delimiter::Bracket) {
                axes = clause::axes(&group)?;
            }
            tokens.take(1);
        }
        let body = tokens.take_until(|tokens, at| tokens.is_word(at, "for"));
        if !axes.is_empty() && !tokens.is_empty() {
            return Err(tokens.error(
                "this constraint has its indices in brackets already",
                "move this loop there: `name[i in 0..n, j in 0..m]: …`",
            ));
        }
        let constraint = sides(body.unwrapped(), tokens)?;
        self.push(span, names, axes, Body::Constraint(constraint));
        Ok(())
    }
}

fn sides(mut rest: Tokens, mut trailing: Tokens) -> Result<Constraint> {
    let start = rest.clone();
    let mut sides = vec![expression::prefix(&mut rest)?];
    let mut first = None;
    while let Some((next, sign)) = relation(&mut rest)? {
        match *first.get_or_insert(next) {
            _ if sides.len() == 3 => {
                return Err(mistake(
                    sign,
                    "a chain has at most two relations",
                    "write two constraints",
                ));
            }
            earlier
                if sides.len() == 2 && (earlier == Relation::Equal || next == Relation::Equal) =>
            {
                return Err(mistake(
                    sign,
                    "`==` does not chain",
                    "write two constraints",
                ));
            }
            earlier if earlier != next => {
                return Err(mistake(
                    sign,
                    "a chain must keep to one direction",
                    "write `lower <= expression <= upper`, or two constraints",
                ));
            }
            _ => sides.push(expression::prefix(&mut rest)?),
        }
    }
    let tokens = rest.since(&start);
    if rest.is_word(0, "if") && trailing.is_empty() {
        trailing = rest;
    } else if !rest.is_empty() {
        return Err(foreign::unexpected(&rest));
    }
    let Some(relation) = first else {
        return Err(mistake(
            tokens,
            "this constraint has no relation",
            "compare it with `<=`, `>=` or `==`",
        ));
    };
    Ok(Constraint {
        sides,
        relation,
        trailing: clause::clauses(trailing)?,
        tokens,
    })
}
