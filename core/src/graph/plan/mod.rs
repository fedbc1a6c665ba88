//! Where every derivative goes, worked out once for a graph and shared by its evaluators.

mod adjoints;
pub(crate) mod blocks;
pub(crate) mod diagonal;
mod gradients;
pub(crate) mod hessian;
pub(crate) mod products;
mod tiles;

use std::sync::{Mutex, OnceLock, PoisonError};

use gradients::Gradients;
use hessian::Hessian;
use products::Products;

use crate::graph::Graph;
use crate::linalg::memory::TooLarge;

/// A plan that is made once, by one thread, when there is room for it.
#[derive(Debug)]
struct Planned<T> {
    plan: OnceLock<T>,
    planning: Mutex<()>,
}

impl<T> Default for Planned<T> {
    fn default() -> Self {
        Self {
            plan: OnceLock::new(),
            planning: Mutex::new(()),
        }
    }
}

impl<T> Planned<T> {
    fn get(&self, make: impl FnOnce() -> Result<T, TooLarge>) -> Result<&T, TooLarge> {
        if let Some(plan) = self.plan.get() {
            return Ok(plan);
        }
        let _alone = self.planning.lock().unwrap_or_else(PoisonError::into_inner);
        match self.plan.get() {
            Some(plan) => Ok(plan),
            None => make().map(|plan| self.plan.get_or_init(|| plan)),
        }
    }
}

/// A solve has tried its plans beforehand, so only an oracle's caller comes here.
#[cold]
fn no_room(matrix: &str, TooLarge { entries }: TooLarge) -> ! {
    panic!("there is no room for this model's {matrix}, of {entries} entries or more")
}

#[derive(Debug, Default)]
pub struct Plans {
    jacobian: Planned<Gradients>,
    hessian: Planned<Hessian>,
    products: OnceLock<Products>,
    ones: OnceLock<Vec<f64>>,
}

impl Graph {
    pub fn jacobian_plan(&self) -> &Gradients {
        (self.try_jacobian_plan()).unwrap_or_else(|size| no_room("Jacobian", size))
    }

    pub fn try_jacobian_plan(&self) -> Result<&Gradients, TooLarge> {
        self.plans.jacobian.get(|| Gradients::of_rows(self))
    }

    pub fn hessian_plan(&self) -> &Hessian {
        (self.try_hessian_plan()).unwrap_or_else(|size| no_room("Hessian", size))
    }

    pub fn try_hessian_plan(&self) -> Result<&Hessian, TooLarge> {
        self.plans.hessian.get(|| Hessian::new(self))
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

/// Positions are 32 bits wide, which halves the tables. A plan is refused long before they run out.
fn narrow(position: usize) -> u32 {
    debug_assert!(position < u32::MAX as usize);
    position as u32
}
