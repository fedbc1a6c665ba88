//! What works on a flat model works through parts.

use vincolo::{
    Fit, FrankWolfe, LevenbergMarquardt, Model, Multistart, Newton, Schema, Solution, model,
};

use crate::{Chain, Outcome, all_near, near, says};

fn first_method<S: Schema>(best: &Solution<S>) -> &str {
    best.attempts()[0].name()
}

model! { struct Bowl(centre: f64); var x; min (x - centre)^2; }

#[test]
fn the_class_is_that_of_the_whole() -> Outcome {
    model! { struct Shares(best: usize); var w[0..3] in simplex(1); min sum((w[i] - if i == best { 2 } else { 0 })^2 for i in 0..3); }
    model! { struct Disc(); var x, y; let area = x * y; }
    let free = model! { part bowl[k in 0..2] = Bowl(k as f64); min bowl[0].objective() + bowl[1].objective(); }?;
    near(free.solve_with(Newton::default())?.bowl[1].x, 1.0);
    let sets = model! { part shares[k in 0..2] = Shares(k); min shares[0].objective() + shares[1].objective(); }?;
    says(&sets, "; over sets");
    assert_eq!(first_method(&sets.solve()?), "Frank-Wolfe");
    all_near(&sets.solve()?.shares[1].w, &[0.0, 1.0, 0.0]);
    let linear =
        model! { part chain = Chain(&[1.0, 2.0]); min chain.objective(); s.t. chain.length <= 2; }?;
    assert!((linear.solve_with(FrankWolfe::default())?.objective() - 0.5).abs() < 1e-5);
    assert_eq!(first_method(&linear.solve()?), "predictor-corrector");
    says(
        model! { part disc = Disc(); s.t. disc.area == 1; }?,
        "; nonlinear constraints",
    );
    Ok(())
}

#[test]
fn a_kink_in_a_part_can_hold_the_optimum() -> Outcome {
    model! { struct Site(at: f64); param weight = 1.0; var x; min weight * abs(x - at); }
    let mut model = model! {
        var hub;
        part site[k in 0..3] = Site([0.0, 1.0, 7.0][k]);
        min sum(site[k].objective() for k in 0..3) + site[0].weight * abs(hub - 3) / 10;
        s.t. site[k].x == hub for k in 0..3;
    }?;
    near(model.solve()?.hub, 1.0);
    model.params_mut().site[2].weight = 5.0;
    near(model.solve()?.hub, 7.0);
    Ok(())
}

#[test]
fn squares_in_parts_are_a_fit_with_its_covariance() -> Outcome {
    model! {
        struct Group(samples: &[f64]);
        var mean start 1;
        let double = 2 * mean;
        min sum((mean - y)^2 for y in samples) + (samples[0] - samples[1])^2;
    }
    let samples = [[9.0, 10.0, 14.0], [1.0, 3.0, 5.0]];
    let model = model! { part group[k in 0..2] = Group(&samples[k]); min sum(group[k].objective() for k in 0..2) / 2; }?;
    let fit = model.solve_with(LevenbergMarquardt::default())?;
    let covariance = fit.covariance(Fit::LeastSquares)?;
    // Eight squares, two of them constant, add up to 14 + 8 + 1 + 4.
    assert_eq!(covariance.degrees_of_freedom(), Some(6));
    let error = (27.0_f64 / 6.0 / 3.0).sqrt();
    let errors = &covariance.standard_errors().group;
    all_near([errors[0].mean, errors[1].double], &[error, 2.0 * error]);
    says(&covariance, "group[1].mean");
    assert!(covariance.get("group[1].double").is_some());

    model! { struct Decay(value: f64); var rate; min (exp(-rate) - value)^2; }
    let curved = model! { part decay[1..=2] = Decay(0.5); min decay[1].objective() + decay[2].objective(); }?;
    assert_eq!(first_method(&curved.solve()?), "Levenberg-Marquardt");
    Ok(())
}

