//! Every buffer of a run, kept for the next.

use super::filter::Filter;
use super::finish::Best;
use super::kkt::Kkt;
use super::layout::Layout;
use super::point::{Duals, Point, fit};
use super::step::Step;
use crate::problem::Problem;

#[derive(Debug)]
pub struct Workspace {
    pub layout: Layout,
    /// Holds the scaled Jacobian at `point` too.
    pub kkt: Kkt,
    pub point: Point,
    pub duals: Duals,
    /// The scaled gradient at `point`.
    pub gradient: Vec<f64>,
    pub trial: Point,
    /// Where to return to if a step taken on trust comes to nothing.
    pub anchor: (Point, Duals),
    pub step: Step,
    /// The plain step, while a correction of it is on trial.
    pub uncorrected: Step,
    /// The Lagrangian's gradient in `w`, without the limits.
    pub slopes: Vec<f64>,
    /// The barrier's curvature `Σ` in `w`.
    pub stiffness: Vec<f64>,
    /// What the step is to remove from each row.
    pub targets: Vec<f64>,
    /// What each product of a gap and its multiplier is to become.
    pub aims: Vec<f64>,
    /// The multipliers `λ` about which a soft penalty is centred.
    pub estimates: Vec<f64>,
    /// Room for one vector like `w`.
    pub spare: Vec<f64>,
    pub filter: Filter,
    pub best: Best,
}

impl Workspace {
    pub fn new(problem: &dyn Problem) -> Self {
        let (n, m) = (problem.variable_count(), problem.row_count());
        Self {
            kkt: Kkt::new(problem),
            layout: Layout::new(n, m),
            point: Point::default(),
            duals: Duals::default(),
            gradient: vec![0.0; n],
            trial: Point::default(),
            anchor: Default::default(),
            step: Step::default(),
            uncorrected: Step::default(),
            slopes: vec![0.0; n + m],
            stiffness: vec![0.0; n + m],
            targets: vec![0.0; m],
            aims: Vec::new(),
            estimates: vec![0.0; m],
            spare: vec![0.0; n + m],
            filter: Filter::new(),
            best: Best::new(n, m),
        }
    }

    /// Sizes whatever depends on the number of limits.
    pub fn resize(&mut self) {
        let layout = &self.layout;
        for point in [&mut self.point, &mut self.trial, &mut self.anchor.0] {
            point.resize(layout);
        }
        self.duals.resize(layout);
        self.anchor.1.resize(layout);
        self.step.resize(layout);
        self.uncorrected.resize(layout);
        fit(&mut self.aims, layout.limits.len());
    }

    pub fn x(&self) -> &[f64] {
        &self.point.w[..self.layout.n]
    }

    /// Exchanges the step for the one set aside.
    pub fn swap_steps(&mut self) {
        std::mem::swap(&mut self.step, &mut self.uncorrected);
    }

    /// Whether every residual is within `tolerance`, relative to its row's terms if they are large.
    pub fn is_feasible(&self, tolerance: f64) -> bool {
        self.point
            .residuals
            .iter()
            .enumerate()
            .all(|(i, residual)| {
                let terms = self
                    .kkt
                    .row(i)
                    .map(|(j, entry)| (entry * self.point.w[j]).abs());
                residual.abs() <= tolerance || residual.abs() <= tolerance * terms.sum::<f64>()
            })
    }
}
