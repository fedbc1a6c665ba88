//! Relaxed bounds for states that come near one of their own accord.
//!
//! A concentration that decays to 0 never crosses it, but a polynomial on a coarse mesh does. With the
//! bound in force there would be no solution on that mesh, or a biased one. So the bound is moved out
//! of the way until an accurate path is seen to need it. Every answer keeps the declared bounds.

use super::context::System;
use super::path::Path;
use crate::linalg::vector::{extremes, max_norm};
use crate::model::mesh::Mesh;

/// As a fraction of the variable's range: how near counts, and how far a bound is then moved.
const MARGIN: f64 = 1e-3;

impl Path {
    /// How far a variable lies beyond its lower and its upper bound at the points, and its range.
    fn excess(&self, system: &System<'_>, j: usize) -> ([f64; 2], f64) {
        let ((least, most), (lower, upper)) =
            (extremes(&self.values[j]), system.constant_bounds(j));
        ([lower - least, most - upper], most - least)
    }

    /// `is_due` gets a variable's distance inside a bound at each point, in margins.
    fn relax(&mut self, system: &System<'_>, is_due: impl Fn(&Mesh, &[f64]) -> bool) {
        for j in
            (0..self.values.len()).filter(|&j| system.is_measured(j) && !self.pressed.contains(&j))
        {
            let ((lower, upper), margin) =
                (system.constant_bounds(j), MARGIN * self.excess(system, j).1);
            for (side, (bound, sign)) in [(lower, 1.0), (upper, -1.0)].into_iter().enumerate() {
                let distances =
                    || Vec::from_iter(self.values[j].iter().map(|x| sign * (x - bound) / margin));
                if bound.is_finite() && margin > 0.0 && is_due(&self.grid.mesh, &distances()) {
                    self.margins[j][side] = margin;
                }
            }
        }
    }

    /// The path must be a simulation, which has paid no heed to bounds.
    pub fn relax_approached_bounds(&mut self, system: &System<'_>) {
        self.relax(system, |_, distances| extremes(distances).0.abs() < 1.0);
    }

    /// For a mesh on which the model has no solution.
    pub fn relax_reached_bounds(&mut self, system: &System<'_>) {
        self.relax(system, |_, distances| extremes(distances).0 < 1.0);
    }

    /// Where all controls are held, a state that stays on a bound does so of its own accord, as the
    /// mass of a rocket that has burnt its fuel. The bound would only make the duals ambiguous.
    pub fn relax_implied_bounds(&mut self, system: &System<'_>) {
        let controls = system.structure.controls().count();
        let by_interval = self.holds.chunk_by(|a, b| a.0 == b.0);
        let held = Vec::from_iter(
            by_interval
                .filter(|own| own.len() == controls)
                .map(|own| own[0].0),
        );
        if !held.is_empty() {
            self.relax(system, |mesh, distances| {
                held.iter()
                    .any(|&k| max_norm(&distances[mesh.nodes(k)]) < 1.0)
            });
        }
    }

    /// Whether a bound of a state, or an inequality of states alone, has a dual.
    pub fn has_limited_state(&self, system: &System<'_>) -> bool {
        let has_dual = |duals: &Vec<f64>| duals.iter().any(|&dual| dual != 0.0);
        let is_near = |j: usize| {
            let (excess, range) = self.excess(system, j);
            (0..2).any(|side| excess[side] > -MARGIN * range && self.margins[j][side] == 0.0)
        };
        let mut rows = self
            .duals
            .iter()
            .enumerate()
            .filter(|x| system.is_inequality(x.0));
        rows.any(|(row, duals)| !system.has_control(row) && has_dual(duals))
            || (self.bound_duals.iter().enumerate())
                .any(|(j, duals)| system.is_measured(j) && is_near(j) && has_dual(duals))
    }

    /// Restores each bound that the path presses against, or passes by more than `allowed` says.
    /// Tells whether there was one.
    pub fn restore_bounds(&mut self, system: &System<'_>, allowed: impl Fn(usize) -> f64) -> bool {
        let mut has_changed = false;
        for j in 0..self.values.len() {
            let (excess, _) = self.excess(system, j);
            for (margin, excess) in self.margins[j].iter_mut().zip(excess) {
                if *margin > 0.0 && excess > allowed(j).min(0.5 * *margin) {
                    (*margin, has_changed) = (0.0, true);
                    self.pressed.push(j);
                }
            }
        }
        has_changed
    }
}
