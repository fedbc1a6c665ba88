//! AC optimal power flow on three buses with lossless lines, and the price of power at each.

use std::collections::HashMap;

use vincolo::model;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let buses = ["dam", "plant", "city"];
    let susceptance = HashMap::from([
        (("dam", "plant"), 8.0),
        (("dam", "city"), 10.0),
        (("plant", "city"), 12.0),
    ]);
    let ends: Vec<_> = susceptance
        .iter()
        .flat_map(|(&(a, b), &s)| [(a, b, s), (b, a, s)])
        .collect();
    // The linear and the quadratic cost of each generator, and the active and reactive demand.
    let generators = [("dam", 10, 5), ("plant", 14, 5)];
    let (demand, reactive_demand) = (2.0, 0.5);

    let best = model! {
        var angle[buses];
        var voltage[buses] in 0.95..=1.05 start 1;
        var power[["dam", "plant"]] in 0..=2, reactive[["dam", "plant"]] in -1..=1;
        min sum(linear * power[bus] + quadratic * power[bus]^2 for (bus, linear, quadratic) in generators);
        s.t.
            angle["dam"] == 0;
            active_balance[bus in buses]:
                if bus == "city" { -demand } else { power[bus] }
                    == sum(s * voltage[a] * voltage[b] * sin(angle[a] - angle[b]) for (a, b, s) in ends if a == bus);
            reactive_balance[bus in buses]:
                if bus == "city" { -reactive_demand } else { reactive[bus] }
                    == sum(s * voltage[a] * (voltage[a] - voltage[b] * cos(angle[a] - angle[b])) for (a, b, s) in ends if a == bus);
    }?
    .solve()?;

    println!("{best}");
    // With no losses and no congestion the marginal costs are equal: 10 + 10·1.2 = 14 + 10·0.8.
    assert!((best.power["dam"] - 1.2).abs() < 1e-6);
    assert!((best.duals().active_balance["city"] - 22.0).abs() < 1e-5);
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
