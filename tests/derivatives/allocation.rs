//! After its first call, no evaluation allocates.

use vincolo::{Real, model};

use crate::support::Outcome;

fn blend<T: Real>(a: T, b: T, weights: &[f64]) -> T {
    a * b * weights[0]
}

#[test]
fn evaluations_do_not_allocate() -> Outcome {
    let (n, weights) = (40, vec![2.0]);
    let model = model! {
        param p = 2;
        var x[0..n];
        let total = sum(x);
        min total^2 + sum(blend(x[i], x[i + 1], &weights) for i in 0..n - 1);
        s.t. p * sin(x[i]) * total <= 1 for i in 0..n;
    }?;
    let mut oracle = model.oracle();
    let (mut jacobian, mut hessian) = (
        vec![0.0; oracle.jacobian_entries().len()],
        vec![0.0; oracle.hessian_entries().len()],
    );
    let (ones, mut out) = (vec![1.0; n], vec![0.0; n]);
    let mut evaluate = |x: &[f64]| {
        oracle.objective(x);
        oracle.gradient(x, &mut out);
        oracle.constraints(x, &mut out);
        oracle.jacobian(x, &mut jacobian);
        oracle.hessian(x, 1.0, &ones, &mut hessian);
        oracle.hessian_product(x, 1.0, &ones, &ones, &mut out);
    };
    evaluate(&vec![0.5; n]);
    assert_eq!(
        allocation_counter::measure(|| evaluate(&ones)).count_total,
        0
    );
    Ok(())
}
