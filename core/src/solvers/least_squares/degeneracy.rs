//! Tells a valley of minima from one that only levels out.
//!
//! Far from its fit a model can turn into a simpler one, as `a·exp(−bx) + c` turns into a line when
//! `a` grows and `b` shrinks. The objective then falls by less than any tolerance, though not to a
//! minimum. A symmetry, such as the freedom to move every camera, leaves as flat a valley, but it
//! makes the Jacobian singular everywhere, and so at the model's start too.

use super::descent::Descent;
use super::squares_of;
use crate::linalg::vector::greater;
use crate::nlp::problem::Problem;

/// A direction is flat if one scale factor changes Gauss-Newton's model by less than this fraction of the
/// squares.
const FLAT: f64 = 1e-6;
/// The curvature that Gauss-Newton leaves out makes a minimum of it from this fraction on. Up to that
/// one it shows a straight and level valley, as where two terms of a model have become the same.
const HOLDING: f64 = 1e-3;
const STRAIGHT: f64 = 1e-12;
/// A step with this damping corrects the residuals in all but the flat directions.
const ACROSS_THE_VALLEY: f64 = 1e-16;
/// The Jacobian has lost rank if its least eigenvalue is this fraction of that at the start.
const LOST: f64 = 1e-3;
/// A variable is part of a direction if it moves this fraction as far as the foremost.
const PROMINENT: f64 = 0.1;

/// The variables along which the model has degenerated at the present point, if it has.
pub fn find(
    descent: &mut Descent,
    problem: &mut dyn Problem,
    typical: &[f64],
) -> Option<Vec<usize>> {
    if !descent.system.has_been_ill_conditioned() {
        return None;
    }
    let mut direction = vec![0.0; typical.len()];
    if descent.system.damping > 0.0 {
        descent.system.factor(&descent.model, 0.0);
    }
    let weakness = descent.system.weakest(&mut direction);
    let shares: Vec<f64> = (direction.iter().zip(&descent.point.x).zip(typical))
        .map(|((d, x), &size)| d.abs() / greater(x.abs(), size))
        .collect();
    let reach = shares.iter().copied().fold(0.0, greater);
    let scale = descent.model.size * reach * reach;
    // Squares that are all rounding are at their least.
    if descent.model.size <= descent.model.noise
        || descent.model.curvature(&direction) >= FLAT * scale
    {
        return None;
    }
    let curvature = omitted_curvature(descent, problem, &direction) / scale;
    if curvature >= HOLDING || curvature.abs() <= STRAIGHT {
        return None;
    }
    let has_lost_rank = weakness < LOST * weakness_at_start(descent, problem, &mut direction)?;
    has_lost_rank.then(|| {
        (0..shares.len())
            .filter(|&j| shares[j] > PROMINENT * reach)
            .collect()
    })
}

/// It is taken on the floor of the valley, since it is swamped a rounding away from there.
fn omitted_curvature(descent: &mut Descent, problem: &mut dyn Problem, direction: &[f64]) -> f64 {
    let Descent {
        point,
        model,
        system,
        ..
    } = descent;
    let (mut step, mut slopes): (Vec<f64>, _) = (
        model.gradient.iter().map(|slope| -slope).collect(),
        point.residuals.clone(),
    );
    system.factor_evenly(model, ACROSS_THE_VALLEY);
    system.solve(&mut step);
    system.factor(model, 0.0);
    model
        .pattern
        .add_product(&model.jacobian, &step, &mut slopes);
    (slopes.iter_mut().zip(&model.weights)).for_each(|(slope, weight)| *slope *= weight);
    squares_of(problem).curvature_along(&point.x, &slopes, direction)
}

/// Leaves the model and the factors as they were.
fn weakness_at_start(
    descent: &mut Descent,
    problem: &mut dyn Problem,
    room: &mut [f64],
) -> Option<f64> {
    let Descent {
        point,
        trial,
        model,
        system,
        ..
    } = descent;
    let is_held: Vec<bool> = (0..room.len()).map(|j| system.is_held(j)).collect();
    trial.x.clone_from(&problem.domain().start);
    trial.evaluate(problem);
    let mut weakness_at = |point| {
        model.centre(problem, point).then(|| {
            system.hold_only(model, |j| is_held[j]);
            system.factor(model, 0.0);
            system.weakest(room)
        })
    };
    let weakness = weakness_at(trial);
    weakness_at(point);
    weakness
}
