//! Runs a family, and counts its false verdicts and its honest failures.

use std::fmt::Debug;

use vincolo::{SolveError, SolveErrorKind};

use crate::draw::Draw;

/// The number of problems unless `PROBLEMS` is set.
const QUICK: u64 = 4000;

pub enum Verdict {
    Right,
    Failed(SolveErrorKind),
    False(String),
}

/// For a model that has an optimum. `is_right` judges an answer.
pub fn solved<T: Debug>(
    outcome: Result<T, SolveError>,
    is_right: impl FnOnce(&T) -> bool,
) -> Verdict {
    match outcome {
        Ok(answer) if is_right(&answer) => Verdict::Right,
        outcome => otherwise(outcome),
    }
}

/// For a model whose answer is within `error` of `truth`.
pub fn near(outcome: Result<f64, SolveError>, truth: f64, error: f64) -> Verdict {
    match solved(outcome, |value| (value - truth).abs() <= error) {
        Verdict::False(claim) => Verdict::False(format!("{claim} for {truth}")),
        verdict => verdict,
    }
}

/// The same to five digits, or five decimals.
pub fn close(outcome: Result<f64, SolveError>, truth: f64) -> Verdict {
    near(outcome, truth, 1e-5 * truth.abs().max(1.0))
}

/// For a model that is infeasible or unbounded.
pub fn refused<T: Debug>(outcome: Result<T, SolveError>, truth: SolveErrorKind) -> Verdict {
    match outcome {
        Err(error) if error.kind() == truth => Verdict::Right,
        outcome => otherwise(outcome),
    }
}

fn otherwise<T: Debug>(outcome: Result<T, SolveError>) -> Verdict {
    match outcome.map_err(|error| error.kind()) {
        claim @ (Ok(_) | Err(SolveErrorKind::Infeasible | SolveErrorKind::Unbounded)) => {
            Verdict::False(format!("{claim:?}"))
        }
        Err(kind) => Verdict::Failed(kind),
    }
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect(name))
}

/// Runs this family's part of the problems, in thousandths. The parts add up to at least 1000.
/// Of each hundred, `failures` may end in an error that claims nothing, and two more in all.
pub fn run(name: &str, (part, failures): (u64, u64), problem: impl Fn(&mut Draw) -> Verdict) {
    let count = (setting("PROBLEMS", QUICK) * part).div_ceil(1000);
    let first = setting("SEED", 0);
    let (mut wrong, mut failed) = (Vec::new(), Vec::new());
    for seed in first..first + count {
        match problem(&mut Draw::new(seed)) {
            Verdict::Right => {}
            Verdict::Failed(kind) => failed.push(format!("{seed}: {kind:?}")),
            Verdict::False(claim) => wrong.push(format!("{seed}: {claim}")),
        }
    }
    let some = |seeds: &[String]| seeds[..seeds.len().min(3)].join("; ");
    println!(
        "{name}: {count} problems, {} false [{}], {} failed [{}]",
        wrong.len(),
        some(&wrong),
        failed.len(),
        some(&failed)
    );
    assert!(wrong.is_empty(), "false verdicts");
    assert!(
        failed.len() as u64 <= 2 + count * failures / 100,
        "too many failures"
    );
}

/// Declares a family as a test: its name, its part in thousandths, and its generator.
macro_rules! family {
    ($(#[$doc:meta])* $name:ident, $part:literal, failing $failures:literal in 100, $problem:expr) => {
        $(#[$doc])*
        #[test]
        fn $name() {
            $crate::runner::run(stringify!($name), ($part, $failures), $problem);
        }
    };
    ($(#[$doc:meta])* $name:ident, $part:literal, $problem:expr) => {
        family! { $(#[$doc])* $name, $part, failing 1 in 100, $problem }
    };
}
pub(crate) use family;
