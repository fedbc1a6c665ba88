//! Reads expressions, which the format has in prefix order. What is still open waits on the heap,
//! so that they may nest to any depth.

use super::operators::{self, Meaning, PIECEWISE};
use super::source::Input;
use crate::nl::error::{NlError, NlErrorKind};
use crate::nl::tree::{Id, Tree};

/// An operator whose operands are being read.
struct Open {
    meaning: Meaning,
    /// Where its operands begin and will end among those of all open operators.
    start: usize,
    end: usize,
}

pub struct Expressions {
    pub tree: Tree,
    variables: usize,
    /// The expression of each variable that has been used, then of each that has been defined.
    references: Vec<Option<Id>>,
    open: Vec<Open>,
    operands: Vec<Id>,
}

impl Expressions {
    pub fn new(variables: usize, defined_variables: usize) -> Self {
        Self {
            tree: Tree::default(),
            variables,
            references: vec![None; variables + defined_variables],
            open: Vec::new(),
            operands: Vec::new(),
        }
    }

    /// Reads the number of a variable, which may be a defined one.
    pub fn reference(&mut self, source: &mut Input<'_>) -> Result<Id, NlError> {
        let number = source.index("variable", self.references.len())?;
        if number < self.variables && self.references[number].is_none() {
            self.references[number] = Some(self.tree.variable(number as u32));
        }
        self.references[number].ok_or_else(|| {
            source.malformed(format!(
                "variable {number} is used before its V segment defines it"
            ))
        })
    }

    /// Reads a V segment.
    pub fn define(&mut self, source: &mut Input<'_>) -> Result<(), NlError> {
        let number = source.index("variable", self.references.len())?;
        if number < self.variables || self.references[number].is_some() {
            return Err(source.malformed(format!(
                "variable {number} exists already, and cannot be defined"
            )));
        }
        let linear_terms = source.natural("the number of linear terms")?;
        source.integer("where the variable is used")?;
        source.end_line()?;
        let mut parts = Vec::new();
        for _ in 0..linear_terms {
            let variable = self.reference(source)?;
            parts.push(self.tree.scaled(source.finite("a coefficient")?, variable));
            source.end_line()?;
        }
        parts.push(self.read(source)?);
        let sum = self.tree.sum(&parts);
        self.references[number] = Some(self.tree.defined(sum));
        Ok(())
    }

    pub fn read(&mut self, source: &mut Input<'_>) -> Result<Id, NlError> {
        const NODE: &str = "an operator (`o`), a variable (`v`) or a number (`n`)";
        loop {
            match source.letter(NODE)? {
                b'o' => self.open_operator(source)?,
                letter => {
                    let leaf = match letter {
                        b'v' => self.reference(source)?,
                        b'n' => self.tree.number(source.number("a number")?),
                        b'l' => self.tree.number(source.integer("an integer")? as f64),
                        b's' => self.tree.number(source.short_integer("an integer")? as f64),
                        b'f' | b'h' => {
                            let cause = "vincolo cannot evaluate imported functions or strings";
                            return Err(source.error(NlErrorKind::Unsupported, cause));
                        }
                        _ => return Err(source.wrong_letter(NODE)),
                    };
                    self.operands.push(leaf);
                    source.end_line()?;
                }
            }
            while let Some(open) = self.open.pop_if(|open| open.end == self.operands.len()) {
                let built = open
                    .meaning
                    .build(&mut self.tree, &self.operands[open.start..]);
                self.operands.truncate(open.start);
                self.operands.push(built);
            }
            if self.open.is_empty()
                && let Some(whole) = self.operands.pop()
            {
                return Ok(whole);
            }
        }
    }

    fn open_operator(&mut self, source: &mut Input<'_>) -> Result<(), NlError> {
        let code = source.opcode("the number of an operator")?;
        let Some((meaning, arity)) = operators::look_up(code) else {
            return Err(match operators::refused(code) {
                Some(name) => source.error(
                    NlErrorKind::Unsupported,
                    format!("vincolo cannot solve a model with the operator `{name}` (o{code})"),
                ),
                None => source.malformed(format!("there is no operator o{code}")),
            });
        };
        source.end_line()?;
        let count = match arity {
            Some(count) => count,
            None => {
                let count = source.natural("the number of operands")?;
                let may_be_empty = code != PIECEWISE && matches!(meaning, Meaning::Derived(_));
                if count == 0 && !may_be_empty {
                    return Err(source.malformed(format!("o{code} needs an operand")));
                }
                source.end_line()?;
                // A slope comes with a breakpoint, and the last with the argument.
                count.saturating_mul(if code == PIECEWISE { 2 } else { 1 })
            }
        };
        let start = self.operands.len();
        self.open.push(Open {
            meaning,
            start,
            end: start.saturating_add(count),
        });
        Ok(())
    }
}
