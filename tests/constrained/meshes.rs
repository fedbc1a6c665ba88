//! Newton's method takes the same few steps on any mesh.
//!
//! `CELLS` sets the finer one: `CELLS=100000 cargo test --release --test constrained meshes -- --nocapture`

use std::f64::consts::{E, PI};

use vincolo::{Model, Schema, model};

use crate::support::within;

const COARSE: usize = 1000;
const LENGTH: f64 = 1.3;

fn keeps_its_iterations<S: Schema>(
    name: &str,
    optimum: f64,
    build: impl Fn(usize, f64) -> Model<S>,
) {
    let fine = std::env::var("CELLS").map_or(10 * COARSE, |text| text.parse().unwrap());
    let [few, many] = [COARSE, fine].map(|cells| {
        let best = build(cells, 1.0 / cells as f64).solve().unwrap();
        within(2e-5, best.objective(), optimum);
        best.iterations()
    });
    println!("{name}: {few} iterations on {COARSE} cells, and {many} on {fine}");
    assert!(many <= 2 * few);
}

/// The root in `[0.01, 3]` of a function that rises through it.
fn root(f: impl Fn(f64) -> f64) -> f64 {
    let halve = |(low, high): (f64, f64), _| match 0.5 * (low + high) {
        middle if f(middle) > 0.0 => (low, middle),
        middle => (middle, high),
    };
    (0..60).fold((0.01, 3.0), halve).0
}

/// `∫ y ds` along the catenary of this length between two points that are 1 apart.
fn catenary_energy() -> f64 {
    let a = 0.5 / root(|u| u.sinh() / u - LENGTH);
    a * (0.5 + 0.5 * a * (1.0 / a).sinh() - LENGTH * (0.5 / a).cosh())
}

/// The curve is an arc of a circle, of angle 2θ.
#[test]
fn the_greatest_area_under_a_curve_of_given_length() {
    let theta = root(|theta| theta / theta.sin() - LENGTH);
    let area = (0.5 * LENGTH / theta).powi(2) * (theta - theta.sin() * theta.cos());
    keeps_its_iterations("area", area, |n, h| {
        model! {
            var y[i in 0..=n] start 2 * i * h * (1 - i * h), u[i in 0..n] start 2 - 4 * (i + 0.5) * h;
            max h * sum(y);
            s.t. y[i + 1] == y[i] + h * u[i] for i in 0..n;
                 h * sum(sqrt(1 + u[i]^2) for i in 0..n) == LENGTH;
                 y[0] == 0; y[n] == 0;
        }.unwrap()
    });
}

/// The hanging chain of COPS 3.0 (Dolan, Moré and Munson, 2004), whose start has a slope of zero.
#[test]
fn a_chain_by_its_slopes() {
    keeps_its_iterations("chain", 5.06848, |n, h| {
        model! {
            var y[i in 0..=n] start 1 + 2 * i * h * (2 * i * h - 1), u[i in 0..=n] start 8 * i * h - 2;
            let ds[i in 0..=n] = h / 2 * sqrt(1 + u[i]^2);
            min sum(y[i] * ds[i] + y[i + 1] * ds[i + 1] for i in 0..n);
            s.t. y[i + 1] == y[i] + h / 2 * (u[i] + u[i + 1]) for i in 0..n;
                 sum(ds[i] + ds[i + 1] for i in 0..n) == 4;
                 y[0] == 1; y[n] == 3;
        }.unwrap()
    });
}

#[test]
fn a_chain_of_rigid_links() {
    keeps_its_iterations("links", catenary_energy(), |n, h| {
        model! {
            var x[i in 0..=n] start i * h, y[i in 0..=n] start -1.5 * i * h * (1 - i * h);
            min LENGTH * h * sum(y);
            s.t. (x[i + 1] - x[i])^2 + (y[i + 1] - y[i])^2 == (LENGTH * h)^2 for i in 0..n;
                 x[0] == 0; y[0] == 0; x[n] == 1; y[n] == 0;
        }
        .unwrap()
    });
}

#[test]
fn a_rope_by_its_heights() {
    keeps_its_iterations("rope", catenary_energy(), |n, h| {
        model! {
            var y[i in 0..=n] start i * h * (i * h - 1);
            min sum((y[i] + y[i + 1]) / 2 * sqrt(h^2 + (y[i + 1] - y[i])^2) for i in 0..n);
            s.t. sum(sqrt(h^2 + (y[i + 1] - y[i])^2) for i in 0..n) == LENGTH;
                 y[0] == 0; y[n] == 0;
        }
        .unwrap()
    });
}

/// Of all densities with a variance of 1, the normal one has the greatest entropy.
#[test]
fn the_density_of_greatest_entropy() {
    keeps_its_iterations("entropy", 0.5 * (2.0 * PI * E).ln(), |n, h| {
        model! {
            var p[0..n] >= 0 start 1;
            max -10 * h * sum(p[i] * ln(p[i]) for i in 0..n);
            s.t. 10 * h * sum(p) == 1;
                 10 * h * sum(p[i] * (10 * (i + 0.5) * h - 5)^2 for i in 0..n) == 1;
        }
        .unwrap()
    });
}
