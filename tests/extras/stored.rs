//! Solutions that releases have stored are starts, for good.
//!
//! Each file in `stored/` is what `serde_json::to_string` made of `Stored::new(&FOODS)?.solve()?`
//! at the release of its name, and `paths.json` is the first with functions of time. They are never rewritten.

use vincolo::{Start, model};

use crate::support::{Outcome, all_within};

const FOODS: [&str; 3] = ["oats", "whole \"milk\"", "1, 2"];
const FILES: [&str; 2] = [
    include_str!("stored/bfc5bb0.json"),
    include_str!("stored/e8c06ca.json"),
];

model! {
    struct Stored(foods: &[&str]);
    var level in 0..=1, amount[foods], table[0..2, 0..3], late[1..=2], pair[i in 0..3, j in 0..i];
    var route[[("a", 1), ("b", 2)]], none[0..0, 0..2];
    min (level - 2)^2 + sum((amount[food] - food.len())^2 for food in foods)
        + sum((table[i, j] - 10 * i - j)^2 for i in 0..2 for j in 0..3)
        + sum((pair[i, j] - i + 3 * j)^2 for i in 0..3 for j in 0..i)
        + late[1]^2 + late[2]^2 + (route["a", 1] - 7)^2 + (route["b", 2] - 8)^2 + sum(none[i, i] for i in 0..0);
    s.t.
        floor[t in 1..=2]: late[t] >= t;
        cap: route[key] <= 7.5 for key in [("a", 1), ("b", 2)];
}

fn refusal(text: &str) -> String {
    serde_json::from_str::<Start>(text).unwrap_err().to_string()
}

#[test]
fn a_stored_solution_is_read_whole() -> Outcome {
    let model = Stored::new(&[FOODS[2], FOODS[0], FOODS[1]])?;
    let expected = [
        1.0, 4.0, 4.0, 12.0, 0.0, 1.0, 2.0, 10.0, 11.0, 12.0, 1.0, 2.0, 1.0, 2.0, -1.0, 7.0, 7.5,
    ];
    let today = serde_json::to_string(&Stored::new(&FOODS)?.solve()?)?;
    for text in FILES.into_iter().chain([today.as_str()]) {
        // A `Value` has its entries in another order.
        let sorted: serde_json::Value = serde_json::from_str(text)?;
        for start in [serde_json::from_str(text)?, serde_json::from_value(sorted)?] {
            let mut workspace = model.workspace();
            workspace.start_near(&model, &start);
            let first = workspace.improve(&model, 0)?;
            let fields = [
                &first.amount,
                &first.table,
                &first.late,
                &first.pair,
                &first.route,
            ];
            let values = [first.level]
                .into_iter()
                .chain(fields.into_iter().flatten().copied());
            all_within(1e-5, &Vec::from_iter(values), &expected);
            assert!(first.residuals().stationarity() < 1e-5);
            let best = model.solve_near(&start)?;
            all_within(1e-5, best.duals().floor.as_slice(), &[2.0, 4.0]);
            assert!(best.iterations() <= 1);
        }
    }
    Ok(())
}

#[test]
fn stored_paths_are_a_start() -> Outcome {
    let mut model = model! {
        time t in 0..=1;
        var x[0..1](t), u(t);
        min integral(x[0]^2 + u^2);
        s.t. motion: der(x[0]) == u;  x(0) == 1;
    }?;
    model.fix_mesh(8, 5)?;
    let mut workspace = model.workspace();
    workspace.start_near(
        &model,
        &serde_json::from_str(include_str!("stored/paths.json"))?,
    );
    let first = workspace.improve(&model, 0)?;
    let [state, push] = [0.7_f64.cosh(), -0.7_f64.sinh()].map(|x| x / 1.0_f64.cosh());
    all_within(1e-5, &[first.x[0].at(0.3), first.u.at(0.3)], &[state, push]);
    Ok(())
}

#[test]
fn parts_are_stored_under_their_paths() -> Outcome {
    model! { struct Wells(side: f64); var x[0..1] start side; min (x[0]^2 - 1)^2; s.t. cap: x[0] <= 0.5; }
    model! {
        struct Field(keys: [&str; 2], side: f64);
        part wells[key in keys] = Wells(if key == "a" { side } else { -side });
        min sum(wells[key].objective() for key in keys);
    }
    let stored = serde_json::to_value(Field::new(["a", "b"], 0.4)?.solve()?)?;
    assert_eq!(stored["format"], 1);
    all_within(
        1e-6,
        &[stored["duals"][r#"wells["a"].cap"#].as_f64().unwrap()],
        &[-1.5],
    );
    let best = Field::new(["b", "a"], -0.4)?.solve_near(&serde_json::from_value(stored)?)?;
    all_within(1e-6, best.variables(), &[-1.0, 0.5]);
    Ok(())
}

#[test]
fn a_number_that_was_not_finite_is_left_out() -> Outcome {
    let text =
        r#"{"format":1,"variables":{"x":[null,-3]},"duals":{},"bound_duals":{"x":[null,null]}}"#;
    let model = model! { var x[0..2] start 2; min sum((x[i]^2 - 1)^2 for i in 0..2); }?;
    all_within(
        1e-6,
        model.solve_near(&serde_json::from_str(text)?)?.variables(),
        &[1.0, -1.0],
    );
    Ok(())
}

#[test]
fn what_is_no_solution_of_format_1_is_refused() {
    let whole = FILES[0].trim_end();
    for end in (0..whole.len()).filter(|&end| whole.is_char_boundary(end)) {
        assert!(
            refusal(&whole[..end]).contains("EOF while parsing"),
            "{end}"
        );
    }
    let with = |variables: &str| {
        format!(r#"{{"format":1,"variables":{variables},"duals":{{}},"bound_duals":{{}}}}"#)
    };
    let deep = format!(r#"{{"x":{}1{}}}"#, "[".repeat(100), "]".repeat(100));
    for (text, expected) in [
        (
            r#"{"variables":["new"],"format":2}"#.to_owned(),
            "has format 2, but this version of vincolo reads only format 1",
        ),
        (
            r#"{"format":"1"}"#.to_owned(),
            "its `format` is not a number",
        ),
        (
            r#"{"name":"x"}"#.to_owned(),
            "not a serialised vincolo solution: it has no `format`",
        ),
        (r#"{"format":1}"#.to_owned(), "it has no `variables`"),
        ("[1, 2]".to_owned(), "it is not a map"),
        (with("3"), "its `variables` is not a map of names"),
        (
            with(r#"{"x":[[1],[2,3]]}"#),
            r#""x" in its `variables` is not a number"#,
        ),
        (
            with(r#"{"x":{"a":"b"}}"#),
            r#""x" in its `variables` is not a number"#,
        ),
        (with(&deep), "nested too deeply"),
    ] {
        assert!(refusal(&text).contains(expected), "{}", refusal(&text));
    }
}
