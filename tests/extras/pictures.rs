//! Pictures are well-formed SVG, show what they should where they should, and refuse bad input.

use roxmltree::Document;
use vincolo::plot::{ContourPlot, ConvergencePlot, Measure, PenaltyPlot};
use vincolo::{PenaltyBarrier, Record, model};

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
