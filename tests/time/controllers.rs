//! Solving again: workspaces, fixed meshes and starts.

use vincolo::{SolveErrorKind, model};

use crate::problems::{Brachistochrone, DEGREE, Shuttle};
use crate::{Outcome, Regulator, follows, near, within};

#[test]
fn a_fixed_mesh_has_the_order_of_its_method() -> Outcome {
    let mut model = model! { time t in 0..=1; var x(t); s.t. der(x) == -x; x(0) == 1; }?;
    // Radau IIA multiplies by a Padé approximant of the exponential at each step.
    for (degree, step) in [
        (1, 1.0 / 1.25),
        (2, (1.0 - 0.25 / 3.0) / (1.0 + 0.5 / 3.0 + 0.0625 / 6.0)),
    ] {
        model.fix_mesh(4, degree)?;
        let best = model.solve()?;
        within(1e-8, best.x.at(1.0), f64::powi(step, 4));
        assert_eq!(
            (best.x.mesh(), best.path_error()),
            (vec![0.0, 0.25, 0.5, 0.75, 1.0], None)
        );
    }
    model.free_mesh();
    near(model.solve()?.x.at(1.0), (-1.0_f64).exp());
    assert!(model.fix_mesh(0, 3).is_err() && model.fix_mesh(5, 99).is_err());
    Ok(())
}

#[test]
fn a_fine_mesh_starts_from_a_coarse_one() -> Outcome {
    let mut model = Shuttle::new()?;
    model.fix_mesh(250, 3)?;
    let best = model.solve()?;
    within(2e-6, best.objective() / DEGREE, 34.1412);
    assert_eq!(best.x[0].mesh().len(), 251);
    Ok(())
}

#[test]
fn a_controller_shifts_and_improves_without_allocating() -> Outcome {
    let mut model = model! {
        param now = 2.0;
        param clock = 0.0;
        time t in clock..=clock + 2;
        var x(t);
        var u(t) in -1..=1;
        min integral(10 * (x - 0.5 * sin(t))^2 + u^2);
        s.t. der(x) == u - 0.1 * x^3;  x(clock) == now;
    }?;
    let mut workspace = model.workspace();
    assert_eq!(
        workspace.improve(&model, 2).map(drop).map_err(|x| x.kind()),
        Err(SolveErrorKind::InvalidOption)
    );
    model.fix_mesh(20, 3)?;
    let mut next = workspace.solve(&model)?.x.at(0.1);
    workspace.improve(&model, 0)?;
    for tick in 1..=40 {
        let clock = 0.1 * f64::from(tick);
        (model.params_mut().now, model.params_mut().clock) = (next, clock);
        let counts = allocation_counter::measure(|| {
            workspace.shift(20).unwrap();
            next = workspace.improve(&model, 3).unwrap().x.at(clock + 0.1);
        });
        assert_eq!(counts.count_total, 0, "at step {tick}");
        within(1e-3, next, model.solve()?.x.at(clock + 0.1));
    }
    Ok(())
}

#[test]
fn a_workspace_refines_from_its_last_answer() -> Outcome {
    let mut model = Regulator::new()?;
    let (mut workspace, mut sizes) = (model.workspace(), Vec::new());
    for now in [1.0, -3.0, 0.5, 2.0, 7.0, 1.0, 1.0, 1.0] {
        model.params_mut().now = now;
        let best = workspace.solve(&model)?;
        follows(1e-6, &best.x, |t| now * (1.0 - t).cosh() / 1.0_f64.cosh());
        sizes.push(best.x.values().len());
    }
    assert!(sizes[7] <= sizes[0], "{sizes:?}");
    Ok(())
}

#[test]
fn an_answer_is_a_start() -> Outcome {
    let model = Brachistochrone::new()?;
    let first = model.solve()?;
    for again in [
        model.solve_from(&first)?,
        Brachistochrone::new()?.solve_near(&first.to_start())?,
    ] {
        near(again.end, first.end);
        assert!(
            again.iterations() < first.iterations() / 2,
            "{}",
            again.iterations()
        );
    }
    Ok(())
}

#[test]
fn a_start_chooses_between_two_paths() -> Outcome {
    // Bratu's problem has the paths −2·ln(cosh((t − ½)·θ/2) / cosh(θ/4)), where θ = √2·cosh(θ/4).
    for (height, theta) in [(0.0, 1.517164599_f64), (16.0, 10.938702772)] {
        let best = model! {
            time t in 0..=1;
            var y(t) start height * t * (1 - t), slope(t) start height * (1 - 2 * t);
            s.t. der(y) == slope;  der(slope) == -exp(y);  y(0) == 0;  y(1) == 0;
        }?
        .solve()?;
        near(best.y.at(0.5), 2.0 * (theta / 4.0).cosh().ln());
    }
    Ok(())
}
