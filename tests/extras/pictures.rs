//! Pictures are well-formed SVG, show what they should where they should, and refuse bad input.

use roxmltree::Document;
use vincolo::plot::{ContourPlot, ConvergencePlot, FitPlot, Measure, PenaltyPlot};
use vincolo::{GradientDescent, PenaltyBarrier, Record, StepRule, StopRule, model};

use crate::support::Outcome;
use crate::{AWKWARD, Awkward};

fn texts(svg: &str) -> Vec<String> {
    let document = Document::parse(svg).expect("the picture is XML");
    let texts = document
        .descendants()
        .filter(|node| node.has_tag_name("text"));
    texts
        .filter_map(|node| Some(node.text()?.trim().to_owned()))
        .collect()
}

/// The centres of the dots, in pixels.
fn dots(svg: &str) -> Vec<(f64, f64)> {
    let document = Document::parse(svg).expect("the picture is XML");
    let circles = document
        .descendants()
        .filter(|node| node.has_tag_name("circle"));
    circles
        .filter_map(|node| {
            Some((
                node.attribute("cx")?.parse().ok()?,
                node.attribute("cy")?.parse().ok()?,
            ))
        })
        .collect()
}

#[test]
fn keys_titles_and_names_stay_text() -> Outcome {
    let model = Awkward::new()?;
    let best = model.solve_with(PenaltyBarrier::default().record(Record::Iterates))?;
    let hostile = "</text><script>&\u{1}";
    let contours = ContourPlot::new(&model, 0.0..=3.0, 0.0..=3.0)
        .path(AWKWARD[0], best.trace())
        .title(hostile)
        .to_svg()?;
    let found = texts(&contours);
    for text in [
        format!("my_flow[\"{}\"]", AWKWARD[0]),
        format!("my_flow[\"{}\"]", AWKWARD[1]),
        AWKWARD[0].to_owned(),
        "</text><script>&".to_owned(),
    ] {
        assert!(found.contains(&text), "no `{text}` in {found:?}");
    }
    let convergence = ConvergencePlot::default()
        .measure(Measure::ObjectiveError(1.0))
        .run(AWKWARD[1], best.trace());
    assert!(texts(&convergence.to_svg()?).contains(&AWKWARD[1].to_owned()));
    Ok(())
}

/// The minimisers 1/(1 + ε) are 0.25, 0.5 and 0.75, so their dots are evenly spaced.
#[test]
fn the_dots_of_a_penalty_plot_are_its_minimisers() -> Outcome {
    let model = model! { var x; min x^2; s.t. x >= 1; }?;
    let found = dots(&PenaltyPlot::curves(&model, &[3.0, 1.0, 1.0 / 3.0], 0.0..=1.0).to_svg()?);
    let gaps = [found[1].0 - found[0].0, found[2].0 - found[1].0];
    assert!(
        gaps[0] > 100.0 && (gaps[0] - gaps[1]).abs() <= 1.0,
        "{found:?}"
    );
    Ok(())
}

#[test]
fn a_function_need_not_be_defined_everywhere() -> Outcome {
    let model = model! { var x[0..2] in l1_ball(1); max ln(x[0]) + sqrt(x[1]); }?;
    assert!(
        ContourPlot::new(&model, -1.0..=1.0, -1.0..=1.0)
            .to_svg()?
            .contains("<polygon")
    );
    assert_eq!(
        dots(&PenaltyPlot::contours(&model, &[1.0, 0.1], -1.0..=2.0, -1.0..=2.0).to_svg()?).len(),
        2
    );
    Ok(())
}

