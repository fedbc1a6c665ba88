//! The choice between factorising the Hessian and using its products.

use super::factorised::Factorised;
use super::matrix::Matrix;
use super::quadratic::Quadratic;
use super::truncated::Truncated;
use crate::line_search::Objective;

/// A Hessian is cheap if it takes no more multiplications than this, in all or for each variable.
/// A costlier one comes from dense data or a long sum, and its products are far cheaper than it.
const CHEAP: usize = 200_000;
const CHEAP_PER_VARIABLE: usize = 200;
/// The most entries of a Hessian, and of its factors, unless the user insists: 160 and 800 MB.
const MOST_ENTRIES: usize = 20_000_000;
const MOST_FILL: usize = 100_000_000;
/// Forming a dense Hessian of order `n` costs about as much as `n` over this many products.
const ORDER_PER_PRODUCT: usize = 6;
/// A factorisation with `e` entries takes about `e²/n` multiplications in dense kernels, which
/// run this many times as fast as those of a product.
const KERNEL_SPEED: usize = 8;
/// A sparse factorisation that costs no more products than this is used from the start.
const FEW_PRODUCTS: usize = 100;
/// The fewest products that a step is allowed.
const LEAST_BUDGET: usize = 5;

/// The factorisation to turn to when the products of one step have cost as much.
pub enum Reserve {
    Analysed(Box<Matrix>),
    Unformed,
}

impl Reserve {
    pub fn into_model(self, f: &mut dyn Objective) -> Box<dyn Quadratic> {
        match self {
            Self::Analysed(matrix) => Box::new(Factorised::new(*matrix)),
            Self::Unformed => factorised(Matrix::new(f, MOST_FILL)),
        }
    }
}

fn factorised(matrix: Option<Matrix>) -> Box<dyn Quadratic> {
    match matrix {
        Some(matrix) => Box::new(Factorised::new(matrix)),
        None => products(usize::MAX),
    }
}

fn products(budget: usize) -> Box<dyn Quadratic> {
    Box::new(Truncated::new(budget.max(LEAST_BUDGET)))
}

/// The model to begin with. Products come first wherever a factorisation is costly, since on a
/// well-conditioned problem a handful suffice.
pub fn choose(
    f: &mut dyn Objective,
    size: usize,
    matrix_free: Option<bool>,
) -> (Box<dyn Quadratic>, Option<Reserve>) {
    let cost = f.hessian_cost();
    let cheap = cost <= CHEAP.max(CHEAP_PER_VARIABLE.saturating_mul(size));
    let fits = cost.min(size.saturating_mul(size) / 2) <= MOST_ENTRIES;
    match matrix_free {
        Some(false) => (factorised(Matrix::new(f, usize::MAX)), None),
        None if cheap => match Matrix::new(f, MOST_FILL) {
            Some(matrix) if break_even(&matrix, size, cost) > FEW_PRODUCTS => (
                products(break_even(&matrix, size, cost)),
                Some(Reserve::Analysed(Box::new(matrix))),
            ),
            matrix => (factorised(matrix), None),
        },
        None if fits => (products(size / ORDER_PER_PRODUCT), Some(Reserve::Unformed)),
        _ => (products(usize::MAX), None),
    }
}

/// The number of products that cost as much as one sparse factorisation.
fn break_even(matrix: &Matrix, size: usize, hessian_cost: usize) -> usize {
    let multiplications = matrix.fill().saturating_mul(matrix.fill() / size.max(1));
    multiplications / (KERNEL_SPEED * (hessian_cost + size).max(1))
}
