//! Model predictive control: plan fifty steps ahead, take the first, and plan again from the last
//! plan. A workspace keeps the analysis and the answer, so each re-solve is a few Newton steps.

use vincolo::model;

const HORIZON: usize = 50;
const STEP: f64 = 0.1;

/// Where the plant should be at a step. It swings faster than the limits on the thrust allow.
fn route(step: usize) -> f64 {
    0.8 * (0.12 * step as f64).sin()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut model = model! {
        param position = 0.0;
        param goal[t in 0..=HORIZON] = route(t);
        var x[0..=HORIZON];
        var u[0..HORIZON] in -1..=1;
        min sum((x[t + 1] - goal[t + 1])^2 + 0.1 * u[t]^2 for t in 0..HORIZON);
        s.t.
            x[0] == position;
            motion[t in 0..HORIZON]: x[t + 1] == x[t] + STEP * (sin(x[t]) + u[t]);
            -0.2 <= u[t] - u[t - 1] <= 0.2 for t in 1..HORIZON;
    }?;
    let mut workspace = model.workspace();
    let mut thrust = workspace.solve(&model)?.u[0];

    let (mut warm, mut cold) = (0, 0);
    println!("step  position    thrust  warm  cold");
    for step in 1..=100 {
        // The plant follows the model, but for a gust that the controller does not know of.
        let position = &mut model.params_mut().position;
        *position += STEP * (position.sin() + thrust) + 0.01 * (step as f64).sin();
        for t in 0..=HORIZON {
            model.params_mut().goal[t] = route(step + t);
        }

        let plan = workspace.solve(&model)?;
        thrust = plan.u[0];

        let (steps, from_scratch) = (plan.iterations(), model.solve()?.iterations());
        (warm, cold) = (warm + steps, cold + from_scratch);
        if step % 10 == 0 {
            println!(
                "{step:4} {:9.4} {thrust:9.4} {steps:5} {from_scratch:5}",
                plan.x[0]
            );
        }
    }
    println!("{warm} iterations warm, against {cold} cold");
    assert!(3 * warm <= cold);
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
