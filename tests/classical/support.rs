//! Models and functions that the tests share.

use vincolo::nalgebra::{DMatrix, DVector};
use vincolo::{Model, Progress, Schema, Solution, SolveError, model};

model! {
    pub struct Quadratic(q: &DMatrix<f64>, linear: &[f64]);
    var x[0..linear.len()];
    min 0.5 * quad(q, x) - dot(linear, x);
}

model! {
    pub struct Rosenbrock(pairs: usize);
    var x[0..pairs] start -1.2;
    var y[0..pairs] start 1;
    min sum(100 * (y[i] - x[i]^2)^2 + (1 - x[i])^2 for i in 0..pairs);
}

/// Runs `$body` once with `$solver` bound to each method that takes a step rule.
macro_rules! each_method {
    ($solver:ident => $body:expr) => {
        each_method!(@ $solver => $body;
            vincolo::GradientDescent::default(),
            vincolo::GradientDescent::default().accelerated(true),
            vincolo::ConjugateGradient::default(),
            vincolo::Bfgs::default(),
            vincolo::Lbfgs::default(),
            vincolo::Newton::default(),
            vincolo::Newton::default().matrix_free(true),
            vincolo::Newton::default().trust_region(1.0),
            vincolo::Newton::default().trust_region(1.0).matrix_free(true))
    };
    (@ $solver:ident => $body:expr; $($method:expr),*) => {
        $({
            let $solver = $method;
            println!("{}", stringify!($method));
            $body;
        })*
    };
}
pub(crate) use each_method;

#[track_caller]
pub fn assert_near(found: f64, expected: f64, within: f64) {
    assert!(
        (found - expected).abs() <= within,
        "{found} is not within {within} of {expected}"
    );
}

/// A symmetric matrix with these eigenvalues, and random eigenvectors.
pub fn with_spectrum(eigenvalues: &[f64], seed: u64) -> DMatrix<f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    let n = eigenvalues.len();
    let basis = DMatrix::from_fn(n, n, |_, _| random.f64() - 0.5).qr().q();
    &basis * DMatrix::from_diagonal(&DVector::from_row_slice(eigenvalues)) * basis.transpose()
}

pub fn wave(len: usize) -> Vec<f64> {
    (1..=len).map(|k| (k as f64).cos()).collect()
}

pub fn position(step: &Progress) -> DVector<f64> {
    DVector::from_row_slice(step.variables())
}

pub fn gradient<S: Schema>(model: &Model<S>, step: &Progress) -> DVector<f64> {
    let mut gradient = DVector::zeros(step.variables().len());
    model
        .oracle()
        .gradient(step.variables(), gradient.as_mut_slice());
    gradient
}

/// The direction `d` of the step `α·d` between two iterates.
pub fn direction(pair: &[Progress]) -> DVector<f64> {
    (position(&pair[1]) - position(&pair[0])) / pair[1].step().unwrap()
}

/// The iterations of a run, whether or not it reached the end.
pub fn steps<S: Schema>(outcome: Result<Solution<S>, SolveError>) -> Vec<Progress> {
    match &outcome {
        Ok(best) => best.trace().steps().to_vec(),
        Err(error) => error.best().unwrap().trace().steps().to_vec(),
    }
}
