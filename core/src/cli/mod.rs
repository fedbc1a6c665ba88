//! The `vincolo` executable. None of it is public API.

mod answer;
mod interrupt;
mod options;
mod solve;

use std::error::Error;
use std::ffi::OsString;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;
use std::{env, fs};

use self::answer::{Answer, Code};
use self::options::{EVERYTHING_LEVEL, Options, PROGRESS_LEVEL, RESULT_LEVEL};
use crate::nl::{self, Contents, NlErrorKind, disk};

const VERSION: &str = concat!("vincolo ", env!("CARGO_PKG_VERSION"));
const HELP: &str = include_str!("help.txt");
const OPTIONS_VARIABLE: &str = "vincolo_options";

const NO_OPTIMUM: u8 = 1;
const REFUSED: u8 = 2;

enum Command {
    Print(&'static str),
    Solve(Invocation),
}

struct Invocation {
    stub: PathBuf,
    /// Whether a modelling system is calling.
    is_called: bool,
    options: Options,
}

/// A closed pipe is no reason to give up, here and in [`complain`].
fn say(text: impl Display) {
    let _ = writeln!(io::stdout(), "{text}");
}

fn complain(severity: &str, text: impl Display) {
    let _ = writeln!(io::stderr(), "vincolo: {severity}: {text}");
}

fn request(arguments: impl Iterator<Item = OsString>) -> Result<Command, String> {
    let (mut stub, mut is_called, mut words) = (None, false, Vec::new());
    for argument in arguments {
        match &*argument.to_string_lossy() {
            "-h" | "--help" | "-?" | "-=" => return Ok(Command::Print(HELP)),
            "-v" | "-V" | "--version" => return Ok(Command::Print(VERSION)),
            "-AMPL" => is_called = true,
            "-s" => words.push("wantsol=1".to_owned()),
            flag if flag.starts_with('-') && flag.parse::<f64>().is_err() => {
                return Err(format!("there is no flag `{flag}`; see `vincolo --help`"));
            }
            word if stub.is_some() => words.push(word.to_owned()),
            word if word.contains('=') && !model_file(Path::new(&argument)).exists() => {
                words.push(word.to_owned())
            }
            _ => stub = Some(PathBuf::from(&argument)),
        }
    }
    let stub = stub.ok_or("no model was given; see `vincolo --help`")?;
    let mut options = Options::default();
    let inherited = env::var_os(OPTIONS_VARIABLE).unwrap_or_default();
    options
        .read(&options::words(&inherited.to_string_lossy()))
        .map_err(|cause| format!("in {OPTIONS_VARIABLE}, {cause}"))?;
    options.read(&words)?;
    Ok(Command::Solve(Invocation {
        stub,
        is_called,
        options,
    }))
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

    fn report_time(&self, what: impl Display, began: Instant) {
        if self.options.print_level >= PROGRESS_LEVEL {
            say(format_args!(
                "{what} in {:.4} s",
                began.elapsed().as_secs_f64()
            ));
        }
    }

    fn show(&self, answer: &Answer) {
        let level = self.options.print_level;
        if level < RESULT_LEVEL {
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
        say(format_args!("{VERSION}: {}", answer.verdict));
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
        let unknown = |name: &String| {
            format!(
                "the option `{}` is unknown, and is ignored",
                name.escape_debug()
            )
        };
        let mut warnings: Vec<String> = self.options.unknown.iter().map(unknown).collect();
        warnings.append(&mut contents.notes);
        warnings
            .iter()
            .for_each(|warning| complain("warning", warning));

        let answer = match nl::build(&mut contents, objective) {
            Ok(model) => {
                let (variables, rows) = (contents.header.variables, contents.header.rows);
                let size = format!("variables {variables}, constraints {rows}");
                self.report_time(format_args!("{}: {size}, read", path.display()), began);
                let began = Instant::now();
                let answer = solve::solve(&model, &contents, &self.options, interrupted);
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
        if let Some(output) = output {
            let objective = objective.unwrap_or(0);
            disk::write(&output, |out| {
                answer.write(out, &contents.header, objective, &contents.start, &warnings)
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
    let outcome = match request(env::args_os().skip(1)) {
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
