//! One algebraic pattern, as a list of steps over slots and coefficients.

use std::fmt::{self, Display};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operand {
    Slot(usize),
    Coefficient(usize),
    Step(usize),
    Number(f64),
}

/// An operator, or a function of the library's table, with its operands.
pub struct Step {
    pub operation: &'static str,
    pub operands: Vec<Operand>,
}

/// Its value is that of its last step.
#[derive(Default)]
pub struct Formula {
    pub slots: usize,
    /// How many slots, the first ones, are differentiated.
    pub active: usize,
    pub coefficients: usize,
    pub steps: Vec<Step>,
    /// Whether it is the term of a sum over a range.
    pub may_slide: bool,
    /// Whether a loop makes many terms of it.
    pub repeats: bool,
}

impl Formula {
    pub fn push(&mut self, operation: &'static str, operands: Vec<Operand>) -> Operand {
        self.steps.push(Step {
            operation,
            operands,
        });
        Operand::Step(self.steps.len() - 1)
    }
}

/// The text from which the library explains a failed evaluation.
impl Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (number, step) in self.steps.iter().enumerate() {
            write!(
                f,
                "{}{}",
                if number == 0 { "" } else { ";" },
                step.operation
            )?;
            for operand in &step.operands {
                match operand {
                    Operand::Slot(k) => write!(f, " v{k}"),
                    Operand::Coefficient(k) => write!(f, " c{k}"),
                    Operand::Step(k) => write!(f, " t{k}"),
                    Operand::Number(value) => write!(f, " {value:?}"),
                }?;
            }
        }
        Ok(())
    }
}
