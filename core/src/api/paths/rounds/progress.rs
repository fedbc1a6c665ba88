//! The best answer so far, and when refinement has run away.

use crate::api::paths::words::Worst;
use crate::api::solution::point::Point;
use crate::collocation::path::Iterate;

const MOST_ROUNDS: usize = 40;
/// Refinement has run away if the error has not halved in so many rounds, while the mesh has doubled.
const PATIENCE: usize = 6;
/// A mesh counts as having at least so many values for that, since a small one doubles in any case.
const FEWEST_VALUES: usize = 500;
/// An error that grows by this factor is of a feature that earlier meshes did not show.
const DISCOVERY: f64 = 100.0;
/// Two meshes that differ by this multiple of the tolerance, and come no nearer, differ by rounding.
const HOPELESS: f64 = 30.0;
/// The most values on all meshes together, unless the first meshes have a tenth of that.
const MOST_VALUES: usize = 400_000;

#[derive(Default)]
pub struct Progress {
    /// The least error with its point. A point of a failed solve has an error of 0.
    pub best: Option<(Worst, Point)>,
    /// The error when it last halved, if it has since a restart, and the round after that.
    mark: (Option<f64>, usize),
    /// The number of values in each round, and the difference that each verification has found.
    sizes: Vec<usize>,
    differences: Vec<f64>,
}

impl Progress {
    /// Begins a round, unless refinement is getting nowhere.
    pub fn begin(&mut self, iterate: &Iterate) -> bool {
        let paths = iterate.paths.iter();
        let size = paths
            .map(|path| path.values.len().max(1) * path.mesh().points())
            .sum();
        let round = self.sizes.len();
        self.sizes.push(size);
        let is_spent = round == MOST_ROUNDS || size > MOST_VALUES.max(10 * self.sizes[0]);
        let has_run_away = round >= self.mark.1 + PATIENCE
            && size > 2 * self.sizes[self.mark.1].max(FEWEST_VALUES);
        let is_hopeless =
            matches!(self.differences[..], [.., a, b, c] if b.min(c) > 0.5 * a && c > HOPELESS);
        !(is_spent || has_run_away || is_hopeless)
    }

    /// The errors to come are not to be compared with those so far.
    pub fn restart(&mut self) {
        self.mark = (None, self.sizes.len());
    }

    /// The first verification sees errors that no estimate has, so it restarts too.
    pub fn note_difference(&mut self, difference: f64) {
        if self.differences.is_empty() {
            self.restart();
            self.best = None;
        }
        self.differences.push(difference);
    }

    pub fn note(&mut self, worst: Worst, point: Point) {
        let error = worst.finding.error;
        if self
            .mark
            .0
            .is_none_or(|mark| error < 0.5 * mark || error > DISCOVERY * mark)
        {
            self.mark = (Some(error), self.sizes.len());
        }
        let least = self.best.as_ref().map_or(0.0, |best| best.0.finding.error);
        if least == 0.0 || error < 2.0 * least {
            self.best = Some((worst, point));
        }
    }
}
