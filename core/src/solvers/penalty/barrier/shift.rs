//! Finds the least shift of the Hessian that gives a usable step.

use super::kkt::Curvature;
use super::run::Run;
use super::step::Softness;

/// The first shift tried on an indefinite Hessian, and the range of all.
const FIRST_SHIFT: f64 = 1e-4;
const SHIFTS: (f64, f64) = (1e-200, 1e200);
/// A search starts from the last shift times `FALL`, and rises by `RISE`, or by `FIRST_RISE` if
/// there is no last one.
const FALL: f64 = 1.0 / 3.0;
const RISE: f64 = 8.0;
const FIRST_RISE: f64 = 100.0;
/// An inherited shift that leaves a relative step below the first figure is out of date, and is
/// cut by the second.
const STALE: (f64, f64) = (1e-8, 1e-4);
/// A relative step beyond this comes from a pivot that is zero but for rounding.
const WILD_STEP: f64 = 1e18;
/// Multiples of the allowed residual: beyond the first a solve calls for pivoting, beyond the
/// second for other padding, and beyond the third it is of no use.
const INACCURACY: (f64, f64, f64) = (10.0, 1e3, 1e6);
const MOST_REPADDINGS: usize = 3;
/// Rows that rounding makes singular are softened by this factor at a time, up to the second.
const SOFTENING: (f64, f64) = (100.0, 1e6);
/// Added to the diagonal of a pinned variable when its own row is too soft to hold it.
const RIGID: f64 = 1e30;

/// The multiple of [`Run::metric`] that is added to the Hessian.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shift {
    /// That of the latest factorisation.
    pub current: f64,
    /// The latest that was needed.
    last: f64,
    /// The least to use, which damps steps that the model cannot be trusted with.
    pub least: f64,
}

impl Shift {
    fn raise(&mut self) {
        self.current = match (self.current, self.last) {
            (0.0, 0.0) => FIRST_SHIFT,
            (current, 0.0) => FIRST_RISE * current,
            (current, last) if current < FALL * last => (FALL * last).max(SHIFTS.0),
            (current, _) => RISE * current,
        };
    }
}

impl Run<'_, '_> {
    /// How strongly the shift acts on variable `j`: less on large ones, which have further to go.
    pub fn metric(&self, j: usize) -> f64 {
        1.0 / self.space.point.w[j].abs().max(1.0)
    }

    /// Finds the step that removes the targets and descends. `false` if no shift gives one.
    pub fn find_step(&mut self, softness: Softness) -> bool {
        self.space.aims.fill(self.mu);
        self.shift.current = self.shift.least;
        while self.shift_until_usable(softness) {
            let Shift {
                current,
                last,
                least,
            } = self.shift;
            if current <= least {
                return true;
            }
            self.shift.last = current;
            if current > FALL * last
                || least > 0.0
                || current <= SHIFTS.0
                || self.space.step.size >= STALE.0
            {
                return true;
            }
            self.shift.last *= STALE.1;
            self.shift.current = 0.0;
            self.shift.raise();
        }
        false
    }

    fn shift_until_usable(&mut self, softness: Softness) -> bool {
        let (mut softening, mut repaddings) = (1.0, 0);
        while self.shift.current <= SHIFTS.1 {
            let curvature = self.factor(softness, softening);
            let mut blames_rows = curvature == Curvature::Singular;
            if curvature == Curvature::Positive {
                let padding = self.space.kkt.padding;
                let error = self.space.solve(self.mu, softness);
                let kkt = &mut self.space.kkt;
                let beyond = |limit: f64| error > limit || error.is_nan();
                if beyond(INACCURACY.0) && kkt.start_pivoting() {
                    continue;
                }
                if beyond(INACCURACY.1) && kkt.padding != padding && repaddings < MOST_REPADDINGS {
                    repaddings += 1;
                    continue;
                }
                let best_possible = kkt.pivots() || softening > 1.0;
                blames_rows = beyond(if best_possible {
                    f64::MAX
                } else {
                    INACCURACY.2
                });
                if !blames_rows && self.space.step.size < WILD_STEP {
                    return true;
                }
            }
            if blames_rows {
                softening = (softening * SOFTENING.0).min(SOFTENING.1);
            }
            self.shift.raise();
        }
        false
    }

    fn factor(&mut self, softness: Softness, softening: f64) -> Curvature {
        let n = self.space.layout.n;
        self.space.kkt.diagonal[..n].copy_from_slice(&self.space.stiffness[..n]);
        if self.shift.current > 0.0 {
            for j in 0..n {
                self.space.kkt.diagonal[j] += self.shift.current * self.metric(j);
            }
        }
        let space = &mut *self.space;
        for &(j, _) in &space.layout.pins {
            space.kkt.diagonal[j] += match softness {
                Softness::Uniform(_) => RIGID,
                Softness::Relative(_) => 1.0,
            };
        }
        for (row, &fixed) in (n..).zip(&space.layout.is_equation) {
            let size = space.kkt.sizes[row];
            let own = match softness {
                Softness::Uniform(delta) => delta,
                Softness::Relative(delta) => {
                    softening * delta * if size > 0.0 { size } else { 1.0 }
                }
            };
            space.kkt.diagonal[row] = -own
                - if fixed {
                    0.0
                } else {
                    1.0 / space.stiffness[row]
                };
        }
        space.kkt.factor()
    }
}
