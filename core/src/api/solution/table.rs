//! A solution as a table.

use std::fmt::{self, Display};
use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use super::number::significant;
use super::point::Point;
use crate::linalg::vector::extremes;
use crate::model::family::Role;
use crate::solvers::driver::Stop;

/// The digits of a value. A solve at the default tolerance supports about this many.
const VALUE_DIGITS: usize = 7;
const OBJECTIVE_DIGITS: usize = 9;
/// The elements shown at each end of a long family.
const SHOWN_AT_EACH_END: usize = 4;
const MOST_PATHS: usize = 30;
/// A longer name shifts its own line, and not all the others.
const WIDEST_COLUMN: usize = 60;
/// A limit counts as active within this distance, relative to its size.
const ACTIVE_DISTANCE: f64 = 1e-6;

pub type Line = Vec<String>;

fn value(number: f64) -> String {
    significant(number, VALUE_DIGITS)
}

/// The cells for the limits, the dual and the activity of a variable or a row.
fn limit_cells(number: f64, (lower, upper): (f64, f64), size: f64, dual: f64) -> [String; 4] {
    let limit = |limit: f64| {
        if limit.is_finite() {
            value(limit)
        } else {
            String::new()
        }
    };
    let distance = |gap: f64, limit: f64| {
        if limit.is_finite() {
            gap / limit.abs().max(size).max(f64::MIN_POSITIVE)
        } else {
            f64::INFINITY
        }
    };
    let nearest = distance(number - lower, lower).min(distance(upper - number, upper));
    let status = match nearest {
        _ if nearest < -ACTIVE_DISTANCE => "violated",
        _ if nearest <= ACTIVE_DISTANCE => "active",
        _ => "",
    };
    let dual = if status.is_empty() {
        String::new()
    } else {
        value(dual)
    };
    [limit(lower), limit(upper), dual, status.to_owned()]
}

impl Point {
    fn verdict(&self) -> &'static str {
        match self.stop {
            Stop::Optimal => "optimal",
            Stop::Gradient => "stopped by the gradient rule",
            Stop::KnownOptimum => "stopped by the known-optimum rule",
            Stop::Step => "stopped by the step rule",
            Stop::Violation => "stopped by the violation rule",
            Stop::Failed => "not optimal",
        }
    }

    /// A line for each element of a role, or for those at the ends of a long family or list of parts.
    pub fn lines(&self, role: Role, abbreviate: bool, cells: impl Fn(usize) -> Line) -> Vec<Line> {
        let (mut lines, families) = (Vec::new(), self.definition.written_families());
        // The families of the parts in the middle of long statements, the nearest last.
        let (mut gaps, mut next): (Vec<Range<usize>>, usize) = (Vec::new(), 0);
        while let Some(family) = families.get(next) {
            if let Some(gap) = gaps.pop_if(|gap| gap.start == next) {
                next = gap.end;
                let hidden =
                    (families[gap].iter()).filter(|x| x.role == role && x.timing.is_none());
                let count: usize = hidden.map(|family| family.elements.len()).sum();
                lines.extend((count > 0).then(|| vec![format!("… {count} more")]));
                continue;
            }
            next += 1;
            let len = family.elements.len();
            let is_cut = abbreviate && len > 3 * SHOWN_AT_EACH_END;
            if is_cut && family.role == Role::Part {
                let start =
                    |at: usize| self.definition.parts_of(family)[at].families.start as usize;
                gaps.push(start(SHOWN_AT_EACH_END)..start(len - SHOWN_AT_EACH_END));
            }
            if family.role != role || family.timing.is_some() {
                continue;
            }
            let line = |element: usize| -> Line {
                [
                    vec![family.label(element)],
                    cells(family.elements.start + element),
                ]
                .concat()
            };
            if is_cut {
                lines.extend((0..SHOWN_AT_EACH_END).map(line));
                lines.push(vec![format!("… {} more", len - 2 * SHOWN_AT_EACH_END)]);
                lines.extend((len - SHOWN_AT_EACH_END..len).map(line));
            } else {
                lines.extend((0..len).map(line));
            }
        }
        lines
    }

    /// A line for each variable and `let` that is a function of time, and for each such inequality.
    fn path_lines(&self, abbreviate: bool) -> Vec<Line> {
        let mut lines = Vec::new();
        for family in &self.definition.families {
            let first = family.elements.start;
            let is_equation = family.role == Role::Constraint
                && self.row_lower.get(first) == self.row_upper.get(first);
            let paths = self.trajectories(family, false).filter(|_| !is_equation);
            lines.extend(paths.iter().flatten().enumerate().map(|(element, path)| {
                let (own, (least, most)) = (path.values(), extremes(path.values()));
                let cells = [own[0], own[own.len() - 1], least, most].map(value);
                Vec::from_iter([family.label_as_declared(element)].into_iter().chain(cells))
            }));
        }
        if abbreviate && lines.len() > MOST_PATHS {
            let more = lines.split_off(MOST_PATHS).len();
            lines.push(vec![format!("… {more} more")]);
        }
        lines
    }

    fn variable_cells(&self, number: usize) -> Line {
        let x = self.variables[number];
        let mut limits = limit_cells(
            x,
            (self.lower[number], self.upper[number]),
            self.size(Role::Variable, number),
            self.bound_duals[number],
        );
        if self.changes.fixed_value(number).is_some() {
            limits[3] = "fixed".to_owned();
        }
        [value(x)].into_iter().chain(limits).collect()
    }

    fn constraint_cells(&self, row: usize) -> Line {
        let number = self.constraints[row];
        if self.changes.is_disabled(row) {
            let mut cells = vec![String::new(); 6];
            (cells[0], cells[5]) = (value(number), "disabled".to_owned());
            return cells;
        }
        let [lower, upper, dual, status] = limit_cells(
            number,
            (self.row_lower[row], self.row_upper[row]),
            self.size(Role::Constraint, row),
            self.duals[row],
        );
        let slack = if status == "active" {
            0.0
        } else {
            self.slack(row)
        };
        vec![value(number), lower, upper, value(slack), dual, status]
    }
}