#[test]
fn a_sensitivity_is_taken_in_the_parameter_of_one_part() -> Outcome {
    let best =
        model! { part chain = Chain(&[1.0, 2.0]); min chain.objective(); s.t. chain.length == 5; }?
            .solve()?;
    // The first stretch is 2b / (a + b), and the energy 4ab / (a + b).
    let slope = best.sensitivity(|change| change.chain.spring[1].stiffness = 1.0)?;
    all_near(
        [slope.chain.spring[0].stretch, slope.objective()],
        &[0.5, 1.0],
    );
    Ok(())
}

#[test]
fn a_warm_workspace_allocates_nothing() -> Outcome {
    let mut model =
        model! { part chain = Chain(&[1.0, 2.0]); min chain.objective(); s.t. chain.length == 5; }?;
    let mut workspace = model.workspace();
    workspace.solve(&model)?;
    workspace.solve(&model)?;
    model.params_mut().chain.spring[1].stiffness = 3.0;
    let mut stretch = 0.0;
    let counted = allocation_counter::measure(|| {
        stretch = workspace.solve(&model).unwrap().chain.spring[0].stretch
    });
    near(stretch, 1.5);
    assert_eq!(counted.count_total, 0);
    Ok(())
}

model! { struct Stage(k: usize, size: usize); var x[i in 0..size]; min sum((x[i] - 10 * k - i)^2 for i in 0..size); }

#[test]
fn a_shift_moves_along_parts_or_within_them() -> Outcome {
    model! { struct Plan(stages: usize, size: usize); part stage[k in 0..stages] = Stage(k, size); min sum(stage[k].objective() for k in 0..stages); }
    let shifted = |model: &Plan, horizon: usize| -> Result<Vec<f64>, vincolo::SolveError> {
        let mut workspace = model.workspace();
        workspace.solve(model)?;
        workspace.shift(horizon)?;
        let plan = workspace.improve(model, 0)?;
        Ok(plan
            .stage
            .iter()
            .flat_map(|stage| stage.x.to_vec())
            .collect())
    };
    all_near(
        shifted(&Plan::new(4, 2)?, 4)?,
        &[10.0, 11.0, 20.0, 21.0, 30.0, 31.0, 30.0, 31.0],
    );
    all_near(
        shifted(&Plan::new(2, 4)?, 4)?,
        &[1.0, 2.0, 3.0, 3.0, 11.0, 12.0, 13.0, 13.0],
    );
    says(
        shifted(&Plan::new(4, 4)?, 4).unwrap_err(),
        "ranges of both `stage` and `stage[0].x`",
    );
    let uneven = model! { part stage[k in 0..5] = Stage(k, 1 + k % 2); min stage[0].objective(); }?;
    let mut workspace = uneven.workspace();
    workspace.solve(&uneven)?;
    says(
        workspace.shift(5).unwrap_err(),
        "the parts of `stage` differ in size",
    );
    Ok(())
}

#[test]
fn a_multistart_finds_the_optima_of_each_part() -> Outcome {
    model! { struct Wells(); var x in -2..=2; min (x^2 - 1)^2; }
    let model =
        model! { part wells[0..2] = Wells(); min wells[0].objective() + wells[1].objective(); }?;
    assert_eq!(
        model
            .multistart(Multistart::default().starts(40).seed(1))?
            .len(),
        4
    );
    Ok(())
}

#[test]
fn a_file_has_the_paths_and_the_changes() -> Outcome {
    let mut model = model! { part chain = Chain(&[1.0, 2.0, 3.0]); min chain.objective(); s.t. span: chain.length == 24; }?;
    model.fix(|v| &v.chain.spring[0].length, 1.0)?;
    model.disable(|c| &c.chain);
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("parts.nl");
    model.write_nl(&path)?;
    let best = Model::read_nl(&path)?.solve()?;
    near(best.get("v").unwrap()["chain.spring[2].length"], 12.0);
    assert_eq!(best.get_duals("c").unwrap()["chain.spring[2].reach"], 0.0);
    Ok(())
}
