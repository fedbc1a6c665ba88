//! The watchdog of Chamberlain, Powell, Lemaréchal and Pedersen (1982). In a curved valley a whole
//! Newton step climbs the wall and the next ones come down far ahead, so a few are taken untested.

use super::filter::Reference;
use super::trials::Trials;

/// The steps that may follow a refused one before the run returns to where it was.
const WATCHDOG_TRIALS: usize = 6;
/// The refusals before the first such sequence. Each disappointment doubles their number.
const FIRST_WAIT: usize = 3;

#[derive(Debug)]
pub struct Watchdog {
    /// What the untested steps have to beat, and how many remain.
    watch: Option<(Reference, usize)>,
    refusals: usize,
    wait: usize,
}

impl Watchdog {
    pub fn new() -> Self {
        Self {
            watch: None,
            refusals: 0,
            wait: FIRST_WAIT,
        }
    }

    pub fn is_watching(&self) -> bool {
        self.watch.is_some()
    }

    /// Moves along the step, by the filter's leave or untested. `false` if it cannot.
    pub fn search(&mut self, trials: &mut Trials<'_>) -> bool {
        let (reference, length) = (trials.reference(), trials.longest());
        if trials.take_longest(&reference, length) {
            return true;
        }
        self.refusals += 1;
        let is_newton = trials.kkt.shift == 0.0 && length == 1.0;
        if self.refusals > self.wait && is_newton && trials.take_tentatively() {
            self.watch = Some((reference, WATCHDOG_TRIALS));
            return true;
        }
        trials.take_shorter(&reference, length)
    }

    /// Takes the next untested step, if there is one, or else goes back.
    pub fn follow(&mut self, trials: &mut Trials<'_>, has_step: bool) {
        let Some((reference, left)) = self.watch.take() else {
            return;
        };
        let length = trials.longest();
        if has_step && trials.evaluate(length) {
            if trials.accept(&reference, 1.0, length) {
                self.wait /= 2;
                return;
            }
            if left > 1 && trials.iterate.move_to_trial(trials.problem) {
                trials
                    .iterate
                    .move_duals(&trials.kkt.step, length, trials.barrier);
                self.watch = Some((reference, left - 1));
                return;
            }
        }
        trials.iterate.take_back(trials.problem);
        (self.refusals, self.wait) = (0, 2 * self.wait + 2);
    }
}
