//! Products of two cells, and the kernels that compute them.

use std::sync::Arc;

use super::form::{Cell, Form, Term};
use super::value::{Cells, Vector};
use crate::build::Builder;
use crate::graph::Batch;
use crate::graph::kernel::Kernel;
use crate::graph::kernel::compiled::compile;
use crate::graph::kernel::formula::Formula;

/// `c·a·b`
struct Plain;

impl Formula<2, 2, 1, 1> for Plain {
    const PAIRS: [(u8, u8); 1] = [(1, 0)];
    const STEPS: &'static str = "* v0 v1;* c0 t0";

    #[inline(always)]
    fn value([a, b]: [f64; 2], [c]: [f64; 1], _: &[[f64; 2]]) -> f64 {
        c * (a * b)
    }

    #[inline(always)]
    fn first([a, b]: [f64; 2], [c]: [f64; 1], _: &[[f64; 2]]) -> (f64, [f64; 2]) {
        (c * (a * b), [c * b, c * a])
    }

    #[inline(always)]
    fn second(_: [f64; 2], [c]: [f64; 1], _: &[[f64; 2]]) -> [f64; 1] {
        [c]
    }
}

#[inline(never)]
pub fn bilinear() -> Arc<dyn Kernel> {
    compile::<Plain, 2, 2, 1, 1>()
}

/// `c·(p·a + q)·(r·b + s)`
struct Shifted;

impl Formula<2, 2, 5, 1> for Shifted {
    const PAIRS: [(u8, u8); 1] = [(1, 0)];
    const STEPS: &'static str = "* c0 v0;+ t0 c1;* c2 v1;+ t2 c3;* t1 t3;* c4 t4";

    #[inline(always)]
    fn value(slots: [f64; 2], coefficients: [f64; 5], turns: &[[f64; 2]]) -> f64 {
        Self::first(slots, coefficients, turns).0
    }

    #[inline(always)]
    fn first([a, b]: [f64; 2], [p, q, r, s, c]: [f64; 5], _: &[[f64; 2]]) -> (f64, [f64; 2]) {
        let (left, right) = (p * a + q, r * b + s);
        (c * (left * right), [c * p * right, c * r * left])
    }

    #[inline(always)]
    fn second(_: [f64; 2], [p, _, r, _, c]: [f64; 5], _: &[[f64; 2]]) -> [f64; 1] {
        [c * p * r]
    }
}

/// `c·(p·a + q)²`
struct Square;

impl Formula<1, 1, 3, 1> for Square {
    const PAIRS: [(u8, u8); 1] = [(0, 0)];
    const STEPS: &'static str = "* c0 v0;+ t0 c1;powf t1 2.0;* c2 t2";
    const VECTORISES: bool = true;

    #[inline(always)]
    fn value(slots: [f64; 1], coefficients: [f64; 3], turns: &[[f64; 2]]) -> f64 {
        Self::first(slots, coefficients, turns).0
    }

    #[inline(always)]
    fn first([a]: [f64; 1], [p, q, c]: [f64; 3], _: &[[f64; 2]]) -> (f64, [f64; 1]) {
        let base = p * a + q;
        (c * (base * base), [2.0 * c * p * base])
    }

    #[inline(always)]
    fn second(_: [f64; 1], [p, _, c]: [f64; 3], _: &[[f64; 2]]) -> [f64; 1] {
        [2.0 * c * p * p]
    }
}

/// `c·(p·a + r·b + q)²`
struct Gap;

impl Formula<2, 2, 4, 3> for Gap {
    const PAIRS: [(u8, u8); 3] = [(0, 0), (1, 0), (1, 1)];
    const STEPS: &'static str = "* c0 v0;* c1 v1;+ t0 t1;+ t2 c2;powf t3 2.0;* c3 t4";
    const VECTORISES: bool = true;

    #[inline(always)]
    fn value(slots: [f64; 2], coefficients: [f64; 4], turns: &[[f64; 2]]) -> f64 {
        Self::first(slots, coefficients, turns).0
    }

