//! Dense blocks of the Hessian. A fit to dense data has an outer product over the same variables
//! for each sample. Together those are one product of matrices, `Gᵀ W G`, which is many times
//! faster, and which a quadratic model needs only once.

use std::ops::Range;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::gradients::Gradients;
use crate::graph::Graph;
use crate::linalg::pattern::Pattern;
use crate::linalg::product::{Columns, Packed, Update};
use crate::linalg::vector::zeroed;

/// A block has at least this many variables, and this many outer products.
const NARROWEST: usize = 8;
const FEWEST: usize = 16;
/// The outer products, and the columns of the block, that one pass takes.
const PANEL: usize = 96;

/// `spare[weight] · ∇a∇bᵀ`, with the gradients by their positions.
#[derive(Debug)]
struct Product {
    weight: u32,
    left: u32,
    right: u32,
}

#[derive(Debug)]
pub struct DenseBlock {
    /// Its variables, as runs of neighbours.
    spans: Vec<Range<u32>>,
    /// The numbers from zero to the count of its variables.
    counting: Vec<u32>,
    /// Whether each product is of a gradient with itself.
    is_of_squares: bool,
    products: Vec<Product>,
    /// The Hessian's position for each of [`DenseBlock::each_stretch`].
    positions: Vec<u32>,
}

pub struct Blocks {
    pub blocks: Vec<DenseBlock>,
    /// Whether each pair is in one.
    pub has: Vec<bool>,
}

impl Blocks {
    /// The rows of `pairs` count from the first intermediate value, and its columns are slots.
    pub fn find(graph: &Graph, gradients: &Gradients, pairs: &Pattern) -> Self {
        let mut groups = IndexMap::<_, Vec<Product>, FxBuildHasher>::default();
        for ((row, b), weight) in pairs.entries().zip(0..) {
            let (a, b) = ((row + graph.first_intermediate) as u32, b as u32);
            let (variables, left) = gradients.of(a);
            if variables.len() < NARROWEST || graph.is_variable(b) {
                continue;
            }
            let (others, right) = gradients.of(b);
            if a == b || others == variables {
                let products = groups.entry((variables, a == b)).or_default();
                products.push(Product {
                    weight,
                    left,
                    right,
                });
                products.extend((a != b).then_some(Product {
                    weight,
                    left: right,
                    right: left,
                }));
            }
        }
        let (mut blocks, mut has) = (Vec::new(), vec![false; pairs.len()]);
        for ((variables, is_of_squares), products) in groups {
            if products.len() >= FEWEST {
                products
                    .iter()
                    .for_each(|product| has[product.weight as usize] = true);
                let runs = variables.chunk_by(|a, b| a + 1 == *b);
                blocks.push(DenseBlock {
                    spans: runs.map(|run| run[0]..run[0] + run.len() as u32).collect(),
                    counting: (0..variables.len() as u32).collect(),
                    is_of_squares,
                    products,
                    positions: Vec::new(),
                });
            }
        }
        Self { blocks, has }
    }
}

/// A block's last sum, with what it was made from.
#[derive(Clone, Debug, Default)]
pub struct Sum {
    weights: Vec<f64>,
    lefts: Vec<f64>,
    rights: Vec<f64>,
    /// The lower triangle of a square, by columns.
    total: Vec<f64>,
    packed: Packed,
}

impl DenseBlock {
    /// Visits each stretch of a row of its lower triangle.
    pub fn each_stretch(&self, mut visit: impl FnMut(u32, Range<u32>)) {
        for row in self.spans.iter().cloned().flatten() {
            for span in self.spans.iter().take_while(|span| span.start <= row) {
                visit(row, span.start..span.end.min(row + 1));
            }
        }
    }

    /// The numbers that its [`Sum`] holds.
    pub fn room(&self) -> u64 {
        let (width, sides) = (
            self.counting.len() as u64,
            2 - u64::from(self.is_of_squares),
        );
        width * (width + sides * self.products.len() as u64)
    }

    /// `at` gives the Hessian's position of an entry.
    pub fn place(&mut self, at: impl Fn(u32, u32) -> u32) {
        let mut positions = Vec::new();
        self.each_stretch(|row, columns| positions.push(at(row, columns.start)));
        self.positions = positions;
    }

    pub fn add(&self, spare: &[f64], gradients: &[f64], sum: &mut Sum, hessian: &mut [f64]) {
        let weight = |product: &Product| spare[product.weight as usize];
        if self.products.iter().all(|product| weight(product) == 0.0) {
            return;
        }
        let is_unchanged = self.gather(spare, gradients, sum);
        let factor = weight(&self.products[0]) / sum.weights.first().unwrap_or(&0.0);
        let is_multiple = |(product, old): (&Product, &f64)| weight(product) == factor * old;
        let factor = match is_unchanged && self.products.iter().zip(&sum.weights).all(is_multiple) {
            true => factor,
            false => {
                sum.weights.clear();
                sum.weights.extend(self.products.iter().map(weight));
                self.multiply(sum);
                1.0
            }
        };
        let (width, mut positions) = (self.counting.len(), self.positions.iter());
        let (mut row, mut column) = (0, 0);
        self.each_stretch(|_, columns| {
            let first = positions.next().map_or(0, |&first| first as usize);
            for entry in &mut hessian[first..][..columns.len()] {
                *entry += factor * sum.total[column * width + row];
                column += 1;
            }
            if column > row {
                (row, column) = (row + 1, 0);
            }
        });
    }

    /// Copies the gradients side by side, and tells whether they are those of the last sum.
    fn gather(&self, spare: &[f64], gradients: &[f64], sum: &mut Sum) -> bool {
        let (width, mut is_unchanged) = (self.counting.len(), !sum.weights.is_empty());
        let sides = [(&mut sum.lefts, true), (&mut sum.rights, false)];
        for (copies, is_left) in sides.into_iter().take(2 - usize::from(self.is_of_squares)) {
            copies.resize(width * self.products.len(), 0.0);
            for (copy, product) in copies.chunks_exact_mut(width).zip(&self.products) {
                let first = if is_left { product.left } else { product.right };
                let gradient = &gradients[first as usize..][..width];
                // A node may fail in a branch that is not taken.
                if spare[product.weight as usize] == 0.0 {
                    copy.fill(0.0);
                } else if !is_unchanged || copy != gradient {
                    copy.copy_from_slice(gradient);
                    is_unchanged = false;
                }
            }
        }
        is_unchanged
    }

    fn multiply(&self, sum: &mut Sum) {
        let stride = self.counting.len();
        if sum.total.is_empty() {
            sum.packed = Packed::with_room(PANEL.min(stride.max(self.products.len())));
        }
        let total = zeroed(&mut sum.total, stride * stride);
        let rights = if self.is_of_squares {
            &sum.lefts
        } else {
            &sum.rights
        };
        for (panel, weights) in sum.weights.chunks(PANEL).enumerate() {
            for first in (0..stride).step_by(PANEL) {
                let [left, right] = [&sum.lefts, rights].map(|all| Columns {
                    values: &all[panel * PANEL * stride + first..],
                    stride,
                });
                let size = [PANEL.min(stride - first), weights.len()];
                Update {
                    left,
                    right: sum.packed.fill(right, size, |k| -weights[k]),
                    places: &self.counting[first..],
                    out: &mut total[first * stride..],
                    first,
                    stride,
                }
                .subtract();
            }
        }
    }
}
