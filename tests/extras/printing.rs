//! A model prints as mathematics.

use vincolo::model;

use crate::Awkward;
use crate::support::Outcome;

model! {
    struct Control(n: usize, h: f64);
    param position = 1.5;
    var x[0..=n];
    var u[0..n] in -1..=1;
    let effort = sum(u[t]^2 for t in 0..n) / n;
    min sum(x[t]^2 for t in 0..n) + 0.1 * effort;
    s.t.
        x[0] == position;
        motion[t in 0..n]: x[t + 1] == x[t] + h * (sin(x[t]) + u[t]);
        -0.2 <= u[t] - u[t - 1] <= 0.2 for t in 1..n if t != 2;
}

#[test]
fn in_plain_text() -> Outcome {
    let expected = "9 variables, 7 constraints; nonlinear constraints
minimise    Σ{t ∈ 0..n} x[t]^2 + 0.1·effort
subject to  x[0] = position
            motion[t]: x[t + 1] = x[t] + h·(sin(x[t]) + u[t])  for t ∈ 0..n  (4 rows)
            -0.2 ≤ u[t] - u[t - 1] ≤ 0.2  for t ∈ 1..n, t != 2  (2 rows)
where       effort = (Σ{t ∈ 0..n} u[t]^2) / n
over        x[0..=n]  (5 variables)
            -1 ≤ u[0..n] ≤ 1  (4 variables)
given       position = 1.5";
    assert_eq!(Control::new(4, 0.1)?.to_string(), expected);
    Ok(())
}

#[test]
fn parentheses_stand_where_the_meaning_needs_them() -> Outcome {
    let model = model! { var x, y; max -(x + y) - (x - y) * (-x)^2 / (x * y) + (x^2)^-y - -x; }?;
    let expected = "maximise    -(x + y) - (x - y)·(-x)^2 / (x·y) + (x^2)^(-y) - (-x)";
    assert_eq!(model.to_string().lines().nth(1), Some(expected));
    Ok(())
}

#[test]
fn in_latex() -> Outcome {
    let latex = Control::new(4, 0.1)?.to_latex();
    for part in [
        r"\sum_{t \in \{0, \dots, n - 1\}} {x}_{t}^{2}",
        r"\frac{\sum",
        r"-0.2 \le {u}_{t} - {u}_{t - 1} \le 0.2",
    ] {
        assert!(latex.contains(part), "no `{part}` in {latex}");
    }
    Ok(())
}

#[test]
fn keys_and_names_stay_text_in_latex() -> Outcome {
    let latex = Awkward::new()?.to_latex();
    let first = r#"a\textless{}b\textgreater{}\&"c"\_'d'"#;
    let second = r"\textbackslash{}end\{x\}\%\$\#\textasciicircum{}\textasciitilde{}";
    for part in [first, second, r"\textit{my\_flow}"] {
        assert!(latex.contains(part), "no `{part}` in {latex}");
    }
    // Each row has its one alignment mark, and the environment its one end.
    let marks = latex.replace(r"\&", "");
    assert_eq!(
        (marks.matches('&').count(), marks.matches(r"\end").count()),
        (latex.lines().count() - 2, 1)
    );
    Ok(())
}

#[test]
fn a_squared_dot_product_keeps_its_parentheses_in_latex() -> Outcome {
    let c = [1, 2];
    let latex = model! { var x[0..2]; min dot(c, x)^2; }?.to_latex();
    assert!(latex.contains(r"\left({c^\top x}\right)^{2}"), "{latex}");
    Ok(())
}
