//! The whole logistic regression, beside argmin's and basin's L-BFGS with a hand-written gradient.

use std::cell::RefCell;
use std::convert::Infallible;
use std::error::Error;
use std::hint::black_box;

use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use vincolo::Lbfgs;
use vincolo::nalgebra::{DMatrix, DVector, DVectorView};
use vincolo_bench::models::logistic::{Logistic, RIDGE, Samples};
use vincolo_bench::timing::race;

const ROUNDS: usize = 15;
/// The peers stop at this norm of the gradient, and vincolo at its default of the same size.
const TOLERANCE: f64 = 1e-8;

/// The loss and its gradient in one pass over the samples, kept for a second call at that point.
struct ByHand {
    /// A column a sample: its features and then a 1, all times its label.
    signed: DMatrix<f64>,
    last: RefCell<(Vec<f64>, f64, Vec<f64>)>,
}

impl ByHand {
    fn new(Samples { features, labels }: &Samples) -> Self {
        let entry = |j: usize, i: usize| labels[i] * features.get((i, j)).unwrap_or(&1.0);
        Self {
            signed: DMatrix::from_fn(features.ncols() + 1, labels.len(), entry),
            last: RefCell::default(),
        }
    }

    fn evaluate(&self, point: &[f64]) -> (f64, Vec<f64>) {
        let mut last = self.last.borrow_mut();
        if last.0 != point {
            let (x, share) = (DVectorView::from(point), 1.0 / self.signed.ncols() as f64);
            let (mut loss, mut gradient) = (0.0, DVector::zeros(point.len()));
            for sample in self.signed.column_iter() {
                let margin: f64 = sample.dot(&x);
                let tail = (-margin.abs()).exp();
                loss += share * ((-margin).max(0.0) + tail.ln_1p());
                gradient.axpy(
                    -share * if margin > 0.0 { tail } else { 1.0 } / (1.0 + tail),
                    &sample,
                    1.0,
                );
            }
            for (slope, weight) in gradient.iter_mut().zip(&point[..point.len() - 1]) {
                loss += RIDGE * weight * weight;
                *slope += 2.0 * RIDGE * weight;
            }
            *last = (point.to_vec(), loss, gradient.data.into());
        }
        (last.1, last.2.clone())
    }

    fn start(&self) -> Vec<f64> {
        self.last.take();
        vec![0.0; self.signed.nrows()]
    }

    fn with_argmin(&self) -> Result<f64, Box<dyn Error>> {
        let solver = LBFGS::new(MoreThuenteLineSearch::new(), 10).with_tolerance_grad(TOLERANCE)?;
        let run = argmin::core::Executor::new(self, solver)
            .configure(|state| state.param(self.start()).max_iters(1000));
        Ok(run.run()?.state().get_best_cost())
    }

    fn with_basin(&self) -> Result<f64, Box<dyn Error>> {
        let run = basin::Executor::new(
            self,
            basin::Lbfgs::new(),
            basin::FirstOrderState::new(self.start()),
        );
        Ok(self.evaluate(run.max_iter(1000).run()?.param()).0)
    }
}

impl argmin::core::CostFunction for &ByHand {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, point: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        Ok(self.evaluate(point).0)
    }
}

impl argmin::core::Gradient for &ByHand {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, point: &Vec<f64>) -> Result<Vec<f64>, argmin::core::Error> {
        Ok(self.evaluate(point).1)
    }
}

impl basin::CostFunction for &ByHand {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Infallible;

    fn cost(&self, point: &Vec<f64>) -> Result<f64, Infallible> {
        Ok(self.evaluate(point).0)
    }
}

impl basin::Gradient for &ByHand {
    type Gradient = Vec<f64>;

    fn gradient(&self, point: &Vec<f64>) -> Result<Vec<f64>, Infallible> {
        Ok(self.evaluate(point).1)
    }
}

type Contender<'a> = (&'a str, &'a dyn Fn() -> Result<f64, Box<dyn Error>>);

/// Checks that the contenders agree, and prints their times against the first one's.
fn table<const N: usize>(contenders: [Contender<'_>; N]) -> Result<(), Box<dyn Error>> {
    let minima = contenders
        .iter()
        .map(|contender| contender.1())
        .collect::<Result<Vec<f64>, _>>()?;
    assert!(
        minima
            .iter()
            .all(|minimum| (minimum - minima[0]).abs() < 1e-10),
        "the minima differ: {minima:?}"
    );
    let mut runs = contenders.map(|contender| move || drop(black_box(contender.1())));
    let times = race(ROUNDS, runs.each_mut().map(|run| run as &mut dyn FnMut()));
    println!("| Solver | Solve, ms | Against the first |\n|---|---|---|");
    for ((name, _), time) in contenders.iter().zip(times) {
        println!("| {name} | {:.1} | {:.2} |", time * 1e3, time / times[0]);
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let samples = Samples::seeded(20_000, 100);
    let model = Logistic::new(&samples.features, &samples.labels)?;
    let by_hand = ByHand::new(&samples);
    table([
        ("vincolo, `solve()`", &|| Ok(model.solve()?.objective())),
        ("vincolo, `Lbfgs`", &|| {
            Ok(model.solve_with(Lbfgs::default())?.objective())
        }),
        ("argmin", &|| by_hand.with_argmin()),
        ("basin", &|| by_hand.with_basin()),
    ])?;
    let [build] = race(
        5,
        [&mut || drop(black_box(Logistic::new(&samples.features, &samples.labels)))],
    );
    println!("\nBuilding the model takes {:.1} ms.", build * 1e3);
    Ok(())
}
