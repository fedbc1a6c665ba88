//! Models that are written, and read back.

use std::fs;

use library::{NlErrorKind, Real, model};

use crate::round_trip::{fresh_path, same_at, survives, written_and_read};
use crate::support::Outcome;

#[test]
fn every_function_but_erf_goes_out() -> Outcome {
    let model = model! {
        param p = 1.5;
        var x, y, z;
        min sin(x) * cos(y) + tan(x) + asin(x) + acos(x * y) + atan(z) + atan2(x, z) + erf(p) * x;
        s.t.
            sinh(x) + cosh(y) + tanh(z) + asinh(z) + acosh(1 + y) + atanh(x) <= 1;
            exp(x) + exp_m1(y) + ln(y) + ln_1p(x) + log2(y) + log10(x) + sqrt(y) <= 1;
            cbrt(z) * cbrt(x) + x^p + y^x + z^3 + 2^z + 1 / z <= 1;
            sigmoid(z) + softplus(3000 * x) + xlogx(2 * y) + ln(exp(x) + exp(4000 * y) + exp(z)) <= 1;
            abs(z) * max(x, y) + min(x, y, z) + hypot(x, y) * z + sqrt(x^2 + y^2 + 2 * z^2) + x + 1 <= y;
    }?;
    same_at(&model, &written_and_read(&model)?, &[0.3, 0.6, -0.8]);
    Ok(())
}

#[test]
fn vector_forms_and_imported_functions_go_out() -> Outcome {
    use library::functions::{cauchy, huber, soft_l1, wrap_angle};
    let (a, b) = ([[1, 2], [0, 3], [-4, 1]], [1, 2, 3]);
    let model = model! {
        var x[0..2];
        let r = a * x - b;
        min huber(r[0], 1) + huber(r[1], 1) + cauchy(r[1], 2) + soft_l1(r[2], 2) + wrap_angle(9 * x[0])^2;
        s.t. -1 <= x[1] * r[..2] <= [3, 4]; if x[0] <= 1 { x[0]^2 } else { x[1] } <= norm(r);
    }?;
    let copy = written_and_read(&model)?;
    same_at(&model, &copy, &[0.3, 0.6]);
    same_at(&model, &copy, &[1.7, -0.8]);
    Ok(())
}

fn swing<T: Real>(angle: T, speed: T, length: T, friction: f64) -> [T; 2] {
    [
        angle + speed * 0.1,
        speed - angle.sin() / length - speed * speed.abs() * friction,
    ]
}

fn ramp<T: Real>(x: T) -> T {
    if x.re() > 0.0 { x * x } else { T::from(0.0) }
}

#[test]
fn your_own_functions_go_out_as_their_operations() -> Outcome {
    let frictions = [0.1, 0.2, 0.4];
    Ok(survives(&model! {
        param length = 3;
        var angle[0..=3] start 0.5, speed[0..=3] start 0.1;
        let [turned, sped][k in 0..3] = swing(angle[k], speed[k], length, frictions[k]);
        min (angle[0] - 1)^2 + speed[3]^2;
        s.t. angle[k + 1] == turned[k] for k in 0..3; speed[k + 1] == sped[k] for k in 0..3;
    }?)?)
}

#[test]
fn kinks_are_still_rewritten() -> Outcome {
    let towns = [(0.0, 0.0), (4.0, 0.0), (-3.0, 1.0)];
    // The angle at the first town is over 120°, so the best place is at the tip of its norm.
    Ok(survives(&model! {
        var x start 1, y start 1, level;
        min sum(hypot(x - a, y - b) for (a, b) in towns) + max(abs(level - a) for (a, _) in towns);
    }?)?)
}

#[test]
fn sets_become_constraints() -> Outcome {
    Ok(survives(&model! {
        var w[0..3] in simplex(2), u[0..2] in l1_ball(1), v[0..2] in l2_ball(2);
        var m[0..3, 0..3] in birkhoff();
        min sum((w[i] - 2 * i + 1)^2 for i in 0..3) + sum((u[i] - 3 * i)^2 + (v[i] - 3)^2 for i in 0..2)
            + sum((m[i, j] - i * j)^2 for i in 0..3 for j in 0..3);
    }?)?)
}

#[test]
fn what_is_shared_is_written_once() -> Outcome {
    // Written out in full, the last value would have 2⁶⁰ copies of the first.
    let model = model! {
        var x start 0.3;
        let u[k in 0..=60] = if k == 0 { x } else { sin(u[k - 1]) + u[k - 1] / 3 };
        min (x - 1)^2 + u[60];
    }?;
    let path = fresh_path();
    model.write_nl(&path)?;
    assert!(fs::metadata(path)?.len() < 10_000);
    Ok(survives(&model)?)
}

#[test]
fn names_go_beside_the_file_a_line_each() -> Outcome {
    let path = fresh_path();
    let model = model! {
        var level, flow[["a", "two\nlines"]];
        max level;
        s.t. cap[k in 1..=2]: level + flow["a"] + flow["two\nlines"] <= k;
    }?;
    model.write_nl(&path)?;
    let names = |extension: &str| fs::read_to_string(path.with_extension(extension));
    assert_eq!(names("col")?, "level\nflow[\"a\"]\nflow[\"two\\nlines\"]\n");
    assert_eq!(names("row")?, "cap[1]\ncap[2]\nobjective\n");
    Ok(())
}

#[test]
fn what_the_format_lacks_is_named_and_leaves_no_file() -> Outcome {
    let path = fresh_path();
    let refusals = [
        (
            model! { var x; min ramp(x); }?.write_nl(&path),
            "the objective",
            "calls `ramp`, which branches",
        ),
        (
            model! { var x; s.t. tail: erf(x) <= 0; }?.write_nl(&path),
            "constraint `tail`",
            "uses `erf`",
        ),
        (
            model! { var m[0..2, 0..2] in nuclear_ball(1); min m[0, 0]; }?.write_nl(&path),
            "variable `m`",
            "a set that cannot be written",
        ),
    ];
    for (outcome, subject, cause) in refusals {
        let error = outcome.err().ok_or("no error")?;
        let message = error.to_string();
        assert!(
            message.starts_with(subject) && message.contains(cause),
            "{message}"
        );
        assert_eq!(error.kind(), NlErrorKind::Unsupported);
    }
    let spoilt = model! { param p = 0; var x; min x^2 / p; }?.write_nl(&path);
    assert_eq!(
        spoilt.err().map(|error| error.kind()),
        Some(NlErrorKind::NotFinite)
    );
    assert!(!path.exists());
    Ok(())
}
