//! The `vincolo` executable. None of it is public API.

mod answer;
mod interrupt;
mod ipopt_log;
mod name;
mod options;
mod solve;
mod sources;

use std::error::Error;
use std::ffi::OsString;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;
use std::{env, fs};

use self::answer::{Answer, Code};
use self::ipopt_log::IpoptLog;
use self::name::Name;
use self::options::{EVERYTHING_LEVEL, Options, PROGRESS_LEVEL, RESULT_LEVEL};
use crate::nl::{self, Contents, NlErrorKind, disk};

const HELP: &str = include_str!("help.txt");

const NO_OPTIMUM: u8 = 1;
const REFUSED: u8 = 2;

enum Command {
    Print(&'static str),
    Solve(Box<Invocation>),
}

struct Invocation {
    name: Name,
    stub: PathBuf,
    /// Whether a modelling system is calling.
    is_called: bool,
    options: Options,
    /// About options that were passed over.
    warnings: Vec<String>,
}

/// A closed pipe is no reason to give up, here and in [`complain`].
fn say(text: impl Display) {
    let _ = writeln!(io::stdout(), "{text}");
}

fn complain(severity: &str, text: impl Display) {
    let _ = writeln!(io::stderr(), "vincolo: {severity}: {text}");
}

fn looks_like_option(argument: &str) -> bool {
    let first = argument.split_once(char::is_whitespace);
    argument.contains('=') || first.is_some_and(|(name, _)| Options::is_name(name))
}

/// The first argument is the program.
fn request(mut arguments: impl Iterator<Item = OsString>) -> Result<Command, String> {
    let name = Name::of(&arguments.next().unwrap_or_default());
    let (mut stub, mut is_called, mut words) = (None, false, Vec::new());
    for argument in arguments {
        match &*argument.to_string_lossy() {
            "-h" | "--help" | "-?" | "-=" => return Ok(Command::Print(HELP)),
            "-v" | "-V" | "--version" => return Ok(Command::Print(name.version())),
            "-AMPL" => is_called = true,
            "-s" => words.push("wantsol=1".to_owned()),
            flag if flag.starts_with('-') && flag.parse::<f64>().is_err() => {
                return Err(format!("there is no flag `{flag}`; see `vincolo --help`"));
            }
            word if stub.is_some() => words.push(word.to_owned()),
            word if looks_like_option(word) && !model_file(Path::new(&argument)).exists() => {
                words.push(word.to_owned())
            }
            _ => stub = Some(PathBuf::from(&argument)),
        }
    }
    let stub = stub.ok_or("no model was given; see `vincolo --help`")?;
    let (options, warnings) = sources::gather(name, &words)?;
    Ok(Command::Solve(Box::new(Invocation {
        name,
        stub,
        is_called,
        options,
        warnings,
    })))
}

/// `STUB.nl`, unless only the stub itself is there.
fn model_file(stub: &Path) -> PathBuf {
    let named = disk::sibling(stub, "nl");
    if stub.exists() && !named.exists() {
        stub.to_owned()
    } else {
        named
    }
}

impl Invocation {
    /// The number of the objective to solve for, from 0.
    fn objective(&self, contents: &mut Contents) -> Result<Option<usize>, String> {
        let count = contents.header.objectives;
        match self.options.objective {
            Some(number) if number > count => Err(format!(
                "`objno` is {number}, but the model has {count} objectives"
            )),
            Some(number) => Ok(number.checked_sub(1)),
            None => Ok(contents.first_objective()),
        }
    }

    /// Changes the problem as the options ask, and gives the bound from which on some were dropped.
    fn apply_options(&self, contents: &mut Contents) -> Option<f64> {
        for objective in &mut contents.objectives {
            objective.maximised ^= self.options.reverses_objective;
        }
        let ([lowest, highest], usual) = (self.options.infinite_bounds, contents.infinite_bound());
        let (lowest, highest) = (lowest.unwrap_or(-usual), highest.unwrap_or(usual));
        (contents.drop_infinite_bounds(lowest, highest)).then_some(highest.min(-lowest))
    }

