//! A reactor and a column with a recycle, from a module of units. The plant is designed, and then
//! simulated with a reactor of a given size.

mod units;

use units::{Column, Mixer, PRODUCT, Reactor};
use vincolo::model;

const FEED: f64 = 100.0;
const RATE: f64 = 0.5;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut plant = model! {
        part mixer = Mixer(2), reactor = Reactor(RATE), column = Column([1.0, 0.0]);
        min reactor.objective() + column.objective();
        s.t.
            feed: mixer.inlet[0].flow == [FEED, 0];
            reactor.inlet.flow == mixer.outlet.flow;
            column.inlet.flow == reactor.outlet.flow;
            recycle: mixer.inlet[1].flow == column.top.flow;
    }?;
    let design = plant.solve()?;
    println!("{plant}\n\n{design}");
    // All the feed F reacts, so a recycle R needs the volume F (R + F) / (k R). That costs least at R = 2 F.
    assert!((design.column.top.total - 2.0 * FEED).abs() < 1e-3);
    assert!((design.reactor.volume - 300.0).abs() < 1e-3);

    plant.fix(|v| &v.reactor.volume, 400.0)?;
    let larger = plant.solve_from(&design)?;
    let (recycle, slope) = (larger.column.top.total, larger.bound_duals().reactor.volume);
    println!(
        "\nA volume of 400 needs a recycle of {recycle:.1}, and each further unit costs {slope:.2}."
    );
    assert!((recycle - FEED).abs() < 1e-3 && (slope - 1.5).abs() < 1e-4);
    assert!((larger.column.bottom.flow[PRODUCT] - FEED).abs() < 1e-6);
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
