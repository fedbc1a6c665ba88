//! When an unconstrained run has arrived.

use super::descent::Descent;
use crate::line_search::{Objective, Unpenalised};
use crate::solvers::driver::{Failure, Monitor};
use crate::solvers::verify::POLISH;

/// After a refusal, the check of optimality waits for the gradient to fall by the factor that was
/// missing, kept within these limits.
const NEXT_CHECK: (f64, f64) = (1e-3, 0.5);

pub struct Judge {
    /// The check of optimality is asked only when the gradient is below this.
    threshold: f64,
    /// The latest point that passed with a faint objective, while the run goes on to polish it.
    passed: Option<Vec<f64>>,
    /// The iteration at which polishing ends, once it is known.
    deadline: Option<usize>,
}

impl Judge {
    pub fn new(descent: &Descent, monitor: &Monitor<'_>) -> Self {
        let (settings, scale) = (monitor.settings(), descent.point().steepness.max(1.0));
        Self {
            threshold: scale * settings.target_tolerance(),
            passed: None,
            deadline: settings.tolerance.map(|_| 0),
        }
    }

    pub fn is_stationary(
        &mut self,
        descent: &Descent,
        f: &mut Unpenalised<'_>,
        monitor: &mut Monitor<'_>,
    ) -> bool {
        let point = descent.point();
        let tolerance = monitor.settings().target_tolerance();
        // On a quadratic the gradient tells all. Elsewhere it can be small on the floor of a
        // valley that still falls.
        if point.steepness > self.threshold || (!f.is_quadratic() && descent.is_gaining(tolerance))
        {
            return false;
        }
        let residuals = monitor.verifier().measure(f.0, &point.x, &[]);
        if residuals.within(tolerance) {
            let is_solved = f.is_quadratic() && monitor.iterations() > 0;
            let polishes = !is_solved && descent.is_faint() && self.has_time_to_polish(monitor);
            self.passed = polishes.then(|| point.x.clone());
            return !polishes;
        }
        let missing = tolerance / residuals.stationarity();
        self.threshold = point.steepness * NEXT_CHECK.0.max(missing).min(NEXT_CHECK.1);
        false
    }

    fn has_time_to_polish(&mut self, monitor: &Monitor<'_>) -> bool {
        let (now, limit) = (monitor.iterations(), monitor.settings().max_iterations);
        now < *self.deadline.get_or_insert(limit.min(now + POLISH.steps))
    }

    /// Whether polishing has just run out of time or `stalled`. The descent is then at an
    /// acceptable point: its own, or else the last one that passed.
    pub fn ends_polishing(
        &mut self,
        descent: &mut Descent,
        f: &mut Unpenalised<'_>,
        monitor: &mut Monitor<'_>,
        stalled: bool,
    ) -> Result<bool, Failure> {
        let is_over = stalled || Some(monitor.iterations()) >= self.deadline;
        let Some(passed) = self.passed.take_if(|_| is_over) else {
            return Ok(false);
        };
        let acceptable = monitor.settings().acceptable_tolerance();
        let residuals = monitor.verifier().measure(f.0, &descent.point().x, &[]);
        if descent.has_risen() || !residuals.within(acceptable) {
            descent.restart(f, &passed)?;
        }
        Ok(true)
    }
}
