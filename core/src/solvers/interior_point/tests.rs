//! The ingredients that need a problem, each by itself.

use std::sync::Arc;

use super::barrier_update::Barrier;
use super::inertia_correction::InertiaCorrection;
use super::initial_point;
use super::iterate::Iterate;
use super::kkt_system::{DualRegularisation, KktSystem};
use crate::linalg::pattern::Pattern;
use crate::nlp::kkt_matrix::Inertia;
use crate::nlp::problem::{Domain, Problem};

/// `min (x² + curvature·y²)/2` subject to `x + y = 2`.
struct Saddle {
    curvature: f64,
    domain: Domain,
}

impl Problem for Saddle {
    fn domain(&self) -> &Domain {
        &self.domain
    }

    fn is_quadratic(&self) -> bool {
        true
    }

    fn is_linear_row(&self, _: usize) -> bool {
        true
    }

    fn objective(&mut self, x: &[f64]) -> f64 {
        0.5 * (x[0] * x[0] + self.curvature * x[1] * x[1])
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.hessian_product(x, gradient);
        self.objective(x)
    }

    fn constraints(&mut self, x: &[f64], values: &mut [f64]) {
        values[0] = x[0] + x[1];
    }

    fn jacobian_pattern(&self) -> Arc<Pattern> {
        Arc::new(Pattern::from_rows(2, vec![0, 2], vec![0, 1]))
    }

    fn jacobian(&mut self, _: &[f64], values: &mut [f64]) {
        values.fill(1.0);
    }

    fn hessian_cost(&self) -> usize {
        2
    }

    fn hessian_pattern(&self) -> Arc<Pattern> {
        Arc::new(Pattern::from_rows(2, vec![0, 1, 2], vec![0, 1]))
    }

    fn hessian(&mut self, _: &[f64], sigma: f64, _: &[f64], values: &mut [f64]) {
        self.hessian_product(&[sigma; 2], values);
    }

    fn prepare_products(&mut self, _: &[f64], _: f64, _: &[f64]) {}

    fn hessian_product(&mut self, v: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&[v[0], self.curvature * v[1]]);
    }

    fn curvatures(&mut self, out: &mut [f64]) {
        out.copy_from_slice(&[1.0, self.curvature.abs()]);
    }
}

/// The problem with `y ≥ floor`, and the iterate and the loaded system at the origin.
fn at_origin(curvature: f64, floor: f64) -> (Saddle, Iterate, KktSystem) {
    let domain = Domain {
        lower: vec![f64::NEG_INFINITY, floor],
        upper: vec![f64::INFINITY; 2],
        row_lower: vec![2.0],
        row_upper: vec![2.0],
        start: vec![0.0; 2],
        ..Domain::default()
    };
    let mut problem = Saddle { curvature, domain };
    let (mut iterate, mut kkt) = (Iterate::new(&problem), KktSystem::new(&problem).unwrap());
    assert!(initial_point::find(
        &mut problem,
        &mut iterate,
        &[0.0; 2],
        0.0
    ));
    assert!(initial_point::complete(&mut problem, &mut iterate, 0.0));
    iterate.errors(1.0);
    kkt.load(&mut problem, &iterate, 1.0, 0.0);
    (problem, iterate, kkt)
}

fn assert_near(found: &[f64], expected: &[f64]) {
    let agrees = found
        .iter()
        .zip(expected)
        .all(|(a, b)| (a - b).abs() < 1e-9);
    assert!(agrees, "found {found:?}, expected {expected:?}");
}

const EXACT: DualRegularisation = DualRegularisation::Relative(0.0);

#[test]
fn one_newton_step_solves_a_quadratic_programme_with_equations() {
    let (_, iterate, mut kkt) = at_origin(3.0, f64::NEG_INFINITY);
    assert_eq!(kkt.factor(&iterate, 0.0, EXACT), Inertia::Correct);
    kkt.solve(&iterate, 0.0);
    assert_near(&kkt.step.w, &[1.5, 0.5, 0.0]);
    assert_near(&kkt.step.y, &[-1.5]);
}

/// Restoration's step: the minimiser of `‖r‖²/2δ` plus the objective, `x = y = 2/(2 + δ)`.
#[test]
fn a_penalty_leaves_part_of_the_violation() {
    let (_, iterate, mut kkt) = at_origin(1.0, f64::NEG_INFINITY);
    kkt.factor(&iterate, 0.0, DualRegularisation::Penalty(2.0));
    kkt.solve(&iterate, 0.0);
    assert_near(&kkt.step.w, &[0.5, 0.5]);
}

/// Along the row the curvature is `1 + curvature`, and δw adds to it twice.
#[test]
fn only_negative_curvature_along_the_rows_is_corrected() {
    for (curvature, needed) in [(-0.5, 0.0), (-3.0, 1.0)] {
        let (_, iterate, mut kkt) = at_origin(curvature, f64::NEG_INFINITY);
        assert!(InertiaCorrection::default().find_step(&mut kkt, &iterate, 0.0, EXACT));
        assert!(
            (needed..=100.0 * needed).contains(&kkt.shift),
            "{}",
            kkt.shift
        );
    }
}

#[test]
fn a_step_stops_short_of_a_bound_and_can_be_taken_back() {
    let (mut problem, mut iterate, mut kkt) = at_origin(1.0, -1.0);
    kkt.step.w.copy_from_slice(&[6.0, -4.0, 0.0]);
    assert!(iterate.step_tentatively(&mut problem, &kkt.step, Barrier::new(0.1)));
    assert_near(iterate.x(), &[1.485, -0.99]);
    assert_near(&[iterate.errors(1.0).primal], &[1.505]);
    iterate.take_back(&mut problem);
    assert_eq!(iterate.x(), [0.0, 0.0]);
}