    #[inline(always)]
    fn first([a, b]: [f64; 2], [p, r, q, c]: [f64; 4], _: &[[f64; 2]]) -> (f64, [f64; 2]) {
        let base = p * a + r * b + q;
        let slope = 2.0 * c * base;
        (c * (base * base), [slope * p, slope * r])
    }

    #[inline(always)]
    fn second(_: [f64; 2], [p, r, _, c]: [f64; 4], _: &[[f64; 2]]) -> [f64; 3] {
        [2.0 * c * p * p, 2.0 * c * p * r, 2.0 * c * r * r]
    }
}

#[derive(Clone, Copy)]
enum Pattern {
    Plain,
    Shifted,
    Square,
    Gap,
}

impl Pattern {
    fn kernel(self) -> Arc<dyn Kernel> {
        match self {
            Self::Plain => bilinear(),
            Self::Shifted => compile::<Shifted, 2, 2, 5, 1>(),
            Self::Square => compile::<Square, 1, 1, 3, 1>(),
            Self::Gap => compile::<Gap, 2, 2, 4, 3>(),
        }
    }
}

/// The batch of each pattern that the model has needed.
#[derive(Default)]
pub struct Batches([Option<usize>; 4]);

impl Builder {
    fn term(&mut self, pattern: Pattern, slots: &[u32], coefficients: &[f64]) -> Term {
        let batch = *self.products.0[pattern as usize].get_or_insert_with(|| {
            self.draft.batches.push(Batch::new(pattern.kernel()));
            self.draft.batches.len() - 1
        });
        Term {
            batch,
            slots: slots.to_vec(),
            coefficients: coefficients.to_vec(),
        }
    }

    /// A cell as a slot with a factor and a shift.
    fn single(&mut self, cell: Cell<'_>) -> (u32, [f64; 2]) {
        match cell {
            Cell::Form(form) if cell.is_affine_in(1) => {
                let (slot, factor) = form.linear[0];
                (slot, [factor, form.constant])
            }
            _ => (self.settle(cell).0, [1.0, 0.0]),
        }
    }

    /// Adds `scale · a · b` to a form.
    #[inline]
    pub(super) fn add_product(&mut self, form: &mut Form, a: Cell<'_>, b: Cell<'_>, scale: f64) {
        match (a, b) {
            (Cell::Number(factor), other) | (other, Cell::Number(factor)) => {
                form.add(other, scale * factor);
            }
            _ => {
                let term = self.product_term(a, b, scale);
                form.terms.push(term);
            }
        }
    }

    fn product_term(&mut self, a: Cell<'_>, b: Cell<'_>, scale: f64) -> Term {
        match (a, b) {
            (Cell::Form(form), _) if a == b && a.is_affine_in(2) && !a.is_affine_in(1) => {
                let [(first, p), (second, r)] = [form.linear[0], form.linear[1]];
                self.term(
                    Pattern::Gap,
                    &[first, second],
                    &[p, r, form.constant, scale],
                )
            }
            _ if a == b => {
                let (slot, [p, q]) = self.single(a);
                self.term(Pattern::Square, &[slot], &[p, q, scale])
            }
            _ => match (self.single(a), self.single(b)) {
                ((a, [p, 0.0]), (b, [r, 0.0])) => {
                    self.term(Pattern::Plain, &[a, b], &[scale * p * r])
                }
                ((a, [p, q]), (b, [r, s])) => {
                    self.term(Pattern::Shifted, &[a, b], &[p, q, r, s, scale])
                }
            },
        }
    }

    /// The same vector, with a node for each cell that is not affine in so many slots. A cell that
    /// many products read is then computed once.
    pub(super) fn shortened(&mut self, vector: &Vector, slots: usize) -> Vector {
        if vector.is_data() || vector.iter().all(|cell| cell.is_affine_in(slots)) {
            return vector.clone();
        }
        let shorten = |cell: Cell<'_>| match cell.is_affine_in(slots) {
            true => Form::of(cell),
            false => Form::of(Cell::Slot(self.settle(cell).0)),
        };
        let cells = Cells::Forms(vector.iter().map(shorten).collect());
        Vector::new(vector.text, vector.shape.clone(), cells)
    }
}
