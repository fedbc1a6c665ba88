//! Scales steep functions down and slight ones up. The verifier never sees these scales.

use super::run::Run;
use super::start::{COLD_MARGIN, inside};
use super::workspace::Workspace;
use crate::linalg::vector::max_norm;
use crate::problem::Domain;
use crate::solvers::verify::{greater, reach, scatter};

/// Functions are scaled down until no slope is steeper than this.
const STEEPEST: f64 = 100.0;
/// No function is scaled by less than the first figure, or up if it varies by less than the second.
const EXTREMES: (f64, f64) = (1e-30, 1e-100);
/// The distance of the probe, as a share of each variable's reach.
const PROBE: f64 = 0.5;

impl Run<'_, '_> {
    /// Chooses the scales from the plain values and slopes at the point, and lists the limits.
    /// A slope can vanish by chance, so a function is slight only if it is so some way off too.
    pub fn choose_scales(&mut self) {
        let (space, domain) = (&mut *self.space, self.problem.domain());
        for (j, (probe, &x)) in space
            .trial
            .w
            .iter_mut()
            .zip(&space.point.w)
            .take(space.layout.n)
            .enumerate()
        {
            let moved = x + PROBE * scatter(j, 0) * reach(domain, j, x);
            *probe = inside(moved, (domain.lower[j], domain.upper[j]), COLD_MARGIN);
        }
        self.scale_objective();
        self.scale_rows();
        self.space.layout.list_limits(self.problem.domain());
        self.space.resize();
    }

    fn scale_objective(&mut self) {
        let Workspace {
            layout,
            point,
            trial,
            gradient,
            spare,
            ..
        } = &mut *self.space;
        let mut change = variation(
            self.problem.domain(),
            &point.w,
            gradient.iter().copied().enumerate(),
        );
        if change < 1.0 {
            let there = &mut spare[..layout.n];
            self.problem.gradient(&trial.w[..layout.n], there);
            change = change.max(variation(
                self.problem.domain(),
                &point.w,
                there.iter().copied().enumerate(),
            ));
        }
        layout.objective_scale = scale(max_norm(gradient), change);
        gradient
            .iter_mut()
            .for_each(|g| *g *= layout.objective_scale);
    }

    fn scale_rows(&mut self) {
        let Workspace {
            layout,
            point,
            trial,
            kkt,
            ..
        } = &mut *self.space;
        let mut probed = false;
        for (i, &value) in point.residuals.iter().enumerate() {
            let domain = self.problem.domain();
            // A row that is flat here may still have to travel as far as its limits.
            let limits = [domain.row_lower[i], domain.row_upper[i]].into_iter();
            let distances = limits.map(|limit| (limit - value).abs());
            let distance = distances.filter(|d| d.is_finite()).fold(0.0, greater);
            let mut change = greater(distance, variation(domain, &point.w, kkt.row(i)));
            if change < 1.0 && !self.problem.is_linear_row(i) {
                if !std::mem::replace(&mut probed, true) {
                    self.problem
                        .constraints(&trial.w[..layout.n], &mut trial.residuals);
                }
                change = change.max((trial.residuals[i] - value).abs());
            }
            layout.row_scales[i] = scale(
                max_norm(&kkt.jacobian_values()[kkt.jacobian.span(i)]),
                change,
            );
        }
        kkt.scale_jacobian(&layout.row_scales);
    }

    /// The scaled objective's first-order change over a large move of every variable, or one if
    /// that is more.
    pub fn stake(&self) -> f64 {
        let (domain, x) = (self.problem.domain(), self.space.x());
        let changes = self
            .space
            .gradient
            .iter()
            .enumerate()
            .map(|(j, g)| g.abs() * reach(domain, j, x[j]));
        changes.sum::<f64>().max(1.0)
    }
}

/// The first-order change of a function with these slopes over a large move of one variable.
fn variation(domain: &Domain, x: &[f64], slopes: impl Iterator<Item = (usize, f64)>) -> f64 {
    slopes.fold(0.0, |most, (j, slope)| {
        greater(slope.abs() * reach(domain, j, x[j]), most)
    })
}

/// The factor for a function with this steepest slope and this change over a large move.
fn scale(steepest: f64, change: f64) -> f64 {
    if steepest > STEEPEST {
        (STEEPEST / steepest).max(EXTREMES.0)
    } else if (EXTREMES.1..1.0).contains(&change) {
        1.0 / change
    } else {
        1.0
    }
}
