//! ripopt beside vincolo on one model. It is given the model's own compiled derivatives.

use std::cell::RefCell;
use std::hint::black_box;

use ripopt::{NlpProblem, SolveStatus, SolverOptions};
use vincolo::{Model, Oracle, Schema};

use crate::timing::race;

struct Adapter(RefCell<Oracle>);

fn finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

impl NlpProblem for Adapter {
    fn num_variables(&self) -> usize {
        self.0.borrow().variable_count()
    }

    fn num_constraints(&self) -> usize {
        self.0.borrow().constraint_count()
    }

    fn bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        lower.copy_from_slice(self.0.borrow().variable_bounds().0);
        upper.copy_from_slice(self.0.borrow().variable_bounds().1);
    }

    fn constraint_bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        lower.copy_from_slice(self.0.borrow().constraint_limits().0);
        upper.copy_from_slice(self.0.borrow().constraint_limits().1);
    }

    fn initial_point(&self, start: &mut [f64]) {
        start.copy_from_slice(self.0.borrow().start());
    }

    fn objective(&self, x: &[f64], _: bool, value: &mut f64) -> bool {
        *value = self.0.borrow_mut().objective(x);
        value.is_finite()
    }

    fn gradient(&self, x: &[f64], _: bool, gradient: &mut [f64]) -> bool {
        self.0.borrow_mut().gradient(x, gradient);
        finite(gradient)
    }

    fn constraints(&self, x: &[f64], _: bool, values: &mut [f64]) -> bool {
        self.0.borrow_mut().constraints(x, values);
        finite(values)
    }

    fn jacobian_structure(&self) -> (Vec<usize>, Vec<usize>) {
        self.0.borrow().jacobian_entries().unzip()
    }

    fn jacobian_values(&self, x: &[f64], _: bool, values: &mut [f64]) -> bool {
        self.0.borrow_mut().jacobian(x, values);
        finite(values)
    }

    fn hessian_structure(&self) -> (Vec<usize>, Vec<usize>) {
        self.0.borrow().hessian_entries().unzip()
    }

    fn hessian_values(
        &self,
        x: &[f64],
        _: bool,
        sigma: f64,
        weights: &[f64],
        values: &mut [f64],
    ) -> bool {
        self.0.borrow_mut().hessian(x, sigma, weights, values);
        finite(values)
    }
}

/// Prints the name, then each solver's minimum (NaN if it failed) and seconds. The model must
/// minimise.
pub fn compare<S: Schema>(name: &str, model: &Model<S>) {
    let adapter = Adapter(RefCell::new(model.oracle()));
    let options = SolverOptions {
        print_level: 0,
        ..SolverOptions::default()
    };
    let ours = || model.solve().map_or(f64::NAN, |best| best.objective());
    let theirs = || {
        let result = ripopt::solve(&adapter, &options);
        if matches!(
            result.status,
            SolveStatus::Optimal | SolveStatus::Acceptable
        ) {
            result.objective
        } else {
            f64::NAN
        }
    };
    let mut minima = [0.0; 2];
    let [first, second] = minima.each_mut();
    let times = race(
        5,
        [&mut || *first = black_box(ours()), &mut || {
            *second = black_box(theirs())
        }],
    );
    println!(
        "{name} {} {} {} {}",
        minima[0], times[0], minima[1], times[1]
    );
}
