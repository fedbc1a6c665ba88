//! Chamberlain, Powell, Lemaréchal and Pedersen's watchdog. In a curved valley a whole Newton step
//! climbs the wall and the next ones come down far ahead, so a few are taken on trust.

use super::filter::Baseline;
use super::run::Run;
use super::workspace::Workspace;

/// The steps that may follow a refused one before the run returns to where it was.
const LEASH: usize = 6;
/// The refusals before the first trust. Each disappointment doubles their number.
const FIRST_WAIT: usize = 3;

#[derive(Debug)]
pub struct Watchdog {
    /// What the steps on trust have to beat, and how many remain.
    watch: Option<(Baseline, usize)>,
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

    /// Moves along the step by the filter's leave or on trust. `false` if it cannot.
    pub fn search(&mut self, run: &mut Run<'_, '_>) -> bool {
        let baseline = run.baseline();
        if run.take_longest(&baseline) {
            return true;
        }
        self.refusals += 1;
        let pure = run.shift.current == 0.0 && baseline.length == 1.0;
        if self.refusals > self.wait && pure && run.take_step_on_trust() {
            self.watch = Some((baseline, LEASH));
            return true;
        }
        run.backtrack(baseline)
    }

    /// Takes the next step on trust, if one was `found`, or else goes back.
    pub fn follow(&mut self, run: &mut Run<'_, '_>, found: bool) {
        let Some((baseline, left)) = self.watch.take() else {
            return;
        };
        let length = run.longest_length();
        if found && run.try_length(length) {
            if run.accept(&baseline, length) {
                self.wait /= 2;
                return;
            }
            if left > 1 && run.move_to_trial() {
                run.move_duals(length);
                self.watch = Some((baseline, left - 1));
                return;
            }
        }
        run.return_to_anchor();
        (self.refusals, self.wait) = (0, 2 * self.wait + 2);
    }
}

impl Run<'_, '_> {
    /// Takes the longest step without asking the filter, and drops the anchor where it was.
    pub fn take_step_on_trust(&mut self) -> bool {
        let length = self.longest_length();
        if !(self.try_length(length) && self.move_to_trial()) {
            return false;
        }
        let Workspace {
            anchor,
            trial,
            duals,
            ..
        } = &mut *self.space;
        std::mem::swap(&mut anchor.0, trial);
        anchor.1.y.copy_from_slice(&duals.y);
        anchor.1.z.copy_from_slice(&duals.z);
        self.move_duals(length);
        true
    }

    pub fn return_to_anchor(&mut self) {
        let Workspace {
            anchor,
            point,
            duals,
            ..
        } = &mut *self.space;
        std::mem::swap(&mut anchor.0, point);
        std::mem::swap(&mut anchor.1, duals);
        self.differentiate();
    }
}
