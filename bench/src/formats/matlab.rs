//! The part of MATLAB that data files use: assignments of numbers, matrices and strings.

use std::collections::HashMap;

use super::text::excerpt;

/// Stands for `...` and the end of its line, which count as a space.
const CONTINUED: char = '\u{b}';

/// Code without its comments, and the line on which it starts.
#[derive(Default)]
struct Code {
    line: usize,
    text: String,
}

/// The fields of the struct that a file returns, or its variables if it returns several.
pub struct Fields(HashMap<String, Code>);

/// A row of a matrix.
pub struct Row {
    pub line: usize,
    pub numbers: Vec<f64>,
}

/// Cuts a file into statements, a line at a time.
#[derive(Default)]
struct Splitter {
    statements: Vec<Code>,
    open: Code,
    brackets: usize,
    block_comments: usize,
}

impl Splitter {
    fn end_statement(&mut self) {
        let statement = std::mem::take(&mut self.open);
        if !statement.text.is_empty() {
            self.statements.push(statement);
        }
    }

    fn push(&mut self, letter: char, line: usize) {
        if self.open.text.is_empty() {
            if letter.is_whitespace() {
                return;
            }
            self.open.line = line;
        }
        self.open.text.push(letter);
    }

    fn read_line(&mut self, text: &str, line: usize) {
        match text.trim() {
            "%{" => self.block_comments += 1,
            "%}" => self.block_comments = self.block_comments.saturating_sub(1),
            _ => {}
        }
        let text = if self.block_comments > 0 { "" } else { text };
        let (mut quote, mut previous) = (None, ' ');
        for (at, letter) in text.char_indices() {
            match (letter, quote) {
                (_, Some(open)) => quote = (letter != open).then_some(open),
                ('%' | '#', _) => break,
                ('.', _) if text[at..].starts_with("...") => return self.push(CONTINUED, line),
                // After a value, an apostrophe transposes it.
                ('\'', _) if previous.is_alphanumeric() || ")]}".contains(previous) => {}
                ('\'' | '"', _) => quote = Some(letter),
                ('(' | '[' | '{', _) => self.brackets += 1,
                (')' | ']' | '}', _) => self.brackets = self.brackets.saturating_sub(1),
                (';' | ',', _) if self.brackets == 0 => {
                    self.end_statement();
                    continue;
                }
                _ => {}
            }
            self.push(letter, line);
            previous = letter;
        }
        match self.brackets {
            0 => self.end_statement(),
            _ => self.push('\n', line),
        }
    }
}

fn statements(text: &str) -> Result<Vec<Code>, String> {
    let mut splitter = Splitter::default();
    for (line, number) in text.lines().zip(1..) {
        splitter.read_line(line, number);
    }
    match splitter.open {
        Code { text, .. } if text.is_empty() => Ok(splitter.statements),
        Code { line, text } => Err(format!(
            "line {line}: the file ends within `{}`",
            excerpt(&text)
        )),
    }
}

fn is_name(text: &str) -> bool {
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "_.".contains(letter);
    text.starts_with(char::is_alphabetic) && text.chars().all(is_allowed)
}

impl Fields {
    /// Any statement but an assignment is refused, since it may change the data.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (mut fields, mut prefix) = (HashMap::new(), "mpc.".to_owned());
        for (at, Code { line, text }) in statements(text)?.into_iter().enumerate() {
            let (target, value) = text.split_once('=').unwrap_or((&text, ""));
            match (target.trim(), target.strip_prefix("function")) {
                ("end" | "endfunction" | "return", _) => break,
                (_, Some(results)) if at == 0 => {
                    let results = results.trim().trim_matches(['[', ']']).trim();
                    prefix = match is_name(results) {
                        true => format!("{results}."),
                        false => String::new(),
                    };
                }
                (name, _) if is_name(name) && name.starts_with(&prefix) && !value.is_empty() => {
                    let text = value.to_owned();
                    fields.insert(name[prefix.len()..].to_owned(), Code { line, text });
                }
                _ => {
                    return Err(format!(
                        "line {line}: `{}` is not plain data, and code is not run; \
                         write the case out with MATPOWER's `savecase`",
                        excerpt(&text)
                    ));
                }
            }
        }
        Ok(Self(fields))
    }

    /// The line on which a field, or a field of that field, is given anything but `[]`.
    pub fn line_of(&self, name: &str) -> Option<usize> {
        let is_blank = |letter: char| letter.is_whitespace() || "[]{};".contains(letter);
        (self.0.iter())
            .filter(|(own, _)| own.split('.').next() == Some(name))
            .filter(|(_, code)| !code.text.chars().all(is_blank))
            .map(|(_, code)| code.line)
            .min()
    }

    pub fn string(&self, name: &str) -> Option<&str> {
        Some(self.0.get(name)?.text.trim().trim_matches(['\'', '"']))
    }

    /// The rows of a matrix, which must be as long as each other and at least `width`.
    pub fn matrix(&self, name: &str, width: usize) -> Result<Vec<Row>, String> {
        let missing =
            || format!("found no `{name}`; is this a MATPOWER case for optimal power flow?");
        let Code { line, text } = self.0.get(name).ok_or_else(missing)?;
        let inside = (text.split_once('[').zip(text.trim_end().strip_suffix(']')))
            .filter(|((before, _), _)| before.trim().is_empty())
            .map(|(_, open)| open.replacen('[', " ", 1));
        let (mut rows, mut line) = (Vec::<Row>::new(), *line);
        for piece in inside.as_ref().unwrap_or(text).split_inclusive([';', '\n']) {
            let numbers = (piece
                .split(|letter: char| letter.is_whitespace() || ",;".contains(letter)))
            .filter(|word| !word.is_empty())
            .map(|word| {
                word.replace(['d', 'D'], "e").parse().map_err(|_| {
                    format!(
                        "line {line}: `{}` in `{name}` is not a number",
                        excerpt(word)
                    )
                })
            })
            .collect::<Result<Vec<f64>, String>>()?;
            let found = numbers.len();
            let wanted = rows
                .first()
                .map_or(width.max(found), |row| row.numbers.len());
            if found == wanted {
                rows.push(Row { line, numbers });
            } else if found > 0 {
                return Err(format!(
                    "line {line}: this row of `{name}` has {found} numbers, not {wanted}"
                ));
            }
            line += piece.matches(['\n', CONTINUED]).count();
        }
        Ok(rows)
    }
}
