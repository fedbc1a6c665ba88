//! Methods whose directions are conjugate.

mod directions;
mod linear;
mod nonlinear;

pub use directions::ConjugateDirections;
pub use linear::LinearConjugateGradient;
pub use nonlinear::{Beta, ConjugateGradient};

use crate::line_search::Objective;
use crate::nlp::failure::Failure;

fn require_quadratic(f: &dyn Objective, solver: &'static str) -> Result<(), Failure> {
    if f.is_quadratic() {
        return Ok(());
    }
    Err(Failure::InvalidOption {
        option: solver,
        reason: "takes only a quadratic objective: use `ConjugateGradient`".to_owned(),
    })
}
