//! A part's type is found as any Rust name is, and `part` is no reserved word.

#![deny(warnings)]

use vincolo::model;

use crate::{Outcome, near};

mod soft {
    vincolo::model! { pub struct Unit(); var x; min (x - 1)^2; }

    pub mod inner {
        vincolo::model! { pub(crate) struct Two(); part a = super::Unit(); min a.objective(); }
    }
}

mod hard {
    vincolo::model! { pub struct Unit(); var x; min (x - 1)^2; }
    vincolo::model! { struct Hidden((a, b): (f64, f64), mut c: f64); var r#type; min (r#type - { c += a; c } - b)^2; }
    vincolo::model! { pub struct Shown(); part hidden = Hidden((1.0, 2.0), 3.0); let x = hidden.r#type; min hidden.objective(); }
}

macro_rules! unit {
    ($module:ident, $target:expr) => {
        mod $module {
            vincolo::model! { pub struct Unit(); var x; min (x - $target)^2; }
        }
    };
}

unit!(third, 3);
unit!(fourth, 3);

#[test]
fn types_come_by_paths_imports_and_globs() -> Outcome {
    use hard::Unit as Renamed;
    use soft::inner::*;
    let best = model! {
        part a = soft::Unit(), b = Renamed(), c = Two(), d = self::hard::Shown(), e = third::Unit(), f = fourth::Unit();
        min a.objective() + b.objective() + c.objective() + d.objective() + e.objective() + f.objective();
    }?
    .solve()?;
    near(
        best.a.x + best.b.x + best.c.a.x + best.d.x + best.e.x + best.f.x,
        15.0,
    );
    Ok(())
}

#[test]
fn a_macro_can_be_given_the_type() -> Outcome {
    macro_rules! twice {
        ($kind:path, $member:ident) => {
            model! { part one[0..2] = $kind(); min one[0].objective() + one[1].objective() + 2 * one[1].$member; }
        };
    }
    near(twice!(soft::Unit, x)?.solve()?.objective(), 1.0);
    Ok(())
}

#[test]
fn a_model_in_a_function_can_be_a_part() -> Outcome {
    model! { pub struct Port(); var unused_here; }
    fn least<T: Into<f64>>(floor: T) -> Result<f64, Box<dyn std::error::Error>> {
        let port: f64 = floor.into();
        Ok(
            model! { part a = Port(); min a.unused_here; s.t. a.unused_here >= port; }?
                .solve()?
                .objective(),
        )
    }
    near(least(2)?, 2.0);
    Ok(())
}

#[test]
fn part_is_still_a_name() -> Outcome {
    let best = model! {
        var part[0..2], x;
        min sum(part) + x;
        s.t. part[0] >= 1; part: part[1] >= 2; part[0] + x >= 4;
    }?
    .solve()?;
    near(best.objective(), 6.0);
    let part = 2_u8;
    near(
        model! { var x; min x; s.t. part as f64 * x >= 1; part <= 4 * x; }?
            .solve()?
            .x,
        0.5,
    );
    Ok(())
}

#[test]
fn a_named_model_may_have_a_raw_name_and_return_early() -> Outcome {
    model! { struct r#Loop(n: usize); var x; min (x - { if n == 0 { return Self::new(1); } n })^2; }
    near(Loop::new(0)?.solve()?.x, 1.0);
    near(
        model! { part a = Loop(2); min a.objective(); }?
            .solve()?
            .a
            .x,
        2.0,
    );
    crate::says(
        model! { part a = Loop(0); }.unwrap_err(),
        "returns another model",
    );
    Ok(())
}
