//! A first path from a simulation.

use super::{FIRST, Guesser, MANY};
use crate::collocation::instant::Level;
use crate::collocation::path::Path;
use crate::collocation::simulate::{Accuracy, simulate};
use crate::linalg::vector::{all_finite, extremes};

/// The tolerance and the most steps of a simulation that is only a guess, and the most of one that is not.
const ROUGH: (f64, usize) = (1e-3, 2_000);
const MOST_STEPS: usize = 200_000;
/// A simulation has run away if a state's range is this multiple of that in the first half.
const EXPLOSIVE: f64 = 1e3;

impl Guesser<'_, '_> {
    /// A simulation, unless the user's own guess is likely to be better.
    pub(super) fn simulated_path(
        &mut self,
        clock: usize,
        plain: &Path,
        ends: &[[f64; 2]],
    ) -> Option<Path> {
        let (template, own) = (self.context.template, &self.context.dynamics.clocks[clock]);
        let is_stored = |j: usize| {
            self.stored(&self.seed.variables, own.variables[j])
                .is_some()
        };
        let states = || own.states.iter().map(|state| state.0);
        let system = &self.context.systems[clock];
        let has_guess =
            states().any(|j| is_stored(j) || matches!(system.starts[j], Level::Timed(_)));
        let is_known = states().all(|j| ends[j][0].is_finite());
        let is_answer = is_known && template.objective().is_none();
        let is_promising = !has_guess && (is_known || !system.structure.has_controls());
        if !self.options.simulates || own.states.is_empty() || !(is_answer || is_promising) {
            return None;
        }
        let (tolerance, most_steps) = match is_answer && self.context.changes.mesh.is_none() {
            true => (0.3 * self.options.tolerance, MOST_STEPS),
            false => ROUGH,
        };
        let accuracy = Accuracy {
            degree: if plain.mesh().len() > MANY {
                4
            } else {
                FIRST.1
            },
            most_steps: most_steps + plain.mesh().len(),
            deadline: self.options.deadline,
            tolerance,
        };
        let mut start = plain.clone();
        (states().filter(|&j| ends[j][0].is_finite()))
            .for_each(|j| start.values[j][0] = ends[j][0]);
        let system = &mut self.context.systems[clock];
        let simulation = simulate(system, &start, accuracy);
        let (path, dynamics) = (simulation.path, self.context.dynamics);
        let is_free = |j: usize| {
            dynamics.slots[j].clock().is_none() && self.context.changes.fixed_value(j).is_none()
        };
        let is_determined = is_answer && !(0..template.graph.variables).any(is_free);
        self.guess.determined.extend(is_determined.then_some(clock));
        if let Some((fraction, j)) = simulation.breakdown {
            let is_final = is_determined && tolerance < ROUGH.0;
            self.guess.breakdown = self
                .guess
                .breakdown
                .or(is_final.then_some((clock, fraction, j)));
            return is_final.then_some(path);
        }
        let half = path.mesh().point_at(path.mesh().nearest_knot(0.5));
        let explodes = |j: usize| {
            let [early, all] = [&path.values[j][..=half], &path.values[j]].map(extremes);
            early.1 > early.0 && all.1 - all.0 > EXPLOSIVE * (early.1 - early.0)
        };
        let is_sound =
            path.values.iter().all(|x| all_finite(x)) && (is_answer || !states().any(explodes));
        is_sound.then_some(path)
    }
}
