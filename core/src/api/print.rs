//! A model as mathematics, in plain text and in LaTeX.

use std::fmt;

use super::model::Model;
use crate::api::instance::Inputs;
use crate::api::solution::number::significant;
use crate::model::changes::Changes;
use crate::model::composition::Part;
use crate::model::definition::Definition;
use crate::model::family::{Family, Role};
use crate::model::key::unescaped;
use crate::model::schema::Schema;
use crate::model::shape::Shape;
use crate::solvers::class::Class;

/// The keys or values that a note lists before it gives up.
const MOST_LISTED: usize = 4;

enum Line<'a> {
    /// A statement under its heading, with a note on its size, its keys or its value.
    Statement {
        heading: &'static str,
        family: &'a Family,
        note: String,
    },
    /// The parts whose statements follow, as `plant.tank[..]`.
    Title(String),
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

/// `families` are those of one statement, in each of its parts.
fn size_note(families: &[&Family], noun: &str) -> String {
    let size = counted(families.iter().map(|x| x.elements.len()).sum(), noun);
    match (&*families[0].shape, families.len()) {
        (Shape::Grid(axes), 1) if axes.is_empty() => String::new(),
        (Shape::Keyed(keys), 1) if !keys.is_empty() => {
            let labels = keys
                .iter()
                .map(|key| format!("[{}]", unescaped(key.label())));
            format!("{size}: {}", listed(labels))
        }
        _ => size,
    }
}

struct Printer<'a> {
    definition: &'a Definition,
    parameters: Vec<f64>,
    changes: &'a Changes,
    lines: Vec<Line<'a>>,
}

impl<'a> Printer<'a> {
    fn note(&self, families: &[&Family]) -> String {
        let elements = || families.iter().flat_map(|family| family.elements.clone());
        let (noun, changed, state) = match families[0].role {
            Role::Parameter => {
                let values = elements().map(|at| significant(self.parameters[at], 6));
                return format!("= {}", listed(values));
            }
            Role::Objective => return String::new(),
            Role::Variable => {
                let fixed = elements().filter_map(|j| self.changes.fixed_value(j));
                ("variable", fixed.count(), "fixed")
            }
            Role::Constraint => {
                let disabled = elements().filter(|&i| self.changes.is_disabled(i));
                ("row", disabled.count(), "disabled")
            }
            Role::Let => ("value", 0, ""),
            Role::Part => ("part", 0, ""),
        };
        match size_note(families, noun) {
            size if changed == 0 => size,
            size if size.is_empty() => state.to_owned(),
            size => format!("{size}; {changed} {state}"),
        }
    }

    /// Adds the statements that these parts have in common, and then those of the parts in them.
    fn add(&mut self, parts: &[&'a Part], path: &str) {
        let definition = self.definition;
        let Some(first) = parts.first() else { return };
        let statements = |role: Role| {
            let own = definition.own_families(first).enumerate();
            own.filter(move |(_, family)| family.role == role && !family.written[0].is_empty())
                .map(|(at, _)| Vec::from_iter(parts.iter().map(|x| definition.own_family(x, at))))
        };
        let aim = match path {
            "" if definition.sense > 0.0 => "minimise",
            "" => "maximise",
            _ => "objective",
        };
        (self.lines).extend((!path.is_empty()).then(|| Line::Title(path.to_owned())));
        for (role, heading) in [
            (Role::Objective, aim),
            (Role::Constraint, "subject to"),
            (Role::Let, "where"),
            (Role::Variable, "over"),
            (Role::Part, "with"),
            (Role::Parameter, "given"),
        ] {
            for (at, families) in statements(role).enumerate() {
                self.lines.push(Line::Statement {
                    heading: if at == 0 { heading } else { "" },
                    family: families[0],
                    note: self.note(&families),
                });
            }
        }
        for families in statements(Role::Part) {
            let inner: Vec<&Part> =
                (families.iter().flat_map(|x| definition.parts_of(x))).collect();
            let dot = if path.is_empty() { "" } else { "." };
            let all = if families[0].shape.is_scalar() {
                ""
            } else {
                "[..]"
            };
            self.add(&inner, &format!("{path}{dot}{}{all}", families[0].name));
        }
    }
}

impl Definition {
    fn lines<'a>(&'a self, inputs: Inputs<'a>) -> Vec<Line<'a>> {
        let mut printer = Printer {
            definition: self,
            parameters: Vec::new(),
            changes: inputs.changes,
            lines: Vec::new(),
        };
        // A parameter of the wrong shape prints as NaN.
        let _ = self.gather_parameters(inputs.parameters, &mut printer.parameters);
        printer.add(&[&self.composition.whole], "");
        printer.lines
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

impl Line<'_> {
    fn to_latex(&self) -> String {
        let (heading, family, note) = match self {
            Self::Title(path) => {
                return format!("\\text{{in}} \\quad & \\texttt{{{}}}\\colon", escaped(path));
            }
            Self::Statement {
                heading,
                family,
                note,
            } => (heading, family, note),
        };
        let heading = match *heading {
            "" => String::new(),
            _ => format!("\\text{{{heading}}} \\quad "),
        };
        let note = match family.role {
            _ if note.is_empty() => String::new(),
            Role::Parameter => format!("\\; \\texttt{{{note}}}"),
            _ => format!("\\qquad \\texttt{{({})}}", escaped(note)),
        };
        format!("{heading}& {}{note}", finished(family.written[1]))
    }
}

impl fmt::Display for Line<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (heading, family, note) = match self {
            Self::Title(path) => return write!(f, "\nin {path}:"),
            Self::Statement {
                heading,
                family,
                note,
            } => (heading, family, note),
        };
        write!(f, "{heading:<12}{}", family.written[0])?;
        match family.role {
            _ if note.is_empty() => Ok(()),
            Role::Parameter => write!(f, " {note}"),
            _ => write!(f, "  ({note})"),
        }
    }
}

impl<S: Schema> Model<S> {
    /// The model as an `aligned` environment of amsmath, to stand in display mathematics.
    /// Your names and keys are escaped.
    pub fn to_latex(&self) -> String {
        let summary = self.definition.summary(S::Class::WORDS);
        let mut rows = vec![format!("& \\text{{{summary}}}")];
        rows.extend(
            self.definition
                .lines(self.inputs())
                .iter()
                .map(Line::to_latex),
        );
        format!(
            "\\begin{{aligned}}\n{}\n\\end{{aligned}}",
            rows.join(" \\\\\n")
        )
    }
}

/// The model as mathematics, with its sizes and its class. The statements of equal parts stand once.
impl<S: Schema> fmt::Display for Model<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.definition.summary(S::Class::WORDS))?;
        (self.definition.lines(self.inputs()).iter()).try_for_each(|line| write!(f, "\n{line}"))
    }
}