/// Writes a table whose first column is flush left, leaving out the columns that are empty.
pub fn write_table(f: &mut fmt::Formatter<'_>, headings: &[&str], lines: &[Line]) -> fmt::Result {
    if lines.is_empty() {
        return Ok(());
    }
    let width = |column: usize| -> usize {
        let widest = lines
            .iter()
            .filter_map(|line| line.get(column))
            .map(|cell| cell.width().min(WIDEST_COLUMN))
            .max()
            .unwrap_or(0);
        if widest == 0 {
            0
        } else {
            widest.max(headings[column].len())
        }
    };
    let widths: Vec<usize> = (0..headings.len()).map(width).collect();
    let headings: Line = headings.iter().map(|&heading| heading.to_owned()).collect();
    writeln!(f)?;
    for line in [&headings].into_iter().chain(lines) {
        // A format string would count letters, of which some take two places and some none.
        let padding = widths[0].saturating_sub(line[0].width());
        let mut text = line[0].clone() + &" ".repeat(padding);
        for (cell, &width) in line
            .iter()
            .zip(&widths)
            .skip(1)
            .filter(|(_, width)| **width > 0)
        {
            text += &format!("  {cell:>width$}");
        }
        write!(f, "\n{}", text.trim_end())?;
    }
    Ok(())
}

impl Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.iterations == 1 { "" } else { "s" };
        writeln!(
            f,
            "{} after {} iteration{plural}",
            self.verdict(),
            self.iterations
        )?;
        write!(
            f,
            "objective {}",
            significant(self.objective, OBJECTIVE_DIGITS)
        )?;
        if self.definition.has_differences {
            f.write_str("\nsome derivatives are finite differences")?;
        }
        if !self.grids.is_empty() {
            let intervals: usize = self.grids.iter().map(|grid| grid.mesh.len()).sum();
            let error = self.path_error.map(|error| significant(error, 1));
            let error = error.map_or("whose error is not verified".to_owned(), |x| {
                format!("with an error below {x} of each state's range")
            });
            write!(f, "\na mesh of {intervals} intervals, {error}")?;
        }
        for warning in &self.warnings {
            write!(f, "\nwarning: {warning}")?;
        }
        let abbreviate = !f.alternate();
        let variables = self.lines(Role::Variable, abbreviate, |number| {
            self.variable_cells(number)
        });
        write_table(
            f,
            &["variable", "value", "lower", "upper", "dual", ""],
            &variables,
        )?;
        write_table(
            f,
            &["let", "value"],
            &self.lines(Role::Let, abbreviate, |number| {
                vec![value(self.lets[number])]
            }),
        )?;
        let constraints = self.lines(Role::Constraint, abbreviate, |row| {
            self.constraint_cells(row)
        });
        write_table(
            f,
            &["constraint", "value", "lower", "upper", "slack", "dual", ""],
            &constraints,
        )?;
        let headings = ["function of time", "first", "last", "least", "greatest"];
        write_table(f, &headings, &self.path_lines(abbreviate))
    }
}
