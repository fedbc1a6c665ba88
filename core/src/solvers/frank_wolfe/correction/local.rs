//! The objective as a function of the active set's coordinates, laid end to end.

use std::ops::Range;

use super::margins::Margins;
use super::shape::Shape;
use crate::linalg::vector::add_scaled;
use crate::line_search::evaluated::Evaluated;
use crate::nlp::problem::Problem;
use crate::nlp::region::Region;
use crate::solvers::frank_wolfe::active::ActiveSet;
use crate::solvers::frank_wolfe::active::part::{Chart, Part};

/// A part, with where its coordinates stand and what they range over.
pub struct Piece<'a> {
    part: &'a Part,
    pub span: Range<usize>,
    pub shape: Shape<'a>,
}

/// Coordinates, with the gradient in them and the point that they stand for.
pub struct Position<'a> {
    pub w: Vec<f64>,
    pub gradient: Vec<f64>,
    pub point: &'a mut Evaluated,
}

pub struct Local<'a> {
    problem: &'a mut dyn Problem,
    region: &'a Region,
    pub pieces: Vec<Piece<'a>>,
    /// The multiplier of each piece that is a ball, at the prepared position.
    pub multipliers: Vec<f64>,
    pushed: Vec<f64>,
    product: Vec<f64>,
    no_rows: Vec<f64>,
}

impl<'a> Local<'a> {
    pub fn new(problem: &'a mut dyn Problem, region: &'a Region, active: &'a ActiveSet) -> Self {
        let mut end = 0;
        let piece = |part: &'a Part| {
            let shape = match &part.chart {
                Chart::Mixture(_) => Shape::Simplex,
                &Chart::Birkhoff(_, order) => Shape::Birkhoff { order },
                Chart::Box(_) => Shape::Box {
                    lower: &region.lower[part.variables.clone()],
                    upper: &region.upper[part.variables.clone()],
                },
                &Chart::Ball(_, radius) => Shape::Ball { radius },
                Chart::LowRank(_, shape) => Shape::Ball {
                    radius: (2.0 * shape.radius).sqrt(),
                },
            };
            let span = end..end + part.coordinates().len();
            end = span.end;
            Piece { part, span, shape }
        };
        Self {
            pieces: active.parts.iter().map(piece).collect(),
            multipliers: Vec::new(),
            pushed: vec![0.0; region.lower.len()],
            product: vec![0.0; region.lower.len()],
            no_rows: vec![0.0; problem.row_count()],
            problem,
            region,
        }
    }

    /// The active set's own coordinates, which `point` must be evaluated at.
    pub fn position<'p>(&self, point: &'p mut Evaluated) -> Position<'p> {
        let each = self
            .pieces
            .iter()
            .flat_map(|piece| piece.part.coordinates());
        let w: Vec<f64> = each.copied().collect();
        let mut position = Position {
            gradient: vec![0.0; w.len()],
            w,
            point,
        };
        self.pull_gradient(&mut position);
        position
    }

    /// Whether the Hessian in the coordinates is the same everywhere.
    pub fn is_quadratic(&self) -> bool {
        let flat = |piece: &Piece<'_>| !matches!(piece.shape, Shape::Ball { .. });
        self.problem.is_quadratic() && self.pieces.iter().all(flat)
    }

    /// Evaluates at the position's coordinates, and says whether all is finite there.
    pub fn evaluate(&mut self, at: &mut Position<'_>) -> bool {
        for Piece { part, span, .. } in &self.pieces {
            part.compose(&at.w[span.clone()], &mut at.point.x[part.variables.clone()]);
        }
        self.region.clamp(&mut at.point.x);
        let finite = at.point.evaluate(self.problem);
        if finite {
            self.pull_gradient(at);
        }
        finite
    }

    fn pull_gradient(&self, at: &mut Position<'_>) {
        for Piece { part, span, shape } in &self.pieces {
            let own = part.variables.clone();
            let (x, gradient) = (&at.point.x[own.clone()], &at.point.gradient[own]);
            let (w, out) = (&at.w[span.clone()], &mut at.gradient[span.clone()]);
            part.pull_back(w, x, gradient, out);
            // What the sums hold back adds only rounding to a slope.
            if let Shape::Birkhoff { order } = *shape {
                Margins::new(w, order).remove_normal(out);
            }
        }
    }

    /// The gap within the active set.
    pub fn gap(&self, at: &Position<'_>) -> f64 {
        let gap = |Piece { span, shape, .. }: &Piece<'_>| {
            shape.gap(&at.w[span.clone()], &at.gradient[span.clone()])
        };
        self.pieces.iter().map(gap).sum()
    }

    /// The derivatives along the whole step between two positions, at its two ends.
    pub fn slopes(&self, from: &Position<'_>, to: &Position<'_>) -> (f64, f64) {
        let of_piece = |Piece { span, shape, .. }: &Piece<'_>| {
            let [from, to] = [(&from.w, &from.gradient), (&to.w, &to.gradient)]
                .map(|(w, gradient)| (&w[span.clone()], &gradient[span.clone()]));
            shape.slopes(from, to)
        };
        let each = self.pieces.iter().map(of_piece);
        each.fold((0.0, 0.0), |sum, own| (sum.0 + own.0, sum.1 + own.1))
    }

    /// The longest feasible step from `w` along a direction within the prepared face.
    pub fn reach(&self, w: &[f64], direction: &[f64]) -> f64 {
        let reach = |(Piece { span, shape, .. }, &pressure): (&Piece<'_>, &f64)| {
            shape.reach(&w[span.clone()], &direction[span.clone()], pressure > 0.0)
        };
        let each = self.pieces.iter().zip(&self.multipliers).map(reach);
        each.fold(f64::INFINITY, f64::min)
    }

    /// Fixes the Hessian of the Lagrangian at a position, for [`Local::multiply`].
    pub fn prepare(&mut self, at: &Position<'_>) {
        self.problem
            .prepare_products(&at.point.x, 1.0, &self.no_rows);
        let pressure = |Piece { span, shape, .. }: &Piece<'_>| {
            shape.pressure(&at.w[span.clone()], &at.gradient[span.clone()])
        };
        self.multipliers = self.pieces.iter().map(pressure).collect();
    }

    /// Writes the product of the Hessian, prepared `at` this position, with `change`.
    pub fn multiply(&mut self, at: &Position<'_>, change: &[f64], out: &mut [f64]) {
        let Evaluated { x, gradient, .. } = &*at.point;
        for Piece { part, span, .. } in &self.pieces {
            let (w, own) = (&at.w[span.clone()], part.variables.clone());
            part.push_forward(
                w,
                &x[own.clone()],
                &change[span.clone()],
                &mut self.pushed[own],
            );
        }
        self.problem
            .hessian_product(&self.pushed, &mut self.product);
        // Curvature can be infinite at a bound where the slope is not, as for x^1.5. The search
        // that follows guards the step.
        let infinite = self.product.iter_mut().filter(|entry| !entry.is_finite());
        infinite.for_each(|entry| *entry = 0.0);
        for (Piece { part, span, .. }, &pressure) in self.pieces.iter().zip(&self.multipliers) {
            let (change, out) = (&change[span.clone()], &mut out[span.clone()]);
            let own = part.variables.clone();
            part.pull_back(
                &at.w[span.clone()],
                &x[own.clone()],
                &self.product[own.clone()],
                out,
            );
            part.add_bending(&gradient[own], change, out);
            if pressure > 0.0 {
                add_scaled(out, pressure, change);
            }
        }
    }
}
