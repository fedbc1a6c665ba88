//! Newton steps from factorisations of `H + λI`.

use super::matrix::Matrix;
use super::quadratic::{Quadratic, to_boundary};
use crate::linalg::vector::{add_scaled, all_finite, dot, norm, perturbation};
use crate::line_search::{Objective, Point};

/// The factor between the shifts tried.
const SHIFT_RATIO: f64 = 4.0;
/// The first shift of a run, and the least of any, relative to the Hessian's largest entry.
const FIRST_SHIFT: f64 = 1e-6;
const LEAST_SHIFT: f64 = 1e-20;
/// How far a step's length may miss the radius, relative to it.
const NEAR_BOUNDARY: f64 = 0.2;
/// A step is kept if the best one in the ball can gain at most this fraction more.
const NEAR_BEST: f64 = 0.1;
/// The most factorisations for one step in a ball.
const MOST_SHIFTS: usize = 40;
/// Steps of inverse iteration, for a rough eigenvector.
const INVERSE_STEPS: usize = 3;
/// The most times that a direction is recomputed with more variables held on their bounds.
const MOST_REFINEMENTS: usize = 5;

pub struct Factorised {
    matrix: Matrix,
    /// The last shift that was not zero.
    last_shift: Option<f64>,
    definite: bool,
    held: Vec<usize>,
    work: Vec<f64>,
}

impl Factorised {
    pub fn new(matrix: Matrix) -> Self {
        Self {
            matrix,
            last_shift: None,
            definite: false,
            held: Vec::new(),
            work: Vec::new(),
        }
    }

    /// Factorises with no shift, if that leaves the matrix positive definite.
    fn factor_unshifted(&mut self) -> bool {
        self.definite = self.matrix.least_diagonal() > 0.0 && self.matrix.factor(0.0);
        self.definite
    }

    /// Factorises with the first shift that makes the matrix positive definite, rising from a
    /// little below the last one.
    fn factor_shifted(&mut self, at: &Point) -> Option<()> {
        let mut scale = self.matrix.largest();
        if scale == 0.0 {
            scale = if at.gradient_norm > 0.0 {
                at.gradient_norm
            } else {
                1.0
            };
        }
        let first = self.last_shift.map(|shift| shift / SHIFT_RATIO);
        let mut shift = (first.unwrap_or(FIRST_SHIFT * scale).min(scale))
            .max(LEAST_SHIFT * scale + f64::MIN_POSITIVE)
            .max(-2.0 * self.matrix.least_diagonal());
        while !self.matrix.factor(shift) {
            shift *= SHIFT_RATIO;
            if !shift.is_finite() || self.matrix.deadline.has_passed() {
                return None;
            }
        }
        self.last_shift = Some(shift);
        Some(())
    }

    /// `d = −(H + λI)⁻¹∇f`, with the factors at hand.
    fn solve(&mut self, at: &Point, d: &mut [f64]) {
        at.downhill(d);
        self.held.iter().for_each(|&j| d[j] = 0.0);
        self.matrix.solve(d);
    }

    /// Holds the variables that `d` would push through their bounds. Tells whether there are any.
    fn hold_blocked(&mut self, f: &dyn Objective, at: &Point, d: &[f64]) -> bool {
        let Some(bounds) = f.bounds() else {
            return false;
        };
        let blocked = (0..d.len()).filter(|&j| bounds.blocks(j, at.x[j], d[j]));
        let known = self.held.len();
        self.held.extend(blocked);
        self.matrix.hold(&self.held[known..]);
        self.definite &= self.held.len() == known;
        self.held.len() > known
    }

    /// Leaves in `work` a unit vector near the least eigenvector.
    fn inverse_iteration(&mut self, at: &Point) {
        self.work.clear();
        self.work
            .extend((0..at.x.len()).map(|j| perturbation(j, 0)));
        at.mask(&mut self.work);
        for _ in 0..INVERSE_STEPS {
            self.matrix.solve(&mut self.work);
            let length = norm(&self.work);
            self.work.iter_mut().for_each(|z| *z /= length);
        }
    }

