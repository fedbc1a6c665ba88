//! Rush hour in a town with two bridges: Frank-Wolfe over a set that is known only by its
//! shortest paths.

mod network;

use network::{Equilibrium, Link, Network};
use vincolo::LinearOracle;

const PLACES: [&str; 6] = [
    "hills",
    "estate",
    "old bridge",
    "new bridge",
    "centre",
    "works",
];

fn town() -> Network {
    // From, to, minutes on an empty road, and vehicles an hour.
    let roads = [
        (0, 1, 4.0, 1500.0),
        (0, 2, 6.0, 1200.0),
        (1, 2, 3.0, 900.0),
        (1, 3, 7.0, 2000.0),
        (2, 4, 4.0, 1100.0),
        (3, 4, 6.0, 1400.0),
        (3, 5, 5.0, 1000.0),
        (4, 5, 3.0, 1300.0),
    ];
    let link = |(from, to, free_time, capacity): (usize, usize, f64, f64)| Link {
        from,
        to,
        free_time,
        capacity,
        delay: 0.15,
        power: 4.0,
    };
    let mut trips = vec![Vec::new(); PLACES.len()];
    trips[0] = vec![(4, 1400.0), (5, 600.0)];
    trips[1] = vec![(4, 1100.0), (5, 900.0)];
    let links = roads.map(link).to_vec();
    Network { links, trips }
}

fn main() -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let town = town();
    let best = Equilibrium::new(&town)?.solve()?;
    let flow = best.flow.as_slice();

    let mut minutes = Vec::new();
    for (link, flow) in town.links.iter().zip(flow) {
        let time = link.free_time * (1.0 + link.delay * (flow / link.capacity).powf(link.power));
        let (from, to) = (PLACES[link.from], PLACES[link.to]);
        println!("{from:>10} → {to:<10} {flow:5.0} vehicles {time:5.1} min");
        minutes.push(time);
    }

    // Wardrop's condition: the time driven is that of everyone taking a quickest route.
    let mut quickest = vec![0.0; flow.len()];
    town.minimise(&minutes, &mut quickest)?;
    let total = |flow: &[f64]| flow.iter().zip(&minutes).map(|(f, t)| f * t).sum::<f64>();
    println!("{:.0} vehicle-hours in all", total(flow) / 60.0);
    assert!(total(flow) <= (1.0 + 1e-8) * total(&quickest));
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    main()
}
