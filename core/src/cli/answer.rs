//! The .sol file: Gay, "Hooking Your Solver to AMPL" (1997), "Returning Results to AMPL".

use std::io::{self, Write};

use super::name::{Name, VERSION};
use crate::api::error::SolveErrorKind;
use crate::api::solution::point::Point;
use crate::nl::Header;

/// The options of the answer to a file with too few. Readers need three.
const USUAL_OPTIONS: [i64; 3] = [1, 1, 0];
/// AMPL's library reads the message in pieces of 512 bytes, and may take the end of a longer line
/// for the end of the message.
const LONGEST_LINE: usize = 500;
/// The kind of a suffix with a real number for each variable.
const REAL_OF_VARIABLES: u8 = 4;

/// AMPL's `solve_result_num`. Clients take 100 to 199 for success, so there is none of those.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Optimal = 0,
    Infeasible = 200,
    Unbounded = 300,
    IterationLimit = 400,
    TimeLimit = 401,
    Interrupted = 402,
    Failure = 500,
}

impl From<SolveErrorKind> for Code {
    fn from(kind: SolveErrorKind) -> Self {
        match kind {
            SolveErrorKind::Infeasible => Self::Infeasible,
            SolveErrorKind::Unbounded => Self::Unbounded,
            SolveErrorKind::IterationLimit => Self::IterationLimit,
            SolveErrorKind::TimeLimit => Self::TimeLimit,
            SolveErrorKind::Interrupted => Self::Interrupted,
            _ => Self::Failure,
        }
    }
}

impl Code {
    /// The words by which Ipopt's clients know this ending.
    pub fn in_ipopt_s_words(self) -> &'static str {
        match self {
            Self::Optimal => "Optimal Solution Found",
            Self::Infeasible => "Problem may be infeasible",
            Self::Unbounded => "Iterates diverging; problem might be unbounded",
            Self::IterationLimit => "Maximum Number of Iterations Exceeded",
            Self::TimeLimit => "Maximum CPU Time Exceeded",
            Self::Interrupted => "User requested stop",
            Self::Failure => "The solve failed",
        }
    }
}

pub struct Answer {
    pub code: Code,
    pub verdict: String,
    /// `None` if the solver never started.
    pub point: Option<Point>,
}

/// Text as one line of the message. With its full stop it is neither empty nor ends in `Options`,
/// either of which would end the message.
pub fn message_line(text: &str) -> String {
    let mut line = String::new();
    for letter in text.trim_end_matches('.').chars() {
        if line.len() >= LONGEST_LINE {
            line += "..";
            break;
        }
        line.push(if letter.is_control() { ' ' } else { letter });
    }
    line + "."
}

/// No reader takes NaN, which only the point of a failed solve can have.
fn finite(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

/// The duals of the upper and of the lower bounds, under Ipopt's names and in its order.
fn write_bound_duals(out: &mut dyn Write, point: &Point) -> io::Result<()> {
    for (name, side, bounds) in [
        ("ipopt_zU_out", -1.0, &point.upper),
        ("ipopt_zL_out", 1.0, &point.lower),
    ] {
        let bounded = || (0..bounds.len()).filter(|&number| bounds[number].is_finite());
        let (count, length) = (bounded().count(), name.len() + 1);
        writeln!(
            out,
            "suffix {REAL_OF_VARIABLES} {count} {length} 0 0\n{name}"
        )?;
        for number in bounded() {
            let dual = finite(point.bound_duals[number]);
            let presses = side * point.definition.sense * dual > 0.0;
            writeln!(out, "{number} {:?}", if presses { dual } else { 0.0 })?;
        }
    }
    Ok(())
}

impl Answer {
    /// Whether bounds of this size could have changed it.
    pub fn reaches(&self, size: f64) -> bool {
        let mut values =
            (self.point.iter()).flat_map(|point| point.variables.iter().chain(&point.constraints));
        self.code == Code::Unbounded || values.any(|value| value.abs() >= size)
    }

    /// The verdict, with who gave it.
    pub fn headline(&self) -> String {
        format!("{VERSION}: {}", self.verdict)
    }

    /// The lines that a .sol file begins with.
    pub fn message(&self, name: Name, warnings: &[String]) -> Vec<String> {
        let warnings = warnings.iter().map(|warning| format!("warning: {warning}"));
        let mut lines = vec![self.headline()];
        lines.extend(warnings);
        match name {
            Name::Vincolo => lines,
            // Pyomo's APPSI counts on two lines, and searches the second for the ending. So none
            // of the user's names may stand there.
            Name::Ipopt => vec![
                lines.join("; "),
                format!(
                    "{VERSION} in Ipopt's place: {}",
                    self.code.in_ipopt_s_words()
                ),
            ],
        }
    }

    /// `objective` is the number of the one that was solved for, and `start` stands in for a point
    /// where there is none.
    pub fn write(
        &self,
        out: &mut dyn Write,
        header: &Header,
        objective: usize,
        start: &[f64],
        message: &[String],
    ) -> io::Result<()> {
        for line in message {
            writeln!(out, "{}", message_line(line))?;
        }
        let (options, tolerance) = match &header.echo.options {
            options if options.len() < USUAL_OPTIONS.len() => (&USUAL_OPTIONS[..], None),
            options => (&options[..], header.echo.tolerance),
        };
        // The format announces a tolerance by counting two options more.
        let count = options.len() + if tolerance.is_some() { 2 } else { 0 };
        writeln!(out, "\nOptions\n{count}")?;
        options
            .iter()
            .try_for_each(|option| writeln!(out, "{option}"))?;
        let point = match &self.point {
            Some(point) => point,
            None => &Point {
                variables: start.to_vec(),
                duals: vec![0.0; header.rows],
                ..Point::default()
            },
        };
        let (duals, values) = (&point.duals, &point.variables);
        writeln!(
            out,
            "{}\n{}\n{}\n{}",
            header.rows,
            duals.len(),
            header.variables,
            values.len()
        )?;
        for &number in tolerance.iter().chain(duals).chain(values) {
            writeln!(out, "{:?}", finite(number))?;
        }
        writeln!(out, "objno {objective} {}", self.code as u16)?;
        if header.wants_suffixes {
            write_bound_duals(out, point)?;
        }
        Ok(())
    }
}
