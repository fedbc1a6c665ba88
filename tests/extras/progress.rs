//! What a solve prints and logs.

use std::process::Command;
use std::sync::Mutex;
use std::thread::{self, ThreadId};

use vincolo::{PenaltyBarrier, Record, Show};

use crate::Awkward;
use crate::support::Outcome;

/// Tells this program, when it runs itself, what to show.
const SHOW: &str = "VINCOLO_TEST_SHOW";

#[test]
fn only_the_table_prints_and_it_is_the_traces() -> Outcome {
    let solve = |show: Show| {
        Awkward::new()
            .unwrap()
            .solve_with(PenaltyBarrier::default().show(show).record(Record::Figures))
    };
    let shows = [Show::Nothing, Show::Bar, Show::Table];
    if let Ok(number) = std::env::var(SHOW) {
        solve(shows[number.parse::<usize>()?])?;
        return Ok(());
    }
    let table = format!("{}\n", solve(Show::Nothing)?.trace());
    assert!(table.starts_with(" iter       objective  violation") && table.lines().count() > 2);
    // The bar is hidden, since a pipe is not a terminal.
    for (number, expected) in ["", "", &table].into_iter().enumerate() {
        let arguments = [
            "--exact",
            "progress::only_the_table_prints_and_it_is_the_traces",
            "--nocapture",
        ];
        let output = Command::new(std::env::current_exe()?)
            .args(arguments)
            .env(SHOW, number.to_string())
            .output()?;
        assert!(output.status.success());
        assert_eq!(String::from_utf8(output.stderr)?, expected);
    }
    Ok(())
}

struct Collector(Mutex<Vec<(ThreadId, log::Level, String)>>);

impl log::Log for Collector {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.target() == "vincolo"
    }

    fn log(&self, record: &log::Record<'_>) {
        self.0.lock().unwrap().push((
            thread::current().id(),
            record.level(),
            record.args().to_string(),
        ));
    }

    fn flush(&self) {}
}

#[test]
fn each_iteration_and_the_outcome_are_logged() -> Outcome {
    static COLLECTOR: Collector = Collector(Mutex::new(Vec::new()));
    log::set_logger(&COLLECTOR).unwrap();
    log::set_max_level(log::LevelFilter::Debug);
    let iterations = Awkward::new()?.solve()?.iterations();
    log::set_max_level(log::LevelFilter::Off);

    let mut events = COLLECTOR.0.lock().unwrap().clone();
    events.retain(|event| event.0 == thread::current().id());
    let (_, level, text) = events.pop().unwrap();
    assert_eq!(
        (level, text),
        (
            log::Level::Info,
            format!("Optimal after {iterations} iterations")
        )
    );
    assert_eq!(events.len(), iterations + 1);
    Ok(())
}
