//! With the `parallel` feature, results are right and do not depend on the number of threads.

use vincolo::{Multistart, model};

use crate::support::{Outcome, all_within};

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .unwrap()
        .install(work)
}

/// Large enough to be spread. The sums are checked against plain loops.
#[test]
fn derivatives() -> Outcome {
    let (m, n) = (5000, 60);
    let a = |i: usize, j: usize| ((i * 31 + j * j) % 17) as f64 / 17.0 - 0.5;
    let model = model! {
        var x[0..n];
        min sum(exp(sum(a(i, j) * x[j] for j in 0..n)) for i in 0..m);
        s.t. sin(x[i % n] * x[(i + 1) % n]) <= 1 for i in 0..m;
    }?;
    let x: Vec<f64> = (0..n).map(|j| (j as f64).cos() / 4.0).collect();
    let evaluate = || {
        let mut oracle = model.oracle();
        let (mut gradient, mut product, mut rows) = (vec![0.0; n], vec![0.0; n], vec![0.0; m]);
        let values = vec![
            oracle.objective(&x),
            oracle.objective_and_gradient(&x, &mut gradient),
        ];
        oracle.hessian_product(&x, 1.0, &rows, &x, &mut product);
        oracle.constraints(&x, &mut rows);
        [values, gradient, product, rows]
    };
    let found = on_threads(1, evaluate);
    assert_eq!(found, on_threads(3, evaluate));
    assert_eq!(found[0][0], found[0][1]);

    let inner: Vec<f64> = (0..m)
        .map(|i| (0..n).map(|j| a(i, j) * x[j]).sum())
        .collect();
    let transposed = |weight: fn(f64) -> f64| -> Vec<f64> {
        (0..n)
            .map(|j| (0..m).map(|i| a(i, j) * weight(inner[i])).sum())
            .collect()
    };
    all_within(
        1e-11,
        &found[0][..1],
        &[inner.iter().map(|u| u.exp()).sum()],
    );
    all_within(1e-10, &found[1], &transposed(f64::exp));
    all_within(1e-10, &found[2], &transposed(|u| u * u.exp()));
    all_within(
        1e-14,
        &found[3],
        &(0..m)
            .map(|i| (x[i % n] * x[(i + 1) % n]).sin())
            .collect::<Vec<_>>(),
    );
    Ok(())
}

#[test]
fn multistart() -> Outcome {
    let model = model! { var x in -20..=20; min sin(x) + x^2 / 100; }?;
    let search = |seed: u64| -> Vec<f64> {
        model
            .multistart(Multistart::default().starts(6).seed(seed))
            .unwrap()
            .iter()
            .map(|best| best.x)
            .collect()
    };
    assert_eq!(on_threads(1, || search(7)), on_threads(3, || search(7)));
    assert_ne!(search(7), search(8));
    Ok(())
}
