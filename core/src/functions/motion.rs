//! Headings, and steps of differential equations.

use std::array::from_fn;
use std::f64::consts::{PI, TAU};

use super::lift::floor;
use crate::graph::kernel::call::Real;

/// The angle from −π to π that points the same way.
pub fn wrap_angle<T: Real>(angle: T) -> T {
    angle + floor((-angle + PI) / TAU) * TAU
}

/// One step of length `h` from `x` along ẋ = `rates(x)`, by the classical Runge-Kutta method of
/// order four. `h` is an `f64`, or a `T` if the time is itself a variable.
///
/// ```
/// use vincolo::{Real, functions::rk4};
///
/// fn pendulum<T: Real>(x: [T; 2], torque: T) -> [T; 2] {
///     rk4(|[angle, rate]| [rate, torque - angle.sin()], x, 0.1)
/// }
/// ```
pub fn rk4<T: Real, const N: usize>(
    rates: impl Fn([T; N]) -> [T; N],
    x: [T; N],
    h: impl Into<T>,
) -> [T; N] {
    let h: T = h.into();
    let (half, sixth) = (h * 0.5, h / 6.0);
    let ahead = |slope: &[T; N], by: T| rates(from_fn(|i| x[i] + slope[i] * by));
    let first = rates(x);
    let second = ahead(&first, half);
    let third = ahead(&second, half);
    let fourth = ahead(&third, h);
    from_fn(|i| x[i] + (first[i] + (second[i] + third[i]) * 2.0 + fourth[i]) * sixth)
}
