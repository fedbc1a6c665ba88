//! What files mean.

use std::f64::consts::{FRAC_PI_4, LN_2};
use std::fs;

use library::{Model, SolveErrorKind, model};

use crate::files::{binary, file, hs071, minimising};
use crate::round_trip::{fresh_path, same_at};
use crate::support::{Outcome, all_within, within};

#[test]
fn every_spelling_of_a_file_is_the_same_model() -> Outcome {
    let expected = model! {
        var x[0..4] in 1..=5;
        min x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
        s.t. prod(x[i] for i in 0..4) >= 25; sum(x[i]^2 for i in 0..4) == 40;
    }?;
    let text = hs071();
    let wide = format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let texts = [
        text.clone(),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        format!("\u{feff}{text}"),
        format!(
            "# a note\n{}",
            text.replace('\n', "\t# o2 né\n\n# more\n  ")
        ),
        text.trim_end().to_owned(),
        text.replacen('g', "G", 1),
    ];
    let spellings = texts.map(String::into_bytes).into_iter();
    let short = text.replacen('g', "z", 1);
    let binaries = [&text, &short].map(|text| [binary(text, false), binary(text, true)]);
    for bytes in spellings.chain([wide]).chain(binaries.concat()) {
        let read = Model::parse_nl(&bytes)?;
        let (oracle, wanted) = (read.oracle(), expected.oracle());
        assert_eq!(oracle.start(), [1.0, 5.0, 5.0, 1.0]);
        assert_eq!(oracle.variable_bounds(), wanted.variable_bounds());
        assert_eq!(oracle.constraint_limits(), wanted.constraint_limits());
        same_at(&expected, &read, &[1.1, 2.3, 3.7, 4.9]);
    }
    within(
        1e-7,
        Model::parse_nl(text.as_bytes())?.solve()?.objective(),
        17.014_017_3,
    );
    Ok(())
}

#[test]
fn each_operator_has_its_value_and_its_slope() -> Outcome {
    // At x = −2.5 and y = 2: the expression, its value, and its slope in x.
    let cases = [
        ("o1;v0;v1", -4.5, 1.0),
        ("o3;v1;v0", -0.8, -0.32),
        ("o4;v0;v1", -0.5, 1.0),
        ("o5;v1;v0", 2_f64.powf(-2.5), 2_f64.powf(-2.5) * LN_2),
        ("o5;v0;n-3", -0.064, -0.0768),
        ("o6;v1;v0", 4.5, -1.0),
        ("o6;v0;v1", 0.0, 0.0),
        ("o11;3;v1;v0;n7", -2.5, 1.0),
        ("o12;3;v1;v0;n7", 7.0, 0.0),
        ("o13;v0", -3.0, 0.0),
        ("o14;v0", -2.0, 0.0),
        ("o15;v0", 2.5, -1.0),
        ("o48;o16;v0;o0;v1;n0.5", FRAC_PI_4, -0.2),
        ("o54;0", 0.0, 0.0),
        ("o55;v0;v1", -1.0, 0.0),
        ("o57;v0;n0", -3.0, 0.0),
        ("o58;o3;v0;n7;n2", -0.35, 0.0),
        ("o59;3;o22;v0;v1;o23;v1;n2;o28;v0;v1", 2.0, 0.0),
        ("o64;3;n4;n-2;n-1;n1;n3;v0", 0.0, 4.0),
        ("o35;o29;v0;n0;o43;v0;o2;v0;v1", -5.0, 2.0),
        ("o35;o20;o24;v0;v1;o30;v0;v1;v0;n9", -2.5, 1.0),
        ("o35;o21;o22;v0;v1;o34;o22;v0;n0;v0;n9", 9.0, 0.0),
        (
            "o35;o70;3;n1;o22;v0;v1;o71;3;n0;n0;o29;v1;n0;v0;n9",
            -2.5,
            1.0,
        ),
        ("o35;o73;o22;v0;v1;o72;o22;v1;v0;n1;n0;v0;n9", 9.0, 0.0),
        ("o79;o0;v0;n2.5", 0.5, 0.25),
        ("o80;v0;v1", -6.25, 5.0),
        ("o80;o1;n1.5;v0;n1.5", 8.0, -3.0),
        ("o80;o1;v0;n1.5;n0.5", -2.0, 0.25),
        ("o80;o0;v0;n2.5;n1.852", 0.0, 0.0),
        // x·ln(x) at zero, and ln(1 + exp(u)) and ln(Σ exp(u)) far beyond overflow.
        ("o0;v0;o2;o1;v1;n2;o43;o1;v1;n2", -2.5, 1.0),
        ("o43;o0;n1;o44;o2;n-400;v0", 1000.0, -400.0),
        ("o43;o0;o44;v1;o44;o2;n-400;v0", 1000.0, -400.0),
    ];
    for (expression, value, slope) in cases {
        let mut oracle = Model::parse_nl(minimising(2, expression).as_bytes())?.oracle();
        let mut gradient = [0.0; 2];
        let found = oracle.objective_and_gradient(&[-2.5, 2.0], &mut gradient);
        println!("{expression}");
        all_within(1e-14, &[found, gradient[0]], &[value, slope]);
    }
    Ok(())
}

