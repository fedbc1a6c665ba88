//! Every message gives the whole path, and the line in the part.

use vincolo::{ModelError, ModelErrorKind, model};

use crate::{Chain, Outcome, Spring, says};

const LINE: u32 = line!();
model! {
    struct Pipe(size: usize, floor: f64);
    var x[0..3] in floor..=5;
    min ln(x[0] - 6);
    s.t. drop[i in 0..size]: x[i] >= 1;
        x[1] <= 4;
}

model! { struct Line(size: usize, floor: f64); part pipe[k in ["a", "b"]] = Pipe(if k == "b" { size } else { 3 }, floor); }

fn place(offset: u32) -> String {
    format!("(tests/parts/messages.rs:{})", LINE + offset)
}

#[test]
fn a_fault_in_a_part_names_its_path_and_line() {
    let error = model! { part line[k in 0..2] = Line(3 + k, 0.0); }.unwrap_err();
    assert_eq!(
        (error.kind(), error.line()),
        (ModelErrorKind::Index, LINE + 5)
    );
    let (path, place) = (r#"line[1].pipe["b"]"#, place(5));
    let expected = format!(
        "constraint `{path}.drop[3]` {place} uses `{path}.x[3]`, but `{path}.x` is declared over 0..3"
    );
    assert_eq!(error.to_string(), expected);
    says(
        Line::new(3, 6.0).unwrap_err(),
        r#"variable `pipe["a"].x[0]`"#,
    );
}

#[test]
fn a_path_that_leads_nowhere_is_an_error() {
    let n = 2;
    let error = model! { part chain[0..n] = Chain(&[1.0]); min sum(chain[k].spring[0].length for k in 0..=n); };
    says(
        error.unwrap_err(),
        "for k = 2, uses `chain[2]`, but `chain` is declared over 0..2",
    );
    let error = model! { part chain[0..n] = Chain(&[1.0]); min chain[1].spring[1].objective(); };
    says(
        error.unwrap_err(),
        "uses `chain[1].spring[1]`, but `chain[1].spring` is declared over 0..1",
    );
    let error = model! { part line = Line(3, 0.0); min sum(line.pipe["c"].x[..]); };
    says(
        error.unwrap_err(),
        r#"uses `line.pipe["c"]`, but `line.pipe` has no such key"#,
    );
    let error = model! { part spring[["a", "a"]] = Spring(1.0); }.unwrap_err();
    assert_eq!(error.kind(), ModelErrorKind::DuplicateKey);
}

#[test]
fn an_error_that_the_data_returns_names_the_part() {
    fn size() -> Result<usize, ModelError> {
        Line::new(4, 0.0).map(|_| 1)
    }
    model! { struct Asks(); var x[0..size()?]; }
    says(Asks::new().unwrap_err(), "drop[3]");
    says(
        model! { part asks[0..2] = Asks(); }.unwrap_err(),
        "part `asks[0]`",
    );
}

#[test]
fn a_failed_solve_names_paths() -> Outcome {
    let error = model! { part line = Line(3, 0.0); s.t. line.pipe["b"].x[1] >= 4.5; }?
        .solve()
        .unwrap_err();
    says(
        error,
        &format!(r#"the constraint of `line.pipe["b"]` {}"#, place(6)),
    );
    let error = model! { part pipe[0..2] = Pipe(3, 0.0); min pipe[1].objective(); }?
        .solve()
        .unwrap_err();
    says(
        &error,
        &format!("in the objective of `pipe[1]` {}", place(4)),
    );
    says(&error, "where pipe[1].x[0] =");
    Ok(())
}

#[test]
#[should_panic(expected = "there is no `chain.spring[2]`: `chain.spring` is declared over 0..2")]
fn an_index_past_the_parts_panics_with_the_path() {
    let model = model! { part chain = Chain(&[1.0, 2.0]); }.unwrap();
    let _ = &model.params().chain.spring[2];
}

#[test]
fn a_table_shows_the_ends_of_a_long_list_of_parts() -> Outcome {
    let best = model! { part chain[0..2] = Chain(&[1.0; 100]); min chain[0].objective() + chain[1].objective(); }?.solve()?;
    let (short, long) = (best.to_string(), format!("{best:#}"));
    assert_eq!(short.matches("… 92 more").count(), 6, "{short}");
    says(&short, "chain[1].spring[96].length");
    assert!(!short.contains("spring[4]") && long.contains("chain[1].spring[50].reach"));
    Ok(())
}

#[test]
fn equal_parts_print_once() -> Outcome {
    let mut model = model! { part chain[0..2] = Chain(&[1.0, 2.0]); min chain[0].objective(); s.t. tie: chain[1].spring[0].length == 1; }?;
    model.params_mut().chain[1].spring[0].stiffness = 5.0;
    model.fix(|v| &v.chain[0].spring[1], 2.0)?;
    model.disable(|c| &c.tie);
    let expected = "\
4 variables, 5 constraints; bounds and linear constraints
minimise    chain[0].objective()
subject to  tie: chain[1].spring[0].length = 1  (disabled)
with        chain[0..2] = Chain(&[1.0, 2.0])  (2 parts)

in chain[..]:
objective   Σ{k ∈ 0..rests.len()} spring[k].objective()
where       length = Σ{k ∈ 0..rests.len()} spring[k].length  (2 values)
with        spring[k] = Spring(rests[k])  for k ∈ 0..rests.len()  (4 parts)

in chain[..].spring[..]:
objective   stiffness·stretch^2
subject to  reach: length ≤ 10  (4 rows)
where       stretch = length - rest  (4 values)
over        length ≥ 0  (4 variables; 1 fixed)
given       stiffness = 1, 1, 5, 1";
    assert_eq!(model.to_string(), expected);
    says(
        model.to_latex(),
        r"{{\textit{chain}}_{1}.\textit{spring}}_{0}.\textit{length} = 1",
    );
    says(
        model.to_latex(),
        r"\text{in} \quad & \texttt{chain[..].spring[..]}\colon",
    );
    Ok(())
}
