//! Goddard's rocket: the thrust that lifts it highest, in scaled units. It burns at full thrust,
//! throttles while the air is thick, and coasts.

use vincolo::model;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let best = model! {
        var end in 0.01..=1 start 0.2;
        time t in 0..=end;
        var height(t), speed(t), mass(t);
        var thrust(t) in 0..=3.5;
        let drag = 310 * speed^2 * exp(-500 * (height - 1));
        max height(end);
        s.t.
            der(height) == speed;
            der(speed) == (thrust - drag) / mass - 1 / height^2;
            der(mass) == -2 * thrust;
            [height(0), speed(0), mass(0), mass(end)] == [1, 0, 1, 0.6];
    }?
    .solve()?;

    println!("height {:.5} at t = {:.4}", best.objective(), best.end);
    for time in (0..=20).map(|k| best.end * f64::from(k) / 20.0) {
        let thrust = best.thrust.at(time);
        let bar = "#".repeat((10.0 * thrust) as usize);
        println!("{time:.3} {thrust:5.2} {bar}");
    }
    // The height in the COPS collection of Dolan, Moré and Munson.
    assert!((best.objective() - 1.01283).abs() < 1e-5);
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
