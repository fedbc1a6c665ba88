//! Builds and solves one large model, and prints the figures as JSON. `large.py` runs it beside
//! Ipopt.
//!
//! `large MODEL SIZE`, or `large grid CASE_FILE`

use std::error::Error;
use std::ops::Deref;
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use vincolo::{Model, ModelError, Schema};
use vincolo_bench::formats::matpower::Network;
use vincolo_bench::memory;
use vincolo_bench::models::arm::Arm;
use vincolo_bench::models::chained::Chained;
use vincolo_bench::models::column::Column;
use vincolo_bench::models::controller::{Controller, STEP};
use vincolo_bench::models::electrons::Electrons;
use vincolo_bench::models::elliptic::Elliptic;
use vincolo_bench::models::grid::Grid;
use vincolo_bench::models::rocket::Rocket;
use vincolo_bench::models::surface::Surface;
use vincolo_bench::timing::timed;

/// A time is the least of this many runs, or of all that start within so many seconds. The peer
/// gets as long, so that both have the same chance of a quiet spell of the machine.
const RUNS: (usize, f64) = (2, 5.0);
const CONTROL_STEPS: u32 = 100;

type Outcome = Result<Figures, Box<dyn Error>>;

#[derive(Clone, Copy)]
struct Figures {
    /// The objective, negated if the model maximises.
    minimum: f64,
    iterations: f64,
    build: f64,
    solve: f64,
}

/// Times the building and the solving of a fresh model, so that no analysis carries over.
fn build_and_solve<M>(sense: f64, build: impl FnOnce() -> Result<M, ModelError>) -> Outcome
where
    M: Schema + Deref<Target = Model<M>>,
{
    let (model, build) = timed(build);
    let model = model?;
    let (best, solve) = timed(|| model.solve());
    let best = best?;
    Ok(Figures {
        minimum: sense * best.objective(),
        iterations: best.iterations() as f64,
        build,
        solve,
    })
}

/// The mean warm re-solve along a closed loop with a disturbance.
fn steer(horizon: usize) -> Outcome {
    let (model, build) = timed(|| Controller::new(horizon));
    let mut model = model?;
    let mut workspace = model.workspace();
    let mut thrust = workspace.solve(&model)?.u[0];
    let (mut minimum, mut iterations, mut seconds) = (0.0, 0, 0.0);
    for step in 0..CONTROL_STEPS {
        let position = &mut model.params_mut().position;
        *position += STEP * (position.sin() + thrust) + 0.01 * f64::from(step).sin();
        let began = Instant::now();
        let best = workspace.solve(&model)?;
        seconds += began.elapsed().as_secs_f64();
        (thrust, minimum) = (best.u[0], best.objective());
        iterations += best.iterations();
    }
    let steps = f64::from(CONTROL_STEPS);
    Ok(Figures {
        minimum,
        iterations: iterations as f64 / steps,
        build,
        solve: seconds / steps,
    })
}

fn run_once(name: &str, size: &str) -> Outcome {
    if name == "grid" {
        let network = Network::read(Path::new(size))?;
        return build_and_solve(1.0, || Grid::new(&network));
    }
    let n = (size.parse::<usize>()).map_err(|_| format!("`{size}` is not a size"))?;
    match name {
        "chained" => build_and_solve(1.0, || Chained::new(n)),
        "rocket" => build_and_solve(-1.0, || Rocket::new(n)),
        "electrons" => build_and_solve(1.0, || Electrons::new(n)),
        "surface" => build_and_solve(1.0, || Surface::new(n)),
        "elliptic" => build_and_solve(1.0, || Elliptic::new(n)),
        "column" => build_and_solve(1.0, || Column::new(n)),
        "arm" => build_and_solve(1.0, || Arm::new(n)),
        "controller" => steer(n),
        _ => Err(format!("there is no model called `{name}`").into()),
    }
}

fn report(name: &str, size: &str) -> Result<(), Box<dyn Error>> {
    let (began, before) = (Instant::now(), memory::resident());
    let mut least = run_once(name, size)?;
    let peak = memory::peak().zip(before);
    let memory = peak.map_or(f64::NAN, |(peak, before)| peak - before);
    for _ in (1..).take_while(|&run| run < RUNS.0 || began.elapsed().as_secs_f64() < RUNS.1) {
        let again = run_once(name, size)?;
        least.build = least.build.min(again.build);
        least.solve = least.solve.min(again.solve);
    }
    let Figures {
        minimum,
        iterations,
        build,
        solve,
    } = least;
    println!(
        r#"{{"minimum": {minimum:?}, "iterations": {iterations}, "build": {build:.2e}, "solve": {solve:.3e}, "memory": {memory:.1}}}"#
    );
    Ok(())
}

fn main() -> ExitCode {
    let outcome = match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [name, size] => report(name, size),
        _ => Err("usage: large MODEL SIZE, or large grid CASE_FILE".into()),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
