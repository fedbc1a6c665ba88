//! Two reactions in a row, A → B → C, fitted to batches at three temperatures. Each batch is a part
//! with its own time, and Arrhenius's law ties their rates together. The measurements are made up.

use vincolo::{Fit, model};

/// J/(mol·K), and the temperature in K at which the rates are quoted.
const GAS: f64 = 8.314;
const REFERENCE: f64 = 330.0;
/// What the measurements were made from: rates in 1/s, and activation energies in J/mol.
const RATES: [f64; 2] = [2e-3, 5e-4];
const ENERGIES: [f64; 2] = [5e4, 7e4];

struct Batch {
    kelvin: f64,
    /// A time in seconds, and the concentrations of A and B in mol/m³.
    samples: Vec<[f64; 3]>,
}

model! {
    struct Run(samples: &[[f64; 3]]);
    var k[0..2] start 1e-3;
    time t in 0..=samples[samples.len() - 1][0];
    var a(t), b(t);
    min sum((a(row[0]) - row[1])^2 + (b(row[0]) - row[2])^2 for row in samples);
    s.t.
        der(a) == -k[0] * a;
        der(b) == k[0] * a - k[1] * b;
        a(0) == 100;  b(0) == 0;
}

fn measure(kelvin: f64, period: f64, noise: &mut fastrand::Rng) -> Batch {
    let warmth = (1.0 / REFERENCE - 1.0 / kelvin) / GAS;
    let [first, second] = [0, 1].map(|r| RATES[r] * (ENERGIES[r] * warmth).exp());
    let sample = |time: f64| {
        let a = 100.0 * (-first * time).exp();
        let b = first / (first - second) * (100.0 * (-second * time).exp() - a);
        [time, a + noise.f64() - 0.5, b + noise.f64() - 0.5]
    };
    let samples = (1..=8).map(|k| period * f64::from(k)).map(sample).collect();
    Batch { kelvin, samples }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let noise = &mut fastrand::Rng::with_seed(1);
    let plans = [(315.0, 600.0), (330.0, 300.0), (345.0, 90.0)];
    let batches = plans.map(|(kelvin, period)| measure(kelvin, period, noise));

    let fit = model! {
        var rate[0..2] >= 0 start 1e-3;
        var energy[0..2] start 3e4;
        part run[e in 0..3] = Run(&batches[e].samples);
        min sum(run[e].objective() for e in 0..3);
        let warmth[e in 0..3] = (1 / REFERENCE - 1 / batches[e].kelvin) / GAS;
        s.t. run[e].k[r] == rate[r] * exp(energy[r] * warmth[e]) for e in 0..3 for r in 0..2;
    }?
    .solve()?;

    let covariance = fit.covariance(Fit::LeastSquares)?;
    let errors = covariance.standard_errors();
    println!("{covariance}");
    println!(
        "B after ten minutes at 330 K: {:.2} ± {:.2}",
        fit.run[1].b.at(600.0),
        errors.run[1].b.at(600.0)
    );
    for r in 0..2 {
        assert!((fit.rate[r] - RATES[r]).abs() < 3.0 * errors.rate[r]);
        assert!((fit.energy[r] - ENERGIES[r]).abs() < 3.0 * errors.energy[r]);
        assert!(errors.rate[r] < 0.01 * RATES[r]);
    }
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
