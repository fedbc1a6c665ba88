//! A start pairs with a model by name and key.

use vincolo::{Start, model};

use crate::{Outcome, Spring, all_near, near, says};

#[test]
fn what_a_start_lacks_is_the_models_own() -> Outcome {
    let first = model! {
        var gone, x[i in 0..3], y[["a", "b"]], z[0..2, 0..2];
        min gone^2 + sum((x[i] - i)^2 for i in 0..3) + (y["a"] - 5)^2 + (y["b"] - 6)^2
            + sum((z[i, j] - 10 * i - j)^2 for i in 0..2 for j in 0..2);
    }?;
    let second = model! {
        param guess = -1.0;
        var y[["c", "b", "a"]] start guess, fresh start 9, x[1..=3] start guess, z[i in 0..3, j in 0..=i if j < 2] start guess;
        min cosh(sum(y) + fresh + sum(x) + sum(z));
    }?;
    let beginning = |start: &Start| {
        let mut workspace = second.workspace();
        workspace.start_near(&second, start);
        let first = workspace.improve(&second, 0).unwrap();
        [
            first.y.as_slice(),
            &[first.fresh],
            first.x.as_slice(),
            first.z.as_slice(),
        ]
        .concat()
    };
    let expected = [
        -1.0, 6.0, 5.0, 9.0, 1.0, 2.0, -1.0, 0.0, 10.0, 11.0, -1.0, -1.0,
    ];
    all_near(beginning(&first.solve()?.to_start()), &expected);
    assert_eq!(beginning(&Start::default()), second.oracle().start());
    Ok(())
}

model! {
    struct Row(names: &[&str], span: f64);
    part spring[name in names] = Spring(name.len() as f64);
    min sum(spring[name].objective() for name in names);
    s.t. sum(spring[name].length^2 for name in names) >= span^2;
}

#[test]
fn the_duals_of_rows_without_names_come_along() -> Outcome {
    let best = Row::new(&["one", "four"], 10.0)?.solve()?;
    let turned = Row::new(&["four", "one"], 10.0)?;
    for again in [
        turned.solve_near(&best.to_start())?,
        turned.solve_from(&best)?,
    ] {
        near(again.spring["four"].length, 8.0);
        assert!(again.iterations() <= 1, "{:?}", again.attempts());
    }
    says(
        Row::new(&["one", "nine"], 10.0)?
            .solve_from(&best)
            .unwrap_err(),
        r#"has the key ["nine"]"#,
    );
    Ok(())
}

#[test]
fn a_start_outside_the_new_bounds_or_domain_does_no_harm() -> Outcome {
    let start = model! { var x; min (x + 4)^2; }?.solve()?.to_start();
    near(model! { var x >= 1; min x^2; }?.solve_near(&start)?.x, 1.0);
    near(
        model! { var x start 3; min x - ln(x); s.t. x <= 5; }?
            .solve_near(&start)?
            .x,
        1.0,
    );
    near(
        model! { var x start 3; min x - ln(x); }?
            .solve_near(&start)?
            .x,
        1.0,
    );
    Ok(())
}
