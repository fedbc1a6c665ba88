//! Goddard's rocket: the thrust that lifts it highest, by the trapezoid rule in scaled units.

use vincolo::model;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let n = 100;
    let best = model! {
        var height[0..=n] >= 1;
        var speed[i in 0..=n] >= 0 start i / n * (1 - i / n);
        var mass[i in 0..=n] in 0.6..=1 start 1 - 0.4 * i / n;
        var thrust[0..=n] in 0..=3.5 start 1.75;
        var dt >= 0 start 1 / n;
        let drag[i in 0..=n] = 310 * speed[i]^2 * exp(-500 * (height[i] - 1));
        let acceleration[i in 0..=n] = (thrust[i] - drag[i]) / mass[i] - 1 / height[i]^2;
        max height[n];
        s.t.
            height[1..] == height[..n] + dt * (speed[..n] + speed[1..]) / 2;
            speed[1..] == speed[..n] + dt * (acceleration[..n] + acceleration[1..]) / 2;
            mass[1..] == mass[..n] - dt * (thrust[..n] + thrust[1..]);
            height[0] == 1;
            speed[0] == 0;
            mass[0] == 1;
            mass[n] == 0.6;
    }?
    .solve()?;

    println!(
        "height {:.5} after {:.4} units of time",
        best.objective(),
        best.dt * f64::from(n)
    );
    for i in (0..=n).step_by(5) {
        println!(
            "{i:>4} {:5.2} {}",
            best.thrust[i],
            "#".repeat((10.0 * best.thrust[i]) as usize)
        );
    }
    // The height in the COPS collection of Dolan, Moré and Munson.
    assert!((best.objective() - 1.01283).abs() < 1e-5);
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
