//! Operations on any [`Real`] that its own methods lack.

use std::any::Any;

use nalgebra::ComplexField;

use crate::graph::functions::Jet;
use crate::graph::kernel::call::Real;
use crate::graph::tape::recording::{Traced, order_wanted};

/// A function of `x` from its value and its first two derivatives, as its Taylor polynomial.
pub fn lift<T: Real>(x: T, jet: impl FnOnce(f64) -> Jet) -> T {
    let at = x.re();
    let ([value, slope, curvature], step) = (jet(at), x - at);
    match order_wanted::<T>() {
        0 => T::from(value),
        1 => step * slope + value,
        _ => step * (step * (0.5 * curvature) + slope) + value,
    }
}

/// 1 where `x` is not negative, and 0 elsewhere. Unlike a comparison, it leaves a recording of the
/// function valid everywhere.
pub fn step<T: Real>(x: T) -> T {
    // The types differ on the sign of zero.
    ((x.signum() + 0.5).signum() + 1.0) * 0.5
}

/// The floor, likewise.
pub fn floor<T: Real>(mut x: T) -> T {
    match (&mut x as &mut dyn Any).downcast_mut::<Traced>() {
        Some(traced) => *traced = ComplexField::floor(*traced),
        None => x = T::from(x.re().floor()),
    }
    x
}
