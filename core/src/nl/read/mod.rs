//! Reads the segments of a file: Gay, "Writing .nl Files" (2005), table 13.

pub mod contents;
mod expression;
pub mod header;
mod names;
mod operators;
mod source;

use std::ops::Range;
use std::path::Path;

use self::contents::{Contents, Duals, Function};
use self::expression::Expressions;
use self::header::Header;
use self::names::Names;
use self::source::{Input, quoted};
use super::disk;
use super::error::{NlError, NlErrorKind};
use super::tree::{Operator, Tree};
use crate::graph::tape::op::Unary;
use crate::model::family::Role;

/// The bits of a suffix's kind that say what it belongs to.
const SUFFIX_OWNER: usize = 3;
/// The bit that says that its values are not integers.
const SUFFIX_REAL: usize = 4;

struct Reader<'a> {
    source: Input<'a>,
    expressions: Expressions,
    contents: Contents,
    /// For each variable, the length of `contents.linear` after its last entry.
    last_entry: Vec<usize>,
}

/// `path` is where the bytes came from, beside which there may be names.
pub fn read(bytes: &[u8], path: Option<&Path>) -> Result<Contents, NlError> {
    disk::check_size(bytes.len() as u64)?;
    let bytes = disk::decoded(bytes);
    let mut source = Input::new(&bytes);
    let header = Header::read(&mut source)?;
    let mut notes = Vec::new();
    let names = Names::new(&header, path, &mut notes);
    refuse_integers(&header, &names)?;
    let mut reader = Reader {
        source,
        expressions: Expressions::new(header.variables, header.defined_variables),
        last_entry: vec![0; header.variables],
        contents: Contents {
            tree: Tree::default(),
            objectives: vec![Function::default(); header.objectives],
            rows: vec![Function::default(); header.rows],
            linear: Vec::new(),
            bounds: Vec::new(),
            limits: Vec::new(),
            start: vec![0.0; header.variables],
            duals: Duals {
                rows: vec![0.0; header.rows],
                bounds: vec![0.0; header.variables],
            },
            header,
            names,
            notes,
        },
    };
    while reader.source.remaining() > 0 {
        reader.segment()?;
    }
    reader.check_complete()?;
    reader.contents.tree = reader.expressions.tree;
    if reader.contents.tree.has(Operator::Function(Unary::Floor)) {
        let note = "the model rounds a variable, and optimality is checked between the jumps only";
        reader.contents.notes.push(note.to_owned());
    }
    Ok(reader.contents)
}

fn refuse_integers(header: &Header, names: &Names) -> Result<(), NlError> {
    let others = match header.integers {
        0 => return Ok(()),
        1 => "is".to_owned(),
        count => format!("and {} more are", count - 1),
    };
    let first = names.variables.describe(Some(header.first_integer));
    let message = format!(
        "{first} {others} integer or binary, and vincolo solves for continuous variables only"
    );
    Err(NlError::new(NlErrorKind::Unsupported, message))
}

/// Reads a count, and then as many of `values`, each after its index.
fn read_values(source: &mut Input<'_>, noun: &str, values: &mut [f64]) -> Result<(), NlError> {
    for _ in 0..source.natural("the number of initial values")? {
        source.end_line()?;
        let index = source.index(noun, values.len())?;
        values[index] = source.finite("an initial value")?;
    }
    source.end_line()
}

