//! A road network as a set: all the link flows that carry its trips.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::error::Error;

use vincolo::{LinearOracle, model};

/// A one-way road, which takes `free_time·(1 + delay·(flow/capacity)^power)` to drive.
#[derive(Clone, Copy)]
pub struct Link {
    pub from: usize,
    pub to: usize,
    pub free_time: f64,
    pub capacity: f64,
    pub delay: f64,
    pub power: f64,
}

#[derive(Clone)]
pub struct Network {
    pub links: Vec<Link>,
    /// For each node, the destinations of the trips that start there, and their numbers.
    pub trips: Vec<Vec<(usize, f64)>>,
}

model! {
    /// Beckmann's programme. At its minimum no driver has a quicker route.
    pub struct Equilibrium(network: &Network);
    var flow[0..network.links.len()] in oracle(Network::clone(network));
    min sum(
        link.free_time * (flow[k] + link.delay * link.capacity / (link.power + 1)
            * (flow[k] / link.capacity)^(link.power + 1))
        for (k, link) in network.links.iter().enumerate()
    );
}

/// All-or-nothing assignment: every trip takes a quickest route at the given link times.
impl LinearOracle for Network {
    fn minimise(
        &self,
        times: &[f64],
        flow: &mut [f64],
    ) -> Result<(), Box<dyn Error + Send + Sync>> {
        if times.iter().any(|&time| time < 0.0) {
            return Err("a link has a negative travel time".into());
        }
        let mut leaving = vec![Vec::new(); self.trips.len()];
        for (k, link) in self.links.iter().enumerate() {
            leaving[link.from].push(k);
        }
        for (origin, trips) in self.trips.iter().enumerate() {
            if trips.is_empty() {
                continue;
            }
            let arrivals = self.quickest_arrivals(origin, &leaving, times);
            for &(destination, count) in trips {
                let mut node = destination;
                while node != origin {
                    let lost = || format!("there is no route from {origin} to {destination}");
                    let k = arrivals[node].ok_or_else(lost)?;
                    flow[k] += count;
                    node = self.links[k].from;
                }
            }
        }
        Ok(())
    }
}

impl Network {
    /// The last link of a quickest route to each node, by Dijkstra's algorithm.
    fn quickest_arrivals(
        &self,
        origin: usize,
        leaving: &[Vec<usize>],
        times: &[f64],
    ) -> Vec<Option<usize>> {
        let mut arrivals = vec![None; leaving.len()];
        let mut earliest = vec![f64::INFINITY; leaving.len()];
        earliest[origin] = 0.0;
        // Doubles that are not negative have the order of their bits.
        let mut queue = BinaryHeap::from([Reverse((0, origin))]);
        while let Some(Reverse((bits, node))) = queue.pop() {
            if bits > earliest[node].to_bits() {
                continue;
            }
            for &k in &leaving[node] {
                let (next, time) = (self.links[k].to, earliest[node] + times[k]);
                if time < earliest[next] {
                    (earliest[next], arrivals[next]) = (time, Some(k));
                    queue.push(Reverse((time.to_bits(), next)));
                }
            }
        }
        arrivals
    }
}
