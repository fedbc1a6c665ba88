//! The options of a run, under Ipopt's names.

use std::str::FromStr;
use std::time::Duration;

/// From this `print_level` on, the result is shown.
pub const RESULT_LEVEL: u8 = 1;
/// From this one on, each iteration. It is the default, as in Ipopt.
pub const PROGRESS_LEVEL: u8 = 5;
/// From this one on, no table is cut short.
pub const EVERYTHING_LEVEL: u8 = 6;

#[derive(Debug)]
pub struct Options {
    pub tolerance: Option<f64>,
    pub max_iterations: Option<usize>,
    pub time_limit: Option<Duration>,
    pub print_level: u8,
    pub warm_start: bool,
    /// Counted from 1, with 0 for none.
    pub objective: Option<usize>,
    pub wants_file: bool,
    /// The names that were given and are no options, once each.
    pub unknown: Vec<String>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: None,
            max_iterations: None,
            time_limit: None,
            print_level: PROGRESS_LEVEL,
            warm_start: false,
            objective: None,
            wants_file: false,
            unknown: Vec::new(),
        }
    }
}

/// A whole number, which Python and Julia may have written as `1000.0` or `1e3`.
fn whole(text: &str) -> Option<usize> {
    let number = f64::from_str(text).ok()?;
    (number >= 0.0 && number.fract() == 0.0).then_some(number as usize)
}

/// Splits text at spaces outside quotes, and drops the quotes.
pub fn words(text: &str) -> Vec<String> {
    let (mut words, mut quote) = (vec![String::new()], None);
    for letter in text.chars() {
        match (quote, letter) {
            (None, '"' | '\'') => quote = Some(letter),
            (Some(open), _) if open == letter => quote = None,
            (None, _) if letter.is_whitespace() => words.push(String::new()),
            _ => words
                .last_mut()
                .into_iter()
                .for_each(|word| word.push(letter)),
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

impl Options {
    /// Takes `name=value`, with or without spaces around the `=`, and AMPL's `name value`.
    pub fn read(&mut self, words: &[String]) -> Result<(), String> {
        let mut words = words.iter().map(String::as_str).peekable();
        while let Some(word) = words.next() {
            let (name, mut value) = word.split_once('=').unwrap_or((word, ""));
            let has_sign = word.contains('=');
            if !has_sign && let Some(next) = words.next_if(|next| next.starts_with('=')) {
                value = &next[1..];
            }
            if value.is_empty() {
                // An unknown name may be a flag, which must not swallow the next option.
                let is_value = |next: &&str| !next.contains('=') && !Self::is_name(next);
                value = words.next_if(is_value).unwrap_or("");
            }
            self.set(name, value)?;
        }
        Ok(())
    }

    fn is_name(word: &str) -> bool {
        Self::default().set(word, "").is_err()
    }

    fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        let wrong = |rule: &str| match value {
            "" => format!("the option `{name}` needs a value: {rule}"),
            _ => format!(
                "the option `{name}` must be {rule}, but is `{}`",
                value.escape_debug()
            ),
        };
        let count = || whole(value).ok_or_else(|| wrong("a whole number, 0 or more"));
        let number = f64::from_str(value).ok();
        match name.to_ascii_lowercase().as_str() {
            "tol" => {
                let tolerance = number.filter(|&number| number > 0.0 && number.is_finite());
                self.tolerance = Some(tolerance.ok_or_else(|| wrong("a positive number"))?);
            }
            "max_iter" | "maxit" => self.max_iterations = Some(count()?),
            "max_cpu_time" | "max_wall_time" => {
                let seconds = number.filter(|&number| number >= 0.0);
                let seconds = seconds.ok_or_else(|| wrong("a number of seconds"))?;
                // A time too long to count is no limit.
                self.time_limit = Duration::try_from_secs_f64(seconds).ok();
            }
            "print_level" | "outlev" => self.print_level = count()?.try_into().unwrap_or(u8::MAX),
            "warm_start_init_point" => {
                self.warm_start = match value.to_ascii_lowercase().as_str() {
                    "yes" => true,
                    "no" => false,
                    _ => return Err(wrong("`yes` or `no`")),
                }
            }
            "objno" => self.objective = Some(count()?),
            "wantsol" => self.wants_file = count()? % 2 == 1,
            _ if self.unknown.iter().any(|known| known == name) => {}
            _ => self.unknown.push(name.to_owned()),
        }
        Ok(())
    }
}
