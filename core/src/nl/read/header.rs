//! The ten lines that a file begins with: Gay, "Writing .nl Files" (2005), table 1.

use super::source::{Encoding, Input};
use crate::nl::codes::SIGNATURE;
use crate::nl::error::{NlError, NlErrorKind};

/// The most numbers on one line: the count of the options, and nine of them.
const MOST_OPTIONS: usize = 9;
/// Where the second option is this, a tolerance follows the options.
const WITH_TOLERANCE: i64 = 3;

/// What the first line asks a solver to repeat in its answer.
#[derive(Clone, Debug, Default)]
pub struct Echo {
    pub options: Vec<i64>,
    pub tolerance: Option<f64>,
}

#[derive(Clone, Debug, Default)]
#[cfg_attr(
    not(feature = "cli"),
    allow(dead_code, reason = "only the executable answers")
)]
pub struct Header {
    pub echo: Echo,
    pub variables: usize,
    pub rows: usize,
    pub objectives: usize,
    pub logical_rows: usize,
    pub defined_variables: usize,
    pub jacobian_entries: usize,
    pub gradient_entries: usize,
    pub integers: usize,
    /// The number of the first integer variable, if there is one.
    pub first_integer: usize,
    /// Whether `write_nl` wrote the file.
    pub is_ours: bool,
    /// Whether the writer reads suffixes in the answer.
    pub wants_suffixes: bool,
}

/// The counts on a line, of which those after the first `required` may be left out.
fn counts<const N: usize>(
    source: &mut Input<'_>,
    required: usize,
    what: &str,
) -> Result<[usize; N], NlError> {
    source.end_line()?;
    let mut counts = [0; N];
    for (place, count) in counts.iter_mut().enumerate() {
        if place < required || source.line_goes_on() {
            *count = source.natural(what)?;
        }
    }
    Ok(counts)
}

fn total(counts: &[usize]) -> usize {
    counts.iter().copied().fold(0, usize::saturating_add)
}

/// Each of these takes a byte at least, so no count that passes asks for more than the file's size.
fn check_room(source: &Input<'_>, count: usize, noun: &str) -> Result<(), NlError> {
    let left = source.remaining();
    if count <= left {
        return Ok(());
    }
    Err(source.malformed(format!(
        "the header has {count} {noun}, but only {left} bytes follow: the file is cut short, or the count is wrong"
    )))
}

fn echo(source: &mut Input<'_>) -> Result<Echo, NlError> {
    let mut echo = Echo::default();
    if !source.line_goes_on() {
        return Ok(echo);
    }
    let count = source.natural("the number of options")?;
    if count > MOST_OPTIONS {
        return Err(source.malformed(format!(
            "{count} options are more than the format's {MOST_OPTIONS}"
        )));
    }
    for _ in 0..count {
        echo.options.push(source.integer("an option")?);
    }
    if echo.options.get(1) == Some(&WITH_TOLERANCE) {
        echo.tolerance = Some(source.finite("a tolerance")?);
    }
    Ok(echo)
}

impl Header {
    pub fn read(source: &mut Input<'_>) -> Result<Self, NlError> {
        const START: &str = "the `g` or `b` that a .nl file begins with";
        let letter = source.letter(START)?.to_ascii_lowercase();
        let has_options = source
            .rest_of_line()
            .first()
            .is_some_and(u8::is_ascii_digit);
        let is_binary = match letter {
            b'g' => false,
            b'b' | b'z' => true,
            b'h' if has_options => {
                let cause =
                    "the file has 64-bit integers, which vincolo cannot read; write it as text";
                return Err(source.error(NlErrorKind::Unsupported, cause));
            }
            _ => return Err(source.wrong_letter(START)),
        };
        source.has_short_opcodes = letter == b'z';
        let echo = echo(source)?;
        let is_ours = source.rest_of_line() == SIGNATURE.as_bytes();
        let [variables, rows, objectives, _, _, logical_rows] =
            counts(source, 3, "a count of variables, constraints or objectives")?;
        check_room(source, variables, "variables")?;
        check_room(source, rows, "constraints")?;
        check_room(source, objectives, "objectives")?;
        counts::<6>(source, 2, "a count of nonlinear constraints or objectives")?;
        counts::<2>(source, 2, "a count of network constraints")?;
        let [in_rows, in_objectives, in_both] =
            counts(source, 2, "a count of nonlinear variables")?;
        let [_, _, arithmetic, flags] = counts(source, 2, "a count of functions, or a flag")?;
        let encoding = match (is_binary, arithmetic) {
            (false, _) => Encoding::Text,
            (true, 0 | 1) => Encoding::LittleEndian,
            (true, 2) => Encoding::BigEndian,
            (true, _) => {
                let cause = format!(
                    "the numbers are in arithmetic {arithmetic}, which is not IEEE's; write the file as text"
                );
                return Err(source.malformed(cause));
            }
        };

        // The integers stand at the end of each group of variables.
        let discrete: [usize; 5] = counts(source, 2, "a count of integer variables")?;
        let integers = total(&discrete);
        if integers > variables {
            let cause =
                format!("the header has {integers} integer variables, but only {variables} in all");
            return Err(source.malformed(cause));
        }
        let groups = [
            (in_both, discrete[2]),
            (in_rows, discrete[3]),
            (in_objectives, discrete[4]),
            (variables, discrete[0] + discrete[1]),
        ];
        let first_integer = groups
            .into_iter()
            .find(|&(_, count)| count > 0)
            .map_or(0, |(end, count)| end.min(variables).saturating_sub(count));

        let [jacobian_entries, gradient_entries] = counts(source, 2, "a count of nonzeros")?;
        counts::<2>(source, 2, "a length of names")?;
        let defined_variables = total(&counts::<5>(source, 5, "a count of defined variables")?);
        check_room(source, defined_variables, "defined variables")?;
        source.end_header(encoding)?;
        Ok(Self {
            echo,
            variables,
            rows,
            objectives,
            logical_rows,
            defined_variables,
            jacobian_entries,
            gradient_entries,
            integers,
            first_integer,
            is_ours,
            wants_suffixes: flags & 1 != 0,
        })
    }
}
