//! The problems of the literature reach their published values.

use crate::problems::{
    Arm, Brachistochrone, Catalyst, DEGREE, Flyer, Hypersensitive, Rocket, Shuttle, Tumour, Wall,
};
use crate::{Outcome, follows, near, within};

#[test]
fn the_bead_runs_down_a_cycloid() -> Outcome {
    // The cycloid through (2, 2) ends at the angle where θ − sin θ = 1 − cos θ.
    let angle = (0..60).fold(2.4_f64, |x, _| {
        x - (x - x.sin() - 1.0 + x.cos()) / (1.0 - x.cos() - x.sin())
    });
    let radius = 2.0 / (1.0 - angle.cos());
    let (best, pace) = (Brachistochrone::new()?.solve()?, (9.81 / radius).sqrt());
    near(best.end, angle / pace);
    follows(2e-6, &best.depth, |t| radius * (1.0 - (pace * t).cos()));
    Ok(())
}

#[test]
fn the_cart_runs_along_its_wall() -> Outcome {
    let best = Wall::new()?.solve()?;
    near(best.objective(), 4.0 / 0.9);
    follows(2e-7, &best.x[0], |t| {
        0.1 * (1.0 - (1.0 - t.min(1.0 - t) / 0.3).max(0.0).powi(3))
    });
    assert!(best.path_error().is_some_and(|error| error <= 1e-6));
    Ok(())
}

#[test]
fn two_layers_are_found_in_a_long_time() -> Outcome {
    // The value function of an endless time has the slope y·(√(1 + y⁴) ∓ y²).
    let value = |y: f64| (y * y * (1.0 + y.powi(4)).sqrt() + (y * y).asinh()) / 4.0;
    near(
        Hypersensitive::new()?.solve()?.objective(),
        value(1.0) - 0.25 + value(1.5) + 1.5_f64.powi(4) / 4.0,
    );
    Ok(())
}

#[test]
fn the_rocket_has_a_singular_arc_without_ringing() -> Outcome {
    let best = Rocket::new()?.solve()?;
    within(1e-5, best.objective(), 1.01283);
    let thrusts = Vec::from_iter((0..=40).map(|k| best.thrust.at(0.03 + 0.001 * f64::from(k))));
    assert!(
        thrusts.is_sorted() && thrusts[0] > 1.0 && thrusts[40] < 3.0,
        "{thrusts:?}"
    );
    assert_eq!([0.01, 0.1].map(|t| best.thrust.at(t)), [3.5, 0.0]);
    Ok(())
}

#[test]
fn the_shuttle_reaches_its_latitude() -> Outcome {
    let best = Shuttle::new()?.solve()?;
    within(2e-6, best.objective() / DEGREE, 34.1412);
    within(3e-6, best.end, 2008.59);
    Ok(())
}

/// COPS gives 9.14138 and 9.14101 on its two finest meshes, which have the error of the trapezoid rule.
#[test]
fn the_arm_is_as_quick_as_in_cops() -> Outcome {
    within(6e-5, Arm::new()?.solve()?.end, 9.14138);
    Ok(())
}

#[test]
fn the_catalysts_are_mixed_as_in_cops() -> Outcome {
    let best = Catalyst::new()?.solve()?;
    within(1e-7, best.objective(), -0.0480556);
    // Jackson's singular mix is a(1 + a)/(b + (1 + a)²), with a = √0.1 and b = 0.1.
    let a = 0.1_f64.sqrt();
    within(
        1e-4,
        best.mix.at(0.4),
        a * (1.0 + a) / (0.1 + (1.0 + a).powi(2)),
    );
    Ok(())
}

/// Betts's value is that of a control that only jumps. A short singular arc gains 1e-5.
#[test]
fn the_flying_robot_needs_no_more_than_in_betts() -> Outcome {
    let fuel = Flyer::new()?.solve()?.objective();
    within(2e-6, fuel, 7.910154646);
    assert!(fuel < 7.910154646);
    Ok(())
}

#[test]
fn the_tumour_shrinks_as_in_betts() -> Outcome {
    within(2e-6, Tumour::new()?.solve()?.objective(), 7571.68);
    Ok(())
}