    /// Moré and Sorensen's search for the shift at which `‖d‖` meets the radius.
    fn search_shift(&mut self, at: &Point, radius: f64, d: &mut [f64]) -> Option<()> {
        let mut low = (-self.matrix.least_diagonal()).max(0.0);
        let mut high = at.gradient_norm / radius + self.matrix.largest() * d.len() as f64;
        let (mut shift, mut solved) = (0.0, false);
        for _ in 0..MOST_SHIFTS {
            if self.matrix.deadline.has_passed() {
                break;
            }
            let factored = if shift == 0.0 {
                self.factor_unshifted()
            } else {
                self.definite = false;
                self.matrix.factor(shift)
            };
            let mut next = self.last_shift.filter(|_| shift == 0.0).unwrap_or(0.0);
            if factored {
                self.solve(at, d);
                solved = true;
                let length = norm(d);
                if (length - radius).abs() <= NEAR_BOUNDARY * radius {
                    break;
                }
                // Newton's step on 1/‖d(λ)‖ = 1/radius, which is nearly linear in λ.
                self.work.clear();
                self.work.extend_from_slice(d);
                self.matrix.solve(&mut self.work);
                next = shift + length * length / dot(d, &self.work) * (length - radius) / radius;
                if length < radius {
                    match self.finish_inside(at, shift, radius, d) {
                        Some(least_shift) => (low, high) = (low.max(least_shift), shift),
                        None => break,
                    }
                } else {
                    low = shift;
                }
            } else {
                low = low.max(shift);
            }
            shift = if low < next && next < high {
                next
            } else {
                (low * high).sqrt().max(low + 1e-3 * (high - low))
            };
        }
        self.last_shift = Some(shift).filter(|&shift| shift > 0.0).or(self.last_shift);
        solved.then_some(())
    }

    /// Completes a step that ends inside the ball, if it is near the best as it is or with a move
    /// to the boundary along negative curvature. Otherwise returns a lower bound on the shift.
    fn finish_inside(&mut self, at: &Point, shift: f64, radius: f64, d: &mut [f64]) -> Option<f64> {
        if shift == 0.0 {
            return None;
        }
        // Twice the most that any step in the ball can gain.
        let best = shift * radius * radius - dot(&at.gradient, d);
        if shift * (radius * radius - dot(d, d)) <= NEAR_BEST * best {
            return None;
        }
        self.inverse_iteration(at);
        let curvature = self.matrix.curvature(&self.work);
        if dot(d, &self.work) < 0.0 {
            self.work.iter_mut().for_each(|z| *z = -*z);
        }
        let reach = to_boundary(d, &self.work, radius);
        if curvature < 0.0 && reach * reach * (curvature + shift) <= NEAR_BEST * best {
            add_scaled(d, reach, &self.work);
            return None;
        }
        Some(-curvature)
    }
}

impl Quadratic for Factorised {
    fn centre(&mut self, f: &mut dyn Objective, at: &Point) {
        self.matrix.evaluate(f, at);
        self.held.clear();
        self.definite = false;
    }

    fn direction(&mut self, f: &mut dyn Objective, at: &Point, d: &mut [f64]) -> Option<()> {
        for _ in 0..MOST_REFINEMENTS {
            // Rounding can leave a singular matrix with positive pivots and no useful solution.
            let descends = self.factorise() && {
                self.solve(at, d);
                all_finite(d) && dot(&at.gradient, d) < 0.0
            };
            if !descends {
                self.definite = false;
                self.factor_shifted(at)?;
                self.solve(at, d);
            }
            if !self.hold_blocked(f, at, d) {
                break;
            }
        }
        Some(())
    }

    fn within(
        &mut self,
        f: &mut dyn Objective,
        at: &Point,
        radius: f64,
        d: &mut [f64],
    ) -> Option<f64> {
        for _ in 0..MOST_REFINEMENTS {
            self.search_shift(at, radius, d)?;
            if !self.hold_blocked(f, at, d) {
                break;
            }
        }
        Some(dot(&at.gradient, d) + 0.5 * self.matrix.curvature(d))
    }

    fn factorise(&mut self) -> bool {
        self.definite || self.factor_unshifted()
    }

    fn apply_inverse(&mut self, v: &mut [f64]) {
        self.matrix.solve(v);
    }

    fn renew(&mut self) {
        self.last_shift = None;
    }

    fn is_definite(&self) -> bool {
        self.definite && self.held.is_empty()
    }

    fn is_exhausted(&self) -> bool {
        false
    }
}
