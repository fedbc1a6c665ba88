//! The ingredients that need a problem, each by itself.

use super::barrier_update::Barrier;
use super::inertia_correction::InertiaCorrection;
use super::initial_point;
use super::iterate::Iterate;
use super::kkt_system::{DualRegularisation, KktSystem};
use crate::nlp::kkt_matrix::Inertia;
use crate::nlp::planted::{Planted, diagonal};

/// `min (x² + curvature·y²)/2` subject to `x + y = 2` and `y ≥ floor`, with the iterate and the loaded
/// system at the origin.
fn at_origin(curvature: f64, floor: f64) -> (Planted, Iterate, KktSystem) {
    let (h, row) = (
        diagonal(2, |j| [1.0, curvature][j]),
        vec![(0, 1.0), (1, 1.0)],
    );
    let mut problem = Planted::new(&h, &vec![row], vec![0.0; 2], vec![0.0]);
    let domain = &mut problem.domain;
    (domain.lower[1], domain.row_lower[0], domain.row_upper[0]) = (floor, 2.0, 2.0);
    domain.start = vec![0.0; 2];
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
