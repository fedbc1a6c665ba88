//! Models with time, stored, drawn, shown and searched.

use roxmltree::Document;
use vincolo::plot::TrajectoryPlot;
use vincolo::{Automatic, Multistart, Record, Start, model};

use crate::AWKWARD;
use crate::support::{Outcome, within};

model! {
    /// The best path is `cosh(1 − t) / cosh(1)`.
    struct Regulator();
    time t in 0..=1;
    var x[0..1](t), u(t);
    min integral(x[0]^2 + u^2);
    s.t. motion: der(x[0]) == u;  x(0) == 1;
}

#[test]
fn a_stored_path_has_its_times_and_is_a_start() -> Outcome {
    let model = Regulator::new()?;
    let best = model.solve()?;
    let text = serde_json::to_string(&best)?;
    let stored: serde_json::Value = serde_json::from_str(&text)?;
    let control = &stored["paths"]["variables"]["u"];
    assert_eq!(
        control["times"].as_array().and_then(|x| x.last()?.as_f64()),
        Some(1.0)
    );
    assert_eq!(
        control["values"].as_array().map(Vec::len),
        Some(best.u.values().len())
    );
    let start: Start = serde_json::from_str(&text)?;
    within(
        1e-6,
        model.solve_near(&start)?.x[0].at(1.0),
        1.0 / 1.0_f64.cosh(),
    );
    Ok(())
}

#[test]
fn paths_are_drawn_with_their_names_as_text() -> Outcome {
    let best = Regulator::new()?.solve()?;
    let plot = TrajectoryPlot::default()
        .curve(AWKWARD[0], &best.x[0])
        .panel()
        .curve("u", &best.u);
    let svg = plot.to_svg()?;
    let document = Document::parse(&svg)?;
    assert!(
        document
            .descendants()
            .any(|node| node.text().is_some_and(|text| text.trim() == AWKWARD[0]))
    );
    let is_curve = |points: &&str| points.split_whitespace().count() > 20;
    assert_eq!(
        document
            .descendants()
            .filter_map(|node| node.attribute("points"))
            .filter(is_curve)
            .count(),
        2
    );
    assert!(TrajectoryPlot::default().to_svg().is_err());
    Ok(())
}

#[test]
fn the_trace_runs_on_through_all_meshes() -> Outcome {
    let best = Regulator::new()?.solve_with(Automatic::default().record(Record::Figures))?;
    let numbers = best.trace().steps().iter().map(|step| step.iteration());
    assert!(numbers.eq(0..=best.iterations()) && best.attempts().len() > 1);
    Ok(())
}

#[test]
fn a_multistart_moves_what_is_no_function_of_time() -> Outcome {
    // A spring has many stiffnesses at which it ends where it should, and the least costs least.
    let model = model! {
        var pace in 1..=12 start 10;
        time t in 0..=1;
        var x(t), v(t);
        min (x(1) + 1)^2 + 1e-6 * pace;
        s.t. der(x) == pace * v;  der(v) == -pace * x;  x(0) == 1;  v(0) == 0;
    }?;
    within(0.02, model.solve()?.pace, 3.0 * std::f64::consts::PI);
    within(
        0.02,
        model.multistart(Multistart::default().starts(12))?[0].pace,
        std::f64::consts::PI,
    );
    Ok(())
}
