//! Reads a road network and its trips in the TNTP format of Transportation Networks for Research.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::str::FromStr;

use super::network::{Link, Network};
use super::text::{self, excerpt};

/// The share by which the trips, each of them rounded, may miss their stated total.
const ROUNDING: f64 = 1e-4;

/// The `<NAME> value` lines of a file, and its other lines with their numbers.
struct File<'a> {
    metadata: HashMap<String, &'a str>,
    records: Vec<(usize, &'a str)>,
}

impl<'a> File<'a> {
    fn new(text: &'a str) -> Self {
        let (mut metadata, mut records) = (HashMap::new(), Vec::new());
        for (line, number) in text.lines().zip(1..) {
            let line = line.split('~').next().unwrap_or_default().trim();
            match line.strip_prefix('<').and_then(|rest| rest.split_once('>')) {
                Some((name, value)) => drop(metadata.insert(name.trim().to_uppercase(), value)),
                None if line.trim_matches(';').is_empty() => {}
                None => records.push((number, line)),
            }
        }
        Self { metadata, records }
    }

    fn stated<T>(
        &self,
        name: &str,
        read: fn(&str) -> Result<T, String>,
    ) -> Result<Option<T>, String> {
        let value = self.metadata.get(name).map(|value| read(value));
        value
            .transpose()
            .map_err(|reason| format!("<{name}>: {reason}"))
    }

    fn each_record(&self, mut read: impl FnMut(&str) -> Result<(), String>) -> Result<(), String> {
        (self.records.iter()).try_for_each(|(number, line)| {
            read(line).map_err(|reason| format!("line {number}: {reason}"))
        })
    }
}

fn whole(field: &str) -> Result<u64, String> {
    u64::from_str(field.trim()).map_err(|_| format!("`{}` is not a whole number", excerpt(field)))
}

fn amount(field: &str) -> Result<f64, String> {
    (f64::from_str(field.trim()).ok())
        .filter(|value| (0.0..f64::INFINITY).contains(value))
        .ok_or_else(|| format!("`{}` is not a number from 0 up", excerpt(field)))
}

/// The links of a network, whose nodes are numbered from 0.
///
/// No route may pass through a zone below `<FIRST THRU NODE>`. So such a zone is two nodes, one that
/// links only leave and one that they only enter.
pub struct Roads {
    links: Vec<Link>,
    nodes: HashMap<Place, usize>,
    first_through: u64,
}

#[derive(PartialEq, Eq, Hash)]
enum Place {
    Node(u64),
    Entrance(u64),
}

/// What a unit of toll and a unit of length add to a link's time.
#[derive(Clone, Copy)]
struct Factors {
    toll: f64,
    distance: f64,
}

/// Reads the files of the links and of the trips. An error names the file and what is wrong in it.
pub fn read(net: &Path, trips: &Path) -> Result<Network, String> {
    let roads = text::read(net, Roads::parse)?;
    text::read(trips, |text| roads.with_trips(text))
}

impl Roads {
    pub fn parse(text: &str) -> Result<Self, String> {
        let file = File::new(text);
        let mut roads = Self {
            links: Vec::new(),
            nodes: HashMap::new(),
            first_through: file.stated("FIRST THRU NODE", whole)?.unwrap_or(0),
        };
        let factors = Factors {
            toll: file.stated("TOLL FACTOR", amount)?.unwrap_or(0.0),
            distance: file.stated("DISTANCE FACTOR", amount)?.unwrap_or(0.0),
        };
        let mut width = None;
        file.each_record(|line| {
            let fields: Vec<&str> = line.trim_end_matches(';').split_whitespace().collect();
            match (fields.len(), *width.get_or_insert(fields.len())) {
                (found, wanted) if found == wanted => roads.add_link(&fields, factors),
                (found, wanted) => Err(format!(
                    "this link has {found} fields, and the first has {wanted}"
                )),
            }
        })?;
        match (
            roads.links.len() as u64,
            file.stated("NUMBER OF LINKS", whole)?,
        ) {
            (0, _) => Err("there are no links".to_owned()),
            (found, Some(stated)) if found != stated => Err(format!(
                "<NUMBER OF LINKS> is {stated}, but there are {found}"
            )),
            _ => Ok(roads),
        }
    }

