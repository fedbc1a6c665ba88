//! Where every derivative goes, worked out once for a graph and shared by its evaluators.

pub(crate) mod gradients;
pub(crate) mod hessian;
pub(crate) mod products;

use std::sync::OnceLock;

use gradients::Gradients;
use hessian::Hessian;
use products::Products;

use crate::graph::{Graph, ROWS};

#[derive(Debug, Default)]
pub struct Plans {
    jacobian: OnceLock<Gradients>,
    hessian: OnceLock<Hessian>,
    products: OnceLock<Products>,
    ones: OnceLock<Vec<f64>>,
}

impl Graph {
    pub fn jacobian_plan(&self) -> &Gradients {
        self.plans
            .jacobian
            .get_or_init(|| Gradients::new(self, ROWS).with_rows(self))
    }

    pub fn hessian_plan(&self) -> &Hessian {
        self.plans.hessian.get_or_init(|| Hessian::new(self))
    }

    pub fn product_plan(&self) -> &Products {
        self.plans.products.get_or_init(|| Products::new(self))
    }

    /// Unit weights, enough for any stage.
    pub fn ones(&self) -> &[f64] {
        let longest = || {
            self.lagrangian()
                .map(|stage| stage.len())
                .fold(1, usize::max)
        };
        self.plans.ones.get_or_init(|| vec![1.0; longest()])
    }
}

/// Positions are 32 bits wide, which halves the tables. No matrix beyond that could be used.
fn narrow(position: usize) -> u32 {
    assert!(
        position < u32::MAX as usize,
        "a derivative of this model has more than 2³² entries; use Hessian products"
    );
    position as u32
}