#[test]
fn kinks_in_convex_position_are_solved_exactly() -> Outcome {
    // max(|x − 1|, |y − 2|) + ‖(x − 1, 2·(y − 2))‖ + a piecewise-linear |z − 3| + (x + y + z)/10
    let expression = "o54;4;o12;2;o15;o1;v0;n1;o15;o1;v1;n2;
        o39;o0;o5;o1;v0;n1;n2;o2;n4;o5;o1;v1;n2;n2;
        o64;2;n-1;n3;n1;v2;o3;o54;3;v0;v1;v2;n10";
    let best = Model::parse_nl(minimising(3, expression).as_bytes())?.solve()?;
    all_within(1e-6, best.variables(), &[1.0, 2.0, 3.0]);
    within(1e-6, best.objective(), 0.6 - 3.0);
    Ok(())
}

#[test]
fn long_expressions_are_cut_without_changing_them() -> Outcome {
    let n = 40;
    let each = |form: &str| {
        (0..n)
            .map(|k| form.replace('#', &k.to_string()))
            .collect::<String>()
    };
    let (sum, product) = (
        format!("o54;{n};{}", each("v#;")),
        format!("{}n1;", each("o2;v#;")),
    );
    let (powers, chain) = (
        format!("o54;{n};{}", each("o44;v#;")),
        format!("{}n0;", each("o0;o41;v#;")),
    );
    let guarded = format!(
        "o35;o29;v0;n9;o43;o16;o54;12;{}v1",
        (0..12)
            .map(|k| format!("o43;o16;v{k};"))
            .collect::<String>()
    );
    let expression = format!("o54;5;o2;v3;o0;n2;{sum}{product}o43;{powers}o5;{chain}n3;{guarded}");
    let expected = model! {
        var x[0..n];
        min x[3] * (2 + sum(x)) + prod(x[k] for k in 0..n) + ln(sum(exp(x[k]) for k in 0..n))
            + sum(sin(x[k]) for k in 0..n)^3 + x[1];
    }?;
    let x: Vec<f64> = (0..n).map(|k| 1.0 + 0.1 * (k as f64).sin()).collect();
    same_at(
        &expected,
        &Model::parse_nl(minimising(n, &expression).as_bytes())?,
        &x,
    );
    Ok(())
}

