//! `PenaltyBarrier` and the optimality check, on problems whose answers follow from mathematics.

mod check;
mod large;
mod limits;
mod planted;
mod small_units;
#[path = "../support/mod.rs"]
mod support;
mod traps;
mod warm;
