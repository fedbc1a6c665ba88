//! Model predictive control of a pendulum on a cart: plan forty steps ahead, take the first, and
//! plan again. Each new plan is the last one shifted and improved by two iterations, so its time is
//! bounded and it allocates nothing.

use std::array::from_fn;

use vincolo::{Real, model};

const HORIZON: usize = 40;
/// Seconds.
const STEP: f64 = 0.05;

/// The rates of the position, the angle from upright, and their speeds. The cart has 1 kg, and the
/// pole 0.1 kg at 0.5 m.
fn rates<T: Real>([_, angle, speed, spin]: [T; 4], force: T) -> [T; 4] {
    let (sin, cos) = angle.sin_cos();
    let push = (force + sin * (spin * spin * 0.5 - cos * 9.81) * 0.1) / (sin * sin * 0.1 + 1.0);
    [speed, spin, push, (sin * 9.81 - cos * push) * 2.0]
}

/// The state one step later, by the midpoint rule. The model and the plant both call it.
fn step<T: Real>(state: [T; 4], force: T) -> [T; 4] {
    let first = rates(state, force);
    let second = rates(from_fn(|i| state[i] + first[i] * (STEP / 2.0)), force);
    from_fn(|i| state[i] + second[i] * STEP)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut state, weight) = ([0.0, 0.5, 0.0, 0.0], [2.0, 10.0, 0.1, 0.1]);
    let mut model = model! {
        param now[i in 0..4] = state[i];
        var x[0..=HORIZON, i in 0..4] start state[i];
        var force[0..HORIZON] in -10..=10;
        min sum(weight[i] * x[t, i]^2 for t in 1..=HORIZON for i in 0..4)
            + 0.01 * sum(force[t]^2 for t in 0..HORIZON);
        s.t.
            x[0, ..] == now;
            x[t + 1, ..] == step(x[t, ..], force[t]) for t in 0..HORIZON;
    }?;
    // There is time to solve the first plan in full.
    let mut workspace = model.workspace();
    let mut force = workspace.solve(&model)?.force[0];

    let mut unfinished = 0;
    println!("step  position     angle     force  infeasibility");
    for tick in 1..=100 {
        // The plant follows the model, but for a gust that the controller does not know of.
        state = step(state, force);
        state[3] += 0.02 * f64::from(tick).sin();
        model
            .params_mut()
            .now
            .as_mut_slice()
            .copy_from_slice(&state);

        workspace.shift(HORIZON)?;
        let plan = workspace.improve(&model, 2)?;
        // While the force joins or leaves its limits, a plan may be unfinished. The next goes on from it.
        let infeasibility = plan.residuals().feasibility();
        unfinished += usize::from(infeasibility > 1e-4);
        force = plan.force[0];

        if tick % 10 == 0 {
            let [position, angle, ..] = state;
            println!("{tick:4} {position:9.4} {angle:9.4} {force:9.4} {infeasibility:14.1e}");
            assert!((force - model.solve()?.force[0]).abs() < 1e-3);
        }
    }
    println!("{unfinished} of 100 plans were unfinished");
    assert!(state[0].abs() < 0.05 && state[1].abs() < 0.05);
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
