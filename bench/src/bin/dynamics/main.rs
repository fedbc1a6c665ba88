//! Solves a model with time, and prints the figures as JSON. `dynamics.py` runs it beside the peers.
//!
//! `dynamics PROBLEM [--rounds N] [--tolerance X] [--intervals N] [--span X] [--samples N]`
//!
//! `--intervals` fixes an even mesh of degree 3, and `--span` is for `shaken` and `tracked`. `--samples`
//! adds the states at so many even steps and at the mesh's points, or with 0 at the fractions of the
//! span on standard input.

mod models;
#[path = "../../../../tests/time/problems.rs"]
#[rustfmt::skip]
mod problems;

use std::error::Error;
use std::io::{read_to_string, stdin};
use std::ops::DerefMut;

use vincolo::{Automatic, Model, ModelError, Schema, Solution, Solver, Trajectory};
use vincolo_bench::memory;
use vincolo_bench::timing::timed;

use models::{Robertson, Shaken, Tracked};
use problems::{
    Arm, Brachistochrone, Catalyst, Flyer, Hypersensitive, Rocket, Shuttle, Tumour, Wall,
};

type Outcome<T> = Result<T, Box<dyn Error>>;

const USAGE: &str =
    "usage: dynamics PROBLEM [--rounds N] [--tolerance X] [--intervals N] [--span X] [--samples N]";

#[derive(Default)]
struct Options {
    rounds: Option<usize>,
    tolerance: Option<f64>,
    intervals: Option<usize>,
    span: Option<f64>,
    samples: Option<u32>,
}

fn parse(arguments: &[String]) -> Outcome<Options> {
    let mut options = Options::default();
    for pair in arguments.chunks(2) {
        let [flag, value] = pair else {
            return Err(USAGE.into());
        };
        match flag.as_str() {
            "--rounds" => options.rounds = Some(value.parse()?),
            "--tolerance" => options.tolerance = Some(value.parse()?),
            "--intervals" => options.intervals = Some(value.parse()?),
            "--span" => options.span = Some(value.parse()?),
            "--samples" => options.samples = Some(value.parse()?),
            _ => return Err(USAGE.into()),
        }
    }
    Ok(options)
}

/// The JSON fields of the fractions of the span, and of the states there.
fn sampled(states: &[Trajectory], steps: u32) -> Outcome<String> {
    let times = states[0].times();
    let end = times[times.len() - 1];
    let fractions: Vec<f64> = if steps == 0 {
        read_to_string(stdin())?
            .split_whitespace()
            .map(str::parse)
            .collect::<Result<_, _>>()?
    } else {
        let even = (0..=steps).map(|k| f64::from(k) / f64::from(steps));
        even.chain(times.iter().map(|time| time / end)).collect()
    };
    let along = |state: &Trajectory| Vec::from_iter(fractions.iter().map(|x| state.at(x * end)));
    let values = Vec::from_iter(states.iter().map(along));
    Ok(format!(
        r#","end":{end},"fractions":{fractions:?},"states":{values:?}"#
    ))
}

fn states_of<S: Schema>(best: &Solution<S>, names: &[&str]) -> Vec<Trajectory> {
    let family = |name: &&str| {
        best.get_trajectories(name)
            .expect("the model has this state")
    };
    let families = Vec::from_iter(names.iter().map(family));
    families.iter().flatten().cloned().collect()
}

/// Each round builds the model anew, so that no solve reuses the work of another.
fn measure<S: Schema, M: DerefMut<Target = Model<S>>>(
    build: impl Fn() -> Result<M, ModelError>,
    names: &[&str],
    options: &Options,
) -> Outcome<()>
where
    Automatic: Solver<S::Class>,
{
    let (before, mut last) = (memory::resident().unwrap_or(0.0), None);
    let [mut total, mut solve] = [f64::INFINITY; 2];
    for _ in 0..options.rounds.unwrap_or(1) {
        let (model, building) = timed(&build);
        let mut model = model?;
        if let Some(intervals) = options.intervals {
            model.fix_mesh(intervals, 3)?;
        }
        let (best, solving) = timed(|| match options.tolerance {
            Some(tolerance) => model.solve_with(Automatic::default().path_tolerance(tolerance)),
            None => model.solve(),
        });
        (total, solve, last) = (
            total.min(building + solving),
            solve.min(solving),
            Some(best?),
        );
    }
    let memory = memory::peak().unwrap_or(0.0) - before;
    let best = last.ok_or(USAGE)?;
    let (states, objective, iterations) =
        (states_of(&best, names), best.objective(), best.iterations());
    let (intervals, points) = (states[0].mesh().len() - 1, states[0].times().len());
    let parameters = best.get("rates").map_or(Vec::new(), |rates| rates.to_vec());
    let paths = options
        .samples
        .map_or(Ok(String::new()), |steps| sampled(&states, steps))?;
    println!(
        r#"{{"total":{total},"solve":{solve},"memory":{memory},"objective":{objective},"iterations":{iterations},"intervals":{intervals},"points":{points},"parameters":{parameters:?}{paths}}}"#
    );
    Ok(())
}

fn run() -> Outcome<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (name, rest) = arguments.split_first().ok_or(USAGE)?;
    let options = &parse(rest)?;
    let span = options.span.unwrap_or(100.0);
    match name.as_str() {
        "brachistochrone" => measure(Brachistochrone::new, &["x", "depth", "speed"], options),
        "wall" => measure(Wall::new, &["x"], options),
        "hypersensitive" => measure(Hypersensitive::new, &["y"], options),
        "rocket" => measure(Rocket::new, &["height", "speed", "mass"], options),
        "shuttle" => measure(Shuttle::new, &["x"], options),
        "arm" => measure(Arm::new, &["reach", "swing", "tilt", "rate"], options),
        "catalyst" => measure(Catalyst::new, &["a", "b"], options),
        "flyer" => measure(Flyer::new, &["y"], options),
        "tumour" => measure(Tumour::new, &["volume", "vessels", "given"], options),
        "robertson" => measure(Robertson::new, &["y"], options),
        "shaken" => measure(|| Shaken::new(span), &["x"], options),
        "tracked" => measure(|| Tracked::new(span), &["x"], options),
        _ => Err(format!("there is no problem `{name}`").into()),
    }
}

fn main() {
    if let Err(error) = run() {
        eprintln!("{error}");
        std::process::exit(1);
    }
}
