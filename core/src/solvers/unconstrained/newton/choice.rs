//! The choice between factorising the Hessian and using its products.

use super::Quadratic;
use super::factorised::Factorised;
use super::matrix::Matrix;
use super::truncated::Truncated;
use crate::line_search::Objective;

/// A Hessian is cheap if it takes no more multiplications than this, in all or for each variable.
/// A costlier one comes from dense data or a long sum, and its products are far cheaper than it.
const CHEAP: (usize, usize) = (200_000, 200);
/// The most entries of a Hessian, and of its factors, unless the user insists: 160 and 800 MB.
const MOST_ENTRIES: (usize, usize) = (20_000_000, 100_000_000);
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
    pub fn into_model(self, f: &mut dyn Objective, size: usize) -> Box<dyn Quadratic> {
        match self {
            Self::Analysed(matrix) => Box::new(Factorised::new(*matrix)),
            Self::Unformed => factorised(Matrix::new(f, MOST_ENTRIES.1), size),
        }
    }
}

fn factorised(matrix: Option<Matrix>, size: usize) -> Box<dyn Quadratic> {
    match matrix {
        Some(matrix) => Box::new(Factorised::new(matrix)),
        None => products(size, usize::MAX),
    }
}

fn products(size: usize, budget: usize) -> Box<dyn Quadratic> {
    Box::new(Truncated::new(size, budget.max(LEAST_BUDGET)))
}

/// The model to begin with. Products come first wherever a factorisation is costly, since on a
/// well-conditioned problem a handful suffice.
pub fn choose(
    f: &mut dyn Objective,
    size: usize,
    matrix_free: Option<bool>,
) -> (Box<dyn Quadratic>, Option<Reserve>) {
    let cost = f.hessian_cost();
    let cheap = cost <= CHEAP.0.max(CHEAP.1.saturating_mul(size));
    let fits = cost.min(size.saturating_mul(size) / 2) <= MOST_ENTRIES.0;
    match matrix_free {
        Some(false) => (factorised(Matrix::new(f, usize::MAX), size), None),
        None if cheap => match Matrix::new(f, MOST_ENTRIES.1) {
            Some(matrix) if break_even(&matrix, size, cost) > FEW_PRODUCTS => (
                products(size, break_even(&matrix, size, cost)),
                Some(Reserve::Analysed(Box::new(matrix))),
            ),
            matrix => (factorised(matrix, size), None),
        },
        None if fits => (
            products(size, size / ORDER_PER_PRODUCT),
            Some(Reserve::Unformed),
        ),
        _ => (products(size, usize::MAX), None),
    }
}

/// The number of products that cost as much as one sparse factorisation.
fn break_even(matrix: &Matrix, size: usize, hessian_cost: usize) -> usize {
    let multiplications = matrix.fill().saturating_mul(matrix.fill() / size.max(1));
    multiplications / (KERNEL_SPEED * (hessian_cost + size).max(1))
}