#[test]
fn nesting_cannot_overflow_the_stack() -> Outcome {
    const DEPTH: usize = 10_000;
    let definitions: String = (1..=DEPTH)
        .map(|k| format!("V{k} 0 0;o0;v{0};o15;v{0};", k - 1))
        .collect();
    let cases = [
        (
            minimising(1, &format!("{}v0", "o15;o0;n1;".repeat(DEPTH))),
            DEPTH as f64,
        ),
        (minimising(1, &format!("{}v0", "o41;".repeat(DEPTH))), 0.0),
        (
            minimising(
                1,
                &format!("{}v0{}", "o0;".repeat(DEPTH), ";o46;v0".repeat(DEPTH)),
            ),
            DEPTH as f64,
        ),
        (
            file(1, 0, 1, &format!("{definitions}O0 0;v{DEPTH};b;3")),
            0.0,
        ),
    ];
    let read_and_write = move || -> Result<(), library::NlError> {
        for (text, at_zero) in cases {
            let model = Model::parse_nl(text.as_bytes())?;
            assert_eq!(model.oracle().objective(&[0.0]), at_zero);
            model.write_nl(fresh_path())?;
        }
        Ok(())
    };
    // A frame for each level would need several times this.
    let thread = std::thread::Builder::new()
        .stack_size(256 << 10)
        .spawn(read_and_write)?;
    Ok(thread.join().expect("nothing panics")?)
}

#[test]
fn a_bound_of_1e19_is_none_unless_vincolo_wrote_it() -> Outcome {
    let text = file(
        3,
        1,
        0,
        "C0;n0;r;0 -1e20 4;b;0 -9e18 1e19;0 1e20 2e20;4 -1e30;J0 1;0 1",
    );
    let oracle = Model::parse_nl(text.as_bytes())?.oracle();
    assert_eq!(oracle.variable_bounds().0, [-9e18, 1e20, -1e30]);
    assert_eq!(oracle.variable_bounds().1, [f64::INFINITY, 2e20, -1e30]);
    assert_eq!(oracle.constraint_limits().0, [f64::NEG_INFINITY]);

    let stored = text.replacen('\n', "\t# written by vincolo\r\n", 1);
    let oracle = Model::parse_nl(stored.as_bytes())?.oracle();
    assert_eq!(oracle.variable_bounds().1, [1e19, 2e20, -1e30]);
    assert_eq!(oracle.constraint_limits().0, [-1e20]);
    Ok(())
}

#[test]
fn a_model_may_have_no_objective() -> Outcome {
    let text = file(1, 1, 0, "C0;o5;v0;n2;r;0 4 4;b;2 0;x1;0 1");
    within(
        1e-7,
        Model::parse_nl(text.as_bytes())?.solve()?.variables()[0],
        2.0,
    );
    Ok(())
}

#[test]
fn names_beside_the_file_reach_results_and_messages() -> Outcome {
    let path = fresh_path();
    fs::write(path.with_extension("col"), "\u{feff}flow['a \"b\"']\r\n")?;
    fs::write(path.with_extension("row"), "cap\ncost")?;
    fs::write(
        &path,
        file(1, 1, 1, "C0;n0;O0 1;o2;n3;v0;r;1 2;b;3;J0 1;0 1"),
    )?;
    let best = Model::read_nl(&path)?.solve()?;
    within(1e-6, best.get("v").ok_or("no v")?["flow['a \"b\"']"], 2.0);
    within(1e-6, best.get_duals("c").ok_or("no c")?["cap"], 3.0);

    fs::write(&path, file(1, 1, 1, "C0;o43;v0;O0 0;n0;r;1 2;b;4 -1"))?;
    let error = Model::read_nl(&path)?.solve().err().ok_or("no error")?;
    assert_eq!(error.kind(), SolveErrorKind::Evaluation);
    let cause = "`ln(-1)` is NaN, in constraint `cap`, where flow['a \"b\"'] = -1";
    assert!(error.to_string().ends_with(cause), "{error}");

    // These are another model's.
    fs::write(path.with_extension("row"), "a\nb\nc\n")?;
    let error = Model::read_nl(&path)?.solve().err().ok_or("no error")?;
    assert!(error.to_string().contains("constraint `c[0]`"), "{error}");
    Ok(())
}
