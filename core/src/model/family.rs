//! A statement of the model with its elements, and how messages name them.

#![allow(missing_docs, reason = "only the expansion reaches these")]

use std::ops::Range;
use std::sync::Arc;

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
    pub file: &'static str,
    pub line: u32,
    pub shape: Arc<Shape>,
    /// For a constraint that ends in `for` over ranges: the loop variables that `shape` holds,
    /// and the plain numbering under which its results are read.
    pub trailing: Option<(&'static [&'static str], Arc<Shape>)>,
    /// Where its elements stand among all of its role.
    pub elements: Range<usize>,
}

impl Family {
    pub fn result_shape(&self) -> &Arc<Shape> {
        self.trailing
            .as_ref()
            .map_or(&self.shape, |trailing| &trailing.1)
    }

    /// `motion[3]`, or `line 12 (t = 3)` for a constraint without a name.
    pub fn label(&self, element: usize) -> String {
        let (brackets, bindings) = self.suffixes(element);
        let bindings = if bindings.is_empty() {
            bindings
        } else {
            format!(" ({bindings})")
        };
        match self.name {
            "" if brackets.is_empty() => format!("line {}{bindings}", self.line),
            "" => format!("line {} (item {element})", self.line),
            name => format!("{name}{brackets}{bindings}"),
        }
    }

    /// ``constraint `motion[3]` (src/main.rs:12)``; the whole statement if there is no element.
    pub fn describe(&self, element: Option<usize>) -> String {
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
            (Role::Constraint, Some(item)) if name.is_empty() && !brackets.is_empty() => {
                format!("item {item} of the constraint {place}")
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
                let bindings: Vec<String> = names
                    .iter()
                    .zip(indices)
                    .map(|(name, index)| format!("{name} = {index}"))
                    .collect();
                (String::new(), bindings.join(", "))
            }
            None => (format!("[{}]", indices.join(", ")), String::new()),
        }
    }
}
