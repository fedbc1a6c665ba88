//! Users' own generic functions.

use vincolo::{Real, model};

use crate::{Outcome, all_near, near};

fn drag<T: Real>(speed: T, area: f64) -> T {
    speed * speed * area
}

fn polynomial<T: Real>(x: T, coefficients: &[f64]) -> T {
    coefficients
        .iter()
        .rev()
        .fold(T::from(0.0), |total, &next| total * x + next)
}

fn step<T: Real>(position: T, speed: T, force: T, h: f64) -> [T; 2] {
    [position + speed * h, speed + force * h]
}

#[test]
fn plain_arguments_are_passed_as_written() -> Outcome {
    #[derive(Clone)]
    struct Spring {
        rest: f64,
    }
    fn energy<T: Real>(x: T, spring: &Spring, power: i32, label: &str) -> T {
        (x - spring.rest).powi(power) + label.len() as f64
    }
    let (areas, owned, spring) = ([1.0, 2.0], vec![0.0, -6.0, 1.0], Spring { rest: 7.0 });
    let (slice, label) = (&owned[..], String::from("abc"));
    let model = model! {
        var v[0..2], x, y, z;
        min sum(drag(v[i], areas[i]) - 8 * v[i] for i in 0..2)
            + polynomial(x, &owned) + polynomial(2 * y, slice) + polynomial(y, &[1.0])
            + energy(z, &spring, 2, &label);
    }?;
    drop((owned, label));
    let best = model.solve()?;
    all_near(best.variables(), &[4.0, 2.0, 3.0, 1.5, 7.0]);
    near(best.objective(), -16.0 - 8.0 - 9.0 - 9.0 + 1.0 + 3.0);
    Ok(())
}

#[test]
fn parameters_pass_as_either_type() -> Outcome {
    fn gap<T: Real>(a: T, b: T) -> T {
        (a - b).powi(2)
    }
    fn plain(x: f64) -> f64 {
        x + 1.0
    }
    let mut model = model! {
        param p = 1;
        let h = 1/2;
        var v, x;
        min drag(v, p) + drag(v, h) - 6 * v + gap(x, plain(p));
    }?;
    model.params_mut().p = 2.5;
    all_near(model.solve()?.variables(), &[1.0, 3.5]);
    Ok(())
}

#[test]
fn arrays_go_in_and_come_out() -> Outcome {
    fn rotate<T: Real>([x, y]: [T; 2], turn: impl Fn(T) -> T) -> [T; 2] {
        [turn(y), x]
    }
    let best = model! {
        var x, y;
        let [a, b] = rotate([x + 1, y], |value| -value);
        min (a - 2)^2 + (b - 5)^2;
    }?
    .solve()?;
    all_near([best.x, best.y, best.a, best.b], &[4.0, -2.0, 2.0, 5.0]);
    Ok(())
}

/// From rest, three unit steps reach 2u₀ + u₁; the least Σu² for 5 is at (2, 1, 0).
#[test]
fn an_indexed_let_takes_an_array_apart() -> Outcome {
    let h = 1.0;
    let best = model! {
        var x[0..=3], v[0..=3], u[0..3];
        let [next_x, next_v][t in 0..3] = step(x[t], v[t], u[t], h);
        min dot(u, u);
        s.t.
            x[0] == 0; v[0] == 0; x[3] == 5;
            x[t + 1] == next_x[t] for t in 0..3;
            v[t + 1] == next_v[t] for t in 0..3;
    }?
    .solve()?;
    all_near(&best.u, &[2.0, 1.0, 0.0]);
    all_near(&best.next_v, &[2.0, 3.0, 3.0]);
    Ok(())
}