    fn entrance(&self, node: u64) -> Place {
        match node < self.first_through {
            true => Place::Entrance(node),
            false => Place::Node(node),
        }
    }

    fn add_node(&mut self, place: Place) -> usize {
        let next = self.nodes.len();
        *self.nodes.entry(place).or_insert(next)
    }

    fn add_link(&mut self, fields: &[&str], factors: Factors) -> Result<(), String> {
        let [from, to, capacity, length, time, delay, power, rest @ ..] = fields else {
            let fields = "init node, term node, capacity, length, free flow time, B and power";
            return Err(format!(
                "a link starts with its {fields}, between tabs or spaces"
            ));
        };
        let (from, to) = (whole(from)?, whole(to)?);
        let (time, capacity) = (amount(time)?, amount(capacity)?);
        let toll = match rest.get(1) {
            _ if factors.toll == 0.0 => 0.0,
            toll => amount(toll.ok_or("there is a <TOLL FACTOR>, but this link has no toll")?)?,
        };
        // The generalised cost has the form of the time, with another constant.
        let free_time = time + factors.toll * toll + factors.distance * amount(length)?;
        let (delay, capacity) = match time * amount(delay)? {
            0.0 => (0.0, 1.0),
            _ if capacity == 0.0 => {
                return Err("a link whose B is not 0 needs a capacity".to_owned());
            }
            delay => (delay / free_time, capacity),
        };
        let link = Link {
            from: self.add_node(Place::Node(from)),
            to: self.add_node(self.entrance(to)),
            free_time,
            capacity,
            delay,
            power: amount(power)?,
        };
        self.links.push(link);
        Ok(())
    }

    /// The network with the trips of a trip table.
    pub fn with_trips(self, text: &str) -> Result<Network, String> {
        let file = File::new(text);
        let mut next = vec![Vec::new(); self.nodes.len()];
        self.links
            .iter()
            .for_each(|link| next[link.from].push(link.to));
        let mut trips = vec![Vec::new(); self.nodes.len()];
        let (mut current, mut pairs, mut total) = (None, HashSet::new(), 0.0);
        file.each_record(|line| {
            if let Some(origin) = line.to_lowercase().strip_prefix("origin") {
                let origin = whole(origin)?;
                let node = self.nodes.get(&Place::Node(origin)).copied();
                current = Some((origin, node, reachable(node, &next)));
                return Ok(());
            }
            for entry in line.split(';').filter(|entry| !entry.trim().is_empty()) {
                let (Some((origin, from, reached)), Some((destination, count))) =
                    (&current, entry.split_once([':', ',']))
                else {
                    let found = excerpt(entry);
                    return Err(format!(
                        "expected `Origin N` and then `destination : trips;`, and found `{found}`"
                    ));
                };
                let (destination, count) = (whole(destination)?, amount(count)?);
                if !pairs.insert((*origin, destination)) {
                    return Err(format!(
                        "the trips from {origin} to {destination} are given twice"
                    ));
                }
                total += count;
                match (from, self.nodes.get(&self.entrance(destination))) {
                    _ if count == 0.0 || *origin == destination => {}
                    (&Some(from), Some(&to)) if reached[to] => trips[from].push((to, count)),
                    _ => return Err(format!("there is no route from {origin} to {destination}")),
                }
            }
            Ok(())
        })?;
        match file.stated("TOTAL OD FLOW", amount)? {
            _ if pairs.is_empty() => Err("there are no trips".to_owned()),
            Some(stated) if (total - stated).abs() > ROUNDING * stated => Err(format!(
                "<TOTAL OD FLOW> is {stated}, but the trips add up to {total}"
            )),
            _ => Ok(Network {
                links: self.links,
                trips,
            }),
        }
    }
}

/// Whether a route leads from `start` to each node, given the nodes that come `next` after each.
fn reachable(start: Option<usize>, next: &[Vec<usize>]) -> Vec<bool> {
    let (mut reached, mut waiting) = (vec![false; next.len()], Vec::from_iter(start));
    while let Some(node) = waiting.pop() {
        if !std::mem::replace(&mut reached[node], true) {
            waiting.extend(&next[node]);
        }
    }
    reached
}