    /// Whether Ipopt's layout takes the place of all that the screen would show.
    fn shows_ipopt_log(&self) -> bool {
        self.name == Name::Ipopt && self.options.print_level >= PROGRESS_LEVEL
    }

    fn report_time(&self, what: impl Display, began: Instant) {
        if self.options.print_level >= PROGRESS_LEVEL && !self.shows_ipopt_log() {
            say(format_args!(
                "{what} in {:.4} s",
                began.elapsed().as_secs_f64()
            ));
        }
    }

    fn show(&self, answer: &Answer) {
        let level = self.options.print_level;
        if level < RESULT_LEVEL || self.shows_ipopt_log() {
            return;
        }
        let attempts = answer.point.iter().flat_map(|point| &point.attempts);
        (attempts.filter(|_| level >= PROGRESS_LEVEL)).for_each(say);
        if let Some(point) = answer.point.as_ref().filter(|_| !self.is_called) {
            match level {
                EVERYTHING_LEVEL.. => say(format_args!("\n{point:#}\n")),
                PROGRESS_LEVEL.. => say(format_args!("\n{point}\n")),
                _ => say(format_args!("{point}\n")),
            }
        }
        say(answer.headline());
    }

    fn carry_out(&self) -> Result<ExitCode, Box<dyn Error>> {
        let path = model_file(&self.stub);
        let output =
            (self.is_called || self.options.wants_file).then(|| disk::sibling(&path, "sol"));
        if let Some(output) = output.as_ref().filter(|_| path.exists()) {
            // An earlier answer must not pass for this run's. If it stays, the write fails too.
            let _ = fs::remove_file(output);
        }
        let (interrupted, began) = (interrupt::watch()?, Instant::now());
        let mut contents = nl::read_file(&path)?;
        let objective = self.objective(&mut contents)?;
        let dropped_from = self.apply_options(&mut contents);
        let mut warnings = [&self.warnings[..], &contents.notes].concat();
        for warning in &warnings {
            complain("warning", warning);
        }

        let log = IpoptLog::begin(self.shows_ipopt_log(), self.options.log_file.as_deref())?;
        let answer = match nl::build(&mut contents, objective) {
            Ok(model) => {
                let (variables, rows) = (contents.header.variables, contents.header.rows);
                let size = format!("variables {variables}, constraints {rows}");
                self.report_time(format_args!("{}: {size}, read", path.display()), began);
                let began = Instant::now();
                let answer = solve::solve(&model, &contents, &self.options, &log, interrupted);
                self.report_time("finished", began);
                answer
            }
            Err(error) if error.kind() == NlErrorKind::EmptyDomain => Answer {
                code: Code::Infeasible,
                verdict: format!("infeasible: {error}"),
                point: None,
            },
            Err(error) => return Err(error.in_file(&path).into()),
        };
        log.end(&answer, began.elapsed());
        if let Some(size) = dropped_from.filter(|&size| answer.reaches(size)) {
            let warning = format!(
                "the file's bounds of {size:e} or more count as none; \
                 `nlp_lower_bound_inf=-inf nlp_upper_bound_inf=inf` keeps them"
            );
            complain("warning", &warning);
            warnings.push(warning);
        }
        if let Some(output) = output {
            let (objective, message) =
                (objective.unwrap_or(0), answer.message(self.name, &warnings));
            disk::write(&output, |out| {
                answer.write(out, &contents.header, objective, &contents.start, &message)
            })?;
        }
        self.show(&answer);
        let succeeded = self.is_called || answer.code == Code::Optimal;
        Ok(if succeeded {
            ExitCode::SUCCESS
        } else {
            NO_OPTIMUM.into()
        })
    }
}

/// Runs the executable on the arguments of this process.
pub fn main() -> ExitCode {
    let outcome = match request(env::args_os()) {
        Ok(Command::Print(text)) => {
            say(text.trim_end());
            Ok(ExitCode::SUCCESS)
        }
        Ok(Command::Solve(run)) => run.carry_out(),
        Err(cause) => Err(cause.into()),
    };
    outcome.unwrap_or_else(|error| {
        complain("error", error);
        REFUSED.into()
    })
}
