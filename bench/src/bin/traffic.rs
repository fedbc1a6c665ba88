//! The user equilibrium of Sioux Falls (LeBlanc, Morlok and Pierskalla, 1975), by each variant.
//!
//! Usage: `traffic NET TRIPS`, with the two TNTP files of Transportation Networks for Research.

#[path = "../../../examples/traffic/network.rs"]
mod network;

use std::error::Error;
use std::str::FromStr;
use std::{env, fs};

use network::{Equilibrium, Link, Network};
use vincolo::FrankWolfe;
use vincolo::FrankWolfeVariant::{AwayStep, Classical, Pairwise};
use vincolo_bench::timing::timed;

/// The best known objective, as published with the data.
const PUBLISHED: f64 = 42.313_352_871_074_4e5;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [net, trips] = &arguments[..] else {
        return Err("usage: traffic SiouxFalls_net.tntp SiouxFalls_trips.tntp".into());
    };
    let model = Equilibrium::new(&read_network(net, trips)?)?;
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
        let error = point.objective() / PUBLISHED - 1.0;
        println!(
            "{name:17} {seconds:7.3} s {:7} iterations, relative error {error:8.1e}, relative gap {:7.1e}, {end}",
            point.iterations(),
            point.gap().unwrap_or(f64::NAN) / point.objective(),
        );
        if name == "default" && error.abs() > 1e-8 {
            return Err("this is not the published optimum of Sioux Falls".into());
        }
    }
    Ok(())
}

fn read_network(net: &str, trips: &str) -> Result<Network, String> {
    let mut links = Vec::new();
    read_records(net, |fields| {
        let [from, to, capacity, _length, free_time, delay, power, ..] = fields else {
            return Err("a link needs seven fields".to_owned());
        };
        links.push(Link {
            from: number(from)?,
            to: number(to)?,
            free_time: number(free_time)?,
            capacity: number(capacity)?,
            delay: number(delay)?,
            power: number(power)?,
        });
        Ok(())
    })?;
    let last = links.iter().map(|link| link.from.max(link.to)).max();
    let last = last.ok_or(format!("{net} has no links"))?;
    let node = |field: &str| match number(field)? {
        node if node <= last => Ok(node),
        node => Err(format!("no link touches node {node}")),
    };
    let mut from_each = vec![Vec::new(); last + 1];
    let mut origin: Option<usize> = None;
    read_records(trips, |fields| {
        if let ["Origin", field] = fields {
            origin = Some(node(field)?);
            return Ok(());
        }
        let (Some(origin), (pairs, [])) = (origin, fields.as_chunks()) else {
            return Err("expected `Origin N`, then pairs `destination : trips;`".to_owned());
        };
        for [destination, count] in pairs {
            from_each[origin].push((node(destination)?, number(count)?));
        }
        Ok(())
    })?;
    if origin.is_none() {
        return Err(format!("{trips} has no trips"));
    }
    let trips = from_each;
    Ok(Network { links, trips })
}

/// Shows `read` the fields of each line that is not blank, metadata or a comment.
fn read_records(
    path: &str,
    mut read: impl FnMut(&[&str]) -> Result<(), String>,
) -> Result<(), String> {
    let text = fs::read_to_string(path).map_err(|error| format!("{path}: {error}"))?;
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
    for (index, line) in text.split(['\r', '\n']).enumerate() {
        let pieces = line.split(|c: char| c.is_whitespace() || c == ':' || c == ';');
        let fields: Vec<&str> = pieces.filter(|field| !field.is_empty()).collect();
        if fields
            .first()
            .is_some_and(|first| !first.starts_with(['<', '~']))
        {
            read(&fields).map_err(|reason| format!("{path}:{}: {reason}", index + 1))?;
        }
    }
    Ok(())
}

fn number<T: FromStr>(field: &str) -> Result<T, String> {
    field
        .parse()
        .map_err(|_| format!("`{field}` is not a number of the right kind"))
}
