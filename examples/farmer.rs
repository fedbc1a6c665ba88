//! A two-stage stochastic programme: a farmer plants before the weather is known, and trades after
//! the harvest. The data and the answers are from section 1.1 of Birge and Louveaux, *Introduction to
//! Stochastic Programming* (2011).

use vincolo::model;

/// Dollars an acre, and tons an acre in an average year, of wheat, corn and sugar beets.
const PLANTING: [f64; 3] = [150.0, 230.0, 260.0];
const YIELD: [f64; 3] = [2.5, 3.0, 20.0];

model! {
    /// The second stage: what is bought and sold once the harvest is in.
    struct Harvest(weather: f64);
    var acres[0..3];
    var bought[0..2] >= 0, sold[0..3] >= 0, dumped >= 0;
    max dot([170, 150, 36], sold) + 10 * dumped - dot([238, 210], bought);
    s.t.
        cattle[c in 0..2]: weather * YIELD[c] * acres[c] + bought[c] - sold[c] >= [200, 240][c];
        beets: sold[2] + dumped <= weather * YIELD[2] * acres[2];
        quota: sold[2] <= 6000;
}

model! {
    /// The first stage, with equally likely years.
    struct Farm(years: &[f64]);
    var acres[0..3] >= 0;
    part year[s in 0..years.len()] = Harvest(years[s]);
    max sum(year[s].objective() for s in 0..years.len()) / years.len() - dot(PLANTING, acres);
    s.t.
        land: sum(acres) <= 500;
        year[s].acres == acres for s in 0..years.len();
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut farm = Farm::new(&[1.2, 1.0, 0.8])?;
    let hedged = farm.solve()?;
    println!(
        "Plant {:.0?} acres, and expect ${:.0}.",
        hedged.acres,
        hedged.objective()
    );
    assert!((hedged.objective() - 108_390.0).abs() < 0.1 && (hedged.acres[0] - 170.0).abs() < 1e-3);

    let average = Farm::new(&[1.0])?.solve()?;
    farm.fix(|v| &v.acres, &average.acres)?;
    let loss = hedged.objective() - farm.solve()?.objective();
    println!(
        "Planting {:.0?} for the average year would lose ${loss:.0}.",
        average.acres
    );
    assert!((loss - 1150.0).abs() < 0.1);
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
