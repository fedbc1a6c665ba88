//! The names in the .col and .row files beside a model.

use std::path::Path;
use std::sync::Arc;

use indexmap::IndexSet;

use super::header::Header;
use crate::model::family::{Family, Role, Statement};
use crate::model::key::Key;
use crate::model::shape::Shape;
use crate::nl::disk;

/// The model's statements, as far as a file has any.
#[derive(Clone, Debug)]
pub struct Names {
    pub variables: Family,
    pub objective: Family,
    pub rows: Family,
}

/// A key for each name. One that has been taken gets its number added.
fn keys(names: &[String]) -> IndexSet<Key> {
    let mut keys = IndexSet::with_capacity(names.len());
    for (number, name) in names.iter().enumerate() {
        let mut name = name.replace(char::is_control, " ");
        while !keys.insert(Key::new(&name)) {
            name += &format!(" #{number}");
        }
    }
    keys
}

/// The `count` names of a file that may have up to `extra` more. Names only serve messages, so a
/// file that does not fit is left out with a note.
fn read(path: &Path, count: usize, extra: usize, notes: &mut Vec<String>) -> Option<Shape> {
    if !path.is_file() {
        return None;
    }
    let bytes = disk::read(path)
        .map_err(|error| notes.push(error.to_string()))
        .ok()?;
    let names: Vec<String> = String::from_utf8_lossy(&disk::decoded(&bytes))
        .split(['\n', '\r'])
        .map(str::trim)
        .filter(|name| !name.is_empty())
        .map(str::to_owned)
        .collect();
    if !(count..=count.saturating_add(extra)).contains(&names.len()) {
        let (path, found) = (path.display(), names.len());
        notes.push(format!(
            "{path} is not used: it has {found} names, and the model needs {count}"
        ));
        return None;
    }
    Some(Shape::Keyed(keys(&names[..count])))
}

impl Names {
    /// `path` is that of the .nl file, if it has one.
    pub fn new(header: &Header, path: Option<&Path>, notes: &mut Vec<String>) -> Self {
        let mut shape = |extension: &str, count: usize, extra: usize| {
            path.and_then(|path| read(&disk::sibling(path, extension), count, extra, notes))
                .unwrap_or_else(|| Shape::numbered(count))
        };
        let family = |statement: &'static Statement, shape: Shape| Family {
            statement,
            path: Default::default(),
            elements: 0..shape.len(),
            shape: Arc::new(shape),
            trailing: None,
            timing: None,
        };
        let after_rows = header.objectives.saturating_add(header.logical_rows);
        Self {
            variables: family(
                &const { Statement::unwritten(Role::Variable, "v") },
                shape("col", header.variables, header.defined_variables),
            ),
            objective: family(
                &const { Statement::unwritten(Role::Objective, "") },
                Shape::Grid(Vec::new()),
            ),
            rows: family(
                &const { Statement::unwritten(Role::Constraint, "c") },
                shape("row", header.rows, after_rows),
            ),
        }
    }
}
