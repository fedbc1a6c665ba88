//! Users' own generic functions.

use vincolo::nalgebra::SVector;
use vincolo::{Real, model};

use crate::vectors::rows;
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

fn swap<T: Real>([a, b]: [T; 2]) -> [T; 2] {
    [b, a]
}

fn total<T: Real>(x: &[T]) -> T {
    x.iter().copied().sum()
}

#[test]
fn vectors_pass_in_the_type_that_the_function_takes() -> Outcome {
    fn turn<T: Real>(v: SVector<T, 2>) -> SVector<T, 2> {
        SVector::from([-v[1], v[0]])
    }
    fn inner<T: Real>(a: &[T; 2], b: &SVector<T, 2>) -> T {
        a[0] * b[0] + a[1] * b[1]
    }
    fn last<T: Real, const N: usize>(x: [T; N]) -> T {
        x[N - 1]
    }
    fn first<T: Real>(x: impl IntoIterator<Item = T>) -> T {
        x.into_iter().take(1).sum()
    }
    let n = 2;
    let model = model! {
        var x[0..n], y[0..3];
        s.t.
            swap(x) == 0; turn(x + 1) >= 0; turn([y[0], 0])[1] >= 0;
            inner(&x, &y[1..]) >= 0; last(y) + first([y[0], x[0]]) >= 0;
            total(&y[..k]) >= 0 for k in 0..3;
            total(swap(swap(x) * 10)) + total([x[i]^2 for i in 0..n]) >= 0;
            nested: swap(turn(x))[..] == 0;
    }?;
    let expected = [2, 1, -3, 2, 3, 14, 8, 0, 3, 7, 35, 1, -2];
    assert_eq!(
        rows(&model, &[1.0, 2.0, 3.0, 4.0, 5.0]),
        expected.map(f64::from)
    );
    Ok(())
}

#[test]
fn data_and_parameters_pass_for_the_functions_own_number() -> Outcome {
    fn gap<T: Real>(a: [T; 2], b: [T; 2], shift: T) -> T {
        (a[0] - b[0] - shift).powi(2) + (a[1] - b[1]).powi(2)
    }
    fn scaled<T: Real>(x: T, by: impl Into<f64>, weights: &[f64]) -> T {
        x * by.into() * weights[1]
    }
    let (target, shift, half) = ([1.0, 2.0], 3.0, 0.5);
    let mut model = model! {
        param p[0..2] = [0, 0];
        var x[0..2], y[0..2], z;
        min gap(x, target, shift) + gap(p, y, 1) + (scaled(z, half, &p) - total(&p))^2;
    }?;
    model
        .params_mut()
        .p
        .as_mut_slice()
        .copy_from_slice(&[6.0, 4.0]);
    all_near(model.solve()?.variables(), &[4.0, 2.0, 5.0, 4.0, 5.0]);
    Ok(())
}

#[test]
fn generic_methods_of_data() -> Outcome {
    #[derive(Clone)]
    struct Bowl(f64);
    impl Bowl {
        fn at<T: Real>(&self, x: T) -> T {
            (x - self.0).powi(2)
        }
    }
    let bowls = vec![Bowl(1.0), Bowl(5.0)];
    let model = model! {
        var x, y;
        min sum(bowl.at(x) for bowl in &bowls) + bowls[1].at(2 * y);
    }?;
    drop(bowls);
    all_near(model.solve()?.variables(), &[3.0, 2.5]);
    Ok(())
}

#[test]
fn a_use_shows_that_a_let_holds_what_a_function_gives() -> Outcome {
    let best = model! {
        var x[0..2], y[0..2, 0..2];
        let swapped = swap(x);
        let sum_of_x = total(&x);
        let next[k in 0..2] = swap(y[k, ..]);
        let sums[k in 0..2] = total(&y[k, ..]);
        let pair[k in 0..2] = step(x[0], x[1], y[k, 0], 1.0);
        min dot(swapped - [1, 2], swapped - [1, 2]) + (pair[1, 0] - sum_of_x)^2;
        s.t. next[k] == k * x for k in 0..2; sums[1] <= 9;
    }?
    .solve()?;
    all_near(
        [best.swapped[1], best.sum_of_x, best.sums[1]],
        &[2.0, 3.0, 3.0],
    );
    all_near(
        [best.next[(1, 0)], best.y[(1, 0)], best.pair[(1, 1)]],
        &[2.0, 1.0, 2.0],
    );
    Ok(())
}

