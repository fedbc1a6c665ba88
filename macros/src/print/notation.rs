//! The two notations that a model is printed in.
//!
//! In LaTeX, the user's own text stands between two control characters, and the library escapes
//! what it finds there.

use quote::ToTokens;

use crate::tokens::text;

const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Notation {
    Text,
    Latex,
}

impl Notation {
    pub fn pick<T>(self, text: T, latex: T) -> T {
        if self == Self::Text { text } else { latex }
    }

    fn quoted(self, command: &str, raw: &str) -> String {
        self.pick(raw.to_owned(), format!("\\{command}{{\u{2}{raw}\u{3}}}"))
    }

    pub fn name(self, name: &str) -> String {
        match name {
            _ if self == Self::Text || (name.len() == 1 && name != "_") => name.to_owned(),
            "PI" => "\\pi ".to_owned(),
            _ if GREEK.split(' ').any(|letter| letter == name) => format!("\\{name} "),
            _ => self.quoted("textit", name),
        }
    }

    pub fn operator(self, name: &str) -> String {
        self.pick(
            name.to_owned(),
            format!("\\operatorname{{{}}}", self.quoted("textrm", name)),
        )
    }

    /// Plain Rust. What is only names, numbers and simple operators is set as mathematics.
    pub fn rust(self, tokens: &impl ToTokens) -> String {
        let written = text(tokens.to_token_stream());
        if self == Self::Text {
            return written;
        }
        let word = |word: &str| -> Option<String> {
            let signs = [
                ("<=", "\\le"),
                (">=", "\\ge"),
                ("==", "="),
                ("!=", "\\ne"),
                ("*", "\\cdot"),
                ("%", "\\bmod"),
                ("..", ":"),
                ("..,", ":,"),
            ];
            let core = word
                .trim_start_matches(['(', '-'])
                .trim_end_matches([')', ',']);
            match signs.iter().find(|sign| sign.0 == word) {
                Some(sign) => Some(sign.1.to_owned()),
                None if ["+", "-", "/", "<", ">"].contains(&word)
                    || core.chars().all(|c| c.is_ascii_digit()) =>
                {
                    Some(word.to_owned())
                }
                None => core
                    .chars()
                    .all(|c| c.is_alphanumeric() || c == '_')
                    .then(|| word.replacen(core, &self.name(core), 1)),
            }
        };
        let words: Option<Vec<String>> = written.split(' ').map(word).collect();
        words.map_or_else(|| self.quoted("texttt", &written), |words| words.join(" "))
    }

    pub fn parentheses(self, inside: &str) -> String {
        self.pick(format!("({inside})"), format!("\\left({inside}\\right)"))
    }

    pub fn brackets(self, inside: &str) -> String {
        self.pick(format!("[{inside}]"), format!("\\left[{inside}\\right]"))
    }

    pub fn number(self, value: f64) -> String {
        if value == 0.0 || (1e-4..1e9).contains(&value.abs()) {
            return value.to_string();
        }
        let scientific = format!("{value:e}");
        self.pick(
            scientific.clone(),
            format!("{}}}", scientific.replace('e', " \\cdot 10^{")),
        )
    }
}
