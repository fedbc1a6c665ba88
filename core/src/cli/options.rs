//! The options of a run, under Ipopt's names.

use std::path::PathBuf;
use std::time::Duration;

/// From this `print_level` on, the result is shown.
pub const RESULT_LEVEL: u8 = 1;
/// From this one on, each iteration. It is the default, as in Ipopt.
pub const PROGRESS_LEVEL: u8 = 5;
/// From this one on, no table is cut short.
pub const EVERYTHING_LEVEL: u8 = 6;

/// The options whose value is a path, which may hold spaces.
pub const PATH_OPTIONS: [&str; 2] = ["option_file_name", "output_file"];

#[derive(Debug)]
pub struct Options {
    pub tolerance: Option<f64>,
    pub max_iterations: Option<usize>,
    /// `max_cpu_time` and `max_wall_time`, and then a limit that no later option may raise.
    time_limits: [Option<Duration>; 3],
    pub print_level: u8,
    pub warm_start: bool,
    /// Counted from 1, with 0 for none.
    pub objective: Option<usize>,
    /// Whether to maximise what the file minimises, and the reverse.
    pub reverses_objective: bool,
    /// The lower and the upper bound from which on there is none.
    pub infinite_bounds: [Option<f64>; 2],
    pub wants_file: bool,
    /// An empty path asks for no file.
    pub option_file: Option<PathBuf>,
    pub log_file: Option<PathBuf>,
    /// The names that were given and are no options, once each.
    pub unknown: Vec<String>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: None,
            max_iterations: None,
            time_limits: [None; 3],
            print_level: PROGRESS_LEVEL,
            warm_start: false,
            objective: None,
            reverses_objective: false,
            infinite_bounds: [None; 2],
            wants_file: false,
            option_file: None,
            log_file: None,
            unknown: Vec::new(),
        }
    }
}

impl Options {
    pub fn is_name(word: &str) -> bool {
        let mut options = Self::default();
        let _ = options.set(word, "");
        options.unknown.is_empty()
    }

    /// The least of the limits that were given.
    pub fn time_limit(&self) -> Option<Duration> {
        self.time_limits.into_iter().flatten().min()
    }

    /// From now on the time limit can only fall.
    pub fn hold_time_limit(&mut self) {
        self.time_limits[2] = self.time_limit();
    }

    pub fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        let wrong = |rule: &str| match value {
            "" => format!("the option `{name}` needs a value: {rule}"),
            _ => format!(
                "the option `{name}` must be {rule}, but is `{}`",
                value.escape_debug()
            ),
        };
        // Fortran writes 1d-8, and Ipopt reads it.
        let parsed: Option<f64> = value.replace(['d', 'D'], "e").parse().ok();
        let number = |rule: &str, holds: fn(f64) -> bool| {
            parsed.filter(|&x| holds(x)).ok_or_else(|| wrong(rule))
        };
        // Python and Julia may write a count as `1000.0` or `1e3`.
        let count = || {
            number("a whole number, 0 or more", |x| {
                x >= 0.0 && x.fract() == 0.0
            })
            .map(|x| x as usize)
        };
        // A time too long to count is no limit.
        let time = || {
            number("a number of seconds", |x| x >= 0.0).map(|x| Duration::try_from_secs_f64(x).ok())
        };
        match name.to_ascii_lowercase().as_str() {
            "tol" => {
                self.tolerance = Some(number("a positive number", |x| x > 0.0 && x.is_finite())?)
            }
            "max_iter" | "maxit" => self.max_iterations = Some(count()?),
            "max_cpu_time" => self.time_limits[0] = time()?,
            "max_wall_time" => self.time_limits[1] = time()?,
            "print_level" | "outlev" => self.print_level = count()?.try_into().unwrap_or(u8::MAX),
            "warm_start_init_point" => {
                self.warm_start = match value.to_ascii_lowercase().as_str() {
                    "yes" => true,
                    "no" => false,
                    _ => return Err(wrong("`yes` or `no`")),
                }
            }
            "obj_scaling_factor" => {
                self.reverses_objective = number("a number other than 0", |x| x.abs() > 0.0)? < 0.0;
            }
            "nlp_lower_bound_inf" => {
                self.infinite_bounds[0] = Some(number("a negative number", |x| x < 0.0)?);
            }
            "nlp_upper_bound_inf" => {
                self.infinite_bounds[1] = Some(number("a positive number", |x| x > 0.0)?);
            }
            "mu_target" => {
                number(
                    "0, since vincolo solves the model and not its barrier problem",
                    |x| x == 0.0,
                )?;
            }
            "objno" => self.objective = Some(count()?),
            "wantsol" => self.wants_file = count()? % 2 == 1,
            "option_file_name" => self.option_file = Some(value.into()),
            "output_file" => self.log_file = (!value.is_empty()).then(|| value.into()),
            _ if self.unknown.iter().any(|known| known == name) => {}
            _ => self.unknown.push(name.to_owned()),
        }
        Ok(())
    }
}