/// As above, by multiple and by single shooting.
#[test]
fn a_step_function_moves_a_state() -> Outcome {
    fn advance<T: Real>([x, v]: [T; 2], [u]: [T; 1], h: f64) -> [T; 2] {
        step(x, v, u, h)
    }
    let (n, h, rest) = (3, 1.0, [0.0; 2]);
    let multiple = model! {
        param now[0..2] = rest;
        var x[0..=n, 0..2], u[0..n, 0..1];
        min dot(u, u);
        s.t.
            x[0, ..] == now; x[n, 0] == 5;
            motion[k in 0..n]: x[k + 1, ..] == advance(x[k, ..], u[k, ..], h);
    }?
    .solve()?;
    all_near(&multiple.u, &[2.0, 1.0, 0.0]);
    // A push of e on the speed after the first step leaves (5 − 2e)²/5 to pay.
    near(multiple.duals().motion[(0, 1)], -4.0);
    let single = model! {
        var u[0..n];
        let [x, v][k in 0..=n] = if k == 0 { [0, 0] } else { advance([x[k - 1], v[k - 1]], [u[k - 1]], h) };
        min dot(u, u);
        s.t. x[n] == 5;
    }?;
    all_near(&single.solve()?.v, &[0.0, 2.0, 3.0, 3.0]);
    Ok(())
}

#[test]
fn a_function_that_reads_a_value_keeps_the_guards_of_the_table() -> Outcome {
    fn exposed<T: Real>(x: T, y: T) -> T {
        let guarded = (x * 1000.0).tanh() + y.powf(2.5) + x.atan2(y);
        if x.re() > 1e300 { x } else { guarded }
    }
    let mut oracle = model! { var x, y; min exposed(x, y); }?.oracle();
    let (mut gradient, mut hessian) = ([0.0; 2], [0.0; 3]);
    oracle.objective_and_gradient(&[2.0, 0.0], &mut gradient);
    oracle.hessian(&[2.0, 0.0], 1.0, &[], &mut hessian);
    // Only the angle, whose slopes are (y, −x)/r², changes there.
    all_near(gradient, &[0.0, -0.5]);
    all_near(hessian, &[0.0, 0.25, 0.0]);
    Ok(())
}

#[test]
fn a_dropped_derivative_is_blamed_on_its_own_cause() -> Outcome {
    fn bisected<T: Real>(p: T) -> T {
        let (mut low, mut high) = (T::from(0.0), T::from(4.0));
        for _ in 0..60 {
            let middle = (low + high) * 0.5;
            *(if middle * middle > p {
                &mut high
            } else {
                &mut low
            }) = middle;
        }
        low
    }
    fn plain<T: Real>(p: T) -> T {
        T::from(p.re().sqrt())
    }
    fn polished<T: Real>(p: T) -> T {
        (0..2).fold(bisected(p), |z, _| z - (z * z - p) / (z * 2.0))
    }
    let wrong = vincolo::External::new(|p| p[0].sqrt()).gradient(|_, g| g[0] = 0.0);
    macro_rules! solved {
        ($($function:tt)*) => {
            model! { var p in 1..=9 start 2; max p; s.t. $($function)*(p) <= 2; }?.solve()
        };
    }
    let message = solved!(bisected).unwrap_err().to_string();
    assert!(
        message.contains("bisection") && !message.contains("re()"),
        "{message}"
    );
    let message = solved!(plain).unwrap_err().to_string();
    assert!(
        message.contains("re()") && !message.contains("bisection"),
        "{message}"
    );
    near(solved!(polished)?.objective(), 4.0);
    let model = model! { var p in 1..=9 start 2; max p; s.t. wrong.call([p]) <= 2; }?;
    let message = model.solve().unwrap_err().to_string();
    assert!(
        message.contains("the gradient that it was given"),
        "{message}"
    );
    Ok(())
}

#[derive(Clone)]
struct State<T> {
    position: T,
    speed: T,
    steps: usize,
}

#[test]
fn a_struct_or_a_tuple_is_put_together_in_the_call() -> Outcome {
    fn reach<T: Real>(state: State<T>) -> T {
        state.position + state.speed * state.steps as f64
    }
    fn gap<T: Real>((first, second): &(State<T>, [T; 2])) -> T {
        reach(first.clone()) - second[0] * second[1]
    }
    let (steps, far) = (2, 1.0);
    let best = model! {
        param push = 3.0;
        var position, v[0..2];
        s.t.
            reach(State { position, speed: push, steps }) == 10;
            reach(State { position: far, speed: 2 * v[0], steps: 1 }) == 5;
            gap(&(State { position, speed: 1.0, steps: steps + 2 }, v)) == 0;
    }?
    .solve()?;
    all_near(best.variables(), &[4.0, 2.0, 4.0]);
    Ok(())
}

#[test]
fn a_tuple_is_a_vector() -> Outcome {
    fn powers<T: Real>(x: T) -> (T, T, T) {
        (x, x * x, x * x * x)
    }
    let best = model! {
        var x start 1, y[0..3];
        let (same, square, cube) = powers(x);
        s.t. powers(x)[2] == 8; y == powers(square);
    }?
    .solve()?;
    all_near([best.same, best.cube, best.y[2]], &[2.0, 8.0, 64.0]);
    Ok(())
}
