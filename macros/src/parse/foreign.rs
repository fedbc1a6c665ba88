//! What follows a complete expression by mistake, often from the habits of another language.

use proc_macro2::TokenTree;
use syn::Error;

use super::cursor::Tokens;

/// The error for what follows a complete expression.
pub fn unexpected(rest: &Tokens) -> Error {
    let is_statement = ["var", "param", "let", "min", "max"]
        .iter()
        .any(|word| rest.is_word(0, word))
        || (rest.is_word(0, "part") && rest.ident(1).is_some())
        || rest.is_punct(1, ":");
    let is_dotted =
        rest.is_punct(0, ".") && "*/^+-".chars().any(|c| rest.is_punct(1, &c.to_string()));
    match rest.first() {
        _ if is_statement => rest.error(
            "expected `;` before this statement",
            "end each statement with `;`",
        ),
        _ if rest.is_word(0, "for") => rest.error(
            "a `for` here has nothing to add up its terms",
            "write `sum(term for i in 0..n)`",
        ),
        _ if rest.is_punct(0, "@") => rest.error(
            "`@` is not an operator of a model",
            "write `a * x` for a matrix product, `dot(v, w)` for vᵀw, or `quad(q, x)` for xᵀQx",
        ),
        _ if is_dotted => rest.error(
            "a model has no operators with a dot",
            "`+` and `-` take vectors; for the others write the elements, as in `[v[i] * w[i] for i in 0..n]`",
        ),
        Some(TokenTree::Punct(punct)) if punct.as_char() == ',' => {
            rest.error("expected `;`", "end each statement with `;`")
        }
        Some(TokenTree::Punct(punct)) if "<>=".contains(punct.as_char()) => rest.error(
            "a relation cannot stand inside an expression",
            "make it a constraint of its own, after `s.t.`",
        ),
        Some(TokenTree::Punct(punct)) => rest.error(
            &format!("`{punct}` is not an operator of a model"),
            "use `+ - * / ^`, or put plain Rust on data in `{ }`",
        ),
        _ => rest.error(
            "expected an operator before this",
            "write `*` to multiply, or `;` to end the statement",
        ),
    }
}

pub fn strict(tokens: &Tokens, sign: &str) -> Error {
    tokens.error(
        "strict inequalities have no minimiser on their boundary",
        &format!("write `{sign}=`"),
    )
}
