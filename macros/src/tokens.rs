//! Rust tokens as text, spaced as people type them.

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};

/// What was last written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Last {
    /// Nothing, or something that the next token follows without a space.
    Tight,
    Operand,
    /// An operator or a keyword.
    Operator,
}

pub fn text(stream: TokenStream) -> String {
    let (mut out, mut last) = (String::new(), Last::Tight);
    let mut tokens = stream.into_iter().peekable();
    while let Some(token) = tokens.next() {
        let (piece, attaches, next) = match token {
            TokenTree::Group(group) => {
                let inside = text(group.stream());
                match group.delimiter() {
                    Delimiter::Parenthesis => {
                        (format!("({inside})"), last == Last::Operand, Last::Operand)
                    }
                    Delimiter::Bracket => {
                        (format!("[{inside}]"), last == Last::Operand, Last::Operand)
                    }
                    Delimiter::Brace => (format!("{{ {inside} }}"), false, Last::Operand),
                    Delimiter::None => (inside, false, Last::Operand),
                }
            }
            TokenTree::Ident(word)
                if ["if", "in", "else", "match", "let", "for"]
                    .iter()
                    .any(|keyword| word == keyword) =>
            {
                (word.to_string(), false, Last::Operator)
            }
            TokenTree::Ident(_) | TokenTree::Literal(_) => {
                (token.to_string(), false, Last::Operand)
            }
            TokenTree::Punct(mut punct) => {
                let mut operator = punct.to_string();
                let continues = |next: &TokenTree| matches!(next, TokenTree::Punct(next) if !"-*!,".contains(next.as_char()));
                // `x[k, ..]` reaches the macro with its comma joined to the dots if no space was typed.
                let is_whole = punct.as_char() == ',';
                while let Some(TokenTree::Punct(next)) = tokens.next_if(|next| {
                    !is_whole && punct.spacing() == Spacing::Joint && continues(next)
                }) {
                    operator.push(next.as_char());
                    punct = next;
                }
                let (attaches, next) = spacing(&operator, last);
                (operator, attaches, next)
            }
        };
        if last != Last::Tight && !attaches {
            out.push(' ');
        }
        out += &piece;
        last = next;
    }
    out
}

/// Whether an operator attaches to what is before it, and what it is to the next token.
fn spacing(operator: &str, last: Last) -> (bool, Last) {
    match operator {
        "." | ".." | "..=" | "::" | "::<" | "!" => (last == Last::Operand, Last::Tight),
        "," | ";" | ":" => (true, Last::Operator),
        "?" => (true, Last::Operand),
        _ if last == Last::Operand => (false, Last::Operator),
        _ => (false, Last::Tight),
    }
}
