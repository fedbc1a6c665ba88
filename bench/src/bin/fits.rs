//! Solves one large fit, for `bench/fits.py`.
//!
//! Usage: `fits planar|spatial|bundle FILE`. It prints the minimum, the iterations, the seconds of
//! the solve, and the megabytes of the process.

use std::error::Error;
use std::{env, fs};

use vincolo::{Model, Schema};
use vincolo_bench::memory;
use vincolo_bench::models::bundle::{Bundle, Scene};
use vincolo_bench::models::poses::{Map, Planar, Spatial};
use vincolo_bench::timing::timed;

fn measure<S: Schema>(model: &Model<S>) -> Result<(), Box<dyn Error>> {
    let (best, seconds) = timed(|| model.solve());
    let (best, megabytes) = (best?, memory::peak().unwrap_or(f64::NAN));
    println!(
        "{} {} {seconds} {megabytes}",
        best.objective(),
        best.iterations()
    );
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [kind, file] = &arguments[..] else {
        return Err("usage: fits planar|spatial|bundle FILE".into());
    };
    let text = fs::read_to_string(file)?;
    match kind.as_str() {
        "planar" => measure(&*Planar::new(&Map::parse(&text)?)?),
        "spatial" => measure(&*Spatial::new(&Map::parse(&text)?)?),
        "bundle" => measure(&*Bundle::new(&Scene::parse(&text)?)?),
        _ => Err(format!("the kind must be planar, spatial or bundle, not {kind}").into()),
    }
}
