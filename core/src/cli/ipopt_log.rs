//! The log in Ipopt's layout, which Pyomo and IDAES parse. A `-` stands for a figure that vincolo
//! does not report.
//!
//! The parsers take every line that begins with a digit for an iteration, and want a line for each
//! from 0 to the last, then one empty line, and then their number.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use super::answer::{Answer, message_line};
use super::name::VERSION;
use crate::Progress;
use crate::api::solution::point::Point;

const HEADER: &str =
    "iter      objective   inf_pr   inf_du lg(mu)    ||d|| lg(rg) alpha_du alpha_pr  ls";

#[derive(Clone)]
pub struct IpoptLog {
    is_on_screen: bool,
    file: Option<Arc<File>>,
    /// The first iteration that has no line yet.
    next: Arc<AtomicUsize>,
}

/// A number in C's `%e` form, whose exponent has a sign and two digits.
fn exponential(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$e}");
    match text
        .split_once('e')
        .map(|(digits, power)| (digits, power.parse::<i32>()))
    {
        Some((digits, Ok(power))) => format!("{digits}e{power:+03}"),
        _ => text.to_lowercase(),
    }
}

/// `figures` are the objective, the violation, the stationarity and the step.
fn row(iteration: usize, figures: [Option<f64>; 4]) -> String {
    let [objective, violation, stationarity, step] = figures;
    let cell = |figure: Option<f64>, decimals: usize| {
        figure.map_or("-".to_owned(), |figure| exponential(figure, decimals))
    };
    format!(
        "{iteration:>4} {:>14} {:>8} {:>8}      -        -      -        - {:>8}   -",
        cell(objective, 7),
        cell(violation, 2),
        cell(stationarity, 2),
        cell(step, 2)
    )
}

fn violation(point: &Point) -> f64 {
    (0..point.constraints.len()).fold(0.0, |worst, row| f64::max(worst, -point.slack(row)))
}

/// The greatest product of a dual and the distance to the nearer limit.
fn complementarity(point: &Point) -> f64 {
    let bounds = point
        .variables
        .iter()
        .enumerate()
        .map(|(j, x)| point.bound_duals[j] * (x - point.lower[j]).min(point.upper[j] - x));
    let rows = (0..point.constraints.len()).map(|i| point.duals[i] * point.slack(i).max(0.0));
    bounds.chain(rows).map(f64::abs).fold(0.0, f64::max)
}

/// The first column has the check's relative residuals, and the second the model's own units.
/// Stationarity is measured only relatively, and stands in both.
fn residuals(point: &Point) -> String {
    let relative = &point.residuals;
    let errors = [
        [relative.stationarity(); 2],
        [relative.feasibility(), violation(point)],
        [relative.complementarity(), complementarity(point)],
    ];
    let overall = [0, 1].map(|column| {
        errors
            .iter()
            .fold(0.0, |worst, pair| pair[column].max(worst))
    });
    let lines = [
        ("Objective", [point.objective; 2]),
        ("Dual infeasibility", errors[0]),
        ("Constraint violation", errors[1]),
        ("Complementarity", errors[2]),
        ("Overall NLP error", overall),
    ];
    let lines = lines.map(|(label, pair)| {
        let [scaled, unscaled] = pair.map(|value| exponential(value, 16));
        format!("{label:.<24}: {scaled:>24} {unscaled:>24}\n")
    });
    format!(
        "{:>50} {:>24}\n{}",
        "(scaled)",
        "(unscaled)",
        lines.concat()
    )
}

impl IpoptLog {
    /// Begins a log on the screen, in a file, in both or in neither.
    pub fn begin(is_on_screen: bool, file: Option<&Path>) -> Result<Self, String> {
        let create = |path: &Path| match File::create(path) {
            Ok(file) => Ok(Arc::new(file)),
            Err(error) => Err(format!("cannot write {}: {error}", path.display())),
        };
        let log = Self {
            is_on_screen,
            file: file.map(create).transpose()?,
            next: Arc::default(),
        };
        log.say(|| {
            format!(
                "This is {VERSION}, not Ipopt. It writes its log in Ipopt's layout.\n\n{HEADER}"
            )
        });
        Ok(log)
    }

    pub fn is_on_screen(&self) -> bool {
        self.is_on_screen
    }

    /// A closed pipe or a full disk is no reason to give up the solve.
    fn say(&self, text: impl FnOnce() -> String) {
        if !self.is_on_screen && self.file.is_none() {
            return;
        }
        let line = text() + "\n";
        if self.is_on_screen {
            let _ = io::stdout().write_all(line.as_bytes());
        }
        if let Some(mut file) = self.file.as_deref() {
            let _ = file.write_all(line.as_bytes());
        }
    }

    /// Writes an iteration's line unless it has one, after empty ones for any that went unreported.
    fn reach(&self, iteration: usize, figures: [Option<f64>; 4]) {
        for number in self.next.fetch_max(iteration + 1, Ordering::Relaxed)..=iteration {
            self.say(|| {
                row(
                    number,
                    figures.map(|figure| figure.filter(|_| number == iteration)),
                )
            });
        }
    }

    pub fn iteration(&self, progress: &Progress) {
        let [objective, violation, stationarity] = [
            progress.objective(),
            progress.violation(),
            progress.stationarity(),
        ]
        .map(Some);
        self.reach(
            progress.iteration(),
            [objective, violation, stationarity, progress.step()],
        );
    }

    pub fn end(&self, answer: &Answer, elapsed: Duration) {
        let point = answer.point.as_ref();
        let last = [
            point.map(|point| point.objective),
            point.map(violation),
            None,
            None,
        ];
        self.reach(point.map_or(0, |point| point.iterations), last);
        self.say(|| {
            format!(
                "\nNumber of Iterations....: {}\n\n{}\nTotal seconds in IPOPT = {:.3}\n\nEXIT: {}.\n{}",
                self.next.load(Ordering::Relaxed) - 1,
                point.map(residuals).unwrap_or_default(),
                elapsed.as_secs_f64(),
                answer.code.in_ipopt_s_words(),
                message_line(&answer.headline()),
            )
        });
    }
}
