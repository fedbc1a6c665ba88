//! The derivatives of functions of time, at fixed times.

use crate::api::solution::point::Point;
use crate::model::dynamics::Pins;
use crate::model::family::Role;
use crate::model::mesh::Grid;
use crate::model::radau::combine;

/// How far each knot of each mesh moves in time. `tangents` has the derivative of every slot.
fn knot_moves(answer: &Point, tangents: &[f64]) -> Vec<Vec<f64>> {
    let pins = answer.definition.transcript.iter().flat_map(|x| &x.1.pins);
    let moves = |((start, pins), grid): (&Pins, &Grid)| {
        let mut moves = vec![0.0];
        for &(knot, slot) in pins {
            let (first, mesh) = (moves.len() - 1, &grid.mesh);
            let (before, after) = (moves[first], tangents[slot as usize]);
            let share =
                |k: usize| (mesh.knot(k) - mesh.knot(first)) / (mesh.knot(knot) - mesh.knot(first));
            moves.extend((first + 1..=knot).map(|k| before + share(k) * (after - before)));
        }
        moves
            .iter()
            .map(|own| own + tangents[*start as usize])
            .collect()
    };
    pins.zip(&answer.grids).map(moves).collect()
}

/// A point of a mesh moves with a free end or a switch, and `slopes` has the derivatives as seen from
/// there. This takes off what the motion adds: `ẋ·δt` of a value, and for a dual also the change of
/// its weight.
pub fn hold_times(answer: &Point, tangents: &[f64], slopes: &mut Point) {
    let moves = knot_moves(answer, tangents);
    for (role, is_dual, list) in [
        (Role::Variable, false, &mut slopes.variables),
        (Role::Let, false, &mut slopes.lets),
        (Role::Constraint, false, &mut slopes.constraints),
        (Role::Variable, true, &mut slopes.bound_duals),
        (Role::Constraint, true, &mut slopes.duals),
    ] {
        for family in answer.definition.families(role) {
            let Some((timing, paths)) = family
                .timing
                .as_ref()
                .zip(answer.trajectories(family, is_dual))
            else {
                continue;
            };
            for (series, path) in timing.series.iter().zip(&paths) {
                let Some(clock) = series.clock else { continue };
                let (grid, moves) = (&path.grid, &moves[clock]);
                let weighed = if series.is_stretched {
                    &timing.planned[clock]
                } else {
                    grid
                };
                let points = grid
                    .mesh
                    .each_point()
                    .zip(weighed.weights())
                    .skip(grid.mesh.points() - series.len);
                for (slope, ((k, i), weight)) in list[family.elements.start + series.first..]
                    .iter_mut()
                    .zip(points)
                {
                    let (rule, mut own) =
                        (grid.mesh.rule(k), path.values[grid.mesh.nodes(k)].to_vec());
                    if !path.is_state {
                        own[0] = combine(&rule.control.at(0.0), &own, 1.0);
                    }
                    let (length, growth) =
                        (grid.span * grid.mesh.width(k), moves[k + 1] - moves[k]);
                    let carried = combine(&rule.derivative[i], &own, 0.0)
                        * (moves[k] + rule.nodes[i] * growth)
                        / length;
                    *slope -= match (is_dual, series.is_stretched) {
                        _ if moves[k] == 0.0 && growth == 0.0 => 0.0,
                        (false, _) => carried,
                        (true, true) => weight * carried,
                        (true, false) => weight * (carried + own[i] * growth / length),
                    };
                }
            }
        }
    }
    slopes.grids.clone_from(&answer.grids);
}
