//! The user equilibrium of a road network, by each variant of Frank-Wolfe.
//!
//! Usage: `traffic NET TRIPS [OPTIMUM]`, with two files in the TNTP format. If the least value of
//! Beckmann's objective is given, the default variant must find it.

use std::error::Error;
use std::path::Path;
use std::process::ExitCode;

use vincolo::FrankWolfe;
use vincolo::FrankWolfeVariant::{AwayStep, Classical, Pairwise};
use vincolo_bench::formats::network::Equilibrium;
use vincolo_bench::formats::tntp;
use vincolo_bench::timing::timed;

fn compare(net: &str, trips: &str, optimum: Option<&str>) -> Result<(), Box<dyn Error>> {
    let number = |text: &str| {
        text.parse()
            .map_err(|_| format!("`{text}` is not a number"))
    };
    let mut optimum: Option<f64> = optimum.map(number).transpose()?;
    let model = Equilibrium::new(&tntp::read(Path::new(net), Path::new(trips))?)?;
    let default = FrankWolfe::default;
    for (name, solver) in [
        ("default", default()),
        ("blended pairwise", default().corrections(false)),
        ("pairwise", default().variant(Pairwise)),
        ("away-step", default().variant(AwayStep)),
        ("classical", default().variant(Classical)),
    ] {
        let (outcome, seconds) = timed(|| model.solve_with(solver));
        let (end, point) = match outcome {
            Ok(best) => ("optimal".to_owned(), best),
            Err(error) => (
                format!("{:?}", error.kind()),
                model.best_point(&error).ok_or(error)?,
            ),
        };
        let objective = point.objective();
        let error = objective / *optimum.get_or_insert(objective) - 1.0;
        println!(
            "{name:17} {seconds:7.3} s {:7} iterations, objective {objective:.9e}, relative error {error:8.1e}, relative gap {:7.1e}, {end}",
            point.iterations(),
            point.gap().unwrap_or(f64::NAN) / objective,
        );
        if name == "default" && error.abs() > 1e-8 {
            return Err("this is not the optimum that was given".into());
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    let outcome = match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [net, trips] => compare(net, trips, None),
        [net, trips, optimum] => compare(net, trips, Some(optimum)),
        _ => Err("usage: traffic NET.tntp TRIPS.tntp [OPTIMUM]".into()),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