impl Reader<'_> {
    fn unsupported(&self, cause: String) -> NlError {
        self.source.error(NlErrorKind::Unsupported, cause)
    }

    fn segment(&mut self) -> Result<(), NlError> {
        const SEGMENT: &str = "the letter of a segment";
        let (source, contents) = (&mut self.source, &mut self.contents);
        match source.letter(SEGMENT)? {
            b'V' => self.expressions.define(source),
            b'C' => self.expression(Role::Constraint),
            b'O' => self.expression(Role::Objective),
            b'J' => self.linear_part(Role::Constraint),
            b'G' => self.linear_part(Role::Objective),
            b'r' => self.limits(Role::Constraint),
            b'b' => self.limits(Role::Variable),
            b'x' => read_values(source, "variable", &mut contents.start),
            b'd' => read_values(source, "constraint", &mut contents.duals.rows),
            b'k' | b'K' => self.column_counts(),
            b'S' => self.suffix(),
            b'F' => {
                for _ in 0..3 {
                    source.integer("a function's number, type or arity")?;
                }
                let name = quoted(source.name("a function's name")?);
                Err(self.unsupported(format!(
                    "{name} is an imported function, which vincolo cannot evaluate"
                )))
            }
            b'L' => Err(self.unsupported("vincolo cannot solve logical constraints".to_owned())),
            _ => Err(source.wrong_letter(SEGMENT)),
        }
    }

    fn functions(&mut self, role: Role) -> &mut [Function] {
        match role {
            Role::Objective => &mut self.contents.objectives,
            _ => &mut self.contents.rows,
        }
    }

    /// Reads the index of a function that `has` no such part yet.
    fn function_index(&mut self, role: Role, has: fn(&Function) -> bool) -> Result<usize, NlError> {
        let noun = if role == Role::Objective {
            "objective"
        } else {
            "constraint"
        };
        let count = self.functions(role).len();
        let index = self.source.index(noun, count)?;
        if has(&self.functions(role)[index]) {
            return Err(self
                .source
                .malformed(format!("{noun} {index} has had such a segment already")));
        }
        Ok(index)
    }

    fn expression(&mut self, role: Role) -> Result<(), NlError> {
        const SENSE: &str = "0 to minimise or 1 to maximise";
        let index = self.function_index(role, |function| function.expression.is_some())?;
        if role == Role::Objective {
            self.contents.objectives[index].maximised = match self.source.integer(SENSE)? {
                0 => false,
                1 => true,
                other => return Err(self.source.unexpected(other.to_string().as_bytes(), SENSE)),
            };
        }
        self.source.end_line()?;
        self.functions(role)[index].expression = Some(self.expressions.read(&mut self.source)?);
        Ok(())
    }

    fn linear_part(&mut self, role: Role) -> Result<(), NlError> {
        let index = self.function_index(role, |function| function.linear.is_some())?;
        let (source, linear) = (&mut self.source, &mut self.contents.linear);
        let start = linear.len();
        for _ in 0..source.natural("the number of linear terms")? {
            source.end_line()?;
            let variable = source.index("variable", self.last_entry.len())?;
            if self.last_entry[variable] > start {
                return Err(
                    source.malformed(format!("variable {variable} stands twice in one segment"))
                );
            }
            linear.push((variable as u32, source.finite("a coefficient")?));
            self.last_entry[variable] = linear.len();
        }
        self.functions(role)[index].linear = Some(start..linear.len());
        self.source.end_line()
    }

    fn limits(&mut self, role: Role) -> Result<(), NlError> {
        const KIND: &str = "the kind of a limit, from 0 to 4";
        let (source, contents) = (&mut self.source, &mut self.contents);
        let (family, limits) = match role {
            Role::Variable => (&contents.names.variables, &mut contents.bounds),
            _ => (&contents.names.rows, &mut contents.limits),
        };
        if !limits.is_empty() {
            return Err(source.malformed("the file has had such a segment already"));
        }
        for element in family.elements.clone() {
            source.end_line()?;
            let kind = source.letter(KIND)?;
            let mut limit = || source.number("a limit");
            limits.push(match kind {
                b'0' => [limit()?, limit()?],
                b'1' => [f64::NEG_INFINITY, limit()?],
                b'2' => [limit()?, f64::INFINITY],
                b'3' => [f64::NEG_INFINITY, f64::INFINITY],
                b'4' => [limit()?; 2],
                b'5' if role == Role::Constraint => {
                    let row = family.describe(Some(element));
                    return Err(self.unsupported(format!(
                        "{row} is a complementarity condition, which vincolo cannot solve"
                    )));
                }
                _ => return Err(source.wrong_letter(KIND)),
            });
        }
        source.end_line()
    }

    /// The J segments say the same again, so these counts are not kept.
    fn column_counts(&mut self) -> Result<(), NlError> {
        let (source, variables) = (&mut self.source, self.contents.header.variables);
        let (count, wanted) = (
            source.natural("the number of columns")?,
            variables.saturating_sub(1),
        );
        if count != wanted {
            return Err(source.malformed(format!(
                "the segment has {count} counts, but {variables} variables need {wanted}"
            )));
        }
        for _ in 0..count {
            source.end_line()?;
            source.natural("a count of nonzeros")?;
        }
        source.end_line()
    }

    /// Suffixes are hints that a solver may pass over, but for those that declare ordered sets.
    fn suffix(&mut self) -> Result<(), NlError> {
        let (source, contents) = (&mut self.source, &mut self.contents);
        let kind = source.natural("the kind of a suffix")?;
        let count = source.natural("the number of a suffix's values")?;
        let name = source.name("the name of a suffix")?;
        let (noun, len) = match kind & SUFFIX_OWNER {
            0 => ("variable", contents.header.variables),
            1 => (
                "constraint",
                contents
                    .header
                    .rows
                    .saturating_add(contents.header.logical_rows),
            ),
            2 => ("objective", contents.header.objectives),
            _ => ("problem", 1),
        };
        for _ in 0..count {
            source.end_line()?;
            let index = source.index(noun, len)?;
            let value = match kind & SUFFIX_REAL {
                0 => source.integer("an integer")? as f64,
                _ => source.number("the value of a suffix")?,
            };
            match (noun, name) {
                ("variable", b"sos" | b"sosno") if value != 0.0 => {
                    let variable = contents.names.variables.describe(Some(index));
                    return Err(self.unsupported(format!(
                        "{variable} is in a special ordered set (SOS), which vincolo cannot solve"
                    )));
                }
                ("variable", b"ipopt_zL_in" | b"ipopt_zU_in") if value.is_finite() => {
                    contents.duals.bounds[index] += value;
                }
                _ => {}
            }
        }
        source.end_line()
    }

    /// A file that is cut between two segments shows it only by what it lacks.
    fn check_complete(&self) -> Result<(), NlError> {
        let Contents {
            header,
            objectives,
            rows,
            bounds,
            limits,
            ..
        } = &self.contents;
        let lacks = |what: String| {
            Err(self
                .source
                .malformed(format!("the file ends without {what}")))
        };
        for (letter, functions) in [('C', rows), ('O', objectives)] {
            if let Some(index) = functions
                .iter()
                .position(|function| function.expression.is_none())
            {
                return lacks(format!("the segment {letter}{index}"));
            }
        }
        if limits.len() < header.rows {
            return lacks("the limits of its constraints (segment r)".to_owned());
        }
        if bounds.len() < header.variables {
            return lacks("the bounds of its variables (segment b)".to_owned());
        }
        if header.logical_rows > 0 {
            return lacks("the logical constraints that its header has (segment L)".to_owned());
        }
        for (letter, functions, promised) in [
            ('J', rows, header.jacobian_entries),
            ('G', objectives, header.gradient_entries),
        ] {
            let parts = functions
                .iter()
                .filter_map(|function| function.linear.as_ref());
            let found: usize = parts.map(Range::len).sum();
            if found != promised {
                return Err(self.source.malformed(format!("the file ends with {found} nonzeros in its {letter} segments, but the header has {promised}")));
            }
        }
        Ok(())
    }
}
