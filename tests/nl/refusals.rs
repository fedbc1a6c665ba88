//! Files that are refused, and what is said about them.

use library::Model;
use library::NlErrorKind::{self, EmptyDomain, Io, Malformed, NotFinite, TooLarge, Unsupported};

use crate::files::{binary, file, hs071, minimising};
use crate::round_trip::fresh_path;
use crate::support::Outcome;

#[track_caller]
fn refused(text: &str, kind: NlErrorKind, message: &str) {
    let error = Model::parse_nl(text.as_bytes()).expect_err(message);
    assert!(
        error.kind() == kind && error.to_string().starts_with(message),
        "{error:?}"
    );
}

#[test]
fn what_cannot_be_solved_is_named() {
    let integers = |counts: &str| hs071().replace(" 0 0 0 0 0\n", &format!(" {counts}\n"));
    refused(
        &integers("1 0 0 0 0"),
        Unsupported,
        "variable `v[3]` is integer or binary",
    );
    refused(
        &integers("0 0 2 0 0"),
        Unsupported,
        "variable `v[2]` and 1 more are integer",
    );
    for (segments, message) in [
        (
            "F0 1 -1 gsl_gamma",
            "line 11: `gsl_gamma` is an imported function",
        ),
        (
            "C0;v0;r;5 1 1",
            "line 14: constraint `c[0]` is a complementarity condition",
        ),
        (
            "S0 1 sosno;1 -1",
            "line 12: variable `v[1]` is in a special ordered set",
        ),
        (
            "L0;o22;v0;v1",
            "line 11: vincolo cannot solve logical constraints",
        ),
        (
            "C0;o74;2;v0;v1",
            "line 12: vincolo cannot solve a model with the operator `alldiff`",
        ),
    ] {
        refused(&file(2, 1, 0, segments), Unsupported, message);
    }
}

#[test]
fn a_mistake_gets_its_line_and_its_cause() {
    refused("", Malformed, "line 1: the file ends where the `g` or `b`");
    refused(
        "var x;",
        Malformed,
        "line 1: expected the `g` or `b` that a .nl file begins with, but found `var x;`",
    );
    for (from, to, kind, message) in [
        (
            "\nv3\n",
            "\nv6\n",
            Malformed,
            "line 18: there is no variable 6",
        ),
        (
            "\nv3\n",
            "\nv5\n",
            Malformed,
            "line 18: variable 5 is used before its V segment",
        ),
        ("V5", "V4", Malformed, "line 19: variable 4 exists already"),
        (
            "C1",
            "C0",
            Malformed,
            "line 30: constraint 0 has had such a segment already",
        ),
        ("o54", "o99", Malformed, "line 31: there is no operator o99"),
        (
            "o54\n4",
            "o54\n99999999999",
            Malformed,
            "line 45: expected an operator (`o`), a variable (`v`) or a number (`n`), but found `O0 0`",
        ),
        (
            "\nn2\n",
            "\nn2,5\n",
            Malformed,
            "line 35: expected a number, but found `2,5`",
        ),
        ("\nn2\n", "\nnNaN\n", NotFinite, "line 35: a number is NaN"),
        (
            "2 25",
            "2 25 30",
            Malformed,
            "line 57: expected the end of the line, but found `30`",
        ),
        (
            "2 25",
            "0 25",
            Malformed,
            "line 57: the line ends where a limit should be",
        ),
        (
            "2 25",
            "0 25 20",
            EmptyDomain,
            "constraint `c[0]` has lower limit 25 and upper limit 20",
        ),
        (
            "k3",
            "k2",
            Malformed,
            "line 64: the segment has 2 counts, but 4 variables need 3",
        ),
        (
            "J0 4\n0 0\n1",
            "J0 4\n0 0\n0",
            Malformed,
            "line 70: variable 0 stands twice",
        ),
        (
            " 8 4\n",
            " 9 4\n",
            Malformed,
            "line 82: the file ends with 8 nonzeros in its J segments, but the header has 9",
        ),
        (
            " 4 2 1",
            " 4000000000000 2 1",
            Malformed,
            "line 2: the header has 4000000000000 variables, but only",
        ),
        (
            " 2 0 0 0 0",
            " 2 0 0 0 9000000000000000000",
            Malformed,
            "line 10: the header has 9000000000000000002 defined",
        ),
    ] {
        let text = hs071().replacen(from, to, 1);
        refused(&text, kind, message);
        refused(&text.replace('\n', "\r\n"), kind, message);
    }
    refused(
        &minimising(1, "o3;v0;n0"),
        NotFinite,
        "the objective has a constant or a coefficient that comes to inf",
    );
}

#[test]
fn no_file_that_is_cut_short_is_read() {
    let text = hs071();
    for bytes in [text.trim_end().as_bytes(), &binary(&text, false)] {
        for len in 0..bytes.len() {
            let error = Model::parse_nl(&bytes[..len]).expect_err("a part is no model");
            let has_place = ["line ", "byte "]
                .iter()
                .any(|word| error.to_string().starts_with(word));
            assert!(error.kind() == Malformed && has_place, "{error:?}");
        }
    }
}

#[test]
fn a_file_that_is_missing_or_too_long_is_named() -> Outcome {
    let path = fresh_path();
    let missing = Model::read_nl(&path).err().ok_or("no error")?;
    std::fs::File::create(&path)?.set_len((1 << 30) + 1)?;
    let long = Model::read_nl(&path).err().ok_or("no error")?;
    std::fs::remove_file(&path)?;
    assert_eq!([missing.kind(), long.kind()], [Io, TooLarge]);
    let name = path.display().to_string();
    assert!(missing.to_string().contains(&name) && long.to_string().contains(&name));
    Ok(())
}
