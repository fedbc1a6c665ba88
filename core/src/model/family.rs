//! A statement of the model with its elements, and how messages name them.

#![allow(missing_docs, reason = "only the expansion reaches these")]

use std::ops::Range;
use std::sync::Arc;

use super::key::unescaped;
use super::shape::Shape;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Parameter,
    Variable,
    Let,
    Objective,
    Constraint,
}

#[derive(Clone, Debug)]
pub struct Family {
    pub role: Role,
    /// Empty for the objective and for a constraint without a name.
    pub name: &'static str,
    /// The statement as mathematics, in plain text and in LaTeX. Empty after its first name.
    pub written: &'static [&'static str; 2],
    /// Empty if the model was read at run time.
    pub file: &'static str,
    pub line: u32,
    pub shape: Arc<Shape>,
    /// For a constraint that ends in `for` over ranges: the loop variables that `shape` holds,
    /// and the plain numbering under which its results are read.
    pub trailing: Option<(&'static [&'static str], Arc<Shape>)>,
    /// Where its elements stand among all of its role.
    pub elements: Range<usize>,
}

/// Indices as the number of an item: `3` for one, and `[3, 4]` for more.
fn item(brackets: &str) -> &str {
    match brackets.contains(',') {
        true => brackets,
        false => &brackets[1..brackets.len() - 1],
    }
}

impl Family {
    pub fn result_shape(&self) -> &Arc<Shape> {
        self.trailing
            .as_ref()
            .map_or(&self.shape, |trailing| &trailing.1)
    }

    /// `motion[3]`, or `line 12 (t = 3)` for a constraint without a name.
    pub fn label(&self, element: usize) -> String {
        if let ("", Shape::Keyed(names)) = (self.file, &*self.shape) {
            // The keys are whole names, between the quotes of `Debug`.
            let quoted = names[element].label();
            return unescaped(&quoted[1..quoted.len() - 1]);
        }
        let (brackets, bindings) = self.suffixes(element);
        let bindings = if bindings.is_empty() {
            bindings
        } else {
            format!(" ({bindings})")
        };
        match self.name {
            "" if brackets.is_empty() => format!("line {}{bindings}", self.line),
            "" => format!("line {} (item {})", self.line, item(&brackets)),
            name => format!("{name}{brackets}{bindings}"),
        }
    }

    /// ``constraint `motion[3]` (src/main.rs:12)``; the whole statement if there is no element.
    pub fn describe(&self, element: Option<usize>) -> String {
        if self.file.is_empty() {
            let name = element.map_or_else(|| self.name.to_owned(), |item| self.label(item));
            return match self.role {
                Role::Variable => format!("variable `{name}`"),
                Role::Constraint => format!("constraint `{name}`"),
                _ => "the objective".to_owned(),
            };
        }
        let (brackets, bindings) = element
            .map(|element| self.suffixes(element))
            .unwrap_or_default();
        let (name, place) = (self.name, format!("({}:{})", self.file, self.line));
        let at = if bindings.is_empty() {
            bindings
        } else {
            format!(" at {bindings}")
        };
        match (self.role, element) {
            (Role::Objective, _) => format!("the objective {place}"),
            (Role::Constraint, Some(_)) if name.is_empty() && !brackets.is_empty() => {
                format!("item {} of the constraint {place}", item(&brackets))
            }
            (Role::Constraint, _) if name.is_empty() => format!("the constraint {place}{at}"),
            (Role::Constraint, _) => format!("constraint `{name}{brackets}` {place}{at}"),
            (Role::Variable, _) => format!("variable `{name}{brackets}` {place}"),
            (Role::Parameter, _) => format!("parameter `{name}{brackets}` {place}"),
            (Role::Let, _) => format!("`let {name}{brackets}` {place}"),
        }
    }

    /// An element as `[3, 4]` or as `t = 3, k = 4`; the other text is empty.
    fn suffixes(&self, element: usize) -> (String, String) {
        let indices = self.shape.indices(element);
        match &self.trailing {
            _ if indices.is_empty() => Default::default(),
            Some((names, _)) => {
                let binding = |(at, index): (usize, &String)| match names.get(at) {
                    Some(name) => format!("{name} = {index}"),
                    None => format!("element {index}"),
                };
                let bindings: Vec<String> = indices.iter().enumerate().map(binding).collect();
                (String::new(), bindings.join(", "))
            }
            None => (format!("[{}]", indices.join(", ")), String::new()),
        }
    }
}
