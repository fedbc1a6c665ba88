//! Solves for a target with no clock and a 32-bit `usize`, which `.ci/wasm` runs.

use std::error::Error;
use std::ops::ControlFlow;
use std::time::Duration;

use vincolo::{
    AugmentedLagrangian, Automatic, FrankWolfe, Lbfgs, ModelErrorKind, Multistart, Real, Record,
    Show, SolveErrorKind, model,
};

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    safe fn say(text: *const u8, length: usize);
}

#[track_caller]
fn near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-5, "{found}, not {expected}");
}

fn gap<T: Real>(x: &[T]) -> T {
    (x[0] - 1.0).powi(2) + (x[1] - x[0] * 2.0).powi(2)
}

fn solvers() -> Result<(), Box<dyn Error>> {
    let free = model! { var x[0..2]; min gap(&x); }?;
    near(free.solve()?.x[1], 2.0);
    near(free.solve_with(Lbfgs::default())?.x[1], 2.0);
    assert_eq!(free.multistart(Multistart::default())?.len(), 1);

    let cut = model! { var x[["a", "b"]] >= 0; min dot(x - 1, x - 1); s.t. sum(x) <= 1; }?;
    near(cut.solve()?.x["a"], 0.5);
    near(cut.solve_with(AugmentedLagrangian::default())?.x["a"], 0.5);
    near(cut.solve_with(FrankWolfe::default())?.x["a"], 0.5);

    let watched = Automatic::default().record(Record::Figures).show(Show::Table);
    let best = cut.solve_with(watched.observer(|_| ControlFlow::Continue(())))?;
    assert!(best.to_string().contains("x[") && !best.trace().steps().is_empty());
    let timed = Automatic::default().time_limit(Duration::from_secs(1));
    let refusal = cut.solve_with(timed).unwrap_err();
    assert_eq!(refusal.kind(), SolveErrorKind::InvalidOption);
    Ok(())
}

fn sizes() -> Result<(), Box<dyn Error>> {
    // A mesh, whose matrix needs an ordering and supernodes.
    let n = 14;
    let mesh = model! {
        var u[0..n, 0..n, 0..n] <= 1;
        min sum((u[i, j, k] - u[i - 1, j, k])^2 + (u[i, j, k] - u[i, j - 1, k])^2
            + (u[i, j, k] - u[i, j, k - 1])^2 for i in 1..n for j in 1..n for k in 1..n)
            + dot(u - 2, u - 2);
    }?;
    near(mesh.solve()?.u[(3, 4, 5)], 1.0);

    // The square of this order is past `usize::MAX`.
    let n = 70_000;
    let wide = model! { var x[0..n]; min dot(x, x); s.t. sum(x) == n; }?;
    near(wide.solve()?.x[9], 1.0);
    near(wide.solve_with(AugmentedLagrangian::default())?.x[9], 1.0);
    let squared = model! { var x[0..n]; min dot(x, x) + n * (sum(x) / n - 1)^2; }?;
    near(squared.solve()?.x[9], 0.5);
    let dense = model! { var x[0..n] in 0..=1; let s = sum(x); s.t. x[i] + s <= 0.5 for i in 0..n; }?;
    let refusal = dense.solve_with(FrankWolfe::default()).unwrap_err();
    assert_eq!(refusal.kind(), SolveErrorKind::TooLarge);
    let square = model! { var x[0..n, 0..n]; min x[0, 0]; }.unwrap_err();
    let long = model! { var x[0..400_000_000]; min x[0]; }.unwrap_err();
    assert_eq!([square.kind(), long.kind()], [ModelErrorKind::TooLarge; 2]);

    // A fit with as many residuals.
    let line = model! { var a, b; min sum((a + b * i / n - 2 * i / n)^2 for i in 0..n); }?;
    near(line.solve()?.b, 2.0);

    let first = 1_i64 << 40;
    let far = model! { var x[first..first + 2]; min (x[first] - 1)^2 + (x[first + 1] - 2)^2; }?;
    near(far.solve()?.x[first + 1], 2.0);
    Ok(())
}

#[unsafe(no_mangle)]
pub extern "C" fn run() {
    std::panic::set_hook(Box::new(|panic| {
        let text = panic.to_string();
        say(text.as_ptr(), text.len());
    }));
    solvers().and_then(|()| sizes()).unwrap();
}
