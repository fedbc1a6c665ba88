//! How large each part of a problem is.

use std::f64::consts::SQRT_2;

/// No size has a binary exponent beyond this, so that a product of three cannot overflow.
const EXTREME_EXPONENT: i32 = 330;

#[derive(Debug, Default)]
pub struct Scales {
    /// What counts as one scale factor of each variable.
    pub variables: Vec<f64>,
    /// How much each row, and the objective, changes over such a move.
    pub rows: Vec<f64>,
    pub objective: f64,
    /// The rows, in order, that hold but for dust, whatever the variables. A solver leaves them out.
    pub idle_rows: Vec<usize>,
}

impl Scales {
    pub fn copy_from(&mut self, other: &Self) {
        self.variables.clone_from(&other.variables);
        self.rows.clone_from(&other.rows);
        self.idle_rows.clone_from(&other.idle_rows);
        self.objective = other.objective;
    }

    /// The largest factor between a size and its counterpart in `other`.
    pub fn distance(&self, other: &Self) -> f64 {
        let variables = self.variables.iter().zip(&other.variables);
        let pairs = variables.chain(self.rows.iter().zip(&other.rows));
        let pairs = pairs.chain([(&self.objective, &other.objective)]);
        pairs.fold(1.0, |most, (a, b)| (a / b).max(b / a).max(most))
    }
}

/// The binary exponent of the power of two nearest to a positive `size`.
#[inline]
pub fn exponent(size: f64) -> i32 {
    let biased = ((SQRT_2 * size).to_bits() >> (f64::MANTISSA_DIGITS - 1)) as i32;
    (biased - (f64::MAX_EXP - 1)).clamp(-EXTREME_EXPONENT, EXTREME_EXPONENT)
}

#[inline]
pub fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + f64::MAX_EXP - 1) as u64) << (f64::MANTISSA_DIGITS - 1))
}

/// The power of two nearest to `size`, or `otherwise` if that is zero.
#[inline]
pub fn rounded(size: f64, otherwise: f64) -> f64 {
    if size > 0.0 {
        power_of_two(exponent(size))
    } else {
        otherwise
    }
}

#[cfg(test)]
#[test]
fn rounding_commutes_with_a_change_of_unit() {
    assert_eq!(
        [0.0, 0.7, 0.71, 5.0].map(|size| rounded(size, 9.0)),
        [9.0, 0.5, 1.0, 4.0]
    );
    let unit = 2.0_f64.powi(-70);
    assert_eq!(rounded(unit * 23.0, 0.0), unit * rounded(23.0, 0.0));
}
