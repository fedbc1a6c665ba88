//! The condition of an `if` that compares the model's own values.

use proc_macro2::{Delimiter, TokenTree};

use super::cursor::Tokens;
use super::expression;
use super::syntax::Expr;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Below,
    AtMost,
    Above,
    AtLeast,
    Equal,
    Unequal,
}

/// The longer signs come first.
const SIGNS: [(&str, Comparison); 6] = [
    ("<=", Comparison::AtMost),
    (">=", Comparison::AtLeast),
    ("==", Comparison::Equal),
    ("!=", Comparison::Unequal),
    ("<", Comparison::Below),
    (">", Comparison::Above),
];

/// The outermost operation of a condition.
pub enum Condition {
    Any(Vec<Tokens>),
    All(Vec<Tokens>),
    Not(Tokens),
    /// Two sides, or more in a chain, and the signs between them.
    Chain(Vec<Expr>, Vec<(Comparison, Tokens)>),
    Other,
}

fn split(mut tokens: Tokens, operator: &str) -> Vec<Tokens> {
    let mut parts = Vec::new();
    loop {
        parts.push(tokens.take_until(|tokens, at| tokens.is_punct(at, operator)));
        if tokens.eat_punct(operator).is_none() {
            return parts;
        }
    }
}

pub fn condition(tokens: &Tokens) -> Condition {
    if let [TokenTree::Group(group)] = &tokens[..]
        && matches!(group.delimiter(), Delimiter::Parenthesis | Delimiter::None)
    {
        return condition(&Tokens::inside(group));
    }
    let (any, all) = (split(tokens.clone(), "||"), split(tokens.clone(), "&&"));
    if any.len() > 1 {
        return Condition::Any(any);
    } else if all.len() > 1 {
        return Condition::All(all);
    }
    let mut rest = tokens.clone();
    if rest.eat_punct("!").is_some() {
        return Condition::Not(rest);
    }
    let is_sign = |tokens: &Tokens, at: usize| SIGNS.iter().any(|x| tokens.is_punct(at, x.0));
    let (mut sides, mut signs) = (Vec::new(), Vec::new());
    loop {
        sides.push(expression::whole(rest.take_until(is_sign)));
        let mut found = SIGNS.iter();
        match found.find_map(|&(text, sign)| Some((sign, rest.eat_punct(text)?))) {
            Some(sign) => signs.push(sign),
            None if signs.is_empty() => return Condition::Other,
            None => return Condition::Chain(sides, signs),
        }
    }
}
