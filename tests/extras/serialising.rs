//! Solutions and traces as JSON.

use serde_json::{Value, json};
use vincolo::{Newton, Record, model};

use crate::support::{Outcome, within};
use crate::{AWKWARD, Awkward};

/// Every number to six places.
fn rounded(value: &Value) -> Value {
    match value {
        Value::Number(number) => json!(number.as_f64().map(|number| (number * 1e6).round() / 1e6)),
        Value::Array(items) => items.iter().map(rounded).collect(),
        Value::Object(entries) => entries
            .iter()
            .map(|(key, value)| (key.clone(), rounded(value)))
            .collect(),
        _ => value.clone(),
    }
}

#[test]
fn a_solution_is_laid_out_by_name() -> Outcome {
    let best = model! {
        var s >= 1, m[0..2, 0..2], k[5..=6], arc[[("a", 1)]];
        let twice = 2 * s;
        min s^2 + sum((m[i, j] - 2 * i - j)^2 for i in 0..2 for j in 0..2) + dot(k, k) + (arc["a", 1] - 3)^2;
        s.t. floor[i in 5..=6]: k[i] >= i;
    }?
    .solve()?;
    let found = rounded(&serde_json::to_value(&best)?);
    let variables = json!({"s": 1.0, "m": [[0.0, 1.0], [2.0, 3.0]], "k": {"5": 5.0, "6": 6.0}, "arc": {"\"a\", 1": 3.0}});
    assert_eq!(found["variables"], variables);
    assert_eq!(
        (&found["lets"], &found["duals"]),
        (
            &json!({"twice": 2.0}),
            &json!({"floor": {"5": 10.0, "6": 12.0}})
        )
    );
    assert_eq!(
        (
            &found["stop"],
            &found["objective"],
            &found["bound_duals"]["s"]
        ),
        (&json!("Optimal"), &json!(62.0), &json!(2.0))
    );
    let last = found["attempts"].as_array().and_then(|all| all.last());
    assert_eq!(last.unwrap()["outcome"], "Optimal");
    Ok(())
}

#[test]
fn keys_stay_text() -> Outcome {
    let parsed: Value = serde_json::from_str(&serde_json::to_string(&Awkward::new()?.solve()?)?)?;
    assert_eq!(
        rounded(&parsed["variables"]["my_flow"]),
        json!({AWKWARD[0]: 1.0, AWKWARD[1]: 2.0})
    );
    Ok(())
}

#[test]
fn a_trace_is_a_list_of_iterations() -> Outcome {
    let best = model! { var x start 3; max -x^2; }?
        .solve_with(Newton::default().record(Record::Iterates))?;
    let trace = serde_json::to_value(best.trace())?;
    assert_eq!(
        (
            &trace[0]["iteration"],
            &trace[0]["objective"],
            &trace[0]["variables"]
        ),
        (&json!(0), &json!(-9.0), &json!([3.0]))
    );
    within(
        1e-8,
        trace[best.iterations()]["objective"].as_f64().unwrap(),
        0.0,
    );
    Ok(())
}

#[test]
fn unequal_keys_that_print_alike_keep_an_entry_each() -> Outcome {
    #[derive(Clone, PartialEq, Eq, Hash)]
    struct Town(u32);
    impl std::fmt::Debug for Town {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("Springfield")
        }
    }
    let model =
        vincolo::model! { param p[town in [Town(5), Town(6)]] = town.0; var x; min sum(p) * x^2; }?;
    let expected = serde_json::json!({ "Springfield": 5.0, "Springfield #1": 6.0 });
    assert_eq!(serde_json::to_value(&model.params().p)?, expected);
    Ok(())
}
