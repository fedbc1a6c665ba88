//! Controls that are angles. A solver may leave each point on a turn of its own, and no polynomial fits that.

use std::f64::consts::TAU;

use super::instant::Instant;
use super::path::Path;

/// A full turn, in radians and in degrees.
const TURNS: [f64; 2] = [TAU, 360.0];
/// Rows are the same if they agree to this fraction of what a part of a turn changes.
const SAME: f64 = 1e-9;

/// The turn that leaves all rows as they are at the instant's point, if a column has one.
pub fn turn(instant: &mut Instant, column: usize, time: f64) -> Option<f64> {
    let (value, rows) = (instant.columns[column], instant.rows.clone());
    let mut changes = |step: f64| {
        instant.columns[column] = value + step;
        instant.evaluate(time);
        Vec::from_iter(
            instant
                .rows
                .iter()
                .zip(&rows)
                .map(|(new, old)| (new - old).abs()),
        )
    };
    let found = TURNS.into_iter().find(|&turn| {
        let (part, whole) = (changes(0.17 * turn), changes(turn));
        part.iter().any(|&x| x > 0.0)
            && part
                .iter()
                .zip(whole)
                .all(|(part, whole)| whole <= SAME * part)
    });
    changes(0.0);
    found
}

impl Path {
    /// Puts each value of an angle on the turn that is nearest to the value before, if its bounds allow.
    pub fn unwrap(&mut self, j: usize, turn: f64, (lower, upper): (f64, f64)) {
        let values = &mut self.values[j];
        for at in 2..values.len() {
            let nearest = values[at] - turn * ((values[at] - values[at - 1]) / turn).round();
            values[at] = if (lower..=upper).contains(&nearest) {
                nearest
            } else {
                values[at]
            };
        }
        if (values[0] - values[1]).abs() > 0.5 * turn {
            values[0] = values[1];
        }
    }
}
