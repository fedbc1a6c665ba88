//! A model as mathematics, in plain text and in LaTeX.

use std::fmt;

use super::model::Model;
use crate::api::solution::number::significant;
use crate::model::definition::Definition;
use crate::model::family::{Family, Role};
use crate::model::key::unescaped;
use crate::model::schema::{Fields, Schema};
use crate::model::shape::Shape;
use crate::solvers::class::Class;

/// The keys or values that a note lists before it gives up.
const MOST_LISTED: usize = 4;

/// A statement under its heading, with a note on its size, its keys or its value.
struct Line<'a> {
    heading: &'static str,
    family: &'a Family,
    note: String,
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn listed(items: impl Iterator<Item = String>) -> String {
    let mut items: Vec<String> = items.take(MOST_LISTED + 1).collect();
    if let Some(last) = items.get_mut(MOST_LISTED) {
        "...".clone_into(last);
    }
    items.join(", ")
}

fn size_note(family: &Family, noun: &str) -> String {
    let size = counted(family.elements.len(), noun);
    match &*family.shape {
        Shape::Grid(axes) if axes.is_empty() => String::new(),
        Shape::Keyed(keys) if !keys.is_empty() => format!(
            "{size}: {}",
            listed(
                keys.iter()
                    .map(|key| format!("[{}]", unescaped(key.label())))
            )
        ),
        _ => size,
    }
}

impl Definition {
    /// `values` holds the numbers of each family of parameters, in their order.
    fn lines(&self, values: &[String]) -> Vec<Line<'_>> {
        let sections = [
            (
                Role::Objective,
                if self.sense > 0.0 {
                    "minimise"
                } else {
                    "maximise"
                },
                "",
            ),
            (Role::Constraint, "subject to", "row"),
            (Role::Let, "where", "value"),
            (Role::Variable, "over", "variable"),
            (Role::Parameter, "given", ""),
        ];
        let mut lines = Vec::new();
        for (role, heading, noun) in sections {
            for (at, family) in self
                .families(role)
                .filter(|family| !family.written[0].is_empty())
                .enumerate()
            {
                let note = if role == Role::Parameter {
                    values[at].clone()
                } else {
                    size_note(family, noun)
                };
                lines.push(Line {
                    heading: if at == 0 { heading } else { "" },
                    family,
                    note,
                });
            }
        }
        lines
    }

    fn summary(&self, class: &str) -> String {
        format!(
            "{}, {}; {class}",
            counted(self.graph.variables, "variable"),
            counted(self.graph.rows.len(), "constraint")
        )
    }
}

/// Text that LaTeX prints as it is, inside `\texttt`.
fn escaped(text: &str) -> String {
    let escape = |c: char| match c {
        '\\' => "\\textbackslash{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        '<' => "\\textless{}".to_owned(),
        '>' => "\\textgreater{}".to_owned(),
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        _ if c.is_control() => " ".to_owned(),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}

/// The macro puts the user's own text between two control characters.
fn finished(latex: &str) -> String {
    latex
        .split(['\u{2}', '\u{3}'])
        .enumerate()
        .map(|(at, part)| {
            if at % 2 == 1 {
                escaped(part)
            } else {
                part.to_owned()
            }
        })
        .collect()
}

impl<S: Schema> Model<S> {
    fn parameter_notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        self.parameters.each(&mut |_, field| {
            notes.push(format!(
                "= {}",
                listed(field.numbers().iter().map(|&value| significant(value, 6)))
            ))
        });
        notes
    }

    /// The model as an `aligned` environment of amsmath, to stand in display mathematics.
    /// Your names and keys are escaped.
    pub fn to_latex(&self) -> String {
        let mut rows = vec![format!(
            "& \\text{{{}}}",
            self.definition.summary(S::Class::WORDS)
        )];
        for Line {
            heading,
            family,
            note,
        } in self.definition.lines(&self.parameter_notes())
        {
            let heading = if heading.is_empty() {
                String::new()
            } else {
                format!("\\text{{{heading}}} \\quad ")
            };
            let note = match family.role {
                _ if note.is_empty() => note,
                Role::Parameter => format!("\\; \\texttt{{{note}}}"),
                _ => format!("\\qquad \\texttt{{({})}}", escaped(&note)),
            };
            rows.push(format!("{heading}& {}{note}", finished(family.written[1])));
        }
        format!(
            "\\begin{{aligned}}\n{}\n\\end{{aligned}}",
            rows.join(" \\\\\n")
        )
    }
}

/// The model as mathematics, with its sizes and its class.
impl<S: Schema> fmt::Display for Model<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.definition.summary(S::Class::WORDS))?;
        for Line {
            heading,
            family,
            note,
        } in self.definition.lines(&self.parameter_notes())
        {
            write!(f, "\n{heading:<12}{}", family.written[0])?;
            match family.role {
                _ if note.is_empty() => {}
                Role::Parameter => write!(f, " {note}")?,
                _ => write!(f, "  ({note})")?,
            }
        }
        Ok(())
    }
}