#[test]
fn bad_input_is_an_error_that_says_why() -> Outcome {
    let (line, plane) = (model! { var x; min x^2; }?, Awkward::new()?);
    let unrecorded = plane.solve()?;
    let refusals = [
        (
            ContourPlot::new(&line, 0.0..=1.0, 0.0..=1.0).to_svg(),
            "the model has 1",
        ),
        (
            ContourPlot::new(&plane, 1.0..=1.0, 0.0..=1.0).to_svg(),
            "1..=1",
        ),
        (
            ContourPlot::new(&plane, 0.0..=1.0, 0.0..=f64::NAN).to_svg(),
            "0..=NaN",
        ),
        (
            ContourPlot::new(&plane, 0.0..=1.0, 0.0..=1.0)
                .path("mine", unrecorded.trace())
                .to_svg(),
            "`mine` has no iterates",
        ),
        (
            ConvergencePlot::default()
                .run("mine", unrecorded.trace())
                .to_svg(),
            "`mine` has no trace",
        ),
        (ConvergencePlot::default().to_svg(), "no run"),
        (
            PenaltyPlot::curves(&line, &[1.0, 0.0], 0.0..=1.0).to_svg(),
            "all positive",
        ),
    ];
    for (outcome, part) in refusals {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(part), "no `{part}` in: {message}");
    }
    Ok(())
}

/// From 1e10 down to the least `f64`, which is 334 decades.
#[test]
fn a_run_may_span_any_number_of_decades() -> Outcome {
    let model = model! { var x start 1e5; min x^2; }?;
    let solver = (GradientDescent::default().step_rule(StepRule::Constant(0.25)))
        .stop_rule(StopRule::Gradient(0.0))
        .max_iterations(600)
        .record(Record::Figures);
    let trace = match model.solve_with(solver) {
        Ok(best) => best.trace().clone(),
        Err(error) => error.best().ok_or("it has a point")?.trace().clone(),
    };
    let plot = ConvergencePlot::default().measure(Measure::ObjectiveError(0.0));
    let found = texts(&plot.run("दिल्ली".repeat(20_000), &trace).to_svg()?);
    let has = |label: &str| found.iter().any(|text| text == label);
    assert!(has("1") && has("1e-150") && has("1e-300"), "{found:?}");
    assert!(
        found
            .iter()
            .any(|text| text.starts_with("दिल्ली") && text.ends_with('…'))
    );
    Ok(())
}

/// The minimum is three quarters of the way along the range, whatever the units.
#[test]
fn a_picture_is_the_same_at_any_scale() -> Outcome {
    let dots_at = |origin: f64, unit: f64, height: f64| -> Result<_, Box<dyn std::error::Error>> {
        let range = origin - unit..=origin + unit;
        let line = model! { var x; min height * ((x - origin) / unit - 0.5)^2; }?;
        let plane = model! {
            var x[0..2];
            min sum(height * ((x[i] - origin) / unit - 0.5)^2 for i in 0..2);
        }?;
        let curves = PenaltyPlot::curves(&line, &[1.0], range.clone()).to_svg()?;
        let contours = PenaltyPlot::contours(&plane, &[1.0], range.clone(), range).to_svg()?;
        let lines = contours.matches("<polyline").count();
        assert!(lines > 16, "{lines} lines at a unit of {unit}");
        Ok([dots(&curves), dots(&contours)])
    };
    let expected = dots_at(0.0, 1.0, 1.0)?;
    for (origin, unit, height) in [(0.0, 1e308, 1e-300), (0.0, 1e-306, 1e307), (1e8, 1.0, 1.0)] {
        assert_eq!(
            dots_at(origin, unit, height)?,
            expected,
            "at a unit of {unit}"
        );
    }
    let raised = model! { var x; min 1e12 + x^2; }?;
    assert_eq!(
        dots(&PenaltyPlot::curves(&raised, &[1e-300], -1.0..=1.0).to_svg()?).len(),
        1
    );
    Ok(())
}

#[test]
fn a_band_is_drawn_with_its_name_as_text() -> Outcome {
    let plot = FitPlot::default().data([(0.0, 1.0), (1.0, 2.0)]);
    let svg = plot
        .clone()
        .band("<a> & b", [(0.0, 1.0, 0.1), (1.0, 2.0, 0.2)])
        .to_svg()?;
    let picture = Document::parse(&svg)?;
    let count = |tag: &str| {
        picture
            .descendants()
            .filter(|node| node.has_tag_name(tag))
            .count()
    };
    assert_eq!([count("polygon"), count("circle")], [1, 2]);
    assert!(
        picture
            .descendants()
            .any(|node| node.text().is_some_and(|text| text.trim() == "<a> & b"))
    );
    assert!(plot.band("", [(0.0, 1.0, f64::NAN)]).to_svg().is_err());
    assert!(FitPlot::default().to_svg().is_err());
    Ok(())
}
