//! The expansion works beside any of the user's names, wherever it stands.

#![deny(warnings)]

use crate::{Outcome, all_near, near};

#[test]
fn the_languages_words_are_free_for_data() -> Outcome {
    let (sum, start, min, var, param, norm, builder, s) = (1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0);
    let x = 100.0;
    let model = vincolo::model! {
        var x in min..=start + var start start + min;
        var objective, point, r#type, P;
        min (x - sum)^2 + (objective - param)^2 + (point - norm)^2 + (r#type - builder)^2 + (P - s)^2;
        s.t. var * x >= sum;
    }?;
    assert_eq!(model.oracle().start()[0], 5.0);
    let best = model.solve()?;
    all_near(
        [best.x, best.objective, best.point, best.r#type, best.P, x],
        &[3.0, 5.0, 6.0, 7.0, 8.0, 100.0],
    );
    Ok(())
}

#[expect(
    dead_code,
    non_camel_case_types,
    reason = "these exist to be in the expansion's way"
)]
mod hostile {
    struct Result;
    struct Option;
    struct Some;
    struct None;
    struct Ok;
    struct Err;
    struct Clone;
    struct Default;
    struct From;
    struct IntoIterator;
    struct Model;
    struct Values;
    struct f64;
    struct usize;
    mod core {}
    mod vincolo {}

    fn square<T: ::vincolo::Real>(x: T, shift: &[u8]) -> T {
        (x - ::core::primitive::f64::from(shift[0])).powi(2)
    }

    ::vincolo::model! {
        pub struct Named(shift: &[u8]);
        param p = 1;
        var x[0..2];
        min sum(square(x[i], shift) * p + (x[i] - sum(x))^2 for i in 0..2);
    }
}

/// By symmetry both are the minimiser of (x − 4)² + x².
#[test]
fn the_prelude_may_be_shadowed() -> Outcome {
    all_near(&hostile::Named::new(&[4])?.solve()?.x, &[2.0, 2.0]);
    Ok(())
}

fn mean<T: Copy + Into<f64>, const N: usize>(
    values: [T; N],
) -> Result<f64, Box<dyn std::error::Error>> {
    fn gap<T: vincolo::Real>(x: T, value: f64) -> T {
        x - value
    }
    Ok(
        vincolo::model! { var m; min sum(gap(m, T::into(values[i]))^2 for i in 0..N) / N; }?
            .solve()?
            .m,
    )
}

#[test]
fn in_a_generic_function_and_twice_in_one() -> Outcome {
    near(mean([1u8, 2, 6])?, 3.0);
    let first = vincolo::model! { var x; min (x - 1)^2; }?.solve()?;
    let second = vincolo::model! { var x; min (x - 2 * first.x)^2; }?.solve()?;
    near(second.x, 2.0);
    Ok(())
}

macro_rules! nearest {
    ($target:expr, $range:expr) => {
        vincolo::model! { var x in $range; min (x - $target)^2; }
    };
}

macro_rules! minimise {
    ($name:ident[$axis:expr]: $objective:expr) => {
        vincolo::model! { var $name[$axis]; min 2 * $objective; }
    };
}

#[test]
fn inside_a_macro_rules() -> Outcome {
    // This `x` is the caller's, not the macro's variable.
    let x = 3.0;
    near(nearest!(x + 1.0, 0..=9)?.solve()?.x, 4.0);
    near(nearest!(-x, 0..=9)?.solve()?.x, 0.0);
    let best = minimise!(z[0..1]: (z[0] - x).powi(2) + 1)?.solve()?;
    all_near([best.z[0], best.objective()], &[3.0, 2.0]);
    Ok(())
}

#[test]
fn a_loop_variable_shadows_a_name_of_the_model() -> Outcome {
    let best = vincolo::model! { var x, y; min sum((y - x)^2 for x in [1, 5]) + x^2; }?.solve()?;
    all_near(best.variables(), &[0.0, 3.0]);
    Ok(())
}
