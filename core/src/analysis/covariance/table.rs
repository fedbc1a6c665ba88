//! A covariance as a table.

use std::cell::RefCell;
use std::fmt;

use super::Covariance;
use crate::Schema;
use crate::api::solution::number::significant;
use crate::api::solution::table::{Line, write_table};
use crate::linalg::sort;
use crate::model::family::Role;

const LEVEL: f64 = 0.95;
const ERROR_DIGITS: usize = 3;
/// An estimate is shown to the last digit of its error, within these numbers of digits.
const DIGITS: (f64, f64) = (3.0, 15.0);
/// The digits of an estimate that has no error.
const EXACT_DIGITS: usize = 7;
const STRONG: f64 = 0.9;
/// Correlations are looked for among so many of the variables shown, since each costs a solve.
const MOST_COMPARED: usize = 100;
const MOST_CORRELATIONS: usize = 10;

impl<S: Schema> Covariance<S> {
    fn cells(&self, number: usize, factor: f64) -> Line {
        let (estimate, error) = (
            self.estimates.variables[number],
            self.errors.variables()[number],
        );
        if error == 0.0 {
            return vec![significant(estimate, EXACT_DIGITS), "0".to_owned()];
        }
        let shown = |value: f64| {
            let digits = value.abs().log10().floor() - error.log10().floor() + ERROR_DIGITS as f64;
            significant(value, digits.max(DIGITS.0).min(DIGITS.1) as usize)
        };
        vec![
            shown(estimate),
            significant(error, ERROR_DIGITS),
            shown(estimate - factor * error),
            shown(estimate + factor * error),
        ]
    }

    /// The strong correlations among these variables, from the strongest down.
    fn correlations(&self, numbers: &[usize]) -> Vec<Line> {
        let (errors, mut pairs) = (self.errors.variables(), Vec::new());
        for (place, &j) in numbers.iter().enumerate() {
            let column = self.column(j);
            let all = numbers[place + 1..]
                .iter()
                .map(|&k| (j, k, column[k] / errors[j] / errors[k]));
            pairs.extend(all.filter(|pair| pair.2.is_finite() && pair.2.abs() >= STRONG));
        }
        sort::by(&mut pairs, |a, b| b.2.abs().total_cmp(&a.2.abs()));
        let label = |number: usize| self.estimates.definition.label(Role::Variable, number);
        let line = |(j, k, correlation): (usize, usize, f64)| {
            vec![
                format!("{}, {}", label(j), label(k)),
                format!("{correlation:.4}"),
            ]
        };
        pairs.into_iter().map(line).collect()
    }
}

impl<S: Schema> fmt::Display for Covariance<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.freedom {
            Some(1) => write!(f, "95% intervals with 1 degree of freedom")?,
            Some(freedom) => write!(f, "95% intervals with {freedom} degrees of freedom")?,
            None => write!(f, "95% intervals from the normal distribution")?,
        }
        let (factor, shown) = (self.coverage_factor(LEVEL), RefCell::new(Vec::new()));
        let lines = self
            .estimates
            .lines(Role::Variable, !f.alternate(), |number| {
                shown.borrow_mut().push(number);
                self.cells(number, factor)
            });
        write_table(f, &["variable", "estimate", "error", "from", "to"], &lines)?;
        let mut shown = shown.into_inner();
        shown.truncate(MOST_COMPARED);
        let mut lines = self.correlations(&shown);
        if !f.alternate() && lines.len() > MOST_CORRELATIONS {
            let more = lines.split_off(MOST_CORRELATIONS).len();
            lines.push(vec![format!("… {more} more")]);
        }
        write_table(f, &["strongly correlated", "correlation"], &lines)
    }
}
