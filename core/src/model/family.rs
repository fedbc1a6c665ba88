//! A statement of the model with its elements, and how messages name them.

#![allow(missing_docs, reason = "only the expansion reaches these")]

use std::ops::{Deref, Range};
use std::sync::Arc;

use super::key::unescaped;
use super::mesh::Timing;
use super::shape::Shape;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Parameter,
    Variable,
    Let,
    Objective,
    Constraint,
    Part,
}

impl Role {
    pub const COUNT: usize = Self::Part as usize + 1;
}

/// What the source says of one name of a statement.
#[derive(Debug)]
pub struct Statement {
    pub role: Role,
    /// Empty for the objective and for a constraint without a name.
    pub name: &'static str,
    /// As mathematics, in plain text and in LaTeX. Empty after its first name.
    pub written: [&'static str; 2],
    /// Empty if the model was read at run time.
    pub file: &'static str,
    pub line: u32,
    /// The loop variables of a constraint that ends in `for` over ranges.
    pub loops: &'static [&'static str],
}

impl Statement {
    /// One that stands in no source file.
    pub(crate) const fn unwritten(role: Role, name: &'static str) -> Self {
        Self {
            role,
            name,
            written: [""; 2],
            file: "",
            line: 0,
            loops: &[],
        }
    }
}

/// Where a part stands, as `plant.tank[1]`. The outermost model has no path.
#[derive(Clone, Debug, Default)]
pub struct Path(pub Option<Arc<str>>);

impl Path {
    /// The whole name of something in the part.
    pub fn join(&self, name: &str) -> String {
        match &self.0 {
            Some(path) => format!("{path}.{name}"),
            None => name.to_owned(),
        }
    }
}

/// A statement as it was built in one part, or in the outermost model.
#[derive(Clone, Debug)]
pub struct Family {
    pub statement: &'static Statement,
    pub path: Path,
    pub shape: Arc<Shape>,
    /// If `shape` holds the values of [`Statement::loops`]: the plain numbering under which the
    /// results are read.
    pub trailing: Option<Arc<Shape>>,
    /// Where its elements stand among all of its role.
    pub elements: Range<usize>,
    /// In a transcription, if it has functions of time. Each of their values then counts as an element.
    pub timing: Option<Arc<Timing>>,
}

impl Deref for Family {
    type Target = Statement;

    fn deref(&self) -> &Statement {
        self.statement
    }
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
        self.trailing.as_ref().unwrap_or(&self.shape)
    }

    /// `tank[1].volume`
    pub fn whole_name(&self) -> String {
        self.path.join(self.name)
    }

    /// The name under which it is stored. A constraint without one goes by its text.
    pub fn stored_name(&self) -> String {
        match self.name {
            "" => self.path.join(self.written[0]),
            _ => self.whole_name(),
        }
    }

    /// The same for one declared element.
    pub fn stored_label(&self, element: usize) -> String {
        match self.result_shape() {
            shape if shape.is_scalar() => self.stored_name(),
            shape => format!("{}[{}]", self.stored_name(), shape.stored_key(element)),
        }
    }

    pub fn is_named(&self, whole_name: &str) -> bool {
        let own = match &self.path.0 {
            Some(path) => (whole_name.strip_prefix(&**path)).and_then(|x| x.strip_prefix('.')),
            None => Some(whole_name),
        };
        !self.name.is_empty() && own == Some(self.name)
    }

    /// `motion[3]`, or `line 12 (t = 3)` for a constraint without a name.
    pub fn label(&self, element: usize) -> String {
        let (element, time) = self.place(element);
        self.label_as_declared(element) + &time
    }

    /// The declared element that an element is a value of, and ` at t = 0.25` if it has a time.
    fn place(&self, element: usize) -> (usize, String) {
        let (element, time) = (self.timing.as_ref()).map_or((element, None), |x| x.place(element));
        (
            element,
            time.map(|time| format!(" at t = {time}"))
                .unwrap_or_default(),
        )
    }

    /// The number of elements that it was declared with.
    pub fn declared_len(&self) -> usize {
        (self.timing.as_ref()).map_or(self.elements.len(), |timing| timing.series.len())
    }

    pub fn label_as_declared(&self, element: usize) -> String {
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
        let line = || match &self.path.0 {
            Some(path) => format!("{path}, line {}", self.line),
            None => format!("line {}", self.line),
        };
        match self.name {
            "" if brackets.is_empty() => line() + &bindings,
            "" => format!("{} (item {})", line(), item(&brackets)),
            _ => self.whole_name() + &brackets + &bindings,
        }
    }

    /// ``constraint `motion[3]` (src/main.rs:12)``; the whole statement if there is no element.
    pub fn describe(&self, element: Option<usize>) -> String {
        let (element, time) = element.map(|element| self.place(element)).unzip();
        self.describe_as_declared(element) + &time.unwrap_or_default()
    }

    fn describe_as_declared(&self, element: Option<usize>) -> String {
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
        let (name, is_nameless) = (self.whole_name(), self.name.is_empty());
        let place = match self.path.0.as_ref().filter(|_| is_nameless) {
            Some(path) => format!("of `{path}` ({}:{})", self.file, self.line),
            None => format!("({}:{})", self.file, self.line),
        };
        let at = if bindings.is_empty() {
            bindings
        } else {
            format!(" at {bindings}")
        };
        match (self.role, element) {
            (Role::Objective, _) => format!("the objective {place}"),
            (Role::Constraint, Some(_)) if is_nameless && !brackets.is_empty() => {
                format!("item {} of the constraint {place}", item(&brackets))
            }
            (Role::Constraint, _) if is_nameless => format!("the constraint {place}{at}"),
            (Role::Constraint, _) => format!("constraint `{name}{brackets}` {place}{at}"),
            (Role::Variable, _) => format!("variable `{name}{brackets}` {place}"),
            (Role::Parameter, _) => format!("parameter `{name}{brackets}` {place}"),
            (Role::Let, _) => format!("`let {name}{brackets}` {place}"),
            (Role::Part, _) => format!("part `{name}{brackets}` {place}"),
        }
    }

    /// An element as `[3, 4]` or as `t = 3, k = 4`; the other text is empty.
    fn suffixes(&self, element: usize) -> (String, String) {
        let indices = self.shape.indices(element);
        match &self.trailing {
            _ if indices.is_empty() => Default::default(),
            Some(_) => {
                let binding = |(at, index): (usize, &String)| match self.loops.get(at) {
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
