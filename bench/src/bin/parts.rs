//! Builds and solves one model, from parts or flat, and prints its seconds, peak megabytes and objective.
//!
//! `parts MODEL parts|flat COUNT`: one solve a process, so that the peak is its own.

use std::env;
use std::error::Error;

use vincolo::{Model, ModelError, Schema, model};
use vincolo_bench::timing::timed;

model! {
    /// A linear second stage, with scalars only.
    struct Season(demand: f64);
    var stock;
    var short >= 0, spare >= 0;
    min 3 * short + spare;
    s.t. stock + short - spare == demand;
}

model! {
    /// A stirred tank, with a parameter, a `let` and a curved row.
    struct Tank(rate: f64);
    param price = 1.0;
    var volume >= 0 start 1, inlet >= 0 start 1, outlet >= 0 start 1;
    let cost = price * volume^2 + 10 * outlet;
    s.t. balance: inlet - outlet == rate * volume * outlet;
}

model! {
    /// A short control problem, with indexed statements.
    struct Cart(goal: f64);
    var x[0..=4], u[0..4] in -1..=1;
    min sum((x[t + 1] - goal)^2 + 0.1 * u[t]^2 for t in 0..4);
    s.t. motion[t in 0..4]: x[t + 1] == x[t] + 0.5 * (u[t] - sin(x[t]));
}

model! {
    /// Two variables and no row, so that the solve is as cheap as a solve can be.
    struct Valley(floor: f64);
    var x start -1.2, y start 1;
    min 100 * (y - x^2)^2 + (floor - x)^2;
}

fn datum(k: usize) -> f64 {
    1.0 + (k as f64).sin() / 2.0
}

fn objective<S: Schema>(model: Result<Model<S>, ModelError>) -> Result<f64, Box<dyn Error>> {
    Ok(model?.solve()?.objective())
}

fn run(name: &str, form: &str, n: usize) -> Result<f64, Box<dyn Error>> {
    match (name, form) {
        ("seasons", "parts") => objective(model! {
            var order >= 0;
            part season[s in 0..n] = Season(datum(s));
            min sum(season[s].objective() for s in 0..n) / n;
            s.t. season[s].stock == order for s in 0..n;
        }),
        ("seasons", "flat") => objective(model! {
            var order >= 0, short[0..n] >= 0, spare[0..n] >= 0, stock[0..n];
            min sum(3 * short[s] + spare[s] for s in 0..n) / n;
            s.t. stock[s] + short[s] - spare[s] == datum(s) for s in 0..n;
                stock[s] == order for s in 0..n;
        }),
        ("tanks", "parts") => objective(model! {
            part tank[k in 0..n] = Tank(datum(k));
            min sum(tank[k].cost for k in 0..n);
            s.t. tank[0].inlet == 1;
                pipe[k in 1..n]: tank[k].inlet == 0.5 * tank[k - 1].outlet + 1;
        }),
        ("tanks", "flat") => objective(model! {
            param price[0..n] = 1.0;
            var volume[0..n] >= 0 start 1, inlet[0..n] >= 0 start 1, outlet[0..n] >= 0 start 1;
            let cost[k in 0..n] = price[k] * volume[k]^2 + 10 * outlet[k];
            min sum(cost);
            s.t. balance[k in 0..n]: inlet[k] - outlet[k] == datum(k) * volume[k] * outlet[k];
                inlet[0] == 1;
                pipe[k in 1..n]: inlet[k] == 0.5 * outlet[k - 1] + 1;
        }),
        ("carts", "parts") => objective(model! {
            part cart[k in 0..n] = Cart(datum(k));
            min sum(cart[k].objective() for k in 0..n);
            s.t. cart[k].x[0] == 0.5 * cart[k - 1].x[4] for k in 1..n;
        }),
        ("carts", "flat") => objective(model! {
            var x[0..n, 0..=4], u[0..n, 0..4] in -1..=1;
            min sum((x[k, t + 1] - datum(k))^2 + 0.1 * u[k, t]^2 for k in 0..n for t in 0..4);
            s.t. motion[k in 0..n, t in 0..4]: x[k, t + 1] == x[k, t] + 0.5 * (u[k, t] - sin(x[k, t]));
                x[k, 0] == 0.5 * x[k - 1, 4] for k in 1..n;
        }),
        ("valleys", "parts") => objective(model! {
            part valley[k in 0..n] = Valley(datum(k));
            min sum(valley[k].objective() for k in 0..n);
        }),
        ("valleys", "flat") => objective(model! {
            var x[0..n] start -1.2, y[0..n] start 1;
            min sum(100 * (y[k] - x[k]^2)^2 + (datum(k) - x[k])^2 for k in 0..n);
        }),
        _ => Err("name seasons, tanks, carts or valleys, and then parts or flat".into()),
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [name, form, count] = &arguments[..] else {
        return Err("usage: parts MODEL parts|flat COUNT".into());
    };
    let count = count.parse()?;
    let (objective, seconds) = timed(|| run(name, form, count));
    let peak = vincolo_bench::memory::peak().unwrap_or(f64::NAN);
    println!("{seconds} {peak} {}", objective?);
    Ok(())
}
